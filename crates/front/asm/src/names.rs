//! Tables of labels, functions, globals and whatever else has a name.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use vmlab_source::{Diagnostic, Span};

use crate::statement::Word;

/// One set of names, which refuses a second definition and explains an unknown name.
pub(crate) struct Names<'a, T> {
    /// What the names stand for, as in "unknown label".
    what: &'static str,
    meanings: HashMap<&'a str, Definition<T>>,
}

struct Definition<T> {
    meaning: T,
    line: u32,
    span: Span,
}

impl<'a, T: Copy> Names<'a, T> {
    pub fn new(what: &'static str) -> Self {
        Names {
            what,
            meanings: HashMap::new(),
        }
    }

    pub fn define(&mut self, name: Word<'a>, line: u32, meaning: T) -> Result<(), Diagnostic> {
        match self.meanings.entry(name.name()?) {
            Entry::Vacant(free) => {
                let span = name.span();
                free.insert(Definition {
                    meaning,
                    line,
                    span,
                });
                Ok(())
            }
            Entry::Occupied(first) => Err(name
                .mistake(format!("{} {} is defined twice", self.what, name.quoted()))
                .with_help(format!(
                    "the first definition is on line {}",
                    first.get().line
                ))),
        }
    }

    pub fn get(&self, name: Word) -> Option<T> {
        self.meanings.get(name.text).map(|known| known.meaning)
    }

    /// The meaning that this very word gave, unless it was a second definition.
    pub fn defined_by(&self, name: Word) -> Option<T> {
        let known = self.meanings.get(name.text)?;
        (known.span == name.span()).then_some(known.meaning)
    }

    pub fn find(&self, name: Word) -> Result<T, Diagnostic> {
        self.get(name).ok_or_else(|| {
            name.mistake(format!("unknown {} {}", self.what, name.quoted()))
                .with_suggestion(name.text, self.meanings.keys().copied())
        })
    }
}
