//! Dynamic modules. A conformance case runs too briefly to leave the first tier, so these scripts get
//! regions after two arrivals, and then break each assumption that a region makes.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use vmlab_bytecode::{Origin, PlaceUnit, VerifiedModule};
use vmlab_cranelift::Jit;
use vmlab_reference::Reference;
use vmlab_runtime::{Engine, Prepared};

const EAGER: Jit = Jit::INLINING.hot_after(2);

fn script(text: &str, has_stress: bool) -> VerifiedModule {
    let origin = Origin::new("test.lua", PlaceUnit::Line, text.as_bytes());
    let mut module = vmlab_lua::compile(text.as_bytes(), origin).unwrap();
    module.link(&vmlab_lua_library::LIBRARY);
    module.set_gc_stress(has_stress);
    module.set_call_limit(2_000);
    module.verify().unwrap()
}

fn run(program: &mut dyn Prepared) -> String {
    let mut output = Vec::new();
    program.run(&mut output).unwrap();
    String::from_utf8(output).unwrap()
}

/// A second run starts with the regions of the first, on another heap.
#[track_caller]
fn agrees(jit: Jit, module: &VerifiedModule) {
    let expected = run(&mut *Reference.prepare(module).unwrap());
    let mut program = jit.prepare(module).unwrap();
    for _ in 0..2 {
        let output = run(&mut *program);
        for (number, lines) in output.lines().zip(expected.lines()).enumerate() {
            assert_eq!(lines.0, lines.1, "line {}", number + 1);
        }
        assert_eq!(output.len(), expected.len());
    }
    assert!(
        program
            .symbols()
            .iter()
            .any(|it| !it.name.ends_with("first tier"))
    );
}

fn with_prelude(text: &str) -> VerifiedModule {
    script(&[include_str!("prelude.lua"), text].concat(), false)
}

#[test]
fn numbers_of_other_types_fail_their_guards() {
    agrees(EAGER, &with_prelude(include_str!("numbers.lua")));
}

#[test]
fn tables_of_other_forms_fail_their_guards() {
    agrees(EAGER, &with_prelude(include_str!("tables.lua")));
}

#[test]
fn an_inlined_call_can_fail_yield_and_overflow() {
    agrees(EAGER, &with_prelude(include_str!("calls.lua")));
}

#[test]
fn collections_come_at_the_same_instructions() {
    for (turns, has_stress) in [("20000", false), ("100", true)] {
        let text = include_str!("collector.lua").replace("TURNS", turns);
        agrees(EAGER, &script(&text, has_stress));
    }
}

#[test]
fn without_inlining_every_call_and_return_is_real() {
    agrees(
        Jit::PLAIN.hot_after(2),
        &with_prelude(include_str!("calls.lua")),
    );
}

#[test]
fn a_panic_of_the_host_passes_through_hot_code() {
    struct Fuse(u32);
    impl Write for Fuse {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0 = self.0.checked_sub(1).expect("the fuse has blown");
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let module = script(
        "local function say(i) print(i) end for i = 1, 99 do say(i) end",
        false,
    );
    let mut program = EAGER.prepare(&module).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| program.run(&mut Fuse(20)))).is_err());
    assert_eq!(run(&mut *program).lines().count(), 99);
}

#[test]
fn a_warm_run_compiles_nothing() {
    let text = "local square = load('return function(x) return x * x end')()
        local function norm(p) return square(p.x) + square(p.y) end
        local total = 0
        for i = 1, 9000 do total = total + norm { x = i, y = i < 4000 and 1 or 0.5 } end
        print(total)";
    for jit in [Jit::INLINING, Jit::PLAIN] {
        let mut program = jit.prepare(&script(text, false)).unwrap();
        let first = (run(&mut *program), program.symbols().len());
        assert_eq!(first.0, "243040506749.25\n");
        assert!(program.symbols().iter().any(|it| it.name == "fn norm"));
        for _ in 0..2 {
            assert_eq!((run(&mut *program), program.symbols().len()), first);
        }
    }
}

#[test]
fn similar_chunks_and_long_constructors_share_their_code() {
    let text = "local total = 0
        for i = 1, 300 do total = total + load('return ' .. i)() end
        print(total, #load('return {' .. ('1,'):rep(5000) .. '}')())";
    let mut program = Jit::INLINING.prepare(&script(text, false)).unwrap();
    assert_eq!(run(&mut *program), "45150\t5000\n");
    assert!(program.symbols().len() < 8, "{}", program.symbols().len());
}

#[test]
fn a_listing_and_counts_cover_every_function() {
    let module = script("local function f(a) return a.x + 1 end", false);
    let lines = Jit::INLINING.listing(&module).unwrap().lines;
    assert!(lines.iter().any(|it| it.text.starts_with("fn f: ")));
    assert!(lines.iter().any(|it| it.text == "r1 = dyn_add r1, 1"));
    assert!(Jit::INLINING.count(&module).unwrap().code_bytes > 100);
}
