//! The globals, memories and tables that a module may import.

use std::collections::HashMap;

use vmlab_bytecode::Scalar;
use wasmparser::{Import, TypeRef};

use crate::items::scalar;

/// The globals, memories and tables that a module may import. Each instance gets its own copy.
///
/// Unless it is defined here, `env.memory` is a new memory of the size that the module asks for.
#[derive(Clone, Debug, Default)]
pub struct Externs {
    items: HashMap<(String, String), Extern>,
    has_function: Option<fn(&str, &str) -> bool>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Extern {
    Global(Scalar, u64),
    Memory(Size),
    Table(Scalar, Size),
    /// A tag, of which the host has none.
    Other,
}

impl Extern {
    pub fn wanted_by(import: TypeRef) -> Self {
        match import {
            TypeRef::Global(ty) => Extern::Global(scalar(ty.content_type), 0),
            TypeRef::Memory(ty) => Extern::Memory(Size::new(ty.initial, ty.maximum)),
            TypeRef::Table(ty) => Extern::Table(
                scalar(ty.element_type.into()),
                Size::new(ty.initial, ty.maximum),
            ),
            _ => Extern::Other,
        }
    }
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

    /// Says which functions the host has, by their module and name. Any others are no cause to refuse
    /// a module here, but a refusal then names them too.
    pub fn functions(&mut self, has: fn(&str, &str) -> bool) -> &mut Self {
        self.has_function = Some(has);
        self
    }

    pub(crate) fn lacks_function(&self, import: &Import) -> bool {
        (self.has_function).is_some_and(|has| !has(import.module, import.name))
    }

    fn define(&mut self, module: &str, name: &str, item: Extern) -> &mut Self {
        self.items.insert((module.into(), name.into()), item);
        self
    }

    /// What an import other than a function gets, or how it differs from the host's, if there is one.
    pub(crate) fn resolve(&self, import: &Import) -> Result<Extern, Option<String>> {
        let is_own_memory = matches!(
            (import.module, import.name, import.ty),
            ("env", "memory", TypeRef::Memory(_))
        );
        let given = match self.items.get(&(import.module.into(), import.name.into())) {
            Some(&given) => given,
            None if is_own_memory => Extern::wanted_by(import.ty),
            None => return Err(None),
        };
        let suits = match (given, Extern::wanted_by(import.ty), import.ty) {
            (Extern::Global(ty, _), _, TypeRef::Global(global)) => {
                ty == scalar(global.content_type) && !global.mutable
            }
            (Extern::Memory(size), Extern::Memory(wanted), _) => size.is_within(wanted),
            (Extern::Table(ty, size), Extern::Table(wanted_ty, wanted), _) => {
                ty == wanted_ty && size.is_within(wanted)
            }
            _ => false,
        };
        (suits.then_some(given)).ok_or_else(|| Some("with another type than the host's".into()))
    }
}
