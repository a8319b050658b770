//! The ways into and out of machine code, and the data that it shares with the driver.
//!
//! The code is a coroutine with a stack of its own. It *suspends* for anything that involves the host or
//! the compiler, so no Rust frame that could unwind is ever on that stack.

use std::mem::{MaybeUninit, offset_of};

use vmlab_bytecode::TrapKind;
use vmlab_machine_code::iced_x86::Register::{R12, R13, R14, R15, RAX, RBP, RBX, RDI, RSP};
use vmlab_machine_code::iced_x86::{Code, ConditionCode, Instruction, MemoryOperand};
use vmlab_machine_code::{Buffer, CodeSpace, RegisterSet};
use vmlab_runtime::PrepareError;
use vmlab_runtime::dispatch::Stop;
use vmlab_steps::machine::{Context, End};

use crate::convention::{
    AX, CX, DX, FLOATS, FRAME, INT_SCRATCH, INTS, MEMORY, MEMORY_END, Reg, SI, STACK, is_float,
};
use crate::encoding::{
    ADDRESS, LOAD, LOAD_FLOAT, LOAD_VECTOR, Operand, RETURN, STORE, STORE_VECTOR, constant, copy,
    encode,
};

// Machine code passes a `Stop` on as the number of its kind of trap.
const _: () = assert!(size_of::<Stop>() == size_of::<TrapKind>());

/// It lies at the start of the code space, followed by a `Callee` for each function.
#[repr(C, align(16))]
pub struct Shared {
    /// A mask for the low 32 bits of a float register.
    pub low_half: [u64; 2],
    /// By number, while the code is suspended.
    pub registers: [[u64; 2]; 32],
    pub host_stack: usize,
    /// The last place where a frame may start, and the deepest that the native stack may be.
    pub slots_end: usize,
    pub stack_end: usize,
    pub memory_end: u64,
    /// These two are for the interpreter's handlers.
    pub end: MaybeUninit<End>,
    pub context: Context,
}

/// Why the code is suspended, which it says in `rdx`. The top of its stack is where it goes on, or
/// else an address just after the place of the trap.
#[derive(Clone, Copy)]
pub enum Reason {
    /// To the host.
    Returned,
    /// `rax` has the `Callee` of a function that has no code yet.
    Uncompiled,
    /// `rax` has a cell to run. It gets whether that jumped.
    Cell,
    /// `rcx` has the kind.
    Trapped,
}

impl Reason {
    pub const ALL: [Reason; 4] = [
        Reason::Returned,
        Reason::Uncompiled,
        Reason::Cell,
        Reason::Trapped,
    ];
}

/// Their addresses.
#[derive(Clone, Copy)]
pub struct Routines {
    pub shared: usize,
    /// A C function that runs the code until it is suspended again.
    pub resume: usize,
    /// One for each [`Reason`].
    pub suspend: [usize; 4],
    pub stack_overflow: usize,
    pub call_stack_overflow: usize,
    /// A C function that takes the address of a faulting instruction and the stack pointer there.
    pub fault: usize,
    /// Calls the handler of the cell in `rdi`, which `handled` must follow as the next head.
    pub handle: usize,
    pub handled: usize,
}

