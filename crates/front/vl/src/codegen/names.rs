//! What a name refers to, and what to say when it refers to nothing.
//!
//! Variables, functions and arrays are three sets of names, and the syntax of a use says which is
//! meant. Only where that set lacks the name is a function read as a value, or a variable called.

use vmlab_source::quote;

use super::Generator;
use super::declarations::{Declared, built_in};
use super::scope::Local;
use crate::ast::Name;
use crate::errors::did_you_mean;

/// What a name means where a value is wanted.
#[derive(Clone, Copy)]
pub enum Meaning {
    Local(Local),
    Global(u16),
    Constant(usize),
    Function(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Variable,
    Array,
    Function,
}

impl Generator<'_, '_> {
    pub(super) fn meaning(&self, name: &str) -> Option<Meaning> {
        let all = self.declarations;
        (self.scopes.find(name).map(Meaning::Local))
            .or_else(|| Some(Meaning::Global(all.globals.get(name)?.index as u16)))
            .or_else(|| Some(Meaning::Constant(all.constants.get(name)?.index)))
            .or_else(|| Some(Meaning::Function(all.functions.get(name)?.index)))
    }

    pub(super) fn variable(&mut self, name: Name) -> Option<Meaning> {
        let found = self.meaning(name.text);
        found.or_else(|| self.unknown(Wanted::Variable, name))
    }

    pub(super) fn array(&mut self, name: Name) -> Option<Declared> {
        let found = self.declarations.arrays.get(name.text).copied();
        found.or_else(|| self.unknown(Wanted::Array, name))
    }

    pub(super) fn unknown_function(&mut self, name: Name) {
        self.unknown::<()>(Wanted::Function, name);
    }

    fn unknown<T>(&mut self, wanted: Wanted, name: Name) -> Option<T> {
        if self.errors.wants(name.span) {
            let what = match wanted {
                Wanted::Variable => "variable",
                Wanted::Array => "array",
                Wanted::Function => "function",
            };
            let message = format!("there is no {what} {} here", quote(name.text));
            let help = self.other_meaning(wanted, name.text).map(str::to_owned);
            let help = help.or_else(|| self.near_name(wanted, name.text));
            self.errors.syntax_with_help(name.span, message, help);
        }
        None
    }

    fn other_meaning(&self, wanted: Wanted, name: &str) -> Option<&'static str> {
        let all = self.declarations;
        Some(if name == "print" {
            "`print(...);` is a statement, and gives no value"
        } else if all.arrays.contains_key(name) {
            "it is an array, which can only be indexed or given to `len`"
        } else if let Some(meaning) = self.meaning(name) {
            match meaning {
                Meaning::Local(_) | Meaning::Global(_) => "it is a variable",
                Meaning::Constant(_) => "it is a constant",
                Meaning::Function(_) => "it is a function",
            }
        } else if built_in().any(|it| it == name) {
            "it is built in, and can only be called"
        } else if wanted != Wanted::Array && self.in_function && all.top_level_lets.contains(&name)
        {
            "functions do not see a top-level `let`: pass it in, or make it a `global`"
        } else {
            return None;
        })
    }

    fn near_name(&self, wanted: Wanted, name: &str) -> Option<String> {
        let all = self.declarations;
        match wanted {
            Wanted::Variable => {
                let tables = [&all.globals, &all.constants, &all.functions].into_iter();
                let variables = self
                    .scopes
                    .names()
                    .chain(tables.flat_map(|it| it.keys().copied()));
                did_you_mean(
                    name,
                    variables.chain(["true", "false", "nil", "break", "continue", "return"]),
                )
            }
            Wanted::Array => did_you_mean(name, all.arrays.keys().copied()),
            Wanted::Function => did_you_mean(name, all.functions.keys().copied().chain(built_in())),
        }
    }
}
