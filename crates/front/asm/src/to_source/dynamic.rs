//! The parts of a dynamic module. Its names and lines are kept exactly, since it can print them.

use std::fmt::{self, Display, Formatter};

use vmlab_bytecode::{DynamicFunction, Function};

use super::{Writer, list};
use crate::literals::{is_numeric, string};
use crate::statement::is_name;

/// A longer string is declared once, so that the text stays linear in the module's size.
const LONGEST_INLINE: usize = 64;

impl Writer<'_> {
    pub(super) fn dynamic_declarations(&self, f: &mut Formatter) -> fmt::Result {
        let origin = string(self.module.origin().name.as_bytes());
        writeln!(f, ".dynamic\n.source {origin}")?;
        self.long_strings.iter().try_for_each(|&index| {
            let bytes = string(&self.module.strings()[index]);
            writeln!(f, ".string {} {bytes}", self.string(index))
        })
    }

    pub(super) fn string(&self, index: usize) -> impl Display {
        fmt::from_fn(move |f| match &self.module.strings()[index] {
            bytes if bytes.len() > LONGEST_INLINE => {
                write!(
                    f,
                    "string{}",
                    self.long_strings.partition_point(|&it| it < index)
                )
            }
            bytes => string(bytes).fmt(f),
        })
    }
}

/// The indices of the strings that are declared.
pub(super) fn long_strings(strings: &[Vec<u8>]) -> Vec<usize> {
    Vec::from_iter((0..strings.len()).filter(|&index| strings[index].len() > LONGEST_INLINE))
}

/// The `.func` line of a function that assembly calls `name`.
pub(super) fn heading(f: &mut Formatter, function: &Function, name: &str) -> fmt::Result {
    write!(f, "\n.func {name} {}", function.params)?;
    if function.locals > function.params {
        f.write_str(" ...")?;
    }
    if function.name != name {
        write!(f, " {}", string(function.name.as_bytes()))?;
    }
    writeln!(f)?;
    if !function.upvalues().is_empty() {
        let upvalues = list(".upvalues", function.upvalues(), |it| name_or_text(it));
        writeln!(f, "{upvalues}")?;
    }
    Ok(())
}

pub(super) fn lines_and_variables(f: &mut Formatter, function: &DynamicFunction) -> fmt::Result {
    if function.lines != (0, 0) {
        writeln!(f, ".defined {} {}", function.lines.0, function.lines.1)?;
    }
    function.variables.iter().try_for_each(|variable| {
        let (name, slot, code) = (name_or_text(&variable.name), variable.slot, &variable.code);
        writeln!(f, ".variable {name} {slot} L{} L{}", code.start, code.end)
    })
}

/// An upvalue's name if that finds it, or else its number.
pub(super) fn upvalue(function: &Function, index: usize) -> String {
    let (earlier, name) = (&function.upvalues()[..index], &function.upvalues()[index]);
    match name.len() <= LONGEST_INLINE
        && is_name(name)
        && !is_numeric(name)
        && !earlier.contains(name)
    {
        true => name.clone(),
        false => index.to_string(),
    }
}

fn name_or_text(name: &str) -> impl Display {
    fmt::from_fn(move |f| match is_name(name) {
        true => f.write_str(name),
        false => string(name.as_bytes()).fmt(f),
    })
}
