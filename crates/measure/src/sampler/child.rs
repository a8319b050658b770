//! Work in a child process, since a run can be neither interrupted nor survived if it crashes.
//!
//! Parent and child take turns: a request is a line of JSON, and a reply is a marked line of JSON.
//! The child speaks first, to say that it has started. What the lines hold is up to the caller.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    process::{self, Command, Stdio},
    sync::{
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

use serde::{Serialize, de::DeserializeOwned, de::IgnoredAny};

/// Starts each reply, since an engine may write to standard output too.
const REPLY_MARK: &str = "@vmlab-reply ";
/// How long a child may take to reach [`serve`].
const START_UP: Duration = Duration::from_secs(60);
/// How much of the end of a child's standard error is kept.
const LAST_WORDS: usize = 4096;
/// How a child's last line starts if its allocator ended it, with status 2.
const REFUSAL: &str = "error[too_large]: ";

/// Why a child gave no reply. It is of no further use.
#[derive(Clone, Debug)]
pub enum Lost {
    /// The stop flag was raised.
    Interrupted,
    /// It was given this long.
    TimedOut(Duration),
    /// Its exit status and last words.
    Crashed(String),
    /// The system refused it memory, and it said this.
    OutOfMemory(String),
}

/// What becomes of a child's standard error, besides its end being kept to explain a crash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Errors {
    /// It is copied to ours.
    Shown,
    /// Nothing.
    Hidden,
}

/// The parent's handle. Dropping it kills the child, and whatever that started.
#[derive(Debug)]
pub struct Child {
    process: process::Child,
    replies: Receiver<Vec<u8>>,
    last_words: Receiver<Vec<u8>>,
    stop: Option<&'static AtomicBool>,
}

impl Child {
    /// Starts `command` and waits until it serves. Raising `stop` ends every wait.
    pub fn start(
        mut command: Command,
        errors: Errors,
        stop: Option<&'static AtomicBool>,
    ) -> io::Result<Self> {
        command
            .env("RUST_BACKTRACE", "0")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        // In a group of its own it does not hear Ctrl-C, and what it starts can be killed with it.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let failed =
            |why: String| io::Error::other(format!("cannot start a worker process: {why}"));
        let mut child = Self::spawn(command, errors, stop).map_err(|it| failed(it.to_string()))?;
        match child.receive::<IgnoredAny>(START_UP) {
            Ok(_) | Err(Lost::Interrupted) => Ok(child),
            Err(Lost::TimedOut(_)) => Err(failed("it never called `serve`".into())),
            Err(Lost::Crashed(how) | Lost::OutOfMemory(how)) => {
                Err(failed(format!("it ended at once ({how})")))
            }
        }
    }

    fn spawn(
        mut command: Command,
        errors: Errors,
        stop: Option<&'static AtomicBool>,
    ) -> io::Result<Self> {
        let mut process = command.spawn()?;
        let stdout = process.stdout.take().expect("it is piped");
        let stderr = process.stderr.take().expect("it is piped");
        let ((replier, replies), (speaker, last_words)) = (mpsc::channel(), mpsc::channel());
        let child = Self {
            process,
            replies,
            last_words,
            stop,
        };
        spawn_thread(move || {
            let lines = BufReader::new(stdout).split(b'\n').map_while(Result::ok);
            lines
                .filter_map(|line| Some(line.strip_prefix(REPLY_MARK.as_bytes())?.to_vec()))
                .try_for_each(|reply| replier.send(reply))
        })?;
        spawn_thread(move || speaker.send(tail(stderr, errors)))?;
        Ok(child)
    }

    /// The system's number for the process.
    pub fn id(&self) -> u32 {
        self.process.id()
    }

    /// Sends a request, and waits at most `patience` for the reply.
    pub fn ask<R: DeserializeOwned>(
        &mut self,
        request: &impl Serialize,
        patience: Duration,
    ) -> Result<R, Lost> {
        let line = serde_json::to_string(request).expect("a request is plain data") + "\n";
        let stdin = self.process.stdin.as_mut().expect("it is piped");
        // A write fails only if the child has died, which `receive` reports with the cause.
        let _ = stdin.write_all(line.as_bytes());
        self.receive(patience)
    }

