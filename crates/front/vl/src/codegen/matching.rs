//! The `match` statement: a jump table where the cases are dense, and a binary search down to such
//! tables where they are not.

use std::collections::BTreeMap;

use vmlab_bytecode::{Instr, Value};
use vmlab_source::Span;

use super::Generator;
use super::code::Label;
use crate::ast::{Expr, Match, Pattern};

/// A table may have this many entries for each of its cases, so code stays in proportion to source.
const ENTRIES_PER_CASE: u64 = 32;

/// The ints from `low` to `high`, which go to one arm.
#[derive(Clone, Copy)]
struct Case {
    low: i64,
    high: i64,
    arm: Label,
}

/// Cases that do not overlap. Where patterns do, the first has its way.
#[derive(Default)]
struct Cases {
    list: Vec<Case>,
    /// The same ints as `list`, in fewer runs: the high end of each, by its low end.
    covered: BTreeMap<i64, i64>,
}

impl Cases {
    /// Adds the parts of `case` that are still free, and tells whether there were any.
    fn add(&mut self, case: Case) -> bool {
        let before = self.list.len();
        let (mut low, mut high) = (case.low, case.high);
        let mut free_until = Some(case.high);
        while let Some((&start, &end)) = self.covered.range(..=case.high).next_back()
            && end >= case.low
        {
            if let Some(high) = free_until.filter(|&it| it > end) {
                self.list.push(Case {
                    low: end + 1,
                    high,
                    ..case
                });
            }
            free_until = start.checked_sub(1);
            (low, high) = (low.min(start), high.max(end));
            self.covered.remove(&start);
        }
        if let Some(high) = free_until.filter(|&it| it >= case.low) {
            self.list.push(Case { high, ..case });
        }
        self.covered.insert(low, high);
        self.list.len() > before
    }
}

/// The entries for `cases`, which are in order, and the int that the first entry stands for.
fn table(cases: &[Case], otherwise: Label) -> Option<(i64, Vec<Label>)> {
    let (Some(first), Some(last)) = (cases.first(), cases.last()) else {
        return Some((0, vec![otherwise]));
    };
    let fits = |&base: &i64| last.high.abs_diff(base) < ENTRIES_PER_CASE * cases.len() as u64;
    // Starting from 0 saves a subtraction.
    let base = [first.low.min(0), first.low].into_iter().find(fits)?;
    let position = |int: i64| int.abs_diff(base) as usize;
    let mut entries = vec![otherwise; position(last.high) + 2];
    for case in cases {
        entries[position(case.low)..=position(case.high)].fill(case.arm);
    }
    Some((base, entries))
}

impl<'s> Generator<'s, '_> {
    pub(super) fn match_statement(&mut self, header: &Match<'s>) {
        let done = self.code.label();
        let labels: Vec<Label> = header.arms.iter().map(|_| self.code.label()).collect();
        let (cases, otherwise) = self.cases(header, &labels);
        let (otherwise, span) = (otherwise.unwrap_or(done), header.keyword);
        if let Some((base, entries)) = table(&cases, otherwise) {
            self.value(&header.subject);
            self.subtract(base, span);
            self.code.jump_table(&entries, span);
        } else {
            let outer = self.scopes.enter();
            let subject = self.store_in_new_slot(&header.subject, span);
            self.search(subject, &cases, otherwise, span);
            self.scopes.leave(outer);
        }
        for (arm, label) in header.arms.iter().zip(labels) {
            self.code.bind(label);
            self.block(&arm.block);
            self.code.jump_over(done);
        }
        self.code.bind(done);
    }

    /// The cases in order, and the arm that has `_`.
    fn cases(&mut self, header: &Match, labels: &[Label]) -> (Vec<Case>, Option<Label>) {
        let (mut cases, mut otherwise) = (Cases::default(), None);
        for (patterns, &arm) in header.arms.iter().map(|it| &it.patterns).zip(labels) {
            for (pattern, span) in patterns {
                let is_reached = match pattern {
                    _ if otherwise.is_some() => false,
                    Pattern::Any => otherwise.replace(arm).is_none(),
                    Pattern::One(int) => self
                        .range(int, int, true, *span)
                        .is_none_or(|(low, high)| cases.add(Case { low, high, arm })),
                    Pattern::Range(low, high, is_inclusive) => self
                        .range(low, high, *is_inclusive, *span)
                        .is_none_or(|(low, high)| cases.add(Case { low, high, arm })),
                };
                if !is_reached {
                    let message = "this can never match, since earlier patterns cover it";
                    self.errors.syntax(*span, message);
                }
            }
        }
        cases.list.sort_by_key(|case| case.low);
        (cases.list, otherwise)
    }

    /// The least and the greatest int of a pattern, or `None` after a mistake.
    fn range(
        &mut self,
        start: &Expr,
        end: &Expr,
        is_inclusive: bool,
        span: Span,
    ) -> Option<(i64, i64)> {
        let (Value::Int(low), Value::Int(end)) = (self.evaluate(start)?, self.evaluate(end)?)
        else {
            self.errors
                .syntax(span, "`match` is over ints, and this is not one");
            return None;
        };
        let high = end
            .checked_sub((!is_inclusive).into())
            .filter(|&high| high >= low);
        if high.is_none() {
            self.errors.syntax(span, "this range is empty");
        }
        Some((low, high?))
    }

    /// Jumps to the arm for the value of a local. Every path traps unless that is an int.
    fn search(&mut self, subject: u16, cases: &[Case], otherwise: Label, span: Span) {
        self.code.emit(Instr::LoadLocal(subject), span);
        if let [Case { low, high, arm }] = *cases {
            self.subtract(low, span);
            self.code.push(Value::Int(high.wrapping_sub(low)), span);
            self.code.emit(Instr::LeU, span);
            self.code.branch(true, arm, span);
            self.code.jump(otherwise, span);
        } else if let Some((base, entries)) = table(cases, otherwise) {
            self.subtract(base, span);
            self.code.jump_table(&entries, span);
        } else {
            let (lower, upper) = cases.split_at(cases.len() / 2);
            let is_upper = self.code.label();
            self.code.push(Value::Int(upper[0].low), span);
            self.code.emit(Instr::Lt, span);
            self.code.branch(false, is_upper, span);
            self.search(subject, lower, otherwise, span);
            self.code.bind(is_upper);
            self.search(subject, upper, otherwise, span);
        }
    }

    fn subtract(&mut self, base: i64, span: Span) {
        if base != 0 {
            self.code.push(Value::Int(base), span);
            self.code.emit(Instr::Sub, span);
        }
    }
}
