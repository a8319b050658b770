//! From stack code to register code, a block at a time.
//!
//! Every depth is fixed, so a block finds its operands in their [homes](operands) and leaves them there.

mod operands;

use vmlab_bytecode::ops::{self, BinaryOp, UnaryOp};
use vmlab_bytecode::vector::{Register, VectorInstr};
use vmlab_bytecode::{
    self as bytecode, Action, Body, Flow, Tagged, TrapKind, Type, VerifiedModule,
};

use self::operands::Operands;
use crate::code::{Block, BlockId, Condition, Exit, Function, Op, Operand, Slot, TailCall, Target};

pub fn function(module: &VerifiedModule, body: &Body, index: usize) -> Function {
    Translator::new(module, body, index).function()
}

struct Translator<'m> {
    module: &'m VerifiedModule,
    body: &'m Body<'m>,
    function: &'m bytecode::Function,
    flow: &'m Flow,
    is_top_level: bool,
    stack: Operands,
    has_decided_a_branch: bool,
    vectors: Vec<Register>,
}

impl<'m> Translator<'m> {
    fn new(module: &'m VerifiedModule, body: &'m Body, index: usize) -> Self {
        let (function, flow) = (body.function(), body.flow());
        assert!(flow.max_depth().is_some(), "the depth must be fixed");
        Translator {
            module,
            body,
            function,
            flow,
            is_top_level: index == 0,
            stack: Operands::new(function.locals.into()),
            has_decided_a_branch: false,
            vectors: Vec::new(),
        }
    }

    /// The blocks are an entry, and then those of the bytecode.
    fn function(mut self) -> Function {
        let mut blocks = Vec::with_capacity(self.flow.blocks().len() + 1);
        blocks.push(self.entry());
        for block in self.flow.blocks() {
            blocks.push(match block.reachable {
                true => self.block(block, blocks.len() + 1),
                false => Block::UNREACHABLE,
            });
        }
        if self.has_decided_a_branch {
            drop_unreached(&mut blocks);
        }
        self.vectors.sort_unstable();
        self.vectors.dedup();
        Function {
            vectors: self.vectors,
            params: vec![None; self.function.params.into()],
            result: None,
            is_typed: false,
            locals: self.function.locals.into(),
            slots: self.stack.slots,
            blocks,
        }
    }

    fn block_at(&self, offset: u32) -> BlockId {
        1 + self.flow.block_at(offset)
    }

    fn entry(&mut self) -> Block {
        let bytecode::Function { params, locals, .. } = *self.function;
        self.stack.offset = self.body.place(self.function.code.start);
        if locals > params {
            self.stack.emit(Op::Clear {
                first: params.into(),
                count: (locals - params).into(),
            });
        }
        for (local, &ty) in (0..).zip(&self.function.types).skip(params.into()) {
            if ty != Type::Int {
                let (dst, src) = (Slot::new(local), Operand::Const(Tagged::new(ty, 0)));
                self.stack.emit(Op::Move { dst, src });
            }
        }
        self.finish(Exit::Jump(1))
    }

    fn finish(&mut self, exit: Exit) -> Block {
        Block {
            instrs: self.stack.instrs.drain(..).collect(),
            exit,
            exit_offset: self.stack.offset,
        }
    }

    fn block(&mut self, block: &bytecode::Block, next: BlockId) -> Block {
        self.stack.restart(block.depth);
        for (offset, instr) in self.body.instructions(block.code.clone()) {
            self.stack.offset = self.body.place(offset);
            if let Some(exit) = self.instruction(instr, next) {
                return self.finish(exit);
            }
        }
        self.stack.settle();
        self.finish(Exit::Jump(next))
    }

