//! Makes an [`Instance`] of a dynamic module and an engine's backend.

use std::any::Any;
use std::rc::Rc;

use vmlab_bytecode::{Refusal, RefusalKind, Tagged, Trap, TrapKind, VerifiedModule};
use vmlab_runtime::sampling::{Anchor, Located, Walker};
use vmlab_runtime::{Executor, Host, Instance, Outcome, PrepareError, Printer, Store, Symbol};

use crate::engine::Backend;
use crate::{Call, Native, Origins, Result, Techniques, Vm};

/// What a module is [linked](vmlab_bytecode::Module::link) with. Without one, its globals start empty.
pub struct Library {
    /// Gets the main closure, gives it its globals, and calls it.
    pub run: &'static Native,
    /// Only makes the globals, and returns them.
    pub open: &'static Native,
    /// Runs after the last finaliser.
    pub close: &'static Native,
    /// Gets the message of an error in a finaliser.
    pub warn: &'static Native,
}

/// Where the main closure waits in the registry.
const MAIN: i64 = 0;

/// Each run has a new heap, so that all do the same work.
pub struct Program {
    module: VerifiedModule,
    backend: Rc<dyn Backend>,
    pub techniques: Techniques,
    pub(crate) origins: Option<Origins>,
    /// Where a run leaves the address of its machine, if it is profiled.
    anchor: Option<Anchor>,
    /// With the module loaded, unless that has failed.
    vm: std::result::Result<Box<Vm>, Trap>,
}

pub fn instantiate(
    module: &VerifiedModule,
    backend: impl Backend,
) -> std::result::Result<Instance, PrepareError> {
    let backend: Rc<dyn Backend> = Rc::new(backend);
    let vm = load(module, &backend, false)
        .map_err(|trap| Refusal::new(RefusalKind::TooLarge, trap.message()))?;
    let program = Program {
        module: module.clone(),
        backend,
        techniques: Techniques::ALL,
        origins: None,
        anchor: None,
        vm: Ok(vm),
    };
    Ok(Instance::new(Store::empty(module)?, program))
}

fn load(
    module: &VerifiedModule,
    backend: &Rc<dyn Backend>,
    is_profiled: bool,
) -> std::result::Result<Box<Vm>, Trap> {
    let mut vm =
        Vm::new(module, Rc::clone(backend)).map_err(|_| Trap::new(TrapKind::OutOfMemory, 0))?;
    vm.heap.profiled = is_profiled.then(Box::default);
    vm.enter(&mut Printer(&mut std::io::sink()), |call| {
        let name = format!("@{}", module.origin().name);
        let main = call.load(module.clone(), name.as_bytes(), call.table()?.into())?;
        call.registry().set_int(call, MAIN, main.into())
    })?;
    Ok(vm)
}

impl Program {
    /// # Panics
    ///
    /// If a [reset](Executor::reset) ran out of memory.
    pub fn vm(&mut self) -> &mut Vm {
        self.vm.as_mut().expect("the module was loaded")
    }
}

fn call_native(call: &mut Call<'_>, native: Option<&'static Native>) -> Result<()> {
    if let Some(native) = native {
        call.insert(0, call.native(native, &[])?.into());
    }
    if call.is_empty() {
        Ok(())
    } else {
        call.call(0)
    }
}

impl Executor for Program {
    /// A script has no result. Its finalisers run even if it fails.
    fn execute(&mut self, _: &mut Store, _: u32, _: &[Tagged], host: &mut dyn Host) -> Outcome {
        let library: Option<&Library> = self.module.library().and_then(|it| it.downcast_ref());
        let vm = self.vm.as_mut().map_err(|trap| trap.clone())?;
        vm.techniques = self.techniques;
        (self.anchor.iter()).for_each(|it| it.set((&raw const **vm).expose_provenance()));
        let ran = vm.enter(host, |call| {
            call.push(call.registry().get_int(MAIN));
            call_native(call, library.map(|it| it.run))
        });
        if ran
            .as_ref()
            .is_err_and(|trap| trap.kind != TrapKind::UncaughtError)
        {
            return ran.map(|()| None);
        }
        let closed = vm.enter(host, |call| {
            call.close_state()?;
            call_native(call, library.map(|it| it.close))
        });
        ran.and(closed).map(|()| None)
    }

    fn reset(&mut self) {
        // The old heap goes first, so that two are never held at once.
        self.vm = Err(Trap::new(TrapKind::OutOfMemory, 0));
        self.vm = load(&self.module, &self.backend, self.anchor.is_some());
    }

    fn symbols(&self) -> Vec<Symbol> {
        self.backend.symbols()
    }

    fn walker(&mut self) -> Option<Walker> {
        let anchor = self.anchor.get_or_insert_default();
        Some(crate::walker::walker(anchor.clone()))
    }

    fn locate(&self, _: &VerifiedModule, token: usize) -> Option<Located> {
        let library: Option<&Library> = self.module.library().and_then(|it| it.downcast_ref());
        let mut drivers = library.iter().flat_map(|it| [it.run, it.close]);
        let is_shown = drivers.all(|it| std::ptr::from_ref(it).addr() != token);
        self.vm
            .as_ref()
            .ok()?
            .heap
            .locate(token)
            .filter(|_| is_shown)
    }

    fn as_any(&mut self) -> Option<&mut dyn Any> {
        Some(self)
    }
}
