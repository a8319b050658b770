//! Interning: each distinct name or string gets a number, so later stages compare and index by it.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

/// A name, or the content of a string literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(u32);

impl Name {
    pub const ENV: Name = Name(0);
    pub const SELF: Name = Name(1);
    /// What a `for` loop's hidden variables are called. No script can spell it.
    pub const FOR_STATE: Name = Name(2);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub struct Names<'s> {
    texts: Vec<Cow<'s, [u8]>>,
    numbers: FxHashMap<Cow<'s, [u8]>, Name>,
}

impl<'s> Names<'s> {
    pub fn new() -> Self {
        let mut names = Names {
            texts: Vec::new(),
            numbers: FxHashMap::default(),
        };
        for text in ["_ENV", "self", "(for state)"] {
            names.intern(Cow::Borrowed(text.as_bytes()));
        }
        names
    }

    #[inline]
    pub fn intern(&mut self, text: Cow<'s, [u8]>) -> Name {
        if let Some(&name) = self.numbers.get(&*text) {
            return name;
        }
        let name = Name(self.texts.len() as u32);
        self.texts.push(text.clone());
        self.numbers.insert(text, name);
        name
    }

    pub fn count(&self) -> usize {
        self.texts.len()
    }

    pub fn bytes(&self, name: Name) -> &[u8] {
        &self.texts[name.index()]
    }

    pub fn text(&self, name: Name) -> Cow<'_, str> {
        String::from_utf8_lossy(self.bytes(name))
    }
}
