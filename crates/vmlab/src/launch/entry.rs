//! Which exports a run calls, and with what.

use std::ffi::OsString;

use vmlab_bytecode::vector::V128;
use vmlab_bytecode::{Exported, Module, Scalar, Signature, Value};
use vmlab_source::{Report, parse_int, parse_literal, quote, suggest};

use crate::Program;

const START: &str = "_start";
/// What a library built for WASI must run before anything else.
const INITIALIZE: &str = "_initialize";
const EXPORTS_LISTED: usize = 40;

/// A call of an export.
#[derive(Clone, Debug)]
pub(super) struct Call {
    pub name: String,
    pub args: Vec<Value>,
    pub prints_results: bool,
}

/// The calls that follow the top-level code.
pub(super) fn calls(program: &Program) -> Result<Vec<Call>, Report> {
    let (module, invocation) = (program.outline(), program.invocation());
    if module.is_dynamic() && invocation.invoke.is_some() {
        let report = Report::new("usage", "a script has no exports for `--invoke` to call");
        return Err(report.help("what follows `--` reaches the script as `arg` and `...`"));
    }
    if let Some(name) = &invocation.invoke {
        let signature = signature(module, name).ok_or_else(|| not_exported(module, name))?;
        let invoked = Call {
            name: name.clone(),
            args: arguments(name, signature, &invocation.args)?,
            prints_results: true,
        };
        let first = implied(module, INITIALIZE)?.filter(|_| name != INITIALIZE);
        return Ok(first.into_iter().chain([invoked]).collect());
    }
    if let Some(start) = implied(module, START)? {
        return Ok(vec![start]);
    }
    let is_blank = || (program.source()).is_some_and(|source| source.text().trim().is_empty());
    if program.is_webassembly() && !is_blank() {
        let help = "`--invoke NAME` calls another export";
        return Err(not_exported(module, START).help(help));
    }
    if !invocation.args.is_empty() && module.imports().is_empty() && !module.is_dynamic() {
        let report = Report::new("usage", "the program takes no arguments");
        return Err(report.help("`--set NAME=LITERAL` gives a global another first value"));
    }
    Ok(Vec::new())
}

fn signature<'m>(module: &'m Module, name: &str) -> Option<&'m Signature> {
    match module.export(name)? {
        Exported::Function(function) => module.function_signature(function as usize),
        _ => None,
    }
}

/// The call that a convention asks for, if the module has the export.
fn implied(module: &Module, name: &str) -> Result<Option<Call>, Report> {
    let call = |signature| {
        Ok(Call {
            name: name.into(),
            args: arguments(name, signature, &[])?,
            prints_results: false,
        })
    };
    signature(module, name).map(call).transpose()
}

fn not_exported(module: &Module, name: &str) -> Report {
    let functions = module
        .exports()
        .iter()
        .filter_map(|export| match export.item {
            Exported::Function(it) => {
                Some((&*export.name, module.function_signature(it as usize)?))
            }
            _ => None,
        });
    let functions: Vec<_> = functions.collect();
    let report = Report::new(
        "usage",
        format!("no function is exported as {}", quote(name)),
    );
    if functions.is_empty() {
        return report.note("the module exports no functions");
    }
    let listed = functions.iter().take(EXPORTS_LISTED);
    let mut lines =
        Vec::from_iter(listed.map(|(name, it)| format!("{} {it}", name.escape_debug())));
    if functions.len() > lines.len() {
        lines.push(format!("... and {} more", functions.len() - lines.len()));
    }
    let report = report.note(format!("the module exports:\n  {}", lines.join("\n  ")));
    match suggest(name, functions.iter().map(|&(name, _)| name)) {
        Some(near) => report.help(format!("did you mean {}?", quote(near))),
        None => report,
    }
}

fn arguments(name: &str, signature: &Signature, words: &[OsString]) -> Result<Vec<Value>, Report> {
    let wrong = |message: String| {
        Report::new("usage", message).note(format!("{} is {signature}", quote(name)))
    };
    let params = signature
        .params
        .iter()
        .filter(|&&it| it != Scalar::V128High);
    let (wanted, given) = (params.clone().count(), words.len());
    if wanted != given {
        let plural = if wanted == 1 { "" } else { "s" };
        let message = format!(
            "{} takes {wanted} argument{plural}, not {given}",
            quote(name)
        );
        return Err(wrong(message).help("arguments follow `--`, as in `--invoke add -- 1 2`"));
    }
    let mut values = Vec::new();
    for (&param, word) in params.zip(words) {
        let word = word.to_string_lossy();
        let refusal = || wrong(format!("{} is not a value of type {param}", quote(&word)));
        if param == Scalar::V128 {
            let vector: V128 = word
                .trim()
                .parse()
                .map_err(|rule: &str| refusal().help(rule))?;
            values.extend(vector.halves().map(|half| Value::Int(half as i64)));
        } else {
            values.push(parse(param, word.trim()).ok_or_else(refusal)?);
        }
    }
    Ok(values)
}

/// The results of a call of `name`, as `--invoke` prints them.
pub(super) fn results_as_text(module: &Module, name: &str, results: &[Value]) -> Vec<String> {
    let scalars = signature(module, name).map_or(&[][..], |it| &it.results);
    let text = |(index, scalar): (usize, &Scalar)| match (scalar, &results[index..]) {
        (Scalar::V128High, _) => None,
        (Scalar::V128, &[Value::Int(low), Value::Int(high), ..]) => {
            Some(V128::from_halves([low as u64, high as u64]).to_string())
        }
        _ => Some(results[index].to_string()),
    };
    scalars.iter().enumerate().filter_map(text).collect()
}

/// WebAssembly's ints have no sign of their own, so either reading of their bits will do.
fn parse(scalar: Scalar, text: &str) -> Option<Value> {
    let int = || parse_int(text).ok();
    let unsigned = || match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    };
    let float = || match parse_literal(text).ok()? {
        Value::Float(float) => Some(float),
        Value::Int(int) => Some(int as f64),
        Value::Bool(_) | Value::Nil => None,
    };
    match scalar {
        Scalar::I32 => {
            (int().filter(|it| (i32::MIN.into()..=u32::MAX.into()).contains(it))).map(Value::Int)
        }
        Scalar::I64 => int().or(unsigned().map(u64::cast_signed)).map(Value::Int),
        // Straight to 32 bits, since rounding twice can miss the nearest.
        Scalar::F32 => (text.parse::<f32>().ok().map(f64::from).or_else(float)).map(Value::Float),
        Scalar::F64 => text.parse().ok().or_else(float).map(Value::Float),
        Scalar::FuncRef | Scalar::ExternRef | Scalar::ExnRef => {
            matches!(text, "null" | "0").then_some(Value::Int(0))
        }
        _ => parse_literal(text).ok(),
    }
}
