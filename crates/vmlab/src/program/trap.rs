//! Faults in a module's code, in terms of the user's own file.

use vmlab_bytecode::{Instr, PendingCall, PlaceUnit, Refusal, Trap, TrapKind, Uncaught};
use vmlab_source::{Place, Report};

use super::{Format, Program, needs};

/// The longest cycle of mutually recursive calls that is folded.
const LONGEST_CYCLE: usize = 8;
/// The most groups of calls shown at each end of the stack.
const SHOWN_AT_EACH_END: usize = 10;

impl Program {
    /// Explains a trap of this program: its kind, its line, and the calls that led there.
    pub fn explain(&self, trap: &Trap) -> Report {
        if let Some(error) = &trap.error {
            return self.explain_uncaught(trap.kind, error);
        }
        let mut report = self.locate(Report::new(trap.kind, trap.kind.message()), trap.offset);
        let instr = self.instruction_at(trap.offset);
        if let Some(needed) = instr.and_then(|it| needs::describe(self.module(), it, trap.kind)) {
            report = report.note(needed);
        }
        if !trap.callers.is_empty() {
            report = report.note(self.call_stack(trap));
        } else if self.is_webassembly() {
            report = report.note(format!("in {}", self.frame((trap.offset, false))));
        }
        let (limit, flag) = match trap.kind {
            TrapKind::StackOverflow => (self.module().stack_limit(), "--stack-limit"),
            TrapKind::CallStackOverflow => (self.module().call_limit(), "--call-limit"),
            _ => return report,
        };
        report.help(format!("the limit is {limit}, and `{flag}` changes it"))
    }

    /// The calls of a dynamic module may lie in any chunk, so they come with their own places.
    fn explain_uncaught(&self, kind: TrapKind, error: &Uncaught) -> Report {
        let report = Report::new(kind, &error.message);
        let report = match error.calls.iter().find_map(place_of) {
            Some((file, place)) => match self.source_of(file) {
                Some(source) => report.in_source(&source, place),
                None => report.in_file(file, place),
            },
            None => report.in_file(&self.name, Place::File),
        };
        let describe = |call: &PendingCall| match place_of(call) {
            Some((file, place)) => format!("{} at {}", call.function, place.in_file(file)),
            None => call.function.clone(),
        };
        // What lies beyond the outermost line is the library's start-up.
        match error.calls.iter().rposition(|call| call.line.is_some()) {
            None | Some(0) => report,
            Some(outermost) => report.note(list_calls(&error.calls[..=outermost], describe)),
        }
    }

    /// Where a trap happened, as `FILE:LINE` or a byte offset.
    pub(crate) fn position_of(&self, trap: &Trap) -> String {
        match trap
            .error
            .as_ref()
            .map(|it| it.calls.iter().find_map(place_of))
        {
            Some(Some((file, place))) => place.in_file(file),
            Some(None) => self.name.clone(),
            None => self.position(trap.offset),
        }
    }

    /// Explains why an engine would not take this program.
    pub(crate) fn explain_refusal(&self, refusal: &Refusal) -> Report {
        let report = Report::new(refusal.kind, &refusal.message);
        match refusal.offset {
            Some(offset) => self.locate(report, offset),
            None => report.in_file(&self.name, Place::File),
        }
    }

    /// Where the instruction at `offset` came from, as `FILE:LINE` or a byte offset.
    fn position(&self, offset: u32) -> String {
        let (file, place) = self.place(offset);
        place.in_file(file)
    }

    fn instruction_at(&self, offset: u32) -> Option<Instr> {
        Instr::decode(self.module().code().get(offset as usize..)?).ok()
    }

    fn locate(&self, report: Report, offset: u32) -> Report {
        let (file, place) = self.place(offset);
        let report = match (self.source(), place) {
            (Some(source), Place::Line(_)) => report.in_source(source, place),
            _ => report.in_file(file, place),
        };
        if self.format == Format::Vbc && self.source().is_none() {
            return report.note(format!(
                "in {}, at byte offset {offset} of the code",
                self.name
            ));
        }
        report
    }

