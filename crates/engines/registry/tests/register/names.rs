//! How combinations of passes are named.

use vmlab_engines::Registry;
use vmlab_engines::family::Contrast;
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
        register-tail+types < register-tail
        register-tail+types+cache < register-tail+types
        register-tail+types+cache+branches < register-tail+types+cache
        register-tail+types+cache+branches+runs < register-tail+types+cache+branches
        register-tail+types+cache+branches+jumps+runs < register-tail+types+cache+branches+runs
        register-tail+fuse+types+cache < register-tail+types+cache+branches+jumps+runs
        register-tail+fuse+types+cache+select < register-tail+fuse+types+cache
        register-tail+fuse+types+cache+select+hoist < register-tail+fuse+types+cache+select
        fast < register-tail+fuse+types+cache+select+hoist
        subroutine < register-tail+types+cache+select+hoist+branches+tables+jumps+lazy
        register-tail+types+hoist < register-tail+types
        register-tail+branches < register-tail
        register-tail+types+branches < register-tail+types
        register-tail+types+select+branches < register-tail+types+branches
        register-tail+branches+tables < register-tail+branches
        register-tail+jumps < register-tail
        register-tail+runs < register-tail
        register-tail+fuse < register-tail+branches+jumps+runs
        register-tail+fuse+types < register-tail+types+branches+jumps+runs
        register-tail+lazy < register-tail
        register-tail+types+cache+select+hoist+branches+tables+jumps+lazy < register-tail+types+cache+select+hoist+branches+tables+jumps
        register-tail+types+cache+select+hoist+branches+tables+runs+lazy < register-tail+types+cache+select+hoist+branches+tables+runs
        register-tail+types+cache+hoist+jumps+runs+lazy < register-tail+types+cache+hoist+jumps+runs
        register-tail+types+cache+hoist+branches+jumps+runs+lazy < register-tail+types+cache+hoist+branches+jumps+runs
        register-tail+types+cache+select+hoist+branches+jumps+runs+lazy < register-tail+types+cache+select+hoist+branches+jumps+runs
        register-tail+fuse+lazy < register-tail+fuse
        register-tail+fuse+types+lazy < register-tail+fuse+types
        register-tail+fuse+types+cache+select+lazy < register-tail+fuse+types+cache+select
        register-tail+fuse+types+cache+hoist+lazy < register-tail+fuse+types+cache+hoist
        register-tail+fuse+types+select+hoist+lazy < register-tail+fuse+types+select+hoist"#]]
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
        ("+narrow+types", "+types"),
    ] {
        assert_eq!(name(asked), Some(found));
    }
    let fast = Passes::FAST.to_string();
    let backwards = String::from_iter(fast[1..].rsplit('+').map(|pass| format!("+{pass}")));
    assert_eq!(name(&backwards), Some("fast"));
    for wrong in [
        "+cache",
        "+tables",
        "-cache",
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
        "+types+select+branches"
    );
    let registry = Registry::interpreters();
    assert_eq!(
        registry.get("register-tail+runs").unwrap().description(),
        "+runs: adds superinstructions"
    );
}

#[test]
fn a_name_may_be_a_label_or_take_passes_from_fast() {
    let registry = Registry::interpreters();
    let name = |name| registry.get(name).map(|engine| engine.name());
    assert_eq!(name("+cache"), Some("register-tail+types+cache"));
    assert_eq!(name("fast-types"), Some("register-tail+fuse+lazy"));
    assert_eq!(name("fast-lazy"), name("+hoist"));
    assert_eq!(name("fast-lazy+lazy"), Some("fast"));
    for wrong in [
        "+fuse",
        "+",
        "fast-",
        "fast-types-cache",
        "fast+lazy",
        "fast/7",
        "fasté",
    ] {
        assert_eq!(name(wrong), None, "{wrong}");
    }
    for engine in registry.iter() {
        assert!(engine.label().unwrap_or(engine.name()).len() <= 13);
        assert!(
            engine
                .label()
                .is_none_or(|it| name(it) == Some(engine.name()))
        );
    }
}

#[test]
fn each_contrast_is_of_one_technique() {
    for &pass in Pass::LADDER {
        for Contrast { with, without } in Contrast::both(pass) {
            let differs = |&&it: &&Pass| with.contains(it) != without.contains(it);
            assert_eq!(Vec::from_iter(Pass::LADDER.iter().filter(differs)), [&pass]);
        }
    }
}
