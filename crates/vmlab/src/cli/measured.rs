//! How `compare` and `versus` end: what is saved, what is shown, and the exit status.

use std::path::Path;

use vmlab_bytecode::RefusalKind;
use vmlab_measure::sampler::{CRASHED, EXITED, PROGRAMS_DISAGREE, TIMED_OUT, UNSTARTED};
use vmlab_measure::{Gap, GapKind, Results};
use vmlab_source::Report;

use super::failure::{Failure, print, say, worse};
use super::results;
use super::worker::why_too_large;
use crate::timing::TRAPPED;

/// The default floor where code layout cannot be the cause of a difference. Without one, a gate
/// would trip on one run in twenty, over differences too small to act on.
pub(super) const FLOOR_WITHOUT_LAYOUT: f64 = 0.02;

/// Saves the results and shows `table`. Results that are empty or partial replace no file.
pub(super) fn deliver(measured: &Results, out: Option<&Path>, table: &str) -> Result<(), Failure> {
    // Neither a full disk nor a closed pipe may cost the other copy of a long measurement.
    let saved = match out {
        Some(_) if measured.is_empty() => {
            say("note: nothing was timed, so nothing was saved");
            Ok(())
        }
        Some(out) if out == Path::new("-") => results::save(measured, out),
        Some(out) => save(measured, out),
        None => Ok(()),
    };
    if out == Some(Path::new("-")) {
        say(table.trim_end());
        return saved;
    }
    worse(saved, print(table))
}

/// Saves partial results beside an existing file, and says so.
pub(super) fn save(measured: &Results, out: &Path) -> Result<(), Failure> {
    let name = out.display();
    let saved = measured.save_measurement(out);
    let saved = saved.map_err(|error| Failure::io(format_args!("write {name}"), error))?;
    if let Some(beside) = saved.filter(|place| place != out) {
        let beside = beside.display();
        say(format_args!(
            "note: {name} is as it was, and the partial results are in {beside}"
        ));
    }
    Ok(())
}

/// Every way in which the measurement fell short. `locate` may show a failure in its source.
pub(super) fn conclude(
    measured: &Results,
    locate: impl Fn(&Gap) -> Option<Report>,
) -> Result<(), Failure> {
    let failures = measured.gaps.iter().filter(|it| it.kind == GapKind::Failed);
    let failures = failures.map(|gap| Err(Failure::found(explain(gap, locate(gap)))));
    let failed = failures.fold(Ok(()), worse);
    if measured.partial {
        let cut_short = Failure::interrupted("the measurement was cut short");
        return worse(failed, Err(cut_short));
    }
    if failed.is_ok() && measured.is_empty() {
        return Err(Failure::refused(nothing_ran(&measured.gaps)));
    }
    failed
}

fn nothing_ran(gaps: &[Gap]) -> Report {
    const MESSAGE: &str = "no engine could run any program";
    match gaps.iter().find_map(|gap| why_too_large(&gap.reason)) {
        Some(why) => Report::new(RefusalKind::TooLarge, MESSAGE).note(why),
        None => Report::new("unsupported", MESSAGE),
    }
}

fn explain(gap: &Gap, located: Option<Report>) -> Report {
    let names = [&gap.workload, &gap.contender].into_iter().flatten();
    let names: Vec<&str> = names.map(String::as_str).collect();
    let message = format!("{} was not timed: {}", names.join(" on "), gap.reason);
    match located {
        Some(report) => report.note(message),
        None if gap.reason.starts_with(TIMED_OUT) => Report::new("timeout", message),
        None if gap.reason.starts_with(CRASHED) => Report::new("crash", message),
        None if gap.reason.starts_with(TRAPPED) => Report::new("trap", message),
        None if gap.reason.starts_with(EXITED) => Report::new("exit", message),
        None if gap.reason.starts_with(UNSTARTED) => Report::new("io", message),
        None if gap.reason.starts_with(PROGRAMS_DISAGREE) => {
            Report::new("difference", message).help("`--answers-differ` allows that")
        }
        None => Report::new("difference", message),
    }
}
