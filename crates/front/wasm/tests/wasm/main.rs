//! The front end, and every engine on what it gives.

mod exceptions;
mod faults;
mod lowering;
mod outlines;
mod refusals;
mod scripts;
mod smith;
mod throwing_programs;
mod wasmtime;

use vmlab_bytecode::VerifiedModule;
use vmlab_engines::Registry;
use vmlab_source::{Diagnostic, Source};
use vmlab_wasm::Externs;

/// As `vmlab::registry`, which would make these tests build the command line too.
fn registry() -> Registry {
    Registry::interpreters()
        .with(vmlab_cranelift::Jit::INLINING)
        .with_variant(vmlab_cranelift::Jit::PLAIN)
}

fn load_text(text: &str) -> Result<VerifiedModule, Diagnostic> {
    let module = vmlab_wasm::lower_text(&Source::new("test.wat", text), &Externs::new())?;
    Ok(module.verify().expect("what is lowered verifies"))
}

fn load(bytes: &[u8]) -> Result<VerifiedModule, Diagnostic> {
    let module = vmlab_wasm::lower("test.wasm", bytes, &Externs::new())?;
    // Only the verifier adds up the sizes of tables.
    module.verify().map_err(|refusal| {
        assert_eq!(
            refusal.kind,
            vmlab_bytecode::RefusalKind::TooLarge,
            "{refusal}"
        );
        refusal.into()
    })
}

fn binary(text: &str) -> Vec<u8> {
    let buffer = wast::parser::ParseBuffer::new(text).unwrap();
    wast::parser::parse::<wast::Wat>(&buffer)
        .unwrap()
        .encode()
        .unwrap()
}

fn leb(mut number: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number > 0x7F {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    [bytes, vec![number as u8]].concat()
}

/// A binary of these sections, each an id and its contents.
fn sections(sections: &[(u8, &[u8])]) -> Vec<u8> {
    let mut bytes = b"\0asm\x01\0\0\0".to_vec();
    for &(id, contents) in sections {
        bytes.push(id);
        bytes.extend(leb(contents.len()));
        bytes.extend_from_slice(contents);
    }
    bytes
}
