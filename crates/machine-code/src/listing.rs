//! Machine code as text. It shows no address that would differ from run to run.

use iced_x86::{
    Decoder, DecoderOptions, Formatter, Instruction, IntelFormatter, SymbolResolver, SymbolResult,
};
use rustc_hash::FxHashMap;
use vmlab_runtime::Listing;

use crate::buffer::Placed;
use crate::space::CodeSpace;

/// Names for addresses outside a function's own code.
pub type Names = std::rc::Rc<FxHashMap<u64, String>>;

struct Resolver {
    placed: Placed,
    names: Names,
}

impl SymbolResolver for Resolver {
    fn symbol(
        &mut self,
        _: &Instruction,
        _: u32,
        _: Option<u32>,
        address: u64,
        _: u32,
    ) -> Option<SymbolResult<'_>> {
        /// Where Linux puts a program, its heap and its mappings.
        const MAPPED: std::ops::Range<u64> = 0x5000_0000_0000..0x8000_0000_0000;
        let [start, _, pool, end] = self.placed.0.map(|it| it as u64);
        let name = match self.names.get(&address) {
            Some(name) => name.clone(),
            None if (start..pool).contains(&address) => format!(".{:x}", address - start),
            None if (pool..end).contains(&address) => format!("pool+{:#x}", address - pool),
            None if MAPPED.contains(&address) => "address".into(),
            None => return None,
        };
        Some(SymbolResult::with_string(address, name))
    }
}

/// Appends a function's code. `offset_of` gives the bytecode behind an address.
pub fn append(
    listing: &mut Listing,
    title: &str,
    (space, placed): (&CodeSpace, Placed),
    names: &Names,
    offset_of: impl Fn(usize) -> u32,
) {
    let [start, cold, pool, end] = placed.0;
    let resolver = Resolver {
        placed,
        names: names.clone(),
    };
    let mut formatter = IntelFormatter::with_options(Some(Box::new(resolver)), None);
    let options = formatter.options_mut();
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_uppercase_hex(false);
    options.set_signed_immediate_operands(true);
    options.set_space_after_operand_separator(true);
    options.set_show_branch_size(false);
    listing.heading(format!("{title}: {} bytes of machine code", end - start));
    let bytes = space.bytes(start..pool);
    for instr in Decoder::with_ip(64, bytes, start as u64, DecoderOptions::NONE) {
        let address = instr.ip() as usize;
        if bytes[address - start..].iter().all(|&padding| padding == 0) {
            break;
        } else if address == cold {
            listing.heading("cold:");
        }
        let mut text = format!(".{:<5x} ", address - start);
        formatter.format(&instr, &mut text);
        listing.instruction(offset_of(address), text);
    }
}
