//! `try_table`, `throw`, `throw_ref`, and the test after a call. [`crate::exceptions`] has the scheme.
//!
//! An exception goes to a *pad*, which drops the operands above the `try_table`, and then to its
//! *landing*, which tries each clause. Both lie after its `end`, off the usual path. The pads of a
//! function itself lie after all its code, and return.
//!
//! Heights count WebAssembly's operands. A throw moves no vector: those below the `try_table` have
//! been at home since it began.

use std::collections::BTreeMap;

use vmlab_bytecode::{Instr, Label, Scalar, Type};
use wasmparser::{Catch, TryTable, ValType};

use super::Body;
use super::unwinding::{Goal, MOST_POPS};
use crate::exceptions::{EVERY_TAG, Exceptions, bit_of, number_of};

/// By the number of operands that each drops, and a bit for each of them that is a float.
type Pads = BTreeMap<(u32, u32), Label>;

#[derive(Default)]
pub struct Handlers {
    /// Those around the operator that have clauses, the innermost last.
    tries: Vec<Try>,
    pads: Pads,
    /// The local with the tags that the function's callers await.
    awaited_outside: Option<u16>,
}

struct Try {
    /// How many frames are open within it, its own included.
    frames: u32,
    /// The operands below it.
    height: u32,
    catches: Vec<Catch>,
    /// The bits of the tags that it or one around it catches.
    awaited: i64,
    landing: Option<Label>,
    pads: Pads,
}

