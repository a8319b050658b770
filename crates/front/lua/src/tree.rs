//! The syntax tree, with its names resolved and its constants folded.

use vmlab_bytecode::{Comparison, DynamicBinary, DynamicUnary};

use crate::arena::{Arena, Id, List, Lists};
use crate::names::Name;

#[derive(Default)]
pub struct Tree {
    pub nodes: Arena<Node>,
    pub variables: Arena<Variable>,
    /// The main chunk is first, and the others follow in the order that they start.
    pub functions: Arena<Function>,
    pub labels: Arena<Label>,
    pub exprs: Lists<ExprId>,
    pub fields: Lists<Field>,
    pub arms: Lists<Arm>,
    pub statements: Lists<Statement>,
    /// Where each `goto` leads, by its number.
    pub gotos: Vec<Option<Id<Label>>>,
}

pub type ExprId = Id<Node>;
pub type VariableId = Id<Variable>;

#[derive(Clone, Copy)]
pub struct Node {
    pub expr: Expr,
    /// The line that an error in this node's own operation reports.
    pub line: u32,
    /// How many calls end before this node does, which tells whether one lies between two nodes.
    pub calls: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Constant {
    Nil,
    Bool(bool),
    Int(i64),
    Float(f64),
    String(Name),
}

impl Constant {
    pub fn is_truthy(self) -> bool {
        !matches!(self, Constant::Nil | Constant::Bool(false))
    }
}

#[derive(Clone, Copy)]
pub enum Expr {
    Constant(Constant),
    Varargs,
    Local(VariableId),
    Upvalue(VariableId, u16),
    /// `table.name`. A global is a field of `_ENV`.
    Field(ExprId, Name),
    Index(ExprId, ExprId),
    /// `object:name`, which is only ever called.
    Method(ExprId, Name),
    Call(ExprId, List<ExprId>),
    Function(Id<Function>),
    Table(List<Field>),
    /// One value of what is inside, which cannot be assigned to.
    Paren(ExprId),
    Unary(DynamicUnary, ExprId),
    Binary(DynamicBinary, ExprId, ExprId),
    Compare(Comparison, ExprId, ExprId),
    Concat(ExprId, ExprId),
    /// A whole chain of `or` or of `and`: the first operand whose truth is `stop`, or the last.
    Logical {
        stop: bool,
        operands: List<ExprId>,
    },
}

impl Expr {
    /// Whether it gives any number of values at the end of a list.
    pub fn is_open(self) -> bool {
        matches!(self, Expr::Call(..) | Expr::Varargs)
    }
}

/// One entry of a table constructor.
#[derive(Clone, Copy)]
pub enum Field {
    Item(ExprId),
    Keyed {
        key: ExprId,
        value: ExprId,
        line: u32,
    },
}

#[derive(Clone, Copy)]
pub struct Statement {
    pub kind: Kind,
    pub line: u32,
    pub last_line: u32,
}

#[derive(Clone, Copy)]
pub enum Kind {
    /// A compile-time constant is among the variables, but its value is not among the values.
    Local(Variables, List<ExprId>),
    LocalFunction(VariableId, ExprId),
    Assign {
        targets: List<ExprId>,
        values: List<ExprId>,
        /// Each target is a different local, which the values after its own do not mention.
        is_independent: bool,
    },
    Call(ExprId),
    Do(Block),
    While(ExprId, Block),
    Repeat(Block, ExprId),
    If(List<Arm>, Option<Block>),
    NumericFor(For),
    GenericFor(For),
    Return(List<ExprId>),
    Break,
    Goto(u32),
    Label(Id<Label>),
}

#[derive(Clone, Copy)]
pub struct For {
    /// The hidden variables, then the script's.
    pub variables: Variables,
    pub values: List<ExprId>,
    pub body: Block,
    pub do_line: u32,
    /// The line that taking a turn reports.
    pub turn_line: u32,
}

/// An `if` or an `elseif`.
#[derive(Clone, Copy)]
pub struct Arm {
    pub condition: ExprId,
    pub body: Block,
}

#[derive(Clone, Copy, Default)]
pub struct Block {
    pub statements: List<Statement>,
    pub last_line: u32,
}

pub struct Label {
    /// How many of its function's variables are in scope there.
    pub level: usize,
    pub line: u32,
    /// Whether a `goto` after it leads back to it.
    pub is_loop: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Attribute {
    None,
    Const,
    Close,
    /// `<const>` with a value known now. It takes no slot and no upvalue.
    Folded(Constant),
}

pub struct Variable {
    pub name: Name,
    pub attribute: Attribute,
    pub is_captured: bool,
    /// Whether a closure assigns it, so that any call may change it.
    pub is_volatile: bool,
}

/// Variables that are declared together.
#[derive(Clone, Copy, Default)]
pub struct Variables {
    pub first: u32,
    pub count: u32,
}

impl Variables {
    pub fn iter(self) -> impl Iterator<Item = VariableId> {
        (self.first..self.first + self.count).map(Id::new)
    }
}

#[derive(Default)]
pub struct Function {
    pub name: Option<String>,
    pub params: Variables,
    pub is_variadic: bool,
    pub upvalues: Vec<Upvalue>,
    pub body: Block,
    pub lines: (u32, u32),
}

#[derive(Clone, Copy)]
pub struct Upvalue {
    pub variable: VariableId,
    /// Its index in the enclosing function, if it is an upvalue there too.
    pub outer: Option<u16>,
}
