//! Gives wasmparser's errors their kinds. It has one type of error, whether a module is damaged,
//! invalid, past a limit or ahead of its time.

use vmlab_bytecode::RefusalKind;
use vmlab_source::{Diagnostic, Place};
use wasmparser::{Error, FromReader, Payload, SectionLimited};

use crate::features::{self, unsupported};

/// How wasmparser's error begins at each of its limits, and the limit, which it keeps private. Most
/// are those that browsers share. Its others are for proposals that vmlab lacks.
#[rustfmt::skip]
const LIMITS: &[(&str, &str)] = &[
    ("too many locals: locals exceed", "a function is limited to 50000 locals, parameters included"),
    ("function params size", "a function is limited to 1000 parameters"),
    ("function returns size", "a function is limited to 1000 results"),
    ("function body size count", "a function is limited to 7654321 bytes"),
    ("string size out of bounds", "a name is limited to 100000 bytes"),
    ("number of elements is out", "a segment is limited to 10000000 elements"),
    ("data count section specifies", "a module is limited to 100000 data segments"),
    ("effective type size", "the types of imports and exports are limited to a size of 1000000 in all, \
        where a function counts 2 and its parameters and results 1 each"),
];

/// An error from decoding.
#[cold]
pub fn malformed(error: Error) -> Diagnostic {
    classify(&error, RefusalKind::Malformed)
}

/// An error from validating.
#[cold]
pub fn invalid(error: Error) -> Diagnostic {
    classify(&error, RefusalKind::InvalidModule)
}

/// An error from the validator of a section, which also decodes it.
#[cold]
pub fn in_section(error: Error, payload: &Payload) -> Diagnostic {
    fn fault<'a, T: FromReader<'a>>(section: &SectionLimited<'a, T>) -> Option<Error> {
        section.clone().into_iter().find_map(Result::err)
    }
    let undecodable = match payload {
        Payload::TypeSection(section) => fault(section),
        Payload::ImportSection(section) => fault(section),
        Payload::FunctionSection(section) => fault(section),
        Payload::TableSection(section) => fault(section),
        Payload::MemorySection(section) => fault(section),
        Payload::GlobalSection(section) => fault(section),
        Payload::ExportSection(section) => fault(section),
        Payload::ElementSection(section) => fault(section),
        Payload::DataSection(section) => fault(section),
        Payload::StartSection { .. } | Payload::CodeSectionEntry(_) => None,
        _ => return malformed(error),
    };
    undecodable.map_or_else(|| invalid(error), malformed)
}

/// Corrects the refusal of a module that only needs more proposals, and names them all.
#[cold]
pub fn reconsider(refusal: Diagnostic, bytes: &[u8]) -> Diagnostic {
    use RefusalKind::{InvalidModule, Malformed, Unsupported};
    if ![Malformed, InvalidModule, Unsupported].contains(&refusal.kind) {
        return refusal;
    }
    match features::needed_by(bytes) {
        Ok(needed) if !needed.is_empty() => unsupported(needed, refusal.place),
        _ => refusal,
    }
}

/// `a, b and c`.
pub fn listed(items: &[String]) -> String {
    match items {
        [earlier @ .., last] if !earlier.is_empty() => format!("{} and {last}", earlier.join(", ")),
        _ => items.concat(),
    }
}

fn classify(error: &Error, kind: RefusalKind) -> Diagnostic {
    let (message, place) = (error.message(), Place::Byte(error.offset() as usize));
    if let Some(feature) = features::named_by(error) {
        return unsupported(feature, place);
    }
    match limit(message) {
        Some(limit) => Diagnostic::new(RefusalKind::TooLarge, limit, place),
        None => Diagnostic::new(kind, message, place),
    }
}

fn limit(message: &str) -> Option<String> {
    if let Some((_, limit)) = LIMITS.iter().find(|row| message.starts_with(row.0)) {
        return Some((*limit).to_owned());
    }
    let (items, most) = message.split_once(" count exceeds limit of ")?;
    Some(format!("a module is limited to {most} {items}"))
}
