//! Wasmtime with Cranelift, Winch or Pulley. Each has its defaults, but for options that `jit` uses too.

use vmlab_wasi::{Function, Width};
use vmlab_wasm_peers::{Host, Instance, Module, Number, Result, no_function};
use wasmtime::{
    Caller, Config, Engine, Extern, FuncType, Inlining, Linker, Store, Strategy, Val, ValType,
};

fn main() -> std::process::ExitCode {
    vmlab_wasm_peers::main(&[
        ("wasmtime", |wasm| {
            load(Config::new().strategy(Strategy::Cranelift), wasm)
        }),
        ("wasmtime+inline", |wasm| {
            let mut config = Config::new();
            config.strategy(Strategy::Cranelift);
            load(config.compiler_inlining(Inlining::Yes), wasm)
        }),
        ("winch", |wasm| {
            load(Config::new().strategy(Strategy::Winch), wasm)
        }),
        ("pulley", |wasm| {
            load(Config::new().target("pulley64")?, wasm)
        }),
    ])
}

struct Loaded(wasmtime::Module);

struct Running(Store<Host>, wasmtime::Instance);

fn load(config: &mut Config, wasm: &[u8]) -> Result<Box<dyn Module>> {
    // `jit` spends no time on unwind tables. Wasmtime insists on them where Windows' ABI does.
    config.native_unwind_info(cfg!(windows));
    let module = wasmtime::Module::new(&Engine::new(config)?, wasm)?;
    Ok(Box::new(Loaded(module)))
}

impl Module for Loaded {
    fn instantiate(&self, host: &Host) -> Result<Box<dyn Instance>> {
        let engine = self.0.engine();
        let mut linker = Linker::new(engine);
        for function in Function::all() {
            let types = |widths: &'static [Width]| {
                widths.iter().map(|width| match width {
                    Width::I64 => ValType::I64,
                    _ => ValType::I32,
                })
            };
            linker.func_new(
                function.module(),
                function.name(),
                FuncType::new(engine, types(function.params()), types(function.results())),
                move |caller, args, results| call_host(function, caller, args, results),
            )?;
        }
        let mut store = Store::new(engine, host.clone());
        let instance = linker.instantiate(&mut store, &self.0)?;
        Ok(Box::new(Running(store, instance)))
    }

    fn parameters(&self, export: &str) -> Option<Vec<Number>> {
        let export = self.0.get_export(export)?;
        let zeros = export.func()?.params().map(|kind| kind.default_value());
        zeros.map(|zero| number(&zero?)).collect()
    }
}

fn call_host(
    function: Function,
    mut caller: Caller<'_, Host>,
    args: &[Val],
    results: &mut [Val],
) -> wasmtime::Result<()> {
    let bits = |arg: &Val| arg.i64().or(arg.i32().map(i64::from));
    let args: Vec<_> = args.iter().flat_map(bits).map(i64::cast_unsigned).collect();
    let (memory, host) = match caller.get_export("memory").and_then(Extern::into_memory) {
        Some(memory) => memory.data_and_store_mut(&mut caller),
        None => (&mut [][..], caller.data_mut()),
    };
    let errno = host.call(function, &args, memory);
    results.fill(Val::I32(errno.ok_or_else(|| wasmtime::Error::msg("exit"))?));
    Ok(())
}

impl Instance for Running {
    fn call(&mut self, export: &str, args: &[Number]) -> Result<Vec<Number>> {
        let Self(store, instance) = self;
        let function = instance.get_func(&mut *store, export);
        let function = function.ok_or_else(|| no_function(export))?;
        let args: Vec<_> = args.iter().map(value).collect();
        let mut results = vec![Val::I32(0); function.ty(&*store).results().len()];
        function.call(store, &args, &mut results)?;
        Ok(results.iter().flat_map(number).collect())
    }

    fn clear_memory(&mut self) {
        if let Some(memory) = self.1.get_memory(&mut self.0, "memory") {
            memory.data_mut(&mut self.0).fill(0);
        }
    }
}

fn value(number: &Number) -> Val {
    match *number {
        Number::I32(int) => int.into(),
        Number::I64(int) => int.into(),
        Number::F32(float) => float.into(),
        Number::F64(float) => float.into(),
    }
}

fn number(value: &Val) -> Option<Number> {
    Some(match *value {
        Val::I32(int) => Number::I32(int),
        Val::I64(int) => Number::I64(int),
        Val::F32(bits) => Number::F32(f32::from_bits(bits)),
        Val::F64(bits) => Number::F64(f64::from_bits(bits)),
        _ => return None,
    })
}
