//! The compiler from Lua 5.4 to dynamic bytecode.
//!
//! Lua's own compiler makes one pass. This one makes two, because a variable that a closure
//! captures lives in a box from its declaration, and the closure may come much later. The parser
//! resolves names, finds every mistake and builds a compact tree; the code generator walks that
//! tree. Each takes time and memory in proportion to the source.
//!
//! ```
//! use vmlab_bytecode::Origin;
//!
//! let source = b"local function square(x) return x * x end print(square(7))";
//! let module = vmlab_lua::compile(source, Origin::default()).unwrap();
//! assert_eq!(module.functions()[1].name, "square");
//!
//! let mistake = vmlab_lua::compile(b"\nif x do end", Origin::default()).unwrap_err();
//! assert_eq!((mistake.line, &*mistake.message), (2, "'then' expected near 'do'"));
//! ```

#![forbid(unsafe_code)]

mod arena;
mod codegen;
mod fold;
mod lexer;
mod names;
mod parser;
mod script;
mod tree;

use vmlab_bytecode::{Module, Origin};

pub use script::script_text;

/// The first mistake in a chunk.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
pub struct SyntaxError {
    /// Where it was noticed, counting from 1.
    pub line: u32,
    /// What Lua says of it, without the chunk's name and the line.
    pub message: String,
}

impl SyntaxError {
    fn new(line: u32, message: impl Into<String>) -> Self {
        let message = message.into();
        SyntaxError { line, message }
    }
}

/// The box keeps a result in registers, and the parser's frames small.
type Parsed<T> = Result<T, Box<SyntaxError>>;

/// The longest chunk, in bytes. Everything in its tree can then be counted in 32 bits.
const MAX_SOURCE: usize = 1 << 30;

/// Compiles a chunk to a module whose function 0 runs it.
///
/// # Errors
///
/// The chunk is not Lua text, or is past one of the language's limits or the bytecode's.
pub fn compile(source: &[u8], origin: Origin) -> Result<Module, SyntaxError> {
    if source.starts_with(b"\x1bLua") {
        let message = "binary chunks are not supported; give the Lua source";
        return Err(SyntaxError::new(1, message));
    }
    if source.len() > MAX_SOURCE {
        let message = format!("chunk is too long (limit is {MAX_SOURCE} bytes)");
        return Err(SyntaxError::new(1, message));
    }
    let (tree, names) = parser::parse(source).map_err(|mistake| *mistake)?;
    codegen::generate(&tree, &names, origin)
        .map_err(|refusal| SyntaxError::new(refusal.line.unwrap_or(1), refusal.message))
}
