//! Collects several mistakes before giving up.

use vmlab_source::{Diagnostic, MAX_DIAGNOSTICS, Source};

#[derive(Default)]
pub(crate) struct Mistakes(Vec<Diagnostic>);

impl Mistakes {
    pub fn note(&mut self, result: Result<(), Diagnostic>) {
        if let Err(mistake) = result
            && !self.is_full()
        {
            self.0.push(mistake);
        }
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= MAX_DIAGNOSTICS
    }

    /// All the mistakes in the order of the text, if there were any.
    pub fn finish(mut self, source: &Source) -> Result<(), Vec<Diagnostic>> {
        self.0.sort_by_key(|mistake| mistake.line(source));
        if self.0.is_empty() {
            Ok(())
        } else {
            Err(self.0)
        }
    }
}
