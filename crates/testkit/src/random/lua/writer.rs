//! Fills the grammar's holes, keeping track of the variables in scope and of the work so far.

use super::grammar::{self, Sort};
use crate::random::dice::Dice;

/// About the most statements that one call of a function may run, and one of a callback.
pub const BUDGET: usize = 250;
pub const CALLBACK_BUDGET: usize = 6;

const TEXTS: &[&str] = &[
    "''",
    "'a'",
    "'x'",
    "'10'",
    "'0x1F'",
    "'-2.5e1'",
    "'abc(12).a_b'",
    "'one\\32two\\t3'",
    "'\\0\\u{e9}\\xff'",
    "([[a,b,,c]])",
    "'0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJ'",
];

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub sort: Sort,
    pub is_mutable: bool,
}

/// A function that is called by its name, and only from after its definition.
#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub params: Vec<Sort>,
    pub result: Sort,
    pub cost: usize,
}

/// The state of the function that is being written.
#[derive(Default)]
pub struct Frame {
    pub result: Option<Sort>,
    pub is_variadic: bool,
    pub is_callback: bool,
    /// Whether an error here is sure to be caught.
    pub is_protected: bool,
    /// The statements that leave a loop or a block around here.
    pub jumps: Vec<String>,
    /// The most times that the current statement runs in one call.
    pub turns: usize,
    pub cost: usize,
    pub budget: usize,
}

pub struct Writer {
    pub dice: Dice,
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    pub frame: Frame,
    /// How many more statements may be written, and how deeply holes and blocks may still nest.
    pub room: usize,
    pub depth: usize,
    pub names: usize,
    /// Decides which forms this program leaves out, so that the others meet more often.
    pub salt: usize,
}

impl Writer {
    pub fn fresh(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    pub fn sort(&mut self) -> Sort {
        self.dice
            .weighted(&Sort::ALL.map(|(sort, _, weight)| (weight, sort)))
    }

    pub fn can_afford(&self, cost: usize) -> bool {
        self.frame.cost + self.frame.turns * cost <= self.frame.budget
    }

    pub fn spend(&mut self, cost: usize) {
        self.frame.cost += self.frame.turns * cost;
    }

    /// Fills one of the forms on these lines.
    pub fn one_of(&mut self, forms: &str) -> String {
        let may_call = !self.frame.is_callback && self.can_afford(CALLBACK_BUDGET);
        let is_wanted = |index: usize| index == 0 || (self.salt >> (index % 29)) & 3 != 0;
        let allowed = (forms.lines().enumerate())
            .filter(|&(index, form)| is_wanted(index) && (may_call || !form.starts_with('!')));
        let allowed: Vec<&str> = allowed.map(|(_, form)| form).collect();
        let form = self.dice.pick(&allowed);
        if form.starts_with('!') {
            self.spend(CALLBACK_BUDGET);
        }
        self.fill(form.trim_start_matches('!'))
    }

    pub fn fill(&mut self, form: &str) -> String {
        let mut pieces = form.split('$');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (hole, after) = (char::from(piece.as_bytes()[0]), &piece[1..]);
            let filling = self.hole(hole);
            let is_value = Sort::ALL.iter().any(|&(_, letter, _)| letter == hole);
            match is_value && after.starts_with(['.', '[', ':', '(']) && !is_prefix(&filling) {
                true => text += &format!("({filling}){after}"),
                false => text += &(filling + after),
            }
        }
        text
    }

    fn hole(&mut self, hole: char) -> String {
        if let Some(&(sort, ..)) = Sort::ALL.iter().find(|&&(_, letter, _)| letter == hole) {
            return self.expr(sort);
        }
        match hole {
            'N' => {
                let sort = self.dice.pick(&[Sort::Int, Sort::Float]);
                self.expr(sort)
            }
            '*' => self.values(),
            'B' => self.block(),
            'F' => self.protected_function(),
            'M' => self.callback(&[Sort::Record, Sort::Int]),
            'U' => self.one_of(grammar::UPSETS),
            'X' => self.risky(),
            'v' => {
                let sort = self.sort();
                self.leaf(sort)
            }
            _ => {
                let word = self.dice.one_of(grammar::words(hole).split(' '));
                word.unwrap_or_default().to_owned()
            }
        }
    }

