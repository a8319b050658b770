//! One run of an outside command, on the clock from its start to its exit.
//!
//! It may hang, print without end, or leave children behind. So it gets a process group, which is
//! killed when it ends or its time is up, and only a digest of its output is kept.

use std::{
    hash::{DefaultHasher, Hasher},
    io::{self, Read},
    process::{Command, ExitStatus},
    sync::{
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver},
    },
    time::{Duration, Instant},
};

use super::{
    child::{Errors, kill_group, spawn_thread, tail},
    launch::timed_out,
    protocol::{CRASHED, EXITED, UNSTARTED, abridge},
    subject::Fault,
};

/// Longer output is compared by its hash alone.
const KEPT_BYTES: u64 = 16 << 20;
const POLL: Duration = Duration::from_millis(100);
/// How long its output may stay open after it has ended.
const LINGER: Duration = Duration::from_secs(2);

/// A command that exited with status 0.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finished {
    /// From just before it was started.
    pub time: Duration,
    /// Its standard output, abridged so that it still differs if the whole does.
    pub output: String,
    /// The end of its standard error.
    pub errors: String,
}

/// Runs `command`, whose standard input the caller has set. The outer error is ours, and of kind
/// `Interrupted` once `stop` is raised.
pub fn run_command(
    mut command: Command,
    timeout: Duration,
    stop: Option<&AtomicBool>,
) -> io::Result<Result<Finished, Fault>> {
    let ((output, output_end), (errors, errors_end)) = (io::pipe()?, io::pipe()?);
    command.stdout(output_end).stderr(errors_end);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let output = in_thread(move || digest(output))?;
    let errors = in_thread(move || tail(errors, Errors::Hidden))?;

    // A thread that does nothing but wait reads the clock as soon as the process ends.
    let (announce, started) = mpsc::channel();
    let ended = in_thread(move || {
        let began = Instant::now();
        let mut child = command.spawn()?;
        let _ = announce.send(Group(child.id()));
        let status = child.wait()?;
        io::Result::Ok((status, began.elapsed()))
    })?;
    let group = started.recv();
    let began = Instant::now();
    let ended = loop {
        let ended = ended.recv_timeout(POLL.min(timeout));
        if stop.is_some_and(|stop| stop.load(Ordering::Relaxed)) {
            return Err(io::ErrorKind::Interrupted.into());
        }
        match ended {
            Ok(ended) => break ended,
            Err(_) if began.elapsed() >= timeout => return Ok(Err(timed_out(timeout))),
            Err(_) => {}
        }
    };
    drop(group);
    let (status, time) = match ended {
        Ok(ended) => ended,
        Err(error) => return Ok(Err(Fault::failed(format!("{UNSTARTED}: {error}")))),
    };
    let errors = errors.recv_timeout(LINGER).unwrap_or_default();
    let errors = String::from_utf8_lossy(&errors).trim().to_owned();
    if !status.success() {
        return Ok(Err(failure(status, &errors)));
    }
    Ok(match output.recv_timeout(LINGER) {
        Ok(output) => Ok(Finished {
            time,
            output: output?,
            errors,
        }),
        Err(_) => Err(Fault::failed(format!(
            "{EXITED} before a process that it started, so its time is not that of the work"
        ))),
    })
}

/// The processes under a leader, which end when this is dropped.
struct Group(u32);

impl Drop for Group {
    fn drop(&mut self) {
        kill_group(self.0);
    }
}

fn in_thread<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<Receiver<T>> {
    let (sender, result) = mpsc::channel();
    spawn_thread(move || sender.send(work()).is_ok())?;
    Ok(result)
}

fn failure(status: ExitStatus, errors: &str) -> Fault {
    let cause = match status.code() {
        Some(code) => format!("{EXITED} with status {code}"),
        None => format!("{CRASHED} ({status})"),
    };
    let lines = errors.lines().map(crate::printable);
    let words = Vec::from_iter(lines).join("\n  ");
    Fault::failed(match errors.is_empty() {
        true => cause,
        false => format!("{cause}\nits standard error:\n  {words}"),
    })
}

fn digest(mut stream: impl Read) -> io::Result<String> {
    let (mut hasher, mut length, mut block) = (DefaultHasher::new(), 0, Vec::new());
    loop {
        block.clear();
        let read = stream.by_ref().take(KEPT_BYTES).read_to_end(&mut block)? as u64;
        length += read;
        hasher.write(&block);
        if read < KEPT_BYTES {
            break;
        }
    }
    Ok(match str::from_utf8(&block) {
        Ok(text) if length < KEPT_BYTES => abridge(text),
        _ => format!("({length} bytes, hash {:016x})", hasher.finish()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_that_is_long_or_not_text_is_compared_whole() {
        let of = |first: &[u8], more| digest(first.chain(io::repeat(b'7').take(more))).unwrap();
        assert_eq!(of(b"42\n", 0), "42");
        assert_ne!(of(b"\xFE", 0), of(b"\xFF", 0));
        assert_ne!(of(b"1", KEPT_BYTES), of(b"2", KEPT_BYTES));
    }
}
