//! `require` and the `package` library.

mod path;
mod searchers;

use std::slice;

use vmlab_bytecode::Instr;
use vmlab_dynamic::{Call, Native, Reply, Result, Table, Value};

use crate::arguments::Arguments;
use crate::buffer::Buffer;
use crate::system::{self, Import};
use crate::{globals, register, table_of};

const NO_C_MODULES: &str = "dynamic libraries not enabled; C modules are not supported";

static FUNCTIONS: &[Native] = &[
    Native::new("loadlib", loadlib),
    Native::new("searchpath", path::searchpath),
];
/// Its upvalue is `package`.
static REQUIRE: Native = Native::new("require", require).then(record);

static OPEN_BENCH: Native = Native::new("bench", |call| call.give(table_of(call, BENCH)?));
static BENCH: &[Native] = &[
    Native::new("start", |call| mark(call, Import::BenchStart)),
    Native::new("stop", |call| mark(call, Import::BenchEnd)),
];

pub fn open<'h>(call: &'h Call) -> Result<Table<'h>> {
    let package = table_of(call, FUNCTIONS)?;
    let searchers = call.table()?;
    for (index, searcher) in (1..).zip(searchers::ALL) {
        searchers.set_int(
            call,
            index,
            call.native(searcher, &[package.into()])?.into(),
        )?;
    }
    for (name, value) in [
        ("config", call.string(b"/\n;\n?\n!\n-\n")?.into()),
        (
            "cpath",
            call.string(&path::initial(call, "LUA_CPATH", path::DEFAULT_FOR_C))?
                .into(),
        ),
        (
            "path",
            call.string(&path::initial(call, "LUA_PATH", path::DEFAULT))?
                .into(),
        ),
        ("loaded", loaded(call)?.into()),
        ("preload", preload(call)?.into()),
        ("searchers", searchers.into()),
    ] {
        package.set_name(call, name, value)?;
    }
    if let Some(globals) = globals(call).as_table() {
        register(call, globals, slice::from_ref(&REQUIRE), &[package.into()])?;
    }
    Ok(package)
}

/// `package.loaded`, as it was at the start. A script that replaces that field changes nothing.
pub fn loaded<'h>(call: &'h Call) -> Result<Table<'h>> {
    registered(call, "_LOADED")
}

fn preload<'h>(call: &'h Call) -> Result<Table<'h>> {
    registered(call, "_PRELOAD")
}

fn registered<'h>(call: &'h Call, name: &str) -> Result<Table<'h>> {
    if let Some(table) = call.registry().get_name(call, name).as_table() {
        return Ok(table);
    }
    let table = call.table()?;
    call.registry().set_name(call, name, table.into())?;
    Ok(table)
}

fn mark(call: &Call, import: Import) -> Result<Reply> {
    // A host that measures nothing has no use for marks.
    if let Err(failure) = system::ask(call, import, &[], &mut []) {
        failure.errno()?;
    }
    Ok(Reply::Return(0))
}

fn loadlib(call: &mut Call) -> Result<Reply> {
    call.check_bytes(0)?;
    call.check_bytes(1)?;
    let [message, reason] = [
        call.string(NO_C_MODULES.as_bytes())?,
        call.string(b"absent")?,
    ];
    call.give_all([Value::NIL, message.into(), reason.into()])
}

/// The slot of the module's name, in `require` and in a searcher.
const NAME: usize = 0;
/// The slot in which `require` keeps what the searcher said of the module, such as its file.
const ORIGIN: usize = 1;

/// Pushes a field of `package`, which is the running native's upvalue.
fn push_setting(call: &mut Call, name: &str) -> Result<()> {
    call.push(call.upvalue(0));
    call.push(call.string(name.as_bytes())?.into());
    call.perform(Instr::GetIndex)
}

/// Pushes what one of the registry's tables has for the module.
fn push_entry(call: &mut Call, table: crate::Open) -> Result<()> {
    call.push(table(call)?.into());
    call.push(call.arg(NAME));
    call.perform(Instr::GetIndex)
}

fn require(call: &mut Call) -> Result<Reply> {
    call.check_bytes(NAME)?;
    call.truncate(1);
    push_entry(call, loaded)?;
    if call.arg(1).is_truthy() {
        return Ok(Reply::Return(1));
    }
    call.truncate(1);
    find_loader(call)?;
    let (origin, loader) = (call.pop(), call.pop());
    call.truncate(ORIGIN);
    call.give_all([origin, loader, call.arg(NAME), origin])?;
    Ok(Reply::Call(ORIGIN + 1))
}

/// Pushes the first loader that a searcher gives, and that searcher's second result.
fn find_loader(call: &mut Call) -> Result<()> {
    push_setting(call, "searchers")?;
    let top = call.len();
    let mut message = Buffer::new();
    for part in [b"module '", call.check_bytes(NAME)?, b"' not found:"] {
        message.add(call, part)?;
    }
    for index in 1.. {
        let searchers = call.arg(top - 1).as_table();
        let searchers =
            searchers.ok_or_else(|| call.fail("'package.searchers' must be a table"))?;
        let searcher = searchers.get_int(index);
        if searcher.is_nil() {
            break;
        }
        call.give_all([searcher, call.arg(NAME)])?;
        call.call(top)?;
        if call.arg(top).as_function().is_some() {
            call.resize(top + 2);
            return Ok(());
        }
        if let Some(excuse) = call.to_str(call.arg(top))? {
            message.add(call, b"\n\t")?;
            message.add(call, excuse.bytes())?;
        }
        call.truncate(top);
    }
    Err(call.fail(&*message))
}

/// Keeps what the loader has returned. If that is nothing, it may have made its own entry.
fn record(call: &mut Call, first: usize) -> Result<Reply> {
    let store = |call: &mut Call| {
        call.give_all([loaded(call)?.into(), call.arg(NAME), call.arg(first)])?;
        call.perform(Instr::SetIndex)
    };
    if !call.arg(first).is_nil() {
        store(call)?;
    }
    call.truncate(first);
    push_entry(call, loaded)?;
    if call.arg(first).is_nil() {
        call.set(first, true.into());
        store(call)?;
    }
    call.give_all([call.arg(first), call.arg(ORIGIN)])
}
