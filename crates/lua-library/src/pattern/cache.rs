//! The patterns that a script has used lately.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use vmlab_dynamic::Heap;

use super::Pattern;

#[derive(Default)]
pub struct Cache {
    patterns: RefCell<FxHashMap<Box<[u8]>, Rc<Pattern>>>,
    text_bytes: Cell<usize>,
    /// Some of those by where their text lies, since hashing it takes as long as most matches.
    recent: RefCell<[Option<Sighting>; 32]>,
}

type Sighting = (Whereabouts, Rc<Pattern>);

/// Strings never change, so between two collections an address and a length stand for one text.
#[derive(Clone, Copy, PartialEq)]
struct Whereabouts {
    address: usize,
    len: usize,
    collections: u64,
}

impl Cache {
    /// Past this much text the cache starts afresh, since a script may make patterns without end.
    const ROOM: usize = 16 << 10;

    /// `text` must be part of a string in `heap`.
    #[inline]
    pub fn get(&self, heap: &Heap, text: &[u8]) -> Option<Rc<Pattern>> {
        let wanted = Whereabouts {
            address: text.as_ptr().addr(),
            len: text.len(),
            collections: heap.collections(),
        };
        let recent = &mut *self.recent.borrow_mut();
        // Objects are aligned to 16 bytes, and those of one size lie in a row.
        let entry = &mut recent[(wanted.address / 16) % recent.len()];
        match entry {
            Some((known, pattern)) if *known == wanted => Some(pattern.clone()),
            _ => Some(entry.insert((wanted, self.search(text)?)).1.clone()),
        }
    }

    #[inline(never)]
    fn search(&self, text: &[u8]) -> Option<Rc<Pattern>> {
        self.patterns.borrow().get(text).cloned()
    }

    /// Compiles `text`. It is `None` if the system refuses the memory.
    pub fn add(&self, text: &[u8]) -> Option<Rc<Pattern>> {
        let pattern = Rc::new(Pattern::compile(text)?);
        if text.len() <= Self::ROOM {
            let mut patterns = self.patterns.borrow_mut();
            if self.text_bytes.get() + text.len() > Self::ROOM {
                patterns.clear();
                self.text_bytes.set(0);
            }
            self.text_bytes.update(|bytes| bytes + text.len());
            patterns.insert(text.into(), pattern.clone());
        }
        Some(pattern)
    }
}
