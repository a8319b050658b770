//! Lua's limits, and sources that are large in every way that has none.

use cpu_time::ThreadTime;

use crate::{compile, mistake};

/// `count` copies of `piece`, each with its own number in place of `#`.
fn numbered(piece: &str, count: usize) -> String {
    (0..count)
        .map(|it| piece.replace('#', &it.to_string()))
        .collect()
}

fn with_stack(kib: usize, test: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(kib << 10);
    thread.spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_function_has_200_variables() {
    compile(numbered("local a# ", 200));
    assert_eq!(
        mistake(format!("\nfunction f(p)\n{}", numbered("local a# ", 200))),
        "3: too many local variables (limit is 200) in function at line 2 near <eof>"
    );
    compile(numbered("local a# ", 196) + "for i = 1, 2 do end");
    assert_eq!(
        mistake(numbered("local a# ", 196) + "for i in f do end"),
        "1: too many local variables (limit is 200) in main function near 'in'"
    );
}

#[test]
fn a_function_has_255_upvalues() {
    let source = |attribute: &str, more: usize| {
        let outer = numbered(&format!("local a# {attribute} = 1 "), 200);
        let (inner, uses) = (numbered("local b# ", more), numbered("+ b#", more));
        let sum = numbered("+ a#", 200) + &uses;
        format!("{outer} function f() {inner}\nreturn function() return 0 {sum} end end")
    };
    let upvalues = |source| {
        let function = compile(source).functions()[2].clone();
        function.dynamic.unwrap().upvalues.len()
    };
    assert_eq!(upvalues(source("", 55)), 255);
    assert_eq!(upvalues(source("<const>", 56)), 56);
    assert_eq!(
        mistake(source("", 56)),
        "2: too many upvalues (limit is 255) in function at line 2 near 'end'"
    );
}

#[test]
fn lists_are_bounded() {
    compile(format!("return 0{}", ", 1".repeat(253)));
    assert!(mistake(format!("f(0{})", ", 1".repeat(260))).contains("too many registers"));
    compile(format!("a{} = 1", ", a".repeat(199)));
    assert!(mistake(format!("a{} = 1", ", a".repeat(200))).contains("too many assignment"));
}

#[test]
fn nesting_is_bounded_well_within_a_threads_stack() {
    with_stack(1024, || {
        for (start, open, middle, close, levels) in [
            ("return ", "(", "a", ")", 1),
            ("return ", "{", "a", "}", 1),
            ("return ", "{1, [a] = ", "a", "}", 1),
            ("return ", "a:f(", "a", ")", 1),
            ("return ", "a[", "a", "]", 1),
            ("return ", "not ", "a", "", 1),
            ("return ", "a .. ", "a", "", 1),
            ("return ", "a ^ ", "a", "", 1),
            ("return ", "(", "a", " and b or c)", 1),
            ("return ", "function() return ", "a", " end", 2),
            ("", "do ", "", " end", 1),
            ("", "if a then else ", "", " end", 1),
            ("", "while a do ", "", " end", 1),
            ("", "repeat ", "", " until a", 1),
            ("", "function f() ", "", " end", 1),
        ] {
            let nested = |n: usize| [start, &open.repeat(n), middle, &close.repeat(n)].concat();
            compile(nested(196 / levels));
            for depth in [200, 10_000] {
                assert!(
                    mistake(nested(depth)).contains("too many nested levels"),
                    "{open}"
                );
            }
        }
    });
}

#[test]
fn flat_sources_take_no_stack_and_linear_time() {
    with_stack(128, || {
        for [start, piece, middle, second_piece, end] in [
            ["return a", " + #", "", "", ""],
            ["return a", ".b#", "", "[a]", ""],
            ["f", "()", "", ":m()", ""],
            ["return a", " and a", "", " or a", ""],
            ["if a", " or a < #", " then ", "elseif a then ", "end"],
            ["return {", "#.5, ", "", "[#] = 's#', ", "}"],
            ["", "goto l# ", "", "::l#:: ", ""],
            ["", "::l#:: f() ", "", "goto l# ", ""],
            ["", "goto l ", "", "do ::l:: end ", "::l::"],
            ["while a do ", "do local a# break end ", "", "", "end"],
            ["local a; ", "function f#() a = 1 end ", "", "", ""],
            ["return [==[", "]=", "]==], '", "\\n", "'"],
        ] {
            let time = |count| {
                let (first, second) = (numbered(piece, count), numbered(second_piece, count));
                let source = [start, &first, middle, &second, end].concat();
                let clock = ThreadTime::now();
                compile(source);
                clock.elapsed()
            };
            // A busy machine can spoil one measurement, but a quadratic cost spoils them all.
            let is_linear = (0..3).any(|_| time(10_000) < time(500) * 50);
            assert!(is_linear, "{start}{piece}");
        }
    });
}
