//! The `debug` library, without hooks and without access to locals.
//!
//! Those would bind every engine to keep each variable in its slot and to stop at each line.

mod stack;

use vmlab_dynamic::{Call, Function, Native, Reply, Result, Table, Value};

pub use self::stack::global_name;
use crate::arguments::Arguments;
use crate::table_of;

static FUNCTIONS: &[Native] = &[
    Native::new("debug", |call| Err(call.fail("'debug' not supported"))),
    Native::new("gethook", |call| call.give(Value::NIL)),
    Native::new("getinfo", stack::getinfo),
    Native::new(
        "getlocal",
        |call| Err(call.fail("'getlocal' not supported")),
    ),
    Native::new("getmetatable", getmetatable),
    Native::new("getregistry", |call| call.give(call.registry())),
    Native::new("getupvalue", getupvalue),
    Native::new("getuservalue", getuservalue),
    Native::new("setcstacklimit", setcstacklimit),
    Native::new("sethook", sethook),
    Native::new(
        "setlocal",
        |call| Err(call.fail("'setlocal' not supported")),
    ),
    Native::new("setmetatable", setmetatable),
    Native::new("setupvalue", setupvalue),
    Native::new("setuservalue", setuservalue),
    Native::new("traceback", stack::traceback),
    Native::new("upvalueid", upvalueid),
    Native::new("upvaluejoin", upvaluejoin),
];

pub fn open<'h>(call: &'h Call) -> Result<Table<'h>> {
    table_of(call, FUNCTIONS)
}

/// Turning hooks off is allowed, since they are.
fn sethook(call: &mut Call) -> Result<Reply> {
    match call.arg(call.arg(0).as_thread().is_some().into()).is_nil() {
        true => Ok(Reply::Return(0)),
        false => Err(call.fail("hooks not supported")),
    }
}

/// As in Lua 5.4.8, it changes nothing and gives the fixed limit.
fn setcstacklimit(call: &mut Call) -> Result<Reply> {
    call.check_int(0)?;
    call.give(Value::int(200))
}

fn getmetatable(call: &mut Call) -> Result<Reply> {
    call.give(
        call.metatable_of(call.check_any(0)?)
            .map_or(Value::NIL, Value::from),
    )
}

fn setmetatable(call: &mut Call) -> Result<Reply> {
    call.set_metatable(call.arg(0), call.check_metatable(1)?);
    call.give(call.arg(0))
}

/// The index from 0 of a number from 1. Nothing has the index of a number that is too low.
fn index(number: i64) -> usize {
    number.wrapping_sub(1) as usize
}

fn getuservalue(call: &mut Call) -> Result<Reply> {
    let index = index(call.int_or(1, 1)?);
    match call
        .arg(0)
        .as_userdata()
        .and_then(|userdata| userdata.user_value(index))
    {
        Some(value) => call.give_all([value, true.into()]),
        None => call.give(Value::NIL),
    }
}

fn setuservalue(call: &mut Call) -> Result<Reply> {
    let index = index(call.int_or(2, 1)?);
    let userdata = call
        .arg(0)
        .as_userdata()
        .ok_or_else(|| call.wrong_type(0, "userdata"))?;
    match userdata.set_user_value(index, call.check_any(1)?) {
        true => call.give(userdata),
        false => call.give(Value::NIL),
    }
}

/// The function in `slot`, and the index of an upvalue from the slot after it.
fn upvalue_index<'h>(call: &'h Call, slot: usize) -> Result<(Function<'h>, usize)> {
    let index = index(call.check_int(slot + 1)?);
    Ok((call.check_function(slot)?, index))
}

/// A native's upvalues have no names.
fn getupvalue(call: &mut Call) -> Result<Reply> {
    let (function, index) = upvalue_index(call, 0)?;
    let (name, value) = match (function.upvalue(index), function.native_upvalue(index)) {
        (Some((name, upvalue)), _) => (name, upvalue.get()),
        (_, Some(slot)) => ("", slot.get()),
        _ => return Ok(Reply::Return(0)),
    };
    call.give_all([call.string(name.as_bytes())?.into(), value])
}

fn setupvalue(call: &mut Call) -> Result<Reply> {
    let value = call.check_any(2)?;
    let (function, index) = upvalue_index(call, 0)?;
    if let Some((name, upvalue)) = function.upvalue(index) {
        upvalue.set(value);
        call.give_bytes(name.as_bytes())
    } else if let Some(slot) = function.native_upvalue(index) {
        slot.set(value);
        call.give_bytes(b"")
    } else {
        Ok(Reply::Return(0))
    }
}

fn upvalueid(call: &mut Call) -> Result<Reply> {
    let (function, index) = upvalue_index(call, 0)?;
    let id = match (function.upvalue(index), function.native_upvalue(index)) {
        (Some((_, upvalue)), _) => call.id_of(upvalue.into()),
        // It is part of its native, and no object's number reaches these bits.
        (_, Some(_)) => call
            .id_of(function.into())
            .map(|id| id | (index as u64 + 1) << 48),
        _ => None,
    };
    call.give(id.map_or(Value::NIL, Value::pointer))
}

fn upvaluejoin(call: &mut Call) -> Result<Reply> {
    let existing = |slot| {
        let (function, index) = upvalue_index(call, slot)?;
        call.require(
            index < function.info().upvalues,
            slot + 1,
            "invalid upvalue index",
        )?;
        Ok((function, index))
    };
    let ((target, index), (source, source_index)) = (existing(0)?, existing(2)?);
    call.require(!target.is_native(), 0, "Lua function expected")?;
    let shared = source.upvalue(source_index);
    let (_, shared) = shared.ok_or_else(|| call.bad_argument(2, "Lua function expected"))?;
    target.join_upvalue(index, shared);
    Ok(Reply::Return(0))
}
