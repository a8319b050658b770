//! What it means for an engine to agree with `reference`.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use vmlab_bytecode::{Module, TrapKind, VerifiedModule};
use vmlab_engines::{Engine, PrepareError};

use crate::Run;

/// The first thing that an engine did differently. It displays as a phrase about that engine.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference(pub(crate) String);

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Difference {}

/// Checks an engine's run of `module` against that of `reference`.
///
/// The output, the result and a trap's kind, offset and callers must all be the same. Results are
/// compared by their bits, except that all NaNs are alike. Where `reference` passed the stack
/// limit, the engine need only have printed the same up to there.
pub fn compare(module: &Module, reference: &Run, engine: &Run) -> Result<(), Difference> {
    let has_slack = reference.passed_stack_limit();
    if has_slack && engine.output.starts_with(&reference.output) {
        return Ok(());
    }
    let ending = || {
        let (found, expected) = (engine.ending(module), reference.ending(module));
        format!("ends with {found}, where reference ends with {expected}")
    };
    let same_ending = match (&reference.outcome, &engine.outcome) {
        (Ok(Some(expected)), Ok(Some(found))) => expected.is_identical(*found),
        (expected, found) => expected == found,
    };
    match (first_other_line(reference, engine), same_ending) {
        (None, true) => Ok(()),
        (None, false) => Err(Difference(ending())),
        (Some(line), true) => Err(Difference(line)),
        (Some(line), false) => Err(Difference(format!("{line}; it {}", ending()))),
    }
}

pub(crate) fn first_other_line(reference: &Run, engine: &Run) -> Option<String> {
    if reference.output == engine.output {
        return None;
    }
    let same = reference
        .lines()
        .zip(engine.lines())
        .take_while(|(a, b)| a == b)
        .count();
    let show = |run: &Run| match run.lines().nth(same) {
        Some([text @ .., b'\n']) => format!("`{}`", text.escape_ascii()),
        Some(text) => format!("`{}` with no newline", text.escape_ascii()),
        None => "nothing".to_owned(),
    };
    let (found, expected) = (show(engine), show(reference));
    Some(format!(
        "prints {found} as line {}, where reference prints {expected}",
        same + 1
    ))
}

/// How an engine fared on one program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub enum Verdict {
    /// It behaved as `reference` does.
    Agrees,
    /// It declined the program, for this reason.
    Unsupported(String),
    /// It behaved otherwise, refused the program or panicked.
    Differs(Difference),
}

/// Prepares `module` on `engine`, and [compares](compare) two runs of it with `reference`.
///
/// The second run shows whether the first left anything behind. An engine that never ends
/// cannot be stopped, unless it goes on printing.
pub fn judge(engine: &dyn Engine, module: &VerifiedModule, reference: &Run) -> Verdict {
    judge_with(engine, module, reference, true, |run| {
        compare(module, reference, run)
    })
}

pub(crate) fn judge_with(
    engine: &dyn Engine,
    module: &VerifiedModule,
    reference: &Run,
    runs_twice: bool,
    check: impl Fn(&Run) -> Result<(), Difference>,
) -> Verdict {
    let spare = if reference.trap_kind() == Some(TrapKind::OutputFailed) {
        0
    } else {
        1000
    };
    let room = reference.lines().count() + spare;
    let trial = || {
        let mut prepared = match engine.prepare(module) {
            Ok(prepared) => prepared,
            Err(PrepareError::Unsupported(reason)) => return Ok(Verdict::Unsupported(reason)),
            Err(error) => return Err(Difference(format!("refuses the program: {error}"))),
        };
        prepared.reset();
        let mut run = || check(&Run::capture(room, |output| prepared.run(output)));
        run()?;
        if runs_twice {
            run().map_err(|difference| Difference(format!("on its second run, {difference}")))?;
        }
        Ok(Verdict::Agrees)
    };
    without_panic(trial)
}

/// Takes a panic in a trial for a difference.
pub(crate) fn without_panic(trial: impl FnOnce() -> Result<Verdict, Difference>) -> Verdict {
    let verdict = catch_unwind(AssertUnwindSafe(trial)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str);
        let message = message.or(panic.downcast_ref::<&str>().copied());
        Err(Difference(format!(
            "panics: {}",
            message.unwrap_or("with no message")
        )))
    });
    verdict.unwrap_or_else(Verdict::Differs)
}

#[cfg(test)]
mod tests {
    use vmlab_bytecode::{ModuleBuilder, Trap, Value};
    use vmlab_engines::Outcome;

    use super::*;

    fn difference(reference: (&str, Outcome), engine: (&str, Outcome)) -> Option<String> {
        let [reference, engine] =
            [reference, engine].map(|(output, end)| Run::new(output.into(), end));
        let module = ModuleBuilder::new().finish().unwrap();
        compare(&module, &reference, &engine)
            .err()
            .map(|it| it.to_string())
    }

    fn agree(reference: Outcome, engine: Outcome) -> bool {
        difference(("", reference), ("", engine)).is_none()
    }

    #[test]
    fn results_are_compared_by_bits_except_nan() {
        let float = |float| Ok(Some(Value::Float(float)));
        assert!(agree(float(f64::NAN), float(-f64::NAN)));
        assert!(!agree(float(0.0), float(-0.0)));
        assert!(!agree(float(0.0), Ok(Some(Value::Int(0)))));
        assert!(!agree(Ok(None), Ok(Some(Value::Nil))));
    }

    #[test]
    fn a_trap_is_its_kind_place_and_callers() {
        let trap = |kind, offset, caller| Err(Trap::new(kind, offset).with_callers([caller]));
        let expected = || trap(TrapKind::CallStackOverflow, 1, 2);
        assert!(agree(expected(), expected()));
        assert!(!agree(expected(), trap(TrapKind::StackOverflow, 1, 2)));
        assert!(!agree(expected(), trap(TrapKind::CallStackOverflow, 0, 2)));
        assert!(!agree(expected(), trap(TrapKind::CallStackOverflow, 1, 0)));
    }

    #[test]
    fn the_stack_limit_may_be_noticed_late_but_not_early() {
        let overflow = |offset| Err(Trap::new(TrapKind::StackOverflow, offset));
        assert_eq!(
            difference(("1\n", overflow(3)), ("1\n2\n", overflow(9))),
            None
        );
        assert_eq!(difference(("1\n", overflow(3)), ("1\n", Ok(None))), None);
        assert!(difference(("1\n", overflow(3)), ("", overflow(3))).is_some());
        assert!(!agree(Ok(None), overflow(3)));
    }

    #[test]
    fn the_first_other_line_is_named() {
        let found = difference(("1\n2\n3\n", Ok(None)), ("1\n5\n", Ok(None)));
        assert_eq!(
            found.unwrap(),
            "prints `5` as line 2, where reference prints `2`"
        );
    }
}
