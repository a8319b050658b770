//! The memory that objects lie in. It knows their sizes and their marks, and nothing else of them.
//!
//! A small object lies in a page with others of its size class. The page starts with a mark bit for
//! each place, so the gaps between the marks of the last collection are free. Allocation bumps a
//! pointer through one gap after another, and nothing ever visits a dead object.
//!
//! A large object comes from the system's allocator, behind a header that holds its mark.

use std::alloc::{self, Layout};
use std::cell::{Cell, RefCell};
use std::ptr::{self, NonNull};

use crate::{Error, Result};

pub const GRANULE: usize = 16;
pub const MAX_SMALL: usize = 512;
const CLASSES: usize = MAX_SMALL / GRANULE + 1;
const PAGE: usize = 16 << 10;
const ARENA: Layout = match Layout::from_size_align(32 * PAGE, PAGE) {
    Ok(layout) => layout,
    Err(_) => unreachable!(),
};
/// A gap counts as used once it is handed out, so a longer one is handed out in parts.
const LONGEST_GAP: usize = 4 << 10;
/// So that a small heap is not collected all the time.
const LEAST_STEP: usize = 512 << 10;

type Marks = [Cell<u64>; PAGE / GRANULE / 64];

/// The gap that a size class allocates from.
#[repr(C)]
pub struct Gap {
    pub next: Cell<*mut u8>,
    pub end: Cell<*mut u8>,
}

#[repr(C, align(16))]
struct Large {
    bytes: usize,
    /// Its position in [`Blocks::large`].
    index: u32,
    is_marked: bool,
}

#[repr(C)]
pub struct Space {
    pub gaps: [Gap; CLASSES],
    /// Whether the next instruction that allocates must collect first.
    pub is_due: Cell<bool>,
    /// [`MAX_SMALL`], or 0 under stress, so that a sanitizer sees each object freed.
    small_limit: usize,
    /// The bytes that were live, and those handed out since, with whole gaps.
    used: Cell<usize>,
    /// Of those, what objects own outside this space.
    external: Cell<usize>,
    /// How many have been allocated, with whole gaps likewise.
    objects: Cell<u64>,
    threshold: Cell<usize>,
    limit: usize,
    blocks: RefCell<Blocks>,
}

struct Blocks {
    classes: [Class; CLASSES],
    empty: Vec<*mut u8>,
    arenas: Vec<*mut u8>,
    large: Vec<*mut Large>,
}

#[derive(Default)]
struct Class {
    pages: Vec<*mut u8>,
    /// Where the search for gaps has got to.
    page: usize,
    offset: usize,
}

impl Space {
    pub fn new(limit: usize, has_stress: bool) -> Space {
        let gap = |_| Gap {
            next: Cell::new(ptr::null_mut()),
            end: Cell::new(ptr::null_mut()),
        };
        Space {
            gaps: std::array::from_fn(gap),
            is_due: Cell::new(false),
            small_limit: if has_stress { 0 } else { MAX_SMALL },
            used: Cell::new(0),
            external: Cell::new(0),
            objects: Cell::new(0),
            threshold: Cell::new(usize::MAX),
            limit,
            blocks: RefCell::new(Blocks {
                classes: std::array::from_fn(|_| Class::default()),
                empty: Vec::new(),
                arenas: Vec::new(),
                large: Vec::new(),
            }),
        }
    }

    /// Takes from the current gap, if it has room.
    #[inline(always)]
    pub fn bump(&self, bytes: usize) -> Option<NonNull<u8>> {
        let class = bytes.div_ceil(GRANULE);
        let gap = self.gaps.get(class)?;
        let start = gap.next.get();
        if start == gap.end.get() {
            std::hint::cold_path();
            return None;
        }
        gap.next.set(start.wrapping_add(class * GRANULE));
        // SAFETY: a gap that is not empty lies in a page.
        Some(unsafe { NonNull::new_unchecked(start) })
    }

    /// Memory that lasts until a collection leaves it unmarked. `bytes` must not be 0.
    #[inline]
    pub fn allocate(&self, bytes: usize) -> Result<NonNull<u8>> {
        self.bump(bytes)
            .map_or_else(|| self.allocate_slowly(bytes), Ok)
    }

    #[inline(never)]
    fn allocate_slowly(&self, bytes: usize) -> Result<NonNull<u8>> {
        if bytes > self.small_limit {
            return self.allocate_large(bytes);
        }
        let class = bytes.div_ceil(GRANULE);
        self.admit(bytes)?;
        let (start, len) = self.blocks.borrow_mut().next_gap(class)?;
        self.count(len);
        self.objects
            .update(|it| it + (len / (class * GRANULE)) as u64);
        self.gaps[class].next.set(start);
        self.gaps[class].end.set(start.wrapping_add(len));
        self.bump(bytes).ok_or(Error::Memory)
    }

