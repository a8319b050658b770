//! The `os` library.

mod calendar;
mod time;

use vmlab_dynamic::{Call, Native, Reply, Result, Table, Value, View};

use crate::arguments::Arguments;
use crate::state::State;
use crate::system::{self, Errno, Import, files, give_outcome};
use crate::{io, table_of};

static FUNCTIONS: &[Native] = &[
    Native::new("clock", time::clock),
    Native::new("date", time::date),
    Native::new("difftime", time::difftime),
    Native::new("execute", execute),
    Native::new("exit", exit),
    Native::new("getenv", getenv),
    Native::new("remove", remove),
    Native::new("rename", rename),
    Native::new("setlocale", setlocale),
    Native::new("time", time::time),
    Native::new("tmpname", tmpname),
];

pub fn open<'h>(call: &'h Call) -> Result<Table<'h>> {
    table_of(call, FUNCTIONS)
}

/// With no command, a script asks whether there is a shell.
fn execute(call: &mut Call) -> Result<Reply> {
    if call.optional_bytes(0)?.is_none() {
        return call.give(false);
    }
    let message = call.string(b"'execute' not supported")?;
    call.give_all([
        Value::NIL,
        message.into(),
        Errno::NOT_IMPLEMENTED.on_linux().0.into(),
    ])
}

fn exit(call: &mut Call) -> Result<Reply> {
    let status = match call.arg(0).view() {
        View::Bool(is_success) => u32::from(!is_success),
        _ => call.int_or(0, 0)? as u32,
    };
    if call.arg(1).is_truthy() {
        call.close_state()?;
    }
    io::flush_all(call)?;
    if let Err(failure) = system::ask(call, Import::Exit, &[status.into()], &mut []) {
        failure.errno()?;
    }
    Err(call.stop(vmlab_bytecode::TrapKind::HostStopped))
}

fn getenv(call: &mut Call) -> Result<Reply> {
    match State::of(call).system.variable(call.check_bytes(0)?) {
        Some(value) => call.give_bytes(value),
        None => call.give(Value::NIL),
    }
}

fn remove(call: &mut Call) -> Result<Reply> {
    let path = call.check_bytes(0)?;
    give_outcome(call, files::remove(call, path), Some(path))
}

fn rename(call: &mut Call) -> Result<Reply> {
    give_outcome(
        call,
        files::rename(call, call.check_bytes(0)?, call.check_bytes(1)?),
        None,
    )
}

fn setlocale(call: &mut Call) -> Result<Reply> {
    let locale = call.bytes_or(0, "C")?;
    match call.bytes_or(1, "all")? {
        b"all" | b"collate" | b"ctype" | b"monetary" | b"numeric" | b"time" => {}
        name => return Err(call.invalid_option(1, name)),
    }
    match locale {
        b"" | b"C" | b"POSIX" => call.give_bytes(b"C"),
        _ => call.give(Value::NIL),
    }
}

fn tmpname(call: &mut Call) -> Result<Reply> {
    let made = files::create_temporary(call)
        .and_then(|(descriptor, path)| files::close(call, descriptor).map(|()| path));
    match made {
        Ok(path) => call.give_bytes(&path),
        Err(failure) => {
            let why = failure.errno()?.words();
            Err(call.fail(format!("unable to generate a unique filename ({why})")))
        }
    }
}
