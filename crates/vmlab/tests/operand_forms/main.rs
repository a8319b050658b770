//! Every operation of the table, in typed and untyped code: on edge values, and with its operands
//! and its result in each place they can be.
//!
//! An optimising engine has a separate handler for each such form, and treats each kind of
//! constant in its own way. Random programs would take long to meet them all.

mod sweep;

use vmlab::Value;
use vmlab::bytecode::Type::{self, Bool, Float, Int, Nil};
use vmlab::bytecode::ops::{BinaryOp, Case, LoadOp, StoreOp, UnaryOp};
use vmlab_engines::testing::is_swept_unoptimised;

use self::sweep::{Form, Operation, Place, Sweep};

const INTS: [i64; 14] = [
    0,
    1,
    -1,
    2,
    -3,
    7,
    -8,
    64,
    i32::MAX as i64,
    -(1 << 31),
    1 << 31,
    (1 << 32) + 1,
    i64::MAX,
    i64::MIN,
];
const FLOATS: [f64; 7] = [0.0, -0.0, 2.5, -0.1, 1e19, f64::INFINITY, f64::NAN];

fn edges(ty: Type) -> Vec<Value> {
    match ty {
        Int => INTS.map(Value::Int).into(),
        Float => FLOATS.map(Value::Float).into(),
        Bool => vec![false.into(), true.into()],
        Nil => vec![Value::Nil],
    }
}

/// Two values, on which nothing traps. The ints differ as 32 bits and as f32s too.
fn plain(ty: Type) -> [Value; 2] {
    match ty {
        Int => [
            Value::Int(-(1 << 40) + 0xC049_0FDB),
            Value::Int(0x4020_0005),
        ],
        Float => [1000.25.into(), 0.75.into()],
        Bool => [true.into(), false.into()],
        Nil => [Value::Nil; 2],
    }
}

fn plain_pairs(ty: Type) -> Vec<Vec<Value>> {
    let [a, b] = plain(ty);
    vec![vec![a, b], vec![b, a], vec![b, b]]
}

/// Each type that an operation takes, with the type that it then gives.
fn types(cases: &[Case]) -> impl Iterator<Item = (Type, Type)> {
    let takes = |case: &Case| case.takes.map_or(Type::ALL.into(), |ty| vec![ty]);
    (cases.iter()).flat_map(move |case| takes(case).into_iter().map(|ty| (ty, case.gives)))
}

fn unary() -> impl Iterator<Item = (UnaryOp, Type, Operation)> {
    UnaryOp::ALL.iter().flat_map(|&op| {
        let code = format!("$0; {}", op.mnemonic());
        types(op.cases()).map(move |(ty, gives)| (op, ty, Operation::new(&code, gives)))
    })
}

fn binary() -> impl Iterator<Item = (BinaryOp, Type, Operation)> {
    BinaryOp::ALL.iter().flat_map(|&op| {
        let code = format!("$0; $1; {}", op.mnemonic());
        types(op.cases()).map(move |(ty, gives)| (op, ty, Operation::new(&code, gives)))
    })
}

/// Runs the forms on every engine of the ladder.
fn check_values(operation: &Operation, rows: Vec<Vec<Value>>, operands: Vec<Vec<Place>>) {
    let registry = vmlab::registry();
    let mut engines = Vec::from_iter(registry.iter().skip(1).map(|it| it.name()));
    engines.retain(|name| is_swept_unoptimised(name));
    // Unoptimised, Cranelift is slow. `cargo test --release` gives it these.
    engines.retain(|&name| name != "jit" || !cfg!(debug_assertions));
    let forms = Form::each(&operands, &operation.results(&[Place::Slot]));
    let sweep = Sweep {
        operation,
        rows: &rows,
    };
    sweep.check(&forms, false, &engines);
    engines.retain(|&name| name == "fast" || name == "jit");
    sweep.check(&forms, true, &engines);
}

/// Runs every form on the engines that tell its places apart.
fn check_places(operation: &Operation, rows: Vec<Vec<Value>>) {
    const PINNING: &str = "register-tail+branches+types+cache";
    const SELECTING: &str = "register-tail+fuse+types+cache+select";
    let sweep = Sweep {
        operation,
        rows: &rows,
    };
    let forms = |has_pins: bool, others: &[Place]| {
        // All four float pins in each of three operands would be thousands of forms.
        let most = if rows[0].len() > 2 { 2 } else { usize::MAX };
        let pins = |ty| Place::pins(ty).take(if has_pins { most } else { 0 });
        let places = |ty| Vec::from_iter(others.iter().copied().chain(pins(ty)));
        let or_constant = |&value: &Value| [places(value.ty()), vec![Place::Const(value)]].concat();
        let operands = Vec::from_iter(rows[0].iter().map(or_constant));
        Form::each(&operands, &operation.results(&places(operation.gives)))
    };
    let cached = if operation.branches() {
        SELECTING
    } else {
        PINNING
    };
    let pinned = forms(true, &[Place::Slot, Place::Acc]);
    sweep.check(&pinned, true, &[&format!("{cached}+narrow")]);
    sweep.check(&pinned, false, &[cached]);
    let tagged = forms(false, &[Place::Slot, Place::Acc, Place::Tagged]);
    sweep.check(&tagged, false, &["register", "register-tail+fuse", cached]);
}

