//! Stencils: a template's bytes for one choice of registers and of widths for its holes.

use iced_x86::{Code, ConditionCode, Encoder, EncodingKind, Instruction, Register};
use rustc_hash::FxHashMap;

use crate::buffer::jump_opcode;
use crate::immediate;
use crate::registers::{Renaming, number_of, part};
use crate::template::{Cell, Fold, Hole, Piece, Template, To};

/// Turns the template's `[pointer]` into `[base + pointer + offset]`, or into `[base + offset]` if the
/// pointer is renamed to the base.
#[derive(Clone, Copy)]
pub struct Access {
    /// As the template has it.
    pub pointer: u8,
    pub base: u8,
    pub offset: i32,
}

/// What is written over a stencil's bytes once they are copied.
#[derive(Clone, Copy)]
pub(crate) enum Patch {
    /// This many low bytes of a hole.
    Value(Hole, u8),
    /// The same of the [`Access`]'s offset.
    Offset(u8),
    /// The distance to a copy of a field, from an instruction that ends so far after the patch.
    Field {
        offset: u16,
        bytes: u8,
        tail: u8,
    },
    /// The distance to a position in the stencil's bytes.
    Within(u32),
    Onward,
    Exit(u8),
}

pub struct Stencil {
    /// The main path is the first `hot` of them.
    pub(crate) bytes: Box<[u8]>,
    pub(crate) hot: usize,
    pub(crate) patches: Box<[(u32, Patch)]>,
}

/// How wide a hole's value is.
#[derive(Clone, Copy, PartialEq)]
enum Width {
    Byte,
    Word,
    Wide,
}

impl Width {
    #[inline]
    fn of(value: i64, bits: u32) -> Width {
        match value << (64 - bits) >> (64 - bits) {
            -0x80..0x80 => Width::Byte,
            -0x8000_0000..0x8000_0000 => Width::Word,
            _ => Width::Wide,
        }
    }
}

/// The stencils that have been needed so far.
#[derive(Default)]
pub struct Stencils(FxHashMap<(u32, Renaming, u64), Stencil>);

impl Stencils {
    /// `id` must tell the template from all others, and decide the registers of the access.
    #[inline]
    pub fn get(
        &mut self,
        (id, template): (u32, &Template),
        renaming: Renaming,
        cell: Cell<'_>,
        access: Option<Access>,
    ) -> &Stencil {
        let first = access.map_or(Width::Wide, |it| Width::of(it.offset.into(), 32));
        let widths = template
            .choices
            .iter()
            .rev()
            .fold(0, |widths, &(hole, bits)| {
                widths << 2 | Width::of(hole.value(cell), bits) as u64
            });
        let widths = widths << 2 | first as u64;
        self.0.entry((id, renaming, widths)).or_insert_with(|| {
            let writer = Writer {
                encoder: Encoder::new(64),
                len: 0,
                patches: Vec::new(),
                renaming,
                widths,
                access,
            };
            writer.write(template)
        })
    }
}

struct Writer {
    encoder: Encoder,
    len: usize,
    patches: Vec<(u32, Patch)>,
    renaming: Renaming,
    /// Two bits for the access, and then for each choice.
    widths: u64,
    access: Option<Access>,
}

impl Writer {
    #[cold]
    fn write(mut self, template: &Template) -> Stencil {
        let mut starts = Vec::new();
        for block in &template.blocks {
            starts.push(self.len);
            block.iter().for_each(|&piece| self.piece(piece));
        }
        for (_, patch) in &mut self.patches {
            if let Patch::Within(block) = patch {
                *block = starts[*block as usize] as u32;
            }
        }
        Stencil {
            hot: starts.get(template.hot_blocks).copied().unwrap_or(self.len),
            bytes: self.encoder.take_buffer().into(),
            patches: self.patches.into(),
        }
    }

    fn width(&self, choice: Option<usize>) -> Width {
        let shift = choice.map_or(0, |choice| 2 * choice + 2);
        [Width::Byte, Width::Word, Width::Wide][(self.widths >> shift & 3) as usize]
    }

