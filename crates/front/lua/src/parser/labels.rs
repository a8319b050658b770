//! Blocks, labels, `goto` and `break`.
//!
//! A `goto` may lead to a label in its own block or one around it, but not into the scope of a
//! variable. A label with nothing after it in its block counts as outside the block's variables.

use rustc_hash::FxHashMap;

use super::Parser;
use crate::Parsed;
use crate::arena::Id;
use crate::lexer::Token;
use crate::names::Name;
use crate::tree::{Kind, Label, Statement};

/// What one function's jumps need to know.
#[derive(Default)]
pub struct Labels {
    visible: FxHashMap<Name, Id<Label>>,
    /// The names in `visible`, in order, so that a block can take its own away.
    defined: Vec<Name>,
    /// The gotos whose label is still to come, in order. A stray `break` waits for ever, unnamed.
    waiting: FxHashMap<Option<Name>, Vec<Waiting>>,
    pub loops: usize,
}

struct Waiting {
    number: usize,
    line: u32,
    /// How many variables had been declared.
    variables: usize,
}

/// How things stood at the start of a block.
#[derive(Clone, Copy)]
pub struct BlockStart {
    level: usize,
    labels: usize,
    gotos: usize,
}

impl Parser<'_> {
    pub(super) fn open_block(&self) -> BlockStart {
        BlockStart {
            level: self.function.active.len(),
            labels: self.function.labels.defined.len(),
            gotos: self.tree.gotos.len(),
        }
    }

    pub(super) fn close_block(&mut self, start: BlockStart) {
        self.deactivate(start.level);
        let labels = &mut self.function.labels;
        for name in labels.defined.drain(start.labels..) {
            labels.visible.remove(&name);
        }
    }

    pub(super) fn goto(&mut self) -> Parsed<Kind> {
        self.advance()?;
        let line = self.lexer.line;
        let name = self.name()?;
        let number = self.tree.gotos.len() as u32;
        match self.function.labels.visible.get(&name) {
            Some(&label) => {
                self.tree.labels[label].is_loop = true;
                self.tree.gotos.push(Some(label));
            }
            None => self.wait(Some(name), line),
        }
        Ok(Kind::Goto(number))
    }

    pub(super) fn break_out(&mut self) -> Parsed<Kind> {
        if self.function.labels.loops == 0 {
            self.wait(None, self.lexer.line);
        }
        self.advance().map(|()| Kind::Break)
    }

    fn wait(&mut self, name: Option<Name>, line: u32) {
        let waiting = self.function.labels.waiting.entry(name).or_default();
        waiting.push(Waiting {
            number: self.tree.gotos.len(),
            line,
            variables: self.tree.variables.all().len(),
        });
        self.tree.gotos.push(None);
    }

    /// Parses a run of labels, since only its end tells whether they are last in their block.
    pub(super) fn labels(&mut self, block: BlockStart) -> Parsed<()> {
        let mut run = Vec::new();
        while self.is_at(Token::TwoColons) {
            let line = self.lexer.line;
            self.advance()?;
            run.push((self.name()?, line));
            self.expect(Token::TwoColons)?;
            while self.eat(Token::Semicolon)? {}
        }
        // The condition after `until` still sees the block's variables.
        let level = match self.is_at_block_end() && !self.is_at(Token::Until) {
            true => block.level,
            false => self.function.active.len(),
        };
        for (name, line) in run.into_iter().rev() {
            let is_loop = false;
            let label = self.tree.labels.add(Label {
                level,
                line,
                is_loop,
            });
            self.define(name, label, block)?;
            let (kind, last_line) = (Kind::Label(label), line);
            (self.tree.statements).push(Statement {
                kind,
                line,
                last_line,
            });
        }
        Ok(())
    }

    fn define(&mut self, name: Name, label: Id<Label>, block: BlockStart) -> Parsed<()> {
        let (labels, names) = (&mut self.function.labels, &self.lexer.names);
        if let Some(other) = labels.visible.insert(name, label) {
            let (name, line) = (names.text(name), self.tree.labels[other].line);
            return Err(self.misuse(format!("label '{name}' already defined on line {line}")));
        }
        labels.defined.push(name);
        let Some(waiting) = labels.waiting.get_mut(&Some(name)) else {
            return Ok(());
        };
        let in_block = waiting.partition_point(|goto| goto.number < block.gotos);
        let in_scope = &self.function.active[..self.tree.labels[label].level];
        for goto in waiting.split_off(in_block) {
            let older = in_scope.partition_point(|it| it.index() < goto.variables);
            if let Some(&skipped) = in_scope.get(older) {
                let (name, line) = (names.text(name), goto.line);
                let local = names.text(self.tree.variables[skipped].name);
                return Err(self.misuse(format!(
                    "<goto {name}> at line {line} jumps into the scope of local '{local}'"
                )));
            }
            self.tree.gotos[goto.number] = Some(label);
        }
        Ok(())
    }

    /// At the end of a function, reports the first jump that found nowhere to go.
    pub(super) fn check_jumps(&self) -> Parsed<()> {
        let waiting = self.function.labels.waiting.iter();
        let firsts = waiting.filter_map(|(name, gotos)| Some((*name, gotos.first()?)));
        let Some((name, &Waiting { line, .. })) = firsts.min_by_key(|(_, goto)| goto.number) else {
            return Ok(());
        };
        Err(
            self.misuse(match name.map(|name| self.lexer.names.text(name)) {
                Some(name) => format!("no visible label '{name}' for <goto> at line {line}"),
                None => format!("break outside loop at line {line}"),
            }),
        )
    }
}
