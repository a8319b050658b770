//! Loops, each of which ends within a few turns whatever its body does.

use std::mem;

use super::grammar::Sort;
use super::writer::{CALLBACK_BUDGET, Writer};

/// The most turns of any loop, and the most items in a list.
pub const TURNS: usize = 6;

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

impl Writer {
    pub fn some_loop(&mut self) -> String {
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
            // Lua 5.4.8 fails to close what a `goto` leaves if it also skips a declaration.
            let body = match body.contains("<close>") || body.contains("function") {
                true => format!(" do{body}end ::{label}::"),
                false => format!("{body}::{label}::"),
            };
            form.replacen('`', &names.join(", "), 1)
                .replacen('@', &body, 1)
        })
    }

    /// The same fields, methods and globals on every turn, with a change halfway.
    pub fn hot_site(&mut self) -> String {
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
}
