//! Code without tags.

use vmlab::bytecode::ops::{BinaryOp, UnaryOp};
use vmlab::{Instr, ModuleBuilder, Outcome, Value, VerifiedModule};

use crate::ON_A_STACK;

/// What `reference` prints and gives, once the others are found to do the same, twice over.
fn agreed(module: &VerifiedModule) -> (String, Outcome) {
    let registry = vmlab::registry();
    let run = |name| {
        let mut prepared = registry.get(name).unwrap().prepare(module).unwrap();
        [(); 2].map(|()| {
            let mut output = Vec::new();
            let outcome = prepared.run(&mut output);
            (String::from_utf8(output).unwrap(), outcome)
        })
    };
    let expected = run("reference");
    for name in ON_A_STACK.into_iter().chain(["closure-tree"]) {
        assert_eq!(run(name), expected, "{name}");
    }
    let [first, _] = expected;
    first
}

/// Payloads that are equal, or 0, in more than one type.
const VALUES: [Value; 9] = [
    Value::Int(0),
    Value::Int(1),
    Value::Int(i64::MIN),
    Value::Float(0.0),
    Value::Float(-0.0),
    Value::Float(2.5),
    Value::Bool(false),
    Value::Bool(true),
    Value::Nil,
];

/// `build` is given a global for each of the values, so that nothing can be folded.
fn typed(build: impl FnOnce(&mut ModuleBuilder, &[(Instr, Value)])) -> VerifiedModule {
    let mut builder = ModuleBuilder::new();
    builder.typed();
    let global = |(index, &value)| {
        (
            Instr::LoadGlobal(builder.global(format!("g{index}"), value)),
            value,
        )
    };
    let loads = Vec::from_iter(VALUES.iter().enumerate().map(global));
    build(&mut builder, &loads);
    builder.finish().unwrap().verify().unwrap()
}

#[test]
fn operations_without_tags_tell_types_apart() {
    let module = typed(|builder, loads| {
        for &(load_a, a) in loads {
            for op in UnaryOp::ALL
                .iter()
                .filter(|op| op.function()(a.into()).is_ok())
            {
                builder
                    .emit(load_a)
                    .emit(Instr::new(op.opcode(), 0).unwrap())
                    .emit(Instr::Print);
            }
            for &(load_b, b) in loads {
                for op in BinaryOp::ALL
                    .iter()
                    .filter(|op| op.function()(a.into(), b.into()).is_ok())
                {
                    builder.emit(load_a).emit(load_b);
                    builder
                        .emit(Instr::new(op.opcode(), 0).unwrap())
                        .emit(Instr::Print);
                }
            }
        }
    });
    assert_eq!(agreed(&module).1, Ok(None));
}

#[test]
fn conditions_without_tags_know_a_negative_zero() {
    let module = typed(|builder, loads| {
        for &(condition, _) in loads {
            builder
                .push(1)
                .push(0)
                .emit(condition)
                .emit(Instr::Select)
                .emit(Instr::Print);
            let [zero, nonzero] = [builder.label(), builder.label()];
            builder
                .emit(condition)
                .jump_if_zero(zero)
                .push(1)
                .emit(Instr::Print)
                .bind(zero);
            builder
                .emit(condition)
                .jump_if_nonzero(nonzero)
                .push(0)
                .emit(Instr::Print)
                .bind(nonzero);
        }
    });
    let expected = VALUES.map(|it| if it.is_zero() { "0\n0\n" } else { "1\n1\n" });
    assert_eq!(agreed(&module).0, expected.concat());
}

#[test]
fn a_result_without_a_tag_keeps_its_type() {
    for (index, value) in VALUES.into_iter().enumerate() {
        for end in [Instr::Halt, Instr::Return] {
            let module = typed(|builder, loads| _ = builder.emit(loads[index].0).emit(end));
            assert!(agreed(&module).1.unwrap().unwrap().is_identical(value));
        }
    }
}
