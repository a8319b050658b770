//! The validator refuses each kind of fault that a user's pass can make.

use vmlab_bytecode::ops::{BinaryOp, LoadOp, UnaryOp};
use vmlab_bytecode::{self as bytecode, RefusalKind, Tagged, Type};
use vmlab_engines::register::{
    Condition, Exit, Function, Instr, Op, Operand, Passes, Slot, with_pass,
};
use vmlab_engines::{Engine, PrepareError};

use crate::vasm;

/// Both functions are an entry and one more block. `f` has an int in slot 0, and four slots.
const MODULE: &str = ".global g 1, .array a 2 0, .signature s i64 -> i64, .table t 1 1,
    push 1, call f, .func f 1, load_local 0, dup, dup, pop, pop, return, .end";

#[derive(Clone, Copy, PartialEq)]
enum Setting {
    Untyped,
    Inferred,
    TopLevel,
    Typed,
}
use Setting::*;

/// Why the module is refused once `edit` has had one of its functions.
#[track_caller]
fn refusal(setting: Setting, edit: impl Fn(&mut Function) + Send + Sync + 'static) -> String {
    let module = match setting {
        Typed => vasm(&format!(".typed, {}", MODULE.replace("f 1", "f s"))),
        _ => vasm(MODULE),
    };
    let passes = match setting {
        Untyped => Passes::NONE,
        _ => Passes::FAST,
    };
    let engine = with_pass("faulty", passes, move |function, _| {
        if function.params.is_empty() == (setting == TopLevel) {
            function.slots = 4;
            edit(function);
        }
    });
    match engine.instantiate(&module) {
        Err(PrepareError::Refused(it)) if it.kind == RefusalKind::InvalidModule => it.message,
        Err(other) => panic!("{other}"),
        Ok(_) => "accepted".into(),
    }
}

#[track_caller]
fn refuses(cause: &str, setting: Setting, edit: impl Fn(&mut Function) + Send + Sync + 'static) {
    let message = refusal(setting, edit);
    assert!(message.contains(cause), "not `{cause}` but: {message}");
}

#[track_caller]
fn refuses_ops<const N: usize>(cause: &str, setting: Setting, ops: [Op; N]) {
    refuses(cause, setting, move |function| {
        let instrs = ops.map(|op| Instr::new(op, 0));
        function.blocks[1].instrs.extend(instrs);
    });
}

#[track_caller]
fn refuses_exit(cause: &str, setting: Setting, exit: Exit) {
    refuses(cause, setting, move |it| it.blocks[1].exit = exit.clone());
}

fn slot(index: u32, ty: impl Into<Option<Type>>) -> Slot {
    let mut slot = Slot::new(index);
    slot.ty = ty.into();
    slot
}

fn int(index: u32) -> Slot {
    slot(index, Type::Int)
}

fn mov(dst: Slot, src: Operand) -> Op {
    Op::Move { dst, src }
}

fn print(src: Slot) -> Op {
    let src = Operand::Slot(src);
    Op::Print { src }
}

const ONE: Operand = Operand::Const(Tagged::int(1));
const HALF: Operand = Operand::Const(Tagged::float(0.5));

#[test]
fn the_message_names_the_place_and_the_cause() {
    for setting in [Untyped, Inferred, TopLevel, Typed] {
        assert_eq!(refusal(setting, |_| {}), "accepted");
    }
    assert_eq!(
        refusal(Untyped, |it| it.blocks[1].exit = Exit::Jump(2)),
        "invalid register code in block 1 of fn f: a jump goes to the entry, or to no block"
    );
}

#[test]
fn a_function_that_its_callers_would_not_know() {
    let cause = "not as its callers expect";
    refuses(cause, Inferred, |it| it.params[0] = None);
    refuses(cause, Inferred, |it| it.params.clear());
    refuses(cause, Inferred, |it| it.result = Some(Type::Float));
    refuses(cause, Inferred, |it| it.is_typed = true);
    refuses("too few slots", Untyped, |it| it.slots = 0);
    refuses("or too many", Untyped, |it| it.slots = u32::MAX);
    refuses("no entry", Untyped, |it| it.blocks.clear());
    refuses("too many jumps and slots", Untyped, |it| it.slots = 1 << 27);
    refuses_exit("returns another type", Inferred, Exit::Return(HALF));
    refuses_exit("returns another type", Typed, Exit::Return(HALF));
}

#[test]
fn what_does_not_exist() {
    let dst = int(1);
    refuses_ops("no slot 4", Typed, [mov(int(4), ONE)]);
    refuses_ops("no slot 4", Typed, [print(int(4))]);
    refuses_exit("no slot 4", Typed, Exit::Return(Operand::Slot(int(4))));
    for (first, count) in [(3, 2), (2, u32::MAX)] {
        refuses_ops("leaves the frame", Typed, [Op::Clear { first, count }]);
    }
    refuses_ops("no global 1", Typed, [Op::LoadGlobal { dst, global: 1 }]);
    let item = |array, index| [Op::LoadItem { dst, array, index }];
    refuses_ops("no array 1", Typed, item(1, ONE));
    for index in [HALF, Operand::Const(Tagged::int(2))] {
        refuses_ops("outside its array", Typed, item(0, index));
    }
    let (op, base, offset) = (LoadOp::Load8U, ONE, 0);
    refuses_ops(
        "no memory",
        Typed,
        [Op::Load {
            op,
            dst,
            base,
            offset,
        }],
    );
    refuses("no bytecode at offset 99", Typed, |it| {
        it.blocks[1].exit_offset = 99
    });
    refuses("no bytecode at offset 99", Typed, |it| {
        it.blocks[1].instrs.push(Instr::new(print(int(0)), 99));
    });
}

