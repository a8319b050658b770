//! `--slow-down`: an engine made slower by a known amount, to test whether a measurement notices.

use std::time::{Duration, Instant};

use vmlab_measure::sampler::{Fault, Runnable, Subject, Timing};

use crate::timing::EngineSubject;

pub struct SlowedSubject {
    pub subject: EngineSubject,
    pub fraction: f64,
}

impl Subject for SlowedSubject {
    fn prepare(&mut self) -> Result<Box<dyn Runnable>, Fault> {
        Ok(Box::new(Slowed {
            inner: self.subject.prepare()?,
            fraction: self.fraction,
            spun: Duration::ZERO,
        }))
    }

    fn load_time(&self) -> Option<Duration> {
        self.subject.load_time()
    }
}

/// A real slowdown of known size: after each run it spins, inside the timed region, for a fraction
/// of what that run took. No sample is edited.
struct Slowed {
    inner: Box<dyn Runnable>,
    fraction: f64,
    spun: Duration,
}

impl Slowed {
    fn spin_after(&mut self, took: Duration) {
        let ended = Instant::now();
        while ended.elapsed() < took.mul_f64(self.fraction) {
            std::hint::spin_loop();
        }
        self.spun = ended.elapsed();
    }
}

impl Runnable for Slowed {
    fn reset(&mut self) -> Result<(), Fault> {
        self.inner.reset()
    }

    fn run(&mut self) -> Result<(), Fault> {
        let start = Instant::now();
        self.inner.run()?;
        self.spin_after(match self.inner.run_timing() {
            Timing::Span(span) => span,
            _ => start.elapsed(),
        });
        Ok(())
    }

    fn first_run(&mut self) -> Result<(), Fault> {
        let start = Instant::now();
        self.inner.first_run()?;
        self.spin_after(start.elapsed());
        Ok(())
    }

    fn answer(&mut self) -> String {
        self.inner.answer()
    }

    fn run_timing(&self) -> Timing {
        match self.inner.run_timing() {
            Timing::Span(span) => Timing::Span(span + self.spun),
            other => other,
        }
    }
}
