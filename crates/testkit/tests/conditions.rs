//! The compiler's branches, checked against truth tables that are worked out here.
//!
//! Comparing engines cannot find a fault in the compiler, since they all run its output.

use vmlab_source::Source;
use vmlab_testkit::Run;

/// A condition over `a` and `b`, and its truth for each of their four settings, a bit each.
type Condition = (String, u8);

fn deeper(left: &[Condition], right: &[Condition]) -> Vec<Condition> {
    let mut all = Vec::new();
    for (x, x_truth) in left {
        for (y, y_truth) in right {
            all.push((format!("({x} && {y})"), x_truth & y_truth));
            all.push((format!("({y} || {x})"), x_truth | y_truth));
            all.push((format!("!({x} || {y})"), !(x_truth | y_truth)));
        }
    }
    all
}

/// Ways to use a condition `C`. Each prints whether it held.
const CONTEXTS: [&str; 7] = [
    "print(C);",
    "if C { print(true); } else { print(false); }",
    "if !C { } else { print(true); return; } print(false);",
    "while C { print(true); return; } print(false);",
    "while true { if C { break; } print(false); return; } print(true);",
    "let n = 0; for i in 0..2 { if C { continue; } n += 1; } print(n == 0);",
    "let n = 0; while n < 1 || C && n < 3 { n += 1; } print(n == 3);",
];

#[test]
fn every_small_condition_is_right_in_every_context() {
    let leaves = [
        ("a", 0b1100),
        ("!b", 0b0101),
        ("1", 0b1111),
        ("nil", 0),
        ("b > 0", 0b1010),
    ];
    let leaves = leaves.map(|(text, truth)| (text.to_owned(), truth));
    let pairs = deeper(&leaves, &leaves);
    let triples = [deeper(&pairs, &leaves[..2]), deeper(&leaves[2..], &pairs)].concat();
    for (condition, truth) in [pairs, triples].concat() {
        let (mut text, mut expected) = (String::new(), String::new());
        for (index, context) in CONTEXTS.iter().enumerate() {
            text += &format!(
                "fn f{index}(a, b) {{ {} }}\n",
                context.replace('C', &condition)
            );
            text += &format!("for bits in 0..4 {{ f{index}(bits & 2, bits & 1); }}\n");
            expected.extend((0..4).map(|bits| format!("{}\n", truth >> bits & 1 == 1)));
        }
        let module = vmlab_vl::compile(&Source::new("conditions.vl", &text)).unwrap();
        let run = Run::on_reference(&module, 10_000).unwrap();
        assert_eq!(
            String::from_utf8(run.output).unwrap(),
            expected,
            "{condition}"
        );
    }
}
