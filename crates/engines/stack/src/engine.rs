//! Makes an [`Engine`] of a way to dispatch.

use std::cell::RefCell;
use std::marker::PhantomData;

use vmlab_bytecode::VerifiedModule;
use vmlab_dynamic::Origins;
use vmlab_runtime::tracing::Traced;
use vmlab_runtime::{Engine, Instance, Listing, PrepareError, Symbol};

use crate::code::{Interpreter, Technique};
use crate::dynamic::Dynamic;
use crate::mode::{Mode, Typed, Untyped};
use crate::op::Kind;
use crate::plan::Plan;
use crate::quickened::Quickened;
use crate::tracer;

pub struct StackEngine<T, const CACHED: bool = false>(PhantomData<fn() -> T>);

impl<T, const CACHED: bool> StackEngine<T, CACHED> {
    pub const NEW: Self = StackEngine(PhantomData);
}

/// `$function::<T, M>`, for the mode `M` of a module.
macro_rules! in_mode {
    ($module:expr, $cached:tt, $($function:ident)::+) => {
        match Kind::of($module) {
            Kind::Tagged => $($function)::+::<T, Untyped<$cached>>,
            Kind::Typed => $($function)::+::<T, Typed<$cached>>,
            Kind::Dynamic => $($function)::+::<T, Dynamic<$cached>>,
        }
    };
}

impl<T: Technique, const CACHED: bool> Engine for StackEngine<T, CACHED> {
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
        in_mode!(module, CACHED, instantiate)(&module.with_fixed_depths()?)
    }

    fn listing(&self, module: &VerifiedModule) -> Option<Listing> {
        let module = &(module.with_fixed_depths().ok()).filter(|_| T::DECODES_AHEAD)?;
        let plan = in_mode!(module, CACHED, Plan::new)();
        Some(plan.listing(module).placed_in_original(module))
    }

    fn traced(&self, module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        let fixed = module.with_fixed_depths().map_err(PrepareError::from);
        Some(fixed.and_then(|module| in_mode!(&module, CACHED, trace)(&module)))
    }
}

fn instantiate<T: Technique, M: Mode>(module: &VerifiedModule) -> Result<Instance, PrepareError> {
    // SAFETY: that is the technique's promise.
    #[allow(unsafe_code)]
    let interpreter = unsafe { Interpreter::new(T::code::<M>, T::run::<M>, symbols::<T, M>) };
    M::instantiate(module, interpreter)
}

fn symbols<T: Technique, M: Mode>(module: &VerifiedModule) -> Vec<Symbol> {
    let mut plan = Plan::new::<T, M>();
    plan.add(&Quickened::new(module));
    plan.symbols()
}

fn trace<T: Technique, M: Mode>(module: &VerifiedModule) -> Result<Traced, PrepareError> {
    let (mut whole, plan) = (Plan::new::<T, M>(), RefCell::new(Plan::new::<T, M>()));
    whole.add(&Quickened::new(module));
    let origins = Origins::default();
    let noted = module.is_dynamic().then(|| origins.clone());
    let code = move |code: Quickened| {
        let reports = plan.borrow_mut().add(&code);
        if let Some(origins) = &noted {
            let places = reports.iter().zip(code.instrs());
            origins.note(
                &code.module,
                places.map(|(it, instr)| (it.dispatch.position, instr.offset)),
            );
        }
        tracer::code(&code, &reports)
    };
    // SAFETY: the tracer runs its own code.
    #[allow(unsafe_code)]
    let interpreter = unsafe { Interpreter::new(code, tracer::run::<M>, |_| Vec::new()) };
    Ok(Traced {
        instance: origins.attached_to(M::instantiate(module, interpreter)?),
        handlers: whole.handlers(),
        is_threaded: T::IS_THREADED,
        instructions: whole.dispatches as usize,
        code_bytes: T::code::<M>(Quickened::new(module)).code_bytes(),
    })
}
