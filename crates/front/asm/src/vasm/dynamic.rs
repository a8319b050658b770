//! The directives of dynamic modules. All but `.dynamic`, `.string` and `.upvalues` only give names
//! and lines, which a Lua program can see in its error messages.

use vmlab_bytecode::{Origin, PlaceUnit, limits};
use vmlab_source::Diagnostic;

use super::declarations::Reader;
use super::natural;
use crate::literals::parse_string;
use crate::statement::{Statement, Word};

type Outcome<T = ()> = Result<T, Diagnostic>;

impl<'a> Reader<'a, '_> {
    pub fn dynamic(&mut self, head: Word<'a>, rest: &mut Statement) -> Outcome {
        self.set_once(head, ".dynamic", rest.line)?;
        self.declared.is_dynamic = true;
        self.declared.scopes[0].upvalues.push("_ENV".into());
        self.builder.dynamic();
        Ok(())
    }

    pub fn dynamic_function(&mut self, head: Word, rest: &mut Statement<'a>) -> Outcome {
        let name = rest.operand(head, "a name and a number of parameters");
        let what = "a number of parameters";
        let shape = rest.operand(head, what).and_then(|word| {
            let params = natural(word, what, limits::FRAME_SLOTS)?;
            let is_variadic = rest.skip("...");
            let title = rest.word().map(|word| self.text(word)).transpose()?;
            Ok((params as u16, is_variadic, title))
        });
        let (params, is_variadic, title) = shape.clone().unwrap_or_default();
        let title = title.unwrap_or_else(|| name.as_ref().map_or("", |name| name.text).into());
        let index = self.builder.dynamic_function(title, params, is_variadic);
        self.declared.functions.define(name?, rest.line, index)?;
        shape.map(drop)
    }

    pub fn string(&mut self, head: Word, rest: &mut Statement<'a>) -> Outcome {
        let name = rest.operand(head, "a name")?;
        let parts = rest.each(|word| parse_string(word, self.source));
        let index = (self.builder).string(&parts.as_deref().unwrap_or_default().concat());
        self.declared.strings.define(name, rest.line, index)?;
        parts.map(drop)
    }

    pub fn upvalues(&mut self, head: Word, rest: &mut Statement) -> Outcome {
        if self.scope == 0 {
            return Err(head.mistake("the top-level code has just the upvalue `_ENV`"));
        }
        for name in rest.each(|word| self.name_or_text(word))? {
            let builder = self.builder.select_function(self.scope as u32);
            builder.upvalue(name.clone());
            self.declared.scopes[self.scope].upvalues.push(name);
        }
        Ok(())
    }

    pub fn variable(&mut self, head: Word, rest: &mut Statement) -> Outcome {
        let name = self.name_or_text(rest.operand(head, "a name")?)?;
        let slot = natural(rest.operand(head, "a slot")?, "a slot", u16::MAX.into())?;
        let labels = &self.declared.scopes[self.scope].labels;
        let mut label = || labels.find(rest.operand(head, "two labels")?);
        let (from, to) = (label()?, label()?);
        let builder = self.builder.select_function(self.scope as u32);
        builder.variable(name, slot as u16, from, to);
        Ok(())
    }

    pub fn defined(&mut self, head: Word, rest: &mut Statement) -> Outcome {
        let (first, last) = (line(head, rest)?, line(head, rest)?);
        let builder = self.builder.select_function(self.scope as u32);
        builder.defined_at(first, last);
        Ok(())
    }

    pub fn origin(&mut self, head: Word<'a>, rest: &mut Statement) -> Outcome {
        self.set_once(head, ".source", rest.line)?;
        let name = self.text(rest.operand(head, "a file's name, as a string")?)?;
        self.builder.origin(Origin::new(name, PlaceUnit::Line, &[]));
        Ok(())
    }

    fn name_or_text(&self, word: Word) -> Outcome<String> {
        match word.text.starts_with('"') {
            true => self.text(word),
            false => word.name().map(String::from),
        }
    }
}

pub(super) fn line(head: Word, rest: &mut Statement) -> Outcome<u32> {
    natural(rest.operand(head, "a line")?, "a line", u32::MAX as usize)
}
