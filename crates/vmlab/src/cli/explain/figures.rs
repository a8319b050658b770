//! The figures that `explain` and `experiment` gather, and their form as CSV.

use serde::{Deserialize, Serialize};

/// How a figure was come by.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(in crate::cli) enum Source {
    /// Exactly, and the same in every run.
    Counted,
    /// By a clock, a sampling profiler or the processor's counters.
    Measured,
    /// By a model of a predictor, or by Cachegrind.
    Simulated,
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Source::Counted => "counted",
            Source::Measured => "measured",
            Source::Simulated => "simulated",
        }
    }
}

pub(in crate::cli) const DISPATCHES: &str = "dispatches";
pub(in crate::cli) const HANDLERS: &str = "handlers";
pub(in crate::cli) const CODE_INSTRUCTIONS: &str = "code.instructions";
pub(in crate::cli) const CODE_HOT: &str = "code.hot-instructions";
pub(in crate::cli) const CODE_BYTES: &str = "code.bytes";
pub(in crate::cli) const MACHINE_CODE_BYTES: &str = "machine-code.bytes";
pub(in crate::cli) const INSTRUCTIONS: &str = "instructions";
pub(in crate::cli) const INSTRUCTIONS_PER_DISPATCH: &str = "instructions-per-dispatch";
pub(in crate::cli) const INDIRECT_BRANCHES: &str = "indirect-branches";
pub(in crate::cli) const INDIRECT_MISSES: &str = "cachegrind.indirect-misses";
pub(in crate::cli) const CONDITIONAL_MISSES: &str = "cachegrind.conditional-misses";
pub(in crate::cli) const CYCLES: &str = "cycles";
pub(in crate::cli) const BRANCH_MISSES: &str = "branch-misses";
pub(in crate::cli) const CACHE_HITS: &str = "cache.hits";
pub(in crate::cli) const CACHE_MISSES: &str = "cache.misses";
pub(in crate::cli) const LIBRARY_FRAMES: &str = "library-frames";
pub(in crate::cli) const ALLOCATIONS: &str = "heap.allocations";
pub(in crate::cli) const HEAP_ALLOCATED: &str = "heap.bytes-allocated";
pub(in crate::cli) const HEAP_PEAK: &str = "heap.peak-bytes";
pub(in crate::cli) const COLLECTIONS: &str = "heap.collections";
pub(in crate::cli) const COLLECTOR_PERCENT: &str = "heap.collector-percent";
pub(in crate::cli) const TIME: &str = "time.ns";
pub(in crate::cli) const TIME_PER_DISPATCH: &str = "time-per-dispatch.ns";

/// The dispatches that a model mispredicts.
pub(in crate::cli) fn misses(model: &str) -> String {
    format!("misses.{model}")
}

#[derive(Clone, Debug)]
pub(in crate::cli) struct Figure {
    pub name: String,
    pub value: f64,
    pub source: Source,
}

impl Figure {
    /// The last three fields of its row.
    pub fn fields(&self) -> [String; 3] {
        let value = (self.value * 1e4).round() / 1e4;
        let value = if self.value.fract() == 0.0 {
            self.value
        } else {
            value
        };
        let source = self.source.name().into();
        [self.name.clone(), value.to_string(), source]
    }
}

/// Those of one engine on one program.
#[derive(Clone, Debug, Default)]
pub(in crate::cli) struct Figures(pub Vec<Figure>);

impl Figures {
    pub fn find(&self, name: &str) -> Option<&Figure> {
        self.0.iter().find(|figure| figure.name == name)
    }

    pub fn get(&self, name: &str) -> Option<f64> {
        self.find(name).map(|figure| figure.value)
    }

    /// The first source of a figure stands.
    pub fn add(&mut self, name: impl Into<String>, value: f64, source: Source) {
        let name = name.into();
        if value.is_finite() && self.find(&name).is_none() {
            self.0.push(Figure {
                name,
                value,
                source,
            });
        }
    }

    pub fn add_count(&mut self, name: impl Into<String>, count: Option<u64>, source: Source) {
        self.add(name, count.map_or(f64::NAN, |count| count as f64), source);
    }

    /// Adds `name`, as the figure `total` over the dispatches.
    pub fn add_per_dispatch(&mut self, name: &str, total: &str) {
        if let (Some(total), Some(dispatches)) = (self.find(total), self.get(DISPATCHES)) {
            self.add(name, total.value / dispatches, total.source);
        }
    }
}

pub(in crate::cli) fn to_csv(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer
            .write_record(row)
            .expect("the rows are of one length");
    }
    let bytes = writer.into_inner().expect("a vector takes all");
    String::from_utf8(bytes).expect("the fields are text")
}
