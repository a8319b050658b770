//! Values, instructions, modules, the verifier and the `.vbc` container of vmlab.
//!
//! A [`ModuleBuilder`] or [`vbc::decode`] makes a [`Module`]. Only [`Module::verify`] turns that
//! into a [`VerifiedModule`], and engines accept nothing else.
//!
//! ```
//! use vmlab_bytecode::{Instr, ModuleBuilder};
//!
//! let mut builder = ModuleBuilder::new();
//! builder.push(6).push(7).emit(Instr::Mul);
//! let module = builder.finish()?.verify()?;
//! assert_eq!(module.flow(0).max_depth(), Some(2));
//! # Ok::<(), vmlab_bytecode::Refusal>(())
//! ```

#![forbid(unsafe_code)]

mod builder;
mod declarations;
mod decoded;
mod derive;
mod dynamic;
#[doc(hidden)]
pub mod effects;
mod fix_depths;
mod flow;
pub mod limits;
mod module;
mod numerics;
mod opcode;
mod operand_types;
pub mod ops;
mod refusal;
mod table;
mod trap;
mod type_stacks;
mod value;
pub mod vbc;
pub mod vector;
mod verify;

pub use builder::{Label, ModuleBuilder};
pub use declarations::{Export, Exported, Import, MemorySize, Scalar, Signature, Table};
pub use decoded::Decoded;
pub use dynamic::{DynamicFunction, PendingCall, Uncaught, Variable};
#[doc(hidden)]
pub use fix_depths::Rewrite;
pub use flow::{Block, Flow};
pub use module::{Array, Function, Global, Module, Origin, PlaceUnit};
pub use opcode::OperandKind;
#[doc(hidden)]
pub use operand_types::OperandTypes;
pub use refusal::{Refusal, RefusalKind};
pub use table::{Action, Comparison, Dynamic, DynamicBinary, DynamicUnary, Instr, Opcode, Service};
pub use trap::{Trap, TrapKind};
pub use value::{Tagged, Type, Value};
pub use verify::VerifiedModule;
#[doc(hidden)]
pub use verify::{Body, Deferred};
