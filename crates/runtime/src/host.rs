//! What a running program can reach outside itself.

use std::io::Write;

use vmlab_bytecode::{Tagged, TrapKind};

/// Receives what a program prints, and carries out its imports.
pub trait Host {
    /// Where `print` writes.
    fn output(&mut self) -> &mut dyn Write;

    /// Carries out the import with this index in the module.
    ///
    /// Arguments and results are the payloads that their [`Scalar`](vmlab_bytecode::Scalar)s
    /// describe, and there are as many as the import's signature says. An error ends the run with
    /// that trap. A host that ends it for reasons of its own gives [`TrapKind::HostStopped`].
    fn call(
        &mut self,
        import: usize,
        args: &[u64],
        results: &mut [u64],
        memory: &mut [u8],
    ) -> Result<(), TrapKind>;

    /// Learns of each dispatch of a [traced](crate::Engine::traced) instance.
    fn dispatched(&mut self, _dispatch: Dispatch) {}

    /// Whether the guest asked it to end the run, so that nobody will look at the trap's place.
    #[doc(hidden)]
    fn has_exited(&self) -> bool {
        false
    }
}

/// A dispatch that is about to be made.
#[derive(Clone, Copy, Debug)]
pub struct Dispatch {
    /// An index in [`Traced::handlers`](crate::tracing::Traced::handlers).
    pub handler: u32,
    /// The instruction's position in the engine's code, counting instructions from 0. The previous
    /// handler took a branch unless this is one more than its position.
    pub position: u32,
}

/// A host that has no imports.
pub struct Printer<'o>(pub &'o mut dyn Write);

impl Host for Printer<'_> {
    fn output(&mut self) -> &mut dyn Write {
        self.0
    }

    fn call(&mut self, _: usize, _: &[u64], _: &mut [u64], _: &mut [u8]) -> Result<(), TrapKind> {
        Err(TrapKind::HostStopped)
    }
}

/// What `print` does.
#[inline(never)]
pub fn print(output: &mut dyn Write, value: Tagged) -> Result<(), TrapKind> {
    writeln!(output, "{value}").map_err(|_| TrapKind::OutputFailed)
}
