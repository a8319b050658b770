//! Programs that state in their comments what they must do.
//!
//! ```
//! use vmlab_engines::reference::Reference;
//! use vmlab_testkit::{Verdict, conformance::Case};
//!
//! let text = "push 1\nprint ; expect: 1\npop ; expect trap: stack_underflow";
//! let case = Case::parse("pop.vasm", text.as_bytes())?;
//! assert_eq!(case.check(&Reference)?, Verdict::Agrees);
//! # Ok::<(), vmlab_testkit::conformance::Problem>(())
//! ```
//!
//! | comment | meaning |
//! |---|---|
//! | `expect: A B ...` | the next lines of output, one for each word |
//! | `expect result: VALUE` | the result; without this there must be none |
//! | `expect trap: KIND` | a trap on this line |
//! | `expect callers: LINE ...` | the lines of the trap's pending calls, innermost first |
//! | `expect error: MESSAGE` | the message of the trap, if it is an uncaught error |
//! | `expect refusal: KIND` | the first refusal, on this line |
//! | `output fails after: N` | the output has room for only `N` lines |
//!
//! In a `.lua` or another dynamic module, each `expect:` gives one whole line, with a space for each tab.
//!
//! A binary is written as `NAME.bin.hex` or `NAME.vbc.hex`: bytes in hexadecimal, with `;`
//! comments. There, `at OFFSET` may follow a kind to give its place.

mod expectation;
pub(crate) mod load;

use std::fmt;
use std::sync::OnceLock;

use vmlab_bytecode::VerifiedModule;
use vmlab_engines::Engine;
use vmlab_source::Source;

use self::expectation::Expectation;
use crate::agreement::judge_with;
use crate::{Difference, Run, Verdict, compare};

/// Far more than any case needs, so that one which never ends fails instead.
const MAX_STEPS: u64 = 20_000_000;

/// A fault that lies in a case itself, in a front end or in `reference`, and not in the engine.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem(String);

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Problem {}

/// One program, with its expectations.
#[derive(Debug)]
pub struct Case {
    source: Source,
    expectation: Expectation,
    has_gc_stress: bool,
    /// Worked out once, for all engines.
    on_reference: OnceLock<Result<(VerifiedModule, Run), Problem>>,
}

impl Case {
    /// Reads the expectations in a file. The extension of `path` gives its format.
    pub fn parse(path: &str, bytes: &[u8]) -> Result<Case, Problem> {
        let source = Source::decode(path, bytes).map_err(|fault| Problem(fault.message))?;
        let expectation = Expectation::parse(&source)?;
        Ok(Case {
            source,
            expectation,
            has_gc_stress: false,
            on_reference: OnceLock::new(),
        })
    }

    /// The same case with a collection at every allocation, which must change nothing that it does.
    #[must_use]
    pub fn with_gc_stress(self) -> Case {
        Case {
            has_gc_stress: true,
            on_reference: OnceLock::new(),
            ..self
        }
    }

    /// The path that it was given.
    pub fn path(&self) -> &str {
        self.source.name()
    }

    /// Whether the program must be refused at load, so that no engine ever sees it.
    pub fn expects_refusal(&self) -> bool {
        self.expectation.refusal.is_some()
    }

    /// Loads the program. It gives no module if the program is refused just as it expects.
    pub fn load(&self) -> Result<Option<VerifiedModule>, Problem> {
        let loaded = load::load(&self.source)?;
        self.expectation
            .check_refusal(loaded.as_ref().err(), &self.source)?;
        Ok(loaded.ok().map(|module| match self.has_gc_stress {
            true => load::with_setting(&module, |it| it.set_gc_stress(true)),
            false => module,
        }))
    }

    /// Holds `reference` to the expectations, and then `engine` to `reference`, on two runs.
    pub fn check(&self, engine: &dyn Engine) -> Result<Verdict, Problem> {
        if self.expects_refusal() {
            return self.load().map(|_| Verdict::Agrees);
        }
        let on_reference = self.on_reference.get_or_init(|| self.run_on_reference());
        let (module, reference) = on_reference.as_ref().map_err(Problem::clone)?;
        // The plain case shows what a run leaves behind, and stress is slow.
        let runs_twice = !self.has_gc_stress;
        Ok(judge_with(engine, module, reference, runs_twice, |run| {
            compare(module, reference, run)?;
            // A case passes the stack limit only by growing without bound, which must be stopped.
            if reference.passed_stack_limit() && !run.passed_stack_limit() {
                let ending = run.ending(module);
                return Err(Difference(format!(
                    "never notices the stack limit, and ends with {ending}"
                )));
            }
            Ok(())
        }))
    }

    fn run_on_reference(&self) -> Result<(VerifiedModule, Run), Problem> {
        let module = self
            .load()?
            .ok_or_else(|| Problem("the program is refused".into()))?;
        let room = self.expectation.room.unwrap_or(usize::MAX);
        let run = Run::on_reference_with_room(&module, MAX_STEPS, room);
        let run =
            run.ok_or_else(|| Problem(format!("the program takes over {MAX_STEPS} steps")))?;
        self.expectation.check_run(&module, &run)?;
        Ok((module, run))
    }
}
