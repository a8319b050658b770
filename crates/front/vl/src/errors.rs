//! The mistakes found so far.

use vmlab_bytecode::RefusalKind;
use vmlab_source::{Diagnostic, MAX_DIAGNOSTICS, Place, Span, quote, suggest};

/// Collects diagnostics, at most one to a place, until there are enough.
#[derive(Default)]
pub struct Errors {
    found: Vec<Diagnostic>,
    closed: bool,
}

impl Errors {
    pub fn syntax(&mut self, span: Span, message: impl Into<String>) {
        self.syntax_with_help(span, message, None);
    }

    pub fn syntax_with_help(
        &mut self,
        span: Span,
        message: impl Into<String>,
        help: Option<String>,
    ) {
        let diagnostic = Diagnostic::syntax(message, span);
        self.add(help.into_iter().fold(diagnostic, Diagnostic::with_help));
    }

    /// Nothing is reported after this, so that the refusal is quick.
    pub fn too_large(&mut self, span: Span, message: impl Into<String>) {
        self.add(Diagnostic::new(RefusalKind::TooLarge, message, span));
        self.close();
    }

    /// Ignores all further mistakes.
    pub fn close(&mut self) {
        self.closed = true;
    }

    /// Whether further mistakes would be ignored, so that work may stop.
    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// Whether a mistake at `span` would be kept. The test of a loop is compiled twice, and its
    /// mistakes must still show once.
    pub fn wants(&self, span: Span) -> bool {
        !self.closed
            && self
                .found
                .iter()
                .all(|found| found.place != Place::Span(span))
    }

    fn add(&mut self, diagnostic: Diagnostic) {
        if matches!(diagnostic.place, Place::Span(span) if self.wants(span)) {
            self.found.push(diagnostic);
            self.closed = self.found.len() == MAX_DIAGNOSTICS;
        }
    }

    /// Fails with the mistakes, in the order of the source, if there are any.
    pub fn check(mut self) -> Result<(), Vec<Diagnostic>> {
        self.found.sort_by_key(|found| match found.place {
            Place::Span(span) => span.start,
            _ => 0,
        });
        if self.found.is_empty() {
            Ok(())
        } else {
            Err(self.found)
        }
    }
}

/// Advice that names the candidate nearest to `name`, if any is near.
pub fn did_you_mean<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    suggest(name, candidates).map(|near| format!("did you mean {}?", quote(near)))
}
