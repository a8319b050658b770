//! Arrays and lengths, and whether a table has a metamethod.

#![allow(unsafe_code)]

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use vmlab_dynamic::Event;
use vmlab_dynamic::engine::{Raw, Tag, layout};

use super::Builder;
use super::emit::{Address, Truth};
use super::slots::Input;
use super::state::{Boxed, Kind, Part};
use crate::dynamic::feedback::{Case, RESULT, Tags};
use crate::dynamic::steps::Step;

unsafe extern "C" fn border(table: u64, _: usize, _: usize) -> i64 {
    // SAFETY: the region has checked that tag.
    let table = unsafe { Raw::from_parts(Tag::Table, table) };
    table.as_table().map_or(0, |table| table.len())
}

impl Builder<'_> {
    /// Whether a metatable may have this key.
    pub fn has_event(&mut self, metatable: Value, event: Event) -> Truth {
        let shape = self.load(I64, metatable, layout::TABLE_SHAPE);
        let events = self.load(I32, shape, layout::SHAPE_EVENTS);
        Truth::Nonzero(
            self.code
                .ins()
                .band_imm_s(events, i64::from(layout::event_bit(event))),
        )
    }

    /// Guards that the table has no such metamethod, unless `is_moot`.
    fn guard_lacks_unless(&mut self, is_moot: Truth, table: Value, event: Event) -> Option<()> {
        let known = self.state.fact(table, Part::Word(layout::TABLE_METATABLE));
        if matches!(is_moot, Truth::Known(true))
            || known.is_some_and(|it| self.constant(it.bits) == Some(0))
        {
            return Some(());
        }
        // Nothing that is learnt on the way holds where the paths meet.
        let (state, done) = (self.state.clone(), self.new_block());
        self.go_on_if(!is_moot, done, &[]);
        let metatable = self.word(I64, table, layout::TABLE_METATABLE);
        self.go_on_if(Truth::Nonzero(metatable), done, &[]);
        let has_it = self.has_event(metatable, event);
        self.guard(!has_it);
        self.code.ins().jump(done, &[]);
        self.code.goto_bottom(done);
        self.state = state;
        Some(())
    }

    pub fn guard_lacks(&mut self, table: Value, event: Event) -> Option<()> {
        self.guard_lacks_unless(Truth::Known(false), table, event)
    }

    /// Guards that a store over a value of this kind is no business of `__newindex`.
    pub fn guard_may_replace(&mut self, table: Value, old: Kind) -> Option<()> {
        let is_nil = self.has_tag(old, Tag::Nil);
        self.guard_lacks_unless(!is_nil, table, Event::NewIndex)
    }

    /// `index` counts from 0.
    pub fn is_in_array(&mut self, table: Value, index: Value) -> Truth {
        let len = self.word(I32, table, layout::TABLE_ARRAY_LEN);
        self.holds(index, IntCC::UnsignedLessThan, len)
    }

    pub fn item(&mut self, table: Value, index: Value) -> Address {
        let array = self.word(I64, table, layout::TABLE_ARRAY);
        let distance = self
            .code
            .ins()
            .ishl_imm_s(index, i64::from(layout::SLOT.ilog2()));
        Address(self.code.ins().iadd(array, distance), 0)
    }

    /// The current step's table, and its key less one.
    fn table_and_index(&mut self) -> Option<(Value, Value)> {
        let table = self.expect(self.input(0), Tag::Table)?;
        let key = self.expect(self.input(1), Tag::Int)?;
        Some((table, self.plus(key, -1)))
    }

    pub fn get_index(&mut self, step: &Step) -> Option<()> {
        if !step.feedback.tags(1).has(Tag::Int) {
            return self.call_helper(step, false);
        }
        let (table, index) = self.table_and_index()?;
        let give_nil = |this: &mut Self| {
            this.guard_lacks(table, Event::Index)?;
            this.give(this.plain(Tag::Nil))
        };
        let is_within = self.is_in_array(table, index);
        if step.feedback.has(Case::PastArray) {
            self.when(!is_within, |this| {
                let hash = this.load(I64, table, layout::TABLE_HASH);
                this.guard(Truth::Zero(hash))?;
                give_nil(this)
            })?;
        } else {
            self.guard(is_within)?;
        }
        let (item, seen) = (self.item(table, index), step.feedback.tags(RESULT));
        let mut kind = self.load_kind(item);
        let is_nil = self.has_tag(kind, Tag::Nil);
        if seen.has(Tag::Nil) {
            self.when(is_nil, give_nil)?;
        }
        match seen.without(Tag::Nil).only() {
            Some(tag) => kind = self.expect_kind(kind, tag)?,
            None if seen.has(Tag::Nil) => {}
            None => self.guard(!is_nil)?,
        }
        let value = self.load_payload(item, kind);
        self.give(value)
    }

    pub fn set_index(&mut self, step: &Step) -> Option<()> {
        if !step.feedback.tags(1).has(Tag::Int) {
            return self.call_helper(step, false);
        }
        let (table, index) = self.table_and_index()?;
        let is_within = self.is_in_array(table, index);
        self.guard(is_within)?;
        let (item, metatable) = (
            self.item(table, index),
            self.word(I64, table, layout::TABLE_METATABLE),
        );
        // Most arrays have no metatable, and then the old item need not be read.
        if self.constant(metatable).is_none() {
            let (state, done) = (self.state.clone(), self.new_block());
            self.go_on_if(Truth::Nonzero(metatable), done, &[]);
            let old = self.load_kind(item);
            self.guard_may_replace(table, old);
            self.code.ins().jump(done, &[]);
            self.code.goto_bottom(done);
            self.state = state;
        }
        let value = self.value(self.input(2));
        self.store_value(item, value, None);
        self.advance()
    }

    pub fn is_string(&mut self, input: Input) -> Truth {
        const { assert!(Tag::LongString as u8 == Tag::String as u8 + 1) };
        match self.kind(input) {
            Kind::Known(tag) => Truth::Known(Tags::STRINGS.has(tag)),
            Kind::Varying(tag) => {
                let distance = self.code.ins().iadd_imm_s(tag, -(Tag::String as i64));
                self.holds_for(distance, IntCC::UnsignedLessThan, 2)
            }
        }
    }

    pub fn length(&mut self, step: &Step) -> Option<()> {
        let input = self.input(0);
        self.split(
            input,
            (step.feedback.tags(0), Tags::STRINGS.with(Tag::Table)),
            |this, tag| {
                let object = this.bits(input);
                if tag != Tag::Table {
                    let len = this.word(I32, object, layout::STRING_LEN);
                    return this.give(Boxed::new(Tag::Int, len));
                }
                this.guard_lacks(object, Event::Length)?;
                if step.feedback.has(Case::ShortOfArray) {
                    // It remembers the border, which the first tier must not do again.
                    this.state.snapshot = None;
                    let border =
                        this.call_host(border as *const () as usize, [object, object, object]);
                    return this.give(Boxed::new(Tag::Int, border));
                }
                let (len, hash) = (
                    this.word(I32, object, layout::TABLE_ARRAY_LEN),
                    this.load(I64, object, layout::TABLE_HASH),
                );
                this.guard(Truth::Zero(hash))?;
                this.when(!this.is_null(len), |this| {
                    let last = this.plus(len, -1);
                    let last = this.item(object, last);
                    let kind = this.load_kind(last);
                    let is_nil = this.has_tag(kind, Tag::Nil);
                    this.guard(!is_nil)?;
                    this.give(Boxed::new(Tag::Int, len))
                })?;
                this.give(Boxed::new(Tag::Int, len))
            },
        )
    }
}
