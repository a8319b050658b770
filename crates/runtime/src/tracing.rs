//! A build of an engine that reports each dispatch, for counts and for models of branch predictors.

use std::io::{self, Write};

use vmlab_bytecode::TrapKind;

pub use crate::host::Dispatch;
use crate::{Counts, Host, Instance};

/// An instance that tells its [host](crate::Host::dispatched) of each dispatch.
pub struct Traced {
    /// The instance.
    pub instance: Instance,
    /// What a [`Dispatch`] can name.
    pub handlers: Vec<Handler>,
    /// Whether each handler ends in dispatches of its own. If not, one indirect branch serves all.
    pub is_threaded: bool,
    /// The instructions in the code of an instance that is not traced.
    pub instructions: usize,
    /// The bytes that they take.
    pub code_bytes: usize,
}

/// What an engine dispatches to: a function, a closure's code, or an arm of a `match`.
#[derive(Clone, Debug)]
pub struct Handler {
    /// What profiles and `explain` call it.
    pub name: String,
    /// Where its machine code starts in an instance that is not traced, if it is a function.
    pub address: Option<usize>,
}

impl Traced {
    /// Runs the top-level code, with its output discarded, and counts the dispatches.
    pub fn count(mut self) -> Counts {
        let mut counter = Counter(0, io::sink());
        let _ = self.instance.start(&mut counter);
        Counts::new(counter.0, self.instructions, self.code_bytes)
    }
}

struct Counter(u64, io::Sink);

impl Host for Counter {
    fn output(&mut self) -> &mut dyn Write {
        &mut self.1
    }

    fn call(&mut self, _: usize, _: &[u64], _: &mut [u64], _: &mut [u8]) -> Result<(), TrapKind> {
        Err(TrapKind::HostStopped)
    }

    fn dispatched(&mut self, _: Dispatch) {
        self.0 += 1;
    }
}