    /// Translates one instruction, and gives the block's exit if it is the last.
    #[inline]
    fn instruction(&mut self, instr: bytecode::Instr, next: BlockId) -> Option<Exit> {
        let stack = &mut self.stack;
        match instr.action() {
            Action::PushInt(int) => stack.push(Operand::Const(Tagged::int(int.into()))),
            Action::PushConst(index) => {
                stack.push(Operand::Const(self.body.constants()[index as usize].into()));
            }
            Action::Pop => _ = stack.pop(),
            Action::Dup => stack.pick(0),
            Action::Over => stack.pick(1),
            Action::Swap => stack.swap(),
            Action::Select => {
                let (condition, otherwise, then) = (stack.pop(), stack.pop(), stack.pop());
                stack.produce(|dst| match condition {
                    Operand::Const(value) => {
                        let src = if value.is_zero() { otherwise } else { then };
                        Op::Move { dst, src }
                    }
                    Operand::Slot(_) => Op::Choose {
                        dst,
                        condition,
                        then,
                        otherwise,
                    },
                });
            }
            Action::Unary(op) => self.unary(op),
            Action::Binary(op) => self.binary(op),
            Action::LoadLocal(local) => stack.push(Operand::Slot(Slot::new(local.into()))),
            Action::StoreLocal(local) => stack.store_local(local),
            Action::TeeLocal(local) => stack.tee_local(local),
            Action::LoadGlobal(global) => stack.produce(|dst| Op::LoadGlobal { dst, global }),
            Action::StoreGlobal(global) => {
                let src = stack.pop();
                stack.emit(Op::StoreGlobal { global, src });
            }
            Action::LoadItem(array) => {
                let index = self.pop_index(array);
                self.stack.produce(|dst| Op::LoadItem { dst, array, index });
            }
            Action::StoreItem(array) => {
                let (src, index) = (stack.pop(), self.pop_index(array));
                self.stack.emit(Op::StoreItem { array, index, src });
            }
            Action::Load(op, offset) => {
                let base = stack.pop();
                stack.produce(|dst| Op::Load {
                    op,
                    dst,
                    base,
                    offset,
                });
            }
            Action::Store(op, offset) => {
                let (src, base) = (stack.pop(), stack.pop());
                stack.emit(Op::Store {
                    op,
                    base,
                    offset,
                    src,
                });
            }
            Action::Vector(index) => self.vector(self.body.vector_instrs()[index as usize]),
            Action::Service(_) => self.service(instr),
            Action::Call(function) => self.call(function),
            Action::CallIndirect(pair) => self.call_indirect(pair),
            Action::Print => {
                let src = stack.pop();
                stack.emit(Op::Print { src });
            }

            Action::Halt if stack.depth() > 0 => return Some(Exit::Halt(Some(stack.pop()))),
            Action::Halt => return Some(Exit::Halt(None)),
            Action::Unreachable => return Some(Exit::Trap(TrapKind::Unreachable)),
            Action::Uncaught => return Some(Exit::Trap(TrapKind::UncaughtException)),
            Action::TailCall(_) | Action::TailCallIndirect(_) => {
                return Some(self.tail_call(instr));
            }
            Action::Return if self.is_top_level => return Some(Exit::Halt(Some(stack.pop()))),
            Action::Return => return Some(Exit::Return(stack.pop())),
            Action::Jump(target) => return self.leave(Exit::Jump(self.block_at(target))),
            Action::JumpIfZero(target) => return self.branch(next, self.block_at(target)),
            Action::JumpIfNonzero(target) => return self.branch(self.block_at(target), next),
            Action::JumpTable(table) => return self.switch(table),
            Action::Gosub(_) | Action::Retsub => unreachable!("fixed code has no subroutines"),
            Action::Dynamic(_) => unreachable!("a dynamic module has a translator of its own"),
        }
        None
    }

    fn unary(&mut self, op: UnaryOp) {
        let mut src = self.stack.pop();
        if let Operand::Const(value) = src {
            match op.function()(value) {
                Ok(folded) => return self.stack.push(Operand::Const(folded)),
                Err(_) => src = self.stack.copy_above(0, src),
            }
        }
        self.stack.produce(|dst| Op::Unary { op, dst, src });
    }

    fn binary(&mut self, op: BinaryOp) {
        let (b, mut a) = (self.stack.pop(), self.stack.pop());
        if let (Operand::Const(left), Operand::Const(right)) = (a, b) {
            match op.function()(left, right) {
                Ok(folded) => return self.stack.push(Operand::Const(folded)),
                Err(_) => a = self.stack.copy_above(0, a),
            }
        }
        self.stack.produce(|dst| Op::Binary { op, dst, a, b });
    }

    /// A constant index that will trap goes to a slot, so those that remain need no check.
    fn pop_index(&mut self, array: u16) -> Operand {
        let len = self.module.arrays()[usize::from(array)].len;
        match self.stack.pop() {
            index @ Operand::Const(value) if ops::item_index(value, len).is_err() => {
                self.stack.copy_above(0, index)
            }
            index => index,
        }
    }

