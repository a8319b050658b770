//! Memory for machine code. A page is writable or executable, never both.

use std::collections::{BTreeMap, BTreeSet};

use region::{Allocation, Protection};
use vmlab_runtime::PrepareError;

use crate::buffer::{Buffer, Placed};

/// Address space for code, which costs nothing until it is used.
const CODE_BYTES: usize = 1 << 30;
/// So that a displacement reaches from any part to any other.
const MAX_BYTES: usize = (2 << 30) - (1 << 20);
/// Of functions and of loops.
pub(crate) const ALIGNMENT: usize = 16;

pub struct CodeSpace {
    pages: Allocation,
    data_bytes: usize,
    /// The address past all code.
    end: usize,
    /// Where code was released: the length of each gap by its start, and both in order of length.
    gaps: BTreeMap<usize, usize>,
    gaps_by_len: BTreeSet<(usize, usize)>,
}

impl CodeSpace {
    /// Reserves `data_bytes` of writable zeros, which code can reach by a displacement, and then room for
    /// code. Where address space is short it settles for less code.
    pub fn new(data_bytes: usize) -> Result<CodeSpace, PrepareError> {
        const LEAST: usize = 1 << 16;
        let data_bytes = data_bytes.next_multiple_of(region::page::size());
        let refusal = || PrepareError::out_of_memory(data_bytes + LEAST, "machine code");
        let most = MAX_BYTES
            .saturating_sub(data_bytes)
            .clamp(LEAST, CODE_BYTES);
        let sizes = std::iter::successors(Some(most), |&it| (it > LEAST).then_some(it / 2));
        // As much again is left for whatever else the run needs.
        let mut sizes =
            sizes.filter(|&it| it <= 2 * LEAST || region::alloc(2 * it, Protection::NONE).is_ok());
        let pages = sizes.find_map(|it| region::alloc(data_bytes + it, Protection::NONE).ok());
        let pages = pages.ok_or_else(refusal)?;
        let start = pages.as_ptr::<u8>();
        if data_bytes > 0 {
            // SAFETY: the pages are this space's own.
            unsafe { region::protect(start, data_bytes, Protection::READ_WRITE) }
                .map_err(|_| refusal())?;
        }
        Ok(CodeSpace {
            end: start.expose_provenance() + data_bytes,
            gaps: BTreeMap::new(),
            gaps_by_len: BTreeSet::new(),
            data_bytes,
            pages,
        })
    }

    pub fn data(&self) -> usize {
        self.pages.as_ptr::<u8>().addr()
    }

    /// The addresses of all code so far.
    pub fn code(&self) -> std::ops::Range<usize> {
        self.data() + self.data_bytes..self.end
    }

    /// The bytes of some of that code.
    pub fn bytes(&self, range: std::ops::Range<usize>) -> &[u8] {
        assert!(
            self.code().start <= range.start && range.start <= range.end && range.end <= self.end
        );
        // SAFETY: code is readable, and changes only through `&mut self`.
        unsafe {
            std::slice::from_raw_parts(std::ptr::with_exposed_provenance(range.start), range.len())
        }
    }

    /// No other thread may be running this space's code.
    pub fn append(&mut self, buffer: &Buffer) -> Result<Placed, PrepareError> {
        let len = buffer.placed_at(0).0[3];
        let room = len.next_multiple_of(ALIGNMENT);
        let gap = self.gaps_by_len.range((room, 0)..).next();
        let start = gap.map_or(self.end, |it| it.1);
        let placed = buffer.placed_at(start);
        let refusal = || PrepareError::out_of_memory(len, "machine code");
        if start + len.max(1) > self.data() + self.pages.len() {
            return Err(refusal());
        }
        let first = std::ptr::with_exposed_provenance_mut::<u8>(start);
        // SAFETY: the bytes are this space's own, and hold no code yet. Code on the same page cannot run
        // until this returns.
        unsafe {
            region::protect(first, len.max(1), Protection::READ_WRITE).map_err(|_| refusal())?;
            buffer.write(placed, std::slice::from_raw_parts_mut(first, len));
            region::protect(first, len.max(1), Protection::READ_EXECUTE).map_err(|error| {
                PrepareError::Unsupported(format!("no executable memory: {error}"))
            })?;
        }
        match self.take_gap(start) {
            Some(gap) => self.add_gap(start + room, gap - room),
            None => self.end = start + room,
        }
        Ok(placed)
    }

    /// Lets later code take the place of some that will not run again.
    pub fn release(&mut self, Placed([mut start, .., end]): Placed) {
        let mut end = end.next_multiple_of(ALIGNMENT);
        end += self.take_gap(end).unwrap_or(0);
        if let Some((&before, len)) = self.gaps.range(..start).next_back()
            && before + len == start
        {
            self.take_gap(before);
            start = before;
        }
        match end == self.end {
            true => self.end = start,
            false => self.add_gap(start, end - start),
        }
    }

    fn take_gap(&mut self, start: usize) -> Option<usize> {
        let len = self.gaps.remove(&start)?;
        self.gaps_by_len.remove(&(len, start));
        Some(len)
    }

    fn add_gap(&mut self, start: usize, len: usize) {
        if len > 0 {
            self.gaps.insert(start, len);
            self.gaps_by_len.insert((len, start));
        }
    }
}
