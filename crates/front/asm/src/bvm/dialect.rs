//! Names the likely cause when a `.bin` comes from a machine that is nearly BVM.
//!
//! Each guess is tested: the file must be a sound program when read that way. Where none holds,
//! there is no hint.

use vmlab_bytecode::{PlaceUnit, vbc};
use vmlab_source::{Diagnostic, Place};

use super::binary::{Encoding, decode};
use super::{Code, lower};

/// Each guess decodes the file again, so large files get none. Course work is far smaller.
const LARGEST_EXAMINED: usize = 1 << 18;
const LONGEST_HEADER: usize = 32;

const BIG_ENDIAN: Encoding = Encoding {
    big_endian: true,
    ..Encoding::STANDARD
};

const NEIGHBOURS: [(Encoding, &str); 6] = [
    (BIG_ENDIAN, "big-endian operands"),
    (
        Encoding {
            cell_bytes: 1,
            ..Encoding::STANDARD
        },
        "1-byte cell numbers",
    ),
    (
        Encoding {
            value_bytes: 4,
            ..Encoding::uniform(2)
        },
        "2-byte addresses and cell numbers",
    ),
    (Encoding::uniform(1), "1-byte operands"),
    (Encoding::uniform(2), "2-byte operands"),
    (Encoding::uniform(8), "8-byte operands"),
];

/// Adds the likely cause of `fault` as its help.
pub(super) fn explain(fault: Diagnostic, bytes: &[u8], memory: u32) -> Diagnostic {
    let Place::Byte(at) = fault.place else {
        return fault;
    };
    let file = File { bytes, memory };
    let cause = (bytes.len() <= LARGEST_EXAMINED).then(|| {
        file.other_format()
            .or_else(|| file.words())
            .or_else(|| file.header(at))
            .or_else(|| file.padding(at))
            .or_else(|| file.other_encoding())
    });
    match cause.flatten() {
        Some(cause) => fault.with_help(cause),
        None => fault,
    }
}

/// Describes operands that are all huge as they stand, and all small with their bytes reversed.
pub(super) fn swapped_operands(code: &Code) -> Option<String> {
    let is_small = |number: i32| i16::try_from(number).is_ok();
    let operands = code.instructions.iter().map(|it| it.operand);
    // These read the same both ways, or are what a test of overflow pushes.
    let mut telling = operands.filter(|&it| ![0, -1, i32::MIN, i32::MAX].contains(&it));
    let first = telling.clone().next()?;
    telling
        .all(|operand| !is_small(operand) && is_small(operand.swap_bytes()))
        .then(|| {
            format!(
                "the operands look big-endian, and BVM's are little-endian: {first} may mean {}",
                first.swap_bytes()
            )
        })
}

struct File<'a> {
    bytes: &'a [u8],
    memory: u32,
}

impl File<'_> {
    fn is_sound(&self, bytes: &[u8], encoding: Encoding) -> bool {
        !bytes.is_empty()
            && decode(bytes, encoding)
                .is_ok_and(|code| lower::check(&code, self.memory, PlaceUnit::Byte).is_empty())
    }

    fn other_format(&self) -> Option<String> {
        let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        if self.bytes.starts_with(&vbc::MAGIC) {
            Some("this is a `.vbc` container: try `--input-format vbc`".into())
        } else if self.bytes.len() >= 4 && self.bytes.iter().all(is_text) {
            Some("this is text, not bytes; for BVM assembly, try `--input-format asm`".into())
        } else {
            None
        }
    }

    /// An array of ints, written out as it stood in memory.
    fn words(&self) -> Option<String> {
        let is_in_words = |&bytes: &usize| {
            let layouts = [(false, 1), (false, bytes), (true, 1), (true, bytes)];
            layouts.into_iter().any(|(big_endian, address_unit)| {
                let encoding = Encoding {
                    big_endian,
                    address_unit,
                    opcode_bytes: bytes,
                    ..Encoding::uniform(bytes)
                };
                self.is_sound(self.bytes, encoding)
            })
        };
        let bytes = [8, 4, 2].into_iter().find(is_in_words)?;
        Some(format!(
            "the file would be sound as {bytes}-byte words, one for each opcode and operand; \
             a BVM opcode is 1 byte, and an operand 4"
        ))
    }

    fn header(&self, fault_at: usize) -> Option<String> {
        let words = self.bytes.as_chunks::<4>().0;
        let has_magic = words.first().is_some_and(|&first| {
            first[..3].iter().all(u8::is_ascii_alphabetic)
                || [u32::from_le_bytes(first), u32::from_be_bytes(first)].contains(&0xCAFE_BABE)
        });
        // A header often ends with the size of the code.
        let states_size = |length: usize| {
            let size = (self.bytes.len() - length) as u32;
            let last = self.bytes[..length].last_chunk::<4>();
            last.is_some_and(|last| [size.to_le_bytes(), size.to_be_bytes()].contains(last))
        };
        let lengths = (2..=LONGEST_HEADER.min(self.bytes.len())).filter(|&length| {
            let code = &self.bytes[length..];
            self.is_sound(code, Encoding::STANDARD) || self.is_sound(code, BIG_ENDIAN)
        });
        // The end of almost any file is a sound program, so that alone shows no header.
        let length = (lengths.clone().find(|&length| states_size(length))).or_else(|| {
            lengths
                .clone()
                .find(|&length| has_magic && fault_at < length)
        });
        let header = match length {
            Some(length) => format!("a header of {length} bytes"),
            None if has_magic => "a header".to_owned(),
            None => return None,
        };
        Some(format!(
            "the file seems to start with {header}; a BVM `.bin` is instructions and nothing else"
        ))
    }

    fn padding(&self, fault_at: usize) -> Option<String> {
        let (code, rest) = self.bytes.split_at(fault_at);
        let is_padding = rest.iter().all(|&byte| byte == 0) || rest.trim_ascii().is_empty();
        (is_padding && self.is_sound(code, Encoding::STANDARD)).then(|| {
            "the rest of the file seems to be padding, or another dialect's `HALT`; BVM's is 0xFF"
                .to_owned()
        })
    }

    fn other_encoding(&self) -> Option<String> {
        let (_, difference) = NEIGHBOURS
            .iter()
            .find(|(encoding, _)| self.is_sound(self.bytes, *encoding))?;
        Some(format!(
            "the file would be sound with {difference}, so it may be from another dialect; \
             a BVM operand is 4 bytes, little-endian"
        ))
    }
}
