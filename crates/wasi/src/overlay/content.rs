//! The bytes of a file.
//!
//! They are copied on write, a block at a time. So one changed page of a large database costs one
//! block, and a hole costs nothing.

use std::collections::BTreeMap;
use std::io::{self, Seek, SeekFrom, Write};

use cap_std::fs::File;

use super::Budget;
use super::host::HostFile;
use crate::abi::Errno;
use crate::memory::copy_prefix;

const BLOCK_BYTES: u64 = 1 << 16;
/// What a block costs beyond its bytes, or else a million blocks of one byte would seem small.
const BLOCK_COST: u64 = 64;
/// Guests hold offsets in signed numbers.
const MAX_SIZE: u64 = i64::MAX as u64;

#[derive(Debug, Default)]
pub struct Content {
    size: u64,
    /// The blocks that were written, by their index. What a short one lacks is zero.
    blocks: BTreeMap<u64, Vec<u8>>,
    /// What lies under the other blocks. Past its end they are zero.
    host: Option<HostFile>,
    /// What the blocks took from the budget.
    held: u64,
    is_modified: bool,
}

impl Content {
    pub fn over(host: HostFile) -> Self {
        Self {
            size: host.len,
            host: Some(host),
            ..Self::default()
        }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn is_modified(&self) -> bool {
        self.is_modified
    }

    pub fn held(&self) -> u64 {
        self.held
    }

    pub fn open(&mut self) -> Result<(), Errno> {
        self.host.as_mut().map_or(Ok(()), HostFile::open)
    }

    pub fn close(&mut self) {
        if let Some(host) = &mut self.host {
            host.close();
        }
    }

    /// Reads from one block, or from one gap between blocks.
    pub fn read(&mut self, at: u64, buffer: &mut [u8]) -> Result<usize, Errno> {
        let index = at / BLOCK_BYTES;
        let (block, end) = match self.blocks.range(index..).next() {
            Some((&found, block)) if found == index => (Some(block), (index + 1) * BLOCK_BYTES),
            Some((&next, _)) => (None, next * BLOCK_BYTES),
            None => (None, self.size),
        };
        let len = end
            .min(self.size)
            .saturating_sub(at)
            .min(buffer.len() as u64);
        let buffer = &mut buffer[..len as usize];
        let filled = match (block, &mut self.host) {
            (Some(block), _) => {
                let rest = block.get((at % BLOCK_BYTES) as usize..);
                copy_prefix(buffer, rest.unwrap_or_default())
            }
            (None, Some(host)) => host.read(at, buffer)?,
            (None, None) => 0,
        };
        buffer[filled..].fill(0);
        Ok(buffer.len())
    }

    /// Writes as far as the end of one block.
    pub fn write(&mut self, at: u64, bytes: &[u8], budget: &mut Budget) -> Result<usize, Errno> {
        let (index, offset) = (at / BLOCK_BYTES, at % BLOCK_BYTES);
        let len = (bytes.len() as u64).min(BLOCK_BYTES - offset);
        if at.saturating_add(len) > MAX_SIZE {
            return Err(Errno::FileTooBig);
        }
        let end = (offset + len) as usize;
        if !self.blocks.contains_key(&index) {
            self.copy_up(index, end, budget)?;
        }
        let block = self.blocks.entry(index).or_default();
        self.held += grow(block, end, 0, budget)?;
        copy_prefix(&mut block[offset as usize..end], bytes);
        self.size = self.size.max(at + len);
        self.is_modified = true;
        Ok(len as usize)
    }

    /// Makes a block of at least `len` bytes, from what the host has there.
    fn copy_up(&mut self, index: u64, len: usize, budget: &mut Budget) -> Result<(), Errno> {
        let start = index * BLOCK_BYTES;
        let below = (self.host.as_ref()).map_or(0, |host| host.len.saturating_sub(start));
        let len = len.max(below.min(BLOCK_BYTES) as usize);
        let mut block = Vec::new();
        let cost = grow(&mut block, len, BLOCK_COST, budget)?;
        if let Some(host) = &mut self.host {
            (host.read(start, &mut block)).inspect_err(|_| budget.refund(cost))?;
        }
        self.held += cost;
        self.blocks.insert(index, block);
        Ok(())
    }

    pub fn resize(&mut self, size: u64, budget: &mut Budget) -> Result<(), Errno> {
        if size > MAX_SIZE {
            return Err(Errno::FileTooBig);
        }
        let dropped = self.blocks.split_off(&size.div_ceil(BLOCK_BYTES));
        let costs = dropped
            .values()
            .map(|block| block.len() as u64 + BLOCK_COST);
        let mut freed: u64 = costs.sum();
        let kept = (size % BLOCK_BYTES) as usize;
        if let Some(last) = self.blocks.get_mut(&(size / BLOCK_BYTES))
            && last.len() > kept
        {
            freed += (last.len() - kept) as u64;
            last.truncate(kept);
            last.shrink_to_fit();
        }
        self.held -= freed;
        budget.refund(freed);
        // The host's bytes must not come back if the file grows again.
        self.host.take_if(|host| {
            host.len = host.len.min(size);
            host.len == 0
        });
        self.is_modified |= self.size != size;
        self.size = size;
        Ok(())
    }

    /// Tells apart what different calls have made of a file. What is still the host's is not read,
    /// and counts by its path and length.
    pub fn checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        if let Some(HostFile { path, len, .. }) = &self.host {
            hasher.update(&(path.at.folder as u64).to_le_bytes());
            (path.at.below.iter()).for_each(|name| hasher.update(name.as_encoded_bytes()));
            hasher.update(&len.to_le_bytes());
        }
        for (index, block) in &self.blocks {
            hasher.update(&index.to_le_bytes());
            hasher.update(block);
        }
        hasher.finalize()
    }

    /// Fills an empty file. A hole stays one.
    pub fn copy_to(&self, file: &mut File) -> io::Result<()> {
        self.host.iter().try_for_each(|host| host.copy_to(file))?;
        for (index, block) in &self.blocks {
            file.seek(SeekFrom::Start(index * BLOCK_BYTES))?;
            file.write_all(block)?;
        }
        file.set_len(self.size)
    }
}

/// Pads `block` with zeros to `len` bytes, and says what that and `extra` took from the budget.
fn grow(block: &mut Vec<u8>, len: usize, extra: u64, budget: &mut Budget) -> Result<u64, Errno> {
    let more = len.saturating_sub(block.len());
    let cost = more as u64 + extra;
    budget.spend(cost)?;
    // Doubling, but never past the size of a block.
    let capacity = len.next_power_of_two().saturating_sub(block.len());
    if more > 0 && vmlab_alloc::try_reserve_exact(block, capacity).is_err() {
        budget.refund(cost);
        return Err(Errno::NoSpace);
    }
    block.resize(block.len() + more, 0);
    Ok(cost)
}
