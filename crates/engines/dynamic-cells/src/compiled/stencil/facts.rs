//! What the compiler knows of the frame at a point in the code.
//!
//! Both tables are direct-mapped caches: a slot can be in just one place of each. So where two paths
//! meet, what holds is what both have, and no path needs code to move a value.

use vmlab_dynamic::engine::Tag;
use vmlab_ir::dynamic::Slot;

const TAGS: usize = 32;

#[derive(Clone, Default, PartialEq)]
pub struct Facts {
    /// The tags that slots have in memory.
    tags: [Option<(Slot, Tag)>; TAGS],
    /// By a register's number, the slot whose payload it holds.
    pub held: [Option<Slot>; 32],
}

impl Facts {
    pub fn tag(&self, slot: Slot) -> Option<Tag> {
        let (known, tag) = self.tags[usize::from(slot) % TAGS]?;
        (known == slot).then_some(tag)
    }

    pub fn set_tag(&mut self, slot: Slot, tag: Option<Tag>) {
        if tag.is_some() || self.tag(slot).is_some() {
            self.tags[usize::from(slot) % TAGS] = tag.map(|it| (slot, it));
        }
    }

    pub fn tags(&self) -> impl Iterator<Item = (Slot, Tag)> {
        self.tags.iter().flatten().copied()
    }

    pub fn forget_from(&mut self, first: Slot) {
        for entry in &mut self.tags {
            entry.take_if(|it| it.0 >= first);
        }
        for entry in &mut self.held {
            entry.take_if(|it| *it >= first);
        }
    }

    /// Keeps what the other has too, and says whether anything was lost.
    pub fn meet(&mut self, other: &Facts) -> bool {
        fn keep_common<T: PartialEq>(ours: &mut [Option<T>], theirs: &[Option<T>]) -> usize {
            let differing = ours.iter_mut().zip(theirs).filter(|(a, b)| a != b);
            differing.filter_map(|(ours, _)| ours.take()).count()
        }
        keep_common(&mut self.tags, &other.tags) + keep_common(&mut self.held, &other.held) > 0
    }
}
