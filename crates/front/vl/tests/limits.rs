//! Deep and long programs, on a thread with the smallest stack that Rust gives by default.

use vmlab_bytecode::RefusalKind;
use vmlab_source::Source;
use vmlab_vl::MAX_NESTING;

fn compile(text: String) -> Result<(), RefusalKind> {
    let work = move || match vmlab_vl::compile(&Source::new("test.vl", &text)) {
        Ok(_) => Ok(()),
        Err(mistakes) => Err(mistakes[0].kind),
    };
    std::thread::Builder::new()
        .stack_size(2 << 20)
        .spawn(work)
        .unwrap()
        .join()
        .unwrap()
}

#[test]
fn nesting_is_accepted_up_to_the_limit_and_no_further() {
    for (open, middle, close) in [
        ("(", "x", ")"),
        ("-!(", "x", ")"),
        ("a[", "x", "]"),
        ("{", "", "}"),
        ("if x { } else if x {", "", "}"),
        ("match x { 0 | 999 => { } _ => {", "", "} }"),
        ("a[0](", "x", ")"),
        ("while x {", "", "}"),
        ("for i in x..x {", "", "}"),
        // Every level of precedence at every level of nesting: the most native stack a level.
        ("x || x && x == x | x ^ x & x << x + x * -f(", "x", ")"),
    ] {
        let nest = |depth| {
            let depth = usize::div_ceil(depth, close.matches('}').count().max(1));
            let (opens, closes) = (open.repeat(depth), close.repeat(depth));
            format!("global x; array a[1]; fn f(x) {{ }} {opens}{middle}{closes}")
        };
        assert_eq!(compile(nest(MAX_NESTING)), Ok(()), "{open}");
        assert_eq!(
            compile(nest(MAX_NESTING + 1)),
            Err(RefusalKind::TooLarge),
            "{open}"
        );
        assert_eq!(compile(nest(50_000)), Err(RefusalKind::TooLarge), "{open}");
    }
}

#[test]
fn flat_chains_are_not_nesting() {
    for link in [
        "x + ",
        "x * x - ",
        "x && ",
        "x || x && ",
        "-",
        "!",
        "/**/",
        "//\n",
    ] {
        let chain = link.repeat(100_000);
        assert_eq!(
            compile(format!("global x; if {chain}x {{ }}")),
            Ok(()),
            "{link}"
        );
    }
    let ladder = "if x { print(1); } else ".repeat(20_000);
    assert_eq!(compile(format!("global x; {ladder} {{ }}")), Ok(()));
}

#[test]
fn long_runs_of_calls_constants_and_arms_are_not_nesting() {
    let each = |line: fn(usize) -> String| (0..20_000).map(line).collect::<String>();
    for text in [
        format!("fn f() {{ f }} f{}", "()".repeat(20_000)),
        each(|i| format!("const C{i} = C{} + 1;", i + 1)) + "const C20000 = 0;",
        format!("match 0 {{ {} }}", each(|i| format!("{} => {{ }}", i * i))),
        format!(
            "match 0 {{ {} }}",
            each(|i| format!("{} | -{i}..={} => {{ }}", 100_000 + i * 2, i))
        ),
    ] {
        assert_eq!(compile(text), Ok(()));
    }
}

#[test]
fn long_tokens_and_runs_of_jumps_are_fine() {
    assert_eq!(
        compile(format!(
            "let {} = {};",
            "x".repeat(1 << 20),
            "0".repeat(1 << 20)
        )),
        Ok(())
    );
    assert_eq!(compile("while true { break; }".repeat(100_000)), Ok(()));
}

#[test]
fn only_variables_in_scope_count_against_the_limit() {
    let lets = |count, close: &str, open: &str| -> String {
        (0..count)
            .map(|i| format!("{open} let v{i} = 0; {close}"))
            .collect()
    };
    assert_eq!(compile(lets(65_535, "", "")), Ok(()));
    assert_eq!(compile(lets(65_536, "", "")), Err(RefusalKind::TooLarge));
    assert_eq!(compile(lets(70_000, "}", "{")), Ok(()));
}

#[test]
fn an_array_past_the_limit_is_too_large() {
    for length in ["67108865", "4294967297", "9223372036854775807"] {
        assert_eq!(
            compile(format!("array a[{length}];")),
            Err(RefusalKind::TooLarge)
        );
    }
}
