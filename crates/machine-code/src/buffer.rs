//! One function's machine code while it is written, and the patching of stencils into it.

use iced_x86::{ConditionCode, Encoder, Instruction};
use rustc_hash::FxHashMap;

use crate::stencil::{Patch, Stencil};
use crate::template::Cell;

/// The parts of a function's code, in the order that they are laid out.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Section {
    Hot,
    Cold,
    /// Constants, jump tables, and jumps that are too far for a displacement.
    Pool,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Label(u32);

#[derive(Clone, Copy)]
enum Position {
    Unbound,
    In(Section, u32),
    /// Outside the buffer, but in the same code space.
    At(usize),
}

/// Four bytes that get the distance to a label, from so many bytes after their start.
struct Fixup {
    section: Section,
    at: u32,
    tail: i32,
    to: Label,
}

pub struct Buffer {
    sections: [Vec<u8>; 3],
    /// Where instructions go.
    pub section: Section,
    labels: Vec<Position>,
    fixups: Vec<Fixup>,
    far: FxHashMap<usize, Label>,
    encoder: Encoder,
}

/// Where each section of a buffer starts in a code space, and where the last ends.
#[derive(Clone, Copy)]
pub struct Placed(pub [usize; 4]);

impl Placed {
    pub fn range(self) -> std::ops::Range<usize> {
        self.0[0]..self.0[3]
    }
}

pub(crate) fn jump_opcode(condition: ConditionCode) -> &'static [u8] {
    static CONDITIONAL: [[u8; 2]; 16] = {
        let (mut all, mut index) = ([[0x0F, 0x80]; 16], 0);
        while index < 16 {
            all[index][1] += index as u8;
            index += 1;
        }
        all
    };
    match condition {
        ConditionCode::None => &[0xE9],
        _ => &CONDITIONAL[condition as usize - 1],
    }
}

impl Default for Buffer {
    fn default() -> Self {
        Buffer {
            sections: Default::default(),
            section: Section::Hot,
            labels: Vec::new(),
            fixups: Vec::new(),
            far: FxHashMap::default(),
            encoder: Encoder::new(64),
        }
    }
}

impl Buffer {
    /// Starts another function.
    pub fn clear(&mut self) {
        self.sections.iter_mut().for_each(Vec::clear);
        self.section = Section::Hot;
        self.labels.clear();
        self.fixups.clear();
        self.far.clear();
    }

    #[inline]
    pub fn len(&self, section: Section) -> u32 {
        self.sections[section as usize].len() as u32
    }

    #[inline]
    fn label_at(&mut self, position: Position) -> Label {
        self.labels.push(position);
        Label(self.labels.len() as u32 - 1)
    }

    /// One that is yet to be bound.
    #[inline]
    pub fn label(&mut self) -> Label {
        self.label_at(Position::Unbound)
    }

    #[inline]
    pub fn bind(&mut self, label: Label) {
        self.labels[label.0 as usize] = Position::In(self.section, self.len(self.section));
    }

    /// One for the present end of a section.
    #[inline]
    pub fn end_of(&mut self, section: Section) -> Label {
        self.label_at(Position::In(section, self.len(section)))
    }

    /// One for an address in the same code space.
    #[inline]
    pub fn near(&mut self, address: usize) -> Label {
        self.label_at(Position::At(address))
    }

    /// One that leads to any address, and changes no register on the way.
    pub fn far(&mut self, address: usize) -> Label {
        if let Some(&label) = self.far.get(&address) {
            return label;
        }
        const JUMP_THROUGH_NEXT_WORD: [u8; 6] = [0xFF, 0x25, 0, 0, 0, 0];
        let label = self.pooled(&JUMP_THROUGH_NEXT_WORD);
        self.sections[Section::Pool as usize].extend(address.to_le_bytes());
        self.far.insert(address, label);
        label
    }

