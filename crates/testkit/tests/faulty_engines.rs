//! The kit can fail: engines with planted faults are caught, on programs small enough to read.

use vmlab_bytecode::{Tagged, VerifiedModule};
use vmlab_engines::reference::Reference;
use vmlab_engines::{Engine, Executor, Host, Instance, Outcome, PrepareError, Registry, Store};
use vmlab_source::Source;
use vmlab_testkit::conformance::Case;
use vmlab_testkit::random::lua::{self, Rival};
use vmlab_testkit::random::{self, Counterexample, Language, Program};
use vmlab_testkit::{Run, Verdict, judge};

type Preparation = Result<Instance, PrepareError>;

struct Faulty<F>(F);

impl<F: Fn(&VerifiedModule) -> Preparation + Send + Sync> Engine for Faulty<F> {
    fn name(&self) -> &str {
        "faulty"
    }

    fn description(&self) -> &str {
        "has a planted fault"
    }

    fn instantiate(&self, module: &VerifiedModule) -> Preparation {
        self.0(module)
    }
}

/// An engine with an unsound peephole rule. Instructions are separated by `;`.
fn rewriting(pattern: &str, replacement: &str) -> impl Engine + use<> {
    let as_lines = |code: &str| {
        code.split("; ")
            .map(|it| format!("        {it}\n"))
            .collect::<String>()
    };
    let (pattern, replacement) = (as_lines(pattern), as_lines(replacement));
    Faulty(move |module: &VerifiedModule| {
        // A rewrite moves the offsets of traps, and catching that would be too easy.
        let run = Run::on_reference(module, u64::MAX).unwrap();
        if run.outcome.is_err() || !module.exports().is_empty() {
            return Reference.instantiate(module);
        }
        let text = vmlab_asm::to_source(module)
            .to_string()
            .replace(&pattern, &replacement);
        Reference.instantiate(&vmlab_asm::assemble(&Source::new("rewritten.vasm", &text)).unwrap())
    })
}

const UNSOUND_RULES: [(&str, &str); 3] = [
    ("push 2; div", "push 1; shr"),
    ("push 4; rem", "push 3; and"),
    ("not; not", "dup; pop"),
];

fn counterexample(language: Language, engine: impl Engine + 'static) -> Box<Counterexample> {
    let registry = Registry::new().with(engine);
    let mut failures =
        (0..1000).filter_map(|index| Program::generate(language, 0, index).check(&registry).err());
    failures.next().expect("the fault is found")
}

#[test]
fn random_programs_find_an_unsound_rule_and_shrink() {
    for &language in Language::ALL {
        for (pattern, replacement) in &UNSOUND_RULES[..2] {
            let found = counterexample(language, rewriting(pattern, replacement));
            assert!(found.program.text().lines().count() <= 20, "{found}");
            let shown = found.to_string();
            assert!(
                shown.starts_with("faulty ") && shown.contains("where reference"),
                "{shown}"
            );
        }
    }
}

#[test]
fn the_suite_finds_an_unsound_rule() {
    let files = vmlab_programs::conformance()
        .iter()
        .filter(|file| file.path().starts_with("optimiser/"));
    let cases: Vec<Case> = files
        .map(|file| Case::parse(file.path(), file.bytes()).unwrap())
        .collect();
    for (pattern, replacement) in &UNSOUND_RULES[1..] {
        let engine = rewriting(pattern, replacement);
        assert!(
            cases
                .iter()
                .any(|case| case.check(&engine).unwrap() != Verdict::Agrees),
            "{pattern}"
        );
    }
}

fn verdict(engine: &dyn Engine) -> Verdict {
    let module = vmlab_asm::assemble(&Source::new("one.vasm", "push 1")).unwrap();
    judge(engine, &module, &Run::on_reference(&module, 10).unwrap())
}

#[test]
fn state_that_outlives_a_run_is_caught() {
    struct Counter(i64);
    impl Executor for Counter {
        fn execute(&mut self, _: &mut Store, _: u32, _: &[Tagged], _: &mut dyn Host) -> Outcome {
            self.0 += 1;
            Ok(Some(self.0.into()))
        }
    }
    let found = verdict(&Faulty(|module: &VerifiedModule| {
        Ok(Instance::new(Store::new(module)?, Counter(0)))
    }));
    assert!(
        matches!(found, Verdict::Differs(it) if it.to_string().starts_with("on its second run"))
    );
}

#[test]
fn a_panic_is_a_difference() {
    let found = verdict(&Faulty(|_: &VerifiedModule| panic!("planted")));
    assert!(matches!(found, Verdict::Differs(it) if it.to_string() == "panics: planted"));
}

/// `reference`, with a change to the text of each module.
fn rewriter(from: &'static str, to: &'static str) -> impl Engine {
    Faulty(move |module: &VerifiedModule| {
        let text = vmlab_asm::to_source(module).to_string().replace(from, to);
        Reference.instantiate(&vmlab_asm::assemble(&Source::new("rewritten.vasm", &text)).unwrap())
    })
}

#[test]
fn faults_beyond_the_core_are_found_even_if_only_a_host_can_see_them() {
    for (engine, words) in [
        (rewriter("lt_u\n", "lt\n"), "where reference"),
        (rewriter("f64 i32 -> i32", "f64 i32 -> i64"), "with a host"),
    ] {
        let found = random::check(&Registry::new().with(engine), 0, 800).unwrap_err();
        assert!(found.to_string().contains(words), "{found}");
    }
}

#[test]
fn unsupported_programs_are_skipped() {
    let engine = Faulty(|_: &VerifiedModule| Err(PrepareError::Unsupported("anything".into())));
    let tally = random::check(&Registry::new().with(Reference).with(engine), 0, 3).unwrap();
    assert_eq!((tally.agreed, tally.skipped), (3, 3));
}

#[test]
fn random_lua_finds_an_unsound_rule_and_shrinks() {
    let engine = Faulty(|module: &VerifiedModule| {
        let text = vmlab_asm::to_source(module).to_string();
        let source = Source::new("rewritten.vasm", &text.replace("dyn_shr", "dyn_shl"));
        let mut module = vmlab_asm::assemble(&source).unwrap().to_module();
        module.link(&vmlab_lua_library::LIBRARY);
        Reference.instantiate(&module.verify().unwrap())
    });
    let mut scripts = (0..200).map(|index| lua::generate(0, index));
    let (script, found) = scripts
        .find_map(|it| {
            Some((
                it.clone(),
                lua::check(&it, &[Rival::Engine(&engine)]).err()?,
            ))
        })
        .expect("the fault is found");
    assert!(
        found.starts_with("faulty prints") && found.contains(">>"),
        "{found}"
    );
    assert!(
        found.lines().count() < script.lines().count() - 10,
        "{found}"
    );
}
