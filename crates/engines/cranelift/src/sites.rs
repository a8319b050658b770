//! Places in the bytecode, each with the inlined calls that led to it.

use cranelift_codegen::ir::SourceLoc;
use vmlab_bytecode::TrapKind;

/// A position in [`Sites`]. Cranelift carries it along as a source location.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site(u32);

impl Site {
    pub fn at(location: SourceLoc) -> Option<Site> {
        (!location.is_default()).then_some(Site(location.bits()))
    }

    pub fn location(self) -> SourceLoc {
        SourceLoc::new(self.0)
    }

    /// The one word by which machine code reports a trap here.
    pub fn trap_code(self, kind: TrapKind) -> u64 {
        let kind = TrapKind::ALL.iter().position(|&other| other == kind);
        u64::from(self.0) * TrapKind::ALL.len() as u64 + kind.expect("ALL has every kind") as u64
    }

    pub fn from_trap_code(code: u64) -> (Site, TrapKind) {
        let kinds = TrapKind::ALL.len() as u64;
        let kind = TrapKind::ALL[(code % kinds) as usize];
        (Site((code / kinds) as u32), kind)
    }
}

#[derive(Default)]
pub struct Sites(Vec<(u32, Option<Site>)>);

impl Sites {
    /// The instruction at `offset`, in the copy of its function that replaced the call `within`.
    pub fn add(&mut self, offset: u32, within: Option<Site>) -> Site {
        self.0.push((offset, within));
        Site(self.0.len() as u32 - 1)
    }

    pub fn offset(&self, site: Site) -> u32 {
        self.0[site.0 as usize].0
    }

    /// The site's own offset, and then those of the inlined calls around it, innermost first.
    pub fn offsets(&self, site: Site) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(site), |site| self.0[site.0 as usize].1)
            .map(|site| self.offset(site))
    }
}
