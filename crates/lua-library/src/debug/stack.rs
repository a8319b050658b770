//! The calls in progress: `debug.getinfo` and `debug.traceback`.

use vmlab_dynamic::{Call, Function, Level, Reply, Result, Table, Thread, Value, short_source};

use crate::arguments::Arguments;
use crate::buffer::Buffer;
use crate::package;

/// A long traceback shows this many calls from each end.
const INNER_LEVELS: usize = 10;
const OUTER_LEVELS: usize = 11;

/// The name by which a loaded module offers `function`, such as `print` or `string.rep`.
pub fn global_name(call: &Call, function: Function) -> Option<String> {
    let is_it = |value: Value| value.raw_eq(function.into());
    let name = named_entries(call, package::loaded(call).ok()?).find_map(|(module, value)| {
        if is_it(value) {
            return Some(module.to_vec());
        }
        let (field, _) = named_entries(call, value.as_table()?).find(|&(_, value)| is_it(value))?;
        Some(if module == b"_G" {
            field.to_vec()
        } else {
            [module, b".", field].concat()
        })
    })?;
    Some(String::from_utf8_lossy(&name).into_owned())
}

fn named_entries<'h>(
    call: &'h Call,
    table: Table<'h>,
) -> impl Iterator<Item = (&'h [u8], Value<'h>)> {
    let after = move |key| table.next(call, key).ok().flatten();
    std::iter::successors(after(Value::NIL), move |&(key, _)| after(key))
        .filter_map(|(key, value)| Some((key.as_str()?.bytes(), value)))
}

/// The thread that the first argument names or else the running one, and the next argument's slot.
fn subject<'h>(call: &'h Call) -> (Thread<'h>, usize) {
    call.arg(0)
        .as_thread()
        .map_or((call.thread(), 0), |thread| (thread, 1))
}

fn kind(function: Function) -> &'static str {
    match function.info().lines {
        _ if function.is_native() => "C",
        (0, _) => "main",
        _ => "Lua",
    }
}

pub fn getinfo(call: &mut Call) -> Result<Reply> {
    let (thread, slot) = subject(call);
    let options = call.bytes_or(slot + 1, "flnSrtu")?;
    call.require(!options.starts_with(b">"), slot + 1, "invalid option '>'")?;
    let function = call.arg(slot).as_function();
    let number = match function {
        Some(_) => None,
        None => usize::try_from(call.check_int(slot)?).ok(),
    };
    let idle = function.map(|function| Level {
        function,
        line: None,
        is_tail_call: false,
    });
    let level = idle.or_else(|| call.level(thread, number?));
    let Some(level) = level else {
        return call.give(Value::NIL);
    };
    let (table, info) = (call.table()?, level.function.info());
    let set = |name, value| table.set_name(call, name, value);
    let set_text = |name, text: &[u8]| set(name, call.string(text)?.into());
    let line = |line: u32| {
        Value::int(if level.function.is_native() {
            -1
        } else {
            line.into()
        })
    };
    for option in options {
        match option {
            b'S' => {
                set_text("source", info.source)?;
                set_text("short_src", &short_source(info.source))?;
                set("linedefined", line(info.lines.0))?;
                set("lastlinedefined", line(info.lines.1))?;
                set_text("what", kind(level.function).as_bytes())?;
            }
            b'l' => set("currentline", level.line.map_or(Value::int(-1), line))?,
            b'u' => {
                set("nups", Value::int(info.upvalues as i64))?;
                set("nparams", Value::int(info.params as i64))?;
                set("isvararg", info.is_variadic.into())?;
            }
            b'n' => match number.and_then(|number| call.level_name(thread, number)) {
                Some((kind, name)) => {
                    set_text("name", name.as_bytes())?;
                    set_text("namewhat", kind.as_bytes())?;
                }
                None => set_text("namewhat", b"")?,
            },
            // Only a hook sees values on their way into or out of a call.
            b'r' => ["ftransfer", "ntransfer"]
                .into_iter()
                .try_for_each(|name| set(name, Value::int(0)))?,
            b't' => set("istailcall", level.is_tail_call.into())?,
            b'f' => set("func", level.function.into())?,
            b'L' => return Err(call.bad_argument(slot + 1, "option 'L' not supported")),
            _ => return Err(call.bad_argument(slot + 1, "invalid option")),
        }
    }
    call.give(table)
}

pub fn traceback(call: &mut Call) -> Result<Reply> {
    let (thread, slot) = subject(call);
    let (mut text, message) = (Buffer::new(), call.arg(slot));
    if text.add_value(call, message)? {
        text.add(call, b"\n")?;
    } else if !message.is_nil() {
        return call.give(message);
    }
    let is_running = Value::from(thread).raw_eq(call.thread().into());
    let depth = call.depth(thread);
    let first = usize::try_from(call.int_or(slot + 1, is_running.into())?).unwrap_or(depth);
    text.add(call, b"stack traceback:")?;
    let add_levels = |text: &mut Buffer, levels: std::ops::Range<usize>| {
        let mut levels = levels.filter_map(|level| describe(call, thread, level));
        levels.try_for_each(|line| text.add(call, &line))
    };
    match depth
        .saturating_sub(first)
        .saturating_sub(INNER_LEVELS + OUTER_LEVELS)
    {
        0 | 1 => add_levels(&mut text, first..depth)?,
        skipped => {
            add_levels(&mut text, first..first + INNER_LEVELS)?;
            // Lua leaves out of its count the level whose line this takes.
            text.add(
                call,
                format!("\n\t...\t(skipping {} levels)", skipped - 1).as_bytes(),
            )?;
            add_levels(&mut text, depth - OUTER_LEVELS..depth)?;
        }
    }
    text.give(call)
}

fn describe(call: &Call, thread: Thread, number: usize) -> Option<Vec<u8>> {
    let level = call.level(thread, number)?;
    let info = level.function.info();
    let source = short_source(info.source);
    let line = level.line.map_or(String::new(), |line| format!(":{line}"));
    let name: Vec<u8> = match (
        global_name(call, level.function),
        call.level_name(thread, number),
        kind(level.function),
    ) {
        (Some(name), ..) => format!("function '{name}'").into(),
        (_, Some((kind, name)), _) => format!("{kind} '{name}'").into(),
        (.., "main") => "main chunk".into(),
        (.., "Lua") => [
            b"function <",
            &source[..],
            format!(":{}>", info.lines.0).as_bytes(),
        ]
        .concat(),
        _ => "?".into(),
    };
    let tail = if level.is_tail_call {
        "\n\t(...tail calls...)"
    } else {
        ""
    };
    Some(
        [
            b"\n\t",
            &source[..],
            line.as_bytes(),
            b": in ",
            &name,
            tail.as_bytes(),
        ]
        .concat(),
    )
}
