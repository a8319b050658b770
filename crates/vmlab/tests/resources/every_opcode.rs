//! A program that runs every instruction that can go on in a loop, and prints a checksum at each turn.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::ops::ControlFlow;

use std::sync::mpsc;
use vmlab::bytecode::ops::{BinaryOp, LoadOp, StoreOp, UnaryOp};
use vmlab::bytecode::{Opcode, VerifiedModule};
use vmlab::engines::reference::{Step, observed};
use vmlab::source::Source;
use vmlab::{Host, TrapKind, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Depth {
    Fixed,
    Uneven,
}

pub const DEPTHS: [Depth; 2] = [Depth::Fixed, Depth::Uneven];

/// Pops a value of any type but nil into the checksum.
const TALLY: &str = "to_int\nload_local 0\nadd\nstore_local 0\n";

/// The instructions that are in no family. Each turn leaves the state as it found it.
const OTHERS: &str = "
    load_local 0; load_local 2; load_local 1; select; pop; load_local 0; tee_local 0; pop
    load_global one; jump_table case0 case1; case0: case1:
    load_local 0; load_global one; call_indirect table same; pop; load_local 0; call_host host; pop
    load_local 0; call relay; pop
    memory_size; push 0; memory_grow; add; store_global int; push 7; store_global int
    push 0; push 0; push 1; memory_init data; data_drop spare
    push 1; push 0; push 1; memory_copy; push 0; push 0; push 2; memory_fill
    push 0; push 0; table_get table; table_set table; table_size table; pop
    push 0; push 0; table_grow table; pop; push 0; push 0; push 1; table_fill table
    push 1; push 1; push 1; table_copy table table
    push 1; push 0; push 1; table_init table elements; elements_drop spare
";

const DECLARATIONS: &str = r#"
    .global one 1; .memory 1; .data data "a"; .data spare
    .signature same any -> any; .signature host i64; .import host host "test" "host"
    .table table 2 = 0 same; .elements elements same; .elements spare
"#;

/// A host whose one import does nothing.
pub struct Idle<'o>(pub &'o mut dyn Write);

impl Host for Idle<'_> {
    fn output(&mut self) -> &mut dyn Write {
        self.0
    }

    fn call(&mut self, _: usize, _: &[u64], _: &mut [u64], _: &mut [u8]) -> Result<(), TrapKind> {
        Ok(())
    }
}

pub fn program(depth: Depth, turns: i64) -> VerifiedModule {
    // A branch that could leave a value behind is enough, though it never does.
    let prologue = match depth {
        Depth::Fixed => "",
        Depth::Uneven => "load_global never\njump_if_zero even\npush 0\neven:\n",
    };
    let mut body = Body::default();
    body.exercise("int", Value::Int(7));
    body.exercise("float", Value::Float(2.5));
    body.code += OTHERS;
    let text = format!(
        "{DECLARATIONS}.global turns {turns}\n.global never false\n\
         .global int 7\n.array int 1 7\n.global float 2.5\n.array float 1 2.5\n\
         {prologue}top:\n{}\
         gosub subroutine\nload_local 0\nprint\n\
         load_global turns\npush 1\nsub\ndup\nstore_global turns\njump_if_zero end\njump top\n\
         end: load_local 0\nhalt\n\
         subroutine: retsub\n\
         .func same same\n{prologue}load_local 0\nstore_local 1\nload_local 1\nreturn\n.end\n\
         .func relay same\n{prologue}load_local 0\ntail_call hop\n.end\n\
         .func hop same\n{prologue}load_local 0\nload_global one\ntail_call_indirect table same\n.end\n",
        body.code
    );
    vmlab::asm::assemble(&Source::new("every_opcode.vasm", &text.replace(';', "\n"))).unwrap()
}

#[derive(Default)]
struct Body {
    code: String,
    labels: usize,
}

impl Body {
    /// Adds every instruction that takes `value`, which the global and the array `name` hold.
    fn exercise(&mut self, name: &str, value: Value) {
        // Engines that translate have a handler for each place that an operand can come from.
        let operands = [
            "load_local 1\n".to_owned(),
            format!("push {value}\n"),
            format!("load_global {name}\n"),
            // This is called with both types, so its result has no type that could be proven.
            "load_local 1\ncall same\n".to_owned(),
        ];
        self.code += &format!("load_global {name}\nstore_local 1\n");
        let (ty, value) = (value.ty(), value.into());
        for a in &operands {
            self.consume(a);
            self.code += &format!("{a}store_global {name}\npush 0\n{a}store_item {name}\n");
            self.consume(&format!("push 0\nload_item {name}\n"));
            self.consume(&format!("{a}dup\nneg\nswap\nover\nsub\nswap\npop\n"));
            for op in StoreOp::ALL.iter().filter(|op| op.ty() == ty) {
                self.code += &format!("load_global one\n{a}{} 8\n", op.mnemonic());
            }
            for op in LoadOp::ALL.iter().filter(|op| op.ty() == ty) {
                self.consume(&format!("load_global one\n{} 100\n", op.mnemonic()));
            }
            for op in UnaryOp::ALL {
                if op.function()(value).is_ok() {
                    self.consume(&format!("{a}{}\n", op.mnemonic()));
                }
            }
            for op in BinaryOp::ALL {
                if op.function()(value, value).is_ok() {
                    // A debug build of `jit` would take long over all the pairs.
                    let is_thinned = cfg!(debug_assertions) && op.opcode().version() > 1;
                    for b in operands.iter().filter(|&b| !is_thinned || b == a) {
                        self.consume(&format!("{a}{b}{}\n", op.mnemonic()));
                    }
                }
            }
        }
    }

    /// Sends the value of `expr` to a local, and to both kinds of branch, one of which is taken.
    fn consume(&mut self, expr: &str) {
        self.code += &format!("{expr}store_local 2\nload_local 2\n{TALLY}");
        for jump in ["jump_if_zero", "jump_if_nonzero"] {
            self.labels += 1;
            let label = self.labels;
            self.code += &format!("{expr}{jump} l{label}\npush 1\n{TALLY}l{label}:\n");
        }
    }
}

#[test]
fn the_program_runs_every_opcode_at_the_depth_asked_for() {
    for depth in DEPTHS {
        let module = program(depth, 2);
        let (sender, opcodes) = mpsc::channel();
        let observer = move |step: &Step<'_>| {
            sender.send(step.instr().opcode()).unwrap();
            ControlFlow::Continue(())
        };
        observed(&module, observer)
            .unwrap()
            .start(&mut Idle(&mut io::sink()))
            .unwrap();
        let seen = BTreeSet::from_iter(
            opcodes
                .try_iter()
                .chain([Opcode::Unreachable, Opcode::Uncaught]),
        );
        assert_eq!(Vec::from_iter(seen), Opcode::STATIC);
        for function in 0..module.functions().len() {
            let is_fixed = module.flow(function).max_depth().is_some();
            assert_eq!(is_fixed, depth == Depth::Fixed);
        }
    }
}