    /// Aligned as a vector must be, if it is one.
    pub fn pooled(&mut self, bytes: &[u8]) -> Label {
        let pool = &mut self.sections[Section::Pool as usize];
        pool.resize(
            pool.len()
                .next_multiple_of(bytes.len().next_power_of_two().min(16)),
            0,
        );
        let label = self.end_of(Section::Pool);
        self.sections[Section::Pool as usize].extend(bytes);
        label
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.sections[self.section as usize].extend_from_slice(bytes);
    }

    /// The first `len` of these bytes, which is quicker than a slice of unknown length.
    #[inline]
    pub fn short(&mut self, bytes: [u8; 16], len: usize) {
        let section = &mut self.sections[self.section as usize];
        let end = section.len() + len;
        section.extend_from_slice(&bytes);
        section.truncate(end);
    }

    /// A pooled table of each label's distance from its start, in four bytes.
    pub fn table(&mut self, labels: &[Label]) -> Label {
        let (table, section) = (
            self.pooled(&[]),
            std::mem::replace(&mut self.section, Section::Pool),
        );
        (0..)
            .zip(labels)
            .for_each(|(entry, &label)| self.distance(label, -4 * entry));
        self.section = section;
        table
    }

    /// It must not refer to a label.
    pub fn emit(&mut self, instr: Result<Instruction, iced_x86::IcedError>) {
        let section = &mut self.sections[self.section as usize];
        self.encoder.set_buffer(std::mem::take(section));
        let encoded = instr.and_then(|instr| self.encoder.encode(&instr, 0));
        encoded.expect("the operands suit the instruction");
        *section = self.encoder.take_buffer();
    }

    /// An instruction that ends in the distance to a label.
    #[inline]
    pub fn relative(&mut self, opcode: &[u8], to: Label) {
        self.bytes(opcode);
        self.distance(to, 4);
    }

    /// The distance to a label, from `tail` bytes after where it is written.
    #[inline]
    pub fn distance(&mut self, to: Label, tail: i32) {
        self.fixups.push(Fixup {
            section: self.section,
            at: self.len(self.section),
            tail,
            to,
        });
        self.bytes(&[0; 4]);
    }

    #[inline]
    pub fn jump_if(&mut self, condition: ConditionCode, to: Label) {
        self.relative(jump_opcode(condition), to);
    }

    #[inline]
    pub fn jump(&mut self, to: Label) {
        self.jump_if(ConditionCode::None, to);
    }

    #[inline]
    pub fn call(&mut self, to: Label) {
        self.relative(&[0xE8], to);
    }

    /// If the hot section ends in a conditional jump to `from`, has it go to `to` on the opposite condition.
    /// Control then falls through where it would have jumped.
    pub fn invert(&mut self, from: Label, to: Label) -> bool {
        let hot = &mut self.sections[Section::Hot as usize];
        let is_last = |it: &&mut Fixup| {
            it.section == Section::Hot && it.at as usize + 4 == hot.len() && it.to == from
        };
        let Some(fixup) = self.fixups.iter_mut().rev().take(8).find(is_last) else {
            return false;
        };
        let [.., 0x0F, condition @ 0x80..=0x8F, _, _, _, _] = &mut hot[..] else {
            return false;
        };
        (*condition, fixup.to) = (*condition ^ 1, to);
        true
    }

    /// Pads with instructions that do nothing.
    pub fn align(&mut self) {
        const NOTHING: [&[u8]; 8] = [
            &[0x90],
            &[0x66, 0x90],
            &[0x0F, 0x1F, 0],
            &[0x0F, 0x1F, 0x40, 0],
            &[0x0F, 0x1F, 0x44, 0, 0],
            &[0x66, 0x0F, 0x1F, 0x44, 0, 0],
            &[0x0F, 0x1F, 0x80, 0, 0, 0, 0],
            &[0x0F, 0x1F, 0x84, 0, 0, 0, 0, 0],
        ];
        while let gap @ 1.. =
            (self.len(self.section) as usize).wrapping_neg() % crate::space::ALIGNMENT
        {
            self.bytes(NOTHING[gap.min(NOTHING.len()) - 1]);
        }
    }

