//! What can be told of operands' types within a block. One of known type is cheaper to spill.

use crate::ops::Case;
use crate::{Action, Instr, Module, Type, VerifiedModule};

/// The types of the operands on the machine's stack.
pub struct Operands {
    /// Those that the block has pushed, with the top last.
    pushed: Vec<Option<Type>>,
    /// The type of any value from outside the block: an older operand, a local or a call's result.
    assumed: Option<Type>,
}

impl Operands {
    pub fn new(assumed: Option<Type>) -> Self {
        let pushed = Vec::new();
        Operands { pushed, assumed }
    }

    /// The type of the operand that has this many above it.
    pub fn below(&self, above: u32) -> Option<Type> {
        let pushed = self.pushed.iter().rev().nth(above as usize);
        pushed.copied().unwrap_or(self.assumed)
    }

    pub fn forget_all_but(&mut self, top: u32) {
        (self.pushed).drain(..self.pushed.len().saturating_sub(top as usize));
    }

    fn are_ints(&self, top: usize) -> bool {
        (self.pushed.iter().rev().take(top)).all(|&it| it == Some(Type::Int))
    }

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
            Action::LoadLocal(_) | Action::Call(_) | Action::CallIndirect(_) => self.assumed,
            Action::LoadGlobal(global) => Some(module.globals()[usize::from(global)].first.ty()),
            Action::LoadItem(array) => Some(module.arrays()[usize::from(array)].first.ty()),
            Action::Unary(op) => result_of(op.cases(), top),
            Action::Binary(op) => result_of(op.cases(), top.or(second)),
            Action::Load(op, _) => Some(op.ty()),
            Action::Service(_) => match module.signature_of(instr) {
                Some(signature) => signature.result_type(),
                None => Some(Type::Int),
            },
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

/// Whether every value that outlives a block is an int, as in any BVM program. That holds if no
/// block is the first to let another out: by a local, a call, a return or the stack.
pub fn holds_only_ints(module: &VerifiedModule) -> bool {
    let keeps_ints = |block: &crate::Block| {
        let mut operands = Operands::new(Some(Type::Int));
        for (_, instr) in module.instructions(block.code.clone()) {
            use Action::*;
            let let_out = match instr.action() {
                Halt => return true,
                StoreLocal(_) | TeeLocal(_) | Return | Call(_) | CallIndirect(_) | Service(_) => {
                    module.stack_effect(instr).0
                }
                _ => 0,
            };
            if !operands.are_ints(let_out as usize) {
                return false;
            }
            operands.apply(module, instr);
        }
        operands.are_ints(usize::MAX)
    };
    (0..module.functions().len()).all(|function| {
        let signature = module.function_signature(function);
        let mut from_host = signature.iter().flat_map(|it| &it.params);
        let mut blocks = module.flow(function).blocks().iter();
        from_host.all(|param| param.ty() == Some(Type::Int))
            && blocks.all(|block| !block.reachable || keeps_ints(block))
    })
}
