//! The text format, which becomes a binary and a map from its offsets back to lines.

use vmlab_bytecode::{Module, Origin, PlaceUnit};
use vmlab_source::{Diagnostic, Place, Source};
use wasmparser::{FromReader, Parser, Payload, SectionLimited, WasmFeatures};
use wast::Wat;
use wast::core::{FuncKind, ModuleField, ModuleKind};
use wast::lexer::{Lexer, TokenKind};
use wast::parser::ParseBuffer;
use wast::token::Span;

use crate::lines::Lines;
use crate::{Externs, features, sections};

pub fn lower(source: &Source, externs: &Externs) -> Result<Module, Diagnostic> {
    let text = Text::new(source);
    if let Some(offset) = text.stray_byte {
        let message = "the string holds bytes that are not UTF-8";
        return Err(
            Diagnostic::syntax(message, offset..offset + '\u{FFFD}'.len_utf8()).with_help(
                "save the file as UTF-8, or write each byte as an escape such as `\\e9`",
            ),
        );
    }
    let buffer = text.buffer()?;
    let mut wat = text.parse(&buffer)?;
    text.lower(&mut wat, externs)
}

/// A source as the parser reads it: its strings hold their unusual blanks again, which are data.
pub struct Text<'s> {
    source: &'s Source,
    text: String,
    /// From each of these offsets in `text` on, how far it is ahead of the source.
    shifts: Vec<(usize, usize)>,
    /// The first U+FFFD in a string, which may stand for bytes that were not text.
    stray_byte: Option<usize>,
    origin: Origin,
}

impl<'s> Text<'s> {
    pub fn new(source: &'s Source) -> Self {
        let plain = source.text();
        let (mut text, mut shifts, mut stray_byte) = (String::new(), Vec::new(), None);
        let mut copied = 0;
        let lexer = lexer(plain);
        let tokens = lexer.iter(0).map_while(Result::ok);
        for token in tokens.filter(|token| token.kind == TokenKind::String) {
            let span = token.offset..token.offset + token.src(plain).len();
            text.push_str(&plain[copied..span.start]);
            copied = span.end;
            for (offset, c) in source.chars_as_saved(span.into()) {
                let offset = offset as usize;
                text.push(c);
                if c == char::REPLACEMENT_CHARACTER {
                    stray_byte.get_or_insert(offset);
                } else if !plain[offset..].starts_with(c) {
                    shifts.push((text.len(), text.len() - (offset + 1)));
                }
            }
        }
        text.push_str(&plain[copied..]);
        let origin = Origin::new(source.name(), PlaceUnit::Line, plain.as_bytes());
        Text {
            source,
            text,
            shifts,
            stray_byte,
            origin,
        }
    }

