//! The text of an `.asm`.

use vmlab_bytecode::Opcode;
use vmlab_source::{Diagnostic, LiteralError, Source, parse_int, suggest};

use super::binary::Encoding;
use super::op::Operand;
use super::{Code, Op};
use crate::mistakes::Mistakes;
use crate::names::Names;
use crate::statement::{Statement, Word, is_name, statements};

pub(super) fn parse(source: &Source) -> Result<Code, Vec<Diagnostic>> {
    let mut parser = Parser {
        code: Code::default(),
        labels: Names::new("label"),
        uses: Vec::new(),
    };
    let mut mistakes = Mistakes::default();
    for mut statement in statements(source) {
        if mistakes.is_full() {
            break;
        }
        while let Some(label) = statement.label() {
            mistakes.note(parser.label(label, statement.line));
        }
        if let Some(head) = statement.word() {
            let done = parser.instruction(head, &mut statement);
            mistakes.note(done.and_then(|()| statement.finish(head)));
        }
    }
    for (index, name) in parser.uses {
        if mistakes.is_full() {
            break;
        }
        let operand = &mut parser.code.instructions[index].operand;
        mistakes.note(parser.labels.find(name).map(|to| *operand = to as i32));
    }
    mistakes.finish(source)?;
    Ok(parser.code)
}

struct Parser<'a> {
    code: Code,
    labels: Names<'a, u32>,
    /// The instructions whose operand is a label, to be filled in at the end.
    uses: Vec<(usize, Word<'a>)>,
}

impl<'a> Parser<'a> {
    fn label(&mut self, name: Word<'a>, line: u32) -> Result<(), Diagnostic> {
        let here = self.code.size;
        match parse_int(name.text) {
            // Programs with numeric jumps often note each instruction's address like this.
            Ok(number) if number == i64::from(here) => Ok(()),
            Ok(_) => Err(name
                .mistake(format!("this is address {here}, not {}", name.quoted()))
                .with_help("a number is a byte address; start a label with a letter")),
            Err(_) => self.labels.define(name, line, here),
        }
    }

    fn instruction(&mut self, head: Word, rest: &mut Statement<'a>) -> Result<(), Diagnostic> {
        let op = Op::from_mnemonic(head.text).ok_or_else(|| unknown_mnemonic(head, *rest))?;
        let mut label = None;
        let operand = match op.operand() {
            None => Ok(0),
            Some(Operand::Value) => rest.operand(head, "a value").and_then(number),
            Some(Operand::Cell) => rest.operand(head, "the number of a cell").and_then(number),
            Some(Operand::Address) => {
                let word = rest.operand(head, "a label or a byte address");
                label = word.clone().ok().filter(|word| is_label(word.text));
                label.map_or_else(|| word.and_then(number), |_| Ok(0))
            }
        };
        // Even a faulty instruction takes its room, so that later addresses stay right.
        let index = self.code.instructions.len();
        let size = Encoding::STANDARD.size(op) as u32;
        let known = operand.clone().unwrap_or(0);
        self.code.push(op, known, rest.line, size)?;
        self.uses.extend(label.map(|label| (index, label)));
        operand.map(drop)
    }
}

fn is_label(text: &str) -> bool {
    is_name(text) && parse_int(text) == Err(LiteralError::Malformed)
}

fn number(word: Word) -> Result<i32, Diagnostic> {
    let too_wide = || word.mistake(format!("{} does not fit in 32 signed bits", word.quoted()));
    match parse_int(word.text) {
        Ok(int) => i32::try_from(int).map_err(|_| match u32::try_from(int) {
            Ok(bits) => too_wide().with_help(format!("the same bits are {}", bits as i32)),
            Err(_) => too_wide(),
        }),
        Err(LiteralError::IntOutOfRange) => Err(too_wide()),
        Err(_) => {
            let mut mistake = word.mistake(format!("{} is not an int", word.quoted()));
            mistake.help.get_or_insert_with(|| {
                "BVM takes decimal and `0x` ints; names, floats, characters and strings \
                 belong to other dialects"
                    .into()
            });
            Err(mistake)
        }
    }
}

fn unknown_mnemonic(word: Word, mut rest: Statement) -> Diagnostic {
    let unknown = word.mistake(format!(
        "unknown mnemonic {}: a slip, or from another dialect than BVM",
        word.quoted()
    ));
    if unknown.help.is_some() {
        return unknown;
    }
    let lower = word.text.to_ascii_lowercase();
    let is_vasm = matches!(lower.as_str(), ".func" | ".array" | ".stack_limit")
        || (lower.contains('_') && Opcode::from_mnemonic(&lower).is_some());
    let mnemonics = || Op::all().map(Op::mnemonic);
    let help = if is_vasm {
        "this is vmlab's own assembly: name the file `.vasm`, or try `--input-format vasm`".into()
    } else if let ("label", Some(name)) = (lower.as_str(), rest.word()) {
        format!("BVM writes a label as {} and a colon", name.quoted())
    } else {
        let all = mnemonics().collect::<Vec<_>>().join(" ");
        match suggest(word.text, mnemonics()) {
            Some(near) => format!("did you mean `{near}`? BVM has {all}"),
            None => format!("a label ends in a colon, and BVM has only {all}"),
        }
    };
    unknown.with_help(help)
}
