//! The directives for what compiled programs need: types, memory, tables, imports and exports.
//!
//! Each declares its name even if the rest of its line is wrong, so that one mistake is not
//! reported again at every use.

use std::fmt::Display;

use vmlab_bytecode::{Exported, Scalar, Signature, Type, limits};
use vmlab_source::Diagnostic;

use super::declarations::Reader;
use super::natural;
use crate::literals::{is_numeric, parse_string};
use crate::statement::{Statement, Word};

type Outcome<T = ()> = Result<T, Diagnostic>;

impl<'a> Reader<'a, '_> {
    pub fn typed(&mut self) -> Outcome {
        self.declared.is_typed = true;
        self.builder.typed();
        Ok(())
    }

    pub fn locals(&mut self, head: Word, rest: &mut Statement) -> Outcome {
        if !self.declared.is_typed {
            return Err(head.mistake("only a `.typed` module declares its locals"));
        }
        let what = "a number of locals";
        let count = natural(rest.operand(head, what)?, what, limits::LOCALS)?;
        let declared = &mut self.declared.scopes[self.scope].locals;
        *declared = declared.saturating_add(count);
        let ty = one_of(rest.operand(head, "a type")?, "type", &Type::ALL[..])?;
        self.builder
            .select_function(self.scope as u32)
            .locals(count, ty);
        Ok(())
    }

    pub fn signature(&mut self, head: Word, rest: &mut Statement<'a>) -> Outcome {
        let name = rest.operand(head, "a name")?;
        let read = self.read_signature(name, rest);
        let signature = read.clone().unwrap_or(Signature::new([], []));
        let params = signature.params.len() as u32;
        let index = self.builder.signature(signature);
        if usize::from(index) == self.parameter_counts.len() {
            self.parameter_counts.push(params);
        }
        self.declared.signatures.define(name, rest.line, index)?;
        read.map(drop)
    }

    fn read_signature(&self, name: Word, rest: &mut Statement) -> Outcome<Signature> {
        if is_numeric(name.text) {
            return Err(name.mistake("the name of a signature cannot start as a number does"));
        }
        let mut scalars_before = |stop| {
            let scalars = std::iter::from_fn(|| rest.word_before(stop)).map(|it| self.scalar(it));
            let scalars: Outcome<Vec<_>> = scalars.collect();
            rest.skip(stop);
            scalars
        };
        let mut signature = Signature::new(scalars_before("->")?, scalars_before("via")?);
        signature.result_globals = rest.each(|word| self.declared.globals.find(word))?;
        if signature.result_globals.len() != signature.results.len().saturating_sub(1) {
            return Err(name.mistake("each result after the first needs a global, after `via`"));
        }
        Ok(signature)
    }

    fn scalar(&self, word: Word) -> Outcome<Scalar> {
        match one_of(word, "scalar", Scalar::ALL)? {
            Scalar::Any if self.declared.is_typed => {
                Err(word.mistake("a typed module cannot use `any`"))
            }
            scalar => Ok(scalar),
        }
    }

    pub fn import(&mut self, head: Word, rest: &mut Statement<'a>) -> Outcome {
        let name = rest.operand(head, "a name")?;
        let read = rest.operand(head, "a signature").and_then(|word| {
            let signature = self.declared.signatures.find(word)?;
            let module = self.text(rest.operand(head, "the host's module, as a string")?)?;
            let field = self.text(rest.operand(head, "the host's name for it, as a string")?)?;
            Ok((module, field, signature))
        });
        let (module, field, signature) = read.clone().unwrap_or_default();
        let index = self.builder.import(module, field, signature);
        self.declared.imports.define(name, rest.line, index)?;
        read.map(drop)
    }

    pub fn export(&mut self, head: Word, rest: &mut Statement) -> Outcome {
        let name = self.text(rest.operand(head, "a name, as a string")?)?;
        let kind = one_of(
            rest.operand(head, "`func` or `global`")?,
            "kind of export",
            &["func", "global"],
        )?;
        let item = if kind == "func" {
            Exported::Function(
                self.declared
                    .functions
                    .find(rest.operand(head, "a function")?)?,
            )
        } else {
            let global = self
                .declared
                .globals
                .find(rest.operand(head, "a global")?)?;
            Exported::Global(
                global,
                one_of(rest.operand(head, "a scalar")?, "scalar", Scalar::ALL)?,
            )
        };
        self.builder.export(name, item);
        Ok(())
    }

    pub fn memory(&mut self, head: Word<'a>, rest: &mut Statement) -> Outcome {
        self.set_once(head, ".memory", rest.line)?;
        let (pages, max) = size(
            head,
            rest,
            "a number of pages",
            limits::MEMORY_PAGES,
            limits::MEMORY_PAGES,
        )?;
        self.builder.memory(pages, max);
        Ok(())
    }

    pub fn data(&mut self, head: Word, rest: &mut Statement<'a>) -> Outcome {
        let name = rest.operand(head, "a name")?;
        let strings = rest.each(|word| parse_string(word, self.source));
        let index = self
            .builder
            .data(strings.as_deref().unwrap_or_default().concat());
        self.declared.data.define(name, rest.line, index)?;
        strings.map(drop)
    }

    pub fn table(&mut self, head: Word, rest: &mut Statement<'a>) -> Outcome {
        let name = rest.operand(head, "a name and a length")?;
        let size = size(
            head,
            rest,
            "the length of a table",
            limits::TABLE_ENTRIES as u32,
            u32::MAX,
        );
        let read = size.and_then(|(len, max)| {
            let listed = if rest.skip("=") {
                self.entries(rest)?
            } else {
                Vec::new()
            };
            match listed.len() <= len as usize {
                true => Ok((len, max, listed)),
                false => Err(name.mistake("the table lists more entries than it has")),
            }
        });
        let (len, max, listed) = read.clone().unwrap_or_default();
        let index = self.builder.table(name.text, len, max, listed);
        self.declared.tables.define(name, rest.line, index)?;
        read.map(drop)
    }

    pub fn elements(&mut self, head: Word, rest: &mut Statement<'a>) -> Outcome {
        let name = rest.operand(head, "a name")?;
        let entries = self.entries(rest);
        let index = self.builder.elements(entries.clone().unwrap_or_default());
        self.declared.elements.define(name, rest.line, index)?;
        entries.map(drop)
    }

    fn entries(&self, rest: &mut Statement) -> Outcome<Vec<u32>> {
        rest.each(|word| match is_numeric(word.text) {
            true => natural(word, "an entry", u32::MAX as usize),
            false => self.declared.functions.find(word),
        })
    }

    pub fn text(&self, word: Word) -> Outcome<String> {
        String::from_utf8(parse_string(word, self.source)?)
            .map_err(|_| word.mistake("a name must be UTF-8"))
    }
}

/// A first size, and a largest that is `max` if it is left out.
fn size(
    head: Word,
    rest: &mut Statement,
    what: &str,
    most_at_first: u32,
    max: u32,
) -> Outcome<(u32, u32)> {
    let first = natural(rest.operand(head, what)?, what, most_at_first as usize)?;
    let Some(word) = rest.word_before("=") else {
        return Ok((first, max));
    };
    match natural(word, what, max as usize)? {
        max if max < first => Err(word.mistake("the largest size is less than the first")),
        max => Ok((first, max)),
    }
}

fn one_of<T: Copy + Display>(word: Word, what: &str, all: &[T]) -> Outcome<T> {
    let names = all.iter().map(T::to_string);
    let found = names.clone().position(|name| name == word.text);
    found.map(|index| all[index]).ok_or_else(|| {
        word.mistake(format!("unknown {what} {}", word.quoted()))
            .with_help(format!(
                "the choices are {}",
                Vec::from_iter(names).join(" ")
            ))
    })
}
