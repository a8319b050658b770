//! What the first tier has seen at one step. It names no object, so it holds for later runs too.

use std::cell::{Cell, RefCell, RefMut};
use std::rc::Weak;

use vmlab_dynamic::Intrinsic;
use vmlab_dynamic::engine::Tag;
use vmlab_ir::dynamic::Slot;

use super::forms::Form;
use super::plan::Plan;

/// A set of tags.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Tags(u32);

impl Tags {
    pub const NUMBERS: Tags = Tags::of(Tag::Int).with(Tag::Float);
    pub const STRINGS: Tags = Tags::of(Tag::String).with(Tag::LongString);
    /// All that an operand can have.
    pub const ALL: [Tag; 15] = {
        use Tag::*;
        [
            Int, Float, Table, String, Closure, Native, Nil, False, True, LongString, Pointer,
            Userdata, Thread, Box, Tuple,
        ]
    };

    pub const fn of(tag: Tag) -> Tags {
        Tags(1 << tag as u32)
    }

    pub const fn with(self, tag: Tag) -> Tags {
        Tags(self.0 | Tags::of(tag).0)
    }

    pub fn without(self, tag: Tag) -> Tags {
        Tags(self.0 & !Tags::of(tag).0)
    }

    pub fn within(self, other: Tags) -> Tags {
        Tags(self.0 & other.0)
    }

    pub fn has(self, tag: Tag) -> bool {
        self.0 & Tags::of(tag).0 != 0
    }

    pub fn count(self) -> u32 {
        self.0.count_ones()
    }

    pub fn iter(self) -> impl Iterator<Item = Tag> {
        Tags::ALL.into_iter().filter(move |&tag| self.has(tag))
    }

    pub fn only(self) -> Option<Tag> {
        self.iter().next().filter(|_| self.count() == 1)
    }
}

/// Something that has happened at a step.
#[derive(Clone, Copy)]
pub enum Case {
    Ran,
    /// Something that a region has no code for. There it calls the step's helper, and does not exit.
    Irregular,
    /// An int key was not in the array, and gave nil.
    PastArray,
    /// A table's length was not that of its array.
    ShortOfArray,
    /// A native answered with no frame.
    ShortCut,
    /// More closures were called than are listed.
    OtherCallees,
    /// More than one native was called, or one that is no intrinsic.
    OtherNatives,
    IteratesList,
    IteratesKeys,
}

/// One table on the way to a field: the object, its metatable, that one's `__index`, and so on.
#[derive(Clone, Default)]
pub struct Hop {
    /// The latest first.
    pub forms: Vec<Met>,
    /// Whether the table had a value for the key, and whether it had none.
    pub has_found: bool,
    pub has_missed: bool,
    /// After a miss, whether it had a metatable, and whether it had none.
    pub has_gone_on: bool,
    pub has_ended: bool,
}

/// Where the tables of one form keep a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Met {
    pub form: Form,
    pub position: Option<u32>,
    /// The form after a store that adds the key, and where the key then lies.
    pub grown: Option<(Form, u32)>,
}

#[derive(Clone, Default)]
pub struct Details {
    pub hops: Vec<Hop>,
    pub callees: Vec<Weak<Plan>>,
    pub intrinsic: Intrinsic,
    pub variables: Vec<(Slot, Tags)>,
}

#[derive(Default)]
pub struct Feedback {
    /// Grows with each thing that it learns.
    news: Cell<u32>,
    cases: Cell<u16>,
    /// A bit for each count of open results. The last stands for any more.
    counts: Cell<u16>,
    /// Those of the first two operands, and of the result or a call's second argument.
    tags: [Cell<Tags>; 3],
    details: RefCell<Option<Box<Details>>>,
}

pub const RESULT: usize = 2;
const MANY: usize = u16::BITS as usize - 1;

impl Feedback {
    pub fn news(&self) -> u32 {
        self.news.get()
    }

    pub fn note_news(&self) {
        self.news.set(self.news.get().wrapping_add(1));
    }

    #[inline(always)]
    pub fn update<T: Copy + PartialEq>(&self, cell: &Cell<T>, new: T) {
        if cell.replace(new) != new {
            self.note_news();
        }
    }

    #[inline(always)]
    pub fn note(&self, case: Case) {
        self.update(&self.cases, self.cases.get() | 1 << case as u32);
    }

    pub fn has(&self, case: Case) -> bool {
        self.cases.get() & 1 << case as u32 != 0
    }

    #[inline(always)]
    pub fn note_tag(&self, position: usize, tag: Tag) {
        self.update(&self.tags[position], self.tags(position).with(tag));
    }

    #[inline(always)]
    pub fn tags(&self, position: usize) -> Tags {
        self.tags[position].get()
    }

    pub fn note_count(&self, count: usize) {
        self.update(&self.counts, self.counts.get() | 1 << count.min(MANY));
    }

    /// How many open results it takes, if that was always the same few.
    pub fn count(&self) -> Option<usize> {
        let counts = self.counts.get();
        Some(counts.trailing_zeros() as usize).filter(|&it| counts.is_power_of_two() && it < MANY)
    }

    pub fn details(&self) -> Details {
        self.details
            .borrow()
            .as_deref()
            .cloned()
            .unwrap_or_default()
    }

    pub fn details_mut(&self) -> RefMut<'_, Details> {
        RefMut::map(self.details.borrow_mut(), |it| {
            &mut **it.get_or_insert_default()
        })
    }

    pub fn watch(&self, slots: Vec<Slot>) {
        let unseen = |slot| (slot, Tags::default());
        self.details_mut().variables = slots.into_iter().map(unseen).collect();
    }
}