    fn allocate_large(&self, bytes: usize) -> Result<NonNull<u8>> {
        self.admit(bytes)?;
        let (layout, large) = (large_layout(bytes)?, &mut self.blocks.borrow_mut().large);
        vmlab_alloc::try_reserve(large, 1).map_err(|_| Error::Memory)?;
        // SAFETY: the layout is not empty.
        let header = vmlab_alloc::fallibly(|| unsafe { alloc::alloc(layout) });
        let header = NonNull::new(header).ok_or(Error::Memory)?.cast::<Large>();
        let (index, is_marked) = (large.len() as u32, false);
        large.push(header.as_ptr());
        self.count(bytes);
        self.objects.update(|it| it + 1);
        header.expose_provenance();
        // SAFETY: the block starts with room for a header.
        unsafe {
            header.write(Large {
                bytes,
                index,
                is_marked,
            });
            Ok(header.add(1).cast())
        }
    }

    /// Frees a buffer that its only owner has replaced. A small one waits for the collector.
    ///
    /// # Safety
    ///
    /// It must have been allocated here with this size, and must not be used again.
    pub unsafe fn release(&self, block: *const u8, bytes: usize) {
        if bytes <= self.small_limit {
            return;
        }
        let large = &mut self.blocks.borrow_mut().large;
        // SAFETY: the caller's promise, and all in the list are live.
        unsafe {
            let index = (*header_of(block)).index;
            let header = large.swap_remove(index as usize);
            if let Some(&moved) = large.get(index as usize) {
                (*moved).index = index;
            }
            free_large(header);
        }
        self.used.update(|used| used - bytes);
    }

    /// Whether the limit allows this many bytes more.
    #[inline]
    pub fn admit(&self, bytes: usize) -> Result<()> {
        if self.used.get().saturating_add(bytes) > self.limit {
            // So that what the failed work leaves behind is collected.
            self.is_due.set(true);
            return Err(Error::Memory);
        }
        Ok(())
    }

    fn count(&self, bytes: usize) {
        self.used.update(|used| used + bytes);
        if self.used.get() > self.threshold.get() {
            self.is_due.set(true);
        }
    }

    /// Counts memory that an object owns elsewhere.
    pub fn add_external(&self, bytes: usize) {
        self.external.update(|it| it + bytes);
        self.count(bytes);
    }

    pub fn remove_external(&self, bytes: usize) {
        self.external.update(|it| it - bytes);
        self.used.update(|it| it - bytes);
    }

    pub fn bytes_in_use(&self) -> usize {
        let left = |gap: &Gap| gap.end.get().addr() - gap.next.get().addr();
        self.used.get() - self.gaps.iter().map(left).sum::<usize>()
    }

    pub fn allocations(&self) -> u64 {
        let left = |(gap, class): (&Gap, usize)| {
            (gap.end.get().addr() - gap.next.get().addr()) / (class * GRANULE)
        };
        self.objects.get() - self.gaps[1..].iter().zip(1..).map(left).sum::<usize>() as u64
    }

    /// Has the next collection come when the heap has grown to `pause` percent, or never. Near the
    /// limit it comes sooner, so that garbage takes no more than half of the room that is left.
    pub fn schedule(&self, pause: Option<usize>) {
        let used = self.used.get();
        let step = |pause: usize| match self.small_limit {
            0 => 0,
            _ => (used / 100)
                .saturating_mul(pause.saturating_sub(100))
                .max(LEAST_STEP),
        };
        let room = (self.limit.saturating_sub(used) / 2).max(4 * PAGE);
        (self.threshold).set(pause.map_or(usize::MAX, |pause| used + step(pause).min(room)));
        self.is_due.set(false);
    }

    /// Starts a collection. Nothing may be allocated until [`sweep`](Self::sweep).
    pub fn clear_marks(&self) {
        self.objects.set(self.allocations());
        for (class, gap) in self.blocks.borrow_mut().classes.iter_mut().zip(&self.gaps) {
            (class.page, class.offset) = (0, 0);
            gap.next.set(gap.end.get());
            for &page in &class.pages {
                // SAFETY: it is a page.
                unsafe { marks(page) }.iter().for_each(|word| word.set(0));
            }
        }
    }

    /// Marks an object, and says whether it was unmarked.
    ///
    /// # Safety
    ///
    /// It must be live, with a size on the same side of [`MAX_SMALL`] as `bytes`.
    #[inline(always)]
    pub unsafe fn mark(&self, object: *const u8, bytes: usize) -> bool {
        // SAFETY: the caller's promise.
        unsafe {
            if bytes > self.small_limit {
                return !std::mem::replace(&mut (*header_of(object)).is_marked, true);
            }
            let (word, bit) = mark_of(object);
            word.replace(word.get() | bit) & bit == 0
        }
    }

    /// # Safety
    ///
    /// As for [`mark`](Self::mark).
    #[inline]
    pub unsafe fn is_marked(&self, object: *const u8, bytes: usize) -> bool {
        // SAFETY: the caller's promise.
        unsafe {
            if bytes > self.small_limit {
                return (*header_of(object)).is_marked;
            }
            let (word, bit) = mark_of(object);
            word.get() & bit != 0
        }
    }

