//! A row of calls to one Rust function, for a build whose handlers make no tail calls and so cannot be
//! copied. The function runs a cell, and answers with the code of the next.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use iced_x86::{Code, ConditionCode, Instruction, Register};

use crate::buffer::Buffer;

/// The code for one cell. `r12` holds the function, and `r13` its first argument.
pub(crate) fn call(buffer: &mut Buffer, word: u64) {
    const LEA_RCX: [u8; 3] = [0x48, 0x8D, 0x0D];
    let next = buffer.label();
    buffer.emit(Instruction::with2(
        Code::Mov_r64_rm64,
        Register::RDI,
        Register::R13,
    ));
    buffer.emit(Instruction::with2(Code::Mov_r64_imm64, Register::RSI, word));
    buffer.emit(Instruction::with1(Code::Call_rm64, Register::R12));
    buffer.relative(&LEA_RCX, next);
    buffer.emit(Instruction::with2(
        Code::Cmp_r64_rm64,
        Register::RAX,
        Register::RCX,
    ));
    buffer.jump_if(ConditionCode::e, next);
    buffer.emit(Instruction::with1(Code::Jmp_rm64, Register::RAX));
    buffer.bind(next);
}

#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
struct Run<'r> {
    step: &'r mut dyn FnMut(u64) -> Option<usize>,
    /// It cannot unwind through machine code that has no tables for that.
    panic: Option<Box<dyn Any + Send>>,
}

#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
impl Run<'_> {
    fn step(&mut self, word: u64) -> Option<usize> {
        let next = catch_unwind(AssertUnwindSafe(|| (self.step)(word)));
        next.map_err(|panic| self.panic = Some(panic)).ok()?
    }
}

/// Runs code from [`Row::of_calls`](crate::Row::of_calls). `step` gets each cell's word, and gives the
/// head of the cell that comes next, or nothing to stop.
///
/// # Safety
///
/// `head`, and each that `step` gives, must be one of such code.
pub unsafe fn run_calls(head: usize, step: &mut dyn FnMut(u64) -> Option<usize>) {
    #[allow(unused_mut)]
    let mut run = Run { step, panic: None };
    #[cfg(target_arch = "x86_64")]
    {
        #[unsafe(naked)]
        extern "sysv64" fn stop() {
            std::arch::naked_asm!("ret");
        }
        extern "sysv64" fn step(run: &mut Run<'_>, word: u64) -> usize {
            run.step(word).unwrap_or(stop as *const () as usize)
        }
        // SAFETY: the caller's promise. The code calls `step` with the stack aligned, until it returns
        // through `stop`.
        unsafe {
            std::arch::asm!(
                "push rax", "call rax", "pop rax",
                in("rax") head, in("r12") step, in("r13") &raw mut run,
                clobber_abi("sysv64"),
            );
        }
    }
    let _ = head;
    if let Some(panic) = run.panic {
        resume_unwind(panic);
    }
}
