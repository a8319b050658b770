//! Reads the immediates of operators. wasmparser's reader is not inlined across crates.

use super::require;

/// The bytes that are left.
pub struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    #[inline]
    pub fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    #[inline]
    pub fn skip(&mut self, bytes: usize) -> Option<()> {
        self.0 = self.0.get(bytes..)?;
        Some(())
    }

    /// An unsigned LEB128.
    #[inline]
    pub fn u32(&mut self) -> Option<u32> {
        let mut number = 0;
        for shift in [0, 7, 14, 21] {
            let byte = self.byte()?;
            number |= u32::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        let last = self.byte()?;
        (last < 0x10).then_some(number | u32::from(last) << 28)
    }

    /// A signed LEB128. In the last byte that it can have, the unused bits must repeat the sign.
    #[inline]
    pub fn skip_signed<const BITS: u32>(&mut self) -> Option<()> {
        for _ in 0..BITS / 7 {
            if self.byte()? < 0x80 {
                return Some(());
            }
        }
        let sign = BITS % 7 - 1;
        let unused = self.byte()? >> sign;
        require(unused == 0 || unused == 0x7F >> sign)
    }
}
