//! Table constructors.

use vmlab_bytecode::Instr;

use super::Generator;
use crate::tree::{Constant, Expr, ExprId, Field};

/// Lua stores list items this many at a time, and keyed fields at once. So `{1, [1] = 2}` keeps
/// the 1, though not if the keyed field comes in a later batch.
const BATCH: u16 = 50;

impl Generator<'_> {
    pub(super) fn table(&mut self, fields: &[Field], line: u32) {
        let (fields, open) = match *fields {
            [ref others @ .., Field::Item(last)] if self.expr_of(last).is_open() => {
                (others, Some(last))
            }
            _ => (fields, None),
        };
        let is_item = |field: &&Field| matches!(field, Field::Item(_));
        let items = fields.iter().filter(is_item).count();
        let room = |count: usize| u16::try_from(count).unwrap_or(u16::MAX);
        let sizes = Instr::pair(room(items), room(fields.len() - items));
        let table = self.code.height;
        self.code.line(line);
        self.code.emit(Instr::NewTable(sizes), 0, 1);

        // Items wait on the stack only if a later key could be one of theirs.
        let mut after_first_item = fields.iter().skip_while(|field| !is_item(field));
        let is_batched = after_first_item.any(|field| self.may_replace_item(field));
        let mut stored = 0;
        for field in fields {
            match *field {
                Field::Item(value) if is_batched => {
                    self.value(value);
                    if self.code.height - table > BATCH {
                        self.store_batch(table, &mut stored);
                    }
                }
                Field::Item(value) => self.store_item(table, &mut stored, |it| it.value(value)),
                Field::Keyed { key, value, line } => self.store_keyed(table, key, value, line),
            }
        }
        self.store_batch(table, &mut stored);
        if let Some(open) = open {
            self.code.load(table);
            self.value(open);
            self.code.emit(Instr::AppendOpen(stored + 1), 2, 0);
        }
    }

    fn may_replace_item(&self, field: &Field) -> bool {
        matches!(field, Field::Keyed { key, .. }
            if !matches!(self.expr_of(*key), Expr::Constant(Constant::String(_))))
    }

    fn store_batch(&mut self, table: u16, stored: &mut u32) {
        for slot in table + 1..self.code.height {
            self.store_item(table, stored, |it| it.code.load(slot));
        }
        self.code.drop_to(table + 1);
    }

    fn store_item(&mut self, table: u16, stored: &mut u32, push_item: impl FnOnce(&mut Self)) {
        *stored += 1;
        self.code.load(table);
        self.code.push(Constant::Int((*stored).into()));
        push_item(self);
        self.code.emit(Instr::SetIndex, 3, 0);
    }

    fn store_keyed(&mut self, table: u16, key: ExprId, value: ExprId, line: u32) {
        self.code.load(table);
        if let Expr::Constant(Constant::String(name)) = self.expr_of(key) {
            self.value(value);
            self.set_field(name, line);
        } else {
            self.value(key);
            self.second_operand(key, value, false);
            self.set_index(line);
        }
    }
}
