//! The `coroutine` library. The machine itself resumes and yields, since those switch stacks.

use std::slice;

use vmlab_dynamic::{Call, Native, Reply, Result, Status, Table, Value, control};

use crate::arguments::Arguments;
use crate::{register, table_of};

static FUNCTIONS: &[Native] = &[
    Native::new("close", close),
    Native::new("create", create),
    Native::new("isyieldable", isyieldable),
    Native::new("running", running),
    Native::new("status", status),
    Native::new("wrap", wrap),
];

pub fn open<'h>(call: &'h Call) -> Result<Table<'h>> {
    let library = table_of(call, FUNCTIONS)?;
    for native in [&control::RESUME, &control::YIELD] {
        register(call, library, slice::from_ref(native), &[])?;
    }
    Ok(library)
}

fn create(call: &mut Call) -> Result<Reply> {
    call.give(call.new_thread(call.check_function(0)?)?)
}

fn wrap(call: &mut Call) -> Result<Reply> {
    let thread = call.new_thread(call.check_function(0)?)?;
    call.give(call.native(&control::WRAPPED, &[thread.into()])?)
}

fn running(call: &mut Call) -> Result<Reply> {
    call.give_all([call.thread().into(), call.thread().is_main().into()])
}

fn isyieldable(call: &mut Call) -> Result<Reply> {
    let thread = match call.len() {
        0 => call.thread(),
        _ => call.check_thread(0)?,
    };
    call.give(thread.is_yieldable())
}

fn status(call: &mut Call) -> Result<Reply> {
    call.give_bytes(name(call.check_thread(0)?.status()).as_bytes())
}

fn close(call: &mut Call) -> Result<Reply> {
    if let status @ (Status::Running | Status::Normal) = call.check_thread(0)?.status() {
        return Err(call.fail(format!("cannot close a {} coroutine", name(status))));
    }
    call.truncate(1);
    match call.close_thread(0)? {
        true => call.give(true),
        false => call.give_all([Value::bool(false), call.arg(0)]),
    }
}

fn name(status: Status) -> &'static str {
    match status {
        Status::Running => "running",
        Status::Suspended => "suspended",
        Status::Normal => "normal",
        Status::Dead => "dead",
    }
}
