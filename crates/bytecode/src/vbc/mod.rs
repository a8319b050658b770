//! The `.vbc` container. All numbers are little-endian, and nothing is padded.
//!
//! ```text
//! | header | functions | constants | globals | arrays | lines | code | names | declarations | dynamic | CRC-32 |
//! ```
//!
//! The header gives the length of each section. Records hold the length of their name, and the
//! names follow one another in `names`: the origin's first, then in the order of the records.
//! Version 1 has no `declarations`, and only the first 43 opcodes. Version 3 alone has `dynamic`,
//! which is empty unless the module is dynamic.

mod declarations;

use std::fs::File;
use std::io::{self, Read};
use std::mem::offset_of;
use std::path::Path;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use memmap2::MmapMut;

use crate::module::LineRun;
use crate::{
    Array, Function, Global, Module, Origin, PlaceUnit, Refusal, RefusalKind, Tagged, Type, Value,
    limits,
};

/// The bytes that every container starts with.
pub const MAGIC: [u8; 4] = *b"\x7fVBC";
/// The newest format version. [`decode`] reads every one up to it.
pub const VERSION: u32 = 3;

const HEADER_START: usize = MAGIC.len() + size_of_val(&VERSION);

/// A `u32` of any alignment, so that records can be viewed in place.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Le32([u8; 4]);

impl Le32 {
    fn new(number: u32) -> Self {
        Le32(number.to_le_bytes())
    }

    fn of_len(len: usize) -> Self {
        Le32::new(u32::try_from(len).unwrap_or(u32::MAX))
    }

    fn get(self) -> u32 {
        u32::from_le_bytes(self.0)
    }
}

