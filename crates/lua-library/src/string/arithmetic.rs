//! Arithmetic on strings. In Lua 5.4 `"10" + 1` works only through these metamethods.

use vmlab_bytecode::Instr;
use vmlab_dynamic::{Call, Native, Reply, Result};

use crate::arguments::Arguments;

pub static METAMETHODS: &[Native] = &[
    Native::new("__add", |call| binary(call, Instr::DynAdd, "__add")),
    Native::new("__sub", |call| binary(call, Instr::DynSub, "__sub")),
    Native::new("__mul", |call| binary(call, Instr::DynMul, "__mul")),
    Native::new("__div", |call| binary(call, Instr::DynDiv, "__div")),
    Native::new("__idiv", |call| binary(call, Instr::DynFloorDiv, "__idiv")),
    Native::new("__mod", |call| binary(call, Instr::DynMod, "__mod")),
    Native::new("__pow", |call| binary(call, Instr::DynPow, "__pow")),
    Native::new("__unm", negate),
];

fn binary(call: &mut Call, instr: Instr, event: &str) -> Result<Reply> {
    let (Some(a), Some(b)) = (call.arg(0).to_number(), call.arg(1).to_number()) else {
        return defer(call, event);
    };
    call.push(a);
    call.push(b);
    call.perform(instr)?;
    Ok(Reply::Return(1))
}

fn negate(call: &mut Call) -> Result<Reply> {
    let Some(a) = call.arg(0).to_number() else {
        return defer(call, "__unm");
    };
    call.push(a);
    call.perform(Instr::DynNeg)?;
    Ok(Reply::Return(1))
}

/// Leaves the operation to the second operand, whose metamethod the string's has hidden.
fn defer(call: &mut Call, event: &str) -> Result<Reply> {
    call.resize(2);
    let (a, b) = (call.arg(0), call.arg(1));
    let metatable = call.metatable_of(b).filter(|_| b.as_str().is_none());
    let handler = metatable.map(|metatable| metatable.get_name(call, event));
    let Some(handler) = handler.filter(|handler| !handler.is_nil()) else {
        let (verb, a, b) = (&event[2..], a.type_name(), b.type_name());
        return Err(call.fail(format!("attempt to {verb} a '{a}' with a '{b}'")));
    };
    for value in [handler, a, b] {
        call.push(value);
    }
    call.call(2)?;
    call.give(call.arg(2))
}
