//! The running executable's own machine code: where its functions lie, and what they hold.
//!
//! All of it is read from the file, so a wrong address gives nothing rather than a fault.

mod arms;
mod listing;
mod switch;

use std::{fs, io, ops::Range, path::Path, sync::LazyLock};

use findshlibs::{IterationControl, Segment, SharedLibrary, TargetSharedLibrary};
use iced_x86::{Decoder, DecoderOptions, Instruction};
use object::{Architecture, Object, ObjectSection, ObjectSymbol, SymbolKind};

/// The file that this process runs. Addresses are those of the process.
pub struct Executable {
    file: Vec<u8>,
    /// How far the loader moved it.
    bias: usize,
    /// The addresses of each section, and where it starts in the file.
    sections: Vec<(Range<usize>, usize)>,
    /// With their mangled names, in order of address.
    functions: Vec<(Range<usize>, String)>,
    is_x86_64: bool,
}

impl Executable {
    /// Reads it the first time.
    pub fn current() -> Result<&'static Executable, &'static io::Error> {
        static CURRENT: LazyLock<io::Result<Executable>> = LazyLock::new(Executable::read);
        CURRENT.as_ref()
    }

    fn read() -> io::Result<Executable> {
        let mut bias = 0;
        // The executable comes before its libraries.
        TargetSharedLibrary::each(|first| {
            bias = first.virtual_memory_bias().0;
            IterationControl::Break
        });
        let loaded = |address: u64, size: u64| {
            let start = bias.wrapping_add(address as usize);
            start..start.saturating_add(size as usize)
        };

        let file = fs::read(vmlab_measure::own_executable()?)?;
        let object = object::File::parse(&*file).map_err(|it| io::Error::other(it.to_string()))?;
        let sections = object.sections().filter(|it| it.address() != 0);
        let sections = sections.filter_map(|section| {
            let (offset, size) = section.file_range()?;
            Some((loaded(section.address(), size), offset as usize))
        });
        let symbols = object.symbols().filter(|it| it.kind() == SymbolKind::Text);
        let functions = symbols.filter(|it| it.is_definition()).map(|symbol| {
            let name = symbol.name().unwrap_or_default().to_owned();
            (loaded(symbol.address(), symbol.size()), name)
        });
        Ok(Executable {
            sections: sections.collect(),
            functions: in_order(functions.collect()),
            is_x86_64: object.architecture() == Architecture::X86_64,
            bias,
            file,
        })
    }

    /// The function that holds `address`, unless the executable is stripped.
    pub fn function_at(&self, address: usize) -> Option<Range<usize>> {
        self.symbol_at(address).map(|(extent, _)| extent.clone())
    }

    /// The name of that function.
    pub fn function_name(&self, address: usize) -> Option<String> {
        let (_, mangled) = self.symbol_at(address)?;
        Some(format!("{:#}", rustc_demangle::demangle(mangled)))
    }

    /// The address that tools which read the file know it by.
    pub fn address_in_file(&self, address: usize) -> usize {
        address.wrapping_sub(self.bias)
    }

    fn symbol_at(&self, address: usize) -> Option<&(Range<usize>, String)> {
        let after = self.functions.partition_point(|it| it.0.start <= address);
        (self.functions[..after].last()).filter(|it| it.0.contains(&address))
    }

    /// From `address` to the end of its section.
    fn bytes_from(&self, address: usize) -> Option<&[u8]> {
        let (extent, offset) = self.sections.iter().find(|it| it.0.contains(&address))?;
        (self.file).get(offset + (address - extent.start)..offset + extent.len())
    }

    /// Nothing unless the code is x86-64's.
    fn decode(&self, extent: &Range<usize>) -> Option<Vec<Instruction>> {
        let bytes = self.bytes_from(extent.start)?.get(..extent.len())?;
        let decoder = Decoder::with_ip(64, bytes, extent.start as u64, DecoderOptions::NONE);
        self.is_x86_64.then(|| decoder.into_iter().collect())
    }
}

/// The name of the executable's function at `address`, or else of the file that it was loaded from.
pub fn function_name(address: usize) -> Option<String> {
    let mut name = Executable::current().ok()?.function_name(address);
    TargetSharedLibrary::each(|library| {
        let holds = (library.segments()).any(|it| it.contains_avma(library, address.into()));
        if holds && name.is_none() {
            let file = Path::new(library.name()).file_name().unwrap_or_default();
            name = Some(format!("({})", file.to_string_lossy()));
        }
    });
    name
}

/// Mach-O gives a symbol no size, so there a function ends where the next begins.
fn in_order(mut functions: Vec<(Range<usize>, String)>) -> Vec<(Range<usize>, String)> {
    functions.sort_by_key(|(extent, _)| (extent.start, std::cmp::Reverse(extent.end)));
    functions.dedup_by_key(|(extent, _)| extent.start);
    for index in 1..functions.len() {
        if functions[index - 1].0.is_empty() {
            functions[index - 1].0.end = functions[index].0.start;
        }
    }
    functions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_symbol_with_no_size_reaches_to_the_next() {
        let symbols = [48..48, 16..16, 16..16, 64..70, 80..90].map(|it| (it, String::new()));
        let extents = in_order(symbols.into()).into_iter().map(|it| it.0);
        assert_eq!(Vec::from_iter(extents), [16..48, 48..64, 64..70, 80..90]);
    }

    #[test]
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    fn a_function_is_found_by_any_address_in_it() {
        let start = in_order as fn(_) -> _ as usize;
        let executable = Executable::current().unwrap();
        let function = executable.function_at(start + 9).unwrap();
        assert_eq!(function.start, start);
        assert_ne!(executable.function_at(function.end), Some(function));
    }
}
