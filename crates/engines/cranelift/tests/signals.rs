//! The handler of faults beside another. One test, since handlers belong to the whole process.

#![cfg(target_os = "linux")]

use std::ffi::{c_int, c_void};
use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};

use vmlab_bytecode::{Instr, ModuleBuilder, Signature, TrapKind};
use vmlab_cranelift::Jit;
use vmlab_runtime::{Engine, Host};

static FAULTS: AtomicUsize = AtomicUsize::new(0);

/// Makes a page readable when it is first touched, as a collector might.
extern "C" fn unprotect(_: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    FAULTS.fetch_add(1, Ordering::Relaxed);
    // SAFETY: only the start of `Toucher`'s own page faults.
    unsafe { libc::mprotect((*info).si_addr(), 1, libc::PROT_READ) };
}

/// A host whose import faults.
struct Toucher(Vec<u8>);

impl Host for Toucher {
    fn output(&mut self) -> &mut dyn Write {
        &mut self.0
    }

    fn call(&mut self, _: usize, _: &[u64], _: &mut [u64], _: &mut [u8]) -> Result<(), TrapKind> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the page is new, and `unprotect` makes it readable.
        unsafe {
            let page = libc::mmap(std::ptr::null_mut(), 1, libc::PROT_NONE, flags, -1, 0);
            page.cast::<u8>().read_volatile();
        }
        Ok(())
    }
}

#[test]
fn a_fault_goes_to_the_former_handler_unless_it_is_the_guests() {
    // SAFETY: zeros are a valid `sigaction`, and the handler suits `SA_SIGINFO`.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = unprotect as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO;
        libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut());
    }
    let mut builder = ModuleBuilder::new();
    let signature = builder.typed().signature(Signature::new([], []));
    let import = builder.memory(1, 1).import("host", "touch", signature);
    builder.emit(Instr::CallHost(import));
    builder.emit(Instr::Load8U(1 << 16));
    let module = builder.finish().unwrap().verify().unwrap();

    let mut instance = Jit::INLINING.instantiate(&module).unwrap();
    for runs in 1..=3 {
        let trap = instance.start(&mut Toucher(Vec::new())).unwrap_err();
        assert_eq!(trap.kind, TrapKind::MemoryOutOfBounds);
        assert_eq!(FAULTS.load(Ordering::Relaxed), runs);
    }
}
