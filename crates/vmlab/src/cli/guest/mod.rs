//! The flags that say how a compiled program is called.

pub(super) mod input;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::failure::{Failure, say};
use super::options::LoadOptions;
use super::worker::settle;
use crate::launch::Launch;
use crate::program::{Format, Invocation};
use crate::suite::words::{parse_folder, parse_variable};

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "WebAssembly and Lua")]
pub(super) struct GuestOptions {
    /// Let the guest read this folder, as GUEST if that is given; only `run --write` changes it
    /// [default for a script: .]
    #[arg(long, value_name = "HOST[::GUEST]", value_parser = parse_folder)]
    dir: Vec<(PathBuf, String)>,

    /// Give the guest this environment variable; it has no others
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_variable)]
    env: Vec<(String, String)>,

    /// Give the guest this file, or with `-` vmlab's own input, as its standard input
    /// [default: what is piped to vmlab]
    #[arg(long, value_name = "FILE")]
    stdin: Option<PathBuf>,

    /// Call this export with the ARGs, in place of `_start`, and print its results
    #[arg(long, value_name = "NAME")]
    invoke: Option<String>,

    /// The guest's arguments
    #[arg(value_name = "ARG", last = true)]
    args: Vec<OsString>,
}

impl GuestOptions {
    /// The programs that follow a `--`. It only ends the flags, unless one of those before it could
    /// take arguments.
    pub fn later_programs<'a>(
        &mut self,
        mut earlier: impl Iterator<Item = &'a PathBuf>,
        load: &LoadOptions,
    ) -> Vec<PathBuf> {
        if self.args.is_empty() || earlier.any(|path| may_take_arguments(path, load)) {
            return Vec::new();
        }
        self.args.drain(..).map(PathBuf::from).collect()
    }

    /// Reads the input, and checks the folders.
    pub fn invocation(&self, programs: &[PathBuf]) -> Result<Invocation, Failure> {
        let is_stdin = |path: &PathBuf| path == Path::new("-");
        if self.stdin.as_ref().is_some_and(is_stdin) && programs.iter().any(is_stdin) {
            return Err(Failure::usage(
                "standard input cannot be both the program and its input",
            ));
        }
        let invocation = Invocation {
            args: self.args.clone(),
            env: self.env.clone(),
            dirs: self.dir.clone(),
            stdin: self.stdin.as_deref().map(input::read).transpose()?,
            withholds_stdin: self.stdin.is_none()
                && !programs.iter().any(is_stdin)
                && input::is_piped(),
            invoke: self.invoke.clone(),
            ..Invocation::default()
        };
        invocation.config().map_err(Failure::refused)?;
        Ok(invocation)
    }
}

fn may_take_arguments(path: &Path, load: &LoadOptions) -> bool {
    match load.input_format.or(Format::of_path(path)) {
        Some(Format::Wasm | Format::Wat | Format::Lua) => true,
        // What is not a file could be read only once.
        Some(Format::Vbc) => {
            !path.is_file() || load.load(path).is_ok_and(|it| it.takes_arguments())
        }
        Some(Format::Vasm) => {
            path.is_file() && load.load(path).is_ok_and(|it| it.module().is_dynamic())
        }
        Some(_) => false,
        None => path.to_str().and_then(vmlab_programs::workload).is_none(),
    }
}

/// The arguments of a command that runs one program.
#[derive(clap::Args, Clone, Debug)]
// With one program there is no doubt where the ARGs begin, and a `--` may also stand before it.
#[command(mut_arg("args", |arg| arg.last(false)))]
pub(super) struct Target {
    /// A file, `-` for standard input, or a workload
    pub program: PathBuf,

    #[command(flatten)]
    pub load: LoadOptions,

    #[command(flatten)]
    pub guest: GuestOptions,
}

impl Target {
    /// For runs that all do the same. The one that settles their input and clock may take `timeout`.
    pub fn launch(&self, timeout: Duration) -> Result<Launch, Failure> {
        let invocation = self.guest.invocation(std::slice::from_ref(&self.program))?;
        settle(self.load.launch(&self.program, &invocation)?, timeout)
    }

    /// For one run, with the real clock and input.
    pub fn launch_live(&self, engine: &dyn crate::Engine) -> Result<Launch, Failure> {
        let invocation = self.guest.invocation(std::slice::from_ref(&self.program))?;
        let loader = self
            .load
            .loader()?
            .invocation(invocation)
            .for_engine(engine);
        Ok(Launch::new(super::options::load_with(loader, &self.program)?)?.live())
    }
}

/// For a command that hides the guest's output, where a failure would otherwise pass unseen.
pub(super) fn note_status(status: u32) {
    if status != 0 {
        say(format_args!(
            "note: the program exited with status {status}; `vmlab run` shows its output"
        ));
    }
}