    /// Frees all that is unmarked.
    ///
    /// # Safety
    ///
    /// None of that may be used again.
    pub unsafe fn sweep(&self) {
        let Blocks {
            classes,
            empty,
            large,
            ..
        } = &mut *self.blocks.borrow_mut();
        let mut live = self.external.get();
        for (class, Class { pages, .. }) in classes.iter_mut().enumerate() {
            pages.retain(|&page| {
                // SAFETY: it is a page.
                let marked: u32 = unsafe { marks(page) }
                    .iter()
                    .map(|it| it.get().count_ones())
                    .sum();
                live += marked as usize * class * GRANULE;
                empty.extend((marked == 0).then_some(page));
                marked > 0
            });
        }
        let mut kept = 0;
        // SAFETY: all in the list are live, and the caller has no use for the unmarked ones.
        large.retain(|&header| unsafe {
            if !std::mem::take(&mut (*header).is_marked) {
                free_large(header);
                return false;
            }
            ((*header).index, kept, live) = (kept, kept + 1, live + (*header).bytes);
            true
        });
        self.used.set(live);
    }
}

impl Blocks {
    /// The start and the length of the next room for one object or more.
    fn next_gap(&mut self, class: usize) -> Result<(*mut u8, usize)> {
        let size = class * GRANULE;
        loop {
            if self.classes[class].page == self.classes[class].pages.len() {
                let page = self.empty_page()?;
                self.classes[class].pages.push(page);
            }
            let Class {
                pages,
                page,
                offset,
            } = &mut self.classes[class];
            // SAFETY: it is a page.
            let marks = unsafe { marks(pages[*page]) };
            *offset = size_of::<Marks>().max(*offset);
            while *offset + size <= PAGE {
                let (start, marked) = (*offset, next_mark(marks, *offset));
                let end = marked.unwrap_or_else(|| PAGE - (PAGE - start) % size);
                let len = (end - start).min(LONGEST_GAP / size * size);
                *offset += len.max(size);
                if len > 0 {
                    return Ok((pages[*page].wrapping_add(start), len));
                }
            }
            (*page, *offset) = (*page + 1, 0);
        }
    }

    fn empty_page(&mut self) -> Result<*mut u8> {
        if self.empty.is_empty() {
            // SAFETY: the layout is not empty.
            let arena = vmlab_alloc::fallibly(|| unsafe { alloc::alloc(ARENA) });
            NonNull::new(arena)
                .ok_or(Error::Memory)?
                .expose_provenance();
            self.arenas.push(arena);
            let offsets = (0..ARENA.size()).step_by(PAGE).rev();
            self.empty.extend(offsets.map(|it| arena.wrapping_add(it)));
        }
        let page = self.empty.pop().ok_or(Error::Memory)?;
        // SAFETY: a page starts with room for its marks.
        unsafe { page.write_bytes(0, size_of::<Marks>()) };
        Ok(page)
    }
}

impl Drop for Blocks {
    fn drop(&mut self) {
        // SAFETY: each was allocated with that layout, and the heap is gone.
        unsafe {
            self.large.iter().for_each(|&header| free_large(header));
            self.arenas.iter().for_each(|&it| alloc::dealloc(it, ARENA));
        }
    }
}

/// The offset of the first marked object at `offset` or after it.
fn next_mark(marks: &Marks, offset: usize) -> Option<usize> {
    let mut granule = offset / GRANULE;
    loop {
        let later = marks.get(granule / 64)?.get() >> (granule % 64);
        if later != 0 {
            return Some((granule + later.trailing_zeros() as usize) * GRANULE);
        }
        granule = (granule | 63) + 1;
    }
}

#[inline(always)]
unsafe fn marks<'s>(page: *const u8) -> &'s Marks {
    // SAFETY: the caller's promise that this is a page.
    unsafe { &*ptr::with_exposed_provenance(page.addr()) }
}

#[inline(always)]
unsafe fn mark_of<'s>(object: *const u8) -> (&'s Cell<u64>, u64) {
    let granule = object.addr() % PAGE / GRANULE;
    // SAFETY: the caller's promise that the object is small, and pages are aligned to their size.
    let marks = unsafe { marks(object.map_addr(|it| it & !(PAGE - 1))) };
    (&marks[granule / 64], 1 << (granule % 64))
}

#[inline(always)]
fn header_of(object: *const u8) -> *mut Large {
    ptr::with_exposed_provenance_mut(object.addr() - size_of::<Large>())
}

fn large_layout(bytes: usize) -> Result<Layout> {
    Layout::from_size_align(bytes.saturating_add(size_of::<Large>()), GRANULE)
        .map_err(|_| Error::Memory)
}

unsafe fn free_large(header: *mut Large) {
    // SAFETY: the caller's promise that it is live, and it was allocated with this layout.
    unsafe {
        alloc::dealloc(
            header.cast(),
            large_layout((*header).bytes).unwrap_unchecked(),
        )
    }
}
