//! One program on every engine.

use std::collections::HashSet;

use vmlab_source::{Place, Report};
use vmlab_testkit::{Run, compare};

use crate::cli::failure::{Failure, say};
use crate::cli::worker::{Lost, Readiness, Task, Transcript, Worker, no_room};
use crate::{Program, TrapKind};

const REFERENCE: &str = "reference";

/// How much more than `reference` an engine may print before it is stopped.
const EXCESS_BYTES: u64 = 4096;

/// Gives what was found if the engines agree, and otherwise the first difference.
pub(super) fn check(
    program: &Program,
    engines: &[String],
    worker: &mut Worker,
) -> Result<String, Failure> {
    worker.load(program.module(), program.invocation());
    let mut runner = Runner { program, worker };
    let expected = runner.run(REFERENCE, [u64::MAX; 2])?;
    let expected = expected.map_err(|why| no_room(program.name(), &why))?;
    let trap = expected.run().outcome.err().map(|trap| trap.kind);
    // An engine may notice the stack limit late, and what it does meanwhile does not count.
    let has_slack = trap == Some(TrapKind::StackOverflow);
    let excess = if has_slack { 0 } else { EXCESS_BYTES };
    let room = [&expected.stdout, &expected.stderr].map(|it| it.length + excess);

    let mut agreeing = 1;
    let mut skipped = String::new();
    for engine in engines.iter().filter(|&engine| engine != REFERENCE) {
        match runner.run(engine, room)? {
            Ok(transcript) => {
                runner.compare(engine, &expected, &transcript, has_slack)?;
                agreeing += 1;
            }
            Err(why) => skipped += &format!("\n         skipped on {engine} ({why})"),
        }
    }
    if let Some(words) = expected.ending.last_words() {
        say(format_args!("note: {} trapped; {words}", program.name()));
    }
    let who = match agreeing {
        1 => format!("only {REFERENCE} runs it"),
        count => format!("{count} engines agree"),
    };
    let ending = match (trap, expected.status) {
        (Some(kind), _) => format!(", ending in {kind}"),
        (None, 0) => String::new(),
        (None, status) => format!(", exiting with status {status}"),
    };
    Ok(who + &ending + &skipped)
}

struct Runner<'a> {
    program: &'a Program,
    worker: &'a mut Worker,
}

impl Runner<'_> {
    /// The inner error is the engine's reason to skip the program.
    fn run(&mut self, engine: &str, room: [u64; 2]) -> Result<Result<Transcript, String>, Failure> {
        let lost = |lost: Lost| lost.failure(engine, self.program.name());
        match self
            .worker
            .ask(Task::Prepare(engine.to_owned()))?
            .map_err(lost)?
        {
            Readiness::Ready => Ok(Ok(self.worker.ask(Task::Run { room })?.map_err(lost)?)),
            Readiness::Declined(why) => Ok(Err(why)),
            Readiness::Refused(why) => Err(self.difference(engine, format!("refuses it: {why}"))),
        }
    }

    fn compare(
        &self,
        engine: &str,
        expected: &Transcript,
        found: &Transcript,
        has_slack: bool,
    ) -> Result<(), Failure> {
        let module = self.program.module();
        compare(module, &expected.run(), &found.run())
            .map_err(|difference| self.difference(engine, difference.to_string()))?;
        let [wanted, got] = [expected, found].map(|it| Run::new(it.stderr.bytes(), Ok(None)));
        compare(module, &wanted, &got)
            .map_err(|it| self.difference(engine, format!("{it}, on standard error")))?;
        if has_slack {
            return Ok(());
        }
        if let Some(phrase) = compare_files(&expected.files, &found.files) {
            return Err(self.difference(engine, phrase));
        }
        match (expected.status, found.status) {
            (wanted, got) if wanted == got => Ok(()),
            (wanted, got) => Err(self.difference(
                engine,
                format!("exits with status {got}, where reference exits with {wanted}"),
            )),
        }
    }

    fn difference(&self, engine: &str, phrase: String) -> Failure {
        let report = Report::new("difference", format!("`{engine}` {phrase}"));
        Failure::found(report.in_file(self.program.name(), Place::File))
    }
}

/// Each is a summary, with a line for each path in order.
fn compare_files(expected: &str, found: &str) -> Option<String> {
    let first_only_in = |one: &str, other: &str| {
        let other: HashSet<&str> = other.lines().collect();
        one.lines()
            .find(|line| !other.contains(line))
            .map(str::to_owned)
    };
    Some(
        match (
            first_only_in(expected, found),
            first_only_in(found, expected),
        ) {
            (None, None) => return None,
            (Some(wanted), Some(got)) => {
                format!("leaves other files: it {got}, where reference {wanted}")
            }
            (Some(wanted), None) => format!("leaves other files: only reference {wanted}"),
            (None, Some(got)) => format!("leaves other files: unlike reference, it {got}"),
        },
    )
}
