//! Functions. Each is written within a budget, and calls only what came before it.

use std::mem;

use super::grammar::Sort;
use super::writer::{BUDGET, CALLBACK_BUDGET, Frame, Function, Writer};

impl Writer {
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

    pub fn named_function(&mut self) -> String {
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
        text + "
" + &self.call_statement()
    }
}
