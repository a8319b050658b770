//! The `.vasm` assembler. It reads the text twice, so that a name may be used before it is
//! declared: first for [`declarations`], then for [`code`].

mod code;
mod compiled;
mod declarations;
mod dynamic;
mod vectors;

use vmlab_bytecode::{ModuleBuilder, Origin, PlaceUnit, RefusalKind, VerifiedModule};
use vmlab_source::{Diagnostic, LiteralError, Source, parse_int};

use crate::mistakes::Mistakes;
use crate::statement::Word;

/// Assembles `.vasm` text, and verifies the result.
///
/// # Errors
/// The first mistakes in the text, in order, or else the verifier's refusal.
pub fn assemble(source: &Source) -> Result<VerifiedModule, Vec<Diagnostic>> {
    // A refusal must point into this text, whatever lines it claims to come from.
    build(source, Lines::Claimed).or_else(|_| build(source, Lines::Own))
}

/// Whether `.line` counts.
#[derive(Clone, Copy, PartialEq)]
enum Lines {
    Claimed,
    Own,
}

fn build(source: &Source, lines: Lines) -> Result<VerifiedModule, Vec<Diagnostic>> {
    let mut builder = ModuleBuilder::new();
    let text = source.text().as_bytes();
    builder.origin(Origin::new(source.name(), PlaceUnit::Line, text));

    let mut mistakes = Mistakes::default();
    let declared = declarations::read(source, &mut builder, &mut mistakes);
    code::emit(source, lines, &declared, &mut builder, &mut mistakes);
    mistakes.finish(source)?;

    let module = builder.finish().and_then(|module| module.verify());
    module.map_err(|refusal| vec![refusal.into()])
}

/// Reads a count or an index from 0 to `most`. `what` names it, as in "a length".
fn natural(word: Word, what: &str, most: usize) -> Result<u32, Diagnostic> {
    match parse_int(word.text).map(usize::try_from) {
        Ok(Ok(number)) if number <= most => Ok(number as u32),
        Ok(Ok(_)) => {
            let message = format!("{what} can be at most {most}");
            Err(Diagnostic::new(RefusalKind::TooLarge, message, word.span()))
        }
        Err(error @ LiteralError::IntOutOfRange) => {
            Err(word.mistake(format!("{} {error}", word.quoted())))
        }
        Ok(Err(_)) | Err(_) => Err(word.mistake(format!(
            "{what} is a whole number from 0, not {}",
            word.quoted()
        ))),
    }
}
