//! Runs long loops on every engine. A handler whose tail call became a real call leaves a frame
//! behind at each turn, and the process aborts with the name of the engine's thread.

use std::{io, thread};

use vmlab_bytecode::{Instr, ModuleBuilder, Scalar, Signature, Type, Value, VerifiedModule};
use vmlab_engines::{Registry, TAIL_CALLS};

const STACK_BYTES: usize = 1 << 20;
const LONG: i64 = 20_000_000;
/// Enough for the smallest frame, left once a turn, to use the stack up twice over.
const ENOUGH: i64 = STACK_BYTES as i64 / 8;

/// Engines compile their handlers once for each of these.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Code {
    Tagged,
    Uneven,
    Typed,
}

fn main() {
    let registry = Registry::interpreters();
    #[cfg(feature = "jit")]
    let registry = registry.with(vmlab_cranelift::Jit::INLINING);
    let mut loops = vec![("a bare loop".to_owned(), bare_loop(), LONG)];
    for code in [Code::Tagged, Code::Uneven, Code::Typed] {
        loops.push((format!("{code:?} code"), busy_loop(code), ENOUGH));
    }
    for engine in registry.iter() {
        for (name, module, turns) in &loops {
            let name = format!("{} on {name}", engine.name());
            let (engine, module) = (engine.clone(), module.clone());
            let run = move || engine.prepare(&module).unwrap().run(&mut io::sink());
            let thread = thread::Builder::new().name(name.clone());
            let outcome = thread.stack_size(STACK_BYTES).spawn(run).unwrap().join();
            assert_eq!(outcome.unwrap(), Ok(Some(Value::Int(*turns))), "{name}");
        }
    }
    for engine in registry.iter() {
        let (engine, name) = (engine.clone(), format!("{} on Lua", engine.name()));
        let run = move || engine.prepare(&script()).unwrap().run(&mut io::sink());
        let thread = thread::Builder::new().name(name.clone());
        let outcome = thread.stack_size(STACK_BYTES).spawn(run).unwrap().join();
        assert_eq!(outcome.unwrap(), Ok(None), "{name}");
    }
    let dispatch = if TAIL_CALLS { "tail calls" } else { "loops" };
    println!("{} engines pass, with {dispatch}", registry.iter().count());
}

fn script() -> VerifiedModule {
    let mut module = vmlab_lua::compile(include_bytes!("busy.lua"), Default::default()).unwrap();
    module.link(&vmlab_lua_library::LIBRARY);
    module.verify().unwrap()
}

fn bare_loop() -> VerifiedModule {
    repeat(ModuleBuilder::new(), LONG, |_| {})
}

/// Has what handlers call out of line, or need a frame for: a call, a service and a print.
fn busy_loop(code: Code) -> VerifiedModule {
    let mut builder = ModuleBuilder::new();
    if code == Code::Typed {
        builder.typed();
    }
    let signature = builder.signature(Signature::new([Scalar::I64], [Scalar::I64]));
    let same = builder.function_with("same", signature);
    let table = builder.table("functions", 1, 1, [same]);
    builder.memory(1, 1).select_function(same);
    builder
        .emit(Instr::LoadLocal(0))
        .emit(Instr::Return)
        .select(0);
    if code == Code::Typed {
        builder.locals(1, Type::Int);
    }
    repeat(builder, ENOUGH, |builder| {
        builder
            .push(0)
            .emit(Instr::MemorySize)
            .emit(Instr::Store32(0));
        builder
            .push(0)
            .emit(Instr::Load32U(0))
            .emit(Instr::Call(same as u16));
        builder
            .push(0)
            .emit(Instr::CallIndirect(Instr::pair(table, signature)));
        builder
            .emit(Instr::ToFloat)
            .emit(Instr::Floor)
            .emit(Instr::Print);
        if code == Code::Uneven {
            builder.push(0);
        }
    })
}

/// The result is the number of turns that were made.
fn repeat(
    mut builder: ModuleBuilder,
    turns: i64,
    body: impl Fn(&mut ModuleBuilder),
) -> VerifiedModule {
    let top = builder.label();
    body(builder.bind(top));
    builder.emit(Instr::LoadLocal(0)).push(1).emit(Instr::Add);
    builder.emit(Instr::TeeLocal(0)).push(turns).emit(Instr::Lt);
    builder.jump_if_nonzero(top).emit(Instr::LoadLocal(0));
    builder.finish().unwrap().verify().unwrap()
}
