//! The engines that make machine code from the handlers. They copy none in a debug build, so these tests
//! mean most in an optimised one.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use vmlab::engines::reference::Reference;
use vmlab::engines::{TAIL_CALLS, kinds_without_stencils};
use vmlab::{Engine, Loader, VerifiedModule};

use crate::every_opcode::Idle;
use crate::register_pressure;

const ENGINES: [&str; 3] = ["subroutine", "inline", "stencil"];

fn load(name: &str, text: &str) -> VerifiedModule {
    Loader::new()
        .load_bytes(name, text.as_bytes())
        .unwrap()
        .module()
        .clone()
}

/// Output that calls a function for each write.
struct OnWrite<F>(F);

impl<F: FnMut()> Write for OnWrite<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

const CALLS: &str = "fn one() { print(1); } fn two() { print(2); one(); } print(0); two();";

#[test]
fn no_page_is_writable_and_executable_while_functions_are_being_compiled() {
    for name in ENGINES {
        let mut looks = 0;
        let mut look = OnWrite(|| {
            let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
            assert!(
                maps.contains(" r-xp 00000000 00:00 0") && !maps.contains(" rwx"),
                "{name}: {maps}"
            );
            looks += 1;
        });
        let engine = vmlab::registry().get(name).unwrap().clone();
        engine
            .prepare(&load("calls.vl", CALLS))
            .unwrap()
            .run(&mut look)
            .unwrap();
        assert!(looks >= 3);
    }
}

#[test]
fn a_panic_of_the_host_reaches_the_caller_and_the_code_runs_again() {
    for name in ENGINES {
        let engine = vmlab::registry().get(name).unwrap().clone();
        let mut prepared = engine.prepare(&load("calls.vl", CALLS)).unwrap();
        let panics = || prepared.run(&mut OnWrite(|| panic!("the host gave up")));
        assert!(catch_unwind(AssertUnwindSafe(panics)).is_err(), "{name}");
        let mut output = Vec::new();
        prepared.run(&mut output).unwrap();
        assert_eq!(output, b"0\n2\n1\n", "{name}");
    }
}

/// A template that cannot be copied is still run, but so slowly that nothing else would show it.
#[test]
fn every_template_is_a_stencil_if_handlers_make_tail_calls() {
    let lacking = kinds_without_stencils();
    let is_recent = std::arch::is_x86_feature_detected!("avx2");
    match TAIL_CALLS {
        true => assert!(
            lacking.is_empty() || !is_recent && !lacking.contains("add32"),
            "{lacking:?}"
        ),
        false => assert!(lacking.contains("add32")),
    }
}

#[test]
fn values_survive_register_pressure() {
    let registry = vmlab::registry();
    for seed in 0..if TAIL_CALLS { 150 } else { 10 } {
        let module = load("pressure.wat", &register_pressure::module(seed));
        let result = |engine: &dyn Engine| {
            let (mut instance, host) = (
                engine.instantiate(&module).unwrap(),
                &mut Idle(&mut io::sink()),
            );
            instance.start(host).unwrap();
            instance.call("f", &[], host).unwrap()
        };
        let expected = result(&Reference);
        for name in ENGINES.into_iter().chain(["fast"]) {
            assert_eq!(
                result(&**registry.get(name).unwrap()),
                expected,
                "{name}, seed {seed}"
            );
        }
    }
}
