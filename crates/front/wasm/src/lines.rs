//! From offsets in a binary back to the lines of the text that it was made from.

/// The line of all that follows each of some offsets in a binary, in order from offset 0.
pub struct Lines(Vec<(u64, u32)>);

impl Lines {
    pub fn all(line: u32) -> Self {
        Lines(vec![(0, line)])
    }

    pub fn add(&mut self, offset: u64, line: u32) {
        self.0.push((offset, line));
    }

    pub fn at(&self, offset: u64) -> u32 {
        self.0[self.0.partition_point(|&(start, _)| start <= offset) - 1].1
    }
}