    fn call(&mut self, function: u16) {
        let args = self.module.functions()[usize::from(function)].params;
        self.stack.take_at_home(args.into());
        self.stack.produce(|dst| Op::Call {
            dst,
            function,
            frame: dst.index,
            args,
        });
    }

    fn call_indirect(&mut self, pair: u32) {
        let (table, signature) = bytecode::Instr::halves(pair);
        let args = self.module.signatures()[usize::from(signature)]
            .params
            .len() as u16;
        let stack = &mut self.stack;
        let index = stack.pop();
        stack.take_at_home(args.into());
        stack.produce(|dst| Op::CallIndirect {
            dst,
            table,
            signature,
            index,
            frame: dst.index,
            args,
        });
    }

    fn tail_call(&mut self, instr: bytecode::Instr) -> Exit {
        let spare = self.stack.spare_slots(TailCall::SPARE_SLOTS);
        let mut args =
            Vec::from_iter((0..self.module.stack_effect(instr).0).map(|_| self.stack.pop()));
        args.reverse();
        let (first, signature) = bytecode::Instr::halves(instr.operand().unwrap_or(0) as u32);
        let target = match instr {
            bytecode::Instr::TailCall(_) => Target::Function(first),
            _ => Target::Table {
                table: first,
                signature,
                index: args.pop().expect("the index is on top"),
            },
        };
        Exit::TailCall(Box::new(TailCall {
            target,
            args: args.into(),
            spare,
        }))
    }

    fn service(&mut self, instr: bytecode::Instr) {
        let (args, results) = self.module.stack_effect(instr);
        self.stack.take_at_home(args);
        let home = self.stack.next_home();
        let op = |dst| Op::Service {
            instr,
            dst,
            frame: home.index,
            args: args as u16,
        };
        match results {
            0 => self.stack.emit(op(None)),
            _ => self.stack.produce(|dst| op(Some(dst))),
        }
    }

    fn vector(&mut self, instr: VectorInstr) {
        self.vectors.extend(instr.registers());
        let (popped, pushed) = instr.stack_types();
        let scalar = popped.map(|_| self.stack.pop());
        let op = |dst| Op::Vector { instr, scalar, dst };
        match pushed {
            None => self.stack.emit(op(None)),
            Some(_) => self.stack.produce(|dst| op(Some(dst))),
        }
    }

    fn leave(&mut self, exit: Exit) -> Option<Exit> {
        self.stack.settle();
        Some(exit)
    }

    /// Pops the operand that decides where control goes.
    fn pop_decisive(&mut self) -> Operand {
        let operand = self.stack.pop();
        self.has_decided_a_branch |= operand.slot().is_none();
        operand
    }

    fn branch(&mut self, then: BlockId, otherwise: BlockId) -> Option<Exit> {
        let exit = match self.pop_decisive() {
            Operand::Const(value) => Exit::Jump(if value.is_zero() { otherwise } else { then }),
            value => Exit::Branch {
                condition: Condition::Nonzero(value),
                then,
                otherwise,
            },
        };
        self.leave(exit)
    }

    fn switch(&mut self, table: u32) -> Option<Exit> {
        let targets = &self.body.jump_tables()[table as usize];
        let (&otherwise, cases) = targets.split_last().expect("a jump table is not empty");
        let exit = match self.pop_decisive() {
            Operand::Const(value) if value.ty() != Type::Int => Exit::Trap(TrapKind::TypeMismatch),
            Operand::Const(value) => {
                let position = value.bits().min(cases.len() as u64);
                Exit::Jump(self.block_at(targets[position as usize]))
            }
            value @ Operand::Slot(slot) => {
                if !self.module.is_typed() {
                    self.stack.require_int(slot);
                }
                Exit::Switch {
                    value,
                    low: 0,
                    cases: cases.iter().map(|&target| self.block_at(target)).collect(),
                    otherwise: self.block_at(otherwise),
                }
            }
        };
        self.leave(exit)
    }
}

/// Passes take a block that has code to be one that can run.
fn drop_unreached(blocks: &mut [Block]) {
    let (mut is_reached, mut pending) = (vec![false; blocks.len()], vec![0]);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_reached[id], true) {
            blocks[id].exit.visit_successors(|next| pending.push(next));
        }
    }
    for (block, _) in blocks.iter_mut().zip(is_reached).filter(|(_, it)| !it) {
        *block = Block::UNREACHABLE;
    }
}
