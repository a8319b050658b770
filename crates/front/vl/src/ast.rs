//! The syntax tree.
//!
//! Whatever can repeat without brackets (operators, calls, `else if` arms) is held in a list. The depth
//! of the tree is then bounded by the nesting limit, so walking and dropping it may recurse.

use vmlab_bytecode::{Instr, Value};
use vmlab_source::Span;

/// A name where it is written.
#[derive(Clone, Copy, Debug)]
pub struct Name<'s> {
    pub text: &'s str,
    pub span: Span,
}

/// A whole source file.
#[derive(Debug, Default)]
pub struct Program<'s> {
    pub constants: Vec<Constant<'s>>,
    pub globals: Vec<Global<'s>>,
    pub arrays: Vec<Array<'s>>,
    pub functions: Vec<Function<'s>>,
    pub top_level: Body<'s>,
}

#[derive(Debug)]
pub struct Constant<'s> {
    pub name: Name<'s>,
    pub value: Expr<'s>,
}

#[derive(Debug)]
pub struct Global<'s> {
    pub name: Name<'s>,
    pub first: Option<Expr<'s>>,
}

#[derive(Debug)]
pub struct Array<'s> {
    pub name: Name<'s>,
    /// Without one, the array is as long as its list or text.
    pub length: Option<Expr<'s>>,
    pub items: Items<'s>,
}

/// The first values of an array's items.
#[derive(Debug)]
pub enum Items<'s> {
    Alike(Option<Expr<'s>>),
    List(Vec<Expr<'s>>),
    Text(Vec<u8>),
}

impl Items<'_> {
    /// How many have a value of their own.
    pub fn listed(&self) -> usize {
        match self {
            Items::Alike(_) => 0,
            Items::List(items) => items.len(),
            Items::Text(bytes) => bytes.len(),
        }
    }
}

#[derive(Debug)]
pub struct Function<'s> {
    pub name: Name<'s>,
    pub parameters: Vec<Name<'s>>,
    pub body: Body<'s>,
}

/// The code of a function or of the top level.
#[derive(Debug, Default)]
pub struct Body<'s> {
    pub statements: Vec<Statement<'s>>,
    /// A last expression with no semicolon.
    pub result: Option<Expr<'s>>,
    /// The last token.
    pub end: Span,
}

pub type Block<'s> = Box<[Statement<'s>]>;

#[derive(Debug)]
pub enum Statement<'s> {
    Let(Name<'s>, Expr<'s>),
    Assign(Box<Assign<'s>>),
    /// An `if` with all its `else if` arms, and its `else` block, which may be empty.
    If(Box<[Guarded<'s>]>, Block<'s>),
    While(Guarded<'s>),
    For(Box<For<'s>>),
    Match(Box<Match<'s>>),
    Break(Span),
    Continue(Span),
    Return(Span, Option<Expr<'s>>),
    Print(Span, Expr<'s>),
    Block(Block<'s>),
    Discard(Expr<'s>),
}

/// `name = value` or `name[index] = value`, with an operator for `+=` and its like.
#[derive(Debug)]
pub struct Assign<'s> {
    pub name: Name<'s>,
    pub index: Option<Expr<'s>>,
    pub operator: Option<BinaryOp>,
    pub operator_span: Span,
    pub value: Expr<'s>,
}

/// A block and the condition under which it runs.
#[derive(Debug)]
pub struct Guarded<'s> {
    pub condition: Expr<'s>,
    pub block: Block<'s>,
}

#[derive(Debug)]
pub struct For<'s> {
    pub variable: Name<'s>,
    pub start: Expr<'s>,
    pub dots: Span,
    pub end: Expr<'s>,
    pub block: Block<'s>,
}

#[derive(Debug)]
pub struct Match<'s> {
    pub keyword: Span,
    pub subject: Expr<'s>,
    pub arms: Vec<Arm<'s>>,
}

#[derive(Debug)]
pub struct Arm<'s> {
    pub patterns: Vec<(Pattern<'s>, Span)>,
    pub block: Block<'s>,
}

#[derive(Debug)]
pub enum Pattern<'s> {
    /// `_`.
    Any,
    One(Expr<'s>),
    /// `a..b`, or with `true`, `a..=b`.
    Range(Expr<'s>, Expr<'s>, bool),
}

#[derive(Debug)]
pub struct Expr<'s> {
    pub kind: ExprKind<'s>,
    pub span: Span,
}

impl Expr<'_> {
    /// The value, if this is a literal.
    pub fn literal(&self) -> Option<Value> {
        match self.kind {
            ExprKind::Literal(value) => Some(value),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub enum ExprKind<'s> {
    Literal(Value),
    Variable(&'s str),
    Item(Box<(Name<'s>, Expr<'s>)>),
    Call(Box<Call<'s>>),
    /// A value that is called, with the calls of its result that follow: `a[i](x)(y)`.
    Apply(Box<Expr<'s>>, Box<[Arguments<'s>]>),
    /// An operand and the operators before it, innermost first.
    Unary(Box<Expr<'s>>, Box<[(UnaryOp, Span)]>),
    /// Applied from left to right: `a * b + c * d` is `a`, then `* b`, then `+ (c * d)`.
    Chain(Box<Expr<'s>>, Box<[Link<'s>]>),
    /// Two or more operands joined by `&&`, or by `||`.
    Logic(LogicOp, Box<[Expr<'s>]>),
}

/// A call of a name: a function, built in or not, or else a variable that holds one.
#[derive(Debug)]
pub struct Call<'s> {
    pub name: Name<'s>,
    pub arguments: Box<[Expr<'s>]>,
}

/// One step of an [`ExprKind::Apply`].
#[derive(Debug)]
pub struct Arguments<'s> {
    pub open: Span,
    pub values: Box<[Expr<'s>]>,
}

/// One step of an [`ExprKind::Chain`].
#[derive(Debug)]
pub struct Link<'s> {
    pub operator: BinaryOp,
    pub operator_span: Span,
    pub operand: Expr<'s>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Neg,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogicOp {
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Or,
    Xor,
    And,
    Shl,
    Shr,
    ShrU,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
}

impl UnaryOp {
    pub fn instruction(self) -> Instr {
        match self {
            Self::Neg => Instr::Neg,
            Self::Not => Instr::Not,
        }
    }
}

impl BinaryOp {
    pub fn instruction(self) -> Instr {
        match self {
            Self::Eq => Instr::Eq,
            Self::Ne => Instr::Ne,
            Self::Lt => Instr::Lt,
            Self::Le => Instr::Le,
            Self::Gt => Instr::Gt,
            Self::Ge => Instr::Ge,
            Self::Or => Instr::Or,
            Self::Xor => Instr::Xor,
            Self::And => Instr::And,
            Self::Shl => Instr::Shl,
            Self::Shr => Instr::Shr,
            Self::ShrU => Instr::ShrU,
            Self::Add => Instr::Add,
            Self::Sub => Instr::Sub,
            Self::Mul => Instr::Mul,
            Self::Div => Instr::Div,
            Self::Rem => Instr::Rem,
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(
            self,
            Self::Eq | Self::Ne | Self::Lt | Self::Le | Self::Gt | Self::Ge
        )
    }
}
