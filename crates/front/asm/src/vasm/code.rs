//! The second pass: instructions. What each mnemonic takes comes from the opcode table.

use vmlab_bytecode::vector::VectorOp;
use vmlab_bytecode::{Instr, Label, ModuleBuilder, Opcode, OperandKind, RefusalKind, limits};
use vmlab_source::{Diagnostic, Place, Source};

use super::declarations::Declared;
use super::{Lines, dynamic, natural, vectors};
use crate::bvm;
use crate::literals::{is_numeric, parse_string};
use crate::mistakes::Mistakes;
use crate::statement::{Statement, Word, statements};

const ELEMENTS: &str = "a segment of elements";

pub(super) fn emit(
    source: &Source,
    lines: Lines,
    declared: &Declared,
    builder: &mut ModuleBuilder,
    mistakes: &mut Mistakes,
) {
    let mut emitter = Emitter {
        source,
        declared,
        builder,
        scope: 0,
    };
    emitter.enter(0);
    let mut functions_seen = 0;
    // The line of a `.func` that has no instruction yet.
    let mut empty_function = None;
    let mut claimed_line = None;
    for mut statement in statements(source) {
        if mistakes.is_full() || emitter.builder.has_failed() {
            return;
        }
        emitter.builder.line(claimed_line.unwrap_or(statement.line));
        while let Some(label) = statement.label() {
            emitter.bind(label);
        }
        let Some(head) = statement.word() else {
            continue;
        };
        if head.text.eq_ignore_ascii_case(".func") {
            functions_seen += 1;
            emitter.enter(functions_seen);
            empty_function = Some(statement.line);
        } else if head.text.eq_ignore_ascii_case(".end") {
            emitter.enter(0);
            let refuse = |line| refuse_empty(line, declared);
            mistakes.note(empty_function.take().map_or(Ok(()), refuse));
        } else if head.text.eq_ignore_ascii_case(".line") && lines == Lines::Claimed {
            claimed_line = dynamic::line(head, &mut statement).ok();
        } else if !head.text.starts_with('.') {
            empty_function = None;
            let done = emitter.instruction(head, &mut statement);
            mistakes.note(done.and_then(|()| statement.finish(head)));
        }
    }
}

/// The verifier would refuse this too, but has no instruction to point at.
fn refuse_empty(line: u32, declared: &Declared) -> Result<(), Diagnostic> {
    let message = match declared.is_dynamic {
        true => "this function is empty: it must end in `return_values`, `return_open` or `jump`",
        false => "this function is empty: it must end in `return`, `jump` or `halt`",
    };
    let kind = RefusalKind::IpOutOfBounds;
    Err(Diagnostic::new(kind, message, Place::Line(line)))
}

struct Emitter<'a> {
    source: &'a Source,
    declared: &'a Declared<'a>,
    builder: &'a mut ModuleBuilder,
    scope: usize,
}

