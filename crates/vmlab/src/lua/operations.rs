//! What a state does to tables for its embedder. Each that may call a metamethod is a native, so that
//! it can be called in protection like any function.

use std::rc::Rc;

use vmlab_bytecode::Instr;
use vmlab_dynamic::{self as dynamic, Call, Native, Reply, Result};

use super::value::Roots;
use super::{Handle, Value};

pub static GET: Native = Native::new("get", |call| perform(call, Instr::GetIndex));
pub static SET: Native = Native::new("set", |call| perform(call, Instr::SetIndex));
pub static LENGTH: Native = Native::new("length", |call| perform(call, Instr::Length));
pub static GET_GLOBAL: Native = Native::new("global", |call| on_globals(call, Instr::GetIndex));
pub static SET_GLOBAL: Native = Native::new("set_global", |call| on_globals(call, Instr::SetIndex));
pub static COLLECT: Native =
    Native::new("collect", |call| call.collect().map(|()| Reply::Return(0)));

fn perform(call: &mut Call<'_>, instr: Instr) -> Result<Reply> {
    // A metamethod can get hold of this native through `debug`, and call it with anything.
    let operands = instr.opcode().stack_effect().0 as usize;
    if call.len() != operands {
        return Err(call.fail("wrong number of arguments"));
    }
    call.perform(instr)?;
    Ok(Reply::Return(call.len()))
}

fn on_globals(call: &mut Call<'_>, instr: Instr) -> Result<Reply> {
    call.insert(0, vmlab_lua_library::globals(call));
    perform(call, instr)
}

pub fn entries(call: &Call<'_>, roots: &Rc<Roots>, table: &Handle) -> Result<Vec<(Value, Value)>> {
    let (mut entries, mut key) = (Vec::new(), dynamic::Value::NIL);
    let table = table.import(call).as_table();
    while let Some(entry) = table.map_or(Ok(None), |table| table.next(call, key))? {
        entries.push(entry);
        key = entry.0;
    }
    // Afterwards, since a new handle changes the registry, which may be this very table.
    let export = |(key, value)| Ok((roots.export(call, key)?, roots.export(call, value)?));
    entries.into_iter().map(export).collect()
}
