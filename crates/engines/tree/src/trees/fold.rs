//! Folds each temporary that is read once into its reader.
//!
//! An instruction that computes a temporary *waits*. A later one takes in the latest that wait, if
//! they are its operands in the same order, and any statement is preceded by all that still wait.
//! So everything is evaluated in the order of the code, and traps keep their order.

use vmlab_bytecode::{Instr, Type};

use super::ast::{Apply, Entry, Expr, Index, Statement, Trees};
use vmlab_ir::{Block, BlockId, Condition, Exit, Function, Op, Operand, Slot, Target};

/// Bounds the native stack that building, running and dropping a tree take.
const MAX_HEIGHT: u32 = 24;

/// Bounds the trees that each instruction looks through, so that folding takes linear time.
const MAX_WAITING: usize = 24;

const NO_PASS: &str = "only a pass makes this, and none has run";

pub fn function(function: &Function, trees: &mut Trees) {
    let first = trees.statements.len();
    // A result goes to the first slot, even of a frame that has none.
    trees.max_frame = trees.max_frame.max(function.slots).max(1);
    trees.entries.push(Entry {
        index: first as Index,
        cleared: 0..0,
    });
    let mut folder = Folder {
        trees,
        locals: function.locals,
        offset: 0,
        waiting: Vec::new(),
    };
    let has_code = |it: &(_, &Block)| it.1.exit != Exit::Unreachable;
    let mut blocks = function
        .blocks
        .iter()
        .enumerate()
        .filter(has_code)
        .peekable();
    let mut block_starts = vec![0; function.blocks.len()];
    while let Some((id, block)) = blocks.next() {
        block_starts[id] = folder.trees.statements.len() as Index;
        for instr in &block.instrs {
            folder.offset = instr.offset;
            folder.instruction(instr.op);
        }
        folder.offset = block.exit_offset;
        folder.exit(&block.exit, blocks.peek().map(|&(next, _)| next));
    }

    // Until now, a target has been the number of a block.
    trees.arrivals.resize(trees.statements.len(), false);
    let mut is_reached_straight = false;
    for (index, statement) in trees.statements.iter_mut().enumerate().skip(first) {
        trees.arrivals[index] |= !is_reached_straight;
        let targets;
        (targets, is_reached_straight) = statement.successors();
        for target in targets {
            *target = block_starts[*target as usize];
            trees.arrivals[*target as usize] = true;
        }
    }
}

struct Tree {
    expr: Expr,
    height: u32,
}

struct Waiting {
    slot: u32,
    tree: Tree,
    offset: u32,
}

struct Folder<'t> {
    trees: &'t mut Trees,
    locals: u32,
    /// The offset of the current instruction.
    offset: u32,
    waiting: Vec<Waiting>,
}

