//! The largest module that is accepted. Past any of these, it is refused as `too_large`.

/// Instructions in a module.
pub const INSTRUCTIONS: usize = 1 << 26;
/// Locals in one function, parameters included.
pub const LOCALS: usize = u16::MAX as usize;
/// Locals in all functions together.
pub const TOTAL_LOCALS: usize = 1 << 24;
/// Functions that `call` can name. Top-level code is not one.
pub const FUNCTIONS: usize = u16::MAX as usize;
/// Functions in all. Those that `call` cannot name have signatures, and are called through tables.
pub const ALL_FUNCTIONS: usize = 1 << 20;
/// Each of signatures, imports, tables and segments of elements.
pub const DECLARATIONS: usize = u16::MAX as usize;
/// Entries in all tables together, at the start or after any growth.
pub const TABLE_ENTRIES: usize = 10_000_000;
/// Pages of memory.
pub const MEMORY_PAGES: u32 = 1 << 16;
/// Bytes in a page of memory.
pub const PAGE_BYTES: u64 = 1 << 16;
/// Globals.
pub const GLOBALS: usize = u16::MAX as usize;
/// Arrays.
pub const ARRAYS: usize = u16::MAX as usize;
/// Entries in the constant pool, and likewise strings.
pub const CONSTANTS: usize = 1 << 24;
/// Items in all arrays together.
pub const ARRAY_ITEMS: usize = 1 << 26;
/// Locals and operands in a call of a dynamic function.
pub const FRAME_SLOTS: usize = 65_000;
/// Upvalues of one function.
pub const UPVALUES: usize = 255;
/// Slots of one call that are still to be closed.
pub const TO_CLOSE: usize = 255;
/// Bytes in a `.vbc` file.
pub const CONTAINER_BYTES: usize = 1 << 29;

/// The stack limit of a module that sets none, in values.
pub const DEFAULT_STACK_LIMIT: u32 = 1 << 20;
/// The largest stack limit.
pub const MAX_STACK_LIMIT: u32 = 1 << 26;
/// The call limit of a module that sets none, in pending calls and gosubs.
pub const DEFAULT_CALL_LIMIT: u32 = 100_000;
/// The largest call limit.
pub const MAX_CALL_LIMIT: u32 = 10_000_000;
/// The stack limit of a dynamic module that sets none.
pub const DYNAMIC_STACK_LIMIT: u32 = 1 << 22;
/// The call limit of a dynamic module that sets none.
pub const DYNAMIC_CALL_LIMIT: u32 = 200_000;
/// The bytes that a dynamic module's heap may hold, unless its loader says otherwise.
pub const DEFAULT_MAX_HEAP: u64 = 1 << 32;
