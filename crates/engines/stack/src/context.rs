//! The state of a run that does not earn a machine register.

use vmlab_bytecode::vector::VectorInstr;
use vmlab_bytecode::{Tagged, TrapKind, Type};
use vmlab_runtime::raw::Cursor;
use vmlab_runtime::vectors::{Runner, runner};
use vmlab_runtime::{Host, Items, Store};

/// A place in an engine's own code, which the machine stores but never reads through.
pub type Position = *const u8;

/// A slot of the stack, whose size depends on the mode.
pub type Slot = Cursor<u8>;

/// Why dispatch ends. All but a trap leave the registers in the [`Context`].
#[derive(Clone, Copy)]
pub enum Stop {
    Halt,
    /// The function that the host called is about to return.
    Return,
    Trap(TrapKind),
}

impl From<TrapKind> for Stop {
    #[inline(always)]
    fn from(kind: TrapKind) -> Self {
        Stop::Trap(kind)
    }
}

/// The result of an instruction.
pub type Done = Result<(), Stop>;

pub struct Callee {
    pub entry: Position,
    pub params: u16,
    pub locals: u16,
}

pub struct JumpTable {
    pub targets: Cursor<Position>,
    pub last: u64,
}

pub struct Vector {
    pub run: Runner,
    pub instr: VectorInstr,
    /// What it adds to the depth. None both pops and pushes.
    pub growth: i8,
}

impl Vector {
    pub fn new(&instr: &VectorInstr) -> Self {
        let (popped, pushed) = instr.stack_types();
        Vector {
            run: runner(instr.op),
            instr,
            growth: i8::from(pushed.is_some()) - i8::from(popped.is_some()),
        }
    }
}

/// A pending call.
pub struct Frame {
    pub resume: Position,
    pub fp: *const u8,
}

/// The machine's registers, while no engine holds them.
#[repr(C)]
pub struct Registers<V> {
    pub sp: Slot,
    pub fp: Slot,
    pub top: V,
    /// Why dispatch ended, and the position that it had reached.
    pub end: Option<(Stop, Position)>,
}

/// What handlers use most comes first, where x86 reaches it with a one-byte offset.
#[repr(C)]
pub struct Context {
    /// The memory never moves, and its length is read again after each service.
    pub memory: *mut u8,
    pub memory_len: u64,
    pub constants: Cursor<Tagged>,
    pub callees: Cursor<Callee>,
    pub globals: Cursor<u64>,
    pub global_types: Cursor<Type>,
    pub arrays: Cursor<Items>,
    pub jump_tables: Cursor<JumpTable>,

    pub next_frame: Cursor<Frame>,
    pub frames_end: *const Frame,
    pub stack_end: *const u8,
    pub frames: Cursor<Frame>,

    pub registers: Registers<Tagged>,

    pub vectors: Cursor<Vector>,
    pub store: *mut Store,
    /// It lives only as long as the run.
    pub host: *mut &'static mut dyn Host,
}