    pub fn buffer(&self) -> Result<ParseBuffer<'_>, Diagnostic> {
        let mut buffer =
            ParseBuffer::new_with_lexer(lexer(&self.text)).map_err(|it| self.mistake(it))?;
        buffer.track_instr_spans(true);
        Ok(buffer)
    }

    pub fn parse<'a, T: wast::parser::Parse<'a>>(
        &self,
        buffer: &'a ParseBuffer<'a>,
    ) -> Result<T, Diagnostic> {
        wast::parser::parse(buffer).map_err(|it| self.mistake(it))
    }

    pub fn lower(&self, wat: &mut Wat, externs: &Externs) -> Result<Module, Diagnostic> {
        let bytes = wat.encode().map_err(|it| self.mistake(it))?;
        self.lower_encoded(&bytes, &self.lines(wat, &bytes), externs)
    }

    pub fn lower_encoded(
        &self,
        bytes: &[u8],
        lines: &Lines,
        externs: &Externs,
    ) -> Result<Module, Diagnostic> {
        sections::lower(bytes, self.origin.clone(), Some(lines), externs).map_err(|mut fault| {
            if let Place::Byte(offset) = fault.place {
                fault.place = Place::Line(lines.at(offset as u64));
            }
            fault
        })
    }

    pub fn line(&self, span: Span) -> u32 {
        self.source.line_of(self.offset(span) as u32)
    }

    fn offset(&self, span: Span) -> usize {
        let earlier = &self.shifts[..self.shifts.partition_point(|it| it.0 <= span.offset())];
        span.offset()
            .saturating_sub(earlier.last().map_or(0, |it| it.1))
    }

    pub fn mistake(&self, error: wast::Error) -> Diagnostic {
        let (plain, message) = (self.source.text(), error.message());
        let start = plain.floor_char_boundary(self.offset(error.span()));
        let word = plain[start..].split([' ', '\t', '\n', '(', ')']).next();
        let place = Place::from(start..start + word.map_or(0, str::len));
        // The parser of components is not compiled in.
        match message.contains("support for parsing components") {
            true => features::unsupported(WasmFeatures::COMPONENT_MODEL, place),
            false => Diagnostic::syntax(message, place),
        }
    }

    /// Pairs the items of each section with the fields that they were made from.
    fn lines(&self, wat: &Wat, bytes: &[u8]) -> Lines {
        fn offsets<'a, T: FromReader<'a>>(section: SectionLimited<'a, T>) -> Vec<u64> {
            let items = section.into_iter_with_offsets().map_while(Result::ok);
            items.map(|(offset, _)| offset).collect()
        }
        let mut lines = Lines::all(self.line(wat.span()));
        let Wat::Module(wast::core::Module {
            kind: ModuleKind::Text(fields),
            ..
        }) = wat
        else {
            return lines;
        };
        let mut functions = fields.iter().filter_map(|field| match field {
            ModuleField::Func(function) => Some(function),
            _ => None,
        });
        let mut place = |offset, span| lines.add(offset, self.line(span));
        macro_rules! place_each {
            ($field:ident, $offsets:expr, $item:ident => $span:expr) => {{
                let spans = fields.iter().filter_map(|field| match field {
                    ModuleField::$field($item) => Some($span),
                    _ => None,
                });
                $offsets
                    .into_iter()
                    .zip(spans)
                    .for_each(|(offset, span)| place(offset, span))
            }};
        }
        for payload in Parser::new(0).parse_all(bytes).map_while(Result::ok) {
            match payload {
                Payload::TypeSection(all) => place_each!(Type, offsets(all), it => it.span),
                Payload::ImportSection(all) => place_each!(Import, offsets(all), it => it.span),
                Payload::FunctionSection(all) => place_each!(Func, offsets(all), it => it.span),
                Payload::TableSection(all) => place_each!(Table, offsets(all), it => it.span),
                Payload::MemorySection(all) => place_each!(Memory, offsets(all), it => it.span),
                Payload::GlobalSection(all) => place_each!(Global, offsets(all), it => it.span),
                Payload::ExportSection(all) => place_each!(Export, offsets(all), it => it.span),
                Payload::StartSection { range, .. } => {
                    place_each!(Start, [range.start], it => it.span())
                }
                Payload::ElementSection(all) => place_each!(Elem, offsets(all), it => it.span),
                Payload::DataSection(all) => place_each!(Data, offsets(all), it => it.span),
                Payload::CodeSectionEntry(body) => {
                    let Some(function) = functions.next() else {
                        break;
                    };
                    place(body.range().start, function.span);
                    if let FuncKind::Inline { expression, .. } = &function.kind
                        && let Some(spans) = &expression.instr_spans
                        && let Ok(mut operators) = body.get_operators_reader()
                    {
                        for &span in spans {
                            place(operators.original_position(), span);
                            if operators.read().is_err() {
                                break;
                            }
                        }
                    }
                }
                _ => {}
            }
        }
        lines
    }
}

fn lexer(text: &str) -> Lexer<'_> {
    let mut lexer = Lexer::new(text);
    lexer.allow_confusing_unicode(true);
    lexer
}
