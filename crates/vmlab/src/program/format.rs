//! The formats that a program can come in.

use std::fmt;
use std::path::Path;

use vmlab_bytecode::vbc;

/// How a program is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `.vasm`: vmlab's assembly.
    Vasm,
    /// `.vl`: the source language.
    Vl,
    /// `.vbc`: the container.
    Vbc,
    /// `.asm`: BVM assembly.
    Asm,
    /// `.bin`: BVM machine code.
    Bin,
    /// `.wasm`: WebAssembly.
    Wasm,
    /// `.wat`: WebAssembly as text.
    Wat,
    /// `.lua`: Lua 5.4.
    Lua,
}

impl Format {
    /// Every format.
    pub const ALL: &'static [Format] = &[
        Format::Vasm,
        Format::Vl,
        Format::Vbc,
        Format::Asm,
        Format::Bin,
        Format::Wasm,
        Format::Wat,
        Format::Lua,
    ];

    /// The extension, without its dot.
    pub const fn extension(self) -> &'static str {
        match self {
            Format::Vasm => "vasm",
            Format::Vl => "vl",
            Format::Vbc => "vbc",
            Format::Asm => "asm",
            Format::Bin => "bin",
            Format::Wasm => "wasm",
            Format::Wat => "wat",
            Format::Lua => "lua",
        }
    }

    /// The format with this extension, in any letter case.
    pub fn from_extension(extension: &str) -> Option<Format> {
        let mut formats = Format::ALL.iter().copied();
        formats.find(|format| format.extension().eq_ignore_ascii_case(extension))
    }

    /// The format that the extension of `path` gives.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Format> {
        Format::from_extension(path.as_ref().extension()?.to_str()?)
    }

    /// The format that announces itself with these first bytes.
    pub(super) fn of_bytes(bytes: &[u8]) -> Option<Format> {
        match bytes.starts_with(&vbc::MAGIC) {
            true => Some(Format::Vbc),
            false => vmlab_wasm::is_binary(bytes).then_some(Format::Wasm),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.extension())
    }
}