impl Folder<'_> {
    fn instruction(&mut self, op: Op) {
        let instr = |opcode, operand: u32| Instr::new(opcode, operand.into()).expect("it fits");
        match op {
            Op::Move { dst, src } => {
                let [tree] = self.take([src]);
                self.assign(dst, tree);
            }
            Op::LoadGlobal { dst, global } => self.assign(dst, leaf(Expr::Global(global))),
            Op::Unary { op, dst, src } => self.compute(dst, instr(op.opcode(), 0), [src]),
            Op::Binary { op, dst, a, b } => match (a, op.mirrored()) {
                // A closure can hold a constant on the right.
                (Operand::Const(_), Some(op)) => self.compute(dst, instr(op.opcode(), 0), [b, a]),
                _ => self.compute(dst, instr(op.opcode(), 0), [a, b]),
            },
            Op::LoadItem { dst, array, index } => {
                self.compute(dst, Instr::LoadItem(array), [index])
            }
            Op::Load {
                op,
                dst,
                base,
                offset,
            } => self.compute(dst, instr(op.opcode(), offset), [base]),
            Op::Choose {
                dst,
                condition,
                then,
                otherwise,
            } => {
                let [then, otherwise, tested] = self.take([then, otherwise, condition]);
                let operands = [then, otherwise, self.testable(tested, condition)];
                let tree = self.apply(Instr::Select, operands, [Type::Int; 2]);
                self.assign(dst, tree);
            }
            Op::StoreGlobal { global, src } => self.effect(Instr::StoreGlobal(global), [src]),
            Op::StoreItem { array, index, src } => {
                self.effect(Instr::StoreItem(array), [index, src])
            }
            Op::Store {
                op,
                base,
                offset,
                src,
            } => self.effect(instr(op.opcode(), offset), [base, src]),
            Op::Print { src } => self.effect(Instr::Print, [src]),

            // A call is a statement: inside a tree it would recurse on the native stack.
            Op::Call {
                dst,
                function,
                frame,
                ..
            } => self.call(Statement::Call { function, frame }, frame, Some(dst)),
            Op::CallIndirect {
                dst,
                table,
                signature,
                index,
                frame,
                ..
            } => {
                let call = Statement::CallIndirect {
                    table,
                    signature,
                    index: self.value(index),
                    frame,
                };
                self.call(call, frame, Some(dst));
            }
            Op::Service {
                instr, dst, frame, ..
            } => self.call(Statement::Service { instr, frame }, frame, dst),

            Op::Vector { instr, scalar, dst } => {
                let scalar = scalar.map(|it| self.value(it));
                self.emit(Statement::Vector(
                    Box::new(instr),
                    scalar,
                    dst.map(|it| it.index),
                ));
            }

            // Only the entry block has one, before anything else.
            Op::Clear { first, count } => {
                let entry = self.trees.entries.last_mut().expect("a function has begun");
                entry.cleared = first..first + count;
            }
            Op::Select { .. } => unreachable!("{NO_PASS}"),
        }
    }

    /// `next` is the block whose statements will follow.
    fn exit(&mut self, exit: &Exit, next: Option<BlockId>) {
        let statement = match *exit {
            Exit::Jump(target) if next == Some(target) => return self.flush(),
            Exit::Jump(target) => Statement::Jump(target as Index),
            Exit::Branch {
                condition: Condition::Nonzero(condition),
                then,
                otherwise,
            } => {
                let on_zero = next == Some(then);
                let (target, other) = if on_zero {
                    (otherwise, then)
                } else {
                    (then, otherwise)
                };
                let [tested] = self.take([condition]);
                self.emit(Statement::Branch {
                    condition: self.testable(tested, condition).expr,
                    on_zero,
                    target: target as Index,
                });
                return self.exit(&Exit::Jump(other), next);
            }
            Exit::Switch {
                value,
                low: 0,
                ref cases,
                otherwise,
            } => {
                let targets = cases.iter().chain([&otherwise]).map(|&it| it as Index);
                Statement::Switch(self.value(value), targets.collect())
            }
            Exit::Return(value) => Statement::Return(self.value(value)),
            Exit::TailCall(ref call) => {
                match call
                    .place_arguments(|_| None, |dst, src| self.instruction(Op::Move { dst, src }))
                {
                    Target::Function(function) => Statement::TailCall(function),
                    Target::Table {
                        table,
                        signature,
                        index,
                    } => Statement::TailCallIndirect {
                        table,
                        signature,
                        index: self.value(index),
                    },
                }
            }
            Exit::Halt(result) => Statement::Halt(result.map(|it| (self.value(it), type_of(it)))),
            Exit::Trap(kind) => Statement::Trap(kind),
            Exit::Unreachable => return,
            Exit::Branch { .. } | Exit::Switch { .. } => unreachable!("{NO_PASS}"),
        };
        self.emit(statement);
    }

    /// The trees of an instruction's operands.
    fn take<const N: usize>(&mut self, operands: [Operand; N]) -> [Tree; N] {
        let reads = |slot: u32| {
            let slots = operands.iter().filter_map(|it| it.slot());
            slots.filter(|it| it.index == slot).count()
        };
        let mut trees = operands.map(|operand| match operand {
            Operand::Slot(slot) => leaf(Expr::Slot(slot.index)),
            Operand::Const(value) => leaf(Expr::Constant(value)),
        });
        let mut is_stored_first = false;
        for (operand, tree) in operands.iter().zip(&mut trees).rev() {
            let Some(slot) = operand.slot() else {
                continue;
            };
            let is_only_read = slot.is_last && reads(slot.index) == 1 && !is_stored_first;
            match self
                .waiting
                .pop_if(|it| it.slot == slot.index && is_only_read)
            {
                Some(waiting) => *tree = waiting.tree,
                None => is_stored_first |= self.waiting.iter().any(|it| it.slot == slot.index),
            }
        }
        if is_stored_first {
            self.flush();
        }
        trees
    }

    fn value(&mut self, operand: Operand) -> Expr {
        let [tree] = self.take([operand]);
        tree.expr
    }

    /// Turns a condition that is known to be a float into a bool.
    fn testable(&self, tree: Tree, condition: Operand) -> Tree {
        if condition.ty() != Some(Type::Float) {
            return tree;
        }
        let is_zero = self.apply(Instr::Not, [tree], [Type::Float; 2]);
        self.apply(Instr::Not, [is_zero], [Type::Bool; 2])
    }

    fn apply<const N: usize>(&self, instr: Instr, operands: [Tree; N], types: [Type; 2]) -> Tree {
        Tree {
            height: 1 + operands.iter().map(|it| it.height).max().unwrap_or(0),
            expr: Expr::Apply(Box::new(Apply {
                instr,
                operands: operands.into_iter().map(|it| it.expr).collect(),
                types,
                offset: self.offset,
            })),
        }
    }

    fn tree<const N: usize>(&mut self, instr: Instr, operands: [Operand; N]) -> Tree {
        let trees = self.take(operands);
        self.apply(instr, trees, [operands[0], operands[N - 1]].map(type_of))
    }

    fn compute<const N: usize>(&mut self, dst: Slot, instr: Instr, operands: [Operand; N]) {
        let tree = self.tree(instr, operands);
        self.assign(dst, tree);
    }

    fn effect<const N: usize>(&mut self, instr: Instr, operands: [Operand; N]) {
        let tree = self.tree(instr, operands);
        self.emit(Statement::Effect(tree.expr));
    }

    fn call(&mut self, call: Statement, frame: u32, dst: Option<Slot>) {
        self.emit(call);
        if let Some(dst) = dst.filter(|dst| dst.index != frame) {
            self.emit(Statement::Set(dst.index, Expr::Slot(frame)));
        }
    }

    fn assign(&mut self, dst: Slot, tree: Tree) {
        let is_full = tree.height >= MAX_HEIGHT || self.waiting.len() == MAX_WAITING;
        self.waiting.push(Waiting {
            slot: dst.index,
            tree,
            offset: self.offset,
        });
        if is_full || dst.index < self.locals {
            self.flush();
        }
    }

    fn flush(&mut self) {
        for Waiting { slot, tree, offset } in self.waiting.drain(..) {
            self.trees.statements.push(Statement::Set(slot, tree.expr));
            self.trees.offsets.push(offset);
        }
    }

    fn emit(&mut self, statement: Statement) {
        self.flush();
        self.trees.statements.push(statement);
        self.trees.offsets.push(self.offset);
    }
}

fn leaf(expr: Expr) -> Tree {
    Tree { expr, height: 0 }
}

/// Nothing asks for a type where there are tags.
fn type_of(operand: Operand) -> Type {
    operand.ty().unwrap_or(Type::Int)
}