    /// An expression that gives exactly one value.
    pub fn expr(&mut self, sort: Sort) -> String {
        if sort == Sort::Any && self.dice.percent(40) {
            let sort = self.sort();
            return self.expr(sort);
        }
        if self.depth == 0 || self.dice.percent(45) {
            return self.leaf(sort);
        }
        self.depth -= 1;
        let call = self.dice.percent(25).then(|| self.call(Some(sort)));
        let text = match call.flatten() {
            Some(call) => format!("({call})"),
            None => self.one_of(sort.forms()),
        };
        self.depth += 1;
        text
    }

    fn leaf(&mut self, sort: Sort) -> String {
        let fitting = (self.variables.iter()).filter(|it| it.sort == sort || sort == Sort::Any);
        if self.dice.percent(75)
            && let Some(variable) = self.dice.one_of(fitting)
        {
            return variable.name.clone();
        }
        match sort {
            Sort::Int => match self.dice.int() {
                i64::MIN => "0x8000000000000000".into(),
                int => signed(int.to_string()),
            },
            Sort::Float => match self.dice.float() {
                float if float.is_nan() => "(0/0)".into(),
                float => signed(format!("{float:?}").replace("inf", "1e999")),
            },
            Sort::Bool => self.dice.percent(50).to_string(),
            Sort::String => self.dice.pick(TEXTS).into(),
            Sort::List => self.fill("{$n, $d, $n}"),
            Sort::Table => "{}".into(),
            Sort::Record => self.fill("setmetatable({$k = $n}, $T)"),
            Sort::Callback if self.depth > 0 => self.callback(&[Sort::Int]),
            Sort::Callback => "say".into(),
            Sort::Magic => self.fill("magic($n)"),
            Sort::Any if self.frame.is_variadic && self.dice.percent(50) => "(...)".into(),
            Sort::Any => self.dice.pick(&["nil", "nil", "false"]).into(),
        }
    }

    /// A list of at least one expression.
    pub fn values(&mut self) -> String {
        let count = self.dice.below(3);
        let mut values: Vec<String> = (0..count).map(|_| self.expr(Sort::Any)).collect();
        let last = match self.dice.below(5) {
            0 if self.frame.is_variadic => Some("...".into()),
            1 | 2 if self.depth > 0 => {
                self.depth -= 1;
                let call = self.dice.percent(50).then(|| self.call(None)).flatten();
                let several = call.unwrap_or_else(|| self.one_of(grammar::SEVERAL));
                self.depth += 1;
                Some(several)
            }
            _ => None,
        };
        values.push(last.unwrap_or_else(|| self.expr(Sort::Any)));
        values.join(", ")
    }

    /// A call of a named function, if there is one to afford. It may give more values than one.
    pub fn call(&mut self, result: Option<Sort>) -> Option<String> {
        let is_fit = |it: &&Function| {
            !self.frame.is_callback
                && result.is_none_or(|sort| sort == it.result)
                && self.can_afford(it.cost)
        };
        let fitting: Vec<Function> = self.functions.iter().filter(is_fit).cloned().collect();
        let function = self.dice.one_of(fitting)?;
        self.spend(function.cost);
        let mut arguments: Vec<String> = function.params.iter().map(|&it| self.expr(it)).collect();
        if self.dice.percent(30) {
            arguments.push(self.values());
        }
        Some(format!("{}({})", function.name, arguments.join(", ")))
    }

    /// Sometimes spread over lines, since a message must blame the right one.
    fn risky(&mut self) -> String {
        let text = self.one_of(grammar::RISKY);
        match self.dice.percent(30) && !text.contains("' '") {
            true => text.replace(' ', "\n"),
            false => text,
        }
    }
}

fn signed(numeral: String) -> String {
    match numeral.starts_with('-') {
        true => format!("({numeral})"),
        false => numeral,
    }
}

/// Whether an expression can be indexed or called as it stands.
fn is_prefix(expr: &str) -> bool {
    let keywords = ["function", "true", "false", "nil"];
    expr.starts_with(|first: char| first.is_alphabetic() || "(_".contains(first))
        && !keywords.iter().any(|word| expr.starts_with(word))
}
