//! From a dynamic function's stack code to register code, a block at a time.

use vmlab_bytecode::VerifiedModule;
use vmlab_bytecode::{self as bytecode, Action, Dynamic, DynamicUnary, Flow, Tagged, Type};

use super::code::{Block, Exit, Function, Op, Operand, Slot};
use super::stack::Stack;
use crate::BlockId;

pub fn function(module: &VerifiedModule, index: usize, joins_branches: bool) -> Function {
    let (locals, flow) = (module.functions()[index].locals, module.flow(index));
    let mut translator = Translator {
        module,
        flow,
        joins_branches,
        stack: Stack::default(),
        exit_top: 0,
    };
    let blocks = (flow.blocks().iter().zip(1..))
        .map(|(block, next)| translator.block(block, locals, next))
        .collect();
    let depth = flow.max_depth().expect("a dynamic depth is fixed");
    Function {
        blocks,
        slots: u32::from(locals) + depth,
    }
}

struct Translator<'m> {
    module: &'m VerifiedModule,
    flow: &'m Flow,
    joins_branches: bool,
    stack: Stack,
    exit_top: Slot,
}

impl Translator<'_> {
    fn block(&mut self, block: &bytecode::Block, locals: Slot, next: BlockId) -> Block {
        let height = locals + block.depth as Slot;
        self.stack.restart(height);
        let code = match block.reachable {
            true => block.code.clone(),
            false => 0..0,
        };
        let exit = self.module.instructions(code).find_map(|(offset, instr)| {
            (self.stack.offset, self.exit_top) = (offset, self.stack.height);
            self.instruction(instr, next)
        });
        let exit = exit.unwrap_or_else(|| match block.reachable {
            true => self.jump(next),
            false => Exit::Return { value: None },
        });
        Block {
            height,
            instrs: self.stack.instrs.drain(..).collect(),
            exit,
            exit_offset: self.stack.offset,
            exit_home: self.stack.height,
            exit_top: self.exit_top,
        }
    }

    fn jump(&mut self, target: BlockId) -> Exit {
        self.stack.settle_from(0);
        self.exit_top = self.stack.height;
        Exit::Jump(target)
    }

    /// Translates one instruction, and gives the block's exit if it is the last.
    fn instruction(&mut self, instr: bytecode::Instr, next: BlockId) -> Option<Exit> {
        let stack = &mut self.stack;
        match instr.action() {
            Action::PushInt(int) => stack.note(Operand::Const(Tagged::int(int.into()))),
            Action::PushConst(index) => {
                let constant = self.module.constants()[index as usize];
                stack.note(Operand::Const(constant.into()));
            }
            Action::Pop => stack.drop(1),
            Action::Dup => stack.load(stack.height - 1),
            Action::LoadLocal(slot) => stack.load(slot),
            Action::StoreLocal(slot) => stack.store(slot),
            Action::Jump(target) => return Some(self.jump(self.flow.block_at(target))),
            Action::Dynamic(row) => {
                let (pops, pushes) = self.module.stack_effect(instr);
                return self.row(row, pops as Slot, pushes as Slot, next);
            }
            _ => unreachable!("the verifier keeps {instr:?} out of a dynamic module"),
        }
        None
    }

    fn row(&mut self, row: Dynamic, pops: Slot, pushes: Slot, next: BlockId) -> Option<Exit> {
        let stack = &mut self.stack;
        let dst = stack.height - pops;
        let op = match row {
            Dynamic::PushString(index) => {
                stack.note(Operand::String(index));
                return None;
            }
            Dynamic::Drop(count) => {
                stack.drop(count);
                return None;
            }
            Dynamic::Unary(op) => {
                let a = stack.pop();
                Op::Unary { op, dst, a }
            }
            Dynamic::Binary(op) => {
                let (b, a) = (stack.pop(), stack.pop());
                Op::Binary { op, dst, a, b }
            }
            Dynamic::Compare(op) => {
                let (b, a) = (stack.pop(), stack.pop());
                Op::Compare { op, dst, a, b }
            }
            Dynamic::LoadUpvalue(index) => Op::LoadUpvalue { dst, index },
            Dynamic::StoreUpvalue(index) => {
                let src = stack.pop();
                Op::StoreUpvalue { index, src }
            }
            Dynamic::Capture(index) => Op::Capture { dst, index },
            Dynamic::SetBox => {
                let (boxed, src) = (stack.pop(), stack.pop());
                Op::SetBox { src, boxed }
            }
            Dynamic::NewTable(sizes) => Op::NewTable { dst, sizes },
            Dynamic::GetField(key) => {
                let table = stack.pop();
                Op::GetField { dst, table, key }
            }
            Dynamic::SetField(key) => {
                let (src, table) = (stack.pop(), stack.pop());
                Op::SetField { table, key, src }
            }
            Dynamic::Method(key) => {
                let object = stack.pop();
                Op::Method { object, key }
            }
            Dynamic::SetIndex => {
                let (src, key, table) = (stack.pop(), stack.pop(), stack.pop());
                Op::SetIndex { table, key, src }
            }
            Dynamic::JumpIfTrue(target) => {
                return Some(self.branch(self.flow.block_at(target), next));
            }
            Dynamic::JumpIfFalse(target) => {
                return Some(self.branch(next, self.flow.block_at(target)));
            }
            Dynamic::ForPrepare(target) | Dynamic::ForLoop(target) | Dynamic::Iterate(target) => {
                stack.settle_from(0);
                stack.drop(pops);
                return Some(Exit::Loop {
                    instr: row,
                    then: self.flow.block_at(target),
                    otherwise: next,
                });
            }
            Dynamic::ReturnValues(count @ (0 | 1)) => {
                let value = (count == 1).then(|| stack.pop());
                return Some(Exit::Return { value });
            }
            Dynamic::ReturnValues(_) | Dynamic::ReturnOpen(_) => {
                stack.settle_from(dst);
                stack.drop(pops);
                return Some(Exit::ReturnAtHome { instr: row });
            }
            Dynamic::ToClose(slot) | Dynamic::Close(slot) | Dynamic::CloseOpen(slot) => {
                stack.settle(slot);
                self.at_home(row, pops)
            }
            Dynamic::Closure(_)
            | Dynamic::AppendOpen(_)
            | Dynamic::Concat(_)
            | Dynamic::Invoke(_)
            | Dynamic::InvokeOpen(_)
            | Dynamic::TailInvoke(_)
            | Dynamic::TailInvokeOpen(_)
            | Dynamic::Spread(_)
            | Dynamic::Varargs => self.at_home(row, pops),
        };
        self.stack.emit(op, pops, pushes);
        None
    }

    fn at_home(&mut self, instr: Dynamic, pops: Slot) -> Op {
        let dst = self.stack.height - pops;
        self.stack.settle_from(dst);
        self.stack.drop(pops);
        Op::AtHome { instr, dst }
    }

    fn branch(&mut self, mut then: BlockId, mut otherwise: BlockId) -> Exit {
        let joins = |op| {
            matches!(
                op,
                Op::Compare { .. }
                    | Op::Unary {
                        op: DynamicUnary::DynNot,
                        ..
                    }
            )
        };
        let mut value = self.stack.pop();
        while self.joins_branches
            && let Some(producer) = self.stack.take_producer(value, joins)
        {
            match producer.op {
                Op::Unary { a, .. } => (value, then, otherwise) = (a, otherwise, then),
                Op::Compare { op, a, b, .. } => {
                    (self.stack.offset, self.exit_top) = (producer.offset, producer.top);
                    self.stack.settle_from(0);
                    return Exit::Compare {
                        op,
                        a,
                        b,
                        then,
                        otherwise,
                    };
                }
                _ => unreachable!("nothing else joins a branch"),
            }
        }
        match value {
            Operand::Slot(_) => {
                self.stack.settle_from(0);
                Exit::Test {
                    value,
                    then,
                    otherwise,
                }
            }
            Operand::Const(it) if it.ty() == Type::Nil || it == Tagged::bool(false) => {
                self.jump(otherwise)
            }
            Operand::Const(_) | Operand::String(_) => self.jump(then),
        }
    }
}
