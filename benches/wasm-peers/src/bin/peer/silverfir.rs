//! Silverfir-nano's interpreter and its compiler.

use std::cell::{Cell, OnceCell};

use sf_nano_core::{Config, Engine, Import, Tier, Value, WasmError};
use vmlab_wasi::Function;
use vmlab_wasm_peers::{Host, Instance, Module, Number, Result, no_function};

struct Loaded {
    tier: Tier,
    /// Making an instance translates a module and uses it up, so later ones start from the bytes.
    first: Cell<Option<sf_nano_core::Module>>,
    wasm: &'static [u8],
    /// It does not tell an export's types, so wasmi is asked, off the clock.
    signatures: OnceCell<Option<Box<dyn Module>>>,
}

struct Running(sf_nano_core::Instance);

pub fn interpret(wasm: &'static [u8]) -> Result<Box<dyn Module>> {
    load(Tier::Interp, wasm)
}

pub fn compile(wasm: &'static [u8]) -> Result<Box<dyn Module>> {
    load(Tier::Jit, wasm)
}

fn load(tier: Tier, wasm: &'static [u8]) -> Result<Box<dyn Module>> {
    Ok(Box::new(Loaded {
        tier,
        first: Cell::new(Some(decode(wasm)?)),
        wasm,
        signatures: OnceCell::new(),
    }))
}

fn decode(wasm: &[u8]) -> Result<sf_nano_core::Module> {
    Ok(sf_nano_core::Module::new("guest", wasm).map_err(|e| e.to_string())?)
}

impl Module for Loaded {
    fn instantiate(&self, host: &Host) -> Result<Box<dyn Instance>> {
        let module = self.first.take().map_or_else(|| decode(self.wasm), Ok)?;
        // One thread, as every compiler here has, and as its makers advise for a benchmark.
        let config = Config::new().tier(self.tier).parallel_compilation(false);
        let engine = Engine::new(config).map_err(|e| e.to_string())?;
        let imports: Vec<_> = Function::all().map(|it| import(it, host.clone())).collect();
        let instance = sf_nano_core::Instance::from_module(&engine, module, &imports);
        Ok(Box::new(Running(instance.map_err(|e| e.to_string())?)))
    }

    fn parameters(&self, export: &str) -> Option<Vec<Number>> {
        let load = || crate::wasmi::load(self.wasm).ok();
        let signatures = self.signatures.get_or_init(load);
        signatures.as_ref()?.parameters(export)
    }
}

fn import(function: Function, host: Host) -> Import {
    let (module, name) = (function.module(), function.name());
    Import::func(module, name, move |caller, args, results| {
        let bits = |arg: &Value| match *arg {
            Value::I32(int) => Some(int.into()),
            Value::I64(int) => Some(int),
            _ => None,
        };
        let args: Vec<_> = args.iter().flat_map(bits).map(i64::cast_unsigned).collect();
        let errno = host.call(function, &args, caller.memory_mut().unwrap_or_default());
        results.fill(Value::I32(errno.ok_or(WasmError::exit_with_code(0))?));
        Ok(())
    })
}

impl Instance for Running {
    fn call(&mut self, export: &str, args: &[Number]) -> Result<Vec<Number>> {
        let function = self.0.get_func(export).ok_or_else(|| no_function(export))?;
        let args: Vec<_> = args.iter().map(value).collect();
        let mut results = vec![Value::Unknown; function.arity().1];
        let outcome = self.0.call(&function, &args, &mut results);
        outcome.map_err(|e| e.to_string())?;
        Ok(results.iter().flat_map(number).collect())
    }

    fn clear_memory(&mut self) {
        if let Ok(mut memory) = self.0.memory_mut() {
            memory.fill(0);
        }
    }
}

fn value(number: &Number) -> Value {
    match *number {
        Number::I32(int) => Value::I32(int),
        Number::I64(int) => Value::I64(int),
        Number::F32(float) => Value::F32(float),
        Number::F64(float) => Value::F64(float),
    }
}

fn number(value: &Value) -> Option<Number> {
    Some(match *value {
        Value::I32(int) => Number::I32(int),
        Value::I64(int) => Number::I64(int),
        Value::F32(float) => Number::F32(float),
        Value::F64(float) => Number::F64(float),
        _ => return None,
    })
}
