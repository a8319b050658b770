//! `+cache`, as far as it concerns locals: pins the hottest of each innermost loop to registers.
//!
//! A pinned slot is written through: each write goes to the register and to the frame. So a read
//! may use either, and nothing is spilled where a loop is left. The accumulators are assigned later,
//! as handlers are chosen.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use vmlab_bytecode::Type;
use vmlab_bytecode::effects::State;

use super::loops::{Loop, MAX_LOOP, may_repeat};
use crate::code::{Block, BlockId, Exit, Function, Instr, Op, Operand, Slot};

/// The registers that the handlers have for this.
pub const INT_PINS: u8 = 2;
/// The same for floats.
pub const FLOAT_PINS: u8 = 4;

pub fn pin_locals(function: &mut Function, loops: &[Loop]) {
    for &Loop {
        preheader,
        body: ref blocks,
    } in loops
    {
        let (before, rest) = function.blocks.split_at_mut(*blocks.start());
        let (preheader, body) = (&mut before[preheader], &mut rest[..blocks.clone().count()]);
        if !exit_keeps_registers(&mut preheader.exit) {
            continue;
        }
        let Some(mut body) = repeated_blocks(body, blocks) else {
            continue;
        };
        let mut usage = Usage::of(&mut body, function.locals);
        usage.sort_by_key(|it| Reverse(it.gain()));
        let mut pinned = Vec::new();
        for (ty, count) in [(Type::Int, INT_PINS), (Type::Float, FLOAT_PINS)] {
            let best = usage
                .iter()
                .filter(|it| it.slot.ty == Some(ty) && it.gain() > 0);
            for (usage, pin) in best.zip(0..count) {
                let slot = Slot {
                    pin: Some(pin),
                    ..usage.slot
                };
                if usage.is_read_on_entry {
                    fill_register(preheader, slot);
                }
                pinned.push(slot);
            }
        }
        let mark = |slot: &mut Slot| {
            slot.pin = pinned
                .iter()
                .find(|it| it.index == slot.index)
                .and_then(|it| it.pin);
        };
        for (_, block) in body {
            block.visit_slots(mark);
        }
    }
}

/// The blocks of a loop after which it may go on, if the registers survive them all.
fn repeated_blocks<'b>(
    body: &'b mut [Block],
    ids: &RangeInclusive<BlockId>,
) -> Option<Vec<(bool, &'b mut Block)>> {
    let mut repeated = Vec::new();
    let mut len = 0;
    for (block, id) in body.iter_mut().zip(ids.clone()) {
        if may_repeat(block, ids) {
            len += block.instrs.len() + 1;
            let is_kept = block.instrs.iter().all(|instr| keeps_registers(instr.op));
            if len > MAX_LOOP || !is_kept || !exit_keeps_registers(&mut block.exit) {
                return None;
            }
            repeated.push((id == *ids.start(), block));
        }
    }
    Some(repeated)
}

/// A handler that calls out or deals in tags has other uses for the registers.
fn keeps_registers(mut op: Op) -> bool {
    let mut is_typed = op.dst().is_none_or(|dst| dst.ty.is_some());
    op.visit_reads(|slot| is_typed &= slot.ty.is_some());
    let calls_out =
        op.frame().is_some() || op.effects().is_none_or(|it| it.writes.has(State::Host));
    is_typed && !calls_out
}

fn exit_keeps_registers(exit: &mut Exit) -> bool {
    let mut is_typed = true;
    exit.visit_reads(|slot| is_typed &= slot.ty.is_some());
    is_typed
        && matches!(
            exit,
            Exit::Jump(_) | Exit::Branch { .. } | Exit::Switch { .. }
        )
}

/// Has the register hold its slot's value by the end of `block`.
fn fill_register(block: &mut Block, slot: Slot) {
    let latest = block
        .instrs
        .iter_mut()
        .rev()
        .take_while(|instr| keeps_registers(instr.op));
    let mut written = latest.filter_map(|instr| instr.op.dst_mut());
    match written.find(|dst| dst.index == slot.index) {
        Some(dst) if dst.ty == slot.ty => dst.pin = slot.pin,
        _ => {
            let op = Op::Move {
                dst: slot,
                src: Operand::Slot(Slot { pin: None, ..slot }),
            };
            block.instrs.push(Instr {
                op,
                offset: block.exit_offset,
            });
        }
    }
}

/// How a loop uses one slot.
struct Usage {
    /// It has no type if the loop uses it for several.
    slot: Slot,
    is_local: bool,
    /// The reads that an accumulator would not serve.
    reads: u32,
    /// The latest block to write it.
    written_in: Option<usize>,
    /// Whether the first block writes it, which precedes all the others on every turn.
    is_written_first: bool,
    /// Whether a read may see a value from before the turn.
    is_read_on_entry: bool,
}

impl Usage {
    fn of(body: &mut [(bool, &mut Block)], locals: u32) -> Vec<Usage> {
        let mut all: Vec<Usage> = Vec::with_capacity(16);
        for (position, (is_head, block)) in body.iter_mut().enumerate() {
            let read = |all: &mut Vec<Usage>, slot: Slot, previous: Option<u32>| {
                let usage = Usage::find(all, slot, locals);
                usage.reads += u32::from(previous != Some(slot.index));
                usage.is_read_on_entry |=
                    !usage.is_written_first && usage.written_in != Some(position);
            };
            let mut previous = None;
            for Instr { op, .. } in &mut block.instrs {
                op.visit_reads(|slot| read(&mut all, *slot, previous));
                if let Some(dst) = op.dst() {
                    let usage = Usage::find(&mut all, dst, locals);
                    usage.written_in = Some(position);
                    usage.is_written_first |= *is_head;
                    previous = Some(dst.index);
                }
            }
            block
                .exit
                .visit_reads(|slot| read(&mut all, *slot, previous));
        }
        all
    }

    fn find(all: &mut Vec<Usage>, slot: Slot, locals: u32) -> &mut Usage {
        let position = all.iter().position(|usage| usage.slot.index == slot.index);
        let position = position.unwrap_or_else(|| {
            all.push(Usage {
                slot: Slot {
                    is_last: false,
                    ..slot
                },
                is_local: slot.index < locals,
                reads: 0,
                written_in: None,
                is_written_first: false,
                is_read_on_entry: false,
            });
            all.len() - 1
        });
        let usage = &mut all[position];
        usage.slot.ty = usage.slot.ty.filter(|&ty| Some(ty) == slot.ty);
        usage
    }

    /// Each read saves two loads. What the loop changes also saves the wait for a store to reach a
    /// load, which matters most for what goes round the loop. What it leaves alone would cost a
    /// dispatch to load first, and the loop may be short. Temporaries are left to the accumulators.
    fn gain(&self) -> u32 {
        match (self.written_in, self.is_read_on_entry) {
            (Some(_), true) => self.reads + 2,
            (Some(_), false) if self.is_local => self.reads,
            (None, _) if self.slot.ty == Some(Type::Int) => self.reads.saturating_sub(2),
            _ => 0,
        }
    }
}
