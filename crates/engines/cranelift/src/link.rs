//! Joins compiled functions into one run of machine code, and remembers what lies where.

use std::collections::HashMap;
use std::ops::Range;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::TargetIsa;

use crate::compile::Compiled;
use crate::lower::Label;
use crate::origins::Origin;
use crate::placement::{CACHE_LINE, MIN_ALIGNMENT};
use crate::traps::TrapEntry;

/// From positions in the machine code back to the bytecode.
#[derive(Default)]
pub struct Map {
    /// Each function's number and extent, in order. Any further pieces follow the first.
    pub functions: Vec<(usize, Range<usize>)>,
    /// The number of each function that the host can call, and where it does so, in order.
    entries: Vec<(usize, usize)>,
    /// In order.
    pub traps: Vec<TrapEntry>,
    /// Where each run of bytes came from, in order.
    runs: Vec<(Range<u32>, Origin)>,
    /// The return address and the origin of each call, in order.
    calls: Vec<(u32, Origin)>,
}

impl Map {
    /// Where the host calls `function`.
    pub fn entry(&self, function: u32) -> usize {
        let found = (self.entries).binary_search_by_key(&(function as usize), |entry| entry.0);
        self.entries[found.expect("an instance calls only its exports")].1
    }

    /// The call that returns to `position`.
    pub fn call_before(&self, position: usize) -> Option<Origin> {
        let found = (self.calls).binary_search_by_key(&position, |&(after, _)| after as usize);
        Some(self.calls[found.ok()?].1)
    }

    /// The start of the function that holds `position`, and the origin of the nearest code that has one.
    pub fn origin_near(&self, position: usize) -> Option<(usize, Origin)> {
        let begun = self.functions.partition_point(|it| it.1.start <= position);
        let (_, extent) = (self.functions[..begun].last()).filter(|it| position < it.1.end)?;
        let next = self.runs(position..extent.end).next();
        let (_, origin) = next.or_else(|| self.runs(extent.clone()).last())?;
        Some((extent.start, origin))
    }

    /// The start and the origin of each run of bytes within `extent`.
    pub fn runs(&self, extent: Range<usize>) -> impl Iterator<Item = (usize, Origin)> {
        let first = (self.runs).partition_point(|(run, _)| run.end as usize <= extent.start);
        let runs = self.runs[first..].iter();
        runs.map(|(run, origin)| (run.start as usize, *origin))
            .take_while(move |&(start, _)| start < extent.end)
    }
}

pub fn link(functions: &[Compiled], generator: &dyn TargetIsa) -> (Vec<u8>, Map) {
    let labels = functions.iter().enumerate();
    let labels = labels.filter_map(|(label, it)| Some(((it.index, it.piece?), label)));
    let labels = HashMap::<Label, usize>::from_iter(labels);

    let (mut map, control) = (Map::default(), &mut ControlPlane::default());
    let mut text = generator.text_section_builder(functions.len());
    for function in functions {
        text.append(
            false,
            &vec![0; function.shift as usize],
            CACHE_LINE,
            control,
        );
        let start = text.append(true, &function.bytes, MIN_ALIGNMENT, control);
        for call in &function.calls {
            let position = start + u64::from(call.position);
            let is_resolved =
                text.resolve_reloc(position, call.kind, call.addend, labels[&call.callee]);
            assert!(is_resolved, "a call is relative: {:?}", call.kind);
        }

        let extent = start as usize..start as usize + function.bytes.len();
        let shift = |position: u32| start as u32 + position;
        let traps = function.traps.iter();
        map.traps.extend(traps.map(|it| it.shifted(start as u32)));
        if function.piece.is_none() {
            map.entries.push((function.index, extent.start));
            continue;
        }
        let runs = function.runs.iter();
        map.runs
            .extend(runs.map(|(run, origin)| (shift(run.start)..shift(run.end), *origin)));
        for after in function.returns.iter().copied().map(shift) {
            let call = after as usize - 1;
            let run = map.runs(call..call + 1).next();
            map.calls.extend(run.map(|(_, origin)| (after, origin)));
        }
        map.functions.push((function.index, extent));
    }
    (text.finish(control), map)
}
