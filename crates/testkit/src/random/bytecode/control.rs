//! Branches and loops.

use super::{Loop, MOST_LOOPS, Writer};
use crate::random::dice::{MOST_TURNS, Sort};

/// What a loop does to the stack on each of its turns, and how many those are.
#[derive(Clone, Copy)]
pub struct Drift {
    turns: usize,
    /// The sort that a turn pushes or takes.
    sort: Sort,
    grows: bool,
}

/// How a loop counts.
struct Counting {
    first: i64,
    step: i64,
    /// The comparison, of counter and bound, that holds while the loop goes on.
    comparison: &'static str,
    bound: i64,
}

impl Writer<'_> {
    pub(super) fn branch(&mut self, depth: usize) -> Option<()> {
        let (other, join) = (self.label(), self.label());
        for _ in 0..self.dice.pick(&[1, 1, 1, 2]) {
            self.maybe_jump(&other, 1);
        }
        self.block(depth);
        if self.dice.percent(50) {
            self.emit(format!("jump {join}"));
            self.bind(&other);
            self.block(depth);
            self.bind(&join);
        } else {
            self.bind(&other);
        }
        Some(())
    }

    /// A `jump_table` whose cases share targets, and sometimes run on into the next.
    pub(super) fn switch(&mut self, depth: usize) -> Option<()> {
        let cases: Vec<_> = (0..self.dice.between(1, 3)).map(|_| self.label()).collect();
        let join = self.label();
        let mut choices: Vec<&str> = cases.iter().chain([&join]).map(String::as_str).collect();
        let open = self.open_labels();
        choices.extend(self.dice.one_of(&open).map(String::as_str));
        let targets: Vec<_> = (0..self.dice.between(1, 7))
            .map(|_| self.dice.pick(&choices))
            .collect();
        if self.dice.percent(70) {
            self.index(1);
        } else {
            self.expr(Sort::Int, 1);
        }
        self.consume(format!("jump_table {}", targets.join(" ")), 1);
        for case in &cases {
            self.bind(case);
            self.statement(depth);
            if self.dice.percent(75) {
                self.emit(format!("jump {join}"));
            }
        }
        self.bind(&join);
        Some(())
    }

    /// The ends of turns and of loops that are safe to jump to from here.
    fn open_labels(&self) -> Vec<String> {
        let is_safe =
            |it: &&Loop| it.is_open && it.locals == self.locals && it.operands == self.operands;
        let loops = self.loops.iter().filter(is_safe);
        loops
            .flat_map(|it| [it.next_turn.clone(), it.exit.clone()])
            .collect()
    }

    /// On some runs leaves a turn, a loop, the function or the whole program.
    pub(super) fn early_exit(&mut self, _: usize) -> Option<()> {
        if let Some(label) = self.dice.one_of(self.open_labels()) {
            self.maybe_jump(&label, 1);
            return Some(());
        }
        let result = self.current?.result;
        let stay = self.label();
        self.maybe_jump(&stay, 1);
        match self.dice.below(40) {
            0 => self.emit("halt"),
            2 if self.dice.is_extended() => self.emit("unreachable"),
            3 if self.dice.is_extended() => self.emit("uncaught"),
            1 => self.leave("halt", Sort::Any, 1),
            _ => self.give_back(result, 1),
        }
        self.bind(&stay);
        Some(())
    }

    /// One loop piles values up, and after a block another takes them off.
    pub(super) fn pile(&mut self, depth: usize) -> Option<()> {
        let (turns, sort) = (self.dice.between(1, 4), self.dice.sort());
        if self.loops.len() == MOST_LOOPS {
            return None;
        }
        self.hiding_operands(|writer| {
            writer.counted_loop(
                1,
                Some(Drift {
                    turns,
                    sort,
                    grows: true,
                }),
            );
            writer.block(depth);
            writer.counted_loop(
                1,
                Some(Drift {
                    turns,
                    sort,
                    grows: false,
                }),
            );
        });
        Some(())
    }

    pub(super) fn counted_loop(&mut self, depth: usize, drift: Option<Drift>) -> Option<()> {
        let turns = drift.map_or_else(|| self.dice.between(1, MOST_TURNS), |drift| drift.turns);
        if drift.is_none() && (self.loops.len() == MOST_LOOPS || !self.effort.allows(30 * turns)) {
            return None;
        }
        let counter = self.counters + 2 * self.loops.len();
        let counting = self.counting(turns as i64, drift.is_some());
        let [top, next_turn, test, exit] = [(); 4].map(|()| self.label());
        self.emit_all(&[
            &format!("push {}", counting.first),
            &format!("store_local {counter}"),
        ]);
        let mut load_bound = format!("push {}", counting.bound);
        if self.dice.percent(50) {
            self.emit_all(&[&load_bound, &format!("store_local {}", counter + 1)]);
            load_bound = format!("load_local {}", counter + 1);
        }
        let compare = [
            &format!("load_local {counter}"),
            &load_bound,
            counting.comparison,
        ];

        let (tests_at_top, middle) = (self.dice.percent(20), self.label());
        match self.dice.below(8) {
            0 if drift.is_none() => self.maybe_jump(&middle, 0),
            1 => self.emit(format!("jump {test}")),
            2..5 => self.test(&compare, false, &exit),
            _ => {}
        }
        if tests_at_top {
            self.bind(&test);
            self.test(&compare, false, &exit);
        }
        self.bind(&top);
        let (locals, operands) = (self.locals.clone(), self.operands.clone());
        let (next, out, is_open) = (next_turn.clone(), exit.clone(), drift.is_none());
        self.loops.push(Loop {
            counter,
            next_turn: next,
            exit: out,
            is_open,
            locals,
            operands,
        });
        self.effort.runs *= turns;
        self.turn(depth - 1, &middle, drift);
        self.effort.runs /= turns;
        self.loops.pop();

        self.bind(&next_turn);
        self.step(counter, counting.step);
        if tests_at_top {
            self.emit(format!("jump {test}"));
        } else {
            self.bind(&test);
            self.test(&compare, true, &top);
        }
        self.bind(&exit);
        Some(())
    }

    /// The counter stays within `0..turns`. It takes every value there if `exactly`.
    fn counting(&mut self, turns: i64, exactly: bool) -> Counting {
        let stride = if exactly || self.dice.percent(80) {
            1
        } else {
            2
        };
        let (first, step, comparison, bound) = match self.dice.below(8) {
            0 => (0, stride, "le", turns - 1),
            1 => (0, 1, "ne", turns),
            2 => (turns - 1, -stride, "ge", 0),
            3 => (turns - 1, -stride, "gt", -1),
            _ => (0, stride, "lt", turns),
        };
        Counting {
            first,
            step,
            comparison,
            bound,
        }
    }

    fn turn(&mut self, depth: usize, middle: &str, drift: Option<Drift>) {
        match drift {
            None => {
                self.statement(depth);
                self.bind(middle);
                self.block(depth);
            }
            Some(Drift {
                sort, grows: true, ..
            }) => {
                self.expr(sort, 1);
                self.operands.clear();
            }
            Some(Drift { sort, .. }) => {
                self.operands.push(sort);
                self.transform(1);
                self.consume("print", 1);
            }
        }
    }

    fn step(&mut self, counter: usize, step: i64) {
        let (operator, amount) = if step < 0 && self.dice.percent(70) {
            ("sub", -step)
        } else {
            ("add", step)
        };
        self.emit_all(&[
            &format!("load_local {counter}"),
            &format!("push {amount}"),
            operator,
        ]);
        self.emit(format!("store_local {counter}"));
    }

    /// Jumps to `label` if the truth of `comparison` is `when`.
    fn test(&mut self, comparison: &[&str], mut when: bool, label: &str) {
        self.emit_all(comparison);
        if self.dice.percent(10) {
            self.emit("not");
            when = !when;
        }
        self.emit(format!(
            "jump_if_{} {label}",
            if when { "nonzero" } else { "zero" }
        ));
    }
}
