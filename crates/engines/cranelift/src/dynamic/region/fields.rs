//! Named fields. Once a table's form is checked, each of its fields is a load at a constant offset.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use vmlab_bytecode::Dynamic;
use vmlab_dynamic::Event;
use vmlab_dynamic::engine::{Tag, layout};

use super::Builder;
use super::emit::{Address, Truth};
use super::flow::Edge;
use super::state::{Boxed, Kind, Part};
use crate::dynamic::feedback::{Hop, Met, RESULT, Tags};
use crate::dynamic::forms::Form;
use crate::dynamic::records::Record;
use crate::dynamic::steps::{Action, Step};

impl Builder<'_> {
    pub fn set_form(&mut self, table: Value, form: Form) {
        let number = self.code.ins().iconst(I32, i64::from(form.0));
        self.state.remember_word(table, Part::Form, number);
    }

    /// Builds a path for each place that these forms have the key in.
    fn by_form(
        &mut self,
        table: Value,
        forms: &[Met],
        mut each: impl FnMut(&mut Self, Met) -> Option<()>,
    ) -> Option<()> {
        let number = self
            .state
            .fact(table, Part::Form)
            .map(|it| it.bits)
            .unwrap_or_else(|| {
                let shape = self.load(I64, table, layout::TABLE_SHAPE);
                let number = self.load(I32, shape, layout::SHAPE_MARK);
                self.state.remember_word(table, Part::Form, number);
                number
            });
        let mut forms = forms.to_vec();
        if let Some(known) = self.constant(number) {
            forms.retain(|it| i64::from(it.form.0) == known);
        }
        forms.sort_by_key(|it| it.position);
        let groups =
            Vec::from_iter(forms.chunk_by(|a, b| (a.position, a.grown) == (b.position, b.grown)));
        let test = |this: &mut Self, group: &[Met]| {
            let (last, others) = group.split_last().expect("a group is not empty");
            let mut truth = this.holds_for(number, IntCC::Equal, last.form.0.into());
            for other in others {
                let is_other = this.holds_for(number, IntCC::Equal, other.form.0.into());
                if let (Truth::Nonzero(a), Truth::Nonzero(b)) = (truth, is_other) {
                    truth = Truth::Nonzero(this.code.ins().bor(a, b));
                }
            }
            truth
        };
        self.choose(&groups, test, |this, group| {
            if let [only] = group
                && this.constant(number).is_none()
            {
                this.set_form(table, only.form);
            }
            each(this, group[0])
        })
    }

    fn field(&mut self, table: Value, position: u32) -> Address {
        let fields = self.word(I64, table, layout::TABLE_FIELDS);
        Address(fields, (position as usize * layout::SLOT) as i32)
    }

    fn field_kind(&mut self, table: Value, position: u32) -> Kind {
        match self.state.fact(table, Part::Field(position)) {
            Some(known) => known.kind,
            None => {
                let field = self.field(table, position);
                self.load_kind(field)
            }
        }
    }

    fn field_value(&mut self, table: Value, position: u32, kind: Kind) -> Boxed {
        let value = match self.state.fact(table, Part::Field(position)) {
            Some(Boxed { bits, .. }) => Boxed {
                kind,
                bits: self.cast(bits, Self::payload_type(kind)),
            },
            None => {
                let field = self.field(table, position);
                self.load_payload(field, kind)
            }
        };
        self.state.remember(table, Part::Field(position), value);
        value
    }

    /// Looks in one table. It builds `found` for a value other than nil, which is `expected` to have
    /// some tags, and gives the paths where there is none.
    fn probe(
        &mut self,
        table: Value,
        (hop, expected): (&Hop, Tags),
        mut found: impl FnMut(&mut Self, Boxed) -> Option<()>,
    ) -> Vec<Edge> {
        let mut missing = Vec::new();
        self.by_form(table, &hop.forms, |this, met| {
            if let Some(position) = met.position {
                let kind = this.field_kind(table, position);
                let is_nil = |this: &mut Self| this.has_tag(kind, Tag::Nil);
                let give = |this: &mut Self| {
                    let kind = expected.only().map_or(kind, |tag| this.learn(kind, tag));
                    let value = this.field_value(table, position, kind);
                    found(this, value)
                };
                let is_found = match expected.only() {
                    _ if !hop.has_found => Truth::Known(false),
                    Some(tag) => this.has_tag(kind, tag),
                    None => !is_nil(this),
                };
                if !hop.has_missed {
                    this.guard(is_found)?;
                    return { give }(this);
                }
                this.when(is_found, give)?;
                if !hop.has_found || expected.only().is_some() {
                    let is_nil = is_nil(this);
                    this.guard(is_nil)?;
                }
            }
            missing.push(this.suspend());
            None
        });
        missing
    }

    pub fn get_field(&mut self, step: &Step) -> Option<()> {
        let (hops, seen) = (step.feedback.details().hops, step.feedback.tags(0));
        let (mut table, first) = match hops.iter().position(|hop| !hop.forms.is_empty()) {
            Some(0) => (self.expect(self.input(0), Tag::Table)?, 0),
            Some(_) if !seen.has(Tag::Table) => (self.string_metatable()?, 1),
            _ => return self.call_helper(step, false),
        };
        let expected = step.feedback.tags(RESULT).without(Tag::Nil);
        let finish = |this: &mut Self, value: Boxed| {
            if let Action::Row(Dynamic::Method(_)) = step.action {
                let object = this.value(this.input(0));
                this.write(this.home(1), object);
            }
            this.give(value)
        };
        for (level, hop) in hops.iter().enumerate().skip(first) {
            if level % 2 == 0 {
                let missing = self.probe(table, (hop, expected), finish);
                self.merge(missing, &[])?;
                table = self.word(I64, table, layout::TABLE_METATABLE);
                let is_last = self.is_null(table);
                match (hop.has_ended, hop.has_gone_on) {
                    (true, _) => self.when(is_last, |this| finish(this, this.plain(Tag::Nil)))?,
                    (false, true) => self.guard(!is_last)?,
                    (false, false) => break,
                }
                continue;
            }
            let (mut edges, mut parents) = (Vec::new(), Vec::new());
            let missing = self.probe(table, (hop, Tags::of(Tag::Table)), |this, parent| {
                parents.push(parent.bits);
                edges.push(this.suspend());
                None
            });
            if self.merge(missing, &[]).is_some() {
                match level == first {
                    true => self.fail(),
                    false => finish(self, self.plain(Tag::Nil)),
                };
            }
            table = self.merge(edges, &parents)??;
        }
        self.fail()
    }

    /// The metatable of the current step's operand, behind a guard that this is a string.
    fn string_metatable(&mut self) -> Option<Value> {
        let is_string = self.is_string(self.input(0));
        self.guard(is_string)?;
        let metatable = self.word(I64, self.vm, layout::VM_STRING_METATABLE);
        self.guard(Truth::Nonzero(metatable))?;
        Some(metatable)
    }

    pub fn set_field(&mut self, step: &Step) -> Option<()> {
        let Some(hop) = step.feedback.details().hops.pop() else {
            return self.call_helper(step, false);
        };
        let table = self.expect(self.input(0), Tag::Table)?;
        self.by_form(table, &hop.forms, |this, met| {
            let (position, old) = match (met.position, met.grown) {
                (Some(position), _) => {
                    let old = this.field_kind(table, position);
                    this.guard_may_replace(table, old)?;
                    (position, old.known())
                }
                (None, grown) => (this.grow(table, met.form, grown?)?, None),
            };
            let (field, value) = (this.field(table, position), this.value(this.input(1)));
            this.store_value(field, value, old);
            this.state.overwrite(table, Part::Field(position), value);
            this.advance()
        })
    }

    /// Gives a table one more field, whose position this passes on.
    fn grow(&mut self, table: Value, old: Form, (new, position): (Form, u32)) -> Option<u32> {
        let (room, taken) = (
            self.word(I8, table, layout::TABLE_FIELD_ROOM),
            self.int(position.into()),
        );
        let has_room = self.holds(taken, IntCC::UnsignedLessThan, room);
        self.guard(has_room)?;
        self.guard_lacks(table, Event::NewIndex)?;
        let record = self.record_of(self.call, self.index);
        let shape = self.load(I64, record, offset_of!(Record, object));
        let number = self.load(I32, shape, layout::SHAPE_MARK);
        let is_the_one = self.holds_for(number, IntCC::Equal, new.0.into());
        self.guard(is_the_one)?;
        self.store(shape, table, layout::TABLE_SHAPE);
        let mut facts = std::mem::take(&mut self.state.facts);
        facts.retain(|fact| {
            fact.part != Part::Form
                || self
                    .constant(fact.value.bits)
                    .is_some_and(|it| it != old.0.into())
        });
        self.state.facts = facts;
        self.set_form(table, new);
        Some(position)
    }
}
