//! `+hoist`: what an innermost loop computes alike on every turn is computed once, before it.
//!
//! Only what cannot trap is moved, so it does no harm if the loop or its branch never runs. The
//! results lie in slots past the temporaries. A call would overwrite those, and making room below
//! them would meet the stack limit early, so a loop with a call is left alone.

use vmlab_bytecode::Type;
use vmlab_bytecode::effects::{State, States};
use vmlab_bytecode::ops::BinaryOp;

use super::loops::{Loop, MAX_LOOP, may_repeat};
use crate::code::{Block, Exit, Function, Instr, Op, Operand, Slot};

/// Returns whether it moved anything.
pub fn hoist_invariants(function: &mut Function, loops: &[Loop]) -> bool {
    let first_spare = function.slots;
    for &Loop {
        preheader,
        body: ref ids,
    } in loops
    {
        let exit = &function.blocks[preheader].exit;
        if !matches!(exit, Exit::Jump(_) | Exit::Branch { .. }) {
            continue;
        }
        let Some(mut hoister) = Hoister::new(&function.blocks[ids.clone()], first_spare) else {
            continue;
        };
        for block in &mut function.blocks[ids.clone()] {
            if may_repeat(block, ids) {
                hoister.rewrite(block);
            }
        }
        function.slots = function.slots.max(hoister.next_spare());
        function.blocks[preheader].instrs.extend(hoister.hoisted);
    }
    function.slots > first_spare
}

struct Hoister {
    written_slots: Vec<u32>,
    written_globals: Vec<u16>,
    first_spare: u32,
    /// Each writes the next spare slot.
    hoisted: Vec<Instr>,
}

/// An int that varies, plus or minus one that does not.
struct Displaced {
    varying: Operand,
    op: BinaryOp,
    by: Operand,
}

impl Hoister {
    /// Notes what the loop changes, unless it is one to leave alone.
    fn new(body: &[Block], first_spare: u32) -> Option<Self> {
        let len: usize = body.iter().map(|block| block.instrs.len()).sum();
        if len > MAX_LOOP {
            return None;
        }
        let (mut written_slots, mut written_globals) = (Vec::with_capacity(len), Vec::new());
        for &Instr { op, .. } in body.iter().flat_map(|block| &block.instrs) {
            if let Op::StoreGlobal { global, .. } = op {
                written_globals.push(global);
            } else if op.frame().is_some()
                || op.effects().is_some_and(|it| it.writes.has(State::Globals))
                || matches!(op, Op::Clear { .. })
            {
                return None;
            }
            written_slots.extend(op.dst().map(|dst| dst.index));
        }
        Some(Hoister {
            written_slots,
            written_globals,
            first_spare,
            hoisted: Vec::new(),
        })
    }

    fn next_spare(&self) -> u32 {
        self.first_spare + self.hoisted.len() as u32
    }

    fn rewrite(&mut self, block: &mut Block) {
        let Block { instrs, exit, .. } = block;
        let mut kept = 0;
        for position in 0..instrs.len() {
            let mut instr = instrs[position];
            if let Some(dst) = self.invariant_result(instr.op) {
                let spare = self.hoist(instr);
                if redirect_reads(&mut instrs[position + 1..], exit, dst.index, spare) {
                    continue;
                }
                let src = Operand::Slot(spare);
                instr.op = Op::Move { dst, src };
            } else if let Some(previous) = instrs[..kept].last()
                && let Some(op) = self.regroup(previous.op, instr)
            {
                instr.op = op;
                kept -= 1;
            }
            instrs[kept] = instr;
            kept += 1;
        }
        instrs.truncate(kept);
    }

    fn is_invariant(&self, operand: Operand) -> bool {
        operand
            .slot()
            .is_none_or(|slot| !self.written_slots.contains(&slot.index))
    }

    /// Where `op` puts its result, if that can be computed before the loop.
    fn invariant_result(&self, mut op: Op) -> Option<Slot> {
        let mut is_invariant = if let Op::LoadGlobal { global, .. } = op {
            !self.written_globals.contains(&global)
        } else {
            op.effects()?.reads == States::NONE && !matches!(op, Op::Move { .. })
        };
        op.visit_reads(|slot| {
            is_invariant = is_invariant && self.is_invariant(Operand::Slot(*slot));
        });
        op.dst()
            .filter(|dst| is_invariant && dst.ty.is_some() && op.is_pure())
    }

    /// Gives the spare slot that holds the result of `instr`. Equal instructions share one.
    fn hoist(&mut self, mut instr: Instr) -> Slot {
        instr.op.visit_reads(|slot| slot.is_last = false);
        let mut writing_to = |index| {
            let dst = instr.op.dst_mut().expect("an invariant has a result");
            (dst.index, dst.is_last) = (index, false);
            (*dst, instr)
        };
        for (earlier, index) in self.hoisted.iter().zip(self.first_spare..) {
            let (spare, instr) = writing_to(index);
            if instr.op == earlier.op {
                return spare;
            }
        }
        let (spare, instr) = writing_to(self.next_spare());
        self.hoisted.push(instr);
        spare
    }

    fn displaced(&self, op: Op) -> Option<Displaced> {
        let Op::Binary { op, a, b, .. } = op else {
            return None;
        };
        let (varying, by) = match op {
            BinaryOp::Add | BinaryOp::Sub if self.is_invariant(b) => (a, b),
            BinaryOp::Add if self.is_invariant(a) => (b, a),
            _ => return None,
        };
        ([a.ty(), b.ty()] == [Some(Type::Int); 2]).then_some(Displaced { varying, op, by })
    }

    /// Makes one instruction of two such as `row + j - 1`, by hoisting `row - 1`. Ints wrap, so
    /// their sums are the same in any order.
    fn regroup(&mut self, previous: Op, instr: Instr) -> Option<Op> {
        let (second, first) = (self.displaced(instr.op)?, self.displaced(previous)?);
        previous.dst().filter(|&dst| second.varying.consumes(dst))?;
        let op = match first.op == second.op {
            true => BinaryOp::Add,
            false => BinaryOp::Sub,
        };
        let by = match (first.by, second.by) {
            (Operand::Const(a), Operand::Const(b)) => Operand::Const(op.function()(a, b).ok()?),
            (a, b) => {
                let dst = Slot {
                    ty: Some(Type::Int),
                    ..Slot::new(0)
                };
                let op = Op::Binary { op, dst, a, b };
                Operand::Slot(self.hoist(Instr { op, ..instr }))
            }
        };
        Some(Op::Binary {
            op: first.op,
            dst: instr.op.dst()?,
            a: first.varying,
            b: by,
        })
    }
}

/// Has the rest of a block read `spare` for the value that the slot `old` now holds. Returns
/// whether those were all its reads.
fn redirect_reads(rest: &mut [Instr], exit: &mut Exit, old: u32, spare: Slot) -> bool {
    let redirect = |slot: &mut Slot, is_dead: &mut bool| {
        if slot.index == old {
            *is_dead |= std::mem::replace(slot, spare).is_last;
        }
    };
    let mut is_dead = false;
    for Instr { op, .. } in rest {
        op.visit_reads(|slot| redirect(slot, &mut is_dead));
        if is_dead || op.dst().is_some_and(|dst| dst.index == old) {
            return true;
        }
    }
    exit.visit_reads(|slot| redirect(slot, &mut is_dead));
    is_dead
}
