//! What Linux can tell of a run: peak memory, and hardware counters through perf events. Many
//! virtual machines have no counters.

pub use platform::Hardware;

impl Hardware {
    /// Counts during `work`.
    pub fn during<T>(&mut self, work: impl FnOnce() -> T) -> (T, Option<crate::Counters>) {
        self.start();
        (work(), self.stop())
    }
}

/// The most that a process has had resident. `getrusage` would count its parent's too, since that
/// figure survives `exec`.
pub fn peak_bytes_of(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|it| it.strip_prefix("VmHWM:"))?;
    let kibibytes: u64 = line.trim().strip_suffix(" kB")?.parse().ok()?;
    Some(kibibytes << 10)
}

#[cfg(target_os = "linux")]
mod platform {
    use std::time::Duration;

    use perf_event::{Builder, Counter, Group, events::Hardware as Event};

    use crate::Counters;

    /// Counters of this thread in user mode, scheduled together so that they cover the same time.
    pub struct Hardware {
        group: Group,
        members: [Counter; 3],
        at_start: Option<Reading>,
    }

    impl Hardware {
        /// `None` if this machine has no counters, or keeps them from us.
        pub fn open() -> Option<Self> {
            Self::open_events([Event::CPU_CYCLES, Event::INSTRUCTIONS, Event::BRANCH_MISSES])
        }

        fn open_events(events: [impl perf_event::events::Event; 3]) -> Option<Self> {
            let mut group = Group::new().ok()?;
            let [first, second, third] = events.map(|event| group.add(&Builder::new(event)).ok());
            Some(Self {
                members: [first?, second?, third?],
                group,
                at_start: None,
            })
        }

        /// Starts counting.
        pub fn start(&mut self) {
            self.at_start = self.read().filter(|_| self.group.enable().is_ok());
        }

        /// The counts since the start, scaled up if the kernel lent the counters out meanwhile.
        pub fn stop(&mut self) -> Option<Counters> {
            self.group.disable().ok()?;
            self.read()?.since(&self.at_start.take()?)
        }

        fn read(&mut self) -> Option<Reading> {
            let data = self.group.read().ok()?;
            Some(Reading {
                counts: self.members.each_ref().map(|member| data[member]),
                enabled: data.time_enabled()?,
                running: data.time_running()?,
            })
        }
    }

    /// Totals since the group was opened. The times cannot be reset (see perf_event_open(2)), so
    /// an interval is the difference of two readings.
    struct Reading {
        counts: [u64; 3],
        enabled: Duration,
        running: Duration,
    }

    impl Reading {
        /// `None` if the counters did not run at all in the interval.
        fn since(&self, before: &Self) -> Option<Counters> {
            let enabled = self.enabled.checked_sub(before.enabled)?.as_nanos();
            let running = self.running.checked_sub(before.running)?.as_nanos();
            let scaled = |index: usize| {
                let count = self.counts[index].checked_sub(before.counts[index])?;
                u64::try_from((u128::from(count) * enabled).checked_div(running)?).ok()
            };
            Some(Counters {
                cycles: scaled(0)?,
                instructions: scaled(1)?,
                branch_misses: scaled(2)?,
            })
        }
    }

    #[cfg(test)]
    mod tests {
        use perf_event::events::Software;

        use super::*;

        #[test]
        fn counts_are_scaled_by_the_times_of_their_own_interval() {
            let reading = |count, enabled, running| Reading {
                counts: [count; 3],
                enabled: Duration::from_millis(enabled),
                running: Duration::from_millis(running),
            };
            let before = reading(7000, 900, 300);
            let cycles = |after: Reading| after.since(&before).map(|it| it.cycles);
            assert_eq!(cycles(reading(7100, 910, 310)), Some(100));
            assert_eq!(cycles(reading(7100, 910, 305)), Some(200));
            assert_eq!(cycles(reading(7000, 910, 300)), None);
        }

        /// Software events take the same path as hardware ones, and virtual machines have them.
        #[test]
        #[ignore = "needs a kernel that allows perf events"]
        fn a_group_counts_only_the_work_inside_it() {
            let events = [
                Software::PAGE_FAULTS,
                Software::PAGE_FAULTS_MIN,
                Software::DUMMY,
            ];
            let mut group = Hardware::open_events(events).expect("the kernel allows perf events");
            let mut faults = |bytes: usize| {
                let (_, counters) = group.during(|| std::hint::black_box(vec![1_u8; bytes]).len());
                counters.unwrap().cycles
            };
            let (many, few) = (faults(128 << 20), faults(1));
            assert!(many >= 64 && few < 16, "{many} and {few} page faults");
        }
    }
}

#[cfg(not(target_os = "linux"))]
#[allow(missing_docs)]
mod platform {
    pub enum Hardware {}

    impl Hardware {
        pub fn open() -> Option<Self> {
            None
        }

        pub fn start(&mut self) {
            match *self {}
        }

        pub fn stop(&mut self) -> Option<crate::Counters> {
            match *self {}
        }
    }
}
