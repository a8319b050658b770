//! How a sampling profiler finds the guest's calls in a run that it has interrupted.
//!
//! An engine keeps no record for this, and so pays nothing. Its [`Walker`] reads the registers and the
//! return stack as a debugger would. The run may have stopped between any two machine instructions, so
//! a walker trusts nothing that it reads, and reads only through [`Snapshot::read`], which cannot fault.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use vmlab_bytecode::VerifiedModule;

/// Reports the [`Level`]s of an interrupted run, from the innermost outwards, until the receiver
/// answers false. It runs in a signal handler, so it must not allocate, lock or panic.
pub type Walker = Box<dyn Fn(&Snapshot<'_>, &mut dyn FnMut(Level) -> bool)>;

/// What a walker finds. All but the last hold a token for [`Executor::locate`](crate::Executor::locate).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// Where the run may be, going by a word that looks like its instruction pointer. The likeliest
    /// comes first. A profiler needs these only if the innermost call does not name its callee.
    Guess(usize),
    /// Where it is.
    Running(usize),
    /// A pending call.
    Caller(usize),
    /// The function that the host called, by its index. An engine leaves this to its instance.
    Entry(usize),
}

/// What a token stands for.
#[derive(Clone, Debug)]
pub enum Located {
    /// An offset within an instruction of this module.
    Code(VerifiedModule, u32),
    /// A function of a script's library.
    Native(&'static str),
}

/// The innermost native frame that is a handler's or generated code's, or else the innermost of all.
pub struct Snapshot<'a> {
    /// Its program counter.
    pub pc: usize,
    /// Its stack pointer.
    pub sp: usize,
    /// Its frame pointer.
    pub fp: usize,
    /// Whether that frame is such a one and was itself running, and not a function that it called.
    pub is_in_handler: bool,
    /// Its live registers, those of arguments first. Then come those of the functions that it called.
    pub registers: &'a [usize],
    /// The words on its stack.
    pub spills: &'a [usize],
    /// Gives the word at an address, if that is mapped.
    pub memory: &'a dyn Fn(usize) -> Option<usize>,
}

impl Snapshot<'_> {
    /// The word at `offset` bytes from `base`.
    pub fn read(&self, base: usize, offset: usize) -> Option<usize> {
        (self.memory)(base.checked_add(offset)?)
    }

    /// The registers, and then the spills.
    pub fn words(&self) -> impl Iterator<Item = usize> + Clone {
        self.registers.iter().chain(self.spills).copied()
    }
}

/// A word that a run leaves for its walker, such as the address of its state. It starts as 0.
#[derive(Clone, Debug, Default)]
pub struct Anchor(Arc<AtomicUsize>);

impl Anchor {
    /// Leaves a word.
    #[inline]
    pub fn set(&self, word: usize) {
        self.0.store(word, Relaxed);
    }

    /// The latest word.
    #[inline]
    pub fn get(&self) -> usize {
        self.0.load(Relaxed)
    }
}

/// The address of each record in `first..end` of a return stack, from the last.
pub fn records<T>(first: usize, end: usize) -> impl Iterator<Item = usize> {
    let count = end.saturating_sub(first) / size_of::<T>();
    (0..count).rev().map(move |it| first + it * size_of::<T>())
}
