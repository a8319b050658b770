//! What a file may have before its chunk: a byte order mark, and a line for the shell.

use std::borrow::Cow;

use crate::SyntaxError;

/// The chunk in a `.lua` file. Its lines keep their numbers.
///
/// # Errors
///
/// The file is UTF-16.
pub fn script_text(file: &[u8]) -> Result<Cow<'_, [u8]>, SyntaxError> {
    // With no mark, UTF-16 shows by the zero beside each ASCII character.
    if matches!(
        file,
        [0xff, 0xfe, ..]
            | [0xfe, 0xff, ..]
            | [1..=127, 0, 1..=255, 0, ..]
            | [0, 1..=127, 0, 1..=255, ..]
    ) {
        return Err(SyntaxError::new(1, "the file is UTF-16; save it as UTF-8"));
    }
    let text = file.strip_prefix(b"\xef\xbb\xbf").unwrap_or(file);
    let start = match text.first() {
        Some(b'#') => (text.iter().position(|&byte| byte == b'\n')).unwrap_or(text.len()),
        _ => 0,
    };
    Ok(Cow::Borrowed(&text[start..]))
}
