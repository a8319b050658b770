//! What is known at one point of a region: of the slots, and of objects.

use cranelift_codegen::ir::{Block, Value};
use vmlab_dynamic::engine::Tag;

use crate::dynamic::exit::Point;

/// The most facts about objects. Each may hold a register.
const MAX_FACTS: usize = 24;

/// A slot, counted from the region's frame. The running closure's is -1.
pub type Index = i32;

/// Stands for the machine's count of open results, which is followed as an int in a slot is.
pub const OPEN: Index = Index::MIN;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Known(Tag),
    /// The tag, in 8 bits.
    Varying(Value),
}

impl Kind {
    pub fn known(self) -> Option<Tag> {
        match self {
            Kind::Known(tag) => Some(tag),
            Kind::Varying(_) => None,
        }
    }
}

/// A dynamic value. Its payload is an `f64` or an `i64`, whichever was at hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Boxed {
    pub kind: Kind,
    pub bits: Value,
}

impl Boxed {
    pub fn new(tag: Tag, bits: Value) -> Boxed {
        Boxed {
            kind: Kind::Known(tag),
            bits,
        }
    }
}

/// As much of a slot as has been read or written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Local {
    pub index: Index,
    pub kind: Option<Kind>,
    pub bits: Option<Value>,
    /// Whether the slot itself still has an older value. Then `kind` and `bits` are both there.
    pub is_dirty: bool,
    /// The tag in the slot itself, which need not be written again.
    pub stored: Option<Tag>,
}

impl Local {
    pub fn unknown(index: Index) -> Local {
        Local {
            index,
            kind: None,
            bits: None,
            is_dirty: false,
            stored: None,
        }
    }

    pub fn value(self) -> Option<Boxed> {
        Some(Boxed {
            kind: self.kind?,
            bits: self.bits?,
        })
    }
}

/// A part of an object.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// A word at this offset, such as a table's array.
    Word(usize),
    /// The number of a table's form.
    Form,
    /// A table's field, by its position.
    Field(u32),
    /// A box's value.
    Content,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Fact {
    pub object: Value,
    pub part: Part,
    /// For a word or a form, only the payload counts.
    pub value: Boxed,
}

/// Code that brings the slots up to date for an earlier step, from which the first tier can do
/// everything since over again. It serves every guard until the region next writes to memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Snapshot {
    pub block: Block,
    pub call: usize,
    pub point: Point,
    /// How many slots it writes.
    pub stores: usize,
}

#[derive(Clone, Default)]
pub struct State {
    /// The one that was written longest ago comes first.
    pub locals: Vec<Local>,
    pub facts: Vec<Fact>,
    pub snapshot: Option<Snapshot>,
    /// How many more frames the stacks have room for, and how many bytes from the region's frame.
    pub frames: usize,
    pub room: usize,
}

impl State {
    pub fn local(&self, index: Index) -> Local {
        let found = self.locals.iter().find(|it| it.index == index);
        found.copied().unwrap_or(Local::unknown(index))
    }

    pub fn local_mut(&mut self, index: Index) -> &mut Local {
        let position = self.locals.iter().position(|it| it.index == index);
        let position = position.unwrap_or_else(|| {
            self.locals.push(Local::unknown(index));
            self.locals.len() - 1
        });
        &mut self.locals[position]
    }

    pub fn dirty(&self) -> impl Iterator<Item = Local> {
        self.locals.iter().copied().filter(|it| it.is_dirty)
    }

    pub fn forget(&mut self, index: Index) {
        self.locals.retain(|it| it.index != index);
    }

    pub fn forget_from(&mut self, first: Index) {
        self.locals.retain(|it| it.index < first);
    }

    /// Takes in that a varying tag has proved to be this one.
    pub fn learn(&mut self, varying: Value, tag: Tag) {
        let (old, new) = (Kind::Varying(varying), Kind::Known(tag));
        for local in self.locals.iter_mut().filter(|it| it.kind == Some(old)) {
            local.kind = Some(new);
            if !local.is_dirty {
                local.stored = Some(tag);
            }
        }
        for fact in self.facts.iter_mut().filter(|it| it.value.kind == old) {
            fact.value.kind = new;
        }
    }

    pub fn fact(&self, object: Value, part: Part) -> Option<Boxed> {
        let found = self
            .facts
            .iter()
            .find(|it| (it.object, it.part) == (object, part));
        found.map(|it| it.value)
    }

    pub fn remember(&mut self, object: Value, part: Part, value: Boxed) {
        self.facts
            .retain(|it| (it.object, it.part) != (object, part));
        if self.facts.len() == MAX_FACTS {
            self.facts.remove(0);
        }
        self.facts.push(Fact {
            object,
            part,
            value,
        });
    }

    pub fn remember_word(&mut self, object: Value, part: Part, word: Value) {
        self.remember(object, part, Boxed::new(Tag::Pointer, word));
    }

    /// Takes in a store to one object, which may be any of the others too.
    pub fn overwrite(&mut self, object: Value, part: Part, value: Boxed) {
        self.facts.retain(|it| it.part != part);
        self.remember(object, part, value);
    }
}
