//! How much to sample. The fields double as command-line flags, so every measuring tool has the same.

use std::time::Duration;

use clap::value_parser;

/// How much to sample, and in what order. Flatten it into a `clap` command to get the flags.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Settings {
    /// Spend about a second on each workload and engine, rather than three
    #[arg(long)]
    pub quick: bool,
    /// Fresh processes to sample in [default: 12, or 8 with --quick]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1000))]
    pub processes: Option<u32>,
    /// The most samples of each workload and engine in each process [default: 25]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1000))]
    pub samples: Option<u32>,
    /// Time to spend on each workload and engine, over all processes; each runs it at least once
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time: Option<Duration>,
    /// Give up on a run after this long [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Seed of the sampling order [default: from the clock; it is recorded]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The least difference that one binary can show to be significant [default: 6]
    #[arg(long, env = "VMLAB_FLOOR", value_name = "PERCENT", value_parser = percentage)]
    pub floor: Option<f64>,
    /// A name for this compiler or set of flags, which keeps it apart from others in a merge
    #[arg(long, value_name = "NAME")]
    pub label: Option<String>,
    /// Time first runs only: every figure is cold, and a long program costs half as much
    #[arg(long)]
    pub no_warm_up: bool,
    /// Also record peak memory, in one more run, in a process of its own (Linux only)
    #[arg(long)]
    pub peak_memory: bool,
    /// Skip the extra run that counts dispatches
    #[arg(long)]
    pub no_counts: bool,
    /// Also count instructions and simulated branch misses under valgrind, which is slow
    #[arg(long)]
    pub callgrind: bool,
    /// Each [variant](crate::Contender::variant) of a workload may have an answer of its own.
    #[arg(skip)]
    pub answers_differ: bool,
}

impl Settings {
    /// These settings, with those of `fallback` wherever they say nothing.
    #[must_use]
    pub fn or(self, mut fallback: Self) -> Self {
        if self.quick {
            (fallback.processes, fallback.time) = (None, None);
        }
        Self {
            quick: self.quick || fallback.quick,
            processes: self.processes.or(fallback.processes),
            samples: self.samples.or(fallback.samples),
            time: self.time.or(fallback.time),
            timeout: self.timeout.or(fallback.timeout),
            seed: self.seed.or(fallback.seed),
            floor: self.floor.or(fallback.floor),
            label: self.label.or(fallback.label),
            no_warm_up: self.no_warm_up || fallback.no_warm_up,
            peak_memory: self.peak_memory || fallback.peak_memory,
            no_counts: self.no_counts || fallback.no_counts,
            callgrind: self.callgrind || fallback.callgrind,
            answers_differ: self.answers_differ || fallback.answers_differ,
        }
    }

    /// The processes asked for, or the default.
    pub fn process_count(&self) -> u32 {
        self.processes
            .unwrap_or(if self.quick { 8 } else { 12 })
            .max(1)
    }

    /// Many short rounds give each contender the same share of the machine's slow spells.
    pub(super) fn sample_count(&self) -> u32 {
        self.samples.unwrap_or(25).max(1)
    }

    /// The time for one pair in one process.
    pub(super) fn share(&self) -> Duration {
        let default = Duration::from_secs(if self.quick { 1 } else { 3 });
        self.time.unwrap_or(default) / self.process_count()
    }

    /// How long a run may take.
    pub fn patience(&self) -> Duration {
        self.timeout.unwrap_or(Duration::from_secs(60))
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds| (1e-6..=1e9).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or("expected a number of seconds above 0, such as 0.5")
}

/// Reads `3` or `3%` as 0.03.
pub fn percentage(text: &str) -> Result<f64, &'static str> {
    let percent = text.trim_end_matches('%').parse::<f64>().ok();
    let percent = percent.filter(|percent| (0.0..=100.0).contains(percent));
    percent
        .map(|percent| percent / 100.0)
        .ok_or("expected a percentage from 0 to 100")
}