#[test]
fn unary_operations_on_edge_values() {
    for (op, ty, operation) in unary() {
        let mut values = edges(ty);
        values.retain(|&value| op.function()(value.into()).is_ok());
        let rows = values.into_iter().map(|value| vec![value]).collect();
        check_values(&operation, rows, vec![vec![Place::Slot]]);
    }
}

#[test]
fn binary_operations_on_edge_values() {
    for (op, ty, operation) in binary() {
        let rows = edges(ty).into_iter();
        let rows = rows.flat_map(|a| edges(ty).into_iter().map(move |b| vec![a, b]));
        let rows = rows.filter(|row| op.function()(row[0].into(), row[1].into()).is_ok());
        check_values(&operation, rows.collect(), vec![vec![Place::Slot]; 2]);
    }
}

#[test]
fn binary_operations_with_edge_constants() {
    for (op, ty, operation) in binary() {
        for side in [0, 1] {
            let is_defined = |constant: Value, other: Value| {
                let mut operands = [other.into(); 2];
                operands[side] = constant.into();
                op.function()(operands[0], operands[1]).is_ok()
            };
            let (mut others, mut constants) = (edges(ty), edges(ty));
            others.retain(|&other| is_defined(plain(ty)[0], other));
            constants.retain(|&it| others.iter().all(|&other| is_defined(it, other)));
            let mut operands = vec![vec![Place::Slot]; 2];
            operands[side] = constants.into_iter().map(Place::Const).collect();
            let rows = others.into_iter().map(|other| vec![other; 2]).collect();
            check_values(&operation, rows, operands);
        }
    }
}

#[test]
fn unary_operations_in_each_place() {
    for (_, ty, operation) in unary() {
        check_places(&operation, plain(ty).map(|value| vec![value]).into());
    }
}

#[test]
fn binary_operations_in_each_place() {
    for (_, ty, operation) in binary() {
        check_places(&operation, plain_pairs(ty));
    }
}

#[test]
fn division_by_a_power_of_two_in_each_place() {
    for code in ["$0; push 8; div", "$0; push 8; rem"] {
        let rows = plain(Int).map(|value| vec![value]).into();
        check_places(&Operation::new(code, Int), rows);
    }
}

#[test]
fn select_in_each_place() {
    let conditions: [[Value; 2]; 3] = [
        [2.into(), 0.into()],
        [f64::NAN.into(), (-0.0).into()],
        [true.into(), false.into()],
    ];
    for conditions in conditions {
        for ty in [Int, Float, Bool] {
            let [then, otherwise] = plain(ty);
            let rows = conditions.map(|it| vec![then, otherwise, it]).into();
            check_places(&Operation::new("$0; $1; $2; select", ty), rows);
        }
    }
}

/// `+select` makes a minimum or a maximum of the signed ones, and must not of the others.
#[test]
fn the_lesser_and_the_greater_in_each_place() {
    for comparison in ["lt", "ge", "lt_u", "gt32"] {
        let code = format!("$0; $1; {comparison}; jump_if_zero b@; $0; jump c@; b@: $1; c@:");
        let mut rows = plain_pairs(Int);
        rows.push(vec![Value::Int(1 << 32), Value::Int(5)]);
        check_places(&Operation::new(&code, Int), rows);
    }
}

#[test]
fn loads_and_stores_in_each_place() {
    let fill =
        |bits: i64| format!("push 0; push {bits}; store64 0; push 8; push {bits}; store64 0");
    for op in LoadOp::ALL {
        let code = format!("$0; {} 3", op.mnemonic());
        let operation = Operation::new(&code, op.ty()).after(&fill(-0x0123_4567_1A2B_3C4D));
        check_places(&operation, vec![vec![1.into()], vec![4.into()]]);
    }
    for op in StoreOp::ALL {
        let code = format!("$0; $1; {} 3; push 4; load64 0", op.mnemonic());
        let [a, b] = plain(op.ty());
        let rows = vec![vec![1.into(), a], vec![4.into(), b]];
        check_places(&Operation::new(&code, Int).after(&fill(0)), rows);
    }
}

#[test]
fn items_in_each_place() {
    for ty in Type::ALL {
        let [a, b] = plain(ty);
        let fill =
            format!("push 0; push {a}; store_item items; push 1; push {b}; store_item items");
        let load = Operation::new("$0; load_item items", ty).after(&fill);
        check_places(&load, vec![vec![1.into()], vec![0.into()]]);
        let store = Operation::new("$0; $1; store_item items; push 1; load_item items", ty);
        let rows = vec![vec![1.into(), a], vec![0.into(), a]];
        check_places(&store.after(&fill), rows);
    }
}
