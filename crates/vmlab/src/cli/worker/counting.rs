//! The bytecode that a run executes.

use std::collections::BTreeMap;
use std::io;
use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};
use vmlab_bytecode::Opcode;
use vmlab_engines::reference::{Observer, Step};

use super::wire::Ending;
use crate::PrepareError;
use crate::launch::{HeapUse, Launch};

/// What one run executes, by mnemonic, with the most frequent first.
#[derive(Serialize, Deserialize)]
pub(in crate::cli) struct Census {
    pub opcodes: Vec<(String, u64)>,
    /// Instructions that ran one straight after the other, across jumps and calls too.
    pub pairs: Vec<((String, String), u64)>,
    pub ending: Ending,
    pub status: u32,
    pub heap: Option<HeapUse>,
}

const OPCODES: usize = Opcode::ALL.len();

struct Pairs {
    /// The last row counts the first instruction, which follows none.
    after: Vec<[u64; OPCODES]>,
    previous: usize,
}

impl Observer for Pairs {
    fn before(&mut self, step: &Step<'_>) -> ControlFlow<()> {
        let opcode = step.instr().opcode() as usize;
        self.after[self.previous][opcode] += 1;
        self.previous = opcode;
        ControlFlow::Continue(())
    }
}

impl Census {
    /// The instructions that have an inline cache, on an engine that has any.
    pub fn field_accesses(&self) -> u64 {
        let names = [Opcode::GetField, Opcode::SetField, Opcode::Method].map(Opcode::mnemonic);
        let accesses = (self.opcodes.iter()).filter(|(name, _)| names.contains(&name.as_str()));
        accesses.map(|(_, count)| count).sum()
    }

    pub fn take(launch: &Launch) -> Result<Census, PrepareError> {
        let none = Pairs {
            after: vec![[0; OPCODES]; OPCODES + 1],
            previous: OPCODES,
        };
        let (ran, Pairs { after, .. }) = launch.observe(none, &mut io::sink(), &mut io::sink())?;

        let name = |opcode: usize| Some(Opcode::ALL.get(opcode)?.mnemonic().to_owned());
        let cells = || {
            let pairs = (0..=OPCODES).flat_map(|a| (0..OPCODES).map(move |b| (a, b)));
            pairs.map(|(a, b)| (a, b, after[a][b]))
        };
        Ok(Census {
            opcodes: ranked(cells().filter_map(|(_, b, count)| Some((name(b)?, count)))),
            pairs: ranked(cells().filter_map(|(a, b, count)| Some(((name(a)?, name(b)?), count)))),
            ending: Ending::from(&ran),
            status: ran.status,
            heap: ran.heap,
        })
    }
}

/// The sum for each key, from the greatest.
pub(super) fn ranked<K: Ord>(counts: impl Iterator<Item = (K, u64)>) -> Vec<(K, u64)> {
    let mut sums = BTreeMap::new();
    for (key, count) in counts.filter(|&(_, count)| count > 0) {
        *sums.entry(key).or_default() += count;
    }
    let mut ranked: Vec<_> = sums.into_iter().collect();
    ranked.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    ranked
}