impl Routines {
    pub fn write(space: &mut CodeSpace) -> Result<Routines, PrepareError> {
        let (out, shared) = (&mut Buffer::default(), space.data());
        let field = |out: &mut Buffer, offset: usize| Operand::Near(out.near(shared + offset));
        let saved = |out: &mut Buffer, reg: Reg| {
            field(out, offset_of!(Shared, registers) + 16 * usize::from(reg))
        };
        let here = |out: &mut Buffer| out.end_of(out.section);
        let host_stack = field(out, offset_of!(Shared, host_stack));
        let all = INTS
            | FLOATS
            | INT_SCRATCH
            | [FRAME, MEMORY, STACK].into_iter().collect::<RegisterSet>();
        let kept = [RBX, RBP, R12, R13, R14, R15];

        let resume = here(out);
        kept.iter()
            .for_each(|&it| out.emit(Instruction::with1(Code::Push_r64, it)));
        encode(out, STORE, STACK, host_stack);
        for reg in all {
            let saved = saved(out, reg);
            encode(
                out,
                if is_float(reg) { LOAD_VECTOR } else { LOAD },
                reg,
                saved,
            );
        }
        out.bytes(&[RETURN]);

        let save = here(out);
        for reg in all {
            let saved = saved(out, reg);
            encode(
                out,
                if is_float(reg) { STORE_VECTOR } else { STORE },
                reg,
                saved,
            );
        }
        encode(out, LOAD, STACK, host_stack);
        kept.iter()
            .rev()
            .for_each(|&it| out.emit(Instruction::with1(Code::Pop_r64, it)));
        out.bytes(&[RETURN]);

        let suspend = Reason::ALL.map(|reason| {
            let label = here(out);
            constant(out, DX, reason as u64);
            out.jump(save);
            label
        });
        let trap = |out: &mut Buffer, kind: TrapKind| {
            let label = here(out);
            constant(out, CX, kind as u64);
            out.jump(suspend[Reason::Trapped as usize]);
            label
        };
        let overflows =
            [TrapKind::StackOverflow, TrapKind::CallStackOverflow].map(|kind| trap(out, kind));

        let fault = here(out);
        copy(out, STACK, SI);
        out.emit(Instruction::with1(Code::Inc_rm64, RDI));
        out.emit(Instruction::with1(Code::Push_r64, RDI));
        trap(out, TrapKind::MemoryOutOfBounds);

        let handle = here(out);
        let (end, memory_end) = (
            field(out, offset_of!(Shared, end)),
            field(out, offset_of!(Shared, memory_end)),
        );
        copy(out, SI, FRAME);
        encode(out, ADDRESS, DX, end);
        encode(out, LOAD_FLOAT, MEMORY_END, memory_end);
        // With two copies of the stack pointer, one is 8 bytes up however far aligning it goes.
        out.emit(Instruction::with1(Code::Push_r64, RSP));
        out.emit(Instruction::with1(
            Code::Push_rm64,
            MemoryOperand::with_base(RSP),
        ));
        out.emit(Instruction::with2(Code::And_rm64_imm8, RSP, -16));
        out.emit(Instruction::with1(
            Code::Call_rm64,
            MemoryOperand::with_base(RDI),
        ));
        out.emit(Instruction::with2(
            Code::Mov_r64_rm64,
            RSP,
            MemoryOperand::with_base_displ(RSP, 8),
        ));
        let stop = field(out, offset_of!(Shared, end) + offset_of!(End, stop));
        encode(out, LOAD, CX, stop);
        out.emit(Instruction::with2(Code::Test_rm64_r64, RAX, RAX));
        out.jump_if(ConditionCode::ne, suspend[Reason::Trapped as usize]);
        out.bytes(&[RETURN]);

        let handled = here(out);
        constant(out, AX, 0);
        out.bytes(&[RETURN]);

        let placed = space.append(out)?;
        let address = |label| out.address(label, placed);
        Ok(Routines {
            shared,
            resume: address(resume),
            suspend: suspend.map(address),
            stack_overflow: address(overflows[0]),
            call_stack_overflow: address(overflows[1]),
            fault: address(fault),
            handle: address(handle),
            handled: address(handled),
        })
    }

    /// The address of a function's `Callee`.
    pub fn callee(&self, function: usize) -> usize {
        self.shared + size_of::<Shared>() + function * size_of::<vmlab_steps::machine::Callee>()
    }

    /// What listings call them and the shared data.
    pub fn names(&self) -> impl Iterator<Item = (usize, &'static str)> {
        let [returned, uncompiled, cell, trapped] = self.suspend;
        [
            (self.resume, "resume"),
            (returned, "returned"),
            (uncompiled, "compile"),
            (cell, "run_cell"),
            (trapped, "trap"),
            (self.stack_overflow, "stack_overflow"),
            (self.call_stack_overflow, "call_stack_overflow"),
            (self.fault, "fault"),
            (self.handle, "call_handler"),
            (self.shared + offset_of!(Shared, low_half), "low_half"),
            (self.shared + offset_of!(Shared, slots_end), "slots_end"),
            (self.shared + offset_of!(Shared, stack_end), "stack_end"),
            (self.shared + offset_of!(Shared, memory_end), "memory_end"),
        ]
        .into_iter()
    }
}
