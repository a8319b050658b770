//! Executable memory for code that comes a little at a time.
//!
//! A mapping for each function would waste most of a page, and a process may have only so many. So
//! code is packed into *arenas*, each unmapped once none of its code is in use. The pages that are
//! added to are writable meanwhile and not executable, which is safe as no machine code is running.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use region::{Allocation, Protection};
use vmlab_runtime::{PrepareError, Symbol};
use wasmtime_internal_jit_icache_coherence as instruction_cache;

const ARENA: usize = 256 << 10;
const ALIGNMENT: usize = 32;

struct Arena {
    mapping: Allocation,
    used: Cell<usize>,
    symbols: RefCell<Vec<Symbol>>,
}

/// Some machine code, which stays executable while this lives.
pub struct Text {
    start: *const u8,
    len: usize,
    _arena: Rc<Arena>,
}

impl Text {
    pub fn start(&self) -> *const u8 {
        self.start
    }

    pub fn len(&self) -> usize {
        self.len
    }
}

#[derive(Default)]
pub struct Arenas {
    current: Option<Rc<Arena>>,
    all: Vec<Weak<Arena>>,
}

impl Arenas {
    pub fn add(&mut self, code: &[u8], name: &str) -> Result<Text, PrepareError> {
        let (arena, len) = (self.with_room(code.len())?, code.len());
        let start = arena.mapping.as_ptr::<u8>().wrapping_add(arena.used.get());
        // SAFETY: the arena has room there, and no code in these pages is running.
        unsafe {
            region::protect(start, len, Protection::READ_WRITE).map_err(denied)?;
            start.cast_mut().copy_from(code.as_ptr(), len);
            let cleared = instruction_cache::clear_cache(start.cast(), len);
            let protected = region::protect(start, len, Protection::READ_EXECUTE);
            // The first page may hold older code, which the run cannot go on without.
            assert!(protected.is_ok() || arena.used.get() == 0, "{protected:?}");
            protected.map_err(denied).and(cleared.map_err(denied))?;
        }
        instruction_cache::pipeline_flush_mt().map_err(denied)?;
        (arena.used).update(|used| (used + len).next_multiple_of(ALIGNMENT));
        (arena.symbols.borrow_mut()).push(Symbol::new(start.addr(), Some(len), name));
        Ok(Text {
            start,
            len,
            _arena: arena,
        })
    }

    fn with_room(&mut self, len: usize) -> Result<Rc<Arena>, PrepareError> {
        let has_room = |arena: &Rc<Arena>| arena.used.get() + len <= arena.mapping.len();
        if let Some(arena) = self.current.clone().filter(has_room) {
            return Ok(arena);
        }
        let mapping = region::alloc(len.max(ARENA), Protection::NONE)
            .map_err(|_| PrepareError::out_of_memory(len.max(ARENA), "machine code"))?;
        let arena = Rc::new(Arena {
            mapping,
            used: Cell::new(0),
            symbols: RefCell::default(),
        });
        self.all.retain(|it| it.strong_count() > 0);
        self.all.push(Rc::downgrade(&arena));
        Ok(Rc::clone(self.current.insert(arena)))
    }

    pub fn symbols(&self) -> Vec<Symbol> {
        let arenas = self.all.iter().filter_map(Weak::upgrade);
        arenas.flat_map(|it| it.symbols.borrow().clone()).collect()
    }
}

fn denied(error: impl std::fmt::Display) -> PrepareError {
    PrepareError::Unsupported(format!("no executable memory: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn code_is_packed_never_writable_and_unmapped_with_its_last_user() {
        let mut arenas = Arenas::default();
        let texts: Vec<_> = (0..1_000)
            .map(|_| arenas.add(&[1; 1_000], "f").unwrap())
            .collect();
        assert_eq!(arenas.all.len(), 4);
        for text in texts.iter().step_by(100) {
            let protection = region::query(text.start()).unwrap().protection();
            assert_eq!(protection, Protection::READ_EXECUTE);
        }
        drop(texts);
        assert_eq!(arenas.all.iter().filter_map(Weak::upgrade).count(), 1);
    }
}
