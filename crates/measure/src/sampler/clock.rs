//! What is on the clock. The sampler's workers and `cargo bench` both time through here.

use std::time::{Duration, Instant};

use super::subject::{Fault, Runnable, Subject, Timing};

/// The pattern that tells Callgrind, in `cargo bench`, to count only inside [`time_run`].
pub const COUNTED_FUNCTION: &str = "vmlab_measure::sampler::clock::run_on_the_clock*";

/// Prepares once, and gives the time of that unless it is [`Timing::Untimed`].
pub fn time_prepare(
    subject: &mut dyn Subject,
) -> Result<(Box<dyn Runnable>, Option<Duration>), Fault> {
    let start = Instant::now();
    let runnable = subject.prepare()?;
    let measured = start.elapsed();
    let time = runnable.prepare_timing().or_measured(measured);
    Ok((runnable, time))
}

/// Runs what was just prepared, and gives the time of all that it took, unless that is untimed.
pub fn time_first_run(runnable: &mut dyn Runnable) -> Result<Option<Duration>, Fault> {
    let start = Instant::now();
    runnable.first_run()?;
    let measured = start.elapsed();
    Ok(runnable.first_run_timing().or_measured(measured))
}

/// Runs once, and gives the time that counts. The caller resets before, and checks the answer after.
pub fn time_run(runnable: &mut dyn Runnable) -> Result<Duration, Fault> {
    let measured = run_on_the_clock(runnable)?;
    let time = runnable.run_timing().or_measured(measured);
    time.ok_or_else(|| Fault::skipped("it gives no time for a run"))
}

/// Never inlined, because Callgrind is told by this name what to count.
#[inline(never)]
fn run_on_the_clock(runnable: &mut dyn Runnable) -> Result<Duration, Fault> {
    let start = Instant::now();
    runnable.run()?;
    Ok(start.elapsed())
}

impl Timing {
    fn or_measured(self, measured: Duration) -> Option<Duration> {
        match self {
            Self::Measured => Some(measured),
            Self::Reported(time) | Self::Span(time) => Some(time),
            Self::Untimed => None,
        }
    }
}
