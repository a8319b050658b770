//! Which variable a name means.
//!
//! Each name points at its innermost variable, and each variable at the one that it shadows, so a
//! look-up takes no search. A variable of an enclosing function becomes an *upvalue* of every
//! function between, numbered in the order of first use.

use super::Parser;
use super::labels::Labels;
use crate::Parsed;
use crate::names::Name;
use crate::tree::{Attribute, Expr, ExprId, Upvalue, Variable, VariableId, Variables};

const MAX_LOCALS: usize = 200;
const MAX_UPVALUES: usize = 255;
/// Lua's limit on the variables and the listed values that a function holds at once.
const MAX_REGISTERS: usize = 254;

/// A function whose end has not been reached.
#[derive(Default)]
pub struct OpenFunction {
    pub line: u32,
    pub is_variadic: bool,
    pub upvalues: Vec<Upvalue>,
    /// The variables in scope, outermost first.
    pub active: Vec<VariableId>,
    /// No more than the registers that Lua would have in use, so all that it accepts is accepted.
    pub registers: usize,
    pub labels: Labels,
}

#[derive(Default)]
pub struct Bindings {
    /// By name.
    innermost: Vec<Option<VariableId>>,
    /// By variable.
    facts: Vec<Binding>,
}

struct Binding {
    shadowed: Option<VariableId>,
    /// How many functions are around the declaration. It is 0 only for the chunk's own `_ENV`.
    depth: usize,
    /// The index of the latest node that names it.
    last_use: usize,
}

impl Parser<'_> {
    /// Gives the main function its one upvalue.
    pub(super) fn declare_environment(&mut self) {
        let variable = self.new_variable(Name::ENV, 0);
        self.bindings.innermost.push(Some(variable));
        let outer = None;
        self.function.upvalues.push(Upvalue { variable, outer });
    }

    /// Adds a variable to a group that is not yet in scope.
    pub(super) fn declare(&mut self, group: &mut Variables, name: Name) -> Parsed<VariableId> {
        if self.function.active.len() + group.count as usize >= MAX_LOCALS {
            return Err(self.past_limit(&self.function, "local variables", MAX_LOCALS));
        }
        let variable = self.new_variable(name, self.enclosing.len() + 1);
        group.first = variable.index() as u32 - group.count;
        group.count += 1;
        Ok(variable)
    }

    fn new_variable(&mut self, name: Name, depth: usize) -> VariableId {
        self.bindings.facts.push(Binding {
            shadowed: None,
            depth,
            last_use: 0,
        });
        self.tree.variables.add(Variable {
            name,
            attribute: Attribute::None,
            is_captured: false,
            is_volatile: false,
        })
    }

    /// Brings variables into scope.
    pub(super) fn activate(&mut self, group: Variables) {
        let Bindings { innermost, facts } = &mut self.bindings;
        innermost.resize(self.lexer.names.count(), None);
        for id in group.iter() {
            let variable = &self.tree.variables[id];
            facts[id.index()].shadowed = innermost[variable.name.index()].replace(id);
            self.function.active.push(id);
            self.function.registers += registers_of(variable);
        }
    }

    /// Ends the scope of all but the function's first `level` variables.
    pub(super) fn deactivate(&mut self, level: usize) {
        for id in self.function.active.drain(level..).rev() {
            let variable = &self.tree.variables[id];
            self.bindings.innermost[variable.name.index()] =
                self.bindings.facts[id.index()].shadowed;
            self.function.registers -= registers_of(variable);
        }
    }

    pub(super) fn take_register(&mut self) -> Parsed<()> {
        self.function.registers += 1;
        match self.function.registers <= MAX_REGISTERS {
            true => Ok(()),
            false => Err(self.mistake("function or expression needs too many registers")),
        }
    }

    /// The expression that a name stands for.
    pub(super) fn resolve(&mut self, name: Name) -> Parsed<ExprId> {
        let Some(&Some(id)) = self.bindings.innermost.get(name.index()) else {
            let environment = self.resolve(Name::ENV)?;
            return Ok(self.node(Expr::Field(environment, name)));
        };
        let binding = &mut self.bindings.facts[id.index()];
        binding.last_use = self.tree.nodes.all().len();
        let (home, here) = (binding.depth, self.enclosing.len() + 1);
        let expr = match self.tree.variables[id].attribute {
            Attribute::Folded(constant) => Expr::Constant(constant),
            _ if home == here => Expr::Local(id),
            _ => Expr::Upvalue(id, self.upvalue(id, home, here)?),
        };
        Ok(self.node(expr))
    }

    /// The index of a variable among the upvalues of the open function at `depth`.
    fn upvalue(&mut self, variable: VariableId, home: usize, depth: usize) -> Parsed<u16> {
        let function = self.enclosing.get(depth - 1).unwrap_or(&self.function);
        let upvalues = &function.upvalues;
        if let Some(index) = upvalues.iter().position(|it| it.variable == variable) {
            return Ok(index as u16);
        }
        let index = upvalues.len();
        if index == MAX_UPVALUES {
            return Err(self.past_limit(function, "upvalues", MAX_UPVALUES));
        }
        self.tree.variables[variable].is_captured = true;
        let outer = match depth - 1 == home {
            true => None,
            false => Some(self.upvalue(variable, home, depth - 1)?),
        };
        let function = (self.enclosing.get_mut(depth - 1)).unwrap_or(&mut self.function);
        function.upvalues.push(Upvalue { variable, outer });
        Ok(index as u16)
    }

    /// Checks that an expression can be assigned to. `name` is the token that it starts with.
    pub(super) fn check_target(&mut self, target: ExprId, name: Option<Name>) -> Parsed<()> {
        let name = match (self.expr_of(target), name) {
            (Expr::Field(..) | Expr::Index(..), _) => return Ok(()),
            (expr @ (Expr::Local(id) | Expr::Upvalue(id, _)), _) => {
                let variable = &mut self.tree.variables[id];
                variable.is_volatile |= matches!(expr, Expr::Upvalue(..));
                if variable.attribute == Attribute::None {
                    return Ok(());
                }
                variable.name
            }
            (Expr::Constant(_), Some(name)) => name,
            _ => return Err(self.mistake("syntax error")),
        };
        let name = self.lexer.names.text(name);
        Err(self.misuse(format!("attempt to assign to const variable '{name}'")))
    }

    /// Whether nothing has named the variable since `node` ended.
    pub(super) fn is_unused_after(&self, variable: VariableId, node: ExprId) -> bool {
        self.bindings.facts[variable.index()].last_use <= node.index()
    }
}

fn registers_of(variable: &Variable) -> usize {
    usize::from(!matches!(variable.attribute, Attribute::Folded(_)))
}
