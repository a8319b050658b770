//! Samples a guest's calls together with the native code beneath them.
//!
//! A timer interrupts the thread. The signal's handler unwinds native frames until it meets a handler of
//! the engine's or generated code, and gives that frame's registers to the engine's
//! [walker](vmlab_runtime::sampling). pprof cannot do this, since it shows nobody the registers.

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[path = "linux/mod.rs"]
#[allow(unsafe_code)]
mod platform;

use std::io;

use vmlab_runtime::sampling::{Anchor, Level, Walker};

/// Samples the thread that started it, about 1,000 times a second of that thread's processor time.
pub struct Sampler(platform::Sampler);

/// One interruption.
#[derive(Default)]
pub struct Sample {
    /// How many ticks of the timer it stands for, which is 1 except late in a very long run.
    pub weight: u64,
    /// What the anchor held.
    pub note: usize,
    /// An address in each native frame, from the innermost. They end with a handler, if there was one.
    pub native: Vec<usize>,
    /// What the walker found, with no caller twice in a row.
    pub levels: Vec<Level>,
    /// Whether outer callers are missing, since there were too many.
    pub is_cut: bool,
}

impl Sampler {
    /// Starts it, paused. `handlers` are where the engine's handlers or its loop begin, and each
    /// sample reads `note`. It fails except on x86-64 Linux.
    pub fn start(walker: Walker, handlers: Vec<usize>, note: Anchor) -> io::Result<Sampler> {
        platform::Sampler::start(walker, handlers, note).map(Sampler)
    }

    /// The timer runs on, so work that is shorter than its period still gets its share of samples.
    pub fn set_paused(&mut self, is_paused: bool) {
        self.0.set_paused(is_paused);
    }

    /// Pauses it, and gives up the samples so far.
    pub fn drain(&mut self, take: impl FnMut(&Sample)) {
        self.0.drain(take);
    }
}

#[cfg(not(all(target_os = "linux", target_arch = "x86_64")))]
mod platform {
    use super::*;

    pub enum Sampler {}

    impl Sampler {
        pub fn start(_: Walker, _: Vec<usize>, _: Anchor) -> io::Result<Sampler> {
            Err(io::Error::other("that needs Linux on x86-64"))
        }

        pub fn set_paused(&mut self, _: bool) {
            match *self {}
        }

        pub fn drain(&mut self, _: impl FnMut(&Sample)) {
            match *self {}
        }
    }
}
