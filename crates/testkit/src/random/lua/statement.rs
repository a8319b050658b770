//! Statements that declare variables or steer control. Each is on lines of its own, for shrinking.

use std::mem;

use super::grammar::{self, Sort};
use super::writer::{BUDGET, CALLBACK_BUDGET, Frame, Function, Variable, Writer};

/// How deeply the expressions of one statement nest.
const DEPTH: usize = 3;
/// The most turns of any loop, and so the most items in a list.
const TURNS: usize = 6;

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

    fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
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
            (1, Self::to_be_closed),
            (3, Self::call_statement),
            (4 * loops, Self::some_loop),
            (loops * functions, Self::hot_site),
            (3 * functions, Self::named_function),
            (2 * functions, |it| it.one_of(COROUTINES)),
        ];
        self.dice.weighted(&choices)(self)
    }

    fn declare(&mut self, sort: Sort, is_mutable: bool) -> String {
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

    fn call_statement(&mut self) -> String {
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

    fn return_statement(&mut self) -> String {
        let sort = self.frame.result.unwrap_or(Sort::Any);
        let tail_call = self.dice.percent(40).then(|| self.call(Some(sort)));
        match tail_call.flatten() {
            Some(call) => format!("return {call}"),
            None if sort == Sort::Any && self.dice.percent(20) => "return".into(),
            None if self.dice.percent(60) => format!("return {}", self.expr(sort)),
            None => format!("return {}, {}", self.expr(sort), self.values()),
        }
    }

    fn with_jump(&mut self, jump: String, write: impl FnOnce(&mut Self) -> String) -> String {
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

    fn to_be_closed(&mut self) -> String {
        let fails = self.frame.is_protected && self.dice.percent(25);
        let name = self.declare(Sort::Any, false);
        format!("local {name} <close> = guard('{name}', {fails})")
    }

    fn some_loop(&mut self) -> String {
        let (form, sorts) = self.dice.pick(LOOPS);
        let (counter, label) = (self.fresh("i"), self.fresh("continue"));
        let turns = self.frame.turns;
        self.frame.turns *= TURNS;
        let leave = match form.contains("::") {
            true => format!("goto {label}"),
            false => "break".into(),
        };
        let form = self.fill(&form.replace('#', &counter));
        self.scoped(|it| {
            let names: Vec<String> = sorts.iter().map(|&sort| it.declare(sort, true)).collect();
            let body = it.with_jump(leave, |it| {
                it.with_jump(format!("goto {label}"), Self::block)
            });
            it.frame.turns = turns;
            let body = format!("{body}::{label}::");
            form.replacen('`', &names.join(", "), 1)
                .replacen('@', &body, 1)
        })
    }

    /// The same fields, methods and globals on every turn, with a change halfway.
    fn hot_site(&mut self) -> String {
        let (first, second) = (self.expr(Sort::Record), self.expr(Sort::Record));
        self.spend(TURNS * CALLBACK_BUDGET);
        // Hiding the other variables makes the changes fall on these two records.
        let outer = mem::take(&mut self.variables);
        let (a, b) = (
            self.declare(Sort::Record, false),
            self.declare(Sort::Record, false),
        );
        let site =
            self.fill("say(r.$k, r:$m(i), $G, math.abs(-i), ('a'):upper())\n  r.$k = r.$k + 1");
        let upsets = self.fill("if i == 3 then $U end\n  if i == 4 then $U end");
        self.variables = outer;
        format!(
            "do local {a}, {b} = {first}, {second} for i = 1, {TURNS} do\n  \
             local r = i % 5 == 0 and {b} or {a}\n  {site}\n  {upsets}\nend end"
        )
    }

    /// A function's parameters and body, and what one call of it costs.
    fn function(&mut self, params: &[Sort], frame: Frame) -> (String, usize) {
        let is_variadic = self.dice.percent(40);
        let outer = mem::replace(
            &mut self.frame,
            Frame {
                is_variadic,
                turns: 1,
                ..frame
            },
        );
        let text = self.scoped(|it| {
            let mut names: Vec<String> =
                params.iter().map(|&sort| it.declare(sort, true)).collect();
            names.extend(is_variadic.then(|| "...".into()));
            let count = it.dice.between(0, if it.frame.is_callback { 2 } else { 5 });
            let body = it.statements(count);
            format!(
                "({}){body}  {}\nend",
                names.join(", "),
                it.return_statement()
            )
        });
        (text, mem::replace(&mut self.frame, outer).cost + 1)
    }

    pub fn callback(&mut self, params: &[Sort]) -> String {
        let frame = Frame {
            result: Some(Sort::Int),
            is_callback: true,
            budget: CALLBACK_BUDGET,
            ..Frame::default()
        };
        let depth = self.depth;
        self.depth = depth.saturating_sub(1);
        let (text, _) = self.function(params, frame);
        self.depth = depth;
        format!("function{text}")
    }

    pub fn protected_function(&mut self) -> String {
        let frame = Frame {
            result: Some(Sort::Any),
            is_callback: self.frame.is_callback,
            is_protected: true,
            budget: self.frame.budget.saturating_sub(self.frame.cost) / self.frame.turns,
            ..Frame::default()
        };
        let (text, cost) = self.function(&[Sort::Any], frame);
        self.spend(cost);
        format!("function{text}")
    }

    fn named_function(&mut self) -> String {
        let params: Vec<Sort> = (0..self.dice.below(4)).map(|_| self.sort()).collect();
        let (name, result) = (self.fresh("f"), self.sort());
        let frame = Frame {
            result: Some(result),
            budget: BUDGET / 4,
            ..Frame::default()
        };
        let (text, mut cost) = self.function(&params, frame);
        let mut text = match self.dice.percent(80) {
            true => format!("local function {name}{text}"),
            false => format!("local {name} = function{text}"),
        };
        if self.dice.percent(20) {
            let again = self
                .dice
                .pick(&["return again(n - 1, ...)", "return (again(n - 1, ...))"]);
            text += &format!(
                "\ndo local once = {name} local function again(n, ...) \
                 if n == 0 then return once(...) end once(...) {again} end \
                 function {name}(...) return again(2, ...) end end"
            );
            cost *= 3;
        }
        self.functions.push(Function {
            name,
            params,
            result,
            cost,
        });
        text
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

/// `` ` `` stands for variables of these sorts, `#` for a counter that only the loop changes, and
/// `@` for the body.
const LOOPS: &[(&str, &[Sort])] = &[
    ("for ` = 1, $n do@ end", &[Sort::Int]),
    ("for ` = $n, -1.5, -1 do@ end", &[Sort::Int]),
    ("for ` = $i % 4, $i % 9, $n + 2 do@ end", &[Sort::Int]),
    ("for ` = math.maxinteger - $n, 1e99 do@ end", &[Sort::Int]),
    ("for ` = math.mininteger, $e, 1 << 62 do@ end", &[Sort::Int]),
    (
        "for ` = $n, math.mininteger, math.mininteger do@ end",
        &[Sort::Int],
    ),
    ("for ` = 0.5, $n, 0.75 do@ end", &[Sort::Float]),
    ("for ` in ipairs($l) do@ end", &[Sort::Int, Sort::Int]),
    ("for ` in pairs({$a or 1}) do@ end", &[Sort::Int, Sort::Any]),
    ("for ` in range($n) do@ end", &[Sort::Int]),
    (
        "for ` in range($n) do@ end",
        &[Sort::Int, Sort::Int, Sort::Int, Sort::Any],
    ),
    (
        "for ` in range($n), nil, 0, guard('#') do@ end",
        &[Sort::Int, Sort::Int],
    ),
    (
        "local # = 0 while # < $n and $a do # = # + 1 local ` = #@ end",
        &[Sort::Int],
    ),
    (
        "local # = 0 while true do # = # + 1 if # > $n then break end@ end",
        &[],
    ),
    (
        "local # = 0 repeat # = # + 1 local #x = # do@ end until #x > $n or $b",
        &[],
    ),
    (
        "local # = 0 ::#:: do local ` = #@ end # = # + 1 if # < $n then goto # end",
        &[Sort::Int],
    ),
];
