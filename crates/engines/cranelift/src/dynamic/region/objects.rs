//! New tables and closures, and the boxes of captured variables.

use std::mem::offset_of;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use vmlab_bytecode::{Dynamic, Instr};
use vmlab_dynamic::Vm;
use vmlab_dynamic::engine::{Tag, layout};

use super::Builder;
use super::emit::{Address, Truth};
use super::slots::Input;
use super::state::{Boxed, Part};
use crate::dynamic::forms::Form;
use crate::dynamic::records::Record;
use crate::dynamic::steps::Step;

/// The most upvalues of a closure that is made in line.
const MAX_UPVALUES: usize = 12;

extern "C" fn allocate(vm: &Vm, bytes: usize, _: usize) -> *mut u8 {
    layout::allocate(vm, bytes)
}

fn box_offset(upvalue: usize) -> usize {
    layout::CLOSURE_BOXES + upvalue * size_of::<usize>()
}

impl Builder<'_> {
    /// Memory for an object, taken from its size class's gap unless that is empty.
    fn allocate(&mut self, bytes: usize) -> Option<Value> {
        let is_due = self.load(I8, self.vm, layout::VM_IS_DUE);
        self.require(Truth::Zero(is_due))?;
        let (next, end, size) = layout::gap(bytes);
        let (start, end) = (self.load(I64, self.vm, next), self.load(I64, self.vm, end));
        let (refill, done, is_empty) = (
            self.new_block(),
            self.new_block(),
            self.holds(start, IntCC::Equal, end),
        );
        self.go_on_if(!is_empty, refill, &[]);
        let bumped = self.current_block();

        self.code.func.layout.set_cold(refill);
        self.code.goto_bottom(refill);
        let bytes = self.int(bytes as i64);
        let block = self.call_host(allocate as *const () as usize, [self.vm, bytes, bytes]);
        self.require(Truth::Nonzero(block));
        let refilled = self.current_block();
        self.code.func.layout.set_cold(refilled);
        self.code.ins().jump(done, &[block.into()]);

        self.code.goto_bottom(bumped);
        let after = self.plus(start, size as i64);
        self.store(after, self.vm, next);
        self.code.ins().jump(done, &[start.into()]);
        self.code.goto_bottom(done);
        Some(self.code.func.dfg.append_block_param(done, I64))
    }

    pub fn new_table(&mut self, step: &Step, sizes: u32) -> Option<()> {
        let (items, fields) = Instr::halves(sizes);
        let slots = usize::from(items) + usize::from(fields);
        if items.min(fields) > 0 || slots > layout::MAX_INLINE_SLOTS {
            return self.call_helper(step, false);
        }
        let table = self.allocate(layout::TABLE + slots * layout::SLOT)?;
        let (shape, inline) = (
            self.load(I64, self.vm, layout::VM_EMPTY_SHAPE),
            self.plus(table, layout::TABLE as i64),
        );
        // One word holds the array's length, the room for fields and the border.
        const { assert!(layout::TABLE_FIELD_ROOM == layout::TABLE_ARRAY_LEN + 4) };
        const { assert!(layout::TABLE == layout::TABLE_ARRAY_LEN + 8) };
        let lengths = self.int(i64::from(items) | i64::from(fields) << 32);
        self.store(shape, table, layout::TABLE_SHAPE);
        self.store(self.zero, table, layout::TABLE_HASH);
        self.store(lengths, table, layout::TABLE_ARRAY_LEN);
        for (offset, word) in [
            (layout::TABLE_FIELDS, inline),
            (layout::TABLE_ARRAY, inline),
            (layout::TABLE_METATABLE, self.zero),
        ] {
            self.store(word, table, offset);
            self.state.remember_word(table, Part::Word(offset), word);
        }
        for (offset, count) in [
            (layout::TABLE_ARRAY_LEN, items),
            (layout::TABLE_FIELD_ROOM, fields),
        ] {
            let count = self.int(count.into());
            self.state.remember_word(table, Part::Word(offset), count);
        }
        for item in 0..i32::from(items) {
            self.store_value(
                Address(inline, item * layout::SLOT as i32),
                self.plain(Tag::Nil),
                None,
            );
        }
        self.set_form(table, Form::EMPTY);
        self.give(Boxed::new(Tag::Table, table))
    }

    pub fn closure(&mut self, step: &Step) -> Option<()> {
        let upvalues = usize::from(step.top - step.home);
        if upvalues > MAX_UPVALUES {
            return self.call_helper(step, false);
        }
        let boxes = (0..upvalues).map(|above| self.expect(Input::Slot(self.home(above)), Tag::Box));
        let boxes: Vec<_> = boxes.collect::<Option<_>>()?;
        let closure = self.allocate(box_offset(upvalues))?;
        let record = self.record_of(self.call, self.index);
        let prototype = self.load(I64, record, offset_of!(Record, object));
        self.store(prototype, closure, layout::CLOSURE_PROTOTYPE);
        for (index, boxed) in boxes.into_iter().enumerate() {
            self.store(boxed, closure, box_offset(index));
            self.state
                .remember_word(closure, Part::Word(box_offset(index)), boxed);
        }
        self.give(Boxed::new(Tag::Closure, closure))
    }

    pub fn new_box(&mut self) -> Option<()> {
        let (boxed, value) = (self.allocate(layout::SLOT)?, self.value(self.input(0)));
        self.store_value(Address(boxed, 0), value, None);
        self.state.remember(boxed, Part::Content, value);
        self.give(Boxed::new(Tag::Box, boxed))
    }

    pub fn unbox(&mut self, boxed: Value) -> Option<()> {
        let value = match self.state.fact(boxed, Part::Content) {
            Some(known) => known,
            None => {
                let kind = self.load_kind(Address(boxed, 0));
                self.load_result(Address(boxed, 0), kind)?
            }
        };
        self.state.remember(boxed, Part::Content, value);
        self.give(value)
    }

    /// The rows that reach a box, other than the unary ones.
    pub fn captured(&mut self, row: Dynamic) -> Option<()> {
        let boxed = match row {
            Dynamic::LoadUpvalue(index)
            | Dynamic::StoreUpvalue(index)
            | Dynamic::Capture(index) => {
                let closure = self.closure_of(self.call);
                self.word(I64, closure, box_offset(index.into()))
            }
            _ => self.expect(self.input(1), Tag::Box)?,
        };
        match row {
            Dynamic::LoadUpvalue(_) => self.unbox(boxed),
            Dynamic::Capture(_) => self.give(Boxed::new(Tag::Box, boxed)),
            _ => {
                let (old, value) = (
                    self.state.fact(boxed, Part::Content),
                    self.value(self.input(0)),
                );
                self.store_value(Address(boxed, 0), value, old.and_then(|it| it.kind.known()));
                self.state.overwrite(boxed, Part::Content, value);
                self.advance()
            }
        }
    }
}