#[test]
fn calls_that_do_not_fit() {
    let call = |dst, function, frame, args| {
        [Op::Call {
            dst,
            function,
            frame,
            args,
        }]
    };
    refuses_ops("cannot be called", Typed, call(int(1), 0, 1, 0));
    refuses_ops("no function 2", Typed, call(int(1), 2, 1, 0));
    refuses_ops("number of arguments", Typed, call(int(1), 1, 1, 0));
    refuses_ops("leaves the frame", Typed, call(int(1), 1, 4, 1));
    refuses_ops("another type", Inferred, call(slot(1, None), 1, 0, 1));
    let [with_float] = call(int(1), 1, 1, 1);
    let cause = "slot 1 is read as a bare int, and holds a bare float";
    refuses_ops(cause, Typed, [mov(slot(1, Type::Float), HALF), with_float]);

    let (dst, index, frame) = (int(1), ONE, 0);
    let indirect = |table, signature, args| {
        [Op::CallIndirect {
            dst,
            table,
            signature,
            index,
            frame,
            args,
        }]
    };
    refuses_ops("no table 1", Typed, indirect(1, 0, 1));
    refuses_ops("no signature 1", Typed, indirect(0, 1, 1));
    refuses_ops("number of arguments", Typed, indirect(0, 0, 2));
    refuses_ops("read as a tagged value", Inferred, indirect(0, 0, 1));
}

#[test]
fn services_that_do_not_fit() {
    use bytecode::Instr::*;
    let service = |instr, dst, args| {
        [Op::Service {
            instr,
            dst,
            frame: 1,
            args,
        }]
    };
    let both = bytecode::Instr::pair;
    for (cause, instr) in [
        ("not a service", Add),
        ("no import 0", CallHost(0)),
        ("no memory", MemoryFill),
        ("no data segment 0", DataDrop(0)),
        ("no table 1", TableSet(1)),
        ("no table 1", TableCopy(both(0, 1))),
        ("no segment of elements 0", TableInit(both(0, 0))),
        ("just if it has a result", TableSize(0)),
        ("number of arguments", TableSet(0)),
    ] {
        refuses_ops(cause, Typed, service(instr, None, 0));
    }
    refuses_ops(
        "slot 1 is read",
        Typed,
        service(TableGet(0), Some(int(1)), 1),
    );
}

#[test]
fn operations_that_have_no_handler() {
    let (dst, cause) = (int(1), "constants alone");
    refuses_ops(
        cause,
        Typed,
        [Op::Unary {
            op: UnaryOp::Neg,
            dst,
            src: ONE,
        }],
    );
    refuses_ops(
        cause,
        Typed,
        [Op::Binary {
            op: BinaryOp::Add,
            dst,
            a: ONE,
            b: ONE,
        }],
    );
    let (then, otherwise) = (int(0), int(0));
    let select = |op, a| {
        [Op::Select {
            op,
            dst,
            a,
            b: ONE,
            then,
            otherwise,
        }]
    };
    refuses_ops("not a comparison", Typed, select(BinaryOp::Add, ONE));
    refuses_ops("only ints", Typed, select(BinaryOp::Lt, HALF));
    let condition = Condition::Compare(BinaryOp::Add, ONE, ONE);
    refuses_exit(
        "not a comparison",
        Typed,
        Exit::Branch {
            condition,
            then: 1,
            otherwise: 1,
        },
    );
}

#[test]
fn slots_of_the_wrong_type() {
    refuses_ops("has no type", Typed, [mov(slot(1, None), ONE)]);
    refuses_ops("without `+types`", Untyped, [mov(int(1), ONE)]);
    for setting in [Inferred, Typed] {
        let (dst, cause) = (int(1), "another type than its slot");
        refuses_ops(cause, setting, [mov(dst, HALF)]);
        refuses_ops(
            cause,
            setting,
            [Op::Choose {
                dst,
                condition: ONE,
                then: ONE,
                otherwise: HALF,
            }],
        );
        let cause = "slot 0 is read as a bare float, and holds a bare int";
        refuses_ops(cause, setting, [print(slot(0, Type::Float))]);
    }
    refuses_ops("read as a tagged value", Inferred, [print(slot(0, None))]);
}

#[test]
fn values_that_may_not_be_there() {
    let cause = "slot 3 is read as a bare int, and holds no value";
    refuses_ops(cause, Typed, [print(int(3))]);
    let call = Op::Call {
        dst: int(1),
        function: 1,
        frame: 1,
        args: 1,
    };
    refuses_ops(
        cause,
        Typed,
        [mov(int(3), ONE), mov(int(1), ONE), call, print(int(3))],
    );
    // The second turn finds a float.
    refuses(cause, Typed, |it| {
        it.blocks[0].instrs.push(Instr::new(mov(int(3), ONE), 0));
        let turn = [print(int(3)), mov(slot(3, Type::Float), HALF)];
        it.blocks[1].instrs.extend(turn.map(|op| Instr::new(op, 0)));
        it.blocks[1].exit = Exit::Jump(1);
    });
}

#[test]
fn control_that_leaves_the_code() {
    refuses_exit("to the entry", Untyped, Exit::Jump(0));
    let (cases, otherwise) = ([1, 7].into(), 1);
    refuses_exit(
        "no block",
        Untyped,
        Exit::Switch {
            value: ONE,
            low: 0,
            cases,
            otherwise,
        },
    );
    refuses_exit("control reaches", Untyped, Exit::Unreachable);
    refuses_exit("must be empty", TopLevel, Exit::Unreachable);
    refuses_exit("has no caller", TopLevel, Exit::Return(ONE));
}