/// What follows the magic bytes and the version.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    stack_limit: Le32,
    call_limit: Le32,
    origin_name: Le32,
    origin_unit: Le32,
    origin_checksum: Le32,
    functions: Le32,
    constants: Le32,
    globals: Le32,
    arrays: Le32,
    lines: Le32,
    code: Le32,
    names: Le32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct FunctionRecord {
    name: Le32,
    params: [u8; 2],
    locals: [u8; 2],
    code_end: Le32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ValueRecord {
    tag: u8,
    bits: [u8; 8],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GlobalRecord {
    name: Le32,
    first: ValueRecord,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ArrayRecord {
    name: Le32,
    len: Le32,
    first: ValueRecord,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct LineRecord {
    offset: Le32,
    line: Le32,
}

impl ValueRecord {
    fn new(value: Value) -> Self {
        let tagged = Tagged::from(value);
        ValueRecord {
            tag: tagged.ty() as u8,
            bits: tagged.bits().to_le_bytes(),
        }
    }

    fn get(self) -> Option<Value> {
        let tagged = Tagged::new(
            *Type::ALL.get(usize::from(self.tag))?,
            u64::from_le_bytes(self.bits),
        );
        Some(Value::from(tagged)).filter(|&value| Tagged::from(value) == tagged)
    }
}

/// Refuses what a file of this version cannot hold.
fn check_version(module: &Module, version: u32) -> Result<(), Refusal> {
    let mut code = module.instructions(0..module.code.len() as u32);
    if let Some((offset, instr)) = code.find(|(_, it)| it.opcode().version() > version) {
        let opcode = instr.opcode() as u8;
        let message = format!("{opcode:#04x} is not an opcode of format version {version}");
        let refusal = Refusal::new(RefusalKind::UnknownOpcode, message);
        return Err(refusal.at(offset, module.line_at(offset)));
    }
    if module.version_of_declarations() > version {
        let message = format!("the module declares a type that format version {version} lacks");
        return Err(malformed(MAGIC.len(), message));
    }
    Ok(())
}

/// Writes a module as a container, of the oldest version that can hold it.
pub fn encode(module: &Module) -> Vec<u8> {
    let mut names = Vec::new();
    let mut name = |name: &str| {
        names.extend_from_slice(name.as_bytes());
        Le32::of_len(name.len())
    };
    let origin_name = name(&module.origin.name);
    let mut tables = Vec::new();
    for function in &module.functions {
        tables.extend_from_slice(bytes_of(&FunctionRecord {
            name: name(&function.name),
            params: function.params.to_le_bytes(),
            locals: function.locals.to_le_bytes(),
            code_end: Le32::new(function.code.end),
        }));
    }
    for &constant in &module.constants {
        tables.extend_from_slice(bytes_of(&ValueRecord::new(constant)));
    }
    for global in &module.globals {
        let first = ValueRecord::new(global.first);
        tables.extend_from_slice(bytes_of(&GlobalRecord {
            name: name(&global.name),
            first,
        }));
    }
    for array in &module.arrays {
        let (len, first) = (Le32::new(array.len), ValueRecord::new(array.first));
        tables.extend_from_slice(bytes_of(&ArrayRecord {
            name: name(&array.name),
            len,
            first,
        }));
    }
    for run in &module.lines {
        let record = LineRecord {
            offset: Le32::new(run.offset),
            line: Le32::new(run.line),
        };
        tables.extend_from_slice(bytes_of(&record));
    }
    let header = Header {
        stack_limit: Le32::new(module.stack_limit),
        call_limit: Le32::new(module.call_limit),
        origin_name,
        origin_unit: Le32::new(module.origin.unit as u32),
        origin_checksum: Le32::new(module.origin.checksum()),
        functions: Le32::of_len(module.functions.len()),
        constants: Le32::of_len(module.constants.len()),
        globals: Le32::of_len(module.globals.len()),
        arrays: Le32::of_len(module.arrays.len()),
        lines: Le32::of_len(module.lines.len()),
        code: Le32::of_len(module.code.len()),
        names: Le32::of_len(names.len()),
    };
    let code = module.instructions(0..module.code.len() as u32);
    let version = (code.map(|(_, it)| it.opcode().version()))
        .fold(module.version_of_declarations(), u32::max);
    let mut file = [
        &MAGIC,
        &version.to_le_bytes(),
        bytes_of(&header),
        &tables,
        &module.code,
        &names,
    ]
    .concat();
    if version > 1 {
        declarations::encode(module, &mut file);
    }
    if version > 2 {
        declarations::encode_dynamic(module, &mut file);
    }
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

/// Reads a container. The module still needs [verifying](Module::verify).
pub fn decode(file: &[u8]) -> Result<Module, Refusal> {
    Refusal::check_limit("bytes", file.len(), limits::CONTAINER_BYTES)?;
    if !file.starts_with(&MAGIC) {
        return Err(malformed(
            0,
            "this is not a .vbc file: its first bytes are wrong",
        ));
    }
    let mut reader = Reader {
        file,
        position: MAGIC.len(),
    };
    let version = reader.one::<Le32>("version")?.get();
    if !(1..=VERSION).contains(&version) {
        let age = if version > VERSION {
            "newer"
        } else {
            "unknown"
        };
        let message =
            format!("{age} format version {version}: this vmlab reads versions 1 to {VERSION}");
        return Err(malformed(MAGIC.len(), message));
    }
    let header = reader.one::<Header>("header")?;
    let sections = Sections {
        functions: reader.many(header.functions, "functions")?,
        constants: reader.many(header.constants, "constants")?,
        globals: reader.many(header.globals, "globals")?,
        arrays: reader.many(header.arrays, "arrays")?,
        lines: reader.many(header.lines, "line table")?,
        code: reader.many(header.code, "code")?,
        names: reader.many(header.names, "names")?,
    };
    let declarations = (version > 1)
        .then(|| reader.part("declarations"))
        .transpose()?;
    let dynamic = (version > 2)
        .then(|| reader.part("declarations"))
        .transpose()?;
    let end = reader.position;
    if reader.one::<Le32>("checksum")?.get() != crc32fast::hash(&file[..end]) {
        return Err(malformed(end, "the file is damaged: its checksum is wrong"));
    }
    if reader.position != file.len() {
        return Err(malformed(
            reader.position,
            "there are bytes after the end of the module",
        ));
    }
    // Before any record becomes a larger value in memory.
    Refusal::check_limit(
        "functions",
        sections.functions.len().saturating_sub(1),
        if version > 1 {
            limits::ALL_FUNCTIONS
        } else {
            limits::FUNCTIONS
        },
    )?;
    Refusal::check_limit("constants", sections.constants.len(), limits::CONSTANTS)?;
    Refusal::check_limit("globals", sections.globals.len(), limits::GLOBALS)?;
    Refusal::check_limit("arrays", sections.arrays.len(), limits::ARRAYS)?;
    let mut module = sections.into_module(&header, file)?;
    if let Some(reader) = declarations {
        declarations::decode(reader, version, &mut module)?;
    }
    if let Some(reader) = dynamic.filter(|it| it.position < it.file.len()) {
        declarations::decode_dynamic(reader, &mut module)?;
    }
    if version < VERSION {
        check_version(&module, version)?;
    }
    Ok(module)
}

/// Why [`load`] gave no module.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// The file could not be read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file is no sound container.
    #[error(transparent)]
    Refused(#[from] Refusal),
}

/// Reads a container from a file.
///
/// The records are viewed in a private, read-only mapping that holds a snapshot of the file. A
/// mapping of the file itself would change with it, and fault if another process cut it short.
pub fn load(path: &Path) -> Result<Module, LoadError> {
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    let mut file = file.take(limits::CONTAINER_BYTES as u64 + 1);
    if !metadata.is_file() {
        // A pipe has no length to map.
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        return Ok(decode(&bytes)?);
    }
    let len = usize::try_from(metadata.len()).unwrap_or(usize::MAX);
    Refusal::check_limit("bytes", len, limits::CONTAINER_BYTES)?;
    let mut snapshot = MmapMut::map_anon(len)?;
    file.read_exact(&mut snapshot)?;
    Ok(decode(&snapshot.make_read_only()?)?)
}

fn malformed(position: usize, message: impl Into<String>) -> Refusal {
    Refusal::new(RefusalKind::Malformed, message).at(position as u32, None)
}

struct Reader<'a> {
    file: &'a [u8],
    position: usize,
}

impl<'a> Reader<'a> {
    fn many<T: Pod>(&mut self, count: Le32, what: &str) -> Result<&'a [T], Refusal> {
        let size = (count.get() as usize).saturating_mul(size_of::<T>());
        let bytes = self.file[self.position..].get(..size).ok_or_else(|| {
            malformed(
                self.file.len(),
                format!("the file is cut short in its {what}"),
            )
        })?;
        self.position += size;
        Ok(cast_slice(bytes))
    }

    fn one<T: Pod>(&mut self, what: &str) -> Result<T, Refusal> {
        Ok(self.many(Le32::new(1), what)?[0])
    }

    /// Items that follow their count.
    fn counted<T: Pod>(&mut self, what: &str) -> Result<&'a [T], Refusal> {
        let count = self.one(what)?;
        self.many(count, what)
    }

    /// A reader of just the bytes that follow their count.
    fn part(&mut self, what: &str) -> Result<Reader<'a>, Refusal> {
        let len = self.counted::<u8>(what)?.len();
        Ok(Reader {
            file: &self.file[..self.position],
            position: self.position - len,
        })
    }
}

struct Sections<'a> {
    functions: &'a [FunctionRecord],
    constants: &'a [ValueRecord],
    globals: &'a [GlobalRecord],
    arrays: &'a [ArrayRecord],
    lines: &'a [LineRecord],
    code: &'a [u8],
    names: &'a [u8],
}

