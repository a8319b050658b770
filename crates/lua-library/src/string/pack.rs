//! `string.pack`, `string.packsize` and `string.unpack`.

use memchr::memchr;
use vmlab_dynamic::{Call, Reply, Result, Value};

use super::layout::{Field, Kind, Layout, MAX_SIZE, Mistake};
use super::offset;
use crate::arguments::Arguments;
use crate::buffer::Buffer;

const TOO_SHORT: &str = "data string too short";

#[inline]
fn next_field(call: &Call, layout: &mut Layout, offset: usize) -> Result<Option<Field>> {
    layout.next(offset).map_err(|mistake| match mistake {
        Mistake::Message(message) => call.fail(message),
        Mistake::Argument(why) => call.bad_argument(0, why),
    })
}

pub fn pack(call: &mut Call) -> Result<Reply> {
    let mut layout = Layout::new(call.check_bytes(0)?);
    let mut result = Buffer::new();
    let mut slot = 1;
    // Lua calls the first value that is missing a nil.
    call.push(Value::NIL);
    while let Some(field) = next_field(call, &mut layout, result.len())? {
        add_zeros(call, field.padding, &mut result)?;
        add_field(call, slot, field, &mut result)?;
        slot += usize::from(field.kind != Kind::Filler);
    }
    result.give(call)
}

fn add_zeros(call: &Call, count: usize, result: &mut Buffer) -> Result<()> {
    let out = result.room(call, count)?;
    out.resize(out.len() + count, 0);
    Ok(())
}

fn add_field(call: &Call, slot: usize, field: Field, result: &mut Buffer) -> Result<()> {
    let mut add_int = |int: i128, overflow| {
        call.require(field.narrow(int) == int, slot, overflow)?;
        result.add(call, &field.encode(int)[..field.size])
    };
    match field.kind {
        Kind::Signed => add_int(call.check_int(slot)?.into(), "integer overflow"),
        Kind::Unsigned => add_int((call.check_int(slot)? as u64).into(), "unsigned overflow"),
        Kind::Float => {
            let float = call.check_float(slot)?;
            let bits = if field.size == 4 {
                (float as f32).to_bits().into()
            } else {
                float.to_bits()
            };
            result.add(call, &field.encode(bits.into())[..field.size])
        }
        Kind::Fixed => {
            let text = call.check_bytes(slot)?;
            call.require(
                text.len() <= field.size,
                slot,
                "string longer than given size",
            )?;
            result.add(call, text)?;
            add_zeros(call, field.size - text.len(), result)
        }
        Kind::Counted => {
            let text = call.check_bytes(slot)?;
            add_int(
                text.len() as i128,
                "string length does not fit in given size",
            )?;
            result.add(call, text)
        }
        Kind::Terminated => {
            let text = call.check_bytes(slot)?;
            call.require(!text.contains(&0), slot, "string contains zeros")?;
            result.add(call, text)?;
            add_zeros(call, 1, result)
        }
        Kind::Filler => add_zeros(call, field.size, result),
    }
}

pub fn packsize(call: &mut Call) -> Result<Reply> {
    let mut layout = Layout::new(call.check_bytes(0)?);
    let mut size = 0;
    while let Some(field) = next_field(call, &mut layout, size)? {
        let varies = matches!(field.kind, Kind::Counted | Kind::Terminated);
        call.require(!varies, 0, "variable-length format")?;
        size += field.padding + field.size;
        call.require(size <= MAX_SIZE, 0, "format result too large")?;
    }
    call.give(Value::int(size as i64))
}

pub fn unpack(call: &mut Call) -> Result<Reply> {
    let mut layout = Layout::new(call.check_bytes(0)?);
    let data = call.check_bytes(1)?;
    let rest = data.get(offset(call.int_or(2, 1)?, data.len())..);
    let mut rest = rest.ok_or_else(|| call.bad_argument(2, "initial position out of string"))?;
    let top = call.len();
    while let Some(field) = next_field(call, &mut layout, data.len() - rest.len())? {
        let bytes = &take(call, &mut rest, field.padding + field.size)?[field.padding..];
        call.check_room(2, "too many results")?;
        call.push(match field.kind {
            Kind::Signed | Kind::Unsigned => decode_int(call, field, bytes)?.into(),
            Kind::Float if field.size == 4 => {
                Value::float(f32::from_bits(field.decode(bytes) as u32).into())
            }
            Kind::Float => f64::from_bits(field.decode(bytes) as u64).into(),
            Kind::Fixed => call.string(bytes)?.into(),
            Kind::Counted => {
                let length = decode_int(call, field, bytes)? as usize;
                call.string(take(call, &mut rest, length)?)?.into()
            }
            Kind::Terminated => {
                let unfinished = || call.bad_argument(1, "unfinished string for format 'z'");
                let length = memchr(0, rest).ok_or_else(unfinished)?;
                call.string(&take(call, &mut rest, length + 1)?[..length])?
                    .into()
            }
            Kind::Filler => continue,
        });
    }
    call.push(Value::int((data.len() - rest.len()) as i64 + 1));
    Ok(Reply::Return(call.len() - top))
}

fn take<'d>(call: &Call, rest: &mut &'d [u8], count: usize) -> Result<&'d [u8]> {
    rest.split_off(..count)
        .ok_or_else(|| call.bad_argument(1, TOO_SHORT))
}

fn decode_int(call: &Call, field: Field, bytes: &[u8]) -> Result<i64> {
    let wide = field.decode(bytes);
    let int = match field.kind {
        Kind::Signed => i64::try_from(wide),
        _ => u64::try_from(wide).map(u64::cast_signed),
    };
    int.map_err(|_| {
        call.fail(format!(
            "{}-byte integer does not fit into Lua Integer",
            field.size
        ))
    })
}