impl Body<'_> {
    fn exceptions(&self) -> &Exceptions {
        (self.items.exceptions.as_ref()).expect("the module has tags")
    }

    fn payload_of(&self, tag: u32) -> Vec<ValType> {
        Vec::from(self.items.types[self.items.tags[tag as usize] as usize].params())
    }

    fn awaited_here(&self) -> i64 {
        self.handlers.tries.last().map_or(0, |it| it.awaited)
    }

    pub(super) fn visit_try_table(&mut self, table: TryTable) {
        self.visit_block(table.ty);
        if self.is_dead || table.catches.is_empty() || self.items.exceptions.is_none() {
            return;
        }
        let Exceptions {
            awaited: global,
            all_bits,
            ..
        } = *self.exceptions();
        if self.handlers.tries.is_empty() {
            let local = *(self.handlers.awaited_outside)
                .get_or_insert_with(|| self.items.builder.locals(1, Type::Int));
            self.code()
                .emit(Instr::LoadGlobal(global))
                .emit(Instr::StoreLocal(local));
        }
        let bits = (table.catches.iter()).map(|&it| parts(it).0.map_or(EVERY_TAG, bit_of));
        let awaited = bits.fold(self.awaited_here(), |all, bits| all | bits);
        self.handlers.tries.push(Try {
            frames: self.control.frame_count(),
            height: self.frame_base(0),
            catches: table.catches,
            awaited: if awaited == all_bits {
                EVERY_TAG
            } else {
                awaited
            },
            landing: None,
            pads: Pads::new(),
        });
    }

    pub(super) fn visit_throw(&mut self, tag: u32) {
        let payload = self.payload_of(tag);
        let globals = self.exceptions().globals_for(&payload);
        self.pass(&payload);
        for &(ty, global) in globals.iter().rev() {
            if ty == Scalar::F64 {
                self.emit(Instr::ToBits);
            }
            self.emit(Instr::StoreGlobal(global));
        }
        let Exceptions {
            thrown,
            awaited,
            references,
            ..
        } = *self.exceptions();
        if let Some(global) = references {
            let count = globals.iter().filter(|it| it.0 == Scalar::ExnRef).count();
            self.code()
                .push(count as i64)
                .emit(Instr::StoreGlobal(global));
        }
        if self.awaited_here() & bit_of(tag) == 0 {
            self.code()
                .emit(Instr::LoadGlobal(awaited))
                .push(bit_of(tag));
            self.trap_unless_bits_meet();
        }
        self.code()
            .push(number_of(tag))
            .emit(Instr::StoreGlobal(thrown));
        self.propagate(self.height - payload.len() as u32);
    }

    pub(super) fn visit_throw_ref(&mut self) {
        let Some(heap) = self.items.exceptions.as_ref().and_then(|it| it.heap) else {
            // Nothing makes a reference, so it is null.
            self.emit(Instr::Uncaught);
            self.is_dead = true;
            return;
        };
        self.mark_place();
        self.items.call_routine(heap.rethrow, false);
        let (global, here) = (self.exceptions().awaited, self.awaited_here());
        self.code()
            .emit(Instr::LoadGlobal(global))
            .push(here)
            .emit(Instr::Or);
        self.trap_unless_bits_meet();
        self.propagate(self.height - 1);
    }

    fn trap_unless_bits_meet(&mut self) {
        let fine = self.items.builder.label();
        self.code().emit(Instr::And).jump_if_nonzero(fine);
        self.emit(Instr::Uncaught);
        self.bind(fine);
    }

    /// `call` emits a call that may throw, and leaves its results.
    pub(super) fn call_and_test(&mut self, call: impl FnOnce(&mut Self)) {
        let (
            Exceptions {
                thrown, awaited, ..
            },
            here,
        ) = (self.exceptions(), self.awaited_here());
        let (thrown, awaited) = (*thrown, Instr::StoreGlobal(*awaited));
        let outside = self.handlers.awaited_outside.filter(|_| here != 0);
        if let Some(outside) = outside {
            let code = self.code().push(here);
            if here != EVERY_TAG {
                code.emit(Instr::LoadLocal(outside)).emit(Instr::Or);
            }
            code.emit(awaited);
        }
        call(self);
        if let Some(outside) = outside {
            self.code().emit(Instr::LoadLocal(outside)).emit(awaited);
        }

        self.emit(Instr::LoadGlobal(thrown));
        let height = self.validator.operand_stack_height();
        if let Some(pad) = self.pad(height) {
            self.code().jump_if_nonzero(pad);
        } else {
            let stay = self.items.builder.label();
            self.code().jump_if_zero(stay);
            self.propagate(height);
            self.bind(stay);
        }
    }

    /// The pad for the operands that are on the stack, unless they are too many.
    fn pad(&mut self, height: u32) -> Option<Label> {
        let (base, pads) = match self.handlers.tries.last_mut() {
            Some(innermost) => (innermost.height, &mut innermost.pads),
            None => (0, &mut self.handlers.pads),
        };
        let above = Some(height - base).filter(|&it| it <= MOST_POPS)?;
        let (mut dropped, mut floats) = (0, 0);
        for nth in 0..above as usize {
            let ty = self.validator.get_operand_type(nth).flatten();
            floats |= u32::from(ty == Some(ValType::F64)) << dropped;
            dropped += u32::from(ty != Some(ValType::V128));
        }
        Some(*(pads.entry((dropped, floats))).or_insert_with(|| self.items.builder.label()))
    }

    /// Takes the exception to the innermost `try_table`, or else to the caller.
    fn propagate(&mut self, height: u32) {
        let Some(&Try {
            frames,
            height: base,
            ..
        }) = self.handlers.tries.last()
        else {
            return self.abandon_call();
        };
        let depth = self.control.frame_count() - frames;
        let [base, height] = [base, height].map(|it| self.vectors.scalars_among(it));
        if height - base > MOST_POPS {
            return self.unwind(Goal::Landing, depth, height);
        }
        (base..height).for_each(|_| self.emit(Instr::Pop));
        let landing = self.landing(depth).expect("that frame is a `try_table`");
        self.jump(landing);
    }

    /// Returns a result that nobody will read.
    fn abandon_call(&mut self) {
        self.release_roots();
        match self.items.types[self.ty as usize].results() {
            [ValType::F64, ..] => self.code().push(0.0),
            _ => self.code().push(0),
        };
        self.emit(Instr::Return);
        self.is_dead = true;
    }

    /// The landing of a frame, if it is a `try_table`.
    pub(super) fn landing(&mut self, depth: u32) -> Option<Label> {
        let (frames, tries) = (self.control.frame_count() - depth, &mut self.handlers.tries);
        let position = tries.binary_search_by_key(&frames, |it| it.frames).ok()?;
        Some(*(tries[position].landing).get_or_insert_with(|| self.items.builder.label()))
    }

    /// This follows the `end` of any frame. `end` is where the usual path goes on.
    pub(super) fn end_try(&mut self, end: &mut Option<Label>) {
        let frames = self.control.frame_count();
        let Some(ended) = self.handlers.tries.pop_if(|it| it.frames > frames) else {
            return;
        };
        if ended.landing.is_none() && ended.pads.is_empty() {
            return;
        }
        if !self.is_dead {
            let end = *end.get_or_insert_with(|| self.items.builder.label());
            self.jump(end);
        }
        let landing = ended.landing.unwrap_or_else(|| self.items.builder.label());
        for ((dropped, _), pad) in ended.pads.into_iter().rev() {
            self.bind(pad);
            (0..dropped).for_each(|_| self.emit(Instr::Pop));
            self.jump(landing);
        }
        self.bind(landing);
        for catch in ended.catches {
            if !self.is_dead {
                self.clause(catch, ended.height);
            }
        }
        if !self.is_dead {
            self.propagate(ended.height);
        }
    }

    fn clause(&mut self, catch: Catch, height: u32) {
        let (tag, wants_reference, depth) = parts(catch);
        let Exceptions { thrown, heap, .. } = *self.exceptions();
        let otherwise = tag.map(|tag| {
            let otherwise = self.items.builder.label();
            let code = self
                .code()
                .emit(Instr::LoadGlobal(thrown))
                .push(number_of(tag));
            code.emit(Instr::Eq).jump_if_zero(otherwise);
            otherwise
        });
        let payload = tag.map_or(Vec::new(), |tag| self.payload_of(tag));
        for (ty, global) in self.exceptions().globals_for(&payload) {
            self.emit(Instr::LoadGlobal(global));
            if ty == Scalar::F64 {
                self.emit(Instr::FromBits);
            } else if ty == Scalar::ExnRef {
                self.root_top();
            }
        }
        self.vectors.truncate(height);
        self.gather(&payload, height);
        if let Some(heap) = heap.filter(|_| wants_reference) {
            self.mark_place();
            self.items.call_routine(heap.keep, false);
            self.root_top();
        }
        self.code().push(0).emit(Instr::StoreGlobal(thrown));
        self.branch(
            depth,
            height + payload.len() as u32 + u32::from(wants_reference),
        );
        otherwise.into_iter().for_each(|label| self.bind(label));
    }

    /// This follows all the function's other code.
    pub(super) fn end_handlers(&mut self) {
        for pad in std::mem::take(&mut self.handlers.pads).into_values() {
            self.bind(pad);
            self.abandon_call();
        }
    }
}

/// The tag that a clause is limited to, whether it passes a reference on, and where it goes.
fn parts(catch: Catch) -> (Option<u32>, bool, u32) {
    match catch {
        Catch::One { tag, label } => (Some(tag), false, label),
        Catch::OneRef { tag, label } => (Some(tag), true, label),
        Catch::All { label } => (None, false, label),
        Catch::AllRef { label } => (None, true, label),
    }
}
