//! The compiler for `.vl`, vmlab's source language.
//!
//! The lexer feeds the parser, the parser builds a syntax tree, and the code generator walks that
//! tree. Each takes time and memory in proportion to the source.
//!
//! ```
//! use vmlab_source::Source;
//!
//! let source = Source::new("square.vl", "fn square(x) { return x * x; } square(7)");
//! let module = vmlab_vl::compile(&source).unwrap();
//! assert_eq!(module.functions()[1].name, "square");
//!
//! let mistakes = vmlab_vl::compile(&Source::new("typo.vl", "let total = 1; totl")).unwrap_err();
//! assert_eq!(mistakes[0].help.as_deref(), Some("did you mean `total`?"));
//! ```

#![forbid(unsafe_code)]

mod ast;
mod codegen;
mod errors;
mod lexer;
mod parser;

use vmlab_bytecode::{Module, VerifiedModule};
use vmlab_source::{Diagnostic, Source};

use crate::errors::Errors;

/// The most brackets, of all three kinds together, that may be open at once.
pub const MAX_NESTING: usize = 256;

/// The most tokens in a program, which bounds the memory that its syntax tree takes.
pub const MAX_TOKENS: usize = 1 << 24;

/// Compiles a program.
///
/// # Errors
///
/// At least one diagnostic, in the order of the source. Names are looked up only once the
/// grammar is right, since a statement that was skipped may have declared any of them.
pub fn compile(source: &Source) -> Result<VerifiedModule, Vec<Diagnostic>> {
    let mut errors = Errors::default();
    let program = parser::parse(source, &mut errors);
    errors.check()?;

    let mut errors = Errors::default();
    let builder = codegen::generate(program, source, &mut errors);
    errors.check()?;
    builder
        .finish()
        .and_then(Module::verify)
        .map_err(|refusal| vec![refusal.into()])
}
