//! wasmi, which dispatches by tail calls in an optimised build.

use vmlab_wasi::{Function, Width};
use vmlab_wasm_peers::{Host, Instance, Module, Number, Result, no_function};
use wasmi::{
    Caller, CompilationMode, Config, Engine, Extern, FuncType, Linker, Store, Val, ValType,
};

struct Loaded(wasmi::Module);

struct Running(Store<Host>, wasmi::Instance);

/// wasmi's default: it validates every function now, and translates each at its first call.
pub fn load(wasm: &[u8]) -> Result<Box<dyn Module>> {
    load_with(&mut Config::default(), wasm)
}

pub fn load_eagerly(wasm: &[u8]) -> Result<Box<dyn Module>> {
    let mut config = Config::default();
    load_with(config.compilation_mode(CompilationMode::Eager), wasm)
}

fn load_with(config: &mut Config, wasm: &[u8]) -> Result<Box<dyn Module>> {
    // By default it stops at 1,000 calls, which our engines do not.
    config.set_max_recursion_depth(1 << 20);
    config.set_max_stack_height(1 << 28);
    let module = wasmi::Module::new(&Engine::new(config), wasm)?;
    Ok(Box::new(Loaded(module)))
}

impl Module for Loaded {
    fn instantiate(&self, host: &Host) -> Result<Box<dyn Instance>> {
        let mut linker = Linker::new(self.0.engine());
        for function in Function::all() {
            let types = |widths: &'static [Width]| {
                widths.iter().map(|width| match width {
                    Width::I64 => ValType::I64,
                    _ => ValType::I32,
                })
            };
            let signature = FuncType::new(types(function.params()), types(function.results()));
            linker.func_new(
                function.module(),
                function.name(),
                signature,
                move |caller, args, results| call_host(function, caller, args, results),
            )?;
        }
        let mut store = Store::new(self.0.engine(), host.clone());
        let instance = linker.instantiate_and_start(&mut store, &self.0)?;
        Ok(Box::new(Running(store, instance)))
    }

    fn parameters(&self, export: &str) -> Option<Vec<Number>> {
        let export = self.0.get_export(export)?;
        let zeros = export.func()?.params().iter().map(zero);
        zeros.map(|zero| number(&zero)).collect()
    }
}

fn call_host(
    function: Function,
    mut caller: Caller<'_, Host>,
    args: &[Val],
    results: &mut [Val],
) -> std::result::Result<(), wasmi::Error> {
    let bits = |arg: &Val| arg.i64().or(arg.i32().map(i64::from));
    let args: Vec<_> = args.iter().flat_map(bits).map(i64::cast_unsigned).collect();
    let (memory, host) = match caller.get_export("memory").and_then(Extern::into_memory) {
        Some(memory) => memory.data_and_store_mut(&mut caller),
        None => (&mut [][..], caller.data_mut()),
    };
    let errno = host.call(function, &args, memory);
    results.fill(Val::I32(errno.ok_or_else(|| wasmi::Error::i32_exit(0))?));
    Ok(())
}

impl Instance for Running {
    fn call(&mut self, export: &str, args: &[Number]) -> Result<Vec<Number>> {
        let Self(store, instance) = self;
        let function = instance.get_func(&*store, export);
        let function = function.ok_or_else(|| no_function(export))?;
        let args: Vec<_> = args.iter().map(value).collect();
        let mut results: Vec<_> = function.ty(&*store).results().iter().map(zero).collect();
        function.call(store, &args, &mut results)?;
        Ok(results.iter().flat_map(number).collect())
    }

    fn clear_memory(&mut self) {
        if let Some(memory) = self.1.get_memory(&self.0, "memory") {
            memory.data_mut(&mut self.0).fill(0);
        }
    }
}

fn zero(kind: &ValType) -> Val {
    Val::default_for_ty(*kind)
}

fn value(number: &Number) -> Val {
    match *number {
        Number::I32(int) => Val::I32(int),
        Number::I64(int) => Val::I64(int),
        Number::F32(float) => Val::F32(float.into()),
        Number::F64(float) => Val::F64(float.into()),
    }
}

fn number(value: &Val) -> Option<Number> {
    Some(match *value {
        Val::I32(int) => Number::I32(int),
        Val::I64(int) => Number::I64(int),
        Val::F32(float) => Number::F32(float.into()),
        Val::F64(float) => Number::F64(float.into()),
        _ => return None,
    })
}
