//! Follows a function's instructions through code generation, to their [origins](crate::origins).
//!
//! Cranelift folds a load into a later instruction, even past other loads that it has folded. The
//! machine instruction then has the later one's source location, and only the trap code is the load's.
//! So each instruction gets its place in the layout for a location, and each access a code of its own.

use std::ops::Range;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{Function, SourceLoc, TrapCode};

use crate::origins::Origin;
use crate::traps::{self, TrapEntry};

#[derive(Default)]
pub struct Sites {
    /// The location of the first instruction.
    first: u32,
    /// By place. What the optimiser makes has none.
    origins: Vec<Option<Origin>>,
    /// The place and the code of each access that may fault, in order.
    accesses: Vec<(usize, TrapCode)>,
}

impl Sites {
    /// The function must not be optimised afterwards.
    pub fn number(&mut self, function: &mut Function) {
        self.origins.clear();
        self.accesses.clear();
        // Cranelift keeps a distance from this one, and takes a distance of -1 for no location.
        self.first = function.params.ensure_base_srcloc(SourceLoc::new(0)).bits();
        let layout = &function.layout;
        for instr in Vec::from_iter(layout.blocks().flat_map(|it| layout.block_insts(it))) {
            let place = self.origins.len();
            self.origins.push(Origin::at(function.srcloc(instr)));
            function.set_srcloc(instr, SourceLoc::new(self.first + place as u32));

            let graph = &mut function.dfg;
            let flags = graph.insts[instr].memflags_data(graph);
            if let Some(flags) = flags.filter(|it| it.trap_code().is_some_and(traps::is_access)) {
                let code = traps::access_code(self.accesses.len());
                let flags = graph
                    .mem_flags
                    .insert_unchecked(flags.with_trap_code(Some(code)));
                *graph.insts[instr].memflags_mut().expect("it had flags") = flags;
                self.accesses.push((place, code));
            }
        }
    }

    fn place(&self, location: SourceLoc) -> Option<usize> {
        (!location.is_default()).then(|| (location.bits() - self.first) as usize)
    }

    pub fn origin(&self, location: SourceLoc) -> Option<Origin> {
        self.origins[self.place(location)?]
    }

    /// Where each run of bytes came from, in order.
    pub fn runs(&self, code: &CompiledCode) -> Vec<(Range<u32>, Origin)> {
        let mut runs = Vec::<(Range<u32>, Origin)>::new();
        for run in code.buffer.get_srclocs_sorted() {
            match (self.origin(run.loc), runs.last_mut()) {
                (Some(own), Some((last, origin))) if own == *origin && last.end == run.start => {
                    last.end = run.end;
                }
                (own, _) => runs.extend(own.map(|own| (run.start..run.end, own))),
            }
        }
        runs
    }

    /// In order of position. A fault that is not listed ends the process, so only those of the
    /// prologue, which is no instruction's, are left out.
    pub fn trap_table(&self, code: &CompiledCode) -> Vec<TrapEntry> {
        let runs = code.buffer.get_srclocs_sorted();
        let traps = code.buffer.traps().iter().filter_map(|trap| {
            let kind = traps::kind_of(trap.code)?;
            let run = runs.get(runs.partition_point(|run| run.end <= trap.offset));
            let place = self.place(run.filter(|run| run.start <= trap.offset)?.loc)?;
            Some(TrapEntry::new(
                trap.offset,
                self.blame(place, trap.code),
                kind,
            ))
        });
        let mut traps = Vec::from_iter(traps);
        traps.sort_by_key(|trap| trap.position());
        traps
    }

    /// The origin of a fault with this code, in the machine code for the instruction at `place`.
    fn blame(&self, mut place: usize, code: TrapCode) -> Origin {
        if traps::is_access(code) {
            let begun = self.accesses.partition_point(|it| it.0 <= place);
            let access = self.accesses[..begun].iter().rfind(|it| it.1 == code);
            place = access.map_or(place, |it| it.0);
        }
        let (before, after) = self.origins.split_at(place + 1);
        let nearest = before.iter().rev().chain(after).find_map(|&it| it);
        nearest.expect("code that traps came from some bytecode")
    }
}
