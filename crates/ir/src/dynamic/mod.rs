//! Register code for the functions of a dynamic module, such as one compiled from Lua.
//!
//! The slots are the stack machine's own, so a call's frame is the same on every engine. The slot
//! where the stack machine keeps a value is that value's *home*. An instruction here reads its
//! operands wherever they are. When it needs the runtime's general path, the engine first copies
//! them to their homes, in order, from [`Instr::home`] up.
//!
//! ```
//! use vmlab_bytecode::{Instr, ModuleBuilder};
//! use vmlab_ir::{Passes, dynamic};
//!
//! let mut builder = ModuleBuilder::new();
//! builder.dynamic().push(20).emit(Instr::Dup).emit(Instr::DynAdd);
//! builder.emit(Instr::ReturnValues(1));
//! let module = builder.finish()?.verify()?;
//!
//! let code = dynamic::translate(&module, 0, Passes::NONE);
//! assert_eq!(code.show(&module).to_string(), "b0:\n  r1 = dyn_add 20, 20\n  return r1\n");
//! # Ok::<(), vmlab_bytecode::Refusal>(())
//! ```

mod code;
mod jumps;
mod show;
mod stack;
mod translate;

use vmlab_bytecode::VerifiedModule;

pub use self::code::{Block, Exit, Function, Instr, Op, Operand, Slot};
pub use crate::BlockId;
use crate::{Pass, Passes};

/// Translates one function of a dynamic module, in time proportional to its size. Of `passes`,
/// only [`Pass::Branches`] and [`Pass::Jumps`] change the code.
///
/// # Panics
///
/// If the module is not dynamic, or has no such function.
pub fn translate(module: &VerifiedModule, index: usize, passes: Passes) -> Function {
    assert!(module.is_dynamic(), "the module must be dynamic");
    let mut function = translate::function(module, index, passes.contains(Pass::Branches));
    if passes.contains(Pass::Jumps) {
        jumps::thread(&mut function.blocks);
        jumps::drop_unreached(&mut function.blocks);
        jumps::copy_short_blocks(&mut function.blocks);
    }
    jumps::drop_unreached(&mut function.blocks);
    function
}