impl Emitter<'_> {
    fn enter(&mut self, scope: usize) {
        self.scope = scope;
        self.builder.select_function(scope as u32);
    }

    /// A label that is defined twice was reported by the first pass, and is bound only once.
    fn bind(&mut self, name: Word) {
        let labels = &self.declared.scopes[self.scope].labels;
        if let Some(label) = labels.defined_by(name) {
            self.builder.bind(label);
        }
    }

    fn instruction(&mut self, head: Word, rest: &mut Statement) -> Result<(), Diagnostic> {
        let Some(opcode) = Opcode::from_mnemonic(head.text).filter(|&it| it != Opcode::Vector)
        else {
            let op = VectorOp::from_mnemonic(head.text).ok_or_else(|| unknown_mnemonic(head))?;
            self.builder
                .vector(vectors::instruction(op, head, rest, self.declared)?);
            return Ok(());
        };
        self.check_module(opcode, head)?;
        if matches!(opcode, Opcode::Gosub | Opcode::Retsub) && self.scope != 0 {
            return Err(head
                .mistake(format!("{} is for top-level code only", head.quoted()))
                .with_help("a function uses `call` and `return`"));
        }
        let declared = self.declared;
        let mut optional = *rest;
        let mut operand = |wanted| rest.operand(head, wanted);
        let mut table = || declared.tables.find(operand("a table")?);
        let index: u32 = match opcode.operand_kind() {
            OperandKind::None => 0,
            OperandKind::Int | OperandKind::Constant => {
                let word = operand("a literal")?;
                let value = match word.after('&') {
                    Some(function) => i64::from(declared.functions.find(function)?).into(),
                    None => word.literal()?,
                };
                self.builder.push(value);
                return Ok(());
            }
            OperandKind::Target => {
                let label = self.label(operand("a label")?)?;
                self.builder.emit_jump(opcode, label);
                return Ok(());
            }
            OperandKind::JumpTable => {
                let first = self.label(operand("a label")?)?;
                let others = rest.each(|word| self.label(word))?;
                self.builder.jump_table([first].into_iter().chain(others));
                return Ok(());
            }
            OperandKind::Local => self.local(operand("the number of a local")?)?,
            OperandKind::Offset => match optional.word() {
                Some(_) => natural(operand("an offset")?, "an offset", u32::MAX as usize)?,
                None => 0,
            },
            OperandKind::Global => declared.globals.find(operand("a global")?)?.into(),
            OperandKind::Array => declared.arrays.find(operand("an array")?)?.into(),
            OperandKind::Function => self.function(operand("a function")?)?,
            OperandKind::Import => declared.imports.find(operand("an import")?)?.into(),
            OperandKind::Data => declared.data.find(operand("a data segment")?)?,
            OperandKind::Elements => declared.elements.find(operand(ELEMENTS)?)?.into(),
            OperandKind::Table => table()?.into(),
            OperandKind::TwoTables => Instr::pair(table()?, table()?),
            OperandKind::TableAndElements => {
                Instr::pair(table()?, declared.elements.find(operand(ELEMENTS)?)?)
            }
            OperandKind::TableAndSignature => {
                Instr::pair(table()?, declared.signatures.find(operand("a signature")?)?)
            }
            OperandKind::String => self.string(operand("a string")?)?,
            OperandKind::Upvalue => self.upvalue(operand("an upvalue")?)?,
            OperandKind::Count => natural(operand("a count")?, "a count", u32::MAX as usize)?,
            OperandKind::Sizes => {
                let mut size = || match optional.word() {
                    Some(_) => natural(operand("a size")?, "a size", u16::MAX.into()),
                    None => Ok(0),
                };
                Instr::pair(size()? as u16, size()? as u16)
            }
            kind => unreachable!("assembly has no syntax for {kind:?}"),
        };
        let instr = Instr::new(opcode, index.into());
        self.builder
            .emit(instr.ok_or_else(|| head.mistake("the operand is out of range"))?);
        Ok(())
    }

    fn check_module(&self, opcode: Opcode, head: Word) -> Result<(), Diagnostic> {
        match self.declared.is_dynamic {
            true if !opcode.suits_dynamic() => {
                let mistake = self.declared.wrong_module(head);
                Err(
                    match Opcode::from_mnemonic(&format!("dyn_{}", opcode.mnemonic())) {
                        Some(twin) => mistake.with_help(format!("it has `{}`", twin.mnemonic())),
                        None => mistake,
                    },
                )
            }
            false if opcode.is_dynamic() => Err(self.declared.wrong_module(head)),
            _ => Ok(()),
        }
    }

    fn string(&mut self, word: Word) -> Result<u32, Diagnostic> {
        if word.text.starts_with('"') {
            return Ok(self.builder.string(&parse_string(word, self.source)?));
        }
        let declared = self.declared.strings.find(word);
        declared
            .map_err(|it| it.with_help("write it in double quotes, or declare it with `.string`"))
    }

    fn upvalue(&self, word: Word) -> Result<u32, Diagnostic> {
        if is_numeric(word.text) {
            return natural(word, "the number of an upvalue", limits::UPVALUES - 1);
        }
        let names = &self.declared.scopes[self.scope].upvalues;
        let index = names.iter().position(|name| name == word.text);
        index.map(|index| index as u32).ok_or_else(|| {
            word.mistake(format!("unknown upvalue {}", word.quoted()))
                .with_suggestion(word.text, names.iter().map(String::as_str))
        })
    }

    fn local(&self, word: Word) -> Result<u32, Diagnostic> {
        let local = natural(word, "the number of a local", limits::LOCALS - 1)?;
        if self.declared.is_typed && local >= self.declared.scopes[self.scope].locals {
            let mistake = word.mistake(format!("local {local} is not declared"));
            return Err(mistake.with_help("a typed module gives each local a type with `.locals`"));
        }
        Ok(local)
    }

    fn label(&self, name: Word) -> Result<Label, Diagnostic> {
        let scopes = &self.declared.scopes;
        scopes[self.scope].labels.find(name).map_err(|unknown| {
            if scopes.iter().any(|other| other.labels.get(name).is_some()) {
                unknown.with_help("each function, and the top-level code, has labels of its own")
            } else {
                unknown
            }
        })
    }

    fn function(&self, name: Word) -> Result<u32, Diagnostic> {
        self.declared.functions.find(name).map_err(|unknown| {
            match self.declared.scopes[0].labels.get(name) {
                Some(_) => unknown.with_help("that is a label: enter it with `gosub`"),
                None => unknown,
            }
        })
    }
}

fn unknown_mnemonic(word: Word) -> Diagnostic {
    let unknown = word.mistake(format!("unknown mnemonic {}", word.quoted()));
    match bvm::Op::from_mnemonic(word.text) {
        Some(op) => unknown.with_help(format!(
            "that is BVM, whose files end in `.asm`; the nearest here is `{}`",
            op.lowering()[0].mnemonic()
        )),
        None => {
            let opcodes = Opcode::ALL.iter().filter(|&&it| it != Opcode::Vector);
            let vector_ops = VectorOp::ALL.iter().map(|op| op.mnemonic());
            let mnemonics = opcodes.map(|opcode| opcode.mnemonic()).chain(vector_ops);
            unknown.with_suggestion(word.text, mnemonics)
        }
    }
}
