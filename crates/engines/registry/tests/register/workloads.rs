//! Whole programs.

use vmlab_bytecode::Value;
use vmlab_engines::Registry;
use vmlab_programs::{SIZE_GLOBAL, workloads};

use crate::{run, vl};

#[test]
fn fast_gives_the_known_answers() {
    for workload in workloads() {
        let mut module = vl(workload.source()).to_module();
        module.global_mut(SIZE_GLOBAL).unwrap().first = Value::Int(workload.test().n());
        let (output, _) = run("fast", &module.verify().unwrap());
        assert_eq!(output, workload.test().output(), "{}", workload.name());
    }
}

#[test]
fn counts_are_of_the_engines_own_dispatches() {
    let module = vl("let s = 0; for i in 0..100 { s += i; } s");
    let registry = Registry::interpreters();
    let dispatches = |name| {
        registry
            .get(name)
            .unwrap()
            .count(&module)
            .unwrap()
            .dispatches
    };
    // Clear, two moves and halt. A turn is an addition, a step, a comparison and a branch.
    assert_eq!(
        ["register", "register-tail"].map(dispatches),
        [4 + 4 * 100; 2]
    );
    // There is nothing to clear, and the comparison is part of the branch.
    assert_eq!(dispatches("register-tail+branches+types"), 3 + 3 * 100);
}
