//! Machine code as text.

use std::{fmt::Write, ops::Range};

use iced_x86::{Formatter, IntelFormatter};

use super::Executable;

impl Executable {
    /// One instruction a line, in Intel's syntax, at its address in the file. It gives nothing
    /// unless the code is x86-64's.
    pub fn listing(&self, extent: &Range<usize>) -> Option<String> {
        let mut formatter = IntelFormatter::new();
        let options = formatter.options_mut();
        options.set_space_after_operand_separator(true);
        options.set_first_operand_char_index(8);
        options.set_rip_relative_addresses(true);
        options.set_uppercase_hex(false);
        options.set_hex_prefix("0x");
        options.set_hex_suffix("");

        let mut text = String::new();
        for instruction in self.decode(extent)? {
            let address = self.address_in_file(instruction.ip() as usize);
            write!(text, "{address:8x}  ").ok()?;
            match instruction.near_branch_target() as usize {
                0 => formatter.format(&instruction, &mut text),
                target => {
                    let mut mnemonic = String::new();
                    formatter.format_mnemonic(&instruction, &mut mnemonic);
                    write!(text, "{mnemonic:7} {:x}", self.address_in_file(target)).ok()?;
                    if let Some((_, name)) =
                        self.symbol_at(target).filter(|it| it.0.start == target)
                    {
                        write!(text, "  ; {:#}", rustc_demangle::demangle(name)).ok()?;
                    }
                }
            }
            text.push('\n');
        }
        Some(text)
    }
}
