//! A typed module traps by a fault of the processor, whose place must be found afterwards.

use vmlab::engines::reference::Reference;
use vmlab::{CallError, Engine, Host, TrapKind, Value};

use crate::load;

pub struct NoImports(pub Vec<u8>);

impl Host for NoImports {
    fn output(&mut self) -> &mut dyn std::io::Write {
        &mut self.0
    }

    fn call(&mut self, _: usize, _: &[u64], _: &mut [u64], _: &mut [u8]) -> Result<(), TrapKind> {
        Err(TrapKind::HostStopped)
    }
}

const EDGE: i64 = 65_536;

/// Calls `body` from a loop with each pair of addresses, holds each compiler to `reference` in
/// results, traps and memory, and gives the kinds of the traps.
fn traps_of(body: &str) -> Vec<TrapKind> {
    let text = format!(
        r#"(module (memory 1) (data (i32.const 0) "\01\00\00\00\ff\ff\ff\ff\02")
          (type $unary (func (param i32) (result i32)))
          (table 4 funcref) (elem (i32.const 0) $down $body)
          (func $down (type $unary) (call_indirect (type $unary) (local.get 0) (i32.const 0)))
          (func $body (param $a i32) (param $b i32) (result i32) {body})
          (func (export "f") (param i32 i32) (result i32)
            (loop (result i32)
              (call $body (local.get 0) (local.get 1))
              (br_if 0 (i32.eq (local.get 0) (i32.const 77))))))"#
    );
    let module = load("faults.wat", &text, 50, 1 << 20);
    let places = [0, 1, 2, 4, 9, EDGE - 40, EDGE - 4, EDGE - 3, EDGE, -1];
    let calls = |engine: &dyn Engine| {
        let (mut instance, host) = (engine.instantiate(&module).unwrap(), &mut NoImports(vec![]));
        instance.start(host).unwrap();
        let pairs = places.iter().flat_map(|&a| places.map(|b| [a, b]));
        let results = pairs.map(|pair| instance.call("f", &pair.map(Value::Int), host));
        (Vec::from_iter(results), instance.memory().to_vec())
    };
    let (expected, memory) = calls(&Reference);
    let is_x86 = cfg!(all(target_arch = "x86_64", target_os = "linux"));
    for name in ["jit", "cranelift"]
        .into_iter()
        .chain(is_x86.then_some("stencil"))
    {
        let found = calls(&**vmlab::registry().get(name).unwrap());
        assert_eq!(found.0, expected, "{name}");
        assert!(found.1 == memory, "{name} leaves other bytes");
    }
    let traps = expected.into_iter().filter_map(|result| match result {
        Err(CallError::Trapped(trap)) => Some(trap.kind),
        _ => None,
    });
    let mut kinds = Vec::from_iter(traps);
    kinds.sort_by_key(|&kind| kind as u8);
    kinds.dedup();
    kinds
}

#[test]
fn a_load_that_is_folded_into_its_use_keeps_its_place() {
    for user in [
        "i32.add",
        "i32.div_u",
        "i32.lt_u \n (if (then (return (i32.const 5)))) \n i32.const 6",
        "i32.add \n local.set $b \n (i32.store (local.get $a) (local.get $b)) \n i32.const 0",
        "call_indirect (type $unary)",
    ] {
        let kinds = traps_of(&format!(
            "local.get $b \n local.get $a \n i32.load \n {user}"
        ));
        assert!(kinds.contains(&TrapKind::MemoryOutOfBounds), "{user}");
    }
}

#[test]
fn an_access_traps_though_nothing_needs_it() {
    for body in [
        "(drop (i32.load offset=4294967295 (local.get $a)))",
        "(i32.store (local.get $a) (i32.const 1)) \n (i32.store (local.get $a) (local.get $b))",
        "(drop (f32.neg (f32.load (local.get $a))))",
    ] {
        let kinds = traps_of(&format!("{body} \n i32.const 0"));
        assert_eq!(kinds, [TrapKind::MemoryOutOfBounds], "{body}");
    }
}

#[test]
fn a_copy_that_does_not_fit_writes_nothing() {
    for len in [1, 3, 7, 12, 40, 128, 129] {
        let copy = format!("(memory.copy (local.get $a) (local.get $b) (i32.const {len}))");
        let kinds = traps_of(&format!("{copy} \n i32.const 0"));
        assert_eq!(kinds, [TrapKind::MemoryOutOfBounds], "{len}");
    }
}

#[test]
fn unreachable_has_its_own_place_and_not_its_branch() {
    let body = "(block (br_if 0 (local.get $a)) \n unreachable) \n (block (br_if 0 (local.get $b))
        (drop (memory.size)) \n unreachable) \n i32.const 0";
    assert_eq!(traps_of(body), [TrapKind::Unreachable]);
}

#[test]
fn an_indirect_call_is_checked_whether_or_not_its_table_can_change() {
    use TrapKind::{BadIndirectCall, CallStackOverflow, TableOutOfBounds};
    for change in ["", "(table.set (i32.const 3) (ref.null func))"] {
        let call = "(call_indirect (type $unary) (local.get $b) (local.get $a))";
        let kinds = traps_of(&format!("{change} \n {call}"));
        assert_eq!(
            kinds,
            [CallStackOverflow, TableOutOfBounds, BadIndirectCall]
        );
    }
}
