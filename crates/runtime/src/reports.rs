//! What an engine can say of its own code.

use vmlab_bytecode::VerifiedModule;

/// An engine's own code, as text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// The lines, in order.
    pub lines: Vec<ListingLine>,
}

/// One line of a [`Listing`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListingLine {
    /// The offset of the bytecode that the line came from. A heading or a label has none.
    pub offset: Option<u32>,
    /// The text.
    pub text: String,
}

impl Listing {
    /// Appends a line that stands for no bytecode, such as a function's name or a label.
    pub fn heading(&mut self, text: impl Into<String>) {
        self.lines.push(ListingLine {
            offset: None,
            text: text.into(),
        });
    }

    /// Takes the offsets, which are this module's, back to its [original](VerifiedModule::original).
    #[must_use]
    pub fn placed_in_original(mut self, module: &VerifiedModule) -> Listing {
        for offset in self.lines.iter_mut().filter_map(|it| it.offset.as_mut()) {
            *offset = module.original_offset(*offset);
        }
        self
    }

    /// Appends a line that came from the bytecode at `offset`.
    pub fn instruction(&mut self, offset: u32, text: impl Into<String>) {
        self.lines.push(ListingLine {
            offset: Some(offset),
            text: text.into(),
        });
    }
}

/// How much an engine did in one run, and how large its code was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The dispatches executed, up to the end of the run or its trap.
    pub dispatches: u64,
    /// The instructions in the engine's code.
    pub instructions: u64,
    /// The bytes that this code takes.
    pub code_bytes: u64,
}

impl Counts {
    /// Gathers the counts.
    pub fn new(dispatches: u64, instructions: usize, code_bytes: usize) -> Self {
        Counts {
            dispatches,
            instructions: instructions as u64,
            code_bytes: code_bytes as u64,
        }
    }
}
