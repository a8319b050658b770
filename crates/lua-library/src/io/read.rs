//! The formats of `read`.

use memchr::memchr;
use vmlab_dynamic::{Call, Error, Reply, Result, Value, View};
use vmlab_numerals::{Number, is_space};

use super::file::stream_at;
use super::stream::{STDIN, Stream};
use crate::arguments::Arguments;
use crate::buffer::Buffer;
use crate::system::files::{self, Mode};
use crate::system::{Errno, Outcome};

const MAX_NUMERAL_BYTES: usize = 200;

/// Reads by each format from the slot `first` up, until one finds nothing.
pub fn read(call: &Call, stream: &mut Stream, first: usize) -> Result<Reply> {
    let top = call.len();
    call.check_room(top, "too many arguments")?;
    for slot in first..top.max(first + 1) {
        let value = match first < top {
            true => by_format(call, stream, slot),
            false => line(call, stream, false),
        };
        match value {
            Ok(Some(value)) => call.push(value),
            Ok(None) => {
                call.push(Value::NIL);
                break;
            }
            Err(failure) => return failure.give(call, None),
        }
    }
    Ok(Reply::Return(call.len() - top))
}

fn by_format<'h>(call: &'h Call, stream: &mut Stream, slot: usize) -> Outcome<Option<Value<'h>>> {
    if let View::Int(_) | View::Float(_) = call.arg(slot).view() {
        let count = call.check_int(slot)?;
        let count = usize::try_from(count).map_err(|_| Error::Memory)?;
        let is_at_end = stream.peek(call)?.is_empty();
        return if is_at_end {
            Ok(None)
        } else {
            bytes(call, stream, count)
        };
    }
    let format = call.check_bytes(slot)?;
    match format.strip_prefix(b"*").unwrap_or(format).first() {
        Some(b'n') => number(call, stream),
        Some(b'l') => line(call, stream, false),
        Some(b'L') => line(call, stream, true),
        Some(b'a') => bytes(call, stream, usize::MAX),
        _ => Err(call.bad_argument(slot, "invalid format").into()),
    }
}

fn bytes<'h>(call: &'h Call, stream: &mut Stream, count: usize) -> Outcome<Option<Value<'h>>> {
    let mut text = Buffer::new();
    copy(call, stream, count, &mut text)?;
    Ok(Some(call.string(&text)?.into()))
}

fn copy(call: &Call, stream: &mut Stream, mut count: usize, text: &mut Buffer) -> Outcome<()> {
    while count > 0
        && let ahead @ [_, ..] = stream.peek(call)?
    {
        let length = ahead.len().min(count);
        text.add(call, &ahead[..length])?;
        stream.consume(length);
        count -= length;
    }
    Ok(())
}

fn line<'h>(call: &'h Call, stream: &mut Stream, keeps_end: bool) -> Outcome<Option<Value<'h>>> {
    let mut text = Buffer::new();
    while let ahead @ [_, ..] = stream.peek(call)? {
        let Some(end) = memchr(b'\n', ahead) else {
            let length = ahead.len();
            text.add(call, ahead)?;
            stream.consume(length);
            continue;
        };
        let last = &ahead[..end + usize::from(keeps_end)];
        let line = match text.is_empty() {
            true => call.string(last)?,
            false => text.add(call, last).and_then(|()| call.string(&text))?,
        };
        stream.consume(end + 1);
        return Ok(Some(line.into()));
    }
    Ok(match text.is_empty() {
        true => None,
        false => Some(call.string(&text)?.into()),
    })
}

/// Takes the longest text that could start a numeral, even if it then is none.
fn number<'h>(call: &'h Call, stream: &mut Stream) -> Outcome<Option<Value<'h>>> {
    while stream
        .peek(call)?
        .first()
        .is_some_and(|&byte| is_space(byte))
    {
        stream.consume(1);
    }
    let (mut text, mut is_too_long) = (Buffer::new(), false);
    let mut take = |most: usize, is_wanted: &dyn Fn(u8) -> bool| -> Outcome<usize> {
        let mut count = 0;
        while count < most
            && let Some(&byte) = stream.peek(call)?.first()
            && is_wanted(byte)
        {
            is_too_long = text.len() == MAX_NUMERAL_BYTES;
            if is_too_long {
                break;
            }
            text.add(call, &[byte])?;
            stream.consume(1);
            count += 1;
        }
        Ok(count)
    };
    let is_sign = |byte| matches!(byte, b'+' | b'-');
    take(1, &is_sign)?;
    let zeros = take(1, &|byte| byte == b'0')?;
    let is_hex = zeros == 1 && take(1, &|byte| matches!(byte, b'x' | b'X'))? == 1;
    let (base, exponent) = if is_hex { (16, b'p') } else { (10, b'e') };
    let is_digit = |byte| char::from(byte).is_digit(base);
    let mut digits = zeros - usize::from(is_hex) + take(usize::MAX, &is_digit)?;
    if take(1, &|byte| byte == b'.')? == 1 {
        digits += take(usize::MAX, &is_digit)?;
    }
    if digits > 0 && take(1, &|byte| byte.to_ascii_lowercase() == exponent)? == 1 {
        take(1, &is_sign)?;
        take(usize::MAX, &|byte| byte.is_ascii_digit())?;
    }
    let number = vmlab_numerals::parse(&text).filter(|_| !is_too_long);
    Ok(number.map(|number| match number {
        Number::Int(int) => int.into(),
        Number::Float(float) => float.into(),
    }))
}

/// Reads all of a file, or of standard input, or else gives the message of `loadfile`.
pub fn read_whole(
    call: &Call,
    path: Option<&[u8]>,
    text: &mut Buffer,
) -> Result<std::result::Result<(), Vec<u8>>> {
    let (verb, outcome) = match path.map(|path| files::open(call, path, Mode::READ)) {
        Some(Ok(descriptor)) => {
            let mut stream = Stream::new(descriptor, Mode::READ);
            let copied = copy(call, &mut stream, usize::MAX, text);
            ("read", copied.and(stream.close(call)))
        }
        Some(Err(failure)) => ("open", Err(failure)),
        None => match stream_at(call, STDIN as usize) {
            Some(mut stream) => ("read", copy(call, &mut stream, usize::MAX, text)),
            None => ("read", Err(Errno::BAD_DESCRIPTOR.into())),
        },
    };
    let Err(failure) = outcome else {
        return Ok(Ok(()));
    };
    let (path, why) = (path.unwrap_or(b"stdin"), failure.errno()?.words());
    Ok(Err([
        b"cannot ",
        verb.as_bytes(),
        b" ",
        path,
        b": ",
        why.as_bytes(),
    ]
    .concat()))
}
