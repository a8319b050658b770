//! The standard library of Lua 5.4, written once for every engine.
//!
//! Each function is a [`Native`] of `vmlab-dynamic`, with the results and the messages of Lua 5.4.8.
//! It reaches the world only through the run's host: standard output through `Host::output`, and
//! all else through the WASI functions in [`IMPORTS`]. So a script has the files, clocks and random
//! bytes that a WebAssembly guest would have.

#![forbid(unsafe_code)]

mod arguments;
mod base;
mod buffer;
mod coroutine;
mod debug;
mod io;
mod math;
mod os;
mod package;
mod pattern;
mod short_cut;
mod state;
mod string;
mod system;
mod table;
mod utf8;

use vmlab_dynamic::{Call, Library, Native, Reply, Result, Table, Value};

use crate::arguments::Arguments;
use crate::state::State;
pub use crate::system::IMPORTS;

/// What a loader links with a Lua module.
pub static LIBRARY: Library = Library {
    run: &Native::new("run", run),
    open: &Native::new("open", open),
    close: &Native::new("close", close),
    warn: &base::WARN,
};

type Open = for<'h> fn(&'h Call) -> Result<Table<'h>>;

const PARTS: [(&str, Open); 9] = [
    ("package", package::open),
    ("coroutine", coroutine::open),
    ("table", table::open),
    ("io", io::open),
    ("os", os::open),
    ("string", string::open),
    ("math", math::open),
    ("utf8", utf8::open),
    ("debug", debug::open),
];

/// Where Lua's registry holds the table of globals.
const GLOBALS: i64 = 2;

fn open(call: &mut Call) -> Result<Reply> {
    system::start(call)?;
    let (globals, loaded) = (base::open(call)?, package::loaded(call)?);
    call.registry().set_int(call, GLOBALS, globals.into())?;
    loaded.set_name(call, "_G", globals.into())?;
    for (name, open) in PARTS {
        let part = open(call)?.into();
        globals.set_name(call, name, part)?;
        loaded.set_name(call, name, part)?;
    }
    call.give(globals)
}

fn run(call: &mut Call) -> Result<Reply> {
    open(call)?;
    let globals = call.check_table(call.len() - 1)?;
    if let Some((_, environment)) = call.check_function(0)?.upvalue(0) {
        environment.set(globals.into());
    }
    call.truncate(1);
    let words = &State::of(call).system.arguments();
    let arg = call.table()?;
    call.check_room(words.len(), "too many arguments to script")?;
    for (index, word) in (0..).zip(words.iter()) {
        let word = call.string(word)?.into();
        arg.set_int(call, index, word)?;
        if index > 0 {
            call.push(word);
        }
    }
    globals.set_name(call, "arg", arg.into())?;
    Ok(Reply::Call(0))
}

fn close(call: &mut Call) -> Result<Reply> {
    io::flush_all(call)?;
    Ok(Reply::Return(0))
}

/// The table of globals, once the library is open.
pub fn globals<'h>(call: &'h Call) -> Value<'h> {
    call.registry().get_int(GLOBALS)
}

/// Adds `natives` to `table` under their names, each with these upvalues.
fn register(
    call: &Call,
    table: Table,
    natives: &'static [Native],
    upvalues: &[Value],
) -> Result<()> {
    natives.iter().try_for_each(|native| {
        table.set_name(call, native.name, call.native(native, upvalues)?.into())
    })
}

/// A new table that holds `natives`.
fn table_of<'h>(call: &'h Call, natives: &'static [Native]) -> Result<Table<'h>> {
    let table = call.table_with(0, natives.len())?;
    register(call, table, natives, &[])?;
    Ok(table)
}
