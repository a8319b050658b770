//! Seeded random programs, on which every engine must behave as `reference` does.
//!
//! ```
//! use vmlab_engines::Registry;
//! use vmlab_testkit::random;
//!
//! match random::check(&Registry::interpreters(), 7, 4) {
//!     Ok(tally) => assert!(tally.agreed > 0),
//!     Err(counterexample) => panic!("{counterexample}"),
//! }
//! ```

mod bytecode;
mod dice;
mod language;
pub mod lua;
mod session;
mod shrink;
mod world;

use std::fmt;

use vmlab_bytecode::VerifiedModule;
use vmlab_engines::{Engine, Registry};
use vmlab_source::Source;

use self::dice::{DIALECTS, Dialect, Dice};
use self::session::Session;
use crate::{Difference, Run, Verdict, judge};

/// A program that takes more steps is thrown away.
const MAX_STEPS: u64 = 50_000;

/// What a random program is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Assembly, with all that the verifier allows: uneven stacks, subroutines, odd jumps.
    Vasm,
    /// The source language, whose shapes are those that engines optimise most.
    Vl,
}

impl Language {
    /// Every language.
    pub const ALL: &'static [Language] = &[Language::Vasm, Language::Vl];

    /// The extension of its files, without the dot.
    pub fn extension(self) -> &'static str {
        match self {
            Language::Vasm => "vasm",
            Language::Vl => "vl",
        }
    }
}

/// A program that is sure to end, with what `reference` makes of it.
#[derive(Clone, Debug)]
pub struct Program {
    language: Language,
    text: String,
    module: VerifiedModule,
    reference: Run,
    /// What `reference` makes of it with a host.
    session: Session,
}

impl Program {
    /// Program number `index` of a seed. It is the same on every machine, within one release.
    ///
    /// By turns, it keeps to the core instructions, uses them all, and in assembly is typed. Each
    /// that uses them all features the next few opcodes, so that 120 in a row feature every one.
    pub fn generate(language: Language, seed: u64, index: u64) -> Program {
        let dialect = match (language, index % DIALECTS) {
            (_, 0) | (Language::Vl, 2) => Dialect::Core,
            (_, 1) => Dialect::Untyped,
            _ => Dialect::Typed,
        };
        let mut dice = Dice::new(seed, index, dialect);
        loop {
            let program = match language {
                Language::Vasm => Program::from_text(language, bytecode::program(&mut dice))
                    .and_then(|program| program.with_tight_limit(&mut dice)),
                Language::Vl => Program::from_text(language, language::program(&mut dice)),
            };
            if let Some(program) = program {
                return program;
            }
            dice.change_taste();
        }
    }

    fn from_text(language: Language, text: String) -> Option<Program> {
        let source = Source::new(format!("random.{}", language.extension()), &text);
        let module = match language {
            Language::Vasm => vmlab_asm::assemble(&source).ok()?,
            Language::Vl => vmlab_vl::compile(&source).ok()?,
        };
        let session = Session::on_reference(&module, MAX_STEPS)?;
        let reference = Run::if_it_ends(&module, MAX_STEPS)?;
        Some(Program {
            language,
            text,
            module,
            reference,
            session,
        })
    }

    /// Sometimes sets a limit to just what the program needs, or to one less.
    fn with_tight_limit(self, dice: &mut Dice) -> Option<Program> {
        let directive = match dice.below(24) {
            0..3 => format!(".call_limit {}", dice.below(5)),
            3..8 => format!(".stack_limit {}", self.most_live_values()),
            8 => format!(".stack_limit {}", self.most_live_values().saturating_sub(1)),
            _ => return Some(self),
        };
        Program::from_text(self.language, format!("{directive}\n{}", self.text))
    }

    fn most_live_values(&self) -> usize {
        let overflows = |&limit: &u32| {
            let mut module = self.module.to_module();
            module.set_stack_limit(limit);
            let run = module
                .verify()
                .ok()
                .and_then(|module| Run::on_reference(&module, MAX_STEPS));
            run.is_some_and(|run| run.passed_stack_limit())
        };
        Vec::from_iter(0..256).partition_point(overflows)
    }

    /// What it is written in.
    pub fn language(&self) -> Language {
        self.language
    }

    /// Its source.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Its bytecode.
    pub fn module(&self) -> &VerifiedModule {
        &self.module
    }

    /// Its run on `reference`.
    pub fn reference(&self) -> &Run {
        &self.reference
    }

    /// Runs it on every engine, and shrinks it for the first that disagrees with `reference`.
    pub fn check(&self, registry: &Registry) -> Result<Tally, Box<Counterexample>> {
        let mut tally = Tally::default();
        for engine in registry.with_variants() {
            tally.add(self.agrees_on(&**engine)?);
        }
        Ok(tally)
    }

    /// Whether the engine agrees, or else does not support it.
    fn agrees_on(&self, engine: &dyn Engine) -> Result<bool, Box<Counterexample>> {
        match self.judge(engine) {
            Verdict::Differs(difference) => Err(self.shrunk(engine, difference)),
            verdict => Ok(verdict == Verdict::Agrees),
        }
    }

    fn judge(&self, engine: &dyn Engine) -> Verdict {
        match judge(engine, &self.module, &self.reference) {
            Verdict::Agrees => self.session.judge(engine, &self.module),
            verdict => verdict,
        }
    }

    fn shrunk(&self, engine: &dyn Engine, difference: Difference) -> Box<Counterexample> {
        let name = engine.name().to_owned();
        let mut smallest = Counterexample {
            engine: name,
            program: self.clone(),
            difference,
        };
        shrink::shrink(&self.text, self.language, |text| {
            if let Some(program) = Program::from_text(self.language, text.to_owned())
                && let Verdict::Differs(difference) = program.judge(engine)
            {
                (smallest.program, smallest.difference) = (program, difference);
                return true;
            }
            false
        });
        Box::new(smallest)
    }
}

/// Checks the first `count` programs of a seed, in each language by turns, on every engine.
pub fn check(registry: &Registry, seed: u64, count: u64) -> Result<Tally, Box<Counterexample>> {
    let mut tally = Tally::default();
    for number in 0..count {
        let (language, index) = (Language::ALL[(number % 2) as usize], number / 2);
        let program = Program::generate(language, seed, index);
        for engine in registry.with_variants() {
            tally.add(program.agrees_on(&**engine)?);
        }
    }
    Ok(tally)
}

/// Whether correct engines might differ on a module, by the bits of a NaN that it makes and shows.
/// So might they on one that takes more than `max_steps`.
#[doc(hidden)]
pub fn may_differ(module: &VerifiedModule, max_steps: u64) -> bool {
    Session::on_reference(module, max_steps).is_none()
}

/// How many pairs of a program and an engine were tried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Those where the engine agreed with `reference`.
    pub agreed: u64,
    /// Those where it answered "unsupported".
    pub skipped: u64,
}

impl Tally {
    fn add(&mut self, agrees: bool) {
        self.agreed += u64::from(agrees);
        self.skipped += u64::from(!agrees);
    }
}

/// A small program on which an engine is wrong. It displays as the program and both outcomes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// The engine's name.
    pub engine: String,
    /// The program, shrunk.
    pub program: Program,
    /// What the engine does, and what `reference` does.
    pub difference: Difference,
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Counterexample {
            engine,
            program,
            difference,
        } = self;
        let extension = program.language.extension();
        writeln!(f, "{engine} {difference}, on this .{extension} program:\n")?;
        f.write_str(&program.text)
    }
}

impl std::error::Error for Counterexample {}
