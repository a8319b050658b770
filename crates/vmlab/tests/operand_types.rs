//! Every instruction on operands of every type, right or wrong, whether an engine can see the type
//! in a constant, can prove it, or must find it as it runs.
//!
//! An optimising engine decides for each such case whether it is a trap, a constant or a handler.

use vmlab::Loader;
use vmlab::bytecode::Opcode;
use vmlab::bytecode::ops::{BinaryOp, LoadOp, StoreOp, UnaryOp};
use vmlab::testkit::{Run, Verdict, judge};
use vmlab_engines::testing::is_swept;

const VALUES: [&str; 4] = ["1", "2.5", "true", "nil"];

/// An unoptimised build tries one case in this many. No length below is a multiple of it.
const STRIDE: usize = if cfg!(debug_assertions) { 13 } else { 1 };

/// The operations of format version 2 share their checks of types, so fewer of their cases do.
const NEWER_STRIDE: usize = STRIDE * 11;

/// Ways to push each value: as a constant, from a global, and from a local that holds other types
/// on a path that is never taken.
fn operands() -> Vec<String> {
    let ways = |(i, value)| {
        [
            format!("push {value}"),
            format!("load_global g{i}"),
            format!("load_local {i}"),
        ]
    };
    VALUES.iter().enumerate().flat_map(ways).collect()
}

/// What may become of a result.
const USES: [&str; 4] = [
    "print",
    "jump_if_zero zero; push 0; print; zero:",
    "load_global never; jump_if_zero mixed; pop; push nil; mixed: print",
    "call pass; store_global g0",
];

fn check(code: &str) {
    let declare = |(i, value)| {
        format!(
            ".global g{i} {value}; .array a{i} 2 {value}; push {value}; store_local {i};
             load_global never; jump_if_zero l{i}; push 0; store_local {i};
             load_global never; jump_if_zero l{i}; push 0.0; store_local {i}; l{i}:;"
        )
    };
    let declarations: String = VALUES.iter().enumerate().map(declare).collect();
    let text = format!(
        ".global never false; {declarations} {code}; .func pass 1; load_local 0; return; .end"
    );
    let program = Loader::new()
        .load_bytes("case.vasm", text.replace(';', "\n").as_bytes())
        .unwrap();
    let reference = Run::on_reference(program.module(), u64::MAX).unwrap();
    for engine in vmlab::registry()
        .with_variants()
        .filter(|it| is_swept(it.name()))
    {
        let verdict = judge(&**engine, program.module(), &reference);
        assert_eq!(verdict, Verdict::Agrees, "`{code}` on {}", engine.name());
    }
}

/// Checks each way to join one piece of each list.
fn check_all(stride: usize, lists: &[&[String]]) {
    let cases = lists.iter().fold(vec![String::new()], |cases, pieces| {
        let extend = |case: &String| {
            pieces
                .iter()
                .map(|piece| format!("{case}{piece}; "))
                .collect::<Vec<_>>()
        };
        cases.iter().flat_map(extend).collect()
    });
    cases.iter().step_by(stride).for_each(|case| check(case));
}

fn for_each_type(instruction: &str) -> Vec<String> {
    (0..VALUES.len())
        .map(|i| format!("{instruction}{i}"))
        .collect()
}

/// The mnemonics of those that came with a format version.
fn mnemonics(version: u32, opcodes: impl Iterator<Item = Opcode>) -> Vec<String> {
    let opcodes = opcodes.filter(|opcode| opcode.version() == version);
    opcodes.map(|opcode| opcode.mnemonic().into()).collect()
}

#[test]
fn operations_on_two_values() {
    for (version, stride) in [(1, STRIDE), (2, NEWER_STRIDE)] {
        let operations = mnemonics(version, BinaryOp::ALL.iter().map(|op| op.opcode()));
        check_all(
            stride,
            &[
                &operands(),
                &operands(),
                &operations,
                &USES.map(String::from)[..3],
            ],
        );
    }
}

#[test]
fn operations_on_one_value() {
    let opcodes = || UnaryOp::ALL.iter().map(|op| op.opcode());
    let mut operations = mnemonics(1, opcodes());
    operations.extend(for_each_type("load_item a"));
    operations.push("dup; pop".into());
    check_all(STRIDE, &[&operands(), &operations, &USES.map(String::from)]);
    check_all(
        NEWER_STRIDE,
        &[
            &operands(),
            &mnemonics(2, opcodes()),
            &USES.map(String::from),
        ],
    );
}

#[test]
fn memory_tables_and_calls_through_them() {
    let declarations = [r#".memory 1; .signature s f64 -> any; .table t 2 = 0 f; .func f s; load_local 0; return; .end"#.into()];
    let loads = LoadOp::ALL.iter().map(|op| op.mnemonic());
    let takes_one = loads.chain([
        "memory_grow",
        "table_get t",
        "tee_local 4",
        "dup; jump_table l l; l:",
    ]);
    let takes_one = Vec::from_iter(takes_one.map(|it| format!("{it}; print")));
    check_all(STRIDE, &[&declarations, &operands(), &takes_one]);

    let stores = StoreOp::ALL
        .iter()
        .map(|op| format!("{}; push 1; load64", op.mnemonic()));
    let others = [
        "call_indirect t s",
        "table_grow t",
        "load_global never; select",
        "dup; select",
    ];
    let takes_two = Vec::from_iter(
        stores
            .chain(others.map(String::from))
            .map(|it| it + "; print"),
    );
    check_all(
        STRIDE,
        &[&declarations, &operands(), &operands(), &takes_two],
    );
}

#[test]
fn stores() {
    let printed = |kind: &str, load: &str| -> Vec<String> {
        let (stores, loads) = (for_each_type(kind), for_each_type(load));
        stores
            .iter()
            .zip(loads)
            .map(|(store, load)| format!("{store}; {load}; print"))
            .collect()
    };
    check_all(
        STRIDE,
        &[&operands(), &printed("store_global g", "load_global g")],
    );
    check_all(
        STRIDE,
        &[
            &operands(),
            &operands(),
            &printed("store_item a", "push 1; load_item a"),
        ],
    );
}
