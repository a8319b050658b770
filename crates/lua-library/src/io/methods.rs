//! The methods and metamethods of a file.

use vmlab_dynamic::{Call, Native, Reply, Result, Value, View};
use vmlab_numerals::write_int;

use super::file::File;
use super::read::read;
use super::stream::Buffering;
use crate::arguments::Arguments;
use crate::base::write_pointer;
use crate::buffer::{Buffer, NUMBER_BYTES};
use crate::system::files::Whence;
use crate::system::give_outcome;

const MAX_LINE_FORMATS: usize = 250;

pub static METHODS: &[Native] = &[
    Native::new("close", |call| File::check(call, 0)?.close(call)),
    Native::new("flush", |call| flush(call, File::check(call, 0)?)),
    Native::new("lines", |call| call.give(line_iterator(call, false)?)),
    Native::new("read", |call| {
        read(call, &mut *File::check(call, 0)?.stream(call)?, 1)
    }),
    Native::new("seek", seek),
    Native::new("setvbuf", setvbuf),
    Native::new("write", |call| {
        write(call, File::check(call, 0)?, call.arg(0), 1)
    }),
];

pub static METAMETHODS: &[Native] = &[
    Native::new("__close", release),
    Native::new("__gc", release),
    Native::new("__tostring", tostring),
];

/// Its upvalues are whether to close the file at its end, the count of formats, the file and those.
static NEXT_LINE: Native = Native::new("next_line", next_line);

fn release(call: &mut Call) -> Result<Reply> {
    let file = File::check(call, 0)?;
    if file.is_open() {
        file.close(call)?;
    }
    Ok(Reply::Return(0))
}

fn tostring(call: &mut Call) -> Result<Reply> {
    if !File::check(call, 0)?.is_open() {
        return call.give_bytes(b"file (closed)");
    }
    let mut text = b"file (".to_vec();
    write_pointer(call, call.arg(0), &mut text);
    text.push(b')');
    call.give_bytes(&text)
}

pub fn flush(call: &Call, file: &File) -> Result<Reply> {
    give_outcome(call, file.stream(call)?.flush(call), None)
}

/// Writes the slots from `first` up, and returns `result`.
#[inline]
pub fn write(call: &Call, file: &File, result: Value, first: usize) -> Result<Reply> {
    let mut stream = file.stream(call)?;
    for slot in first..call.len() {
        let outcome = match call.arg(slot).view() {
            View::String(string) => stream.write(call, string.bytes()),
            View::Int(int) => {
                let mut text = Buffer::new();
                write_int(text.room(call, NUMBER_BYTES)?, int);
                stream.write(call, &text)
            }
            View::Float(float) => {
                let mut text = Buffer::new();
                text.add_value(call, float.into())?;
                // Unlike `tostring`, Lua 5.4 writes a whole float with no point.
                stream.write(call, text.strip_suffix(b".0").unwrap_or(&text))
            }
            _ => return Err(call.wrong_type(slot, "string")),
        };
        if let Err(failure) = outcome {
            return failure.give(call, None);
        }
    }
    call.give(result)
}

fn seek(call: &mut Call) -> Result<Reply> {
    let mut stream = File::check(call, 0)?.stream(call)?;
    let whence = match call.bytes_or(1, "cur")? {
        b"set" => Whence::Start,
        b"cur" => Whence::Here,
        b"end" => Whence::End,
        name => return Err(call.invalid_option(1, name)),
    };
    match stream.seek(call, whence, call.int_or(2, 0)?) {
        Ok(position) => call.give(position),
        Err(failure) => failure.give(call, None),
    }
}

fn setvbuf(call: &mut Call) -> Result<Reply> {
    let mut stream = File::check(call, 0)?.stream(call)?;
    let buffering = match call.check_bytes(1)? {
        b"no" => Buffering::None,
        b"line" => Buffering::Line,
        b"full" => Buffering::Full,
        name => return Err(call.invalid_option(1, name)),
    };
    call.int_or(2, 0)?;
    stream.buffering = buffering;
    give_outcome(call, stream.flush(call), None)
}

/// An iterator over the file in the first slot, by the formats in the others.
pub fn line_iterator<'h>(call: &'h Call, closes: bool) -> Result<Value<'h>> {
    File::check(call, 0)?.stream(call)?;
    let formats = call.len() - 1;
    call.require(
        formats <= MAX_LINE_FORMATS,
        MAX_LINE_FORMATS + 1,
        "too many arguments",
    )?;
    let mut upvalues = vec![closes.into(), Value::int(formats as i64)];
    upvalues.extend((0..call.len()).map(|slot| call.arg(slot)));
    Ok(call.native(&NEXT_LINE, &upvalues)?.into())
}

fn next_line(call: &mut Call) -> Result<Reply> {
    let Some(file) = File::of(call.upvalue(2)).filter(|file| file.is_open()) else {
        return Err(call.fail("file is already closed"));
    };
    let formats = MAX_LINE_FORMATS.min(call.upvalue(1).as_int().unwrap_or(0) as usize);
    call.resize(1);
    call.check_room(formats, "too many arguments")?;
    for format in 0..formats {
        call.push(call.upvalue(3 + format));
    }
    let reply = read(call, &mut *file.stream(call)?, 1)?;
    let Reply::Return(count) = reply else {
        return Ok(reply);
    };
    let first = call.len() - count;
    if !call.arg(first).is_nil() {
        return Ok(reply);
    }
    if let Some(message) = call.arg(first + 1).as_str() {
        return Err(call.fail(message.bytes()));
    }
    if call.upvalue(0).is_truthy() {
        file.close(call)?;
    }
    Ok(Reply::Return(0))
}