impl Sections<'_> {
    fn into_module(self, header: &Header, file: &[u8]) -> Result<Module, Refusal> {
        let position = |part: &[u8]| part.as_ptr().addr() - file.as_ptr().addr();
        let value = |record: &ValueRecord| {
            record
                .get()
                .ok_or_else(|| malformed(position(bytes_of(record)), "this is not a value"))
        };
        let mut names = self.names;
        let mut name = |len: Le32| {
            let start = position(names);
            let text = names
                .split_off(..len.get() as usize)
                .and_then(|name| str::from_utf8(name).ok());
            text.map(String::from)
                .ok_or_else(|| malformed(start, "a name is cut short or not UTF-8"))
        };

        let unit = match header.origin_unit.get() {
            0 => PlaceUnit::Line,
            1 => PlaceUnit::Byte,
            _ => {
                let position = HEADER_START + offset_of!(Header, origin_unit);
                return Err(malformed(position, "the line table has an unknown unit"));
            }
        };
        let mut module = Module {
            outline: None,
            code: self.code.to_vec(),
            functions: Vec::new(),
            constants: self.constants.iter().map(value).collect::<Result<_, _>>()?,
            vector_instrs: Vec::new(),
            globals: Vec::new(),
            arrays: Vec::new(),
            declared: Default::default(),
            is_dynamic: false,
            strings: Vec::new(),
            settings: Default::default(),
            lines: Vec::new(),
            origin: Origin::with_checksum(
                name(header.origin_name)?,
                unit,
                header.origin_checksum.get(),
            ),
            stack_limit: header.stack_limit.get(),
            call_limit: header.call_limit.get(),
        };
        for record in self.functions {
            let start = module
                .functions
                .last()
                .map_or(0, |previous| previous.code.end);
            module.functions.push(Function {
                name: name(record.name)?,
                params: u16::from_le_bytes(record.params),
                locals: u16::from_le_bytes(record.locals),
                code: start..record.code_end.get(),
                signature: None,
                types: Vec::new(),
                dynamic: None,
            });
        }
        for record in self.globals {
            module.globals.push(Global {
                name: name(record.name)?,
                first: value(&record.first)?,
            });
        }
        for record in self.arrays {
            let (len, first) = (record.len.get(), value(&record.first)?);
            module.arrays.push(Array {
                name: name(record.name)?,
                len,
                first,
                listed: Vec::new(),
            });
        }
        if !names.is_empty() {
            return Err(malformed(position(names), "this name belongs to nothing"));
        }
        let line = |record: &LineRecord| LineRun {
            offset: record.offset.get(),
            line: record.line.get(),
        };
        module.lines.extend(self.lines.iter().map(line));
        Ok(module)
    }
}
