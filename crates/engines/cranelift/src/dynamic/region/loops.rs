//! Loops. A variable that has always had one type at a loop's head is checked before the loop, and
//! goes round in a register. Nothing else is known there, so any path may join in.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Value};
use vmlab_dynamic::engine::{Tag, layout};
use vmlab_dynamic::{Event, Iteration};

use super::emit::{Truth, has_no_payload};
use super::flow::Edge;
use super::slots::Input;
use super::state::{Boxed, Index, Kind, Local, State};
use super::{Builder, Loops};
use crate::dynamic::feedback::Case;
use crate::dynamic::steps::Step;

pub struct Head {
    block: Block,
    variables: Vec<(Index, Tag)>,
    is_closed: bool,
}

impl Builder<'_> {
    pub fn head(&mut self, step: &Step) -> Option<()> {
        let key = (self.call, self.index);
        if let Some(head) = self.heads.get_mut(&key) {
            head.is_closed = true;
            let (block, variables) = (head.block, head.variables.clone());
            let args = self.conform(&variables)?;
            self.code.ins().jump(block, &args);
            return None;
        }
        if self.open_loops.contains(&(self.plan().id, self.index)) && self.passed_heads.insert(key)
        {
            return self.advance();
        }
        let watched = step.feedback.details().variables.into_iter();
        let variables: Vec<_> = (watched.filter(|_| !step.feedback.has(Case::Irregular)))
            .filter_map(|(slot, tags)| Some((self.index_of(slot), tags.only()?)))
            .filter(|&(_, tag)| !has_no_payload(tag))
            .collect();
        let (args, block) = (self.conform(&variables)?, self.new_block());
        self.code.ins().jump(block, &args);
        let local = |&(index, tag): &(Index, Tag)| {
            let ty = Self::payload_type(Kind::Known(tag));
            let bits = Some(self.code.func.dfg.append_block_param(block, ty));
            Local {
                index,
                kind: Some(Kind::Known(tag)),
                bits,
                is_dirty: false,
                stored: Some(tag),
            }
        };
        let state = State {
            locals: variables.iter().map(local).collect(),
            ..State::default()
        };
        self.heads.insert(
            key,
            Head {
                block,
                variables,
                is_closed: false,
            },
        );
        self.resume(Edge { block, state });
        self.advance()
    }

    /// Makes the state what a head assumes, and gives its arguments.
    fn conform(&mut self, variables: &[(Index, Tag)]) -> Option<Vec<BlockArg>> {
        let expect =
            |&(index, tag): &(Index, Tag)| self.expect(Input::Slot(index), tag).map(BlockArg::from);
        let args = variables.iter().map(expect).collect::<Option<_>>()?;
        self.flush();
        Some(args)
    }

    /// The heads that no path came back to.
    pub fn unclosed_loops(&self) -> Loops {
        let loops = |is_closed| {
            let heads = self
                .heads
                .iter()
                .filter(|(_, head)| head.is_closed == is_closed);
            Loops::from_iter(heads.map(|(&(call, index), _)| (self.calls[call].plan.id, index)))
        };
        &loops(false) - &loops(true)
    }

    fn int_at(&mut self, above: usize) -> Option<Value> {
        self.expect(Input::Slot(self.home(above)), Tag::Int)
    }

    fn write_int(&mut self, above: usize, int: Value) {
        self.write(self.home(above), Boxed::new(Tag::Int, int));
    }

    /// Replaces the limit with the index of the last turn, as `quick::for_prepare` does.
    pub fn for_prepare(&mut self, step: &Step) -> Option<()> {
        let (start, limit, stride) = (self.int_at(0)?, self.int_at(1)?, self.int_at(2)?);
        self.guard(!self.is_null(stride))?;
        let go_one_way = |this: &mut Self, (low, high): (Value, Value)| {
            this.write_int(3, start);
            let has_no_turns = this.holds(low, IntCC::SignedGreaterThan, high);
            this.when(has_no_turns, |this| {
                this.write_int(1, start);
                this.go(step.target?)
            })?;
            if !matches!(this.constant(stride), Some(1 | -1)) {
                let (span, size) = (
                    this.code.ins().isub(high, low),
                    this.code.ins().iabs(stride),
                );
                let turns = this.code.ins().udiv(span, size);
                let distance = this.code.ins().imul(turns, stride);
                let last = this.code.ins().iadd(start, distance);
                this.write_int(1, last);
            }
            this.advance()
        };
        let rises = match self.constant(stride) {
            Some(stride) => Truth::Known(stride > 0),
            None => self.holds_for(stride, IntCC::SignedGreaterThan, 0),
        };
        self.when(rises, |this| go_one_way(this, (start, limit)))?;
        go_one_way(self, (limit, start))
    }

    pub fn for_loop(&mut self, step: &Step) -> Option<()> {
        if !step.feedback.tags(0).has(Tag::Int) {
            return self.call_helper(step, false);
        }
        let index = self.int_at(0)?;
        let [last, stride] = [1, 2].map(|above| {
            let bits = self.bits(Input::Slot(self.home(above)));
            self.cast(bits, I64)
        });
        let is_last = self.holds(index, IntCC::Equal, last);
        self.when(!is_last, |this| {
            let next = this.code.ins().iadd(index, stride);
            this.write_int(0, next);
            this.write_int(3, next);
            this.go(step.target?)
        })?;
        self.advance()
    }

    /// Only `ipairs` has code of its own.
    pub fn iterate(&mut self, step: &Step) -> Option<()> {
        if step.feedback.has(Case::IteratesKeys) || step.feedback.has(Case::OtherNatives) {
            return self.call_helper(step, false);
        }
        let function = self.expect(Input::Slot(self.home(0)), Tag::Native)?;
        let native = self.load(I64, function, layout::NATIVE_DEFINITION);
        let iteration = self.load(I8, native, layout::DEFINITION_ITERATION);
        let is_list = self.holds_for(iteration, IntCC::Equal, Iteration::List as i64);
        self.guard(is_list)?;
        let (table, index) = (
            self.expect(Input::Slot(self.home(1)), Tag::Table)?,
            self.int_at(2)?,
        );
        let finish = |this: &mut Self| {
            this.guard_lacks(table, Event::Index)?;
            this.write(this.home(6), this.plain(Tag::True));
            this.advance()
        };
        let is_within = self.is_in_array(table, index);
        self.when(is_within, |this| {
            let item = this.item(table, index);
            let kind = this.load_kind(item);
            let is_nil = this.has_tag(kind, Tag::Nil);
            this.when(is_nil, finish)?;
            let (value, key) = (this.load_result(item, kind)?, this.plus(index, 1));
            this.write_int(2, key);
            this.write_int(5, key);
            this.write(this.home(6), value);
            this.go(step.target?)
        })?;
        let hash = self.load(I64, table, layout::TABLE_HASH);
        self.guard(Truth::Zero(hash))?;
        finish(self)
    }
}
