//! Lua's values as Rust holds them.
//!
//! A handle is a key in its state's registry, and never an address that anything follows. So it
//! cannot dangle, even after the state is gone.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;

use vmlab_dynamic::{self as dynamic, Call, View};

use super::{Error, Result};

/// A value that Rust may keep for as long as it likes. An int never equals a float here.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `nil`.
    #[default]
    Nil,
    /// `true` or `false`.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A float.
    Float(f64),
    /// A copy of a string's bytes.
    String(Vec<u8>),
    /// A table.
    Table(Table),
    /// A function.
    Function(Function),
    /// A coroutine or a userdata, which Rust can only hand back.
    Other(Handle),
}

/// A handle of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table(pub(super) Handle);

/// A handle of a function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Function(pub(super) Handle);

/// Keeps an object alive. Two are equal if they hold the same object.
#[derive(Clone)]
pub struct Handle(Rc<Root>);

struct Root {
    roots: Rc<Roots>,
    key: u64,
    type_name: &'static str,
    /// Objects do not move, so this tells one from all others that are alive.
    identity: u64,
}

/// One state's handles.
#[derive(Default)]
pub(super) struct Roots {
    last_key: Cell<u64>,
    /// A handle is dropped without its state at hand, so its entry is cleared at the next use.
    released: RefCell<Vec<u64>>,
}

impl Roots {
    pub fn hold(
        self: &Rc<Self>,
        call: &Call<'_>,
        value: dynamic::Value<'_>,
    ) -> dynamic::Result<Handle> {
        let key = self.last_key.get() + 1;
        call.registry()
            .set(call, dynamic::Value::pointer(key), value)?;
        self.last_key.set(key);
        Ok(Handle(Rc::new(Root {
            roots: Rc::clone(self),
            key,
            type_name: value.type_name(),
            identity: value.bits(),
        })))
    }

    pub fn clear_released(&self, call: &Call<'_>) -> dynamic::Result<()> {
        let clear = |key| {
            call.registry()
                .set(call, dynamic::Value::pointer(key), dynamic::Value::NIL)
        };
        self.released.take().into_iter().try_for_each(clear)
    }

    pub fn check(self: &Rc<Self>, handle: &Handle) -> Result<()> {
        Rc::ptr_eq(self, &handle.0.roots)
            .then_some(())
            .ok_or(Error::ForeignHandle)
    }

    pub fn check_all(self: &Rc<Self>, values: &[Value]) -> Result<()> {
        values.iter().try_for_each(|value| match value {
            Value::Table(Table(it)) | Value::Function(Function(it)) | Value::Other(it) => {
                self.check(it)
            }
            _ => Ok(()),
        })
    }

    pub fn export(
        self: &Rc<Self>,
        call: &Call<'_>,
        value: dynamic::Value<'_>,
    ) -> dynamic::Result<Value> {
        Ok(match value.view() {
            View::Nil => Value::Nil,
            View::Bool(bool) => Value::Bool(bool),
            View::Int(int) => Value::Int(int),
            View::Float(float) => Value::Float(float),
            View::String(string) => string.bytes().into(),
            View::Table(_) => Table(self.hold(call, value)?).into(),
            View::Function(_) => Function(self.hold(call, value)?).into(),
            _ => Value::Other(self.hold(call, value)?),
        })
    }

    /// The slots from `first` up.
    pub fn export_slots(
        self: &Rc<Self>,
        call: &Call<'_>,
        first: usize,
    ) -> dynamic::Result<Vec<Value>> {
        (first..call.len())
            .map(|slot| self.export(call, call.arg(slot)))
            .collect()
    }
}

impl Drop for Root {
    fn drop(&mut self) {
        self.roots.released.borrow_mut().push(self.key);
    }
}

impl Handle {
    /// It must have been [checked](Roots::check).
    pub(super) fn import<'h>(&self, call: &'h Call<'_>) -> dynamic::Value<'h> {
        call.registry()
            .get(call, dynamic::Value::pointer(self.0.key))
    }
}

impl PartialEq for Handle {
    fn eq(&self, Handle(other): &Handle) -> bool {
        Rc::ptr_eq(&self.0.roots, &other.roots) && self.0.identity == other.identity
    }
}

impl Eq for Handle {}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} #{}", self.0.type_name, self.0.key)
    }
}

impl Value {
    /// What Lua's `type` gives.
    pub fn type_name(&self) -> &'static str {
        match self {
            Value::Nil => "nil",
            Value::Bool(_) => "boolean",
            Value::Int(_) | Value::Float(_) => "number",
            Value::String(_) => "string",
            Value::Table(Table(it)) | Value::Function(Function(it)) | Value::Other(it) => {
                it.0.type_name
            }
        }
    }

    /// The text of a string that is UTF-8.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Value::String(bytes) => str::from_utf8(bytes).ok(),
            _ => None,
        }
    }

    /// Any handle in it must have been [checked](Roots::check_all).
    pub(super) fn import<'h>(&self, call: &'h Call<'_>) -> dynamic::Result<dynamic::Value<'h>> {
        Ok(match self {
            Value::Nil => dynamic::Value::NIL,
            &Value::Bool(bool) => bool.into(),
            &Value::Int(int) => int.into(),
            &Value::Float(float) => float.into(),
            Value::String(bytes) => call.string(bytes)?.into(),
            Value::Table(Table(it)) | Value::Function(Function(it)) | Value::Other(it) => {
                it.import(call)
            }
        })
    }
}

/// As `tostring` gives it, but an object shows only its type.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(bool) => bool.fmt(f),
            Value::Int(int) => int.fmt(f),
            &Value::Float(float) => {
                let mut text = Vec::new();
                vmlab_numerals::write_float(&mut text, float);
                f.pad(&String::from_utf8_lossy(&text))
            }
            Value::String(bytes) => f.pad(&String::from_utf8_lossy(bytes)),
            other => f.pad(other.type_name()),
        }
    }
}

macro_rules! values_from {
    ($($variant:ident: $($type:ty),*;)*) => {$($(
        impl From<$type> for Value {
            fn from(value: $type) -> Value {
                Value::$variant(value.to_owned().into())
            }
        }
    )*)*};
}

values_from! {
    Bool: bool;
    Int: i64, i32, u32;
    Float: f64;
    String: &str, &[u8];
    Table: Table, &Table;
    Function: Function, &Function;
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        Value::String(text.into())
    }
}

impl From<Vec<u8>> for Value {
    fn from(bytes: Vec<u8>) -> Value {
        Value::String(bytes)
    }
}
