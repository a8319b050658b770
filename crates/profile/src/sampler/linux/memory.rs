//! Reads this process's memory through the kernel, so that a wild address gives nothing and no fault.

use std::cell::RefCell;
use std::io;

/// A line lies within one page.
const WORDS: usize = 128;
const LINE: usize = WORDS * size_of::<usize>();
const LINES: usize = 61;

/// A direct-mapped cache, since each read is a system call.
pub struct Memory(RefCell<Vec<Line>>);

#[derive(Clone)]
struct Line {
    /// Its address, and whether that is mapped.
    held: Option<(usize, bool)>,
    words: [usize; WORDS],
}

impl Memory {
    pub fn new() -> io::Result<Memory> {
        let (held, words) = (None, [0; WORDS]);
        let lines = vec![Line { held, words }; LINES];
        match copy(lines.as_ptr().addr(), &mut [0]) {
            true => Ok(Memory(RefCell::new(lines))),
            false => Err(io::Error::other(format!(
                "process_vm_readv: {}",
                io::Error::last_os_error()
            ))),
        }
    }

    pub fn forget(&mut self) {
        self.0.get_mut().iter_mut().for_each(|it| it.held = None);
    }

    /// Code is not aligned, so its bytes may come from two words.
    pub fn word(&self, address: usize) -> Option<usize> {
        let (aligned, shift) = (address & !7, 8 * (address & 7));
        let low = self.aligned(aligned)?;
        if shift == 0 {
            return Some(low);
        }
        let high = self.aligned(aligned.wrapping_add(8)).unwrap_or(0);
        Some(low >> shift | high << (64 - shift))
    }

    fn aligned(&self, address: usize) -> Option<usize> {
        let start = address - address % LINE;
        let line = &mut self.0.borrow_mut()[address / LINE % LINES];
        if line.held.is_none_or(|(held, _)| held != start) {
            line.held = Some((start, copy(start, &mut line.words)));
        }
        (line.held?.1).then(|| line.words[address % LINE / size_of::<usize>()])
    }
}

fn copy(from: usize, to: &mut [usize]) -> bool {
    let iov_len = size_of_val(to);
    let [local, remote] = [to.as_mut_ptr(), std::ptr::without_provenance_mut(from)].map(|it| {
        let iov_base = it.cast();
        libc::iovec { iov_base, iov_len }
    });
    // SAFETY: the kernel checks the source, and writes no more than `to` holds.
    unsafe { libc::process_vm_readv(libc::getpid(), &local, 1, &remote, 1, 0) == iov_len as isize }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wild_address_gives_nothing() {
        let words = std::hint::black_box([0x8877_6655_4433_2211_usize, 0xAA99]);
        let (memory, address) = (Memory::new().unwrap(), words.as_ptr().expose_provenance());
        assert_eq!(memory.word(address + 8), Some(0xAA99));
        assert_eq!(memory.word(address + 2), Some(0xAA99_8877_6655_4433));
        assert_eq!([0, 9, usize::MAX].map(|it| memory.word(it)), [None; 3]);
    }
}
