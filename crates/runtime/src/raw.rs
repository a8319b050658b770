//! Unchecked memory access, for the interpreters.
//!
//! Moving a [`Cursor`] is safe, and each access through one is `unsafe`. Debug builds assert the
//! bounds at each access.

#![allow(unsafe_code)]

use std::marker::PhantomData;

use memmap2::{MmapOptions, MmapRaw};

use crate::PrepareError;

/// A position in a buffer. In an optimised build it is a bare pointer.
#[cfg_attr(not(debug_assertions), repr(transparent))]
pub struct Cursor<T> {
    pointer: *mut T,
    #[cfg(debug_assertions)]
    bounds: (usize, usize),
}

impl<T> Clone for Cursor<T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Cursor<T> {}

impl<T> Cursor<T> {
    /// Where in a cursor its pointer lies, for a profiler that reads one from outside.
    pub const POINTER: usize = std::mem::offset_of!(Self, pointer);

    /// A cursor on the first of `len` items.
    #[inline(always)]
    #[cfg_attr(not(debug_assertions), allow(unused_variables))]
    pub fn new(start: *const T, len: usize) -> Self {
        Cursor {
            pointer: start.cast_mut(),
            #[cfg(debug_assertions)]
            bounds: (start.addr(), start.addr() + len * size_of::<T>()),
        }
    }

    /// A cursor for reading a slice.
    #[inline(always)]
    pub fn over(items: &[T]) -> Self {
        Cursor::new(items.as_ptr(), items.len())
    }

    /// A cursor that has lost its bounds, as one does that is passed to a handler in a register.
    #[inline(always)]
    pub fn unbounded(pointer: *const T) -> Self {
        Cursor {
            pointer: pointer.cast_mut(),
            #[cfg(debug_assertions)]
            bounds: (0, usize::MAX),
        }
    }

    /// Another position in the same buffer.
    #[inline(always)]
    pub fn at<U>(self, pointer: *const U) -> Cursor<U> {
        Cursor {
            pointer: pointer.cast_mut(),
            #[cfg(debug_assertions)]
            bounds: self.bounds,
        }
    }

    #[inline(always)]
    pub fn pointer(self) -> *const T {
        self.pointer
    }

    #[inline(always)]
    pub fn cast<U>(self) -> Cursor<U> {
        self.at(self.pointer.cast())
    }

    #[inline(always)]
    pub fn forward(self, items: usize) -> Self {
        self.at(self.pointer.wrapping_add(items))
    }

    #[inline(always)]
    pub fn back(self, items: usize) -> Self {
        self.at(self.pointer.wrapping_sub(items))
    }

    #[inline(always)]
    pub fn forward_bytes(self, bytes: usize) -> Self {
        self.at(self.pointer.wrapping_byte_add(bytes))
    }

    /// How many items lie between `earlier` and this position.
    #[inline(always)]
    pub fn distance_from(self, earlier: Self) -> usize {
        (self.pointer.addr() - earlier.pointer.addr()) / size_of::<T>()
    }

    #[inline(always)]
    fn checked(self) -> *mut T {
        #[cfg(debug_assertions)]
        {
            let (address, (start, end)) = (self.pointer as usize, self.bounds);
            assert!(
                start <= address && address + size_of::<T>() <= end,
                "access out of bounds"
            );
        }
        self.pointer
    }

    /// # Safety
    ///
    /// The cursor must be on an initialised item that lives for `'a`, and is not written meanwhile.
    #[inline(always)]
    pub unsafe fn get<'a>(self) -> &'a T {
        // SAFETY: the caller's promise.
        unsafe { &*self.checked() }
    }

    /// # Safety
    ///
    /// The cursor must be on an initialised item that may be written, lives for `'a`, and is not
    /// otherwise used meanwhile.
    #[inline(always)]
    pub unsafe fn get_mut<'a>(self) -> &'a mut T {
        // SAFETY: the caller's promise.
        unsafe { &mut *self.checked() }
    }
}

impl<T: Copy> Cursor<T> {
    /// # Safety
    ///
    /// The cursor must be on a live, initialised item, of any alignment.
    #[inline(always)]
    pub unsafe fn read(self) -> T {
        // SAFETY: the caller's promise.
        unsafe { self.checked().read_unaligned() }
    }

