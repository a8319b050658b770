//! The end of a guest's standard error. A panic or a failed assertion says why there, and the trap
//! that follows says only `unreachable`.

use std::collections::VecDeque;
use std::io::{self, Write};

use vmlab_source::Report;

const KEPT_BYTES: usize = 16 << 10;

#[derive(Debug, Default)]
pub(crate) struct LastWords {
    kept: VecDeque<u8>,
    is_cut: bool,
}

impl LastWords {
    /// A heading and the lines under it, or nothing if the guest said nothing.
    pub fn quoted(&self) -> Option<String> {
        let bytes = Vec::from_iter(self.kept.iter().copied());
        let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
        // A guest's escape sequences must not reach the terminal.
        let text = text.replace(
            |c: char| c.is_control() && c != '\n' && c != '\t',
            "\u{FFFD}",
        );
        let words = text.trim_start_matches('\n').trim_end();
        let part = if self.is_cut { "the end of " } else { "" };
        let quote = || {
            format!(
                "{part}its standard error:\n  {}",
                words.replace('\n', "\n  ")
            )
        };
        (!words.is_empty()).then(quote)
    }
}

/// Adds what [`LastWords::quoted`] gave.
pub(crate) fn with_last_words(report: Report, quoted: Option<String>) -> Report {
    quoted.into_iter().fold(report, Report::note)
}

/// A stream, with a copy kept of its end.
pub(super) struct Tee<'a> {
    pub stream: &'a mut dyn Write,
    pub copy: LastWords,
}

impl Write for Tee<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.stream.write(bytes)?;
        let LastWords { kept, is_cut } = &mut self.copy;
        *is_cut |= kept.len() + written > KEPT_BYTES;
        kept.extend(&bytes[written.saturating_sub(KEPT_BYTES)..written]);
        kept.drain(..kept.len().saturating_sub(KEPT_BYTES));
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}
