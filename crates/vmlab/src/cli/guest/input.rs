//! A guest's standard input, read whole so that every run can have the same.

use std::fs::File;
use std::io::{self, BufRead, IsTerminal};
use std::path::Path;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;

use vmlab_bytecode::RefusalKind;
use vmlab_source::{Report, read_bounded};

use crate::cli::failure::Failure;

const MAX_BYTES: usize = 256 << 20;

/// A pipe that stays silent for this long was probably inherited, and will never be written to.
const SILENCE: Duration = Duration::from_secs(10);

/// What `--stdin` names.
pub(in crate::cli) fn read(path: &Path) -> Result<Arc<[u8]>, Failure> {
    let bytes = match path == Path::new("-") {
        true => read_bounded(io::stdin().lock(), MAX_BYTES),
        false => File::open(path).and_then(|file| read_bounded(file, MAX_BYTES)),
    };
    accept(bytes, path.display()).map_err(Failure::refused)
}

/// Whether vmlab's own standard input is a pipe or a file.
pub(super) fn is_piped() -> bool {
    !io::stdin().is_terminal() && !is_null().unwrap_or(false)
}

#[cfg(unix)]
fn is_null() -> io::Result<bool> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;
    let stdin = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    Ok(stdin.metadata()?.rdev() == std::fs::metadata("/dev/null")?.rdev())
}

#[cfg(not(unix))]
fn is_null() -> io::Result<bool> {
    Ok(false)
}

/// What is piped to vmlab, unless that is nothing. Every program that reads it gets all of it.
pub(in crate::cli) fn piped(
    program: &str,
    timeout: Duration,
) -> Result<Option<Arc<[u8]>>, Failure> {
    static PIPED: OnceLock<Result<Arc<[u8]>, Report>> = OnceLock::new();
    let bytes = PIPED.get_or_init(|| wait_for_pipe(timeout)).clone();
    let cause = format!("{program} reads its standard input");
    let bytes = bytes.map_err(|report| Failure::refused(report.note(cause)))?;
    Ok((!bytes.is_empty()).then_some(bytes))
}

/// A read cannot be given a deadline, so a thread does it.
fn wait_for_pipe(timeout: Duration) -> Result<Arc<[u8]>, Report> {
    let ((begin, began), (end, ended)) = (mpsc::channel(), mpsc::channel());
    let reader = std::thread::Builder::new().spawn(move || {
        let mut stdin = io::stdin().lock();
        let _ = begin.send(stdin.fill_buf().is_ok());
        let _ = end.send(read_bounded(stdin, MAX_BYTES));
    });
    if let Err(error) = reader {
        return accept(Err(error), "standard input");
    }
    let refuse = |what: &str, patience: Duration| {
        let message = format!("standard input {what} within {} s", patience.as_secs_f64());
        let help = "`--stdin FILE` gives an input, and `--stdin -` waits for as long as it takes";
        Report::new("usage", message).help(help)
    };
    let silence = SILENCE.min(timeout);
    (began.recv_timeout(silence)).map_err(|_| refuse("gave nothing", silence))?;
    let bytes = ended.recv_timeout(timeout);
    accept(
        bytes.map_err(|_| refuse("did not end", timeout))?,
        "standard input",
    )
}

fn accept(bytes: io::Result<Vec<u8>>, name: impl std::fmt::Display) -> Result<Arc<[u8]>, Report> {
    let bytes = bytes.map_err(|error| Report::new("io", format!("cannot read {name}: {error}")))?;
    if bytes.len() > MAX_BYTES {
        let message = format!(
            "`--stdin` or a piped input can be at most {} MiB",
            MAX_BYTES >> 20
        );
        let help = "`run` passes on its own standard input, which may be of any length";
        return Err(Report::new(RefusalKind::TooLarge, message).help(help));
    }
    Ok(bytes.into())
}
