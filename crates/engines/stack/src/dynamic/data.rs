//! What the instructions of a dynamic function refer to: constants, inline caches and prototypes.

use std::ops::Range;

use vmlab_bytecode::{Instr, Module};
use vmlab_dynamic::engine::{Prototype, Raw, Site, Source};

use crate::image::Word;

/// For `get_field`, `set_field` and `method`.
#[repr(C)]
pub struct Field {
    pub site: Site,
    /// The instruction's own operand.
    pub key: u32,
}

/// For `closure`.
#[repr(C)]
pub struct Template {
    pub prototype: *const Prototype,
    /// The instruction's own operand.
    pub function: u32,
    pub upvalues: u32,
}

#[derive(Default)]
pub struct Data {
    pub words: Vec<Word>,
    /// The offset of each instruction that has a datum, and the first word of that.
    pub starts: Vec<(u32, u32)>,
}

impl Data {
    pub fn linked(source: Source<'_>) -> Data {
        let code = source.module.functions()[source.index].code.clone();
        Data::of(source.module, code, Some(source))
    }

    /// Only the room, for all of a module.
    pub fn blank(module: &Module) -> Data {
        match module.is_dynamic() {
            true => Data::of(module, 0..module.code().len() as u32, None),
            false => Data::default(),
        }
    }

    fn of(module: &Module, code: Range<u32>, source: Option<Source<'_>>) -> Data {
        let mut data = Data::default();
        for (offset, instr) in module.instructions(code) {
            match instr {
                Instr::PushConst(index) => {
                    let constant = vmlab_bytecode::Tagged::from(module.constants()[index as usize]);
                    data.add(offset, Some(Raw::from(constant)));
                }
                Instr::PushString(index) => data.add(offset, source.map(|it| it.string(index))),
                Instr::GetField(key) | Instr::SetField(key) | Instr::Method(key) => {
                    data.add(
                        offset,
                        source.map(|it| Field {
                            site: it.site(key),
                            key,
                        }),
                    );
                }
                Instr::Closure(function) => {
                    let upvalues = module.stack_effect(instr).0;
                    let template = |it: Source| Template {
                        prototype: it.prototype(function),
                        function,
                        upvalues,
                    };
                    data.add(offset, source.map(template));
                }
                _ => {}
            }
        }
        data
    }

    fn add<T>(&mut self, offset: u32, datum: Option<T>) {
        const { assert!(align_of::<T>() == align_of::<Word>() && !std::mem::needs_drop::<T>()) };
        let start = self.words.len();
        self.starts.push((offset, start as u32));
        (self.words).resize(start + size_of::<T>() / size_of::<Word>(), Word::zeroed());
        if let Some(datum) = datum {
            // SAFETY: these words have its size and its alignment.
            unsafe { self.words[start..].as_mut_ptr().cast::<T>().write(datum) };
        }
    }
}
