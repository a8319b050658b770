//! How combinations of passes are named.

use vmlab_engines::Registry;
use vmlab_engines::register::{Pass, Passes};

#[test]
fn each_tested_combination_has_a_name_and_a_neighbour() {
    let registry = Registry::interpreters();
    let engines = registry.with_variants().filter(|it| {
        it.differs_from()
            .is_some_and(|it| it.starts_with("register"))
    });
    let names: Vec<String> = engines
        .map(|it| format!("{} < {}", it.name(), it.differs_from().unwrap()))
        .collect();
    expect_test::expect![[r#"
        register-tail < register
        register-tail+fuse < register-tail
        register-tail+fuse+types < register-tail+fuse
        register-tail+fuse+types+cache < register-tail+fuse+types
        register-tail+fuse+types+cache+select < register-tail+fuse+types+cache
        register-tail+fuse+types+cache+select+hoist < register-tail+fuse+types+cache+select
        register-tail+fuse+types+cache+select+hoist+narrow < register-tail+fuse+types+cache+select+hoist
        fast < register-tail+fuse+types+cache+select+hoist+narrow
        register-tail+types < register-tail
        register-tail+types+cache < register-tail+types
        register-tail+types+hoist < register-tail+types
        register-tail+types+cache+hoist < register-tail+types+cache
        register-tail+branches < register-tail
        register-tail+branches+tables < register-tail+branches
        register-tail+jumps < register-tail
        register-tail+runs < register-tail
        register-tail+fuse+types+select < register-tail+fuse+types
        register-tail+fuse+types+hoist < register-tail+fuse+types
        register-tail+fuse+types+cache+hoist < register-tail+fuse+types+cache
        register-tail+fuse+types+select+hoist < register-tail+fuse+types+select
        register-tail+types+narrow < register-tail+types
        register-tail+types+lazy < register-tail+types"#]]
    .assert_eq(&names.join("\n"));
}

#[test]
fn passes_may_be_named_in_any_order() {
    let registry = Registry::interpreters();
    let name = |passes| {
        let engine = registry.get(&format!("register-tail{passes}"));
        engine.map(|engine| engine.name().trim_start_matches("register-tail"))
    };
    for (asked, found) in [
        ("+types+fuse", "+fuse+types"),
        ("+runs+tables+jumps+branches", "+fuse"),
        (
            "+tables+cache+branches+types",
            "+types+cache+branches+tables",
        ),
        ("+narrow+types", "+types+narrow"),
    ] {
        assert_eq!(name(asked), Some(found));
    }
    let fast = Passes::FAST.to_string();
    let backwards = String::from_iter(fast[1..].rsplit('+').map(|pass| format!("+{pass}")));
    assert_eq!(name(&backwards), Some("fast"));
    for wrong in [
        "+cache",
        "+tables",
        "+narrow",
        "+fuse+fuse",
        "+fuse+runs",
        "+",
        "s",
    ] {
        assert_eq!(name(wrong), None, "{wrong}");
    }
    assert!(registry.get("register+fuse").is_none());
}

#[test]
fn a_pass_brings_those_that_it_needs_once() {
    let passes = Passes::NONE
        .with(Pass::Types)
        .with(Pass::Cache)
        .with(Pass::Cache);
    assert_eq!(passes.to_string(), "+types+cache");
    assert_eq!(
        Passes::NONE.with(Pass::Select).to_string(),
        "+fuse+types+select"
    );
    let registry = Registry::interpreters();
    assert_eq!(
        registry.get("register-tail+fuse").unwrap().description(),
        "adds superinstructions"
    );
}
