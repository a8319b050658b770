//! A program that is ready to run.

use std::io::Write;

use vmlab_bytecode::{Trap, Value};

/// How a run ended: with a result, with none, or in a trap.
pub type Outcome = Result<Option<Value>, Trap>;

/// A program that is ready to run, any number of times.
pub trait Prepared {
    /// Runs the program from its first values, and sends what it prints to `output`.
    fn run(&mut self, output: &mut dyn Write) -> Outcome;

    /// Does now what the next [`run`](Self::run) would otherwise start with: allocating stacks,
    /// and restoring globals and arrays. A benchmark calls this outside the time it measures.
    fn reset(&mut self) {}

    /// Names for machine code that a profiler could not tell apart, or name at all.
    fn symbols(&self) -> Vec<Symbol> {
        Vec::new()
    }
}

/// A name for a piece of machine code.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol {
    /// Where the code starts.
    pub address: usize,
    /// Its length in bytes, or nothing if it is the whole function that starts there.
    pub len: Option<usize>,
    /// The name.
    pub name: String,
    /// For an [arm](Self::arm) of a switch loop, the number that selects it.
    pub case: Option<u32>,
}

impl Symbol {
    /// Names some code.
    pub fn new(address: usize, len: Option<usize>, name: impl Into<String>) -> Self {
        Symbol {
            address,
            len,
            name: name.into(),
            case: None,
        }
    }

    /// Names one arm of the `match` in the function at `address`, whose cases start at 0.
    pub fn arm(address: usize, case: u32, name: impl Into<String>) -> Self {
        Symbol {
            case: Some(case),
            ..Symbol::new(address, None, name)
        }
    }
}
