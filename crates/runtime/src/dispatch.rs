//! What all threaded code shares: when it can use tail calls, their convention, and how a run stops.

use std::env;

use vmlab_bytecode::TrapKind;

/// Why dispatch ends.
#[derive(Clone, Copy)]
pub enum Stop {
    Halt,
    Trap(TrapKind),
}

impl From<TrapKind> for Stop {
    #[inline(always)]
    fn from(kind: TrapKind) -> Self {
        Stop::Trap(kind)
    }
}

/// For a build script: sets `cfg(tail_calls)` if the crate's handlers can end in jumps. It sets
/// `cfg(optimised)`, and returns true, if the build is fit for timing.
///
/// Stable Rust turns a call into a jump only when it optimises, and only if every argument fits
/// in a register. Anywhere else handlers must return to a loop, or they would use up the stack.
pub fn configure() -> bool {
    println!("cargo::rustc-check-cfg=cfg(tail_calls, optimised)");
    println!("cargo::rerun-if-env-changed=VMLAB_DISPATCH");
    let variable = |name| env::var(name).unwrap_or_default();

    // These flags can override the profile, or add code after a call.
    let flags = variable("CARGO_ENCODED_RUSTFLAGS").replace('_', "-");
    let level = match flags.rsplit_once("opt-level=") {
        Some((_, rest)) => rest.chars().take(1).collect(),
        None => variable("OPT_LEVEL"),
    };
    let instrumented = [
        "debug-assertions",
        "instrument-",
        "passes=",
        "sanitizer",
        "profile-generate",
    ]
    .iter()
    .any(|flag| flags.contains(flag));

    // Assertions widen every cursor with its bounds.
    let is_optimised =
        level != "0" && env::var_os("CARGO_CFG_DEBUG_ASSERTIONS").is_none() && !instrumented;
    if is_optimised {
        println!("cargo::rustc-cfg=optimised");
    }
    if is_optimised
        && matches!(&*level, "2" | "3")
        && matches!(&*variable("CARGO_CFG_TARGET_ARCH"), "x86_64" | "aarch64")
        && variable("VMLAB_DISPATCH") != "loop"
    {
        println!("cargo::rustc-cfg=tail_calls");
    }
    is_optimised
}

/// Gives an `unsafe` function, or such a function's type, the convention for tail calls.
///
/// A handler's arguments are the machine's state. A call becomes a jump only if they all fit in
/// registers, and System V has six for ints and eight for floats, on Windows too. Handlers may
/// unwind, since a host may panic. Where a panic aborts they must not say so: each call would then
/// have a landing pad to abort in, and could not be a jump.
#[macro_export]
#[doc(hidden)]
macro_rules! tail_convention {
    (type $name:ident $(<$parameter:ident>)? = unsafe fn $($signature:tt)*) => {
        #[cfg(all(target_arch = "x86_64", panic = "unwind"))]
        pub type $name $(<$parameter>)? = unsafe extern "sysv64-unwind" fn $($signature)*
        #[cfg(all(target_arch = "x86_64", not(panic = "unwind")))]
        pub type $name $(<$parameter>)? = unsafe extern "sysv64" fn $($signature)*
        #[cfg(all(not(target_arch = "x86_64"), panic = "unwind"))]
        pub type $name $(<$parameter>)? = unsafe extern "C-unwind" fn $($signature)*
        #[cfg(all(not(target_arch = "x86_64"), not(panic = "unwind")))]
        pub type $name $(<$parameter>)? = unsafe extern "C" fn $($signature)*
    };
    ($(#[$attribute:meta])* unsafe fn $($function:tt)*) => {
        #[cfg(all(target_arch = "x86_64", panic = "unwind"))]
        #[allow(improper_ctypes_definitions)]
        $(#[$attribute])*
        pub unsafe extern "sysv64-unwind" fn $($function)*
        #[cfg(all(target_arch = "x86_64", not(panic = "unwind")))]
        #[allow(improper_ctypes_definitions)]
        $(#[$attribute])*
        pub unsafe extern "sysv64" fn $($function)*
        #[cfg(all(not(target_arch = "x86_64"), panic = "unwind"))]
        #[allow(improper_ctypes_definitions)]
        $(#[$attribute])*
        pub unsafe extern "C-unwind" fn $($function)*
        #[cfg(all(not(target_arch = "x86_64"), not(panic = "unwind")))]
        #[allow(improper_ctypes_definitions)]
        $(#[$attribute])*
        pub unsafe extern "C" fn $($function)*
    };
}