    fn place(&self, offset: u32) -> (&str, Place) {
        let origin = self.module().origin();
        let file = match origin.name.as_str() {
            "" => &self.name,
            name => name,
        };
        match (self.module().line_at(offset), origin.unit) {
            (Some(byte), PlaceUnit::Byte) => (file, Place::Byte(byte as usize)),
            (Some(line), _) => (file, Place::Line(line)),
            (None, _) => (&self.name, Place::Byte(offset as usize)),
        }
    }

    fn call_stack(&self, trap: &Trap) -> String {
        let offsets = || std::iter::once(trap.offset).chain(trap.callers.iter().copied());
        let is_gosub = |&caller: &u32| matches!(self.instruction_at(caller), Some(Instr::Gosub(_)));
        let entered_by_gosub = trap.callers.iter().map(is_gosub);
        let frames: Vec<(u32, bool)> = offsets().zip(entered_by_gosub.chain([false])).collect();
        list_calls(&frames, |&frame| self.frame(frame))
    }

    fn frame(&self, (offset, is_subroutine): (u32, bool)) -> String {
        let title = match self.module().function_at(offset) {
            Some(function) if !is_subroutine => vmlab_asm::function_title(self.module(), function),
            _ => "subroutine".to_owned(),
        };
        format!("{title} at {}", self.position(offset))
    }
}

fn place_of(call: &PendingCall) -> Option<(&str, Place)> {
    Some((call.file.as_ref()?, Place::Line(call.line?)))
}

/// The note that lists `calls`, with recursion folded and without the middle of a long stack.
fn list_calls<T: PartialEq>(calls: &[T], describe: impl Fn(&T) -> String) -> String {
    let groups: Vec<_> = fold_cycles(calls).collect();
    let hidden = SHOWN_AT_EACH_END..groups.len().saturating_sub(SHOWN_AT_EACH_END);
    let mut lines = vec!["call stack, innermost first:".to_owned()];
    for (index, &(cycle, times)) in groups.iter().enumerate() {
        if !hidden.contains(&index) {
            lines.extend(cycle.iter().map(&describe));
            match (cycle.len(), times - 1) {
                (_, 0) => {}
                (1, more) => lines.push(format!("... and {more} more of the same")),
                (n, more) => lines.push(format!("... and these {n} calls {more} more times")),
            }
        } else if index == hidden.start {
            let calls = groups[hidden.clone()].iter().map(|(it, n)| it.len() * n);
            lines.push(format!("... {} more calls", calls.sum::<usize>()));
        }
    }
    lines.join("\n  ")
}

/// Splits `items` into short cycles, each with the number of times that it comes in a row.
fn fold_cycles<T: PartialEq>(mut items: &[T]) -> impl Iterator<Item = (&[T], usize)> {
    std::iter::from_fn(move || {
        let cycles = (1..=LONGEST_CYCLE.min(items.len())).map(|length| {
            let cycle = &items[..length];
            let times = items.chunks(length).take_while(|it| *it == cycle).count();
            (cycle, times)
        });
        let repeating = cycles.into_iter().find(|&(_, times)| times > 2);
        let (cycle, times) = repeating.or(Some((items.get(..1)?, 1)))?;
        items = &items[cycle.len() * times..];
        Some((cycle, times))
    })
}

#[cfg(test)]
mod tests {
    use super::fold_cycles;

    #[test]
    fn direct_and_mutual_recursion_fold() {
        let folded: Vec<_> = fold_cycles(b"xaaaabcbcbcbyy").collect();
        let expected: [(&[u8], usize); 6] = [
            (b"x", 1),
            (b"a", 4),
            (b"bc", 3),
            (b"b", 1),
            (b"y", 1),
            (b"y", 1),
        ];
        assert_eq!(folded, expected);
    }
}
