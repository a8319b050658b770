//! A load that machine code folds into a later instruction still traps, and at its own line.

use vmlab_bytecode::{TrapKind, Value};
use vmlab_engines::{CallError, Printer};

use crate::{load_text, registry};

/// Each `load` is a line that loads an `i64`. `$g` is a load that cannot fail.
const BODIES: [&str; 5] = [
    "load (i64.sub (i64.const -77)) (i64.xor (global.get $g))",
    "(i64.const -77) load i64.or (i64.xor (global.get $g))",
    "load i32.wrap_i64 f64.convert_i32_u load f64.reinterpret_i64 f64.add i64.reinterpret_f64",
    "load (i64.const 7) load i64.add load i64.xor i64.sub",
    "load (i64.sub (i64.const 1)) load (i64.sub (i64.const 2)) i64.or load i64.and load i64.mul",
];

#[test]
fn the_load_that_is_out_of_bounds_is_the_one_blamed() {
    const FIRST_LINE: usize = 4;
    for body in BODIES {
        let mut pieces = body.split("load");
        let before = pieces.next().unwrap();
        let load = |(nth, rest)| format!("\n(i64.load (local.get {nth}))\n{rest}");
        let loads = Vec::from_iter(pieces.enumerate().map(load));
        let text = format!(
            "(memory 1) (global $g (mut i64) (i64.const 1))
            (func (export \"set\") (global.set $g (i64.const -2)))
            (func (export \"f\") (param{}) (result i64) {before}{})",
            " i32".repeat(loads.len()),
            loads.concat()
        );
        let module = load_text(&text).unwrap();
        for engine in registry().iter() {
            let mut instance = engine.instantiate(&module).unwrap();
            let mut host = Printer(&mut std::io::sink());
            instance.start(&mut host).unwrap();
            for outside in 0..loads.len() {
                let address = |nth| Value::Int(if nth == outside { 100_000 } else { 8 });
                let args = Vec::from_iter((0..loads.len()).map(address));
                let Err(CallError::Trapped(trap)) = instance.call("f", &args, &mut host) else {
                    panic!("{} does not trap:\n{text}", engine.name());
                };
                let line = module.line_at(trap.offset).map(|it| it as usize);
                let expected = (TrapKind::MemoryOutOfBounds, Some(FIRST_LINE + 2 * outside));
                assert_eq!((trap.kind, line), expected, "{}:\n{text}", engine.name());
            }
        }
    }
}