    /// Appends a stencil's main path to the hot section and the rest to the cold one, and patches both.
    /// `exits` has a label for each of its template's exits, though that for the way onward is not used.
    #[inline]
    pub fn copy(&mut self, stencil: &Stencil, cell: Cell<'_>, offset: i32, exits: &[Label]) {
        let (hot, cold) = stencil.bytes.split_at(stencil.hot);
        let starts = [Section::Hot, Section::Cold].map(|it| self.len(it));
        self.sections[Section::Hot as usize].extend_from_slice(hot);
        if !cold.is_empty() {
            self.sections[Section::Cold as usize].extend_from_slice(cold);
        }
        let place = |at: u32| match at.checked_sub(hot.len() as u32) {
            None => (Section::Hot, starts[0] + at),
            Some(at) => (Section::Cold, starts[1] + at),
        };
        for &(at, patch) in &stencil.patches {
            let (section, at) = place(at);
            let (to, tail) = match patch {
                Patch::Value(hole, bytes) => {
                    self.overwrite(section, at, hole.value(cell), bytes);
                    continue;
                }
                Patch::Offset(bytes) => {
                    self.overwrite(section, at, offset.into(), bytes);
                    continue;
                }
                Patch::Field {
                    offset,
                    bytes,
                    tail,
                } => (
                    self.pooled(&cell.bytes[offset.into()..][..bytes.into()]),
                    tail.into(),
                ),
                Patch::Within(position) => {
                    let (section, at) = place(position);
                    (self.label_at(Position::In(section, at)), 4)
                }
                Patch::Onward => (self.end_of(Section::Hot), 4),
                Patch::Exit(exit) => (exits[usize::from(exit)], 4),
            };
            self.fixups.push(Fixup {
                section,
                at,
                tail,
                to,
            });
        }
    }

    #[inline]
    fn overwrite(&mut self, section: Section, at: u32, value: i64, bytes: u8) {
        let (field, value) = (
            &mut self.sections[section as usize][at as usize..],
            value.to_le_bytes(),
        );
        match bytes {
            1 => field[0] = value[0],
            4 => field[..4].copy_from_slice(&value[..4]),
            _ => field[..bytes.into()].copy_from_slice(&value[..bytes.into()]),
        }
    }

    /// Where the sections would lie if the code started here.
    pub(crate) fn placed_at(&self, start: usize) -> Placed {
        let [hot, cold, pool] = self.sections.each_ref().map(Vec::len);
        let pool_start = (start + hot + cold).next_multiple_of(if pool == 0 { 1 } else { 16 });
        Placed([start, start + hot, pool_start, pool_start + pool])
    }

    /// # Panics
    ///
    /// If the label has not been bound.
    #[inline]
    pub fn address(&self, label: Label, placed: Placed) -> usize {
        match self.labels[label.0 as usize] {
            Position::In(section, at) => placed.0[section as usize] + at as usize,
            Position::At(address) => address,
            Position::Unbound => panic!("a jump leads nowhere"),
        }
    }

    /// Writes the finished code to the bytes that it is placed at.
    pub(crate) fn write(&self, placed: Placed, out: &mut [u8]) {
        // Other code may have lain in the padding.
        out[placed.0[1] - placed.0[0]..placed.0[2] - placed.0[0]].fill(0);
        for (section, start) in self.sections.iter().zip(placed.0) {
            out[start - placed.0[0]..][..section.len()].copy_from_slice(section);
        }
        for &Fixup {
            section,
            at,
            tail,
            to,
        } in &self.fixups
        {
            let field = placed.0[section as usize] + at as usize;
            let distance = self.address(to, placed).wrapping_sub(field) as i64 - i64::from(tail);
            let distance = i32::try_from(distance).expect("a code space is under 2 GiB");
            out[field - placed.0[0]..][..4].copy_from_slice(&distance.to_le_bytes());
        }
    }
}
