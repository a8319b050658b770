//! The imports that the specification's scripts rely on.

use std::io::{Sink, Write};

use vmlab_bytecode::{Module, RefusalKind, Scalar, TrapKind};
use vmlab_runtime::Host;
use vmlab_source::{Diagnostic, Place};

use crate::Externs;

const MODULE: &str = "spectest";

const FUNCTIONS: &[(&str, &[Scalar])] = &[
    ("print", &[]),
    ("print_i32", &[Scalar::I32]),
    ("print_i64", &[Scalar::I64]),
    ("print_f32", &[Scalar::F32]),
    ("print_f64", &[Scalar::F64]),
    ("print_i32_f32", &[Scalar::I32, Scalar::F32]),
    ("print_f64_f64", &[Scalar::F64, Scalar::F64]),
];

pub fn externs() -> Externs {
    let mut externs = Externs::new();
    externs
        .global(MODULE, "global_i32", Scalar::I32, 666)
        .global(MODULE, "global_i64", Scalar::I64, 666)
        .global(MODULE, "global_f32", Scalar::F32, 666.6f32.to_bits().into())
        .global(MODULE, "global_f64", Scalar::F64, 666.6f64.to_bits())
        .table(MODULE, "table", 10, Some(20))
        .memory(MODULE, "memory", 1, Some(2));
    externs
}

pub fn check_functions(module: &Module) -> Result<(), Diagnostic> {
    module.imports().iter().try_for_each(|import| {
        let signature = &module.signatures()[usize::from(import.signature)];
        let is_known = FUNCTIONS.contains(&(&import.name, &signature.params));
        if import.module == MODULE && is_known && signature.results.is_empty() {
            return Ok(());
        }
        let name = format!("{}.{}", import.module, import.name);
        let message = format!(
            "the host has no function `{}` of type {signature}",
            name.escape_debug()
        );
        Err(Diagnostic::new(
            RefusalKind::UnknownImport,
            message,
            Place::File,
        ))
    })
}

/// Its functions print nothing, since each is called once for each engine.
#[derive(Default)]
pub struct Spectest(Sink);

impl Host for Spectest {
    fn output(&mut self) -> &mut dyn Write {
        &mut self.0
    }

    fn call(&mut self, _: usize, _: &[u64], _: &mut [u64], _: &mut [u8]) -> Result<(), TrapKind> {
        Ok(())
    }
}
