//! A handler after partial evaluation: instructions with holes, and the ways out of them.

use iced_x86::{ConditionCode, Instruction, InstructionInfoFactory, OpKind, Register};

use crate::graph::{self, Graph};
use crate::registers::{RegisterSet, number_of};
use crate::{evaluate, layout};

/// What is known of a handler, and what is wanted of its template. A handler takes its cell in `rdi`.
#[derive(Clone, Copy)]
pub struct Lifting<'l> {
    /// Whether fields become holes. If not, the code reads them through `rdi`, and keeps `rdi` right.
    pub folds: bool,
    /// Whether the byte at this offset from the head keeps its value for as long as the code lives.
    pub is_constant: &'l dyn Fn(usize) -> bool,
    /// Whether a function starts here that the handler may jump to, and that is not to be copied.
    pub is_boundary: &'l dyn Fn(usize) -> bool,
    /// Whether paths that lead only to a boundary are copied too.
    pub keeps_cold: bool,
    /// The registers that the next handler reads, and those that a boundary does.
    pub passed: RegisterSet,
    pub passed_to_boundary: RegisterSet,
}

/// A cell to make code for.
#[derive(Clone, Copy)]
pub struct Cell<'c> {
    /// From its head on.
    pub bytes: &'c [u8],
    pub address: u64,
}

/// A value that only the cell can tell: `(field << shift) + add`, or else `address + add`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Hole {
    /// The field's offset and length. It has no length if this is the cell's address.
    pub(crate) offset: u16,
    pub(crate) bytes: u8,
    pub(crate) shift: u8,
    pub(crate) add: i32,
}

impl Hole {
    pub(crate) const CELL: Hole = Hole::field(0, 0);

    pub(crate) const fn field(offset: u16, bytes: u8) -> Hole {
        Hole {
            offset,
            bytes,
            shift: 0,
            add: 0,
        }
    }

    /// How far from the cell's head it points, if it is an address in the cell or past it.
    pub fn distance(self) -> Option<i32> {
        (self.bytes == 0).then_some(self.add)
    }

    #[inline]
    pub fn value(self, cell: Cell<'_>) -> i64 {
        let field = &cell.bytes[self.offset.into()..];
        let short = "a constant field is within its cell";
        let base = match self.bytes {
            0 => cell.address,
            1 => field[0].into(),
            2 => u16::from_le_bytes(*field.first_chunk().expect(short)).into(),
            4 => u32::from_le_bytes(*field.first_chunk().expect(short)).into(),
            _ => u64::from_le_bytes(*field.first_chunk().expect(short)),
        };
        ((base << self.shift) as i64).wrapping_add(self.add.into())
    }
}

/// A way out of a template, other than a dispatch that is kept since its head is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// To the cell at this address.
    Cell(Hole),
    /// Into the handler itself or a boundary, with the registers as the handler would have them.
    Original(usize),
}

