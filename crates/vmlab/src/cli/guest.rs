//! The flags that say how a compiled program is called.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use vmlab_bytecode::RefusalKind;
use vmlab_source::{Report, read_bounded};

use super::failure::{Failure, say};
use super::options::LoadOptions;
use crate::launch::Launch;
use crate::program::{Format, Invocation};

/// Every run gets a copy of `--stdin`, so it must fit in memory.
const MAX_INPUT_BYTES: usize = 256 << 20;

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "WebAssembly")]
pub(super) struct GuestOptions {
    /// Let the guest read this folder, as GUEST if that is given; what it writes stays in memory
    #[arg(long, value_name = "HOST[::GUEST]", value_parser = parse_folder)]
    dir: Vec<(PathBuf, String)>,

    /// Give the guest this environment variable; it has no others
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_variable)]
    env: Vec<(String, String)>,

    /// Give the guest this file, or with `-` vmlab's own input, as its standard input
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
            stdin: self.stdin.as_deref().map(read_input).transpose()?,
            invoke: self.invoke.clone(),
            ..Invocation::default()
        };
        invocation.config().map_err(Failure::refused)?;
        Ok(invocation)
    }
}

fn may_take_arguments(path: &Path, load: &LoadOptions) -> bool {
    match load.input_format.or(Format::of_path(path)) {
        Some(Format::Wasm | Format::Wat) => true,
        // What is not a file could be read only once.
        Some(Format::Vbc) => !path.is_file() || load.load(path).is_ok_and(|it| it.is_webassembly()),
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
    guest: GuestOptions,
}

impl Target {
    pub fn launch(&self) -> Result<Launch, Failure> {
        let invocation = self.guest.invocation(std::slice::from_ref(&self.program))?;
        self.load.launch(&self.program, &invocation)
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

fn read_input(path: &Path) -> Result<Arc<[u8]>, Failure> {
    let bytes = match path == Path::new("-") {
        true => read_bounded(io::stdin().lock(), MAX_INPUT_BYTES),
        false => File::open(path).and_then(|file| read_bounded(file, MAX_INPUT_BYTES)),
    };
    let bytes =
        bytes.map_err(|error| Failure::io(format_args!("read {}", path.display()), error))?;
    if bytes.len() > MAX_INPUT_BYTES {
        let message = format!("`--stdin` can be at most {} MiB", MAX_INPUT_BYTES >> 20);
        let help = "`run` passes on its own standard input, which may be of any length";
        return Err(Failure::refused(
            Report::new(RefusalKind::TooLarge, message).help(help),
        ));
    }
    Ok(bytes.into())
}

fn parse_folder(text: &str) -> Result<(PathBuf, String), &'static str> {
    match text.split_once("::").unwrap_or((text, text)) {
        ("", _) | (_, "") => Err("write it as HOST or HOST::GUEST"),
        (host, guest) => Ok((host.into(), guest.into())),
    }
}

fn parse_variable(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        None | Some(("", _)) => Err("write it as NAME=VALUE"),
        Some((name, value)) => Ok((name.into(), value.into())),
    }
}
