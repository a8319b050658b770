//! One bytecode on many engines: a laboratory for virtual machine research.
//!
//! A [`Loader`] turns a file or a built-in workload into a [`Program`], a [`ModuleBuilder`] makes a
//! module with no text at all, and any [`Engine`] of the [`registry`] runs either.
//!
//! ```
//! use vmlab::{Loader, Value};
//!
//! let program = Loader::new().load_bytes("six.vasm", b"push 2\ndup\nprint\npush 3\nmul")?;
//! for engine in vmlab::registry().iter() {
//!     let mut output = Vec::new();
//!     let result = engine.prepare(program.module())?.run(&mut output)?;
//!     assert_eq!((&output[..], result), (&b"2\n"[..], Some(Value::Int(6))));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! WebAssembly loads in the same way. [`Engine::instantiate`] gives an [`Instance`] whose exports can
//! be called many times on one state, and [`Imports`] supplies what it imports. So does a
//! `.lua` script, and [`Lua`] is a state that Rust can call into.
//!
//! To put an engine of your own beside these, implement [`Engine`], add it with [`Registry::with`],
//! and hand the registry to [`cli::main`] for every command, or to [`testkit`] for tests.
//!
//! Semantic versioning covers what these pages show. An item that they hide is public only so that
//! vmlab's own crates can share it, and may change in any release.

#![forbid(unsafe_code)]

pub mod cli;
mod handlers;
mod imports;
mod launch;
pub mod lua;
mod program;
#[doc(hidden)]
pub mod suite;
pub mod timing;

pub use {
    vmlab_asm as asm, vmlab_bytecode as bytecode, vmlab_engines as engines,
    vmlab_programs as programs, vmlab_source as source, vmlab_testkit as testkit,
    vmlab_wasi as wasi,
};

/// Times named things side by side, says how sure the comparison is, and renders it.
pub mod measure {
    pub use vmlab_measure::*;
    pub use vmlab_report as render;
}

pub use bytecode::{
    Instr, ModuleBuilder, Scalar, Signature, Trap, TrapKind, Value, VerifiedModule,
};
pub use engines::{CallError, Engine, Host, Instance, Outcome, PrepareError, Prepared, Registry};
pub use imports::{Imports, Linked};
pub use lua::Lua;
#[doc(hidden)]
pub use program::Invocation;
pub use program::{Format, LoadError, Loader, Program};

/// Every engine in this build: the interpreters, then `cranelift` and `jit` if that feature is on.
pub fn registry() -> Registry {
    let registry = Registry::interpreters();
    #[cfg(feature = "jit")]
    let registry = registry
        .with(vmlab_cranelift::Jit::PLAIN)
        .with(vmlab_cranelift::Jit::INLINING);
    registry
}
