//! The exact code that the register translator and each pass make.
//!
//! `UPDATE_EXPECT=1 cargo test -p vmlab-engines` rewrites the listings after a deliberate change.
//! None is of an engine with `+runs`, so mining the superinstructions again changes no test.

mod cache;
mod effects;
mod fuse;
mod hoist;
mod names;
mod own_pass;
mod runs;
mod select;
mod translate;
mod typed;
mod types;
mod validator;
mod workloads;

use expect_test::Expect;
use vmlab_bytecode::VerifiedModule;
use vmlab_engines::{Engine, Outcome, Registry};
use vmlab_source::Source;

fn vl(text: &str) -> VerifiedModule {
    vmlab_vl::compile(&Source::new("test.vl", text)).unwrap()
}

/// Takes commas for line ends.
fn vasm(text: &str) -> VerifiedModule {
    vmlab_asm::assemble(&Source::new("test.vasm", &text.replace(',', "\n"))).unwrap()
}

fn run_on(engine: &dyn Engine, module: &VerifiedModule) -> (String, Outcome) {
    let mut output = Vec::new();
    let mut prepared = engine.prepare(module).unwrap();
    let outcome = prepared.run(&mut output);
    (String::from_utf8(output).unwrap(), outcome)
}

fn run(engine: &str, module: &VerifiedModule) -> (String, Outcome) {
    run_on(&**Registry::interpreters().get(engine).unwrap(), module)
}

/// The code of the module's last function, once the engine is seen to run the module rightly.
fn listing(engine: &str, module: &VerifiedModule) -> String {
    assert_eq!(run(engine, module), run("reference", module));
    let lines = Registry::interpreters()
        .get(engine)
        .unwrap()
        .listing(module)
        .unwrap()
        .lines;
    let last = lines.rsplit(|line| line.offset.is_none()).next().unwrap();
    last.iter()
        .map(|line| format!("{}\n", line.text.trim_start()))
        .collect()
}

fn check(engine: &str, module: &VerifiedModule, expected: Expect) {
    expected.assert_eq(&listing(engine, module));
}
