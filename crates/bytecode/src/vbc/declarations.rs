//! The sections that versions 2 and 3 add. Each is its length, and then fields in the order of
//! [`encode`] or [`encode_dynamic`].
//!
//! A list or a text is a 32-bit count and the items. A structure is its fields in order. An option
//! or an enumeration is a byte, and then what that choice holds.

use std::ops::Range;

use bytemuck::bytes_of;

use super::{Le32, Reader, ValueRecord, malformed};
use crate::declarations::Declarations;
use crate::vector::VectorInstr;
use crate::{
    DynamicFunction, Export, Exported, Import, MemorySize, Module, Refusal, Scalar, Signature,
    Table, Type, Value, Variable,
};

const SECTION: &str = "declarations";

pub fn encode(module: &Module, file: &mut Vec<u8>) {
    let mut section = Vec::new();
    module.declared.write(&mut section);
    for function in &module.functions {
        function.signature.write(&mut section);
        function.types.write(&mut section);
    }
    for array in &module.arrays {
        array.listed.write(&mut section);
    }
    if !module.vector_instrs.is_empty() {
        module.vector_instrs.write(&mut section);
    }
    section.write(file);
}

pub fn decode(mut section: Reader, version: u32, module: &mut Module) -> Result<(), Refusal> {
    let reader = &mut section;
    module.declared = Field::read(reader)?;
    for function in &mut module.functions {
        (function.signature, function.types) = (Field::read(reader)?, Field::read(reader)?);
    }
    for array in &mut module.arrays {
        array.listed = Field::read(reader)?;
    }
    if version > 2 && reader.position < reader.file.len() {
        module.vector_instrs = Field::read(reader)?;
    }
    finish(reader)
}

pub fn encode_dynamic(module: &Module, file: &mut Vec<u8>) {
    let mut section = Vec::new();
    if module.is_dynamic {
        module.strings.write(&mut section);
        for function in &module.functions {
            function.dynamic.write(&mut section);
        }
    }
    section.write(file);
}

pub fn decode_dynamic(mut section: Reader, module: &mut Module) -> Result<(), Refusal> {
    let reader = &mut section;
    (module.is_dynamic, module.strings) = (true, Field::read(reader)?);
    for function in &mut module.functions {
        function.dynamic = Field::read(reader)?;
    }
    finish(reader)
}

fn finish(reader: &Reader) -> Result<(), Refusal> {
    match reader.position == reader.file.len() {
        true => Ok(()),
        false => Err(malformed(
            reader.position,
            "this declaration belongs to nothing",
        )),
    }
}

trait Field: Sized {
    fn write(&self, file: &mut Vec<u8>);

    fn read(reader: &mut Reader) -> Result<Self, Refusal>;

    fn write_all(items: &[Self], file: &mut Vec<u8>) {
        items.iter().for_each(|item| item.write(file));
    }

    /// A count that the file cannot honour reserves nothing.
    fn read_all(reader: &mut Reader) -> Result<Vec<Self>, Refusal> {
        (0..u32::read(reader)?)
            .map(|_| Self::read(reader))
            .collect()
    }
}

impl Field for u8 {
    fn write(&self, file: &mut Vec<u8>) {
        file.push(*self);
    }

    fn read(reader: &mut Reader) -> Result<Self, Refusal> {
        reader.one(SECTION)
    }

    fn write_all(items: &[u8], file: &mut Vec<u8>) {
        file.extend_from_slice(items);
    }

    fn read_all(reader: &mut Reader) -> Result<Vec<u8>, Refusal> {
        reader.counted(SECTION).map(<[u8]>::to_vec)
    }
}

macro_rules! numbers {
    ($($number:ident)*) => {$(
        impl Field for $number {
            fn write(&self, file: &mut Vec<u8>) {
                file.extend(self.to_le_bytes());
            }

            fn read(reader: &mut Reader) -> Result<Self, Refusal> {
                reader.one(SECTION).map($number::from_le_bytes)
            }
        }
    )*};
}

numbers!(u16 u32 u64);

macro_rules! choices {
    ($($choice:ident $all:expr, $what:literal;)*) => {$(
        impl Field for $choice {
            fn write(&self, file: &mut Vec<u8>) {
                file.push(*self as u8);
            }

            fn read(reader: &mut Reader) -> Result<Self, Refusal> {
                let choice = $all.get(usize::from(u8::read(reader)?)).copied();
                choice.ok_or_else(|| malformed(reader.position - 1, concat!("this is not ", $what)))
            }
        }
    )*};
}

