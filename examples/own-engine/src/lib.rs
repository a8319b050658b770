//! `simple`: the stack machine of a first VM tutorial, in safe Rust. It runs every program that vmlab
//! can load, SQLite included.
//!
//! [`machine`] is the interpreter. This file tells vmlab about it.

#![forbid(unsafe_code)]

mod machine;

use vmlab::bytecode::{Action, Tagged};
use vmlab::engines::tracing::{Handler, Traced};
use vmlab::engines::{Executor, Store, Symbol};
use vmlab::{Engine, Host, Instance, Outcome, PrepareError, VerifiedModule};

use crate::machine::{Code, Machine};

pub struct Simple;

impl Engine for Simple {
    fn name(&self) -> &str {
        "simple"
    }

    fn description(&self) -> &str {
        "a match loop over a vector of values, in safe Rust"
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        // After this, no instruction finds too few operands, and there are no subroutines.
        let module = module.with_fixed_depths()?;
        // The store holds the globals, arrays, memory and tables, and resets them between runs.
        Ok(Instance::new(Store::new(&module)?, Program::<false>(Code::new(&module))))
    }

    /// Optional. The same machine, reporting each dispatch, for `stats` and for `explain`'s models of
    /// branch predictors.
    fn traced(&self, module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        let trace = |module: VerifiedModule| {
            let code = Code::new(&module);
            let handler = |&name: &&str| Handler { name: name.into(), address: None };
            Ok(Traced {
                handlers: Action::NAMES.iter().map(handler).collect(),
                is_threaded: false,
                instructions: code.actions.len(),
                code_bytes: size_of_val(&*code.actions),
                instance: Instance::new(Store::new(&module)?, Program::<true>(code)),
            })
        };
        Some(module.with_fixed_depths().map_err(PrepareError::from).and_then(trace))
    }
}

struct Program<const TRACED: bool>(Code);

impl<const TRACED: bool> Executor for Program<TRACED> {
    fn execute(
        &mut self,
        store: &mut Store,
        function: u32,
        args: &[Tagged],
        host: &mut dyn Host,
    ) -> Outcome {
        let mut machine = Machine::new(&self.0, function, args);
        match machine.run::<TRACED>(store, host) {
            Ok(result) => Ok(result.map(Into::into)),
            Err(kind) => Err(machine.trap(kind)),
        }
    }

    /// Optional. Says which function holds the `match`, so that `profile` can time each of its arms.
    fn symbols(&self) -> Vec<Symbol> {
        let address = Machine::run::<TRACED> as *const () as usize;
        (0..).zip(Action::NAMES).map(|(number, &name)| Symbol::arm(address, number, name)).collect()
    }
}
