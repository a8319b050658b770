//! `check` must catch engines that are wrong. This executable is both the tests and, started
//! again, a command line whose registry holds such engines.

use std::io::Write;
use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Trial};
use vmlab::bytecode::{Opcode, Tagged};
use vmlab::engines::reference::Reference;
use vmlab::engines::{Executor, Store};
use vmlab::{
    Engine, Host, Instance, Outcome, PrepareError, Prepared, Registry, TrapKind, VerifiedModule,
};

const AS_COMMAND_LINE: &str = "FAULTY_ENGINES_CLI";

type Fault = fn(&mut dyn Prepared, &mut dyn Write) -> Outcome;

/// `reference`, with a fault on any module that holds `mul`.
struct Faulty(&'static str, Fault);

impl Engine for Faulty {
    fn name(&self) -> &str {
        self.0
    }

    fn description(&self) -> &str {
        "wrong on purpose"
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        let mut code = module.instructions(0..module.code().len() as u32);
        let sound = Reference.instantiate(module)?;
        match code.any(|(_, instr)| instr.opcode() == Opcode::Mul) {
            true if self.0 == "declines" => Err(PrepareError::Unsupported("no `mul`".into())),
            true => Ok(Instance::new(Store::new(module)?, WithFault(sound, self.1))),
            false => Ok(sound),
        }
    }
}

struct WithFault(Instance, Fault);

impl Executor for WithFault {
    fn execute(&mut self, _: &mut Store, _: u32, _: &[Tagged], host: &mut dyn Host) -> Outcome {
        self.1(&mut self.0, host.output())
    }
}

/// `reference`, but it changes each call of an import that has this many arguments.
struct Meddler(&'static str, usize);

impl Engine for Meddler {
    fn name(&self) -> &str {
        self.0
    }

    fn description(&self) -> &str {
        "wrong on purpose"
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        let executor = Meddling(Reference.instantiate(module)?, self.1);
        Ok(Instance::new(Store::new(module)?, executor))
    }
}

struct Meddling<T>(T, usize);

impl Executor for Meddling<Instance> {
    fn execute(
        &mut self,
        _: &mut Store,
        function: u32,
        _: &[Tagged],
        host: &mut dyn Host,
    ) -> Outcome {
        let mut host = Meddling(host, self.1);
        if function == 0 {
            return self.0.start(&mut host);
        }
        match self.0.call("_start", &[], &mut host) {
            Err(vmlab::CallError::Trapped(trap)) => Err(trap),
            _ => Ok(None),
        }
    }
}

impl Host for Meddling<&mut dyn Host> {
    fn output(&mut self) -> &mut dyn Write {
        self.0.output()
    }

    fn call(
        &mut self,
        import: usize,
        args: &[u64],
        results: &mut [u64],
        memory: &mut [u8],
    ) -> Result<(), TrapKind> {
        let mut args = args.to_vec();
        if args.len() == self.1 {
            // The exit status, or the byte that is written.
            args[0] += u64::from(self.1 == 1);
            memory[16] += 1;
        }
        self.0.call(import, &args, results, memory)
    }
}

/// Writes a byte that is not text to standard error, and exits with 3.
const GUEST: &str = r#"(module
  (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
  (memory 1)
  (data (i32.const 0) "\10\00\00\00\01\00\00\00")
  (data (i32.const 16) "\f0")
  (func (export "_start")
    (drop (call $write (i32.const 2) (i32.const 0) (i32.const 1) (i32.const 8)))
    (call $exit (i32.const 3))))"#;

/// Writes one byte to a new file, and nothing else.
const WRITER: &str = r#"(module
  (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (memory 1)
  (data (i32.const 0) "\10\00\00\00\01\00\00\00")
  (data (i32.const 32) "out")
  (func (export "_start")
    (drop (call $open (i32.const 3) (i32.const 0) (i32.const 32) (i32.const 3)
      (i32.const 1) (i64.const 64) (i64.const 0) (i32.const 0) (i32.const 8)))
    (drop (call $write (i32.const 4) (i32.const 0) (i32.const 1) (i32.const 8)))))"#;

fn registry() -> Registry {
    let faults: [(&str, Fault); 7] = [
        ("declines", |sound, output| sound.run(output)),
        ("miscounts", |sound, output| {
            sound.run(output).and(Ok(Some(12345.into())))
        }),
        ("garbles", |sound, output| {
            let mut printed = Vec::new();
            let outcome = sound.run(&mut printed);
            printed
                .iter_mut()
                .rev()
                .skip(1)
                .take(1)
                .for_each(|digit| *digit = b'X');
            let _ = output.write_all(&printed);
            outcome
        }),
        ("babbles", |sound, output| {
            while writeln!(output, "again").is_ok() {}
            sound.run(output)
        }),
        ("panics", |_, _| panic!("lost my place")),
        ("aborts", |_, _| std::process::abort()),
        ("hangs", |_, _| {
            loop {
                std::thread::park()
            }
        }),
    ];
    let add = |registry: Registry, (name, fault)| registry.with(Faulty(name, fault));
    (faults.into_iter().fold(Registry::new(), add))
        .with(Meddler("misexits", 1))
        .with(Meddler("miswrites", 4))
}

#[track_caller]
fn check(arguments: &str, status: i32, errors: &[&str]) -> String {
    vmlab(&format!("check {arguments}"), status, errors)
}

/// Runs a command beside some programs, and gives its standard output.
#[track_caller]
fn vmlab(arguments: &str, status: i32, errors: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("mul.vasm", "push 6\npush 7\nmul\ndup\nprint"),
        ("plain.vasm", "push 1"),
        ("guest.wat", GUEST),
        ("writer.wat", WRITER),
        (
            "long.vl",
            "for i in 0..230000 { print(i * 10000000000000); }",
        ),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let ran = Command::new(std::env::current_exe().unwrap())
        .env(AS_COMMAND_LINE, "1")
        .current_dir(&folder)
        .args(arguments.split(' '))
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&ran.stderr);
    assert_eq!(ran.status.code(), Some(status), "{said}");
    assert!(errors.iter().all(|part| said.contains(part)), "{said}");
    String::from_utf8(ran.stdout).unwrap()
}

fn each_fault_is_named_and_the_next_program_is_still_checked() {
    for (engine, kind, cause) in [
        (
            "miscounts",
            "difference",
            "the result 12345, where reference ends with the result 42",
        ),
        (
            "garbles",
            "difference",
            "prints `4X` as line 1, where reference prints `42`",
        ),
        ("babbles", "difference", "prints `again` as line 1"),
        ("panics", "crash", "lost my place"),
        ("aborts", "crash", "`aborts` crashed"),
        ("hangs --timeout 2", "timeout", "`hangs` did not finish"),
    ] {
        let arguments = format!("mul.vasm plain.vasm --engines {engine}");
        let shown = check(
            &arguments,
            1,
            &[&format!("error[{kind}]"), cause, "mul.vasm"],
        );
        assert!(shown.contains("1 ok, 1 failed"), "{shown}");
    }
}

fn a_difference_past_the_kept_output_is_found() {
    check(
        "long.vl --engines garbles",
        1,
        &["error[difference]", "checksum"],
    );
}

fn unsupported_shows_as_skipped() {
    let shown = check("mul.vasm --engines declines", 0, &[]);
    assert!(
        shown.contains("skipped on declines (unsupported: no `mul`)"),
        "{shown}"
    );
}

fn a_guests_errors_and_exit_status_are_compared() {
    let status = "exits with status 4, where reference exits with 3";
    check(
        "guest.wat --engines misexits",
        1,
        &["error[difference]", status],
    );
    check(
        "guest.wat --engines miswrites",
        1,
        &["`\\xf1`", "`\\xf0`", "on standard error"],
    );
}

fn a_wrong_file_is_a_wrong_answer() {
    for command in [
        "check --engines miswrites",
        "compare --engines misexits,miswrites --processes 1 --time 0.01",
    ] {
        let parts = ["error[difference]", "out", "1 bytes, checksum"];
        vmlab(&format!("{command} writer.wat --dir ."), 1, &parts);
    }
}

fn a_random_program_is_shrunk_even_if_it_crashes() {
    for (engine, cause) in [
        ("miscounts", "the result 12345"),
        ("panics", "`panics` crashed"),
    ] {
        let arguments = format!("--random 100 --seed 1 --engines {engine}");
        let program = check(&arguments, 1, &[cause, "`reference` prints", "--seed 1"]);
        assert!(
            program.contains("mul") || program.contains('*'),
            "{program}"
        );
        assert!(program.lines().count() <= 10, "{program}");
    }
}

fn main() -> ExitCode {
    if std::env::var_os(AS_COMMAND_LINE).is_some() {
        return vmlab::cli::main(registry());
    }
    macro_rules! trials {
        ($($test:ident),*) => {
            vec![$(Trial::test(stringify!($test), || {
                $test();
                Ok(())
            })),*]
        };
    }
    let trials = trials![
        each_fault_is_named_and_the_next_program_is_still_checked,
        a_difference_past_the_kept_output_is_found,
        unsupported_shows_as_skipped,
        a_guests_errors_and_exit_status_are_compared,
        a_wrong_file_is_a_wrong_answer,
        a_random_program_is_shrunk_even_if_it_crashes
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
