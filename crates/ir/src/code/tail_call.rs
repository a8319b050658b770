//! A call that takes the place of the running one.
//!
//! The callee takes over the frame, so the arguments must end up in its first slots, which may hold
//! other arguments until then. They are operands like any other, which leaves an argument that is
//! already in place, such as an interpreter's state, with no move at all.

use vmlab_bytecode::{Instr, Module, Type};

use super::operand::{Operand, Slot};

/// Where a tail call goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Target {
    /// To a function of the module.
    Function(u16),
    /// To the function at `index` in a table, which must have this signature.
    Table {
        table: u16,
        signature: u16,
        index: Operand,
    },
}

/// What [`Exit::TailCall`](super::Exit::TailCall) holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TailCall {
    /// The callee, which gives its result in the same form as the caller.
    pub target: Target,
    /// The arguments.
    pub args: Box<[Operand]>,
    /// The first of [two](Self::SPARE_SLOTS) slots that are neither an operand nor an argument's goal.
    pub spare: u32,
}

impl Target {
    /// The type of a parameter as a typed module declares it.
    pub fn declared_param(self, module: &Module, param: usize) -> Option<Type> {
        let instr = match self {
            Target::Function(function) => Instr::Call(function),
            Target::Table { signature, .. } => Instr::CallIndirect(Instr::pair(0, signature)),
        };
        module.signature_of(instr)?.params[param].ty()
    }
}

impl TailCall {
    /// One keeps the index, and one breaks a cycle of moves.
    pub const SPARE_SLOTS: u32 = 2;

    pub(super) fn visit_reads(&mut self, mut visit: impl FnMut(&mut Slot)) {
        (self.args.iter_mut().filter_map(Operand::slot_mut)).for_each(&mut visit);
        if let Target::Table { index, .. } = &mut self.target {
            index.slot_mut().map(visit);
        }
    }

    /// Has `emit` move each argument to its place, in an order that overwrites nothing that is still
    /// wanted, and gives the target as it is after those moves. `param` gives the type of a
    /// parameter that is passed bare.
    pub fn place_arguments(
        &self,
        param: impl Fn(usize) -> Option<Type>,
        mut emit: impl FnMut(Slot, Operand),
    ) -> Target {
        let count = self.args.len();
        let spare = |nth, like: Operand| Slot {
            ty: like.ty(),
            ..Slot::new(self.spare + nth)
        };
        // The order of the reads changes, so none is known to be the last.
        let afresh = |operand: Operand| match operand {
            Operand::Slot(slot) => Operand::Slot(Slot {
                is_last: false,
                ..slot
            }),
            constant => constant,
        };
        let place_of = |it: Operand| Some(it.slot()?.index as usize).filter(|&it| it < count);

        let mut target = self.target;
        if let Target::Table { index, .. } = &mut target {
            if place_of(*index).is_some() {
                emit(spare(0, *index), afresh(*index));
                *index = Operand::Slot(spare(0, *index));
            } else if let Some(slot) = index.slot_mut() {
                let is_passed = |it: &Operand| it.slot().is_some_and(|it| it.index == slot.index);
                slot.is_last &= !self.args.iter().any(is_passed);
            }
        }

        let mut pending = Vec::from_iter(
            self.args
                .iter()
                .enumerate()
                .map(|(place, &arg)| (place_of(arg) != Some(place)).then(|| afresh(arg))),
        );
        let mut readers = vec![0_u32; count];
        (pending.iter().filter_map(|&it| place_of(it?))).for_each(|place| readers[place] += 1);
        // A place that nobody reads can be filled, which may free the one that it was filled from.
        // What is left after that is cycles, in which each place has one reader.
        for breaks_cycles in [false, true] {
            for first in 0..count {
                if breaks_cycles && let Some(src) = pending[first] {
                    emit(spare(1, src), src);
                    pending[first] = Some(Operand::Slot(spare(1, src)));
                    place_of(src)
                        .into_iter()
                        .for_each(|place| readers[place] -= 1);
                }
                let start = match breaks_cycles {
                    true => place_of(self.args[first]),
                    false => Some(first),
                };
                let mut next = start;
                while let Some(place) = next.filter(|&place| readers[place] == 0)
                    && let Some(src) = pending[place].take()
                {
                    let ty = param(place);
                    emit(
                        Slot {
                            ty,
                            ..Slot::new(place as u32)
                        },
                        src,
                    );
                    next = place_of(src).inspect(|&place| readers[place] -= 1);
                }
            }
        }
        target
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_arrangement_of_four_arguments_arrives_with_no_needless_move() {
        const SLOTS: u32 = 5;
        let slot = |index| Operand::Slot(Slot::new(index));
        for digits in 0..SLOTS.pow(5) {
            let [index, args @ ..] = [0, 1, 2, 3, 4].map(|nth| digits / SLOTS.pow(nth) % SLOTS);
            let call = TailCall {
                target: Target::Table {
                    table: 0,
                    signature: 0,
                    index: slot(index),
                },
                args: args.map(slot).into(),
                spare: SLOTS,
            };
            let mut frame = Vec::from_iter(0..SLOTS + TailCall::SPARE_SLOTS);
            let read = |frame: &[u32], it: Operand| frame[it.slot().unwrap().index as usize];
            let target = call.place_arguments(
                |_| None,
                |dst, src| {
                    assert_ne!(args.get(dst.index as usize), Some(&dst.index));
                    frame[dst.index as usize] = read(&frame, src);
                },
            );
            assert_eq!(frame[..4], args);
            assert!(matches!(target, Target::Table { index: it, .. } if read(&frame, it) == index));
        }
    }
}
