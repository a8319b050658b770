//! `stencil`: copy-and-patch, with values in registers and guesses about their tags.
//!
//! Each cell is a copy of a [variant](crate::variant) of its step, whose operands and result are machine
//! registers. Between the copies, the compiler loads and stores slots, and *guards* the tags that it does
//! not know yet. A tag that has been guarded or computed is not tested again until the next call.
//!
//! ```text
//! x = x * p.scale      cmp  [p.tag], TABLE ; jne failure     a guard
//!                      ...                                   get_field, with a table in and a float out
//!                      mulsd xmm6, xmm8                      mul, with two floats in
//!                      movsd [x], xmm6                       its tag is there already
//! ```
//!
//! When a guard fails or a stencil misses, the cell's handler takes over. Most heads still name handlers,
//! so those run to the next *entry*: the start of a function or a loop, or the cell after a call. What the
//! cell met goes into its [`Feedback`], for the next compilation.

mod cell;
mod facts;
mod fields;
mod flow;
mod frame;
mod guesses;
mod sources;
mod templates;

use vmlab_dynamic::engine::{Position, Raw, Transfer, Vm};
use vmlab_machine_code::{Buffer, CodeSpace, RowCode, Stencils};
use vmlab_runtime::{PrepareError, tail_convention};

pub use self::guesses::Feedback;
use self::templates::Templates;
use crate::assemble::{Layout, reviser};
use crate::dispatch;
use crate::draft::Drafts;

#[derive(Default)]
pub struct Patcher {
    templates: Templates,
    stencils: Stencils,
    buffer: Buffer,
}

impl Patcher {
    /// Gives the code, and for each cell its entry if it has one.
    pub fn compile(
        &mut self,
        function: (&Drafts, &Layout, &mut [Feedback]),
        space: &mut CodeSpace,
    ) -> Result<(RowCode, Vec<Option<usize>>), PrepareError> {
        let Patcher {
            templates,
            stencils,
            buffer,
        } = self;
        let labels = flow::compile(function, (templates, stencils, buffer));
        let placed = space.append(buffer)?;
        let address = |label| buffer.address(label, placed);
        let code = RowCode {
            placed,
            heads: labels.hot.into_iter().map(address).collect(),
            cold: labels.cold.into_iter().map(address).collect(),
        };
        Ok((
            code,
            labels
                .entries
                .into_iter()
                .map(|it| it.map(address))
                .collect(),
        ))
    }
}

tail_convention! {
    /// Where code goes when a guess was wrong, about a cell or at the entry of a loop.
    #[inline(never)]
    unsafe fn missed<const AT_ENTRY: bool>(ip: Position, fp: *mut Raw, vm: &'static Vm) {
        // SAFETY: the code has left the frame as the cell's handler expects it.
        unsafe {
            let tile = reviser(fp).missed(ip, fp, vm, AT_ENTRY);
            dispatch::handler_of(tile)(ip, fp, vm)
        }
    }
}

/// # Safety
///
/// The transfer must lead to [sound](crate) code whose heads are handlers or entries.
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
pub unsafe fn run(vm: &'static Vm, start: Transfer) {
    // The code keeps slots in the registers that a function must preserve. A panic unwinds through here,
    // but never through the code, which only ever jumps to Rust.
    #[unsafe(naked)]
    unsafe extern "sysv64-unwind" fn enter(_: Position, _: *mut Raw, _: &Vm, head: usize) {
        std::arch::naked_asm!(
            ".cfi_startproc",
            ".irp register, rbx, rbp, r12, r13, r14, r15, rax",
            "push \\register",
            ".cfi_adjust_cfa_offset 8",
            ".cfi_rel_offset \\register, 0",
            ".endr",
            "call rcx",
            ".irp register, rax, r15, r14, r13, r12, rbp, rbx",
            "pop \\register",
            ".cfi_adjust_cfa_offset -8",
            ".cfi_restore \\register",
            ".endr",
            "ret",
            ".cfi_endproc",
        );
    }
    // SAFETY: the caller's promise.
    unsafe {
        enter(
            start.position,
            start.fp,
            vm,
            dispatch::handler_at(start.position) as usize,
        )
    }
}

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
pub unsafe fn run(_: &'static Vm, _: Transfer) {
    unreachable!("no code is made for this processor or system")
}
