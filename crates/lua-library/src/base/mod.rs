//! The basic functions, which are globals.

mod collector;
mod load;
mod text;

use vmlab_dynamic::{
    Call, Event, Intrinsic, Iteration, Native, Reply, Result, Table, Value, View, control,
};

pub use self::collector::Tuning;
pub use self::load::load_file;
pub use self::text::{apply_tostring, plain_text, write_pointer};
use crate::arguments::Arguments;
use crate::{register, short_cut, table, table_of};

static FUNCTIONS: &[Native] = &[
    Native::new("assert", assert)
        .short_cut(short_cut::assert)
        .known_as(Intrinsic::Assert),
    Native::new("collectgarbage", collector::collectgarbage),
    Native::new("dofile", load::dofile),
    Native::new("error", error),
    Native::new("getmetatable", getmetatable).short_cut(short_cut::getmetatable),
    Native::new("load", load::load),
    Native::new("loadfile", load::loadfile),
    Native::new("print", text::print),
    Native::new("rawequal", rawequal).short_cut(short_cut::rawequal),
    Native::new("rawget", rawget).short_cut(short_cut::rawget),
    Native::new("rawlen", rawlen).short_cut(short_cut::rawlen),
    Native::new("rawset", rawset).allocating_short_cut(short_cut::rawset),
    Native::new("select", select).short_cut(short_cut::select),
    Native::new("setmetatable", setmetatable)
        .short_cut(short_cut::setmetatable)
        .known_as(Intrinsic::SetMetatable),
    Native::new("tonumber", text::tonumber).short_cut(short_cut::tonumber),
    Native::new("tostring", text::tostring).allocating_short_cut(short_cut::tostring),
    Native::new("type", type_of)
        .short_cut(short_cut::type_of)
        .known_as(Intrinsic::Type),
];

pub static WARN: Native = Native::new("warn", text::warn);
static NEXT: Native = Native::new("next", next)
    .iterating(Iteration::Next)
    .wide_short_cut(short_cut::next);
static NEXT_ITEM: Native = Native::new("next_item", next_item).iterating(Iteration::List);
/// The upvalue of each of these two is its iterator.
static PAIRS: Native = Native::new("pairs", pairs)
    .then(keep_three)
    .wide_short_cut(short_cut::pairs);
static IPAIRS: Native = Native::new("ipairs", ipairs).wide_short_cut(short_cut::ipairs);

pub fn open<'h>(call: &'h Call) -> Result<Table<'h>> {
    let globals = table_of(call, FUNCTIONS)?;
    let add = |native, upvalues: &[Value]| {
        register(call, globals, std::slice::from_ref(native), upvalues)
    };
    add(&control::PCALL, &[])?;
    add(&control::XPCALL, &[])?;
    add(&WARN, &[])?;
    add(&NEXT, &[])?;
    add(&PAIRS, &[globals.get_name(call, "next")])?;
    add(&IPAIRS, &[call.native(&NEXT_ITEM, &[])?.into()])?;
    globals.set_name(call, "_G", globals.into())?;
    globals.set_name(call, "_VERSION", call.string(b"Lua 5.4")?.into())?;
    Ok(globals)
}

fn type_of(call: &mut Call) -> Result<Reply> {
    call.give(call.type_string(call.check_any(0)?))
}

fn assert(call: &mut Call) -> Result<Reply> {
    if call.check_any(0)?.is_truthy() {
        return Ok(Reply::Return(call.len()));
    }
    match call.len() {
        1 => Err(call.fail("assertion failed!")),
        _ => raise(call, call.arg(1), 1),
    }
}

fn error(call: &mut Call) -> Result<Reply> {
    raise(call, call.arg(0), call.int_or(1, 1)? as i32)
}

/// Throws `value`. A string first gains the place of the call that is `level` out from this one.
#[cold]
fn raise(call: &Call, value: Value, level: i32) -> Result<Reply> {
    if let (Some(message), Ok(level @ 1..)) = (value.as_str(), usize::try_from(level)) {
        let message = call.join(&[&call.position(level), message.bytes()])?;
        return Err(call.throw(message.into()));
    }
    Err(call.throw(value))
}

fn select(call: &mut Call) -> Result<Reply> {
    if let Some([b'#', ..]) = call.arg(0).as_str().map(|string| string.bytes()) {
        return call.give(Value::int(call.len() as i64 - 1));
    }
    let (index, end) = (call.check_int(0)?, call.len() as i64);
    let first = if index < 0 {
        end + index
    } else {
        index.min(end)
    };
    call.require(first >= 1, 0, "index out of range")?;
    Ok(Reply::Return((end - first) as usize))
}

fn getmetatable(call: &mut Call) -> Result<Reply> {
    let value = call.check_any(0)?;
    let Some(metatable) = call.metatable_of(value) else {
        return call.give(Value::NIL);
    };
    let stand_in = call.metafield(value, Event::Metatable);
    call.give(if stand_in.is_nil() {
        metatable.into()
    } else {
        stand_in
    })
}

fn setmetatable(call: &mut Call) -> Result<Reply> {
    let (table, metatable) = (call.check_table(0)?, call.check_metatable(1)?);
    if table.metatable().is_some() && !call.metafield(table.into(), Event::Metatable).is_nil() {
        return Err(call.fail("cannot change a protected metatable"));
    }
    call.set_metatable(table.into(), metatable);
    call.give(table)
}

fn rawequal(call: &mut Call) -> Result<Reply> {
    call.give(call.check_any(0)?.raw_eq(call.check_any(1)?))
}

fn rawlen(call: &mut Call) -> Result<Reply> {
    call.give(Value::int(match call.arg(0).view() {
        View::Table(table) => table.len(),
        View::String(string) => string.bytes().len() as i64,
        _ => return Err(call.wrong_type(0, "table or string")),
    }))
}

fn rawget(call: &mut Call) -> Result<Reply> {
    call.give(call.check_table(0)?.get(call, call.check_any(1)?))
}

fn rawset(call: &mut Call) -> Result<Reply> {
    let table = call.check_table(0)?;
    table.set(call, call.check_any(1)?, call.check_any(2)?)?;
    call.give(table)
}

fn next(call: &mut Call) -> Result<Reply> {
    match call.check_table(0)?.next(call, call.arg(1))? {
        Some((key, value)) => call.give_all([key, value]),
        None => call.give(Value::NIL),
    }
}

fn pairs(call: &mut Call) -> Result<Reply> {
    let value = call.check_any(0)?;
    let handler = call.metafield(value, Event::Pairs);
    if handler.is_nil() {
        return call.give_all([call.upvalue(0), value, Value::NIL]);
    }
    let slot = call.len();
    call.push(handler);
    call.push(value);
    Ok(Reply::Call(slot))
}

fn keep_three(call: &mut Call, first: usize) -> Result<Reply> {
    call.resize(first + 3);
    Ok(Reply::Return(3))
}

fn ipairs(call: &mut Call) -> Result<Reply> {
    call.give_all([call.upvalue(0), call.check_any(0)?, Value::int(0)])
}

fn next_item(call: &mut Call) -> Result<Reply> {
    let index = call.check_int(1)?.wrapping_add(1);
    call.push(index.into());
    table::push_item(call, 0, index)?;
    let is_over = call.arg(call.len() - 1).is_nil();
    Ok(Reply::Return(if is_over { 1 } else { 2 }))
}
