//! Statements that declare variables or steer control. Each is on lines of its own, for shrinking.

use std::mem;

use super::grammar::{self, Sort};
use super::loops::TURNS;
use super::writer::{Variable, Writer};

/// How deeply the expressions of one statement nest.
const DEPTH: usize = 3;

type Write = fn(&mut Writer) -> String;

impl Writer {
    pub fn block(&mut self) -> String {
        let count = self.dice.between(1, 3);
        self.scoped(|it| it.statements(count))
    }

    pub fn statements(&mut self, count: usize) -> String {
        let mut text = String::new();
        for _ in 0..count {
            if self.room == 0 || !self.can_afford(1) {
                break;
            }
            self.room -= 1;
            self.spend(1);
            let depth = mem::replace(&mut self.depth, self.dice.between(1, DEPTH));
            let statement = self.statement();
            self.depth = depth;
            // Otherwise it would be a call of what went before.
            text += if statement.starts_with('(') {
                "\n;"
            } else {
                "\n"
            };
            text += &statement;
        }
        text.replace('\n', "\n  ") + "\n"
    }

    pub fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let (variables, functions) = (self.variables.len(), self.functions.len());
        let written = write(self);
        self.variables.truncate(variables);
        self.functions.truncate(functions);
        written
    }

    fn statement(&mut self) -> String {
        let loops = usize::from(self.can_afford(2 * TURNS));
        let functions = usize::from(!self.frame.is_callback);
        let choices: [(usize, Write); 12] = [
            (14, |it| it.one_of(grammar::STATEMENTS)),
            (7, Self::local),
            (7, Self::assignment),
            (3, |it| it.one_of(BRANCHES)),
            (3, Self::jump),
            (1, Self::labelled),
            (2, Self::closing_variable),
            (3, Self::call_statement),
            (4 * loops, Self::some_loop),
            (loops * functions, Self::hot_site),
            (3 * functions, Self::named_function),
            (2 * functions, |it| it.one_of(COROUTINES)),
        ];
        self.dice.weighted(&choices)(self)
    }

    pub fn declare(&mut self, sort: Sort, is_mutable: bool) -> String {
        let name = self.fresh("v");
        self.variables.push(Variable {
            name: name.clone(),
            sort,
            is_mutable,
        });
        name
    }

    pub fn local(&mut self) -> String {
        let mut sorts: Vec<Sort> = (0..self.dice.between(1, 2)).map(|_| self.sort()).collect();
        let mut values: Vec<String> = sorts.iter().map(|&sort| self.expr(sort)).collect();
        if self.dice.percent(25) {
            values.push(self.values());
            sorts.extend(vec![Sort::Any; self.dice.below(4)]);
        }
        let names = sorts.into_iter().map(|sort| match self.dice.percent(15) {
            true => self.declare(sort, false) + " <const>",
            false => self.declare(sort, true),
        });
        let names: Vec<String> = names.collect();
        format!("local {} = {}", names.join(", "), values.join(", "))
    }

    fn assignment(&mut self) -> String {
        let (mut targets, mut values) = (Vec::new(), Vec::new());
        for _ in 0..self.dice.pick(&[1, 1, 2, 3]) {
            let mutable = self.variables.iter().filter(|it| it.is_mutable);
            let variable = self.dice.one_of(mutable).cloned();
            let (target, sort) = match variable.filter(|it| !targets.contains(&it.name)) {
                Some(variable) if self.dice.percent(85) => (variable.name, variable.sort),
                _ => (self.fill("$t[$i]"), Sort::Any),
            };
            let value = self.expr(sort);
            values.push(match sort {
                Sort::Int if self.dice.percent(40) => format!("{target} + {value}"),
                Sort::Any if self.dice.percent(30) => format!("{target} or {value}"),
                _ => value,
            });
            targets.push(target);
        }
        format!("{} = {}", targets.join(", "), values.join(", "))
    }

    pub fn call_statement(&mut self) -> String {
        let call = self.call(None).unwrap_or_else(|| self.values());
        format!("say({call})")
    }

    fn jump(&mut self) -> String {
        let mut ways = self.frame.jumps.clone();
        ways.extend(self.frame.result.map(|_| "return".into()));
        ways.extend(self.frame.is_protected.then(|| "error".into()));
        let way = match self.dice.one_of(ways).as_deref() {
            None => return self.fill("say($*)"),
            Some("return") => self.return_statement(),
            Some("error") => self.fill("error($a)"),
            Some(jump) => jump.to_owned(),
        };
        format!("if {} then {way} end", self.expr(Sort::Bool))
    }

    pub fn return_statement(&mut self) -> String {
        let sort = self.frame.result.unwrap_or(Sort::Any);
        let tail_call = self.dice.percent(40).then(|| self.call(Some(sort)));
        match tail_call.flatten() {
            Some(call) => format!("return {call}"),
            None if sort == Sort::Any && self.dice.percent(20) => "return".into(),
            None if self.dice.percent(20) => {
                format!("return say({}, {})", self.expr(sort), self.values())
            }
            None if self.dice.percent(60) => format!("return {}", self.expr(sort)),
            None => format!("return {}, {}", self.expr(sort), self.values()),
        }
    }

    pub fn with_jump(&mut self, jump: String, write: impl FnOnce(&mut Self) -> String) -> String {
        self.frame.jumps.push(jump);
        let text = write(self);
        self.frame.jumps.pop();
        text
    }

    fn labelled(&mut self) -> String {
        let label = self.fresh("out");
        let body = self.with_jump(format!("goto {label}"), Self::block);
        format!("do{body}end ::{label}::")
    }

    fn closing_variable(&mut self) -> String {
        let fails = self.frame.is_protected && self.dice.percent(25);
        let name = self.declare(Sort::Any, false);
        format!("local {name} <close> = guard('{name}', {fails})")
    }
}

const BRANCHES: &str = "\
if $b then$Bend
if $a then$Belse$Bend
if $b then$Belseif $b $& $a then$Belse$Bend
do$Bend";

/// Nothing is assigned between the turns of a coroutine. Lua may read a variable before or after
/// a metamethod that yields.
const COROUTINES: &str = "\
do local co = coroutine.create($F) for i = 0, $n do say(coroutine.resume(co, i, $K)) end \
say(coroutine.status(co), coroutine.close(co)) end
do local resume = coroutine.wrap($F) for i = 1, 12 do if not say(pcall(resume, i)) then break end end end";
