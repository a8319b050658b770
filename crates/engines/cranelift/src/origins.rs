//! Which bytecode a machine instruction stands for, so that a trap or a profile can name it.
//!
//! An offset alone will not do: an inlined function has a copy for each call, and a trap in one
//! must list that call among its callers. So an *origin* is an offset and the inlined call around it.

use cranelift_codegen::ir::SourceLoc;
use vmlab_bytecode::TrapKind;

/// A position in [`Origins`]. Cranelift carries it along as a source location.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Origin(u32);

impl Origin {
    pub fn at(location: SourceLoc) -> Option<Origin> {
        (!location.is_default()).then_some(Origin(location.bits()))
    }

    pub fn location(self) -> SourceLoc {
        SourceLoc::new(self.0)
    }

    /// The one word by which machine code reports a trap here.
    pub fn trap_code(self, kind: TrapKind) -> u64 {
        let kind = TrapKind::ALL.iter().position(|&other| other == kind);
        u64::from(self.0) * TrapKind::ALL.len() as u64 + kind.expect("ALL has every kind") as u64
    }

    pub fn from_trap_code(code: u64) -> (Origin, TrapKind) {
        let kinds = TrapKind::ALL.len() as u64;
        let kind = TrapKind::ALL[(code % kinds) as usize];
        (Origin((code / kinds) as u32), kind)
    }
}

#[derive(Default)]
pub struct Origins(Vec<(u32, Option<Origin>)>);

impl Origins {
    /// The instruction at `offset`, in the copy of its function that replaced the call `within`.
    pub fn add(&mut self, offset: u32, within: Option<Origin>) -> Origin {
        self.0.push((offset, within));
        Origin(self.0.len() as u32 - 1)
    }

    pub fn offset(&self, origin: Origin) -> u32 {
        self.0[origin.0 as usize].0
    }

    /// The origin's own offset, and then those of the inlined calls around it, innermost first.
    pub fn offsets(&self, origin: Origin) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(origin), |origin| self.0[origin.0 as usize].1)
            .map(|origin| self.offset(origin))
    }
}
