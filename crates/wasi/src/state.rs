//! What one run keeps from call to call, and how it ends.

use std::time::{Duration, Instant};
use std::{error, fmt, io};

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::SeedableRng;

use crate::clock::Clock;
use crate::config::Config;
use crate::descriptors::{Descriptors, Object};
use crate::files::Files;
use crate::overlay::Overlay;

#[derive(Debug)]
pub struct State {
    pub config: Config,
    pub descriptors: Descriptors,
    pub files: Files,
    pub clock: Clock,
    pub seeded: ChaCha8Rng,
    /// How much of the configured input has been read.
    pub consumed: usize,
    pub span_start: Option<Instant>,
    pub spans: Option<Duration>,
}

impl State {
    pub fn new(config: &Config) -> Self {
        let (overlay, roots) = Overlay::new(&config.folders, config.write_limit);
        let folders = (roots.into_iter().zip(&config.folders))
            .map(|(root, folder)| Object::directory(root, Some(folder)));
        Self {
            descriptors: Descriptors::new(folders),
            files: Files::new(overlay),
            clock: match config.live {
                true => Clock::real(),
                false => Clock::replaying(config.readings.clone()),
            },
            seeded: ChaCha8Rng::seed_from_u64(0),
            consumed: 0,
            span_start: None,
            spans: None,
            config: config.clone(),
        }
    }

    pub fn marked_time(&self) -> Option<Duration> {
        let open = self.span_start.map(|start| start.elapsed());
        self.spans.into_iter().chain(open).reduce(|a, b| a + b)
    }
}

/// Why a call does not return to the guest.
#[derive(Debug)]
#[non_exhaustive]
pub enum Stop {
    /// The guest called `proc_exit` with this status.
    Exit(u32),
    /// Its standard output or error cannot be written. Few programs look at the errno, and one
    /// that prints for ever would never end.
    Output(io::Error),
    /// It asked for a standard input that was [withheld](Config::withhold_stdin).
    Input,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exit(status) => write!(f, "the program exited with status {status}"),
            Self::Output(error) => write!(f, "cannot write the program's output: {error}"),
            Self::Input => write!(
                f,
                "the program reads its standard input, and was given none"
            ),
        }
    }
}

impl error::Error for Stop {}
