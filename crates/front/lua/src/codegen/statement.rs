//! Blocks, `if`, `return` and jumps.

use vmlab_bytecode::Instr;

use super::scope::Closing;
use super::{Exit, Generator};
use crate::tree::{Arm, Block, Expr, ExprId, Kind, Node, Statement};

impl Generator<'_> {
    pub(super) fn block(&mut self, block: Block) {
        let level = self.scope.len();
        self.statements(block);
        self.code.line(block.last_line);
        self.end_scope(level);
    }

    pub(super) fn statements(&mut self, block: Block) {
        for statement in &self.tree.statements[block.statements] {
            self.statement(statement);
        }
    }

    fn statement(&mut self, statement: &Statement) {
        let (tree, last_line) = (self.tree, statement.last_line);
        self.code.line(statement.line);
        match statement.kind {
            Kind::Local(group, values) => self.local(group, &tree.exprs[values], last_line),
            Kind::LocalFunction(variable, function) => self.local_function(variable, function),
            Kind::Assign {
                targets,
                values,
                is_independent,
            } => {
                let (targets, values) = (&tree.exprs[targets], &tree.exprs[values]);
                self.assign(targets, values, is_independent, last_line);
            }
            Kind::Call(call) => {
                self.value(call);
                self.code.emit(Instr::Pop, 1, 0);
            }
            Kind::Do(body) => self.block(body),
            Kind::If(arms, otherwise) => self.if_statement(&tree.arms[arms], otherwise),
            Kind::While(condition, body) => {
                self.in_loop(last_line, |it| {
                    it.while_loop(condition, body, statement.line)
                });
            }
            Kind::Repeat(body, condition) => {
                self.in_loop(last_line, |it| it.repeat_loop(body, condition, last_line));
            }
            Kind::NumericFor(ref parts) => self.in_loop(last_line, |it| it.numeric_for(parts)),
            Kind::GenericFor(ref parts) => self.in_loop(last_line, |it| it.generic_for(parts)),
            Kind::Return(values) => self.return_statement(&tree.exprs[values], last_line),
            Kind::Break | Kind::Goto(_) => {
                let exit = self.exit_of(statement);
                self.jump_out(
                    exit.expect("the parser resolves every jump"),
                    statement.line,
                );
            }
            Kind::Label(id) => {
                self.end_scope(tree.labels[id].level);
                self.code.bind(self.labels[id.index()]);
                self.code.is_reachable |= tree.labels[id].is_loop;
            }
        }
    }

    /// Where a statement leads, if it is a jump.
    fn exit_of(&self, statement: &Statement) -> Option<Exit> {
        match statement.kind {
            Kind::Break => self.loops.last().copied(),
            Kind::Goto(number) => self.tree.gotos[number as usize].map(|id| Exit {
                target: self.labels[id.index()],
                level: self.tree.labels[id].level,
                line: self.tree.labels[id].line,
            }),
            _ => None,
        }
    }

    fn if_statement(&mut self, arms: &[Arm], otherwise: Option<Block>) {
        let end = self.code.target();
        for (index, arm) in arms.iter().enumerate() {
            self.code.line(self.tree.nodes[arm.condition].line);
            if let [only] = &self.tree.statements[arm.body.statements]
                && let Some(exit) = self.exit_of(only).filter(|it| !self.must_unwind(it.level))
            {
                self.branch(arm.condition, true, exit.target);
                continue;
            }
            let next = self.code.target();
            self.branch(arm.condition, false, next);
            self.block(arm.body);
            if index + 1 < arms.len() || otherwise.is_some() {
                self.code.jump(end);
            }
            self.code.bind(next);
        }
        if let Some(body) = otherwise {
            self.block(body);
        }
        self.code.bind(end);
    }

    fn return_statement(&mut self, values: &[ExprId], last_line: u32) {
        let count = values.len() as u16;
        let is_open = match *values {
            [only]
                if let Node {
                    expr: Expr::Call(callee, arguments),
                    line,
                    ..
                } = self.tree.nodes[only]
                    && self.scope.iter().all(|it| it.closing == Closing::No) =>
            {
                self.value(callee);
                let forms = [Instr::TailInvoke, Instr::TailInvokeOpen];
                self.call(callee, &self.tree.exprs[arguments], line, forms);
                true
            }
            _ => self.list(values),
        };
        self.code.line(last_line);
        if is_open {
            self.close_above(0, Instr::CloseOpen);
            self.code.emit(Instr::ReturnOpen(count - 1), count, 0);
        } else {
            self.close_above(0, Instr::Close);
            self.code.emit(Instr::ReturnValues(count), count, 0);
        }
        self.code.is_reachable = false;
    }
}
