//! Taking arguments and giving results, with Lua's words for a bad argument.
//!
//! An argument is named by its slot, so the first is 0. Messages count from 1.

use vmlab_dynamic::{Call, Error, Event, Function, Reply, Result, Str, Table, Thread, Value, View};

use crate::debug::global_name;

pub trait Arguments {
    fn call_ref(&self) -> &Call<'_>;

    #[cold]
    fn bad_argument(&self, slot: usize, why: impl AsRef<[u8]>) -> Error {
        bad_argument(self.call_ref(), slot, why.as_ref())
    }

    #[cold]
    fn wrong_type(&self, slot: usize, expected: &str) -> Error {
        let call = self.call_ref();
        let value = call.arg(slot);
        let found = match (call.metafield(value, Event::Name).as_str(), value.view()) {
            _ if slot >= call.len() => b"no value",
            (Some(name), _) => name.bytes(),
            (None, View::Pointer(_)) => b"light userdata",
            (None, _) => value.type_name().as_bytes(),
        };
        self.bad_argument(
            slot,
            [expected.as_bytes(), b" expected, got ", found].concat(),
        )
    }

    #[inline]
    fn require(&self, holds: bool, slot: usize, otherwise: &str) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.bad_argument(slot, otherwise))
        }
    }

    /// Makes sure that `count` more values fit on the stack.
    #[inline]
    fn check_room(&self, count: usize, otherwise: &str) -> Result<()> {
        match self.call_ref().reserve(count) {
            true => Ok(()),
            false => Err(self
                .call_ref()
                .fail(format!("stack overflow ({otherwise})"))),
        }
    }

    #[inline]
    fn check_any(&self, slot: usize) -> Result<Value<'_>> {
        self.require(slot < self.call_ref().len(), slot, "value expected")?;
        Ok(self.call_ref().arg(slot))
    }

    #[inline(always)]
    fn check_int(&self, slot: usize) -> Result<i64> {
        match self.call_ref().arg(slot).as_int() {
            Some(int) => Ok(int),
            None => coerce_to_int(self.call_ref(), slot),
        }
    }

    #[inline(always)]
    fn int_or(&self, slot: usize, default: i64) -> Result<i64> {
        match self.call_ref().arg(slot).is_nil() {
            true => Ok(default),
            false => self.check_int(slot),
        }
    }

    #[inline(always)]
    fn check_float(&self, slot: usize) -> Result<f64> {
        let value = self.call_ref().arg(slot);
        match value.view() {
            View::Float(float) => Ok(float),
            View::Int(int) => Ok(int as f64),
            _ => value
                .to_float()
                .ok_or_else(|| self.wrong_type(slot, "number")),
        }
    }

    /// A number becomes a string in its slot.
    #[inline(always)]
    fn check_str(&self, slot: usize) -> Result<Str<'_>> {
        match self.call_ref().arg(slot).as_str() {
            Some(string) => Ok(string),
            None => coerce_to_str(self.call_ref(), slot),
        }
    }

    #[inline(always)]
    fn check_bytes(&self, slot: usize) -> Result<&[u8]> {
        Ok(self.check_str(slot)?.bytes())
    }

    #[inline]
    fn optional_bytes(&self, slot: usize) -> Result<Option<&[u8]>> {
        let is_given = !self.call_ref().arg(slot).is_nil();
        is_given.then(|| self.check_bytes(slot)).transpose()
    }

    #[inline]
    fn bytes_or<'h>(&'h self, slot: usize, default: &'h str) -> Result<&'h [u8]> {
        Ok(self.optional_bytes(slot)?.unwrap_or(default.as_bytes()))
    }

    #[inline(always)]
    fn check_table(&self, slot: usize) -> Result<Table<'_>> {
        let table = self.call_ref().arg(slot).as_table();
        table.ok_or_else(|| self.wrong_type(slot, "table"))
    }

    #[inline]
    fn check_metatable(&self, slot: usize) -> Result<Option<Table<'_>>> {
        match self.call_ref().arg(slot).view() {
            View::Table(table) => Ok(Some(table)),
            View::Nil if slot < self.call_ref().len() => Ok(None),
            _ => Err(self.wrong_type(slot, "nil or table")),
        }
    }

    #[inline]
    fn check_function(&self, slot: usize) -> Result<Function<'_>> {
        let function = self.call_ref().arg(slot).as_function();
        function.ok_or_else(|| self.wrong_type(slot, "function"))
    }

    #[inline]
    fn check_thread(&self, slot: usize) -> Result<Thread<'_>> {
        let thread = self.call_ref().arg(slot).as_thread();
        thread.ok_or_else(|| self.wrong_type(slot, "thread"))
    }

    /// The error for a name that is none of those that the argument allows.
    #[cold]
    fn invalid_option(&self, slot: usize, name: &[u8]) -> Error {
        self.bad_argument(slot, [b"invalid option '", name, b"'"].concat())
    }

    #[inline]
    fn give_bytes(&self, bytes: &[u8]) -> Result<Reply> {
        let call = self.call_ref();
        call.give(call.string(bytes)?)
    }

    #[inline(always)]
    fn give_all<const N: usize>(&self, values: [Value; N]) -> Result<Reply> {
        for value in values {
            self.call_ref().push(value);
        }
        Ok(Reply::Return(N))
    }

    /// Returns nil and `message`, as a function does that fails without raising an error.
    fn give_failure(&self, message: &[u8]) -> Result<Reply> {
        self.give_all([Value::NIL, self.call_ref().string(message)?.into()])
    }

    /// Leaves exactly `count` slots, by dropping values or adding nils.
    #[inline]
    fn resize(&self, count: usize) {
        let call = self.call_ref();
        while call.len() < count {
            call.push(Value::NIL);
        }
        call.truncate(count);
    }
}

impl Arguments for Call<'_> {
    #[inline(always)]
    fn call_ref(&self) -> &Call<'_> {
        self
    }
}

#[inline(never)]
fn coerce_to_int(call: &Call, slot: usize) -> Result<i64> {
    let value = call.arg(slot);
    value.to_int().ok_or_else(|| match value.to_number() {
        Some(_) => call.bad_argument(slot, "number has no integer representation"),
        None => call.wrong_type(slot, "number"),
    })
}

#[inline(never)]
fn coerce_to_str<'h>(call: &'h Call, slot: usize) -> Result<Str<'h>> {
    let string = call.to_str(call.arg(slot))?;
    let string = string.ok_or_else(|| call.wrong_type(slot, "string"))?;
    call.set(slot, string.into());
    Ok(string)
}

fn bad_argument(call: &Call, slot: usize, why: &[u8]) -> Error {
    let (is_method, name) = match call.level_name(call.thread(), 0) {
        Some((kind, name)) => (kind == "method", Some(name)),
        None => {
            let level = call.level(call.thread(), 0);
            (
                false,
                level.and_then(|level| global_name(call, level.function)),
            )
        }
    };
    let name = name.as_deref().unwrap_or("?");
    let what = match slot + 1 - usize::from(is_method) {
        0 => format!("calling '{name}' on bad self ("),
        number => format!("bad argument #{number} to '{name}' ("),
    };
    call.fail([what.as_bytes(), why, b")"].concat())
}
