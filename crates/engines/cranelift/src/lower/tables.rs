//! Finds the callee of an indirect call.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use vmlab_bytecode::{TrapKind, Type};
use vmlab_runtime::TableView;

use super::Lowering;
use super::globals::Region;
use super::values::Guest;
use crate::callees::Callee;

impl Lowering<'_> {
    /// The address of the function at `index` in a table, after a trap unless it has `signature`.
    pub fn callee_in(&mut self, table: u16, signature: u16, index: Guest) -> Value {
        let (unit, flags) = (self.unit, self.flags(Region::Sizes));
        let index = self.expect(index, Type::Int);
        let index = self.payload(index, I32);
        let (callees, position) = match unit.tables.copy_of(table) {
            Some(copy) => {
                let len = unit.module.tables()[usize::from(table)].len;
                let is_within = self.compare_to(IntCC::UnsignedLessThan, index, len.into());
                self.require(is_within, TrapKind::TableOutOfBounds);
                (copy, index)
            }
            None => (unit.tables.address(), self.function_in(table, index)),
        };
        let callees = self.int(callees as i64);
        let callee = self.item_at(callees, position, size_of::<Callee>());
        let at = [offset_of!(Callee, signature), offset_of!(Callee, address)].map(|it| it as i32);
        let found = self.builder.ins().load(I32, flags, callee, at[0]);
        let matches = self.compare_to(IntCC::Equal, found, signature.into());
        self.require(matches, TrapKind::BadIndirectCall);
        self.builder.ins().load(I64, flags, callee, at[1])
    }

    /// The entry at `index` in the store's own table, after a trap unless it is a function.
    fn function_in(&mut self, table: u16, index: Value) -> Value {
        let view = self.unit.store.table_address(table).pointer().cast::<u8>();
        let len = self.load_word(view.wrapping_add(offset_of!(TableView, len)));
        let wide = self.convert(index, I64);
        let is_within = (self.builder.ins()).icmp(IntCC::UnsignedLessThan, wide, len);
        self.require(is_within, TrapKind::TableOutOfBounds);

        let entries = self.load_word(view.wrapping_add(offset_of!(TableView, entries)));
        let entry = self.item_at(entries, index, size_of::<u32>());
        let flags = self.flags(Region::Sizes);
        let function = self.builder.ins().load(I32, flags, entry, 0);
        let functions = self.unit.code.functions.len() as i64;
        let is_function = self.compare_to(IntCC::UnsignedLessThan, function, functions);
        self.require(is_function, TrapKind::BadIndirectCall);
        function
    }
}
