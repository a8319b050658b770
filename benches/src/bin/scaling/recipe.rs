//! Random shapes of program, for finding those that someone's compiler is slow on.
//!
//! Code drawn at random is seldom slow to compile, since its costs do not line up. A costly function
//! is regular: it does one thing thousands of times. So a seed gives a *recipe*, which is a few
//! statements and a rule for which variables each repeat of them uses. It can be written at any size.

/// One function, at any number of repeats.
#[derive(Debug)]
pub struct Recipe {
    /// Whether it is WebAssembly, and not untyped assembly.
    pub is_typed: bool,
    pub variables: Count,
    /// What each variable starts as, unless that is 0.
    pub first_value: Option<Expr>,
    /// After how many repeats all that they opened or pushed is closed.
    pub group: Count,
    /// Whether one loop holds all the repeats.
    pub is_loop: bool,
    pub statements: Vec<Statement>,
}

/// A number that may grow with the repeats.
#[derive(Clone, Copy, Debug)]
pub enum Count {
    Few,
    Dozens,
    Root,
    All,
}

impl Count {
    pub fn at(self, repeats: usize) -> usize {
        match self {
            Count::Few => 3,
            Count::Dozens => 60,
            Count::Root => 4 * repeats.isqrt(),
            Count::All => repeats,
        }
    }
}

/// Which of several variables, or targets of a branch, a repeat uses.
#[derive(Clone, Copy, Debug)]
pub enum Pick {
    First,
    Own,
    Next,
    Mirrored,
    Scattered,
}

impl Pick {
    pub fn among(self, count: usize, repeat: usize) -> usize {
        match self {
            Pick::First => 0,
            Pick::Own => repeat % count,
            Pick::Next => (repeat + 1) % count,
            Pick::Mirrored => count - 1 - repeat % count,
            Pick::Scattered => (mix(repeat as u64) % count as u64) as usize,
        }
    }
}

#[derive(Debug)]
pub enum Expr {
    Variable(Pick),
    /// The number of the repeat.
    Constant,
    /// A global that nothing changes.
    Invariant,
    Global,
    Load(Box<Expr>),
    Call(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Add,
    Multiply,
    Xor,
    /// By a divisor that is made odd, so that it cannot trap.
    Divide,
}

/// No branch that could loop or skip the rest is ever taken, though no compiler can know that.
#[derive(Debug)]
pub enum Statement {
    Set(Pick, Expr),
    SetGlobal(Expr),
    Store(Expr),
    /// Leaves an operand on the stack until the group ends.
    Push(Expr),
    If(Expr, Box<Statement>),
    /// Opens a block, a loop or an `if`, which lasts until the group ends.
    Open(Construct),
    /// To the label of an open construct, or in assembly to that of any repeat.
    Branch(Pick, Expr),
    /// Through a table of so many such labels.
    Switch(Count, Expr),
    Return(Expr),
}

#[derive(Clone, Copy, Debug)]
pub enum Construct {
    Block,
    Loop,
    If,
}

impl Recipe {
    pub fn new(seed: u64) -> Recipe {
        let dice = &mut Dice(mix(seed));
        Recipe {
            is_typed: dice.one_of(&[true, false]),
            variables: dice.count(),
            first_value: dice.one_of(&[true, true, false]).then(|| dice.expr(1)),
            group: dice.count(),
            is_loop: dice.one_of(&[true, false]),
            statements: (0..=dice.below(4)).map(|_| dice.statement()).collect(),
        }
    }
}

/// SplitMix64's finaliser. A seed must name the same recipe for ever, whatever the libraries do.
fn mix(word: u64) -> u64 {
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        (mix(self.0) % bound as u64) as usize
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn count(&mut self) -> Count {
        use Count::*;
        self.one_of(&[Few, Dozens, Root, All, All])
    }

    fn pick(&mut self) -> Pick {
        use Pick::*;
        self.one_of(&[First, First, Own, Own, Next, Mirrored, Scattered])
    }

    fn expr(&mut self, depth: usize) -> Expr {
        use Operator::*;
        match self.below(if depth == 0 { 6 } else { 14 }) {
            0..3 => Expr::Variable(self.pick()),
            3 => Expr::Constant,
            4 => Expr::Invariant,
            5 => Expr::Global,
            6 => Expr::Load(self.expr(depth - 1).into()),
            7 => Expr::Call(self.expr(depth - 1).into()),
            _ => {
                let operator = self.one_of(&[Add, Add, Multiply, Xor, Divide]);
                Expr::Binary(
                    operator,
                    [self.expr(depth - 1), self.expr(depth - 1)].into(),
                )
            }
        }
    }

    fn statement(&mut self) -> Statement {
        use Construct::*;
        match self.below(15) {
            0..4 => Statement::Set(self.pick(), self.expr(2)),
            4 => Statement::SetGlobal(self.expr(2)),
            5 => Statement::Store(self.expr(1)),
            6 => Statement::Push(self.expr(1)),
            7 | 8 => {
                let body = Statement::Set(self.pick(), self.expr(2));
                Statement::If(self.expr(1), body.into())
            }
            9 | 10 => Statement::Open(self.one_of(&[Block, Loop, If])),
            11 | 12 => Statement::Branch(self.pick(), self.expr(1)),
            13 => Statement::Switch(self.count(), self.expr(1)),
            _ => {
                let body = Statement::Return(self.expr(1));
                Statement::If(self.expr(0), body.into())
            }
        }
    }
}
