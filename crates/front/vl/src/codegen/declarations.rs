//! The names that are visible everywhere.

use std::cell::Cell;
use std::collections::hash_map::{Entry, HashMap};

use vmlab_bytecode::{Action, Instr, Value};
use vmlab_source::{Source, quote};

use super::function_values;
use crate::ast::{Name, Program, Statement};
use crate::errors::Errors;

/// The built-in functions that are one pure instruction.
const OPERATIONS: &[(&str, Instr)] = &[
    ("int", Instr::ToInt),
    ("float", Instr::ToFloat),
    ("sqrt", Instr::Sqrt),
];

/// The instruction that is the built-in function `name`, and its number of parameters.
pub fn operation(name: &str) -> Option<(Instr, u32)> {
    let &(_, instr) = OPERATIONS.iter().find(|it| it.0 == name)?;
    Some((
        instr,
        match instr.action() {
            Action::Binary(_) => 2,
            _ => 1,
        },
    ))
}

pub fn built_in<'a>() -> impl Iterator<Item = &'a str> {
    OPERATIONS
        .iter()
        .map(|(name, _)| *name)
        .chain(["len", "print"])
}

/// A constant, global, array or function.
#[derive(Clone, Copy)]
pub struct Declared {
    /// Its place among its kind. One too large for an operand is past the module's limits too.
    pub index: usize,
    /// An array's length, or a function's number of parameters.
    pub size: u32,
    name_start: u32,
}

type Table<'s> = HashMap<&'s str, Declared>;

#[derive(Default)]
pub struct Declarations<'s> {
    pub constants: Table<'s>,
    pub globals: Table<'s>,
    pub arrays: Table<'s>,
    pub functions: Table<'s>,
    /// By index. `None` until it is worked out, and after a mistake in it.
    pub constant_values: Vec<Option<Value>>,
    /// By a function's index, whether its name has been used as a value.
    pub is_value: Vec<Cell<bool>>,
    /// Kept only to explain why a function cannot see them.
    pub top_level_lets: Vec<&'s str>,
}

impl<'s> Declarations<'s> {
    /// The names in `program`. Constants have no values yet, and arrays no lengths.
    pub fn collect(program: &Program<'s>, source: &Source, errors: &mut Errors) -> Self {
        let mut all = Declarations {
            constant_values: vec![None; program.constants.len()],
            is_value: vec![Cell::new(false); program.functions.len() + 1],
            ..Declarations::default()
        };
        let mut twice = |what: &str, name: Name, first: &Declared| {
            let message = format!("the {what} {} is defined twice", quote(name.text));
            let line = source.line_of(first.name_start);
            let help = format!("it is also defined on line {line}");
            errors.syntax_with_help(name.span, message, Some(help));
        };
        let mut declare =
            |table: &mut Table<'s>, what, name: Name<'s>, index, size: usize| match table
                .entry(name.text)
            {
                Entry::Occupied(first) => twice(what, name, first.get()),
                Entry::Vacant(entry) => {
                    entry.insert(Declared {
                        index,
                        size: size as u32,
                        name_start: name.span.start,
                    });
                }
            };
        for (index, constant) in program.constants.iter().enumerate() {
            declare(&mut all.constants, "constant", constant.name, index, 0);
        }
        for (index, global) in program.globals.iter().enumerate() {
            declare(&mut all.globals, "global", global.name, index, 0);
        }
        for (index, array) in program.arrays.iter().enumerate() {
            declare(&mut all.arrays, "array", array.name, index, 0);
        }
        for (index, function) in (1..).zip(&program.functions) {
            let count = function.parameters.len();
            declare(&mut all.functions, "function", function.name, index, count);
        }
        for global in &program.globals {
            if let Some(constant) = all.constants.get(global.name.text) {
                twice("name", global.name, constant);
            }
        }
        for name in program.functions.iter().map(|function| function.name) {
            if built_in().any(|taken| taken == name.text) {
                errors.syntax(name.span, format!("{} is built in", quote(name.text)));
            }
        }
        for statement in &program.top_level.statements {
            if let Statement::Let(name, _) = statement {
                all.top_level_lets.push(name.text);
            }
        }
        all
    }

    pub fn function_value(&self, index: usize) -> Value {
        self.is_value[index].set(true);
        function_values::of(index)
    }
}
