//! The validator: the facts about register code that the engines' unchecked accesses rest on.
//!
//! - Whatever an instruction names exists, and each slot is within the frame.
//! - Control stays on blocks that have code.
//! - Each read finds a value in the form that it expects: with a tag, or bare and of its type. So
//!   does each callee.
//! - No value is read after the read that is marked as its last.
//!
//! It does not prove the type that is claimed for a result of tagged operands. A wrong claim gives
//! a wrong value, but no handler trusts a value with its safety.

mod conventions;
mod structure;
mod values;

use vmlab_bytecode::VerifiedModule;
use vmlab_runtime::function_title;

pub use self::conventions::Conventions;
use crate::code::{Block, BlockId, Function, Instr};

const TOO_LARGE: &str = "it has too many jumps and slots to check";

/// What is wrong with a function's register code.
#[derive(Debug, thiserror::Error)]
#[error("invalid register code in block {block} of {function}: {cause}")]
pub struct Fault {
    function: String,
    block: BlockId,
    cause: String,
}

impl Fault {
    pub(crate) fn is_too_large(&self) -> bool {
        self.cause == TOO_LARGE
    }
}

/// A function, and what its code can name.
#[derive(Clone, Copy)]
struct Subject<'s> {
    function: &'s Function,
    index: usize,
    module: &'s VerifiedModule,
    conventions: &'s Conventions,
}

type Checked = Result<(), String>;

fn require(condition: bool, cause: &str) -> Checked {
    if condition { Ok(()) } else { Err(cause.into()) }
}

/// Checks a block's instructions in order, and names the first that fails.
fn each_instr(block: &Block, mut check: impl FnMut(&Instr) -> Checked) -> Checked {
    for instr in &block.instrs {
        check(instr).map_err(|cause| format!("{cause}: {:?}", instr.op))?;
    }
    Ok(())
}

pub fn validate(
    function: &Function,
    index: usize,
    module: &VerifiedModule,
    conventions: &Conventions,
) -> Result<(), Fault> {
    let subject = Subject {
        function,
        index,
        module,
        conventions,
    };
    let checked = structure::check(subject).and_then(|()| values::check(subject));
    checked.map_err(|(block, cause)| Fault {
        function: function_title(&module.functions()[index]),
        block,
        cause,
    })
}
