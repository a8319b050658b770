//! What each target does with an input, and what it starts from.
//!
//! `cargo test` compiles this file too, to replay `fuzz/regressions`. An input fails by panicking.

#[path = "library/mod.rs"]
mod library;

use std::hint::black_box;

use vmlab::asm::bvm;
use vmlab::bytecode::{Module, Opcode, OperandKind, limits, vbc};
use vmlab::measure::render::{self, Report};
use vmlab::measure::{Diff, Results};
use vmlab::source::Source;
use vmlab::testkit::{Run, Verdict, compare, judge, random};
use vmlab::{Instr, Loader, ModuleBuilder, Program, Scalar, Signature, Value, VerifiedModule};

/// Every target. Those before `results` are named after the extension that they read.
pub const NAMES: [&str; 13] = [
    "vbc", "bin", "vasm", "asm", "vl", "wasm", "wat", "lua", "results", "engines", "patterns",
    "format", "pack",
];

const MOST_MEMORY: u64 = 1 << 20;

/// Starts the targets for WebAssembly off with every kind of section.
const WAT_SEED: &str = r#"
    (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
    (memory 1 2) (table 2 funcref) (global $g (mut f64) (f64.const 1.5))
    (elem (i32.const 0) $pair $exit) (data (i32.const 8) "seed") (start $start)
    (func $pair (param i32) (result i32 f64) (i32.load8_s (local.get 0)) (global.get $g))
    (func $start (export "_start") (local i32)
        (loop (block (block
            (call_indirect (param i32) (result i32 f64) (local.get 0) (i32.const 0))
            (br_table 0 1 (i32.trunc_sat_f64_u)))
            (memory.fill (i32.const 0) (i32.const 1) (i32.const 2)))
            (br_if 0 (i32.lt_u (local.tee 0 (i32.add (local.get 0) (i32.const 1))) (i32.const 9)))))"#;

/// Runs one input.
pub fn run(target: &str, input: &[u8]) {
    assert!(NAMES.contains(&target), "there is no target {target}");
    match target {
        "results" => read_results(input),
        "engines" => run_engines(input),
        "vbc" => {
            read_program("vbc", input);
            read_program("vbc", &with_right_checksum(input));
        }
        "lua" => {
            // The loader would report a fault of the compiler as one more refusal.
            if let Ok(module) = vmlab_lua::compile(input, Default::default()) {
                module.verify().expect("what compiles verifies");
            }
            read_program("lua", input);
        }
        name => match library::target(name) {
            Some(target) => target.run(input),
            None => read_program(name, input),
        },
    }
}

/// A program is refused with a message, or else it survives every way of writing it out.
fn read_program(extension: &str, input: &[u8]) {
    let loader = Loader::new().max_memory(MOST_MEMORY);
    let program = match loader.load_bytes(&format!("input.{extension}"), input) {
        Ok(program) => program,
        Err(error) => {
            return assert!(error.refusal().is_some() && error.to_string().starts_with("error["));
        }
    };
    let module = program.module();
    black_box(vmlab::asm::listing(module).to_string());

    let container = vbc::encode(module);
    let decoded = vbc::decode(&container)
        .and_then(Module::verify)
        .expect("a container reads back");
    assert_eq!(vbc::encode(&decoded), container);

    let text = vmlab::asm::to_source(module).to_string();
    let assembled =
        vmlab::asm::assemble(&Source::new("again.vasm", &text)).expect("disassembly assembles");

    if let Some(bin) = program.bvm().map(bvm::Program::to_bin) {
        assert_eq!(
            bvm::Program::from_bin("again.bin", &bin)
                .expect("a .bin reads back")
                .to_bin(),
            bin
        );
    }
    if is_small(module) {
        run_briefly(&program, &assembled);
    }
}

fn run_briefly(program: &Program, assembled: &VerifiedModule) {
    const STEPS: u64 = 500;
    let Some(run) = Run::on_reference(program.module(), STEPS) else {
        return;
    };
    if assembled.is_dynamic() {
        // A script can see its own file's name and lines, so its disassembly may run otherwise.
        let explained = run
            .outcome
            .map_err(|trap| program.explain(&trap).to_string());
        return drop(black_box(explained));
    }
    let again = Run::on_reference(assembled, STEPS).expect("disassembly takes no more steps");
    // Offsets may differ, since a container can hold a small int in the constant pool.
    match (&run.outcome, &again.outcome) {
        (Err(trap), Err(other)) => {
            assert_eq!((trap.kind, &run.output), (other.kind, &again.output));
            black_box(program.explain(trap).to_string());
        }
        _ => assert_eq!(compare(assembled, &run, &again), Ok(())),
    }
}

/// Whether running it takes little memory.
fn is_small(module: &Module) -> bool {
    module
        .arrays()
        .iter()
        .map(|array| u64::from(array.len))
        .sum::<u64>()
        <= 100_000
        && module
            .functions()
            .iter()
            .all(|function| function.locals <= 1_000)
        && module
            .memory()
            .is_none_or(|it| u64::from(it.max_pages) * limits::PAGE_BYTES <= MOST_MEMORY)
        && module
            .tables()
            .iter()
            .map(|it| u64::from(it.len))
            .sum::<u64>()
            <= 100_000
        && module.stack_limit() <= 4 * limits::DEFAULT_STACK_LIMIT
        && module.call_limit() <= limits::DEFAULT_CALL_LIMIT
}

/// Otherwise the checksum would turn away every mutation before the verifier saw it.
fn with_right_checksum(container: &[u8]) -> Vec<u8> {
    let body = &container[..container.len().saturating_sub(4)];
    [body, &crc32fast::hash(body).to_le_bytes()].concat()
}

/// Results are refused with a message, or else everything can be done with them.
fn read_results(input: &[u8]) {
    use render::Format::{Csv, Html, Latex, Markdown, Svg, Text};
    let results = match Results::from_json(input) {
        Ok(results) => results,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    Results::from_json(results.to_json().as_bytes()).expect("saved results read back");
    let report = Report::new([("input", &results)]);
    for format in [Markdown, Csv, Latex, Svg, Html, Text] {
        black_box(report.render(format));
    }
    if let Ok(diff) = Diff::new(&results, &results) {
        assert!(!diff.has_regression(), "results regress from themselves");
    }
    black_box(Results::merge(vec![results.clone(), results]).is_ok());
}

/// Every engine agrees with `reference`. The input is a container, or else [`loose_code`].
fn run_engines(input: &[u8]) {
    let module = match input.starts_with(&vbc::MAGIC) {
        true => vbc::decode(&with_right_checksum(input)),
        false => loose_code(input).finish(),
    };
    let Some(module) = module
        .and_then(Module::verify)
        .ok()
        .filter(|it| is_small(it))
    else {
        return;
    };
    let Some(reference) =
        Run::if_it_ends(&module, 20_000).filter(|_| !random::may_differ(&module, 20_000))
    else {
        return;
    };
    for engine in vmlab::registry().with_variants() {
        if let Verdict::Differs(difference) = judge(&**engine, &module, &reference) {
            panic!(
                "{} {difference}, on:\n{}",
                engine.name(),
                vmlab::asm::to_source(&module)
            );
        }
    }
}

/// Reads any bytes as a sound module, two to an instruction, so that no mutation is wasted.
/// The byte 255 ends one function and starts the next.
fn loose_code(input: &[u8]) -> ModuleBuilder {
    const INTS: [i64; 8] = [0, 1, -1, 2, 7, 1 << 32, i64::MAX, i64::MIN];
    const FLOATS: [f64; 6] = [0.0, -0.0, 1.5, -3.0, f64::INFINITY, f64::NAN];
    let mut values = vec![
        Value::Int(0),
        Value::Float(0.0),
        Value::Bool(false),
        Value::Nil,
    ];
    let mut builder = ModuleBuilder::new();
    for &first in &values {
        builder.global(first.ty().name(), first);
        builder.array(first.ty().name(), 4, first);
    }
    values.extend(
        INTS.map(Value::Int)
            .into_iter()
            .chain(FLOATS.map(Value::Float))
            .chain([true.into()]),
    );

    let bodies: Vec<&[u8]> = input.split(|&byte| byte == 255).collect();
    let opcode_of = |byte: u8| Opcode::STATIC[usize::from(byte) % Opcode::STATIC.len()];
    let signatures = [0, 1, 2, 3].map(|count| {
        builder
            .memory(1, 2)
            .table(format!("t{count}"), 4, 8, [0, 1, 2, 3]);
        builder.data([1, 2, 3]);
        builder.elements([2, 1]);
        builder.signature(Signature::new(vec![Scalar::Any; count], [Scalar::Any]));
        count as u16
    });
    for index in 1..bodies.len() {
        builder.function_with(format!("f{index}"), signatures[index % 4]);
    }
    for (function, body) in bodies.iter().enumerate() {
        let (pairs, _) = body.as_chunks::<2>();
        let labels: Vec<_> = (0..=pairs.len()).map(|_| builder.label()).collect();
        builder.select(function as u16);
        for (&[opcode, operand], &here) in pairs.iter().zip(&labels) {
            let (opcode, operand) = (opcode_of(opcode), usize::from(operand));
            let with =
                |operand: usize| Instr::new(opcode, operand as i64).expect("the operand is small");
            builder.bind(here);
            match opcode.operand_kind() {
                _ if function > 0 && matches!(opcode, Opcode::Gosub | Opcode::Retsub) => continue,
                _ if function == 0 && opcode.is_tail_call() => continue,
                OperandKind::Function if bodies.len() == 1 => continue,
                OperandKind::Function => builder.emit(with(1 + operand % (bodies.len() - 1))),
                OperandKind::Int => builder.push(i64::from(operand as i8)),
                OperandKind::Constant => builder.push(values[operand % values.len()]),
                OperandKind::Target => builder.emit_jump(opcode, labels[operand % labels.len()]),
                OperandKind::JumpTable => builder
                    .jump_table([operand % 16, operand / 16].map(|it| labels[it % labels.len()])),
                OperandKind::Import => continue,
                OperandKind::TwoTables
                | OperandKind::TableAndElements
                | OperandKind::TableAndSignature => {
                    builder.emit(with((operand % 4) | (operand / 4 % 4) << 16))
                }
                _ => builder.emit(with(operand % 4)),
            };
        }
        builder.bind(labels[pairs.len()]).emit(if function > 0 {
            Instr::Return
        } else {
            Instr::Halt
        });
    }
    builder
}

/// The inputs that a target starts from: the project's own programs and results.
pub fn seeds(target: &str) -> Vec<Vec<u8>> {
    if let Some(target) = library::target(target) {
        return target.seeds.iter().map(|&seed| seed.into()).collect();
    }
    let suite = vmlab::programs::conformance()
        .iter()
        .map(|it| (it.path(), it.bytes()));
    let workloads = vmlab::programs::workloads()
        .iter()
        .map(|it| (it.file_name(), it.source().as_bytes()));
    let files = suite.chain(workloads);
    let programs = files
        .clone()
        .filter_map(|(name, bytes)| Loader::new().load_bytes(name, bytes).ok());
    let containers = programs
        .clone()
        .map(|program| vbc::encode(program.module()));
    match target {
        "results" => {
            vec![include_bytes!("../../crates/measure/tests/fixtures/format-1.json").to_vec()]
        }
        "bin" => programs
            .filter_map(|program| Some(program.bvm()?.to_bin()))
            .collect(),
        "vbc" => containers.collect(),
        "wasm" => vec![wat::parse_str(WAT_SEED).expect("the seed is sound")],
        "wat" => vec![WAT_SEED.into()],
        "engines" => {
            let generate = |(index, &language)| random::Program::generate(language, 0, index);
            let random = (0..32)
                .zip(random::Language::ALL.iter().cycle())
                .map(generate);
            let loose = (0..Opcode::STATIC.len() as u8)
                .map(|opcode| vec![0, 3, 0, 2, opcode, 3, 255, 28, 0]);
            containers
                .chain(random.map(|it| vbc::encode(it.module())))
                .chain(loose)
                .collect()
        }
        extension => {
            let texts = files.filter(|(name, _)| name.rsplit('.').next() == Some(extension));
            texts.map(|(_, bytes)| bytes.to_vec()).collect()
        }
    }
}
