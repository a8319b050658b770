//! One pass backwards over a function's drafts, for what the register allocator wants to know of the
//! future. It goes by the order of the code and not by its flow, so it guides choices and proves nothing.

use vmlab_bytecode::Type;
use vmlab_cells::draft::{Arg, Draft, Drafts, Immediates};
use vmlab_ir::{BlockId, Exit, Function};
use vmlab_steps::form::{Kind, Location, Storage};
use vmlab_steps::templates::forms::{Bank, singles};

use crate::convention::{self, Reg};
use crate::source::{Calls, Passing};

/// The position of what never comes.
pub const NEVER: u32 = u32::MAX;

/// What the next reader of a value would like.
#[derive(Clone, Copy, PartialEq)]
pub enum Wish {
    Nothing,
    Register(Reg),
    /// A float register, for an f32.
    Single,
}

#[derive(Clone, Copy)]
pub struct Note {
    /// The next mention of each operand's slot, and of the result's.
    pub next: [u32; 4],
    pub next_write: u32,
    pub next_call: u32,
    pub wish: Wish,
    /// The block that starts here, if any does.
    pub block: u32,
    /// How many jumps lead here, and the last of them if that makes it the head of a loop.
    pub jumps: u32,
    pub loop_end: Option<u32>,
}

/// What comes first for a slot, from the current position on.
#[derive(Clone, Copy)]
pub struct Future {
    pub mention: u32,
    pub write: u32,
    wish: Wish,
}

#[derive(Default)]
pub struct Survey {
    pub notes: Vec<Note>,
    pub slots: Vec<Future>,
}

/// The slot of an operand or a result that a register can hold.
#[inline]
pub fn bare_slot(arg: &Arg) -> Option<u32> {
    matches!(arg.location.storage, Storage::Slot | Storage::Vector).then_some(arg.value as u32)
}

/// The bank that suits it, unless it is an f32.
#[inline]
pub fn bank_of(arg: &Arg) -> Bank {
    match arg.location {
        location if location.is_vector() => Bank::Vector,
        Location {
            ty: Type::Float, ..
        } => Bank::Float,
        _ => Bank::Int,
    }
}

/// Its operands and its result, which for a call is among its immediates.
#[inline]
pub fn args(draft: &Draft) -> [Arg; 4] {
    let [a, b, c] = draft.operands;
    match draft.immediates {
        Immediates::Call { result, .. } => [a, b, c, Arg::slot(result).word()],
        _ if draft.kind == Kind::Return => [a, b, c, Arg::NONE],
        _ => [a, b, c, draft.result],
    }
}

#[inline]
pub fn targets<'d>(draft: &'d Draft, drafts: &'d Drafts) -> &'d [BlockId] {
    match &draft.immediates {
        Immediates::Target(block) => std::slice::from_ref(block),
        &Immediates::Cases { first, count, .. } => {
            &drafts.targets[first as usize..][..=count as usize]
        }
        _ => &[],
    }
}

impl Survey {
    pub fn take(
        &mut self,
        function: &Function,
        drafts: &mut Drafts,
        slots: usize,
        calls: Calls<'_>,
    ) {
        let (notes, future) = (&mut self.notes, &mut self.slots);
        let blank = Note {
            next: [NEVER; 4],
            next_write: NEVER,
            next_call: NEVER,
            wish: Wish::Nothing,
            block: NEVER,
            jumps: 0,
            loop_end: None,
        };
        notes.clear();
        notes.resize(drafts.cells.len() + 1, blank);
        future.clear();
        future.resize(
            slots,
            Future {
                mention: NEVER,
                write: NEVER,
                wish: Wish::Nothing,
            },
        );
        for (id, block) in function.blocks.iter().enumerate() {
            if !matches!(block.exit, Exit::Unreachable) {
                notes[drafts.starts[id] as usize].block = id as u32;
            }
        }

        if !drafts.vectors.is_empty() {
            mark_last_reads_of_vectors(&mut drafts.cells, slots);
        }

        let mut next_call = NEVER;
        for (position, draft) in drafts.cells.iter().enumerate().rev() {
            let (note, at, slots) = (
                &mut notes[position],
                position as u32,
                args(draft).map(|it| bare_slot(&it)),
            );
            note.next = slots.map(|slot| slot.map_or(NEVER, |it| future[it as usize].mention));
            note.next_call = next_call;
            if let Some(result) = slots[3] {
                let future = &mut future[result as usize];
                (note.next_write, note.wish) = (future.write, future.wish);
                *future = Future {
                    mention: at,
                    write: at,
                    wish: Wish::Nothing,
                };
            }
            let wish = match draft.kind {
                kind if singles(kind).0 => Wish::Single,
                Kind::Return => {
                    Wish::Register(convention::result(draft.result.location.ty == Type::Float))
                }
                // These can work in the register of an operand that they consume.
                Kind::Move | Kind::Binary(_) if draft.operands[0].is_last => note.wish,
                _ => Wish::Nothing,
            };
            for (operand, slot) in slots[..3].iter().enumerate() {
                if let Some(future) = slot.map(|it| &mut future[it as usize]) {
                    future.mention = at;
                    future.wish = if operand == 0 || wish == Wish::Single {
                        wish
                    } else {
                        Wish::Nothing
                    };
                }
            }
            if let Some(Passing {
                frame, registers, ..
            }) = calls.passing(draft)
            {
                next_call = at;
                for (future, reg) in future[frame as usize..].iter_mut().zip(registers) {
                    if let Some(reg) = reg {
                        (future.mention, future.wish) = (at, Wish::Register(reg));
                    }
                }
            }
            for &block in targets(draft, drafts) {
                let start = drafts.starts[block];
                let target = &mut notes[start as usize];
                target.jumps += 1;
                target.loop_end = target.loop_end.or((start <= at).then_some(at));
            }
        }
    }
}

/// Register code marks no read of a vector as the last. One is, if a write follows before any jump or read.
fn mark_last_reads_of_vectors(cells: &mut [Draft], slots: usize) {
    let (mut dead_until, mut next_jump) = (vec![usize::MAX; slots], cells.len());
    for (position, draft) in cells.iter_mut().enumerate().rev() {
        if !draft.found.falls_through() || matches!(draft.immediates, Immediates::Target(_)) {
            next_jump = position;
        }
        if draft.result.location == Location::VECTOR {
            dead_until[draft.result.value as usize] = position;
        }
        for operand in draft
            .operands
            .iter_mut()
            .filter(|it| it.location == Location::VECTOR)
        {
            operand.is_last |=
                std::mem::replace(&mut dead_until[operand.value as usize], usize::MAX) < next_jump;
        }
    }
}
