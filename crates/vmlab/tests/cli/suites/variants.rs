//! One program in several builds, or at several arguments.

use super::{ONCE, TWICE_WAT, answers, contenders, saved};
use crate::sandbox::Sandbox;

#[test]
fn two_programs_get_a_ratio_and_a_verdict_on_one_engine() {
    let counting = |turns, answer| format!("for i in 0..{turns} {{ }} {answer}");
    let suite = "[[program]]\nname = 'count'\nvariants = { slow = 'long.vl', quick = 'short.vl' }";
    let sandbox = Sandbox::new()
        .with("long.vl", counting(20_000, 1))
        .with("short.vl", counting(1, 1))
        .with("other.vl", counting(1, 2))
        .with("s.toml", suite);
    let table = sandbox
        .vmlab("compare long.vl short.vl --variants --processes 6 --time 0.03")
        .ok();
    let row = table.lines().find(|it| it.contains("fast@short")).unwrap();
    assert!(
        row.starts_with("long vs short") && row.ends_with("faster"),
        "{table}"
    );

    sandbox
        .vmlab(&format!(
            "compare s.toml --engines match,fast {ONCE} -o r.json"
        ))
        .ok();
    let results = saved(&sandbox);
    assert_eq!(
        contenders(&results),
        ["match@slow", "match@quick", "fast@slow", "fast@quick"]
    );
    assert_eq!(
        results.contenders[3].differs_from.as_deref(),
        Some("fast@slow")
    );
    assert_eq!(answers(&results), [("count", "1")]);

    let unlike = format!("compare short.vl other.vl --variants {ONCE}");
    sandbox.vmlab(&unlike).ends(1, &["the programs disagree"]);
    sandbox
        .vmlab(&format!("{unlike} --answers-differ --whole-process"))
        .ok();
}

#[test]
fn a_sweep_may_be_over_an_argument() {
    let suite =
        "[[program]]\nfile = 'twice.wat'\ninvoke = 'twice'\nargs = ['{k}']\nsweep = { k = [1, 4] }";
    let sandbox = Sandbox::new()
        .with("s.toml", suite)
        .with("twice.wat", TWICE_WAT)
        .with("a.lua", "print(...)");
    let compare = format!("compare --engines fast {ONCE} -o r.json");
    let table = sandbox.vmlab(&format!("{compare} s.toml")).ok();
    assert!(table.contains("engine (cold)"), "{table}");
    assert_eq!(
        answers(&saved(&sandbox)),
        [("twice.wat k=1", "2"), ("twice.wat k=4", "8")]
    );
    sandbox
        .vmlab(&format!("{compare} a.lua --sweep x,y -- --mode={{n}}"))
        .ok();
    assert_eq!(
        answers(&saved(&sandbox)),
        [("a.lua n=x", "--mode=x"), ("a.lua n=y", "--mode=y")]
    );
}
