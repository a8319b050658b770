//! A guest's clocks: the system's, or simulated ones that tell the same times on every run.

use std::time::{Duration, Instant, SystemTime};
use std::{mem, thread};

use cpu_time::ProcessTime;

use crate::abi::Errno;
use crate::readings::{Readings, Recording, Replay};

const SECOND: u64 = 1_000_000_000;
/// 2025-01-01 00:00:00 UTC.
const SIMULATED_EPOCH: u64 = 1_735_689_600 * SECOND;

#[derive(Clone, Copy)]
pub enum ClockId {
    Calendar,
    Monotonic,
    Processor,
}

impl TryFrom<u32> for ClockId {
    type Error = Errno;

    fn try_from(id: u32) -> Result<Self, Errno> {
        match id {
            0 => Ok(Self::Calendar),
            1 => Ok(Self::Monotonic),
            // A guest's process has one thread.
            2 | 3 => Ok(Self::Processor),
            _ => Err(Errno::Invalid),
        }
    }
}

/// All of a guest's clocks. They tell nanoseconds.
#[derive(Debug)]
pub enum Clock {
    Real { start: Instant, used: ProcessTime },
    Simulated(Simulated),
}

/// Time that passes only when the guest reads it or sleeps.
#[derive(Debug)]
pub struct Simulated {
    source: Source,
    elapsed: u64,
    slept: u64,
    last_reading: u64,
}

#[derive(Debug)]
enum Source {
    Replay(Replay),
    /// With the work that has been reported since the last reading.
    Record(Recording, u64),
}

impl Clock {
    pub fn real() -> Self {
        Self::Real {
            start: Instant::now(),
            used: ProcessTime::now(),
        }
    }

    pub fn replaying(readings: Readings) -> Self {
        Self::simulated(Source::Replay(Replay::new(readings)))
    }

    pub fn recording() -> Self {
        Self::simulated(Source::Record(Recording::default(), 0))
    }

    fn simulated(source: Source) -> Self {
        Self::Simulated(Simulated {
            source,
            elapsed: 0,
            slept: 0,
            last_reading: 0,
        })
    }

    /// Only a recording clock takes notice.
    pub fn add_work(&mut self, time: Duration) {
        if let Self::Simulated(clock) = self
            && let Source::Record(_, work) = &mut clock.source
        {
            *work = work.saturating_add(nanos(time));
        }
    }

    /// The host's work of moving bytes for the guest, at 4 GB/s.
    pub fn add_transfer(&mut self, bytes: usize) {
        self.add_work(Duration::from_nanos(bytes as u64 / 4));
    }

    pub fn readings(&self) -> Option<Readings> {
        match self {
            Self::Simulated(Simulated {
                source: Source::Record(recording, _),
                ..
            }) => recording.to_readings(),
            _ => None,
        }
    }

    /// The guest's reading.
    pub fn read(&mut self, id: ClockId) -> u64 {
        if let Self::Simulated(clock) = self {
            clock.advance();
        }
        self.peek(id)
    }

    /// The host's own reading, which takes no time.
    pub fn peek(&self, id: ClockId) -> u64 {
        match (self, id) {
            (Self::Real { .. }, ClockId::Calendar) => since_1970(SystemTime::now()),
            // Go takes a reading of 0 for a broken clock.
            (Self::Real { start, .. }, ClockId::Monotonic) => SECOND + nanos(start.elapsed()),
            (Self::Real { used, .. }, ClockId::Processor) => nanos(used.elapsed()),
            (Self::Simulated(it), ClockId::Calendar) => it.elapsed.saturating_add(SIMULATED_EPOCH),
            (Self::Simulated(it), ClockId::Monotonic) => it.elapsed,
            (Self::Simulated(it), ClockId::Processor) => it.elapsed - it.slept,
        }
    }

    pub fn sleep(&mut self, nanos: u64) {
        match self {
            Self::Real { .. } => thread::sleep(Duration::from_nanos(nanos)),
            Self::Simulated(clock) => {
                clock.elapsed = clock.elapsed.saturating_add(nanos);
                clock.slept = clock.slept.saturating_add(nanos);
            }
        }
    }
}

impl Simulated {
    /// An interval includes any sleep within it, and never cuts one short.
    fn advance(&mut self) {
        match &mut self.source {
            Source::Replay(replay) => {
                let due = self.last_reading.saturating_add(replay.next_interval());
                self.elapsed = self.elapsed.max(due);
            }
            Source::Record(recording, work) => {
                self.elapsed = self.elapsed.saturating_add(mem::take(work));
                recording.add(self.elapsed - self.last_reading);
            }
        }
        self.last_reading = self.elapsed;
    }
}

pub fn since_1970(time: SystemTime) -> u64 {
    time.duration_since(SystemTime::UNIX_EPOCH).map_or(0, nanos)
}

pub fn nanos(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}
