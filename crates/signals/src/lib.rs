//! Turns a fault of the processor in an engine's machine code into a call that ends the run.
//!
//! A load past the end of a guarded memory, or a division by zero, needs no check: the processor
//! faults, and the system sends a signal. The handler resumes the thread as if the instruction had
//! been a call.
//!
//! Only a fault that the code running on this thread claims is ours. Any other goes to the handler
//! that was there before.

use std::cell::Cell;

/// Where a fault happened.
#[derive(Clone, Copy)]
pub struct Fault {
    /// The address of the instruction.
    pub instruction: usize,
    /// The address that it could not reach, if that is what went wrong.
    pub accessed: usize,
    /// The register that holds a frame pointer, in code that keeps one.
    pub frame: usize,
    /// The stack pointer.
    pub stack: usize,
}

/// What the thread calls in the place of the instruction. It must not return.
pub struct Diversion {
    /// A function with the C convention.
    pub function: usize,
    /// Its arguments.
    pub args: [usize; 3],
}

/// It runs in a signal handler, so it must not allocate or take a lock.
pub type Claim<'c> = &'c dyn Fn(Fault) -> Option<Diversion>;

thread_local! {
    static RUNNING: Cell<Option<Claim<'static>>> = const { Cell::new(None) };
}

/// Offers each fault on this thread to `claim` while `run` lasts.
///
/// # Safety
///
/// A diversion must be sound at the fault that it is for, and the stack must have room for it.
pub unsafe fn during<R>(claim: Claim<'_>, run: impl FnOnce() -> R) -> R {
    struct Restore(Option<Claim<'static>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            RUNNING.set(self.0);
        }
    }
    // SAFETY: it is taken out again before its borrows end.
    let claim = unsafe { std::mem::transmute::<Claim<'_>, Claim<'static>>(claim) };
    let _outer = Restore(RUNNING.replace(Some(claim)));
    run()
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

    use super::{Diversion, Fault, RUNNING};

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
        // SAFETY: the kernel passes both.
        let (is_fault, accessed, registers) = unsafe {
            let context = &mut *context.cast::<libc::ucontext_t>();
            (
                (*info).si_code > 0,
                (*info).si_addr().addr(),
                &mut context.uc_mcontext,
            )
        };
        if is_fault
            && let Some(diversion) = RUNNING
                .get()
                .and_then(|claim| claim(fault(registers, accessed)))
        {
            return divert(registers, diversion);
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
    fn fault(registers: &mcontext_t, accessed: usize) -> Fault {
        let [instruction, frame, stack] = [libc::REG_RIP, libc::REG_RBP, libc::REG_RSP]
            .map(|it| registers.gregs[it as usize] as usize);
        Fault {
            instruction,
            accessed,
            frame,
            stack,
        }
    }

    /// The stack is aligned as after a call.
    #[cfg(target_arch = "x86_64")]
    fn divert(registers: &mut mcontext_t, Diversion { function, args }: Diversion) {
        use libc::{REG_RDI, REG_RDX, REG_RIP, REG_RSI, REG_RSP};
        let registers = &mut registers.gregs;
        for (register, arg) in [REG_RDI, REG_RSI, REG_RDX].into_iter().zip(args) {
            registers[register as usize] = arg as i64;
        }
        let top = (registers[REG_RSP as usize] & !15) - 8;
        // SAFETY: the guest's stack has room below. No return address ends a profiler's walk.
        unsafe { std::ptr::with_exposed_provenance_mut::<usize>(top as usize).write(0) };
        registers[REG_RSP as usize] = top;
        registers[REG_RIP as usize] = function as i64;
    }

    #[cfg(target_arch = "aarch64")]
    fn fault(registers: &mcontext_t, accessed: usize) -> Fault {
        let [instruction, frame, stack] =
            [registers.pc, registers.regs[29], registers.sp].map(|it| it as usize);
        Fault {
            instruction,
            accessed,
            frame,
            stack,
        }
    }

    #[cfg(target_arch = "aarch64")]
    fn divert(registers: &mut mcontext_t, Diversion { function, args }: Diversion) {
        registers.regs[..3].copy_from_slice(&args.map(|it| it as u64));
        registers.regs[30] = 0;
        registers.pc = function as u64;
    }
}