/// An operand that is known, and the register that it has to be loaded into if it is too wide to fold.
#[derive(Clone, Copy)]
pub(crate) struct Fold {
    pub value: Hole,
    pub register: u8,
    /// Its position in [`Template::choices`].
    pub choice: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum Piece {
    /// Sets a register.
    Load(u8, Hole),
    Instr {
        instr: Instruction,
        /// A register of its address, and the whole displacement if that is folded in.
        address: Option<(Fold, Hole)>,
        /// Its second operand.
        source: Option<Fold>,
    },
    /// An instruction whose memory operand is a constant field. It reads a copy, unless it has a twin
    /// and the choice at this position allows that.
    Field {
        instr: Instruction,
        offset: u16,
        choice: Option<usize>,
    },
    Jump(ConditionCode, To),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum To {
    Block(usize),
    Exit(usize),
    /// The end of the main path.
    Onward,
}

pub struct Template {
    /// The main path is the first `hot_blocks` of these.
    pub(crate) blocks: Vec<Vec<Piece>>,
    pub(crate) hot_blocks: usize,
    /// The holes whose values decide the encoding, each with how many of its bits are read.
    pub(crate) choices: Vec<(Hole, u32)>,
    pub exits: Vec<Exit>,
    /// The distance to the cell that the main path falls through to, if it does.
    pub onward: Option<i32>,
    /// The registers that it names or implies, and those that it may read before it sets them.
    pub used: RegisterSet,
    pub inputs: RegisterSet,
    pub written: RegisterSet,
    /// Whether it dispatches through a head that is not known.
    pub dispatches: bool,
    /// Whether it keeps values on the stack, which must then be aligned as for a function.
    pub has_stack_frame: bool,
    /// Whether any hole is a field.
    pub reads_fields: bool,
    /// Whether it needs its cell to be in memory when it runs.
    pub needs_cell: bool,
    /// The registers that no other can stand for, such as the count of a shift.
    pub fixed: RegisterSet,
}

impl Template {
    /// Where little or nothing can be copied, the template is a jump to the handler.
    ///
    /// # Safety
    ///
    /// `handler` must be the address of an x86-64 function of this program.
    pub unsafe fn lift(handler: usize, lifting: &Lifting<'_>) -> Template {
        // SAFETY: the caller's promise.
        let mut graph = unsafe { Graph::decode(handler, lifting) };
        let evaluated = evaluate::run(&graph, lifting).unwrap_or_else(|| {
            (graph.0[0].is_copied, graph.0[0].live) = (false, RegisterSet::ALL);
            evaluate::run(&graph, lifting).expect("a jump can always be made")
        });
        let mut template = layout::arrange(evaluated);
        template.inputs = graph.0[0].live;
        template.survey();
        template
    }

    fn survey(&mut self) {
        let mut factory = InstructionInfoFactory::new();
        for piece in self.blocks.iter().flatten() {
            let (reads, writes) = piece.effects(&mut factory);
            self.used |= (reads | writes) - RegisterSet::FLAGS;
            self.written |= writes - RegisterSet::FLAGS;
            self.reads_fields |= !matches!(
                piece,
                Piece::Jump(..)
                    | Piece::Instr {
                        address: None,
                        source: None,
                        ..
                    }
            );
            self.needs_cell |= matches!(piece, Piece::Load(_, hole) if hole.distance().is_some());
            if let Some(instr) = piece.instruction() {
                self.has_stack_frame |= instr.memory_base() == Register::RSP;
                self.dispatches |= instr.is_jmp_near_indirect();
                self.fixed |= graph::fixed_registers(instr, &mut factory);
            }
        }
    }

    pub fn has_cold_path(&self) -> bool {
        self.blocks.len() > self.hot_blocks
    }

    /// Its instructions, if it is straight code.
    fn straight(&self) -> Option<&[Piece]> {
        let is_jump = |piece: &Piece| matches!(piece, Piece::Jump(..));
        match &self.blocks[..] {
            [only] if !only.iter().any(is_jump) => Some(only),
            _ => None,
        }
    }

    /// Whether one register can stand for both, since `operand` is not read once `result` is written.
    pub fn may_share(&self, result: u8, operand: u8) -> bool {
        let mut factory = InstructionInfoFactory::new();
        self.straight().is_some_and(|pieces| {
            let mut effects = pieces.iter().map(|piece| piece.effects(&mut factory));
            !self.written.has(operand)
                && effects.any(|(_, writes)| writes.has(result))
                && !effects.any(|(reads, _)| reads.has(operand))
        })
    }

    /// Whether it leaves the upper half of this register 0.
    pub fn zero_extends(&self, result: u8) -> bool {
        let mut factory = InstructionInfoFactory::new();
        let mut pieces = self.straight().unwrap_or_default().iter();
        let last = pieces.rfind(|piece| piece.effects(&mut factory).1.has(result));
        last.and_then(Piece::instruction).is_some_and(|instr| {
            instr.op0_register().is_gpr32() && number_of(instr.op0_register()) == Some(result)
        })
    }

    /// Whether this register is only ever the whole address of a memory operand.
    pub fn only_addresses(&self, pointer: u8) -> bool {
        let is_pointer = |register| number_of(register) == Some(pointer);
        self.blocks.iter().flatten().all(|piece| match *piece {
            Piece::Load(register, _) => register != pointer,
            Piece::Jump(..) => true,
            Piece::Instr { instr, .. } | Piece::Field { instr, .. } => {
                let is_whole = graph::has_plain_address(&instr)
                    && instr.memory_displacement64() == 0
                    && instr.mnemonic() != iced_x86::Mnemonic::Lea;
                !(0..instr.op_count()).any(|it| is_pointer(instr.op_register(it)))
                    && !is_pointer(instr.memory_index())
                    && (is_whole || !is_pointer(instr.memory_base()))
            }
        })
    }
}

impl Piece {
    pub(crate) fn plain(instr: Instruction) -> Piece {
        Piece::Instr {
            instr,
            address: None,
            source: None,
        }
    }

    fn instruction(&self) -> Option<&Instruction> {
        match self {
            Piece::Instr { instr, .. } | Piece::Field { instr, .. } => Some(instr),
            Piece::Load(..) | Piece::Jump(..) => None,
        }
    }

    /// What it reads and writes at most.
    fn effects(&self, factory: &mut InstructionInfoFactory) -> (RegisterSet, RegisterSet) {
        let mut of = |instr| graph::effects(&instr, factory).expect("it was found fit to copy");
        match *self {
            Piece::Load(register, _) => (RegisterSet::NONE, RegisterSet::single(register)),
            Piece::Jump(..) => (RegisterSet::NONE, RegisterSet::NONE),
            Piece::Field { mut instr, .. } => {
                debug_assert!(instr.op_kinds().any(|it| it == OpKind::Memory));
                instr.set_memory_base(Register::RIP);
                of(instr)
            }
            Piece::Instr {
                instr,
                address,
                source,
            } => {
                let (reads, mut writes) = of(instr);
                for fold in address.map(|it| it.0).into_iter().chain(source) {
                    writes |= RegisterSet::single(fold.register);
                }
                (reads, writes)
            }
        }
    }
}