    /// # Safety
    ///
    /// The cursor must be on a live item that may be written, of any alignment, to which no
    /// reference is in use.
    #[inline(always)]
    pub unsafe fn write(self, value: T) {
        // SAFETY: the caller's promise.
        unsafe { self.checked().write_unaligned(value) }
    }

    /// Reads a `U`, and steps past it.
    ///
    /// # Safety
    ///
    /// As for [`read`](Self::read) of a `U`.
    #[inline(always)]
    pub unsafe fn take<U: Copy>(&mut self) -> U {
        // SAFETY: the caller's promise.
        let value = unsafe { self.cast::<U>().read() };
        *self = self.forward_bytes(size_of::<U>());
        value
    }
}

/// Zeroed memory that never moves. A page costs nothing until it is touched, so a stack can be as
/// large as its limit from the start.
pub struct Region<T> {
    pages: MmapRaw,
    len: usize,
    item: PhantomData<T>,
}

impl<T> Region<T> {
    /// Room for `len` items. A refusal names the `purpose`, such as "the stack".
    pub fn new(len: usize, purpose: &str) -> Result<Self, PrepareError> {
        let bytes = len.saturating_mul(size_of::<T>());
        match MmapOptions::new().len(bytes).no_reserve_swap().map_anon() {
            Ok(pages) => Ok(Region {
                pages: pages.into(),
                len,
                item: PhantomData,
            }),
            Err(_) => Err(PrepareError::out_of_memory(bytes, purpose)),
        }
    }

    /// A cursor on the first item. It may be written through for as long as the region lives.
    #[inline]
    pub fn start(&self) -> Cursor<T> {
        Cursor::new(self.pages.as_mut_ptr().cast(), self.len)
    }
}

/// Marks a path that verified code cannot take.
///
/// # Safety
///
/// The caller must name the fact, guaranteed by `VerifiedModule`, that rules the path out.
#[inline(always)]
pub unsafe fn ruled_out_by_the_verifier() -> ! {
    if cfg!(debug_assertions) {
        unreachable!("the verifier rules this out");
    }
    // SAFETY: the caller's promise.
    unsafe { std::hint::unreachable_unchecked() }
}

/// Keeps the branch that leads here a branch. Left alone, the compiler would choose the next
/// instruction with a conditional move, which hides the guest's branch from the predictor.
#[inline(always)]
pub fn keep_branch() {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

/// Hides from the compiler where an int came from, at no cost. It then cannot move the load that
/// gave the int past a choice between it and another.
#[inline(always)]
pub fn opaque(#[allow(unused_mut)] mut int: i64) -> i64 {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("/* {} */", inout(reg) int, options(pure, nomem, nostack, preserves_flags));
    }
    int
}

/// As [`align_loop`], for a loop around a `match`. The compiler first loads the address of its jump
/// table, and then pads to 16 bytes. This leaves room for that at the end of the line before.
#[inline(always)]
pub fn align_switch() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: these are instructions that do nothing.
    unsafe {
        std::arch::asm!(
            ".p2align 6",
            ".nops 49",
            options(nomem, nostack, preserves_flags)
        );
    }
}

/// Starts the code that follows on a cache line. A loop's dispatch is a few instructions that every
/// handler returns to, and without this the linker decides whether they straddle two lines.
#[inline(always)]
pub fn align_loop() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the assembler pads code with instructions that do nothing.
    unsafe {
        std::arch::asm!(".p2align 6", options(nomem, nostack, preserves_flags));
    }
}

/// Starts the function that this is inlined into on a cache line. Otherwise the linker decides
/// which handlers straddle two lines, and that moves a threaded engine's speed by a tenth.
///
/// Each function has a section of its own, which takes the alignment. The directive itself may pad
/// by one byte at most.
#[inline(always)]
pub fn align_handler() {
    #[cfg(all(target_arch = "x86_64", not(debug_assertions)))]
    // SAFETY: the assembler pads code with instructions that do nothing.
    unsafe {
        std::arch::asm!(".p2align 6, , 1", options(nomem, nostack, preserves_flags));
    }
}
