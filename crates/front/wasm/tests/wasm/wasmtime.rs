//! Wasmtime as the oracle for exceptions, which wasmi lacks. It runs in a process of its own, from
//! PyPI's `wasmtime`, so that no build of these tests compiles it.
//!
//! Python can pass neither a vector nor every NaN. So each module gets a *driver*, which imports it,
//! makes the calls, and gives the results and the globals as ints.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use vmlab_bytecode::{Exported, Module, Scalar, TrapKind};
use wasmparser::{ExternalKind, Parser, Payload, Validator};

use crate::smith::{Call, Memory, Results, Seen};

pub struct Wasmtime {
    python: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Wasmtime {
    /// `VMLAB_WASMTIME` names a Python that has the package.
    pub fn start() -> Option<Self> {
        let mut python = Command::new(std::env::var_os("VMLAB_WASMTIME")?)
            .args(["-c", include_str!("wasmtime_oracle.py")])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("VMLAB_WASMTIME names a Python");
        let answers = BufReader::new(python.stdout.take().unwrap()).lines();
        Some(Wasmtime { python, answers })
    }

    pub fn run(&mut self, bytes: &[u8], ours: &Module, calls: &[Call]) -> Seen {
        let hex = String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")));
        let request = format!("{hex}\n{}\n{}\n", driver(bytes, ours, calls), calls.len());
        let requests = self.python.stdin.as_mut().unwrap();
        requests.write_all(request.as_bytes()).unwrap();
        if let Err(trap) = self.outcome() {
            return Seen::failed_start(trap);
        }
        let call = |_| (self.outcome(), self.outcome().unwrap());
        let (calls, hex) = (calls.iter().map(call).collect(), self.line());
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        let memory = Memory((0..hex.len()).step_by(2).map(byte).collect());
        Seen { calls, memory }
    }

    fn line(&mut self) -> String {
        self.answers.next().expect("Python answers").unwrap()
    }

    fn outcome(&mut self) -> Results {
        let line = self.line();
        let ints = line.strip_prefix("ok").ok_or_else(|| trap_kind(&line))?;
        let ints = ints.split_whitespace().map(|it| it.parse::<i64>().unwrap());
        Ok(ints.map(i64::cast_unsigned).collect())
    }
}

impl Drop for Wasmtime {
    fn drop(&mut self) {
        _ = self.python.kill().and_then(|()| self.python.wait());
    }
}

fn trap_kind(message: &str) -> TrapKind {
    let kinds = [
        ("exception", TrapKind::UncaughtException),
        ("null reference", TrapKind::UncaughtException),
        ("unreachable", TrapKind::Unreachable),
        ("out of bounds memory", TrapKind::MemoryOutOfBounds),
        ("out of bounds table", TrapKind::TableOutOfBounds),
        ("uninitialized element", TrapKind::BadIndirectCall),
        ("type mismatch", TrapKind::BadIndirectCall),
        ("divide by zero", TrapKind::DivisionByZero),
        ("integer overflow", TrapKind::IntegerOverflow),
        ("invalid conversion", TrapKind::InvalidConversion),
    ];
    let kind = kinds.iter().find(|(words, _)| message.contains(words));
    kind.unwrap_or_else(|| panic!("Wasmtime fails: {message}"))
        .1
}

/// One line of text, which exports `memory`, `globals`, and each call by its number.
fn driver(bytes: &[u8], ours: &Module, calls: &[Call]) -> String {
    let types = Validator::new().validate_all(bytes).unwrap();
    let exports = Parser::new(0).parse_all(bytes).filter_map(|it| match it {
        Ok(Payload::ExportSection(exports)) => Some(exports.into_iter().map(Result::unwrap)),
        _ => None,
    });
    let (mut imports, mut functions, mut globals) = (String::new(), String::new(), Vec::new());
    let mut memory = r#"(memory (export "memory") 0)"#.to_owned();
    for export in exports.flatten() {
        let import = import(export.name);
        if let Some(Exported::Global(_, ty)) = ours.export(export.name) {
            let declared = match types.as_ref().global_at(export.index).mutable {
                true => format!("(mut {ty})"),
                false => ty.to_string(),
            };
            imports += &format!("(global {import} {declared})");
            globals.push((ty, format!("(global.get {})", globals.len())));
        } else if export.kind == ExternalKind::Memory {
            memory = format!(r#"(memory (export "memory") {import} 0)"#);
        }
    }
    for (nth, (name, args)) in calls.iter().enumerate() {
        let Some(Exported::Function(function)) = ours.export(name) else {
            unreachable!()
        };
        let signature = ours.function_signature(function as usize).unwrap();
        let [params, results] = [&signature.params, &signature.results].map(|types| {
            Vec::from_iter(types.iter().copied().filter(|&it| it != Scalar::V128High))
        });
        let listed = |types: &[Scalar]| String::from_iter(types.iter().map(|it| format!(" {it}")));
        let (import, taken, given) = (import(name), listed(&params), listed(&results));
        imports += &format!("(func {import} (param{taken}) (result{given}))");

        let mut payloads = args.iter().copied();
        let mut code = format!("(local{given})");
        code.extend(params.iter().map(|&ty| constant(ty, &mut payloads)));
        code += &format!("(call {nth})");
        code.extend(
            (0..results.len())
                .rev()
                .map(|it| format!("(local.set {it})")),
        );
        let values = (0..)
            .zip(results)
            .map(|(it, ty)| (ty, format!("(local.get {it})")));
        functions += &giving_ints(&nth.to_string(), &code, values);
    }
    let globals = giving_ints("globals", "", globals.into_iter());
    format!("(module {imports} {memory} {functions} {globals})")
}

fn import(name: &str) -> String {
    let escaped = String::from_iter(name.bytes().map(|byte| format!("\\{byte:02x}")));
    format!(r#"(import "m" "{escaped}")"#)
}

fn constant(ty: Scalar, payloads: &mut impl Iterator<Item = u64>) -> String {
    let bits = payloads.next().unwrap();
    match ty {
        Scalar::I32 => format!("(i32.const {})", bits as u32),
        Scalar::I64 => format!("(i64.const {bits})"),
        Scalar::F32 => format!("(f32.reinterpret_i32 (i32.const {}))", bits as u32),
        Scalar::F64 => format!("(f64.reinterpret_i64 (i64.const {bits}))"),
        Scalar::V128 => format!("(v128.const i64x2 {bits} {})", payloads.next().unwrap()),
        reference => format!("(ref.null {})", reference.to_string().replace("ref", "")),
    }
}

/// An export that runs `code`, and then gives the payloads of some expressions.
fn giving_ints(name: &str, code: &str, values: impl Iterator<Item = (Scalar, String)>) -> String {
    let ints = Vec::from_iter(values.flat_map(|(ty, it)| match ty {
        Scalar::I32 => vec![format!("(i64.extend_i32_u {it})")],
        Scalar::I64 => vec![it],
        Scalar::F32 => vec![format!("(i64.extend_i32_u (i32.reinterpret_f32 {it}))")],
        Scalar::F64 => vec![format!("(i64.reinterpret_f64 {it})")],
        Scalar::V128 => Vec::from([0, 1].map(|lane| format!("(i64x2.extract_lane {lane} {it})"))),
        _ => vec![format!("(i64.extend_i32_u (i32.eqz (ref.is_null {it})))")],
    }));
    let (results, ints) = (" i64".repeat(ints.len()), ints.concat());
    format!(r#"(func (export "{name}") (result{results}) {code} {ints})"#)
}
