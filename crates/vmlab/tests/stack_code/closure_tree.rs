//! The trees that `closure-tree` recovers, and the closures that it calls for them.

use vmlab::VerifiedModule;

use crate::load;

pub fn assert_listing(module: &VerifiedModule, expected: &[&str]) {
    let registry = vmlab::registry();
    let listing = registry.get("closure-tree").unwrap().listing(module);
    let lines = listing.unwrap().lines;
    let lines: Vec<_> = lines.iter().map(|line| line.text.trim()).collect();
    assert_eq!(lines, expected);
}

#[test]
fn a_local_is_not_copied_across_a_call() {
    let module = load(
        "factorial.vl",
        "fn f(k) { if k < 2 { return 1; } return k * f(k - 1); } f(5)",
    );
    assert_listing(
        &module,
        &[
            "top level",
            "0  s0 = 5",
            "1  s0 = call f(s0)",
            "2  halt s0",
            "fn f",
            "3  jump 5 unless lt(s0, 2)",
            "4  return 1",
            "5  s2 = sub(s0, 1)",
            "6  s2 = call f(s2)",
            "7  return mul(s0, s2)",
        ],
    );
}

#[test]
fn a_read_comes_before_a_store_to_its_local() {
    let module = load(
        "pending.vasm",
        "load_local 0\nload_local 1\npush 7\nstore_local 0\nadd",
    );
    assert_listing(
        &module,
        &[
            "top level",
            "0  s2 = s0",
            "1  s0 = 7",
            "2  halt add(s2, s1)",
        ],
    );
}

#[test]
fn leaves_and_roots_cost_no_call() {
    let module = load(
        "loop.vasm",
        "top: load_local 0\npush 1\nadd\nstore_local 0\n\
         load_local 0\nload_local 0\nmul\npush 100\nlt\njump_if_nonzero top",
    );
    let registry = vmlab::registry();
    let counts = registry.get("closure-tree").unwrap().count(&module);
    // Each of ten turns calls the store, the branch and the product. Then comes `halt`.
    assert_eq!(
        counts.map(|counts| (counts.instructions, counts.dispatches)),
        Some((4, 10 * 3 + 1))
    );
}

#[test]
fn a_value_that_is_read_twice_is_stored() {
    let module = load("twice.vasm", "load_local 0\nneg\ndup\nmul");
    assert_listing(
        &module,
        &["top level", "0  s1 = neg(s0)", "1  halt mul(s1, s1)"],
    );
}

#[test]
fn a_tree_that_may_trap_is_not_moved_past_an_effect() {
    let module = load(
        "order.vasm",
        "push 1\nload_local 0\ndiv\npush 2\nprint\nneg",
    );
    assert_listing(
        &module,
        &[
            "top level",
            "0  s1 = div(1, s0)",
            "1  print 2",
            "2  halt neg(s1)",
        ],
    );
}
