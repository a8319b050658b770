//! `closure-tree`: expressions as nested closures that return values.
//!
//! Differs from `closure` in that it has no operand stack. A value goes from the closure that
//! computes it to the one that uses it as a return value, in machine registers:
//!
//! ```text
//! load_local 0
//! load_local 1            s2 = ...          two closures: a statement takes in the root of its
//! push 3                       |            tree, and an operation takes in its leaves
//! mul              =>     add(s0, ...)
//! add                              |
//! store_local 2              mul(s1, 3)
//! ```
//!
//! `Trees` recovers the trees from register code, and `expressions` and `statements` make
//! closures of them. `dynamic` does the same for a dynamic module.
//!
//! # Safety
//!
//! A closure checks nothing that the verifier or the translation to register code has proved, which
//! its type cannot say. So none leaves this module, and only the two loops named `run`, which are
//! `unsafe`, start one. Each then runs as part of a *sound run*: on the frame of a call of its own
//! function, with the context of the store or the heap that it was built for.

#![allow(unsafe_code)]

mod builder;
mod dynamic;
mod expressions;
mod machine;
mod operations;
mod program;
mod statements;
mod trees;

use crate::trees::{Trees, list};
use vmlab_bytecode::VerifiedModule;
use vmlab_runtime::tracing::Traced;
use vmlab_runtime::{Engine, Instance, Listing, PrepareError};

/// The `closure-tree` engine.
pub struct ClosureTree;

impl Engine for ClosureTree {
    fn name(&self) -> &str {
        "closure-tree"
    }

    fn description(&self) -> &str {
        "a tree-walking interpreter compiled to closures, which nest and return values"
    }

    fn differs_from(&self) -> Option<&str> {
        Some("closure")
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        if module.is_dynamic() {
            return dynamic::instantiate(module);
        }
        Ok(program::build(module, false)?.instance)
    }

    fn listing(&self, module: &VerifiedModule) -> Option<Listing> {
        if module.is_dynamic() {
            return Some(dynamic::list(module));
        }
        let module = &module.with_fixed_depths().ok()?;
        Some(list(module, &Trees::new(module)).placed_in_original(module))
    }

    fn traced(&self, module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        Some(match module.is_dynamic() {
            true => dynamic::traced(module),
            false => program::build(module, true),
        })
    }
}
