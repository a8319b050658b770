//! A timer that interrupts one thread, and shows a function the registers.

use std::ffi::{c_int, c_void};
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::Duration;
use std::{io, mem, ptr};

use super::unwinder::Registers;

/// The handler has a stack of its own, since generated code may leave little room on its own.
const STACK: usize = 1 << 20;

static ON_TICK: OnceLock<fn(Registers)> = OnceLock::new();

/// It puts back all that it changed when it is dropped.
pub struct Timer {
    id: Option<libc::timer_t>,
    action: libc::sigaction,
    stack: libc::stack_t,
    _own_stack: Vec<u8>,
    /// A signal has one handler for the whole process.
    _only: MutexGuard<'static, ()>,
}

impl Timer {
    /// `on_tick` must be the same for every timer, and `period` under a second.
    pub fn start(period: Duration, on_tick: fn(Registers)) -> io::Result<Timer> {
        static ONLY: Mutex<()> = Mutex::new(());
        let _only = (ONLY.try_lock()).map_err(|_| io::Error::other("a profiler is running"))?;
        ON_TICK.get_or_init(|| on_tick);
        let mut own_stack = vec![0; STACK];
        let check = |status| {
            (status == 0)
                .then_some(())
                .ok_or_else(io::Error::last_os_error)
        };

        // SAFETY: all zeros is valid for each of these C structs, and each pointer is to a live one. The
        // timer keeps the stack until it has withdrawn it. `handle` has the signature that the flags say.
        unsafe {
            let (mut action, mut event): (libc::sigaction, libc::sigevent) = mem::zeroed();
            let (mut old_action, mut old_stack) = mem::zeroed();
            let stack = libc::stack_t {
                ss_sp: own_stack.as_mut_ptr().cast(),
                ss_flags: 0,
                ss_size: STACK,
            };
            check(libc::sigaltstack(&stack, &mut old_stack))?;
            action.sa_sigaction = handle as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | libc::SA_ONSTACK;
            libc::sigaction(libc::SIGPROF, &action, &mut old_action);
            let mut timer = Timer {
                id: None,
                action: old_action,
                stack: old_stack,
                _own_stack: own_stack,
                _only,
            };

            (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_THREAD_ID, libc::SIGPROF);
            event.sigev_notify_thread_id = rustix::thread::gettid().as_raw_pid();
            let mut id = mem::zeroed();
            check(libc::timer_create(
                libc::CLOCK_MONOTONIC,
                &mut event,
                &mut id,
            ))?;
            timer.id = Some(id);
            let mut times: libc::itimerspec = mem::zeroed();
            times.it_interval.tv_nsec = period.subsec_nanos().into();
            times.it_value = times.it_interval;
            check(libc::timer_settime(id, 0, &times, ptr::null_mut()))?;
            Ok(timer)
        }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: these are what `start` made and found. A last signal comes before the first call
        // returns, since it is for this thread.
        unsafe {
            self.id.map(|id| libc::timer_delete(id));
            libc::sigaction(libc::SIGPROF, &self.action, ptr::null_mut());
            libc::sigaltstack(&self.stack, ptr::null_mut());
        }
    }
}

extern "C" fn handle(_: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a context, and each thread has an `errno`.
    unsafe {
        let errno = libc::__errno_location().read();
        let registers = Registers::of(&(*context.cast::<libc::ucontext_t>()).uc_mcontext);
        ON_TICK.get().inspect(|on_tick| on_tick(registers));
        libc::__errno_location().write(errno);
    }
}
