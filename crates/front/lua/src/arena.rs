//! Storage for the tree. Nodes lie in a few vectors and refer to each other by index, so none has
//! an allocation of its own, and dropping a tree of any shape takes no recursion.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// A position in an [`Arena`].
pub struct Id<T>(u32, PhantomData<T>);

impl<T> Id<T> {
    pub const fn new(index: u32) -> Self {
        Id(index, PhantomData)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

impl<T> PartialEq for Id<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

pub struct Arena<T>(Vec<T>);

impl<T> Arena<T> {
    pub fn add(&mut self, item: T) -> Id<T> {
        self.0.push(item);
        Id::new(self.0.len() as u32 - 1)
    }

    pub fn all(&self) -> &[T] {
        &self.0
    }
}

impl<T> Default for Arena<T> {
    fn default() -> Self {
        Arena(Vec::new())
    }
}

impl<T> Index<Id<T>> for Arena<T> {
    type Output = T;

    fn index(&self, id: Id<T>) -> &T {
        &self.0[id.0 as usize]
    }
}

impl<T> IndexMut<Id<T>> for Arena<T> {
    fn index_mut(&mut self, id: Id<T>) -> &mut T {
        &mut self.0[id.0 as usize]
    }
}

/// A finished list in [`Lists`].
#[derive(Clone, Copy)]
pub struct List<T> {
    start: u32,
    end: u32,
    item: PhantomData<T>,
}

impl<T> Default for List<T> {
    fn default() -> Self {
        let (start, end, item) = (0, 0, PhantomData);
        List { start, end, item }
    }
}

/// Lists laid end to end. Those still growing are on a stack, since one may start inside another.
pub struct Lists<T> {
    finished: Vec<T>,
    growing: Vec<T>,
}

impl<T: Copy> Lists<T> {
    /// Starts a list, and gives the mark to [`finish`](Self::finish) it with.
    pub fn start(&self) -> usize {
        self.growing.len()
    }

    pub fn push(&mut self, item: T) {
        self.growing.push(item);
    }

    pub fn finish(&mut self, mark: usize) -> List<T> {
        let start = self.finished.len() as u32;
        self.finished.extend_from_slice(&self.growing[mark..]);
        self.growing.truncate(mark);
        let (end, item) = (self.finished.len() as u32, PhantomData);
        List { start, end, item }
    }

    pub fn of(&mut self, items: &[T]) -> List<T> {
        let mark = self.start();
        self.growing.extend_from_slice(items);
        self.finish(mark)
    }
}

impl<T> List<T> {
    pub fn without_last(self) -> Self {
        let end = self.end - 1;
        List { end, ..self }
    }
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        let (finished, growing) = (Vec::new(), Vec::new());
        Lists { finished, growing }
    }
}

impl<T> Index<List<T>> for Lists<T> {
    type Output = [T];

    fn index(&self, list: List<T>) -> &[T] {
        &self.finished[list.start as usize..list.end as usize]
    }
}
