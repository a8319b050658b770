//! Stable Rust does not promise that a call in tail position becomes a jump. One that does not
//! leaves a frame behind each time its handler runs, which these tests notice in an optimised
//! build: `cargo test --release --test resources`.

use std::io::{self, Write};
use std::thread;

use vmlab::Engine;
use vmlab::Value;
use vmlab::engines::TAIL_CALLS;
use vmlab::engines::reference::Reference;
use vmlab_engines::testing::is_swept_unoptimised;

use crate::every_opcode::{DEPTHS, Idle, program};

/// Notes how deep the native stack is at the end of each line.
#[derive(Default)]
struct Probe {
    addresses: Vec<usize>,
}

impl Write for Probe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let marker = 0_u8;
        if bytes.ends_with(b"\n") {
            let address = std::hint::black_box(&raw const marker).addr();
            self.addresses.push(address);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn every_turn_of_a_loop_is_as_deep_as_the_last() {
    const TURNS: usize = 4;
    for depth in DEPTHS {
        let module = program(depth, TURNS as i64);
        for engine in vmlab::registry()
            .with_variants()
            .filter(|it| is_swept_unoptimised(it.name()))
        {
            let mut probe = Probe::default();
            engine
                .instantiate(&module)
                .unwrap()
                .start(&mut Idle(&mut probe))
                .unwrap();
            assert_eq!(
                probe.addresses,
                [probe.addresses[0]; TURNS],
                "{} with {depth:?} depth",
                engine.name()
            );
        }
    }
}

#[test]
fn every_opcode_loops_on_a_small_stack() {
    // The test above finds a frame that lasts until the end of a turn. This one finds those that
    // pile up within a turn. Unoptimised frames are larger.
    const TURNS: i64 = 4;
    let stack = if TAIL_CALLS { 128 << 10 } else { 1 << 20 };
    for depth in DEPTHS {
        let mut one_turn = Reference.instantiate(&program(depth, 1)).unwrap();
        let Ok(Some(Value::Int(sum))) = one_turn.start(&mut Idle(&mut io::sink())) else {
            panic!("the program ends with its checksum");
        };
        let module = program(depth, TURNS);
        for engine in vmlab::registry()
            .with_variants()
            .filter(|it| is_swept_unoptimised(it.name()))
        {
            // An overflow aborts the test, with the name of its thread.
            let name = format!("{} with {depth:?} depth", engine.name());
            let thread = thread::Builder::new().name(name.clone()).stack_size(stack);
            let (engine, module) = (engine.clone(), module.clone());
            let run = thread.spawn(move || {
                engine
                    .instantiate(&module)
                    .unwrap()
                    .start(&mut Idle(&mut io::sink()))
            });
            let outcome = run.unwrap().join().unwrap();
            assert_eq!(
                outcome,
                Ok(Some(Value::Int(sum.wrapping_mul(TURNS)))),
                "{name}"
            );
        }
    }
}
