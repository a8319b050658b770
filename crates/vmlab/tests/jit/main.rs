//! What is hard for compiled code alone: native stacks, inlined calls and wide signatures,
//! and in typed modules, traps by faults and ints held in 32 bits.

#![cfg(feature = "jit")]

mod budget;
mod faults;
mod widths;

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use vmlab::engines::reference::Reference;
use vmlab::testkit::{Run, Verdict, judge};
use vmlab::{Engine, Loader, Prepared, TrapKind, Value, VerifiedModule};
use vmlab_engines::testing::is_swept;

fn load(file_name: &str, text: &str, call_limit: u32, stack_limit: u32) -> VerifiedModule {
    let program = Loader::new().load_bytes(file_name, text.as_bytes());
    let mut module = program.unwrap().module().to_module();
    module.set_call_limit(call_limit);
    module.set_stack_limit(stack_limit);
    module.verify().unwrap()
}

fn prepare(engine: &str, module: &VerifiedModule) -> Box<dyn Prepared> {
    let registry = vmlab::registry();
    registry.get(engine).unwrap().prepare(module).unwrap()
}

/// Holds every engine to `reference`, and gives its run.
fn agreed(module: &VerifiedModule) -> Run {
    let expected = Run::of(&mut *Reference.prepare(module).unwrap());
    for engine in vmlab::registry()
        .with_variants()
        .filter(|it| is_swept(it.name()))
    {
        let verdict = judge(&**engine, module, &expected);
        assert_eq!(verdict, Verdict::Agrees, "{}", engine.name());
    }
    expected
}

const FIB: &str = "
    global n = 7;
    fn less(k, by) { return k - by; }
    fn fib(k) { if k < 2 { return k; } return fib(less(k, 1)) + fib(less(k, 2)); }
    let sum = 0;
    for i in 0..n { sum += fib(i); print(sum); }
    sum";

#[test]
fn the_call_limit_is_exact_at_every_level_of_inlining() {
    for limit in 0..9 {
        let run = agreed(&load("fib.vl", FIB, limit, 1 << 20));
        assert_eq!(run.outcome.is_ok(), limit >= 6, "{limit}");
    }
}

#[test]
fn a_trap_lists_inlined_callers() {
    for depth in 0..14 {
        let text = format!(
            "fn share(k) {{ return 1 / k; }}
            fn down(k) {{ if k == 0 {{ return share(k); }} return 1 + down(k - 1); }}
            down({depth})"
        );
        let trap = agreed(&load("down.vl", &text, 100, 1 << 20)).outcome;
        assert_eq!(trap.unwrap_err().callers.len(), depth + 2);
    }
}

#[test]
fn inlining_alone_tells_the_two_apart() {
    let module = load("fib.vl", FIB, 100, 1 << 20);
    let names = |engine| {
        let symbols = prepare(engine, &module).symbols();
        symbols.into_iter().map(|it| it.name).collect::<Vec<_>>()
    };
    assert_eq!(names("cranelift"), ["top level", "fn fib", "fn less"]);
    assert!(!names("cranelift+inline").contains(&"fn less".into()));
}

/// The listing of `text`, which must also run as on `reference`.
fn listed(text: &str) -> String {
    let module = load("listed.vl", text, 100, 1 << 20);
    agreed(&module);
    listing(&module)
}

fn listing(module: &VerifiedModule) -> String {
    let listing = vmlab::registry().get("jit").unwrap().listing(module);
    let lines = listing.unwrap().lines.into_iter();
    lines.map(|line| line.text + "\n").collect()
}

#[test]
fn an_inlined_max_has_no_branch_and_an_index_is_checked_once() {
    let listing = listed(
        "array a[8] = 3;
        fn max(x, y) { if x > y { return x; } return y; }
        for i in 1..9 { a[i - 1] = max(a[i - 1], i); if a[i & 7] > 5 { print(a[i & 7]); } }",
    );
    assert!(
        listing.contains("select") || listing.contains("smax"),
        "{listing}"
    );
    assert_eq!(listing.matches(" ult ").count(), 1, "{listing}");
}

#[test]
fn a_quotient_stays_outside_the_loops() {
    let listing = listed(
        "global n = 3;
        let step = 2.0 / float(n);
        let sum = 0.0;
        for i in 0..n { for j in 0..n { for k in 0..n { sum += step; } } }
        sum",
    );
    let first_loop = listing.find("):").unwrap();
    assert!(listing.find("fdiv").unwrap() < first_loop, "{listing}");
}

#[test]
fn a_check_is_kept_unless_an_earlier_one_covers_it() {
    for (index, guard) in ["-1", "3", "4", "7", "8", "9223372036854775807"]
        .into_iter()
        .flat_map(|it| ["i < 4", "i >= 0", "i > 3", "long[i] == 0"].map(|guard| (it, guard)))
    {
        for item in ["short[i]", "short[i + 1]", "short[i & 7]", "long[i - 4]"] {
            let text = format!(
                "global i = {index}; array short[4] = 1; array long[8] = 0;
                if {guard} {{ print({item}); }} else {{ print(-{item}); }}"
            );
            agreed(&load("checks.vl", &text, 100, 1 << 20));
        }
    }
}

#[test]
fn code_grows_in_proportion_when_a_sum_has_many_exits() {
    let bytes = |exits| {
        let steps = "x += one; if stop { return x; }\n".repeat(exits);
        let text =
            format!("global one = 1; global stop = false; fn f(x) {{ {steps} return x; }} f(0)");
        let module = load("exits.vl", &text, 100, 1 << 20);
        agreed(&module);
        let counts = vmlab::registry().get("jit").unwrap().count(&module);
        counts.unwrap().code_bytes
    };
    assert!(bytes(400) < 5 * bytes(100));
}

