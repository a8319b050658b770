//! The formats of `string.pack`, read as a series of fields.

/// The most bytes that Lua lets a format describe, or `string.rep` make.
pub const MAX_SIZE: usize = i32::MAX as usize;

const MAX_INT_SIZE: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Signed,
    Unsigned,
    Float,
    /// `c`: exactly `size` bytes.
    Fixed,
    /// `s`: a length of `size` bytes, then the text.
    Counted,
    /// `z`
    Terminated,
    /// Padding, alignment or a setting, none of which has a value.
    Filler,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub kind: Kind,
    /// The bytes that come first, to align it.
    pub padding: usize,
    pub size: usize,
    pub is_little: bool,
}

#[derive(Debug)]
pub enum Mistake {
    Message(Vec<u8>),
    /// One that Lua reports as a bad argument.
    Argument(&'static str),
}

pub struct Layout<'f> {
    rest: &'f [u8],
    is_little: bool,
    max_align: usize,
}

impl<'f> Layout<'f> {
    /// Native sizes and byte order are those of 64-bit Linux on x86, wherever we run.
    pub fn new(format: &'f [u8]) -> Self {
        Self {
            rest: format,
            is_little: true,
            max_align: 1,
        }
    }

    /// The next field, if it is to come `offset` bytes from the start.
    #[inline]
    pub fn next(&mut self, offset: usize) -> Result<Option<Field>, Mistake> {
        let aligns_as_next = self.rest.first() == Some(&b'X');
        let Some((kind, size)) = self.option()? else {
            return Ok(None);
        };
        let align = match kind {
            _ if aligns_as_next => match self.option()? {
                Some((kind, size @ 1..)) if kind != Kind::Fixed => size,
                _ => return Err(Mistake::Argument("invalid next option for option 'X'")),
            },
            Kind::Fixed => 1,
            _ => size,
        };
        let align = align.clamp(1, self.max_align);
        if !align.is_power_of_two() {
            return Err(Mistake::Argument(
                "format asks for alignment not power of 2",
            ));
        }
        let padding = offset.wrapping_neg() & (align - 1);
        Ok(Some(Field {
            kind,
            padding,
            size,
            is_little: self.is_little,
        }))
    }

    fn option(&mut self) -> Result<Option<(Kind, usize)>, Mistake> {
        // As in C, a zero ends the format.
        let Some(&letter @ 1..) = self.rest.split_off_first() else {
            return Ok(None);
        };
        let integer = if letter.is_ascii_lowercase() {
            Kind::Signed
        } else {
            Kind::Unsigned
        };
        Ok(Some(match letter {
            b'b' | b'B' => (integer, 1),
            b'h' | b'H' => (integer, 2),
            b'i' | b'I' => (integer, self.int_size(4)?),
            b'l' | b'L' | b'j' | b'J' | b'T' => (integer, 8),
            b'f' => (Kind::Float, 4),
            b'd' | b'n' => (Kind::Float, 8),
            b's' => (Kind::Counted, self.int_size(8)?),
            b'z' => (Kind::Terminated, 0),
            b'c' => {
                let missing = || Mistake::Message("missing size for format option 'c'".into());
                (Kind::Fixed, self.number().ok_or_else(missing)?)
            }
            b'x' => (Kind::Filler, 1),
            b'X' | b' ' => (Kind::Filler, 0),
            b'<' | b'=' | b'>' => {
                self.is_little = letter != b'>';
                (Kind::Filler, 0)
            }
            b'!' => {
                self.max_align = self.int_size(8)?;
                (Kind::Filler, 0)
            }
            _ => {
                let message = [b"invalid format option '", &[letter][..], b"'"].concat();
                return Err(Mistake::Message(message));
            }
        }))
    }

    /// Digits that might take it past [`MAX_SIZE`] are left, to be refused as options.
    fn number(&mut self) -> Option<usize> {
        let mut number = None;
        while let [digit @ b'0'..=b'9', rest @ ..] = self.rest
            && number <= Some((MAX_SIZE - 9) / 10)
        {
            number = Some(number.unwrap_or(0) * 10 + usize::from(digit - b'0'));
            self.rest = rest;
        }
        number
    }

    fn int_size(&mut self, default: usize) -> Result<usize, Mistake> {
        match self.number().unwrap_or(default) {
            size @ 1..=MAX_INT_SIZE => Ok(size),
            size => Err(Mistake::Message(
                format!("integral size ({size}) out of limits [1,{MAX_INT_SIZE}]").into(),
            )),
        }
    }
}

impl Field {
    /// The field's bytes for `value`, in the first `size` of those returned.
    pub fn encode(&self, value: i128) -> [u8; MAX_INT_SIZE] {
        match self.is_little {
            true => value.to_le_bytes(),
            false => (value << self.unused_bits()).to_be_bytes(),
        }
    }

    /// The integer in the field's `bytes`.
    pub fn decode(&self, bytes: &[u8]) -> i128 {
        let add = |sum: i128, byte: &u8| (sum << 8) | i128::from(*byte);
        let value = match self.is_little {
            true => bytes.iter().rev().fold(0, add),
            false => bytes.iter().fold(0, add),
        };
        self.narrow(value)
    }

    /// What is left of `value` once it has been through the field.
    pub fn narrow(&self, value: i128) -> i128 {
        let high = value << self.unused_bits();
        match self.kind {
            Kind::Signed => high >> self.unused_bits(),
            _ => (high as u128 >> self.unused_bits()) as i128,
        }
    }

    fn unused_bits(&self) -> usize {
        8 * (MAX_INT_SIZE - self.size)
    }
}
