//! Makes an [`Engine`] of a way to dispatch.

use std::collections::HashMap;
use std::marker::PhantomData;

use vmlab_bytecode::VerifiedModule;
use vmlab_runtime::tracing::{Dispatch, Handler, Traced};
use vmlab_runtime::{Engine, Instance, Listing, PrepareError, Symbol, function_title};

use crate::code::Technique;
use crate::op;
use crate::program::instantiate;
use crate::quickened::{QuickInstr, Quickened};
use crate::tracer::Tracer;
use vmlab_bytecode::Decoded;

pub struct StackEngine<T>(PhantomData<fn() -> T>);

impl<T> StackEngine<T> {
    pub const NEW: Self = StackEngine(PhantomData);
}

impl<T: Technique> Engine for StackEngine<T> {
    fn name(&self) -> &str {
        T::NAME
    }

    fn description(&self) -> &str {
        T::DESCRIPTION
    }

    fn differs_from(&self) -> Option<&str> {
        Some(T::NEIGHBOUR)
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        instantiate(&module.with_fixed_depths()?, T::new, |code, module| {
            Plan::new(code, module).symbols(T::loop_address)
        })
    }

    fn listing(&self, module: &VerifiedModule) -> Option<Listing> {
        let module = &module
            .with_fixed_depths()
            .ok()
            .filter(|_| T::DECODES_AHEAD)?;
        let plan = Plan::new(&T::new(Quickened::new(module)), module);
        Some(plan.listing(module).placed_in_original(module))
    }

    fn traced(&self, module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        Some(Self::trace(module))
    }
}

impl<T: Technique> StackEngine<T> {
    fn trace(module: &VerifiedModule) -> Result<Traced, PrepareError> {
        let module = &module.with_fixed_depths()?;
        let code = T::new(Quickened::new(module));
        let Plan {
            handlers, reports, ..
        } = Plan::new(&code, module);
        let instructions = reports.iter().flatten().count();
        let instance = instantiate(
            module,
            |code| Tracer::new(&code, reports),
            |_, _| Vec::new(),
        )?;
        Ok(Traced {
            instance,
            handlers,
            is_threaded: T::IS_THREADED,
            instructions,
            code_bytes: code.layout().code_bytes(),
        })
    }
}

/// For an instruction and its index, how many instructions its handler runs, and where that starts.
type HandlerAt<'c> = dyn Fn(usize, &QuickInstr) -> (usize, Option<usize>) + 'c;

/// The dispatches in an engine's code.
struct Plan {
    instrs: Vec<QuickInstr>,
    /// Those that the code uses.
    handlers: Vec<Handler>,
    /// For each of them, the first instruction that uses it.
    first_uses: Vec<QuickInstr>,
    /// For each instruction, the dispatch to it, unless it shares a handler with the one before.
    reports: Vec<Option<Dispatch>>,
}

impl Plan {
    fn new<T: Technique>(code: &T, module: &VerifiedModule) -> Plan {
        Plan::of(module, &|index, quick| {
            (code.fused_len(index), code.handler_address(index, quick))
        })
    }

    fn of(module: &VerifiedModule, handler: &HandlerAt<'_>) -> Plan {
        let instrs = Quickened::new(module).instrs();
        let (mut handlers, mut first_uses, mut known) = (Vec::new(), Vec::new(), HashMap::new());
        let mut reports = vec![None; instrs.len()];
        let (mut index, mut position) = (0, 0);
        while let Some(quick) = instrs.get(index) {
            let (len, address) = handler(index, quick);
            let ops = Vec::from_iter(instrs[index..index + len].iter().map(|quick| quick.op));
            let entry = known.entry(ops);
            let handler = *entry.or_insert_with_key(|ops| {
                let name = Vec::from_iter(ops.iter().map(|&it| op::name(it))).join(" + ");
                handlers.push(Handler { name, address });
                first_uses.push(*quick);
                handlers.len() as u32 - 1
            });
            reports[index] = Some(Dispatch { handler, position });
            (index, position) = (index + len, position + 1);
        }
        Plan {
            instrs,
            handlers,
            first_uses,
            reports,
        }
    }

    fn symbols(self, loop_address: fn(&QuickInstr) -> Option<usize>) -> Vec<Symbol> {
        let named = self.handlers.into_iter().zip(self.first_uses);
        let symbols = named.filter_map(|(Handler { name, address }, quick)| match address {
            Some(address) => Some(Symbol::new(address, None, name)),
            None => Some(Symbol::arm(loop_address(&quick)?, quick.op.into(), name)),
        });
        symbols.collect()
    }

    /// An instruction that shares a handler with the one before has `+` for its index.
    fn listing(&self, module: &VerifiedModule) -> Listing {
        let (decoded, mut listing) = (Decoded::new(module), Listing::default());
        let mut functions = module.functions().iter().peekable();
        for (index, (quick, instr)) in self.instrs.iter().zip(decoded.instrs()).enumerate() {
            if let Some(function) = functions.next_if(|it| it.code.start == quick.offset) {
                listing.heading(function_title(function));
            }
            let label = self.reports[index].map_or("+".into(), |_| index.to_string());
            let operand = instr.operand().map(|it| format!("({it})"));
            let text = op::name(quick.op) + &operand.unwrap_or_default();
            listing.instruction(quick.offset, format!("{label:>4}  {text}"));
        }
        listing
    }
}
