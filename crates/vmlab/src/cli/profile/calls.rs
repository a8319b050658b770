//! Names the guest's calls in a sample.
//!
//! An interpreter's return stack has every call but the innermost. The call that waits for that one
//! mostly names it. If it does not, the first of the walker's guesses that it could have reached is taken.

use std::collections::HashSet;

use vmlab_bytecode::Decoded;
use vmlab_engines::sampling::{Level, Located};
use vmlab_profile::Sample;

use super::guest::{GAP, function_name};
use crate::{Instance, Instr, VerifiedModule};

/// Before a script's main chunk and after it, and between the host's calls.
const OUTSIDE: &str = "(outside the guest)";
/// Beneath the last function that is known.
pub const UNKNOWN: &str = "(unknown)";

pub(super) struct Calls {
    module: VerifiedModule,
    decoded: Decoded,
    /// The functions that make tail calls, and so may not be running though a call names them.
    leaving: HashSet<usize>,
    /// Where those calls go.
    tail_targets: HashSet<Target>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target {
    Function(usize),
    Signature(Option<u16>),
}

impl Target {
    fn of(call: Instr) -> Option<Target> {
        match call {
            Instr::Call(it) | Instr::TailCall(it) => Some(Target::Function(it.into())),
            Instr::CallIndirect(pair) | Instr::TailCallIndirect(pair) => {
                Some(Target::Signature(Some(Instr::halves(pair).1)))
            }
            _ => None,
        }
    }
}

impl Calls {
    pub fn new(instance: &Instance) -> Calls {
        let module = instance.store().module().clone();
        let decoded = Decoded::new(&module);
        let (mut leaving, mut tail_targets) = (HashSet::new(), HashSet::new());
        for (index, function) in module.functions().iter().enumerate() {
            for (_, instr) in module.instructions(function.code.clone()) {
                if matches!(instr, Instr::TailCall(_) | Instr::TailCallIndirect(_)) {
                    leaving.insert(index);
                    tail_targets.extend(Target::of(instr));
                }
            }
        }
        Calls {
            module,
            decoded,
            leaving,
            tail_targets,
        }
    }

    /// From the outermost, with a function that calls itself given once.
    pub fn names(&self, sample: &Sample, instance: &Instance) -> Vec<String> {
        let (mut guesses, mut running, mut callers, mut entry) = (vec![], None, vec![], None);
        for &level in &sample.levels {
            match level {
                Level::Guess(token) => guesses.push(token),
                Level::Running(token) => running = Some(instance.locate(token)),
                Level::Caller(token) => callers.extend(instance.locate(token)),
                Level::Entry(function) => entry = Some(function),
            }
        }
        let Some(entry) = entry else {
            return vec![OUTSIDE.into()];
        };
        let mut names = Vec::new();
        if !self.module.is_dynamic() {
            names.push(self.name(entry));
        }
        names.extend(sample.is_cut.then(|| GAP.into()));
        names.extend(callers.iter().rev().map(name));
        match running {
            // A call that is part of the machine has no name, and is charged to its caller.
            Some(running) => names.extend(running.as_ref().map(name)),
            None if self.module.is_dynamic() && names.is_empty() => {}
            None => {
                let has_walked = sample.levels.len() > 1;
                let guesses = guesses.into_iter().filter_map(|it| instance.locate(it));
                let callee = has_walked.then(|| self.callee(callers.first(), entry, guesses));
                names.push(callee.flatten().map_or(UNKNOWN.into(), |it| self.name(it)));
            }
        }
        names.dedup();
        if names.is_empty() {
            names.push(OUTSIDE.into());
        }
        names
    }

    fn name(&self, function: usize) -> String {
        function_name(&self.module, self.module.functions()[function].code.start)
    }

    /// The function that is running for `call`, or for the host's call of `entry` if there is none.
    fn callee(
        &self,
        call: Option<&Located>,
        entry: usize,
        guesses: impl Iterator<Item = Located>,
    ) -> Option<usize> {
        let functions = self.module.functions();
        let mut guesses = guesses.filter_map(|it| {
            let offset = self.offset(&it)?;
            functions
                .partition_point(|it| it.code.start <= offset)
                .checked_sub(1)
        });
        let target = match call {
            None => Target::Function(entry),
            Some(call) => {
                let after = self.decoded.index_of(self.offset(call)? + 1) as usize;
                Target::of(self.decoded.instrs()[after - 1])?
            }
        };
        if let Target::Function(function) = target
            && !self.leaving.contains(&function)
        {
            return Some(function);
        }
        guesses.find(|&it| {
            let ways = [
                Target::Function(it),
                Target::Signature(functions[it].signature),
            ];
            ways.iter()
                .any(|way| *way == target || self.tail_targets.contains(way))
        })
    }

    fn offset(&self, place: &Located) -> Option<u32> {
        match place {
            Located::Code(_, offset) if !self.module.is_dynamic() => Some(*offset),
            _ => None,
        }
    }
}

fn name(place: &Located) -> String {
    match place {
        Located::Code(module, offset) => function_name(module, *offset),
        Located::Native(name) => format!("{name} (library)"),
    }
}