    fn receive<R: DeserializeOwned>(&mut self, patience: Duration) -> Result<R, Lost> {
        const POLL: Duration = Duration::from_millis(100);
        let began = Instant::now();
        loop {
            let reply = self.replies.recv_timeout(POLL.min(patience));
            if self.stop.is_some_and(|stop| stop.load(Ordering::Relaxed)) {
                return Err(Lost::Interrupted);
            }
            match reply {
                Ok(reply) => {
                    return serde_json::from_slice(&reply)
                        .map_err(|error| Lost::Crashed(format!("an unreadable reply: {error}")));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => thread::sleep(POLL / 20),
            }
            // Asking the process, not the pipe, which a process that it started may hold open.
            if let Ok(Some(status)) = self.process.try_wait() {
                return Err(self.cause_of_death(status));
            }
            if began.elapsed() >= patience {
                return Err(Lost::TimedOut(patience));
            }
        }
    }

    fn cause_of_death(&self, status: process::ExitStatus) -> Lost {
        kill_group(self.id());
        let words = self.last_words.recv_timeout(Duration::from_secs(2));
        let words = String::from_utf8_lossy(words.as_deref().unwrap_or_default());
        let refusal = words.lines().last().and_then(|it| it.strip_prefix(REFUSAL));
        if let Some(why) = refusal.filter(|_| status.code() == Some(2)) {
            return Lost::OutOfMemory(why.into());
        }
        let lines = words.lines().map(str::trim);
        let said = lines.filter(|line| !line.is_empty() && !line.contains("RUST_BACKTRACE"));
        Lost::Crashed(match said.collect::<Vec<_>>().join(" ") {
            said if said.is_empty() => status.to_string(),
            said => format!("{status}; {said}"),
        })
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        kill_group(self.id());
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// The system's own error says only that a resource is unavailable.
pub(super) fn spawn_thread<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<()> {
    let started = thread::Builder::new().spawn(work).map(drop);
    started.map_err(|error| io::Error::other(format!("no memory or quota for a thread: {error}")))
}

/// The last bytes of a stream of any length.
pub(super) fn tail(mut stream: impl Read, errors: Errors) -> Vec<u8> {
    let (mut kept, mut chunk) = (Vec::new(), [0; LAST_WORDS]);
    while let Ok(length @ 1..) = stream.read(&mut chunk) {
        if errors == Errors::Shown {
            let _ = io::stderr().write_all(&chunk[..length]);
        }
        kept.extend_from_slice(&chunk[..length]);
        kept.drain(..kept.len().saturating_sub(LAST_WORDS));
    }
    kept
}

/// The child's side: gives each request to `handle`, which must [`reply`] once, until the parent
/// has no more.
pub fn serve<Q: DeserializeOwned>(mut handle: impl FnMut(Q) -> io::Result<()>) -> io::Result<()> {
    // It would otherwise go by the number of the descriptor that it was started through.
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::set_name(c"vmlab-worker");
    let (sender, requests) = mpsc::channel();
    // A thread of its own sees the parent go even while a run spins, so no orphan is left.
    spawn_thread(move || {
        let mut lines = io::stdin().lock().lines().map_while(Result::ok);
        let _ = lines.try_for_each(|line| sender.send(line));
        // The grace lets a child that is idle return by itself, and clear up.
        drop(sender);
        thread::sleep(Duration::from_secs(2));
        kill_group(process::id());
        process::exit(1)
    })?;
    reply(&"started")?;
    requests
        .into_iter()
        .try_for_each(|request| handle(serde_json::from_str(&request)?))
}

/// Answers the request in hand.
pub fn reply(reply: &impl Serialize) -> io::Result<()> {
    let line = format!("\n{REPLY_MARK}{}\n", serde_json::to_string(reply)?);
    let mut out = io::stdout().lock();
    out.write_all(line.as_bytes())?;
    out.flush()
}

/// Kills the process group that `leader` heads, if there is one.
pub(super) fn kill_group(leader: u32) {
    #[cfg(unix)]
    if let Some(group) = rustix::process::Pid::from_raw(leader.cast_signed()) {
        let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
    }
    #[cfg(not(unix))]
    let _ = leader;
}
