//! Clocks and dates. WASI has no time zones, so local time is UTC.

use vmlab_bytecode::Instr;
use vmlab_dynamic::{Call, Reply, Result, Value};

use super::calendar::Date;
use crate::arguments::Arguments;
use crate::buffer::Buffer;
use crate::system::{Clock, nanoseconds};

/// More than any conversion of a date writes.
const CONVERSION_BYTES: usize = 64;

pub fn clock(call: &mut Call) -> Result<Reply> {
    let microseconds = nanoseconds(call, Clock::Processor)? / 1000;
    call.give(Value::float(microseconds as f64 / 1e6))
}

fn now(call: &Call) -> Result<i64> {
    Ok((nanoseconds(call, Clock::Calendar)? / 1_000_000_000) as i64)
}

pub fn difftime(call: &mut Call) -> Result<Reply> {
    let seconds = i128::from(call.check_int(0)?) - i128::from(call.check_int(1)?);
    call.give(Value::float(seconds as f64))
}

pub fn date(call: &mut Call) -> Result<Reply> {
    let (mut format, zone) = match call.bytes_or(0, "%c")? {
        [b'!', format @ ..] => (format, "GMT"),
        format => (format, "UTC"),
    };
    let time = if call.arg(1).is_nil() {
        now(call)?
    } else {
        call.check_int(1)?
    };
    let too_far = || call.fail("date result cannot be represented in this installation");
    let date = Date::at(time).ok_or_else(too_far)?;
    if format == b"*t" {
        call.set(0, call.table_with(0, 9)?.into());
        set_fields(call, &date)?;
        return call.give(call.arg(0));
    }
    let mut text = Buffer::new();
    while let Some(escape) = format.iter().position(|&byte| byte == b'%') {
        text.add(call, &format[..escape])?;
        format = &format[escape + 1..];
        let Some(length) = date.convert(text.room(call, CONVERSION_BYTES)?, format, zone) else {
            return Err(call.bad_argument(
                0,
                [b"invalid conversion specifier '%", format, b"'"].concat(),
            ));
        };
        format = &format[length..];
    }
    text.add(call, format)?;
    text.give(call)
}

pub fn time(call: &mut Call) -> Result<Reply> {
    if call.arg(0).is_nil() {
        return call.give(now(call)?);
    }
    call.check_table(0)?;
    let given = Date {
        year: field(call, "year", None, 1900)?,
        month: field(call, "month", None, 1)?,
        day: field(call, "day", None, 0)?,
        hour: field(call, "hour", Some(12), 0)?,
        minute: field(call, "min", Some(0), 0)?,
        second: field(call, "sec", Some(0), 0)?,
    };
    // C's `mktime` gives -1 when it fails, so Lua cannot give that second.
    let Some(date) = Date::at(given.time()).filter(|date| date.time() != -1) else {
        return Err(call.fail("time result cannot be represented in this installation"));
    };
    set_fields(call, &date)?;
    call.give(date.time())
}

/// A field of the table in the first slot. C must be able to hold its distance from `origin`.
fn field(call: &mut Call, name: &str, default: Option<i64>, origin: i64) -> Result<i64> {
    call.truncate(1);
    call.push(call.arg(0));
    call.push(call.string(name.as_bytes())?.into());
    call.perform(Instr::GetIndex)?;
    let value = call.arg(1);
    let complaint = match (value.to_int(), default) {
        (Some(int), _) if i32::try_from(int.saturating_sub(origin)).is_ok() => return Ok(int),
        (Some(_), _) => "is out-of-bound",
        _ if !value.is_nil() => "is not an integer",
        (None, Some(default)) => return Ok(default),
        (None, None) => "missing in date table",
    };
    Err(call.fail(format!("field '{name}' {complaint}")))
}

/// Fills the table in the first slot.
fn set_fields(call: &mut Call, date: &Date) -> Result<()> {
    for (name, value) in [
        ("year", date.year.into()),
        ("month", date.month.into()),
        ("day", date.day.into()),
        ("hour", date.hour.into()),
        ("min", date.minute.into()),
        ("sec", date.second.into()),
        ("yday", Value::int(date.day_of_year() + 1)),
        ("wday", Value::int(date.weekday() + 1)),
        ("isdst", false.into()),
    ] {
        call.push(call.arg(0));
        call.push(call.string(name.as_bytes())?.into());
        call.push(value);
        call.perform(Instr::SetIndex)?;
    }
    Ok(())
}