    fn piece(&mut self, piece: Piece) {
        match piece {
            Piece::Load(register, value) => self.load(register, value),
            Piece::Jump(condition, to) => self.jump(condition, to),
            Piece::Instr {
                mut instr,
                address,
                source,
            } => {
                let displacement = address.and_then(|(fold, displacement)| {
                    let width = self.folded(fold)?;
                    if number_of(instr.memory_base()) == Some(fold.register) {
                        instr.set_memory_base(instr.memory_index());
                    }
                    instr.set_memory_index(Register::None);
                    instr.set_memory_index_scale(1);
                    Some(Patch::Value(displacement, displace(&mut instr, width)))
                });
                let value = source.and_then(|fold| {
                    instr = immediate::twin(&instr, self.folded(fold)? == Width::Byte)?;
                    Some(fold.value)
                });
                self.instruction(instr, displacement, value);
            }
            Piece::Field {
                mut instr,
                offset,
                choice,
            } => {
                let bytes = instr.memory_size().size() as u8;
                let width = choice.map_or(Width::Wide, |_| self.width(choice));
                match immediate::twin(&instr, width == Width::Byte).filter(|_| width != Width::Wide)
                {
                    Some(twin) => self.instruction(twin, None, Some(Hole::field(offset, bytes))),
                    None => {
                        instr.set_memory_base(Register::RIP);
                        displace(&mut instr, Width::Word);
                        self.instruction(
                            instr,
                            Some(Patch::Field {
                                offset,
                                bytes,
                                tail: 0,
                            }),
                            None,
                        );
                    }
                }
            }
        }
    }

    /// The width, if the value can be folded. If not, its register is loaded.
    fn folded(&mut self, fold: Fold) -> Option<Width> {
        let width = self.width(Some(fold.choice));
        if width == Width::Wide {
            self.load(fold.register, fold.value);
        }
        Some(width).filter(|&it| it != Width::Wide)
    }

    fn load(&mut self, register: u8, value: Hole) {
        let instr = match value {
            Hole {
                bytes: 1..=4,
                shift: 0,
                add: 0,
                ..
            } => Instruction::with2(Code::Mov_r32_imm32, part(register, 4), 0),
            _ => Instruction::with2(Code::Mov_r64_imm64, part(register, 8), 0_u64),
        };
        self.instruction(
            instr.expect("the operands suit the instruction"),
            None,
            Some(value),
        );
    }

    fn jump(&mut self, condition: ConditionCode, to: To) {
        let opcode = jump_opcode(condition);
        (opcode.iter().chain(&[0; 4])).for_each(|&byte| self.encoder.write_u8(byte));
        self.len += opcode.len() + 4;
        let patch = match to {
            To::Block(block) => Patch::Within(block as u32),
            To::Exit(exit) => Patch::Exit(exit.try_into().expect("a template has few exits")),
            To::Onward => Patch::Onward,
        };
        self.patches.push((self.len as u32 - 4, patch));
    }

    fn instruction(
        &mut self,
        mut instr: Instruction,
        mut displacement: Option<Patch>,
        value: Option<Hole>,
    ) {
        let access = self
            .access
            .filter(|it| number_of(instr.memory_base()) == Some(it.pointer));
        self.renaming.apply(&mut instr);
        if let Some(Access { base, .. }) = access {
            if instr.memory_base() != part(base, 8) {
                instr.set_memory_index(instr.memory_base());
            }
            instr.set_memory_base(part(base, 8));
            displacement = Some(Patch::Offset(displace(&mut instr, self.width(None))));
        }
        let is_whole_move = matches!(
            instr.code(),
            Code::Mov_rm64_r64 | Code::Movaps_xmm_xmmm128 | Code::Movapd_xmm_xmmm128
        );
        if is_whole_move && instr.op0_register() == instr.op1_register() {
            return;
        }
        let len = self
            .encoder
            .encode(&instr, 0)
            .expect("a decoded instruction can be encoded");
        let offsets = self.encoder.get_constant_offsets();
        if let Some(mut patch) = displacement {
            if let Patch::Field { tail, .. } = &mut patch {
                *tail = (len - offsets.displacement_offset()) as u8;
            }
            self.patches
                .push(((self.len + offsets.displacement_offset()) as u32, patch));
        }
        if let Some(value) = value {
            let patch = Patch::Value(value, offsets.immediate_size() as u8);
            self.patches
                .push(((self.len + offsets.immediate_offset()) as u32, patch));
        }
        self.len += len;
    }
}

/// Makes room for a displacement, and gives its bytes. EVEX would scale a short one.
fn displace(instr: &mut Instruction, width: Width) -> u8 {
    let is_short = width == Width::Byte && instr.encoding() != EncodingKind::EVEX;
    instr.set_memory_displacement64(0);
    instr.set_memory_displ_size(if is_short { 1 } else { 8 });
    if is_short { 1 } else { 4 }
}
