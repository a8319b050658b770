//! Functions as values.
//!
//! The machine has no type for a function, so one is held as an int: its index times [`SCATTER`].
//! A call through a value multiplies by the inverse, and looks the index up in a table that has
//! only the functions whose names were used as values. So every other int traps, as do the other
//! types, and the signatures catch a wrong number of arguments.

use vmlab_bytecode::{Instr, ModuleBuilder, Scalar, Signature, Value};

/// 2^64 over the golden ratio. Its first 65,535 multiples are all over 10^14 from 0 and from each
/// other, so that no count, index or slip of arithmetic passes for a function.
const SCATTER: i64 = 0x9E37_79B9_7F4A_7C15_u64.cast_signed();
pub const GATHER: i64 = 0xF1DE_83E1_9937_733D_u64.cast_signed();
const _: () = assert!(SCATTER.wrapping_mul(GATHER) == 1);

/// The only table that a `.vl` module has.
const TABLE: u16 = 0;

pub fn of(index: usize) -> Value {
    Value::Int((index as i64).wrapping_mul(SCATTER))
}

pub fn signature(builder: &mut ModuleBuilder, parameters: usize) -> u16 {
    builder.signature(Signature::new(vec![Scalar::Any; parameters], [Scalar::Any]))
}

/// Declares the table, given for each function, and first the top level, whether it is a value.
pub fn declare_table(builder: &mut ModuleBuilder, is_value: impl Iterator<Item = bool>) {
    let entries = is_value
        .zip(0..)
        .map(|(is_value, index)| index * u32::from(is_value));
    let entries: Vec<u32> = entries.collect();
    let length = entries.len() as u32;
    builder.table("functions", length, length, entries);
}

pub fn write_indirect(builder: &mut ModuleBuilder, arguments: usize) -> &mut ModuleBuilder {
    let signature = signature(builder, arguments);
    builder.emit(Instr::CallIndirect(Instr::pair(TABLE, signature)))
}
