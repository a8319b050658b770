//! From a `.lua` file to its module.

use vmlab_bytecode::{Module, Origin, PlaceUnit, Value};
use vmlab_lua::SyntaxError;
use vmlab_source::{Diagnostic, Place, Report, Source, quote};

use super::LoadError;

/// Compiles the bytes of `file`. `source` is those bytes as text, and is only for showing.
///
/// A script has no globals until it runs, so each of `globals` becomes an assignment at the start
/// of its first line.
pub(super) fn compile(
    source: &Source,
    file: &[u8],
    globals: &[(String, Value)],
) -> Result<Module, LoadError> {
    let refuse = |SyntaxError { line, message, .. }| {
        LoadError::in_source(source, &[Diagnostic::syntax(message, Place::Line(line))])
    };
    let text = vmlab_lua::script_text(file).map_err(refuse)?;
    let origin = Origin::new(source.name(), PlaceUnit::Line, source.text().as_bytes());
    let module = vmlab_lua::compile(&text, origin.clone()).map_err(refuse)?;
    if globals.is_empty() {
        return Ok(module);
    }
    let mut assignments = String::new();
    for (name, value) in globals {
        let is_named = module.strings().iter().any(|it| it == name.as_bytes());
        let assignment = format!("{name} = {};", expression(*value));
        let is_a_name = name
            .bytes()
            .all(|it| it.is_ascii_alphanumeric() || it == b'_')
            && vmlab_lua::compile(assignment.as_bytes(), origin.clone()).is_ok();
        if !(is_named && is_a_name) {
            let message = format!(
                "cannot set {}: the script names no such global",
                quote(name)
            );
            let help = "a script takes a size with a line such as `local size = n or 100`";
            let report = Report::new("usage", message).help(help);
            return Err(LoadError::other(report.in_file(source.name(), Place::File)));
        }
        assignments += &assignment;
    }
    vmlab_lua::compile(&[assignments.as_bytes(), &text].concat(), origin).map_err(refuse)
}

fn expression(value: Value) -> String {
    match value {
        // In decimal, the least int would be read as a float.
        Value::Int(int) => format!("{int:#x}"),
        Value::Float(float) if float.is_nan() => "0 / 0".into(),
        Value::Float(float) if float.is_infinite() => format!("{} / 0", float.signum()),
        Value::Float(float) => format!("{float:?}"),
        Value::Bool(_) | Value::Nil => value.to_string(),
    }
}
