//! Reads and writes of slots. A write is put off until something needs the slot itself.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use vmlab_dynamic::engine::{Raw, Tag, layout};
use vmlab_ir::dynamic::{Operand, Slot};

use super::Builder;
use super::emit::{Address, Truth, has_no_payload};
use super::state::{Boxed, Index, Kind, Local, OPEN};
use crate::dynamic::feedback::{RESULT, Tags};
use crate::dynamic::records::Record;

/// The most writes that are put off, since an exit has code for each. And the most slots that are followed.
const MAX_DIRTY: usize = 14;
const MAX_LOCALS: usize = 48;

/// An operand that has not been read yet.
#[derive(Clone, Copy)]
pub enum Input {
    Slot(Index),
    Const(Raw),
    /// One of the current step's strings.
    String(Tag, usize),
}

impl Builder<'_> {
    pub fn index_of(&self, slot: Slot) -> Index {
        self.calls[self.call].base + Index::from(slot)
    }

    pub fn input(&self, position: usize) -> Input {
        match self.step().inputs[position] {
            Operand::Slot(slot) => Input::Slot(self.index_of(slot)),
            Operand::Const(constant) => Input::Const(constant.into()),
            Operand::String(_) => Input::String(self.step().string_tags[position], position),
        }
    }

    /// The slot so far above the home of the current step's first operand.
    pub fn home(&self, above: usize) -> Index {
        self.index_of(self.step().home) + above as Index
    }

    fn address(&self, index: Index) -> Address {
        match index {
            OPEN => Address(self.vm, layout::VM_OPEN as i32),
            _ => Address(self.fp, index * layout::SLOT as i32),
        }
    }

    pub fn kind(&mut self, input: Input) -> Kind {
        let index = match input {
            Input::Slot(OPEN) => return Kind::Known(Tag::Int),
            Input::Slot(index) => index,
            Input::Const(constant) => return Kind::Known(constant.tag()),
            Input::String(tag, _) => return Kind::Known(tag),
        };
        let known = self.state.local(index).kind;
        let kind = known.unwrap_or_else(|| self.load_kind(self.address(index)));
        *self.state.local_mut(index).kind.insert(kind)
    }

    /// The payload alone, as a float if the tag is known to say so.
    pub fn bits(&mut self, input: Input) -> Value {
        match input {
            Input::Slot(index) => {
                let local = self.state.local(index);
                let kind = local.kind.unwrap_or(Kind::Known(Tag::Int));
                let bits = match (kind, local.bits) {
                    (Kind::Known(tag), _) if has_no_payload(tag) => self.zero,
                    (_, Some(bits)) => self.cast(bits, Self::payload_type(kind)),
                    (_, None) => self.load_payload(self.address(index), kind).bits,
                };
                *self.state.local_mut(index).bits.insert(bits)
            }
            Input::Const(constant) => match constant.as_float() {
                Some(float) => self.code.ins().f64const(float),
                None if has_no_payload(constant.tag()) => self.zero,
                None => self.int(constant.bits() as i64),
            },
            Input::String(_, position) => {
                let record = self.record_of(self.call, self.index);
                self.load(
                    I64,
                    record,
                    offset_of!(Record, strings) + position * size_of::<u64>(),
                )
            }
        }
    }

    pub fn value(&mut self, input: Input) -> Boxed {
        Boxed {
            kind: self.kind(input),
            bits: self.bits(input),
        }
    }

    pub fn truth(&mut self, input: Input) -> Truth {
        match self.kind(input) {
            Kind::Known(tag) => Truth::Known(tag > Tag::False),
            Kind::Varying(tag) => {
                self.holds_for(tag, IntCC::UnsignedGreaterThan, Tag::False as i64)
            }
        }
    }

    /// Takes in a tag that has just been tested for.
    pub fn learn(&mut self, kind: Kind, tag: Tag) -> Kind {
        if let Kind::Varying(varying) = kind {
            self.state.learn(varying, tag);
        }
        Kind::Known(tag)
    }

    pub fn expect_kind(&mut self, kind: Kind, tag: Tag) -> Option<Kind> {
        let has_it = self.has_tag(kind, tag);
        self.guard(has_it)?;
        Some(self.learn(kind, tag))
    }

    /// The payload, behind a guard on the tag.
    pub fn expect(&mut self, input: Input, tag: Tag) -> Option<Value> {
        let kind = self.kind(input);
        self.expect_kind(kind, tag)?;
        Some(self.bits(input))
    }

    /// Builds a path for each of the `handled` tags that an operand has been `seen` with.
    pub fn split(
        &mut self,
        input: Input,
        (seen, handled): (Tags, Tags),
        mut each: impl FnMut(&mut Self, Tag) -> Option<()>,
    ) -> Option<()> {
        let kind = self.kind(input);
        let tags = match kind {
            Kind::Known(tag) => Tags::of(tag),
            Kind::Varying(_) => seen,
        };
        let tags = Vec::from_iter(tags.within(handled).iter());
        let test = |this: &mut Self, tag| this.has_tag(kind, tag);
        self.choose(&tags, test, |this, tag| {
            this.learn(kind, tag);
            each(this, tag)
        })
    }

    /// The current step's result from memory, behind a guard if it has always had one tag.
    pub fn load_result(&mut self, address: Address, mut kind: Kind) -> Option<Boxed> {
        if let Some(tag) = self.step().feedback.tags(RESULT).only() {
            kind = self.expect_kind(kind, tag)?;
        }
        Some(self.load_payload(address, kind))
    }

    pub fn write(&mut self, index: Index, value: Boxed) {
        let stored = self.state.local(index).stored;
        self.state.forget(index);
        let (kind, bits) = (Some(value.kind), Some(value.bits));
        self.state.locals.push(Local {
            index,
            kind,
            bits,
            is_dirty: true,
            stored,
        });
    }

    /// Ends the current step with its one result.
    pub fn give(&mut self, value: Boxed) -> Option<()> {
        self.write(self.index_of(self.step().dst), value);
        self.advance()
    }

    /// Writes a value to its slot, and leaves the state as it is.
    pub fn store_local(&mut self, local: Local) {
        let value = local.value().expect("a dirty slot has a value");
        let old = if local.index == OPEN {
            Some(Tag::Int)
        } else {
            local.stored
        };
        self.store_value(self.address(local.index), value, old);
    }

    pub fn flush_one(&mut self, index: Index) {
        let local = self.state.local(index);
        if local.is_dirty {
            self.store_local(local);
            let stored = local.kind.and_then(Kind::known);
            *self.state.local_mut(index) = Local {
                is_dirty: false,
                stored,
                ..local
            };
        }
    }

    pub fn flush(&mut self) {
        for local in Vec::from_iter(self.state.dirty()) {
            self.flush_one(local.index);
        }
    }

    /// Keeps the state small.
    pub fn trim(&mut self) {
        let dirty = Vec::from_iter(self.state.dirty());
        if dirty.len() > MAX_DIRTY {
            (dirty[..dirty.len() - MAX_DIRTY / 2].iter()).for_each(|it| self.flush_one(it.index));
        }
        while self.state.locals.len() > MAX_LOCALS {
            self.flush_one(self.state.locals[0].index);
            self.state.locals.remove(0);
        }
    }
}
