//! The system's own Lua and LuaJIT, each in a process that times itself.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use vmlab::Value;
use vmlab_measure::sampler::{Fault, Runnable, Subject, Timing};

use super::Peer;
use super::child::Child;
use super::script::Script;
use crate::work::Form;
use crate::{Result, Work};

const DRIVER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src/peers/driver.lua");

pub const LUA: Lua = Lua {
    name: "lua",
    description: "Lua 5.4, with tagged 64-bit ints and doubles. A kernel is idiomatic Lua with \
                  locals and tables",
    variable: "VMLAB_LUA",
    programs: &["lua5.4", "lua54", "lua"],
    banner: "Lua 5.4",
    flags: &[],
    folders: &["lua"],
};

pub const LUAJIT: Lua = Lua {
    name: "luajit",
    description: "LuaJIT's tracing compiler. A kernel is idiomatic Lua with locals and FFI arrays; \
                  doubles where they are exact, else the bit library or an FFI int64",
    variable: "VMLAB_LUAJIT",
    programs: &["luajit"],
    banner: "LuaJIT",
    flags: &[],
    folders: &["luajit/compiled", "luajit", "lua"],
};

pub const LUAJIT_INTERPRETER: Lua = Lua {
    name: "luajit-joff",
    description: "LuaJIT's interpreter. A kernel is idiomatic Lua with locals and tables; doubles \
                  where they are exact, else the bit library or a pair of doubles",
    flags: &["-joff"],
    folders: &["luajit", "lua"],
    ..LUAJIT
};

#[derive(Clone, Copy)]
pub struct Lua {
    name: &'static str,
    description: &'static str,
    /// The environment variable that names another executable.
    variable: &'static str,
    /// What systems call it.
    programs: &'static [&'static str],
    /// How the output of `-v` starts, which tells it from other versions under the same name.
    banner: &'static str,
    flags: &'static [&'static str],
    /// Where its twins are, in order of preference.
    folders: &'static [&'static str],
}

impl Lua {
    /// The program to start, and its version.
    fn find(&self) -> Result<(PathBuf, String), Fault> {
        let probe = |program: PathBuf| {
            let output = Command::new(&program).arg("-v").output().ok()?;
            let banner = String::from_utf8(output.stdout).ok()?;
            let version = banner.split_whitespace().nth(1)?.to_owned();
            banner
                .starts_with(self.banner)
                .then_some((program, version))
        };
        if let Some(named) = env::var_os(self.variable).filter(|it| !it.is_empty()) {
            let wrong = format!("{} does not name a {}", self.variable, self.banner);
            return probe(named.into()).ok_or_else(|| Fault::missing(wrong));
        }
        let found = self.programs.iter().map(PathBuf::from).find_map(probe);
        found.ok_or_else(|| {
            let names = self.programs.join(" or ");
            Fault::missing(format!("no {} on PATH as {names}", self.banner))
        })
    }
}

impl Peer for Lua {
    fn name(&self) -> &'static str {
        self.name
    }

    fn description(&self) -> String {
        self.description.into()
    }

    fn version(&self) -> Result<String, Fault> {
        Ok(self.find()?.1)
    }

    fn load(&self, work: &Work) -> Result<Box<dyn Subject>, Fault> {
        if work.is_script() {
            // LuaJIT is an older Lua, so it has a right to fail.
            let on_error = if self.banner == LUA.banner {
                Fault::failed
            } else {
                Fault::skipped
            };
            let script =
                Script::new(self.find()?.0, self.flags, work, on_error).map_err(Fault::failed)?;
            return Ok(Box::new(move || {
                Ok(Box::new(script.prepare()?) as Box<dyn Runnable>)
            }));
        }
        let Form::Kernel(workload, n) = work.form else {
            return Err(Fault::skipped(
                "it runs only scripts, and twins of the kernels",
            ));
        };
        let (program, _) = self.find()?;
        let twin = super::find_twin(self.folders, workload.name(), "lua")?;
        let flags = self.flags;
        Ok(Box::new(move || {
            let session = Session::start(&program, flags, &twin, n).map_err(Fault::failed)?;
            Ok(Box::new(session) as Box<dyn Runnable>)
        }))
    }
}

/// One process serves every run, so that LuaJIT keeps its traces from one to the next.
struct Session {
    child: Child,
    time: Duration,
    answer: Value,
}

impl Session {
    fn start(program: &Path, flags: &[&str], twin: &Path, n: i64) -> Result<Self> {
        let mut command = Command::new(program);
        // `-E` ignores LUA_INIT, which could run anything first.
        command.arg("-E").args(flags).arg(DRIVER).arg(twin);
        Ok(Self {
            child: Child::start(command.arg(n.to_string()))?,
            time: Duration::ZERO,
            answer: Value::Nil,
        })
    }

    /// The other side of `driver.lua`.
    fn run_once(&mut self) -> Result<(Duration, Value)> {
        let reply = self.child.ask(b"\n")?;
        let (seconds, answer) = match reply.split_whitespace().collect::<Vec<_>>()[..] {
            ["int", digits, seconds] => (seconds, Value::Int(digits.parse()?)),
            ["float", digits, seconds] => (seconds, Value::Float(digits.parse()?)),
            _ => return Err(reply.trim().into()),
        };
        Ok((Duration::try_from_secs_f64(seconds.parse()?)?, answer))
    }
}

impl Runnable for Session {
    fn run(&mut self) -> Result<(), Fault> {
        (self.time, self.answer) = self.run_once().map_err(Fault::failed)?;
        Ok(())
    }

    fn answer(&mut self) -> String {
        self.answer.to_string()
    }

    fn prepare_timing(&self) -> Timing {
        Timing::Untimed
    }

    fn run_timing(&self) -> Timing {
        Timing::Reported(self.time)
    }
}

#[cfg(test)]
mod tests {
    use vmlab_measure::GapKind;

    use super::*;

    #[test]
    fn an_absent_program_is_a_missing_peer() {
        let absent = Lua {
            variable: "VMLAB_NO_SUCH_LUA",
            programs: &["vmlab-no-such-lua"],
            ..LUA
        };
        let fib = Work::named("fib", crate::Scale::Test).unwrap();
        let fault = absent.load(&fib).err().unwrap();
        assert_eq!(fault.kind(), GapKind::Missing);
        assert_eq!(fault.to_string(), "no Lua 5.4 on PATH as vmlab-no-such-lua");
    }
}
