//! What a guest's clock will read, fixed before it runs.
//!
//! A real clock would give a slow engine other work than a fast one: a collector paces itself by
//! it, and a benchmark loops until it has advanced. So the readings of one run are recorded, and
//! every later run is given the same, in order.

use std::sync::Arc;
use std::time::Duration;

/// A recording holds this many readings at most, in two or three bytes each.
const MAX_READINGS: u64 = 1 << 21;

/// The time from each reading of a clock to the next. The last interval repeats for ever.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Readings {
    /// Nanoseconds, in LEB128.
    intervals: Arc<[u8]>,
}

impl Readings {
    /// The step of a clock that was not recorded. It is short enough that a runtime sees no stall,
    /// and long enough that a loop which works until a second has passed soon ends.
    pub const DEFAULT_STEP: Duration = Duration::from_micros(100);

    /// A clock that advances by `step` whenever it is read.
    pub fn every(step: Duration) -> Self {
        let mut intervals = Vec::new();
        push(&mut intervals, crate::clock::nanos(step));
        Self::from_bytes(intervals)
    }

    /// The form in which they go to another process.
    pub fn as_bytes(&self) -> &[u8] {
        &self.intervals
    }

    /// The inverse of [`as_bytes`](Self::as_bytes). Any bytes make a clock that advances.
    pub fn from_bytes(bytes: impl Into<Arc<[u8]>>) -> Self {
        let intervals = bytes.into();
        Self { intervals }
    }
}

impl Default for Readings {
    fn default() -> Self {
        Self::every(Self::DEFAULT_STEP)
    }
}

impl AsRef<[u8]> for Readings {
    fn as_ref(&self) -> &[u8] {
        self.as_bytes()
    }
}

impl From<Arc<[u8]>> for Readings {
    fn from(bytes: Arc<[u8]>) -> Self {
        Self::from_bytes(bytes)
    }
}

/// One run's position in its [`Readings`].
#[derive(Debug)]
pub(crate) struct Replay {
    readings: Readings,
    position: usize,
    latest: u64,
}

impl Replay {
    pub fn new(readings: Readings) -> Self {
        Self {
            readings,
            position: 0,
            latest: 1,
        }
    }

    pub fn next_interval(&mut self) -> u64 {
        let rest = &self.readings.intervals[self.position..];
        if let Some(last) = rest.iter().position(|&byte| byte < 0x80) {
            let digits = rest[..=last].iter().rev();
            let interval = digits.fold(0, |high, &byte| high << 7 | u64::from(byte & 0x7F));
            self.latest = interval.max(1);
            self.position += last + 1;
        }
        self.latest
    }
}

/// [`Readings`] in the making.
#[derive(Debug, Default)]
pub(crate) struct Recording {
    intervals: Vec<u8>,
    count: u64,
    total: u64,
}

impl Recording {
    pub fn add(&mut self, interval: u64) {
        if self.count < MAX_READINGS {
            push(&mut self.intervals, interval);
            self.count += 1;
            self.total = self.total.saturating_add(interval);
        }
    }

    /// A run that outlasts the recording goes on at its mean pace.
    pub fn to_readings(&self) -> Option<Readings> {
        let mut intervals = self.intervals.clone();
        push(&mut intervals, self.total.checked_div(self.count)?);
        Some(Readings::from_bytes(intervals))
    }
}

fn push(bytes: &mut Vec<u8>, mut number: u64) {
    while number > 0x7F {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}
