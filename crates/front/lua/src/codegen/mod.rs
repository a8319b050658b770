//! Walks the tree and emits dynamic bytecode, one function after another.
//!
//! A variable is the slot where its first value was left, and a block ends by dropping its own.
//! The parser's limits keep every frame within the bytecode's, so nothing here can find a mistake.

mod assign;
mod code;
mod condition;
mod expr;
mod loops;
mod scope;
mod statement;
mod table;

use vmlab_bytecode::{Instr, Module, ModuleBuilder, Origin, Refusal};

use crate::names::Names;
use crate::tree::{ExprId, Function, Tree};
use code::{Code, Target};
use scope::Active;

pub fn generate(tree: &Tree, names: &Names<'_>, origin: Origin) -> Result<Module, Refusal> {
    let mut builder = ModuleBuilder::new();
    builder.dynamic().origin(origin);
    let functions = tree.functions.all();
    for function in &functions[1..] {
        let name = function.name.clone();
        let name = name.unwrap_or_else(|| format!("anonymous:{}", function.lines.0));
        builder.line(function.lines.0);
        builder.dynamic_function(name, function.params.count as u16, function.is_variadic);
    }
    let mut code = Code::new(builder, names);
    let mut generator = Generator {
        tree,
        names,
        labels: tree.labels.all().iter().map(|_| code.target()).collect(),
        code,
        slots: vec![0; tree.variables.all().len()],
        scope: Vec::new(),
        loops: Vec::new(),
        chain: Vec::new(),
        varargs: 0,
    };
    for (index, function) in functions.iter().enumerate() {
        if !generator.code.builder.has_failed() {
            generator.function(index as u32, function);
        }
    }
    generator.code.builder.finish()
}

struct Generator<'t> {
    tree: &'t Tree,
    names: &'t Names<'t>,
    code: Code<'t>,
    /// By variable: the slot of its value, or of its box if it is captured.
    slots: Vec<u16>,
    /// By label.
    labels: Vec<Target>,
    /// The variables in scope. A *level* is a count of these, and agrees with the parser's.
    scope: Vec<Active>,
    /// Where `break` leads in each loop around here, innermost last.
    loops: Vec<Exit>,
    /// Operations that wait for their left operand.
    chain: Vec<ExprId>,
    /// The slot of the extra arguments.
    varargs: u16,
}

/// Where a `break` or a `goto` leads.
#[derive(Clone, Copy)]
struct Exit {
    target: Target,
    level: usize,
    /// The line on which it closes variables, unless the jump's own is later.
    line: u32,
}

impl Generator<'_> {
    fn function(&mut self, index: u32, function: &Function) {
        let (first_line, last_line) = function.lines;
        let builder = self.code.builder.select_function(index);
        if index > 0 {
            builder.defined_at(first_line, last_line);
            for upvalue in &function.upvalues {
                builder.upvalue(self.names.text(self.tree.variables[upvalue.variable].name));
            }
        }
        self.varargs = function.params.count as u16;
        self.code.height = self.varargs + u16::from(function.is_variadic);
        self.code.is_reachable = true;
        self.code.line(first_line.max(1));
        self.declare_in_place(function.params.iter(), 0);
        self.statements(function.body);
        self.code.line(last_line.max(function.body.last_line));
        self.close_above(0, Instr::Close);
        // The builder ends the main function itself.
        if index > 0 {
            self.code.emit(Instr::ReturnValues(0), 0, 0);
        }
        self.forget_above(0);
    }
}