choices! {
    bool [false, true], "0 or 1";
    Type Type::ALL, "a type";
    Scalar Scalar::ALL, "a scalar";
}

macro_rules! structures {
    ($($structure:ident { $($field:ident)* })*) => {$(
        impl Field for $structure {
            fn write(&self, file: &mut Vec<u8>) {
                $(self.$field.write(file);)*
            }

            fn read(reader: &mut Reader) -> Result<Self, Refusal> {
                Ok($structure { $($field: Field::read(reader)?),* })
            }
        }
    )*};
}

structures! {
    Declarations { is_typed signatures jump_tables memory tables data elements imports exports }
    Signature { params results result_globals }
    MemorySize { pages max_pages }
    Table { name len max_len listed }
    Import { module name signature }
    Export { name item }
    DynamicFunction { is_variadic upvalues lines variables }
    Variable { name slot code }
    Offsets { start end }
}

type Offsets = Range<u32>;

impl Field for (u32, u32) {
    fn write(&self, file: &mut Vec<u8>) {
        u32::write_all(&[self.0, self.1], file);
    }

    fn read(reader: &mut Reader) -> Result<Self, Refusal> {
        Ok((Field::read(reader)?, Field::read(reader)?))
    }
}

impl<T: Field> Field for Box<T> {
    fn write(&self, file: &mut Vec<u8>) {
        T::write(self, file);
    }

    fn read(reader: &mut Reader) -> Result<Self, Refusal> {
        T::read(reader).map(Box::new)
    }
}

impl<T: Field> Field for Vec<T> {
    fn write(&self, file: &mut Vec<u8>) {
        file.extend(Le32::of_len(self.len()).0);
        T::write_all(self, file);
    }

    fn read(reader: &mut Reader) -> Result<Self, Refusal> {
        T::read_all(reader)
    }
}

impl<T: Field> Field for Option<T> {
    fn write(&self, file: &mut Vec<u8>) {
        self.is_some().write(file);
        T::write_all(self.as_slice(), file);
    }

    fn read(reader: &mut Reader) -> Result<Self, Refusal> {
        bool::read(reader)?.then(|| T::read(reader)).transpose()
    }
}

impl Field for String {
    fn write(&self, file: &mut Vec<u8>) {
        file.extend(Le32::of_len(self.len()).0);
        file.extend_from_slice(self.as_bytes());
    }

    fn read(reader: &mut Reader) -> Result<Self, Refusal> {
        let start = reader.position;
        String::from_utf8(Field::read(reader)?).map_err(|_| malformed(start, "a name is not UTF-8"))
    }
}

impl Field for Value {
    fn write(&self, file: &mut Vec<u8>) {
        file.extend_from_slice(bytes_of(&ValueRecord::new(*self)));
    }

    fn read(reader: &mut Reader) -> Result<Self, Refusal> {
        let start = reader.position;
        (reader.one::<ValueRecord>(SECTION)?.get())
            .ok_or_else(|| malformed(start, "this is not a value"))
    }
}

impl Field for VectorInstr {
    fn write(&self, file: &mut Vec<u8>) {
        u64::write_all(&self.encode(), file);
    }

    fn read(reader: &mut Reader) -> Result<Self, Refusal> {
        let start = reader.position;
        let words = reader.one::<[[u8; 8]; 4]>(SECTION)?.map(u64::from_le_bytes);
        VectorInstr::decode(words).ok_or_else(|| malformed(start, "this is not a vector operation"))
    }
}

impl Field for Exported {
    fn write(&self, file: &mut Vec<u8>) {
        matches!(self, Exported::Global(..)).write(file);
        match self {
            Exported::Function(function) => function.write(file),
            Exported::Global(global, scalar) => {
                global.write(file);
                scalar.write(file);
            }
        }
    }

    fn read(reader: &mut Reader) -> Result<Self, Refusal> {
        Ok(match bool::read(reader)? {
            false => Exported::Function(Field::read(reader)?),
            true => Exported::Global(Field::read(reader)?, Field::read(reader)?),
        })
    }
}
