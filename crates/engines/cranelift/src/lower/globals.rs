//! Globals, arrays and the runtime's state.
//!
//! Globals and items are all addressed from one base, which costs a loop one register however many
//! arrays it uses.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Value};
use vmlab_bytecode::{TrapKind, Type};
use vmlab_ir::Operand;
use vmlab_runtime::Items;

use super::values::Guest;
use super::{Import, Lowering};
use crate::operands::full;
use crate::unit::Carrier;

/// Cranelift tracks each alias region in each block, so past this many, globals and arrays share.
const REGIONS_OF_A_KIND: usize = 24;
pub const REGIONS: usize = 4 + 2 * REGIONS_OF_A_KIND;

/// Memory that a store to any other region leaves as it is.
#[derive(Clone, Copy)]
pub enum Region {
    State,
    Stacks,
    /// What only the runtime changes: the length of the linear memory, and the tables.
    Sizes,
    Memory,
    Global(u16),
    Array(u16),
}

/// The position of a field in the runtime's state.
macro_rules! field {
    ($name:ident) => {
        std::mem::offset_of!(crate::runtime::State, $name) as i32
    };
}
pub(super) use field;

impl Lowering<'_> {
    pub fn region(&mut self, region: Region) -> ir::AliasRegion {
        let (id, description) = match region {
            Region::State => (0, "state"),
            Region::Stacks => (1, "stacks"),
            Region::Sizes => (2, "sizes"),
            Region::Memory => (3, "memory"),
            Region::Global(index) => (4 + usize::from(index) % REGIONS_OF_A_KIND * 2, "global"),
            Region::Array(index) => (5 + usize::from(index) % REGIONS_OF_A_KIND * 2, "array"),
        };
        *self.regions[id].get_or_insert_with(|| {
            (self.builder.func.dfg.alias_regions).insert(ir::AliasRegionData {
                user_id: id as u32,
                description: description.into(),
            })
        })
    }

    pub fn flags(&mut self, region: Region) -> MemFlagsData {
        MemFlagsData::trusted().with_alias_region(Some(self.region(region)))
    }

    pub fn load_state(&mut self, field: i32) -> Value {
        let (flags, state) = (self.flags(Region::State), self.int(self.unit.state as i64));
        self.builder.ins().load(I64, flags, state, field)
    }

    pub fn store_state(&mut self, field: i32, value: Value) {
        let (flags, state) = (self.flags(Region::State), self.int(self.unit.state as i64));
        self.builder.ins().store(flags, value, state, field);
    }

    /// A symbol, since Cranelift moves that out of loops but makes a constant anew in each block.
    pub fn symbol(&mut self, import: Import) -> Value {
        let declared = match import {
            Import::Words => &mut self.words,
            Import::Memory => &mut self.memory,
            Import::Function(_) => unreachable!("a function is only called"),
        };
        let symbol = *declared.get_or_insert_with(|| {
            let name = import.declare(self.builder.func);
            (self.builder).create_global_value(ir::GlobalValueData::Symbol {
                name,
                offset: 0.into(),
                colocated: false,
                tls: false,
            })
        });
        self.builder.ins().symbol_value(I64, symbol)
    }

    /// The start of the store's block of words, and how far into it `address` is.
    fn locate_word(&mut self, address: *const u8) -> (Value, i32) {
        let start = Import::Words.address(self.unit.store);
        let distance = i32::try_from(address.addr() - start).expect("the limits allow 515 MiB");
        // Beside a guarded memory it is seldom used, and not worth a register.
        match self.unit.store.is_memory_guarded() {
            true => (self.int(start as i64), distance),
            false => (self.symbol(Import::Words), distance),
        }
    }

    /// Reads one of the store's words that only the runtime changes.
    pub fn load_word(&mut self, address: *const u8) -> Value {
        let (flags, (start, at)) = (self.flags(Region::Sizes), self.locate_word(address));
        self.builder.ins().load(I64, flags, start, at)
    }

    /// A narrow global's other bits stay 0, and its low ones come first.
    fn global(&mut self, global: u16) -> (Type, ir::Type, (Value, i32)) {
        let ty = self.unit.module.globals()[usize::from(global)].first.ty();
        let held = Carrier::new(Some(ty), self.unit.widths.global(global)).payload;
        let address = self.unit.store.global_address(global).pointer();
        (ty, held, self.locate_word(address.cast()))
    }

    pub fn load_global(&mut self, global: u16) -> Guest {
        // Its value is still read at run time, but need not be at every turn of a loop.
        let flags = match self.unit.is_stored[usize::from(global)] {
            true => self.flags(Region::Global(global)),
            false => MemFlagsData::trusted().with_readonly().with_can_move(),
        };
        let (ty, held, (start, at)) = self.global(global);
        Guest::Typed(ty, self.builder.ins().load(held, flags, start, at))
    }

    pub fn store_global(&mut self, global: u16, src: Operand) {
        let (value, (ty, held, (start, at))) = (self.read(src), self.global(global));
        let value = self.expect(value, ty);
        let (flags, payload) = (
            self.flags(Region::Global(global)),
            self.payload(value, held),
        );
        self.builder.ins().store(flags, payload, start, at);
    }

    pub fn load_item(&mut self, array: u16, index: Operand) -> Guest {
        let items = self.unit.store.arrays()[usize::from(array)];
        let (address, distance) = self.item(items, index);
        let flags = self.flags(Region::Array(array));
        let ins = self.builder.ins();
        let payload = match Items::item_size(items.ty) {
            1 => ins.uload8(I64, flags, address, distance),
            _ => ins.load(full(Some(items.ty)), flags, address, distance),
        };
        Guest::Typed(items.ty, payload)
    }

    pub fn store_item(&mut self, array: u16, index: Operand, src: Operand) {
        let (items, value) = (self.unit.store.arrays()[usize::from(array)], self.read(src));
        let value = self.expect(value, items.ty);
        let payload = self.payload(value, full(Some(items.ty)));
        let (address, distance) = self.item(items, index);
        let flags = self.flags(Region::Array(array));
        match Items::item_size(items.ty) {
            1 => (self.builder.ins()).istore8(flags, payload, address, distance),
            _ => self.builder.ins().store(flags, payload, address, distance),
        };
    }

    /// Checks an index, and gives an address and the item's distance from it.
    fn item(&mut self, items: Items, index: Operand) -> (Value, i32) {
        let index = self.read(index);
        let index = self.expect(index, Type::Int);
        if let Some(index) = index
            .known()
            .filter(|it| (0..items.len.into()).contains(it))
        {
            return self.locate_word(items.address_of(index as usize).pointer());
        }
        // A negative index is a huge unsigned one.
        let index = self.payload(index, I64);
        let is_within = self.compare_to(IntCC::UnsignedLessThan, index, items.len.into());
        self.require(is_within, TrapKind::IndexOutOfBounds);
        let (start, first) = self.locate_word(items.first.pointer());
        (
            self.item_at(start, index, Items::item_size(items.ty)),
            first,
        )
    }

    /// The address of the item at `index`, whose `size` is a power of two.
    pub fn item_at(&mut self, first: Value, index: Value, size: usize) -> Value {
        let index = self.convert(index, I64);
        let distance = (self.builder.ins()).ishl_imm_s(index, i64::from(size.ilog2()));
        self.builder.ins().iadd(first, distance)
    }
}
