//! The workloads and conformance programs of vmlab, built into the binary.
//!
//! This crate holds their text, and knows where the [`guests`] are. Compiling and running them is the job of `vmlab`.
//!
//! ```
//! let fib = vmlab_programs::workload("fib").unwrap();
//! assert_eq!((fib.test().n(), fib.test().output()), (20, "6765\n"));
//! ```

#![forbid(unsafe_code)]

mod guests;
#[cfg(test)]
mod header;

pub use guests::{Guest, NotBuilt, all_guests, feature_guests, guest, guests};

/// The global from which every workload takes its size.
pub const SIZE_GLOBAL: &str = "n";

/// Every kernel, in order of name. The real programs are [`guests`].
pub fn workloads() -> &'static [Workload] {
    include!(concat!(env!("OUT_DIR"), "/workloads.rs"))
}

/// Every workload in Lua, in order of name. They are no kernels, and have their own group.
pub fn scripts() -> &'static [Workload] {
    include!(concat!(env!("OUT_DIR"), "/scripts.rs"))
}

/// The kernel or script called `name`, if there is one.
pub fn workload(name: &str) -> Option<&'static Workload> {
    let mut all = workloads().iter().chain(scripts());
    all.find(|workload| workload.name == name)
}

/// The names that [`group`] knows.
pub const GROUPS: [&str; 6] = [
    "kernels", "scripts", "guests", "tuning", "held-out", "features",
];

/// The names in a group: the `kernels`, the `scripts`, the `guests`, those of them that are
/// `tuning` or `held-out`, or the guests for WebAssembly's later `features`.
pub fn group(name: &str) -> Option<Vec<&'static str>> {
    let guests = guests().iter();
    let held_out = |wanted| guests.clone().filter(move |it| it.is_held_out() == wanted);
    Some(match name {
        "kernels" => workloads().iter().map(Workload::name).collect(),
        "scripts" => scripts().iter().map(Workload::name).collect(),
        "guests" => guests.map(Guest::name).collect(),
        "tuning" => held_out(false).map(Guest::name).collect(),
        "held-out" => held_out(true).map(Guest::name).collect(),
        "features" => feature_guests().iter().map(Guest::name).collect(),
        _ => return None,
    })
}

/// Every program of the conformance suite, in order of path.
pub fn conformance() -> &'static [ConformanceFile] {
    include!(concat!(env!("OUT_DIR"), "/conformance.rs"))
}

/// A benchmark program, with known answers at two sizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Workload {
    name: &'static str,
    file_name: &'static str,
    description: &'static str,
    source: &'static str,
    test: Size,
    bench: Size,
    held_out: bool,
}

impl Workload {
    /// The name that the command line knows it by, such as `fib-loop`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its file, such as `fib-loop.vl`. The extension gives the format of [`source`](Self::source).
    pub fn file_name(&self) -> &'static str {
        self.file_name
    }

    /// One line on what it does and what that stresses.
    pub fn description(&self) -> &'static str {
        self.description
    }

    /// The program's text.
    pub fn source(&self) -> &'static str {
        self.source
    }

    /// A size that is quick even on an unoptimised build.
    pub fn test(&self) -> Size {
        self.test
    }

    /// The size that benchmarks use.
    pub fn bench(&self) -> Size {
        self.bench
    }

    /// Whether it is kept out of the counts that guide optimisation, and reported apart.
    pub fn is_held_out(&self) -> bool {
        self.held_out
    }
}

/// A value for a workload's [`SIZE_GLOBAL`], and the known answer at that size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    n: i64,
    output: &'static str,
}

impl Size {
    /// The value of the global.
    pub fn n(&self) -> i64 {
        self.n
    }

    /// All that a correct run prints, with the newline that ends each line.
    pub fn output(&self) -> &'static str {
        self.output
    }
}

/// One program of the conformance suite. Its expectations are in its comments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ConformanceFile {
    path: &'static str,
    bytes: &'static [u8],
}

impl ConformanceFile {
    /// Its path within the suite, with `/` between the parts on every system.
    pub fn path(&self) -> &'static str {
        self.path
    }

    /// The file as it was saved, which need not be UTF-8.
    pub fn bytes(&self) -> &'static [u8] {
        self.bytes
    }
}
