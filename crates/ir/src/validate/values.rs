//! Follows what each slot holds along every path.

use std::collections::BTreeSet;
use std::fmt;

use vmlab_bytecode::Type;

use super::{Checked, Subject, TOO_LARGE, each_instr};
use crate::code::{Block, BlockId, Exit, Op, Operand, Slot};

/// The most slots that are carried along edges, counting each time that one is followed.
const MAX_STEPS: usize = 1 << 26;

#[derive(Clone, Copy, PartialEq)]
enum Held {
    Nothing,
    Tagged,
    Bare(Type),
    /// Zeros, which in a typed function are a bare value of any type.
    Cleared,
}

impl Held {
    fn of(ty: Option<Type>) -> Held {
        ty.map_or(Held::Tagged, Held::Bare)
    }

    fn meet(self, other: Held) -> Held {
        match (self, other) {
            (Held::Cleared, held) | (held, Held::Cleared) => held,
            _ if self == other => self,
            _ => Held::Nothing,
        }
    }
}

impl fmt::Display for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Held::Nothing => f.write_str("no value that every path agrees on"),
            Held::Tagged => f.write_str("a tagged value"),
            Held::Bare(ty) => write!(f, "a bare {ty}"),
            Held::Cleared => f.write_str("zeros"),
        }
    }
}

pub fn check(subject: Subject<'_>) -> Result<(), (BlockId, String)> {
    let function = subject.function;
    let mut at_start = vec![None; function.blocks.len()];
    at_start[0] = Some(Frame {
        slots: function.params.iter().map(|&ty| Held::of(ty)).collect(),
    });
    let (mut pending, mut reads) = (BTreeSet::from([0]), Vec::new());
    let mut steps = 0;
    while let Some(id) = pending.pop_first() {
        let block = &function.blocks[id];
        let mut frame = at_start[id].clone().expect("a pending block was reached");
        (frame.block(subject, block, &mut reads)).map_err(|cause| (id, cause))?;
        (block.exit).visit_successors(|_| steps += function.slots as usize);
        if steps > MAX_STEPS {
            return Err((0, TOO_LARGE.into()));
        }
        block.exit.visit_successors(|next| {
            let is_new = at_start[next].is_none();
            let start = at_start[next].get_or_insert_with(|| frame.clone());
            if is_new || start.meet(&frame) {
                pending.insert(next);
            }
        });
    }
    Ok(())
}

#[derive(Clone)]
struct Frame {
    /// Those past its end hold nothing, so a call costs no time in a large frame.
    slots: Vec<Held>,
}

impl Frame {
    /// Keeps only what holds in `other` too, and returns whether that changed anything.
    fn meet(&mut self, other: &Frame) -> bool {
        if self.slots == other.slots {
            return false;
        }
        let mut has_changed = false;
        for (index, held) in self.slots.iter_mut().enumerate() {
            let met = held.meet(other.get(index));
            has_changed |= std::mem::replace(held, met) != met;
        }
        has_changed
    }

    fn get(&self, index: usize) -> Held {
        self.slots.get(index).copied().unwrap_or(Held::Nothing)
    }

    fn set(&mut self, index: u32, held: Held) {
        let index = index as usize;
        if index >= self.slots.len() {
            self.slots.resize(index + 1, Held::Nothing);
        }
        self.slots[index] = held;
    }

    /// `reads` is an empty buffer.
    fn block(&mut self, subject: Subject<'_>, block: &Block, reads: &mut Vec<Slot>) -> Checked {
        each_instr(block, |instr| self.op(subject, instr.op, reads))?;
        if block.exit == Exit::Unreachable {
            return Err("control reaches an `Unreachable` block".into());
        }
        block.exit.clone().visit_reads(|slot| reads.push(*slot));
        self.read(reads)
    }

    fn op(&mut self, subject: Subject<'_>, mut op: Op, reads: &mut Vec<Slot>) -> Checked {
        match op {
            // `+cache` may load a pin that the loop will write before it reads it.
            Op::Move {
                dst,
                src: Operand::Slot(src),
            } if dst.index == src.index && dst.pin.is_some() && src.pin.is_none() => return Ok(()),
            Op::Clear { first, count } => {
                let held = match subject.function.is_typed {
                    true => Held::Cleared,
                    false => Held::Tagged,
                };
                (first..first + count).for_each(|index| self.set(index, held));
            }
            _ => {}
        }
        op.visit_reads(|slot| reads.push(*slot));
        for (param, index) in op.arguments().enumerate() {
            reads.push(Slot {
                ty: parameter_type(subject, op, param),
                ..Slot::new(index)
            });
        }
        self.read(reads)?;
        if let Some(frame) = op.frame() {
            self.slots.truncate(frame.start as usize);
        }
        match op.dst() {
            Some(dst) if dst.is_last => self.set(dst.index, Held::Nothing),
            Some(dst) => self.set(dst.index, Held::of(dst.ty)),
            None => {}
        }
        Ok(())
    }

    /// Empties `reads`. Those of one instruction are all made before any takes effect as the last.
    fn read(&mut self, reads: &mut Vec<Slot>) -> Checked {
        for &Slot { index, ty, .. } in &*reads {
            let (held, wanted) = (self.get(index as usize), Held::of(ty));
            if held.meet(wanted) == Held::Nothing {
                return Err(format!(
                    "slot {index} is read as {wanted}, and holds {held}"
                ));
            }
        }
        while let Some(slot) = reads.pop() {
            if slot.is_last {
                self.set(slot.index, Held::Nothing);
            }
        }
        Ok(())
    }
}

/// The type of an argument that is passed bare.
fn parameter_type(subject: Subject<'_>, op: Op, param: usize) -> Option<Type> {
    let module = subject.module;
    if let Op::Call { function, .. } = op {
        return subject.conventions.param(module, function.into(), param);
    }
    let signature = match op {
        Op::CallIndirect { signature, .. } => Some(&module.signatures()[usize::from(signature)]),
        Op::Service { instr, .. } => module.signature_of(instr),
        _ => None,
    };
    let ty = signature.map_or(Some(Type::Int), |signature| signature.params[param].ty());
    ty.filter(|_| subject.function.is_typed)
}
