//! Register code: three-address instructions in basic blocks, with the passes that improve them and
//! a validator. The register interpreters, the closure tree and the JIT all start from it.
//!
//! An engine of your own can start from [`translate`]:
//!
//! ```
//! use vmlab_bytecode::{Instr, ModuleBuilder, Type};
//! use vmlab_ir::{Op, Pass, Passes, translate};
//!
//! let mut builder = ModuleBuilder::new();
//! let n = builder.global("n", 20);
//! builder.emit(Instr::LoadGlobal(n)).push(1).emit(Instr::Add);
//! let module = builder.finish()?.verify()?;
//!
//! let code = translate(&module, Passes::NONE.with(Pass::Types));
//! let instrs = &code.functions[0].blocks[1].instrs;
//! assert!(matches!(instrs[1].op, Op::Binary { dst, .. } if dst.ty == Some(Type::Int)));
//! # Ok::<(), vmlab_bytecode::Refusal>(())
//! ```

#![forbid(unsafe_code)]

mod code;
pub mod dynamic;
mod passes;
mod pipeline;
mod translate;
mod validate;

use vmlab_bytecode::VerifiedModule;

pub use code::{
    Block, BlockId, Code, Condition, Exit, Function, Instr, Op, Operand, Slot, TailCall, Target,
};
pub use passes::{Pass, Passes};
#[doc(hidden)]
pub use {
    passes::cache::{FLOAT_PINS, INT_PINS},
    passes::liveness::Liveness,
    passes::loops::MAX_LOOP,
    pipeline::{Functions, Pipeline},
    validate::{Conventions, Fault},
};

/// Translates a module to register code and runs `passes` over it, in time and memory that are in
/// proportion to the module's size.
///
/// # Panics
///
/// If [`VerifiedModule::with_fixed_depths`] refuses the module. An engine calls that first.
pub fn translate(module: &VerifiedModule, passes: Passes) -> Code {
    let module = module.with_fixed_depths().expect("the depths can be fixed");
    let mut functions = Vec::with_capacity(module.functions().len());
    each_function(&module, passes, |_, function| functions.push(function));
    Code { module, functions }
}

/// As [`translate`], a function at a time, so that a large typed module is never held whole. Its
/// depths must be fixed.
#[doc(hidden)]
pub fn each_function(
    module: &VerifiedModule,
    passes: Passes,
    mut take: impl FnMut(usize, Function),
) {
    for (index, function) in Pipeline::from(passes).run(module).enumerate() {
        take(index, function.expect("only a user's pass can fail"));
    }
}
