//! The time and memory of one step.

use std::time::{Duration, Instant};

use peak_alloc::PeakAlloc;
use vmlab_benches::Result;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

pub const TRIES: usize = 3;

/// A step that has already taken this long is not tried again.
const PATIENCE: Duration = Duration::from_millis(300);

#[derive(Clone, Copy)]
pub struct Cost {
    pub time: Duration,
    peak_bytes: usize,
}

/// What `step` gives, and its least cost.
pub fn measure<T>(mut step: impl FnMut() -> Result<T>) -> Result<(T, Cost)> {
    measure_after(&mut (), |()| {}, |()| step())
}

/// As [`measure`], with an unmeasured `set_up` before each try.
pub fn measure_after<S: ?Sized, T>(
    state: &mut S,
    set_up: impl Fn(&mut S),
    mut step: impl FnMut(&mut S) -> Result<T>,
) -> Result<(T, Cost)> {
    let mut times = Vec::with_capacity(TRIES);
    loop {
        set_up(state);
        HEAP.reset_peak_usage();
        let held = HEAP.current_usage();
        let start = Instant::now();
        let product = step(state)?;
        let time = start.elapsed();
        times.push(time);
        if times.len() == TRIES || times.iter().sum::<Duration>() > PATIENCE {
            let time = times.into_iter().fold(time, Duration::min);
            return Ok((
                product,
                Cost {
                    time,
                    peak_bytes: HEAP.peak_usage().saturating_sub(held),
                },
            ));
        }
    }
}

/// Four cells of a table: the two times and their ratio, then the same for memory.
pub fn cells(small: Cost, large: Cost) -> String {
    let mebibytes = |cost: Cost| cost.peak_bytes as f64 / f64::from(1 << 20);
    format!(
        "{} | {}",
        time_cells(small, large),
        growth(mebibytes(small), mebibytes(large))
    )
}

/// Two cells of a table: the two times, and their ratio.
fn time_cells(small: Cost, large: Cost) -> String {
    let milliseconds = |cost: Cost| cost.time.as_secs_f64() * 1e3;
    growth(milliseconds(small), milliseconds(large))
}

fn growth(small: f64, large: f64) -> String {
    // The ratio of two figures that round to nothing is noise.
    let ratio = if large < 0.005 {
        String::new()
    } else {
        format!("{:.1}×", large / small)
    };
    format!("{small:.2} → {large:.2} | {ratio}")
}
