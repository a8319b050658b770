//! Follows the types of the operands through one block.

use crate::ops::Case;
use crate::{Action, Instr, Module, Type};

/// What is known of the types on the stack.
pub struct OperandTypes<'m> {
    /// Of the topmost operands, with the top last.
    pushed: Vec<Option<Type>>,
    /// The types of the locals, if they are declared.
    locals: &'m [Type],
    /// The type of any other value from outside the block: an older operand, a local or a result.
    assumed: Option<Type>,
}

impl<'m> OperandTypes<'m> {
    /// For a function of a typed module.
    pub fn declared(locals: &'m [Type]) -> Self {
        OperandTypes {
            locals,
            ..Self::assuming(None)
        }
    }

    pub(crate) fn assuming(assumed: Option<Type>) -> Self {
        OperandTypes {
            pushed: Vec::new(),
            locals: &[],
            assumed,
        }
    }

    /// Takes the types of older operands, from the top down, until it knows this many.
    pub fn inherit(&mut self, older: impl Iterator<Item = Type>, wanted: usize) {
        let missing = Vec::from_iter(older.take(wanted.saturating_sub(self.pushed.len())));
        self.pushed.splice(..0, missing.into_iter().rev().map(Some));
    }

    /// The type of the operand that has this many above it.
    pub fn below(&self, above: u32) -> Option<Type> {
        let pushed = self.pushed.iter().rev().nth(above as usize);
        pushed.copied().unwrap_or(self.assumed)
    }

    /// Keeps only the types of the top few.
    pub fn forget_all_but(&mut self, top: u32) {
        (self.pushed).drain(..self.pushed.len().saturating_sub(top as usize));
    }

    pub(crate) fn are_ints(&self, top: usize) -> bool {
        (self.pushed.iter().rev().take(top)).all(|&it| it == Some(Type::Int))
    }

    /// Pops and pushes as the instruction does.
    pub fn apply(&mut self, module: &Module, instr: Instr) {
        let [top, second, third] = [0, 1, 2].map(|above| self.below(above));
        let (pops, pushes) = module.stack_effect(instr);
        (self.pushed).truncate(self.pushed.len().saturating_sub(pops as usize));
        let result = match instr.action() {
            Action::Dup => return self.pushed.extend([top, top]),
            Action::Swap => return self.pushed.extend([top, second]),
            Action::Over => return self.pushed.extend([second, top, second]),
            Action::Select => second.filter(|_| second == third),
            Action::PushInt(_) => Some(Type::Int),
            Action::PushConst(index) => Some(module.constants()[index as usize].ty()),
            Action::TeeLocal(_) => top,
            Action::LoadLocal(it) => self.locals.get(usize::from(it)).copied().or(self.assumed),
            Action::Call(_) | Action::CallIndirect(_) if !module.is_typed() => self.assumed,
            Action::LoadGlobal(global) => Some(module.globals()[usize::from(global)].first.ty()),
            Action::LoadItem(array) => Some(module.arrays()[usize::from(array)].first.ty()),
            Action::Unary(op) => result_of(op.cases(), top),
            Action::Binary(op) => result_of(op.cases(), top.or(second)),
            Action::Load(op, _) => Some(op.ty()),
            Action::Vector(index) => module.vector_instrs()[index as usize].stack_types().1,
            Action::Call(_) | Action::CallIndirect(_) | Action::Service(_) => {
                match module.signature_of(instr) {
                    Some(signature) => signature.result_type(),
                    None => Some(Type::Int),
                }
            }
            _ => None,
        };
        self.pushed.extend((pushes > 0).then_some(result));
    }
}

/// The type of the result, if all the cases that can take an operand of this type agree on it.
fn result_of(cases: &[Case], operand: Option<Type>) -> Option<Type> {
    let can_take = |case: &&Case| case.takes.zip(operand).is_none_or(|(a, b)| a == b);
    let mut results = cases.iter().filter(can_take).map(|case| case.gives);
    results
        .next()
        .filter(|&first| results.all(|it| it == first))
}
