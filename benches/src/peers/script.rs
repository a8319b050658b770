//! A Lua peer on the very script that the engines run.
//!
//! An engine starts each run with a new heap, so here each run is a new process.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use vmlab::timing;
use vmlab_measure::sampler::{Fault, Runnable, Timing};

use crate::work::Form;
use crate::{Options, Result, Work};

const BENCHES: &str = env!("CARGO_MANIFEST_DIR");

#[derive(Clone)]
pub struct Script {
    program: PathBuf,
    flags: &'static [&'static str],
    /// The arguments of `script.lua` that follow its task.
    args: Vec<PathBuf>,
    options: Options,
    /// What an error of the script makes of the pair.
    on_error: fn(String) -> Fault,
    compiling: Duration,
    running: Duration,
    span: Duration,
    peak_bytes: Option<u64>,
    output: Vec<u8>,
}

impl Script {
    pub fn new(
        program: PathBuf,
        flags: &'static [&'static str],
        work: &Work,
        on_error: fn(String) -> Fault,
    ) -> Result<Self> {
        let (benches, mut size) = (Path::new(BENCHES), String::new());
        let (file, folder) = match &work.form {
            Form::Script(script, n) => {
                size = n.to_string();
                let folder = benches.with_file_name("programs").join("scripts");
                (folder.join(script.file_name()), folder)
            }
            Form::Awfy(program, _) => (benches.join("src/awfy.lua"), program.folder()?),
            Form::Library(driver, _) => (benches.join(driver.path), driver.folder()?),
            Form::File(path, _) => (path.clone(), Path::new(".").join(path).with_file_name("")),
            _ => return Err("it is not a script".into()),
        };
        Ok(Script {
            program,
            flags,
            args: vec![file, folder, size.into()],
            options: work.options(),
            on_error,
            compiling: Duration::ZERO,
            running: Duration::ZERO,
            span: Duration::ZERO,
            peak_bytes: None,
            output: Vec::new(),
        })
    }

    /// Times the compiling of the file, in a process that does no more.
    pub fn prepare(&self) -> Result<Self, Fault> {
        let mut script = self.clone();
        script.perform("compile")?;
        Ok(script)
    }

    fn perform(&mut self, task: &str) -> Result<(), Fault> {
        self.in_new_process(task)
            .map_err(|error| (self.on_error)(error.to_string()))
    }

    fn in_new_process(&mut self, task: &str) -> Result<()> {
        let mut command = Command::new(&self.program);
        let driver = Path::new(BENCHES).join("src/peers/script.lua");
        command.args(self.flags).arg(driver).arg(task);
        command.args(&self.args).args(&self.options.args);
        // LUA_INIT could run anything first, and LUA_PATH is for `--env` to give.
        for (name, _) in std::env::vars_os() {
            if name.as_encoded_bytes().starts_with(b"LUA_") {
                command.env_remove(name);
            }
        }
        command.envs(self.options.env.iter().filter_map(|it| it.split_once('=')));
        let input = self.options.stdin.as_ref().map(File::open).transpose()?;
        let mut ran = command
            .stdin(input.map_or(Stdio::null(), Stdio::from))
            .output()?;
        if !ran.status.success() {
            let said = String::from_utf8_lossy(&ran.stderr);
            return Err(format!(
                "it failed ({}): {}",
                ran.status,
                said.lines().next().unwrap_or("")
            )
            .into());
        }
        let end = ran.stdout.iter().rposition(|&byte| byte == b'\n');
        let report = ran.stdout.split_off(end.ok_or("it told no time")?);
        let report = String::from_utf8_lossy(&report);
        let figures: Result<Vec<f64>, _> = report.split_whitespace().map(str::parse).collect();
        let Ok(&[compiling, running, span, kibibytes]) = figures.as_deref() else {
            return Err("it printed after its end".into());
        };
        self.compiling = Duration::try_from_secs_f64(compiling)?;
        self.running = Duration::try_from_secs_f64(running)?;
        self.span = Duration::try_from_secs_f64(span)?;
        self.peak_bytes = (kibibytes > 0.0).then_some(kibibytes as u64 * 1024);
        self.output = ran.stdout;
        Ok(())
    }
}

impl Runnable for Script {
    fn run(&mut self) -> Result<(), Fault> {
        self.perform("run")
    }

    fn answer(&mut self) -> String {
        timing::answer(&self.output, "")
    }

    fn prepare_timing(&self) -> Timing {
        Timing::Reported(self.compiling)
    }

    fn run_timing(&self) -> Timing {
        Timing::Reported(self.span)
    }

    fn first_run_timing(&self) -> Timing {
        Timing::Reported(self.running)
    }

    fn peak_bytes(&self) -> Option<u64> {
        self.peak_bytes
    }
}
