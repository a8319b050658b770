//! The passes go by what the table says an instruction does.

use vmlab_bytecode::ops::{BinaryOp, UnaryOp};
use vmlab_bytecode::{TrapKind, VerifiedModule};
use vmlab_engines::register::{Op, Pass, Passes, translate};
use vmlab_engines::{Host, Registry};

use crate::{listing, run, vasm};

/// Runs `body` three times, with the counter in local 0.
fn looped(declarations: &str, body: &str) -> VerifiedModule {
    vasm(&format!(
        "{declarations}, push 3, store_local 0, top: {body},
        load_local 0, push 1, sub, tee_local 0, jump_if_nonzero top"
    ))
}

/// The block of the top-level code that holds such an instruction, after `+hoist`.
fn block_of(module: &VerifiedModule, is_wanted: impl Fn(Op) -> bool) -> Option<usize> {
    let code = translate(module, Passes::NONE.with(Pass::Hoist));
    let mut blocks = code.functions[0].blocks.iter();
    blocks.position(|block| block.instrs.iter().any(|it| is_wanted(it.op)))
}

const PREHEADER: Option<usize> = Some(1);

#[test]
fn a_conversion_that_can_trap_is_neither_hoisted_nor_dropped() {
    use UnaryOp::*;
    for (op, can_trap) in [
        (FitInt, true),
        (FitIntU, true),
        (FitInt32, true),
        (FitInt32U, true),
        (ToInt32, false),
    ] {
        let is_it = |found| matches!(found, Op::Unary { op: it, .. } if it == op);
        let (globals, name) = (".global x NaN, .global never 0", op.mnemonic());
        let unused = vasm(&format!("{globals}, load_global x, {name}, pop"));
        assert_eq!(block_of(&unused, is_it).is_some(), can_trap, "{name}");
        let trap = run("fast", &unused).1.err().map(|trap| trap.kind);
        assert_eq!(trap, can_trap.then_some(TrapKind::InvalidConversion));

        let body =
            format!("load_global never, jump_if_zero skip, load_global x, {name}, print, skip:");
        let guarded = looped(globals, &body);
        assert_eq!(block_of(&guarded, is_it) == PREHEADER, !can_trap, "{name}");
        assert_eq!(run("fast", &guarded).1, Ok(None));
    }
}

#[test]
fn a_division_is_dropped_only_if_its_divisor_rules_out_every_trap() {
    for (op, divisor, can_trap) in [
        (BinaryOp::Div, -1_i64, false),
        (BinaryOp::DivFit, -1, true),
        (BinaryOp::DivFit, 2, false),
        (BinaryOp::Div32, 0xFFFF_FFFF, true),
        (BinaryOp::Rem32, 1 << 32, true),
        (BinaryOp::RemU, 1 << 32, false),
    ] {
        let name = op.mnemonic();
        let module = vasm(&format!(
            ".global x 1, load_global x, push {divisor}, {name}, pop"
        ));
        let code = listing("register-tail+types", &module);
        assert_eq!(code.contains(name), can_trap, "{name} by {divisor}");
    }
}

/// Its one import prints its argument, and gives the number of calls so far.
#[derive(Default)]
struct Counter(Vec<u8>, u64);

impl Host for Counter {
    fn output(&mut self) -> &mut dyn std::io::Write {
        &mut self.0
    }

    fn call(
        &mut self,
        _: usize,
        args: &[u64],
        results: &mut [u64],
        _: &mut [u8],
    ) -> Result<(), TrapKind> {
        self.0.extend(format!("host {args:?}\n").bytes());
        self.1 += 1;
        results.fill(self.1);
        Ok(())
    }
}

fn output_with_host(engine: &str, module: &VerifiedModule) -> String {
    let (registry, mut host) = (Registry::interpreters(), Counter::default());
    let mut instance = registry.get(engine).unwrap().instantiate(module).unwrap();
    instance.start(&mut host).unwrap();
    String::from_utf8(host.0).unwrap()
}

/// Each call takes an argument that nothing else reads, changes a global, and has its result dropped.
#[test]
fn every_kind_of_call_is_seen_by_liveness_and_hoisting() {
    let declarations = r#".global g 1, .global second 0, .signature s i64 -> i64,
        .signature two i64 -> i64 i64 via second, .table t 2 2 = 0 f, .import h two "host" "h",
        .func f s, load_local 0, store_global g, push 0, return, .end"#;
    for typed in ["", ".typed, .locals 1 int,"] {
        for (call, is_hoisted) in [
            ("neg", true),
            ("call f", false),
            ("push 1, call_indirect t s", false),
            ("call_host h", false),
        ] {
            let body = format!(
                "load_global g, load_global second, mul, print, load_global second, print,
                load_global g, print, load_local 0, push 7, xor, {call}, pop"
            );
            let module = looped(&format!("{typed} {declarations}"), &body);
            let is_product = |op| {
                matches!(
                    op,
                    Op::Binary {
                        op: BinaryOp::Mul,
                        ..
                    }
                )
            };
            assert_eq!(
                block_of(&module, is_product) == PREHEADER,
                is_hoisted,
                "{call}"
            );
            let [found, expected] = ["fast", "reference"].map(|it| output_with_host(it, &module));
            assert_eq!(found, expected, "{typed} {call}");
        }
    }
}

#[test]
fn a_load_is_not_hoisted_past_a_store() {
    let body = "push 0, load8_u 0, print, push 0, load_local 0, store8 0";
    let module = looped(".memory 1", body);
    assert_eq!(
        block_of(&module, |op| matches!(op, Op::Load { .. })),
        Some(2)
    );
    assert_eq!(run("fast", &module).0, "0\n3\n2\n");
}