#[test]
fn recursion_reaches_the_largest_call_limit() {
    let text = "fn down(k) { if k == 0 { return 0; } return 1 + down(k - 1); } down(9_999_999)";
    let module = load("down.vl", text, 10_000_000, 1 << 26);
    let outcome = prepare("jit", &module).run(&mut io::sink());
    assert_eq!(outcome, Ok(Some(Value::Int(9_999_999))));
}

/// One path keeps many values across a call, and the recursive path none at all.
#[test]
fn a_large_native_frame_does_not_bring_the_stack_limit_forward() {
    let (pushes, adds) = ("call one\n".repeat(200), "add\n".repeat(199));
    let text = format!(
        ".global left 200000\ncall f
        .func one 0\nload_global left\npush 1\nadd\ndup\nstore_global left\nreturn\n.end
        .func f 0
            load_global left\njump_if_zero bottom
            load_global left\npush 1\nsub\nstore_global left\ncall f\nreturn
        bottom: {pushes}{adds}return\n.end"
    );
    let module = load("frames.vasm", &text, 10_000_000, 250);
    for engine in ["jit", "cranelift"] {
        let outcome = prepare(engine, &module).run(&mut io::sink());
        assert_eq!(outcome, Ok(Some(Value::Int(200 * 201 / 2))), "{engine}");
    }
}

#[test]
fn endless_recursion_traps_whatever_the_frames_are_like() {
    for locals in [1, 40, 1_000] {
        let lets: String = (0..locals)
            .map(|i| format!("let v{i} = g + {i};"))
            .collect();
        let sum: String = (0..locals).map(|i| format!(" + v{i}")).collect();
        let text = format!("global g = 1; fn f() {{ {lets} g += 1; return f(){sum}; }} f()");
        let module = load("endless.vl", &text, 10_000_000, 100_000);
        let trap = prepare("jit", &module).run(&mut io::sink()).unwrap_err();
        assert_eq!(trap.kind, TrapKind::StackOverflow, "{locals}");
        assert!(trap.callers.len() >= 100_000 / locals - 1, "{locals}");
    }
}

#[test]
fn any_number_of_parameters_is_passed() {
    // A value left behind on one path makes the depth uneven, so the arguments are spilled.
    let uneven = "load_global one\njump_if_nonzero even\npush 0\neven:\n";
    for (count, prologue) in [7, 32, 33, 1_000]
        .map(|it| [(it, ""), (it, uneven)])
        .concat()
    {
        let pushes: String = (1..count).map(|i| format!("push {i}\n")).collect();
        let (last, before) = (count - 1, count - 2);
        let text = format!(
            ".global one 1\n{prologue}{pushes}push 0.5\njump go\ngo: call f
            .func f {count}
                load_local {last}\nprint\nload_local 0\nload_local {before}\nadd\nreturn\n.end"
        );
        let run = agreed(&load("wide.vasm", &text, 100, 1 << 20));
        assert_eq!(run.outcome, Ok(Some(Value::Int(count))));
    }
}

/// Its many locals are live across all its branches, so it is not compiled whole.
#[test]
fn a_function_in_pieces_loops_recurs_and_traps() {
    let step = "(local.set $sum (i32.add (local.get $sum) (local.get $n)))\n";
    let branches = format!("(if (i32.and (local.get $sum) (i32.const 2)) (then {step}))");
    let (locals, steps, branches) = (" i32".repeat(2_500), step.repeat(600), branches.repeat(400));
    let reads: String = (3..2_503)
        .map(|it| format!("local.get {it} i32.add "))
        .collect();
    for (depth, divisor) in [(2, 1), (2, 0), (9, 1)] {
        let text = format!(
            "(module (global $out (mut i32) (i32.const 0))
              (func $f (param $n i32) (result i32) (local $sum i32) (local $turn i32) (local {locals})
                (if (i32.eqz (local.get $n))
                  (then (return (i32.div_u (i32.const 1) (global.get $out)))))
                (loop {steps} {branches}
                  (br_if 0 (local.tee $turn (i32.eqz (local.get $turn)))))
                (i32.add (call $f (i32.sub (local.get $n) (i32.const 1))) (local.get $sum))
                {reads})
              (func (export \"f\") (result i32)
                (global.set $out (i32.const {divisor})) (call $f (i32.const {depth}))))"
        );
        let module = load("pieces.wat", &text, 5, 1 << 20);
        let registry = vmlab::registry();
        let engines: [&dyn Engine; 2] = [&Reference, &**registry.get("jit").unwrap()];
        let [expected, found] = engines.map(|engine| {
            let mut instance = engine.instantiate(&module).unwrap();
            let host = &mut faults::NoImports(Vec::new());
            instance.start(host).unwrap();
            (instance.call("f", &[], host), instance.symbols().len())
        });
        assert_eq!(found.0, expected.0);
        assert_eq!(found.0.is_ok(), (depth, divisor) == (2, 1));
        assert!(found.1 > 5, "{} pieces", found.1);
    }
}

#[test]
fn a_panic_in_the_writer_reaches_the_caller_and_spoils_nothing() {
    struct Faulty;
    impl Write for Faulty {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            panic!("the writer is faulty")
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let mut program = prepare("jit", &load("fib.vl", FIB, 100, 1 << 20));
    let panic = catch_unwind(AssertUnwindSafe(|| program.run(&mut Faulty))).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"the writer is faulty"));
    assert_eq!(program.run(&mut io::sink()), Ok(Some(Value::Int(20))));
}
