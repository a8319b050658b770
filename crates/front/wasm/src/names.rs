//! What traps, listings and profiles call a module's functions and globals.

use std::collections::{HashMap, HashSet};

use wasmparser::{BinaryReader, Name, NameMap, NameSectionReader};

/// The names of one kind of item.
#[derive(Default)]
pub struct Names<'a> {
    given: HashMap<u32, &'a str>,
    taken: HashSet<String>,
    /// Nothing shows the functions of an outline, and demangling them all takes long.
    is_blank: bool,
}

impl<'a> Names<'a> {
    /// The names of functions and of globals in the name section, which comes after the code that
    /// needs them. A fault in a custom section does not make a module invalid.
    pub fn of_module(bytes: &'a [u8], names_functions: bool) -> [Self; 2] {
        let [mut functions, mut globals] = [Names::default(), Names::default()];
        functions.is_blank = !names_functions;
        let subsections = name_section(bytes).ok().into_iter().flatten();
        for subsection in subsections.map_while(Result::ok) {
            match subsection {
                Name::Function(map) if names_functions => functions.read(map),
                Name::Global(map) => globals.read(map),
                _ => {}
            }
        }
        [functions, globals]
    }

    fn read(&mut self, map: NameMap<'a>) {
        for naming in map.into_iter().map_while(Result::ok) {
            self.suggest(naming.index, naming.name);
        }
    }

    /// Names an item, unless it has a name.
    pub fn suggest(&mut self, index: u32, name: &'a str) {
        if !name.is_empty() {
            self.given.entry(index).or_insert(name);
        }
    }

    /// The item's demangled name, or else `stem` and its index. No two are the same.
    pub fn take(&mut self, stem: &str, index: u32) -> String {
        if self.is_blank {
            return String::new();
        }
        let mut name = match self.given.get(&index) {
            Some(name) => format!("{:#}", rustc_demangle::demangle(name)),
            None => format!("{stem}{index}"),
        };
        // The lowering has items of its own, such as `exception.keep` and `result1_int`.
        if name.starts_with("exception.") {
            name.insert(0, '_');
        }
        let is_reserved = |name: &str| {
            stem == "global"
                && name.starts_with("result")
                && (name.ends_with("_int") || name.ends_with("_float"))
        };
        while is_reserved(&name) || !self.taken.insert(name.clone()) {
            name = format!("{name}.{index}");
        }
        name
    }
}

fn name_section(bytes: &[u8]) -> wasmparser::Result<NameSectionReader<'_>> {
    let mut reader = BinaryReader::new(bytes, 0);
    reader.read_bytes(8)?;
    loop {
        let (id, mut section) = (reader.read_u8()?, reader.read_reader()?);
        if id == 0 && section.read_string()? == "name" {
            return Ok(NameSectionReader::new(section));
        }
    }
}
