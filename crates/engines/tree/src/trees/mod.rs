//! Register code folded into statements and expression trees, for `closure-tree`.
//!
//! A temporary that is read once, soon after it is written, needs no slot: the instruction that
//! computes it becomes an operand of the one that reads it.
//!
//! ```text
//! r3 = mul r1, 3
//! r2 = add r0, r3        =>        s2 = add(s0, mul(s1, 3))
//! ```

mod ast;
mod fold;
mod listing;

use vmlab_bytecode::VerifiedModule;

pub use self::ast::{Apply, Entry, Expr, Index, Statement, Trees};
pub use self::listing::list;
use vmlab_ir::Passes;

impl Trees {
    /// No pass runs. A typed module is only given the types that it declares.
    pub fn new(module: &VerifiedModule) -> Trees {
        let mut trees = Trees::default();
        vmlab_ir::each_function(module, Passes::NONE, |_, it| {
            fold::function(&it, &mut trees)
        });
        trees
    }
}
