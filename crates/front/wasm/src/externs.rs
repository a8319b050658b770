//! The globals, memories and tables that a module may import.

use std::collections::HashMap;

use vmlab_bytecode::Scalar;
use wasmparser::{Import, TypeRef};

use crate::items::scalar;

/// The globals, memories and tables that a module may import. Each instance gets its own copy.
///
/// Unless it is defined here, `env.memory` is a new memory of the size that the module asks for.
#[derive(Clone, Debug, Default)]
pub struct Externs(HashMap<(String, String), Extern>);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Extern {
    Global(Scalar, u64),
    Memory(Size),
    Table(Scalar, Size),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    pub first: u64,
    pub max: Option<u64>,
}

impl Size {
    pub fn new(first: u64, max: Option<u64>) -> Self {
        Size { first, max }
    }

    fn is_within(self, wanted: Size) -> bool {
        self.first >= wanted.first
            && (wanted.max).is_none_or(|most| self.max.is_some_and(|max| max <= most))
    }
}

impl Externs {
    /// None but `env.memory`.
    pub fn new() -> Self {
        Externs::default()
    }

    /// Defines an immutable global, by the payload that its [`Scalar`] describes.
    pub fn global(&mut self, module: &str, name: &str, ty: Scalar, bits: u64) -> &mut Self {
        let is_wide = matches!(ty, Scalar::I64 | Scalar::F64 | Scalar::V128);
        let bits = if is_wide { bits } else { (bits as u32).into() };
        self.define(module, name, Extern::Global(ty, bits))
    }

    /// Defines a memory of zeros, with its first and its largest size in pages.
    pub fn memory(&mut self, module: &str, name: &str, pages: u32, max: Option<u32>) -> &mut Self {
        let size = Size::new(pages.into(), max.map(u64::from));
        self.define(module, name, Extern::Memory(size))
    }

    /// Defines a table of null functions, with its first and its largest length.
    pub fn table(&mut self, module: &str, name: &str, len: u32, max: Option<u32>) -> &mut Self {
        let size = Size::new(len.into(), max.map(u64::from));
        self.define(module, name, Extern::Table(Scalar::FuncRef, size))
    }

    fn define(&mut self, module: &str, name: &str, item: Extern) -> &mut Self {
        self.0.insert((module.into(), name.into()), item);
        self
    }

    /// What an import gets, or why it gets nothing.
    pub(crate) fn resolve(&self, import: &Import, wanted: Extern) -> Result<Extern, String> {
        let what = match wanted {
            Extern::Global(..) => "global",
            Extern::Memory(_) => "memory",
            Extern::Table(..) => "table",
        };
        let name = format!("{}.{}", import.module, import.name);
        let given = match self.0.get(&(import.module.into(), import.name.into())) {
            Some(&given) => given,
            None if (import.module, import.name, what) == ("env", "memory", "memory") => wanted,
            None => return Err(format!("the host has no {what} `{}`", name.escape_debug())),
        };
        let suits = match (given, wanted, import.ty) {
            (Extern::Global(ty, _), _, TypeRef::Global(global)) => {
                ty == scalar(global.content_type) && !global.mutable
            }
            (Extern::Memory(size), Extern::Memory(wanted), _) => size.is_within(wanted),
            (Extern::Table(ty, size), Extern::Table(wanted_ty, wanted), _) => {
                ty == wanted_ty && size.is_within(wanted)
            }
            _ => false,
        };
        suits.then_some(given).ok_or_else(|| {
            let name = name.escape_debug();
            format!("the host has `{name}`, but not as a {what} of this type")
        })
    }
}
