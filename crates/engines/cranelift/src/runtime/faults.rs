//! Turns a fault of the processor in compiled code into a call of the `trap` callback.
//!
//! A load past the end of a guarded memory, or a division by zero, needs no check: the processor
//! faults, and the system sends a signal. The handler resumes the thread as if it had called `trap`.
//!
//! Only a fault at an instruction that Cranelift listed as able to trap, in the code that this
//! thread is running, is ours. Any other goes to the handler that was there before.

use std::cell::Cell;

use super::Image;

/// The code that a thread is running.
#[cfg_attr(
    not(target_os = "linux"),
    allow(dead_code, reason = "only Linux has a handler")
)]
pub struct Running<'a>(pub &'a Image);

thread_local! {
    static RUNNING: Cell<*const Running<'static>> = const { Cell::new(std::ptr::null()) };
}

impl Running<'_> {
    /// Handles the faults of this code while `run` lasts.
    pub fn during<R>(&self, run: impl FnOnce() -> R) -> R {
        struct Restore(*const Running<'static>);
        impl Drop for Restore {
            fn drop(&mut self) {
                RUNNING.set(self.0);
            }
        }
        let _outer = Restore(RUNNING.replace(std::ptr::from_ref(self).cast()));
        run()
    }
}

/// Installs the handler, once, and tells whether this system has one.
pub fn catch() -> bool {
    #[cfg(all(
        target_os = "linux",
        any(target_arch = "x86_64", target_arch = "aarch64")
    ))]
    return *linux::IS_INSTALLED;
    #[allow(unreachable_code, reason = "it is for the other systems")]
    false
}

#[cfg(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
mod linux {
    use std::ffi::{c_int, c_void};
    use std::sync::{LazyLock, OnceLock};

    use libc::{mcontext_t, sigaction, siginfo_t};

    use super::{RUNNING, Running};
    use crate::runtime::callbacks::{Callback, trap};

    type Handler = unsafe extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

    const SIGNALS: [c_int; 3] = [libc::SIGSEGV, libc::SIGILL, libc::SIGFPE];
    static FORMER: [OnceLock<sigaction>; SIGNALS.len()] = [const { OnceLock::new() }; _];

    pub static IS_INSTALLED: LazyLock<bool> = LazyLock::new(|| {
        // SAFETY: zeros are a valid `sigaction`, and the handler suits `SA_SIGINFO`.
        SIGNALS.iter().zip(&FORMER).all(|(&signal, former)| unsafe {
            let (mut old, mut new): (sigaction, sigaction) = std::mem::zeroed();
            new.sa_sigaction = handle as Handler as usize;
            // Rust reports an overflow of a thread's stack from the alternate one. That is too
            // small for a profiler's handler as well, so other signals wait.
            new.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigfillset(&mut new.sa_mask);
            sigaction(signal, std::ptr::null(), &mut old) == 0
                && former.set(old).is_ok()
                && sigaction(signal, &new, std::ptr::null_mut()) == 0
        })
    });

    unsafe extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
        // SAFETY: the kernel passes both. `during` keeps what `RUNNING` points at alive.
        let (is_fault, registers, running) = unsafe {
            let context = &mut *context.cast::<libc::ucontext_t>();
            let running = RUNNING.get().as_ref();
            ((*info).si_code > 0, &mut context.uc_mcontext, running)
        };
        if is_fault
            && let Some(&Running(image)) = running
            && let Some(position) = image.text.position_of(program_counter(registers))
            && let Ok(found) = (image.map.traps).binary_search_by_key(&position, |it| it.position())
        {
            let state = std::rc::Rc::as_ptr(&image.state).expose_provenance();
            return call_trap(registers, state, image.map.traps[found].code());
        }
        // SAFETY: these are the handler's own arguments.
        unsafe { pass_on(signal, info, context, is_fault) }
    }

    unsafe fn pass_on(signal: c_int, info: *mut siginfo_t, context: *mut c_void, is_fault: bool) {
        let mut formers = SIGNALS.iter().zip(&FORMER);
        let Some(former) = formers.find_map(|(&it, former)| former.get().filter(|_| it == signal))
        else {
            return;
        };
        // SAFETY: the flags say which type of function the former handler is.
        unsafe {
            match former.sa_sigaction {
                libc::SIG_IGN if !is_fault => {}
                libc::SIG_DFL | libc::SIG_IGN => {
                    // A fault happens again on return, and this time ends the process.
                    sigaction(signal, former, std::ptr::null_mut());
                    if !is_fault {
                        libc::raise(signal);
                    }
                }
                handler if former.sa_flags & libc::SA_SIGINFO != 0 => {
                    std::mem::transmute::<usize, Handler>(handler)(signal, info, context);
                }
                handler => std::mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal),
            }
        }
    }

    #[cfg(target_arch = "x86_64")]
    fn program_counter(registers: &mcontext_t) -> usize {
        registers.gregs[libc::REG_RIP as usize] as usize
    }

    /// Has the thread go on in `trap`, with the stack aligned as after a call.
    #[cfg(target_arch = "x86_64")]
    fn call_trap(registers: &mut mcontext_t, state: usize, code: u64) {
        use libc::{REG_RBP, REG_RDI, REG_RDX, REG_RIP, REG_RSI, REG_RSP};
        let registers = &mut registers.gregs;
        registers[REG_RDI as usize] = state as i64;
        registers[REG_RSI as usize] = code as i64;
        registers[REG_RDX as usize] = registers[REG_RBP as usize];
        let top = (registers[REG_RSP as usize] & !15) - 8;
        // SAFETY: the guest's stack has room below. No return address ends a profiler's walk.
        unsafe { std::ptr::with_exposed_provenance_mut::<usize>(top as usize).write(0) };
        registers[REG_RSP as usize] = top;
        registers[REG_RIP as usize] = trap as Callback as usize as i64;
    }

    #[cfg(target_arch = "aarch64")]
    fn program_counter(registers: &mcontext_t) -> usize {
        registers.pc as usize
    }

    #[cfg(target_arch = "aarch64")]
    fn call_trap(registers: &mut mcontext_t, state: usize, code: u64) {
        let frame = registers.regs[29];
        registers.regs[..3].copy_from_slice(&[state as u64, code, frame]);
        registers.regs[30] = 0;
        registers.pc = trap as Callback as usize as u64;
    }
}
