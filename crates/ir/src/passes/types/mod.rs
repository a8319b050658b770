//! `+types`: proves the types of values, across calls. A typed module is given its own instead.
//!
//! The writes that can reach one read, and the reads that one write can reach, form a *web*. A web
//! has one representation: a bare payload if all its values have one type, and otherwise a payload
//! with its tag. So no instruction is ever added to convert between the two, and code whose types
//! cannot be proven runs as it would have without this pass.

mod declared;
mod solver;

use vmlab_bytecode::ops::Case;
use vmlab_bytecode::{Type, VerifiedModule};

pub use self::declared::{declare, result_type};
use self::solver::{Node, Solver, Types};
use super::liveness::{Liveness, clear_live_locals_only, drop_dead_results};
use crate::code::{Exit, Function, Instr, Op, Operand, Slot, TailCall, Target};

pub fn infer(code: &mut [Function], module: &VerifiedModule) {
    let mut webs = Webs::new(code, module);
    let mut analysed = Vec::with_capacity(code.len());
    for (index, function) in code.iter_mut().enumerate() {
        let liveness = Liveness::analyse(function);
        match &liveness {
            Some(liveness) => {
                clear_live_locals_only(function, liveness);
                webs.add(index, function, liveness);
            }
            None => webs.add_unanalysed(index, function),
        }
        if module.function_signature(index).is_some() {
            webs.open_to_any_caller(index);
        }
        analysed.push(liveness.is_some());
    }

    let Webs {
        solver,
        signatures,
        mentions,
        ..
    } = webs;
    let types = solver.solve();
    let type_of = |node: Node| types[node as usize];
    let mut mentions = mentions.into_iter().map(type_of);
    for ((function, signature), is_analysed) in code.iter_mut().zip(&signatures).zip(analysed) {
        function.result = type_of(signature.passed_result);
        for (param, node) in function.params.iter_mut().zip(signature.params..) {
            *param = type_of(node);
        }
        if is_analysed {
            for block in &mut function.blocks {
                block.visit_slots(|slot| slot.ty = mentions.next().flatten());
            }
            drop_dead_results(function);
        }
    }
}

/// The nodes through which a function meets its callers.
struct Signature {
    /// The first parameter's. The others follow.
    params: Node,
    /// Whether the parameters have been made to keep their tags.
    has_tagged_params: bool,
    /// What it returns.
    result: Node,
    /// That, and whatever else may be in a slot that receives it.
    passed_result: Node,
}

struct Webs<'m> {
    module: &'m VerifiedModule,
    solver: Solver,
    /// A node for each type, and one for all of them. Nothing flows into these.
    constants: [Node; 4],
    any: Node,
    signatures: Vec<Signature>,
    /// The web of each mention of a slot, in the order of the code.
    mentions: Vec<Node>,
    /// The web that each slot holds at the instruction being visited.
    current: Vec<Node>,
}

impl<'m> Webs<'m> {
    fn new(code: &[Function], module: &'m VerifiedModule) -> Self {
        let mut solver = Solver::default();
        let signature = |function: &Function| {
            let (result, passed_result) = (solver.nodes(1), solver.nodes(1));
            solver.include(passed_result, result);
            let params = solver.nodes(function.params.len());
            Signature {
                params,
                has_tagged_params: false,
                result,
                passed_result,
            }
        };
        Webs {
            module,
            signatures: code.iter().map(signature).collect(),
            constants: Type::ALL.map(|ty| solver.node(Types::only(ty))),
            any: solver.node(Types::ALL),
            solver,
            mentions: Vec::with_capacity(module.code().len() / 2),
            current: Vec::new(),
        }
    }

    fn keep_tags_of_params(&mut self, function: usize) {
        let signature = &mut self.signatures[function];
        if !std::mem::replace(&mut signature.has_tagged_params, true) {
            for param in 0..self.module.functions()[function].params {
                self.solver
                    .include(signature.params + Node::from(param), self.any);
            }
        }
    }

    /// The host, or a call through a table, passes tags and wants one back.
    fn open_to_any_caller(&mut self, function: usize) {
        self.keep_tags_of_params(function);
        (self.solver).include(self.signatures[function].passed_result, self.any);
    }

    /// A function that is past the budget keeps all its tags, and so must all that it exchanges.
    fn add_unanalysed(&mut self, index: usize, function: &Function) {
        self.keep_tags_of_params(index);
        self.solver.include(self.signatures[index].result, self.any);
        for block in &function.blocks {
            for instr in &block.instrs {
                if let Op::Call { function, .. } = instr.op {
                    self.open_to_any_caller(function.into());
                }
            }
            if let Exit::TailCall(call) = &block.exit
                && let Target::Function(function) = call.target
            {
                self.open_to_any_caller(function.into());
            }
        }
    }

    /// The callee returns straight to the caller's caller, so both pass their result in one form.
    fn tail_call(&mut self, index: usize, call: &TailCall) {
        let Signature {
            result,
            passed_result,
            ..
        } = self.signatures[index];
        let Target::Function(function) = call.target else {
            for slot in call.args.iter().filter_map(|it| it.slot()) {
                self.solver
                    .include(self.current[slot.index as usize], self.any);
            }
            return self.solver.include(result, self.any);
        };
        let callee = &self.signatures[usize::from(function)];
        self.solver.include(result, callee.result);
        self.solver.unite(passed_result, callee.passed_result);
        for (&arg, param) in call.args.iter().zip(callee.params..) {
            match arg {
                Operand::Slot(_) => self.solver.unite(self.node(arg), param),
                Operand::Const(_) => self.solver.include(param, self.node(arg)),
            }
        }
    }

    fn add(&mut self, index: usize, function: &mut Function, liveness: &Liveness) {
        // Each block has a node for each slot that is live at its start.
        let blocks = 0..function.blocks.len();
        let starts: Vec<Node> = blocks
            .map(|id| self.solver.nodes(liveness.count(id)))
            .collect();
        self.current
            .resize(self.current.len().max(function.slots as usize), self.any);
        let Signature { params, result, .. } = self.signatures[index];
        for (slot, node) in liveness.slots(0).zip(starts[0]..) {
            self.solver.unite(node, params + slot);
        }

        for (id, block) in function.blocks.iter_mut().enumerate() {
            for (slot, node) in liveness.slots(id).zip(starts[id]..) {
                self.current[slot as usize] = node;
            }
            for Instr { op, .. } in &mut block.instrs {
                op.visit_reads(|slot| self.mention(slot));
                let value = self.value_of(op);
                if let (Some(dst), Some(value)) = (op.dst_mut(), value) {
                    self.current[dst.index as usize] = value;
                    self.mention(dst);
                }
            }
            block.exit.visit_reads(|slot| self.mention(slot));
            if let Exit::Return(value) = block.exit {
                self.solver.include(result, self.node(value));
            } else if let Exit::TailCall(call) = &block.exit {
                self.tail_call(index, call);
            }
            block.exit.visit_successors(|next| {
                for (slot, node) in liveness.slots(next).zip(starts[next]..) {
                    self.solver.unite(node, self.current[slot as usize]);
                }
            });
        }
    }

    fn mention(&mut self, slot: &Slot) {
        self.mentions.push(self.current[slot.index as usize]);
    }

    fn node(&self, operand: Operand) -> Node {
        match operand {
            Operand::Slot(slot) => self.current[slot.index as usize],
            Operand::Const(value) => self.constants[value.ty() as usize],
        }
    }

    fn copy(&mut self, from: Node) -> Node {
        self.solver.common([from; 2], Types::ALL)
    }

    fn either(&mut self, operands: [Operand; 2]) -> Node {
        let result = self.copy(self.node(operands[0]));
        self.solver.include(result, self.node(operands[1]));
        result
    }

    /// The result of an operation with these cases, which has one type or that of its operands.
    fn result_by(&mut self, cases: &[Case], operands: [Operand; 2]) -> Node {
        let gives = Types::of(cases.iter().map(|case| case.gives));
        if gives.single().is_none() && cases.iter().all(|case| case.takes == Some(case.gives)) {
            let from = operands.map(|it| self.node(it));
            return self.solver.common(from, gives);
        }
        self.solver.node(gives)
    }

    /// Notes what `op` does with its operands, and gives the web of its result.
    fn value_of(&mut self, op: &Op) -> Option<Node> {
        let ty = match *op {
            Op::Move { src, .. } => return Some(self.copy(self.node(src))),
            Op::Unary { op, src, .. } => return Some(self.result_by(op.cases(), [src; 2])),
            Op::Binary { op, a, b, .. } => return Some(self.result_by(op.cases(), [a, b])),
            Op::Select {
                then, otherwise, ..
            } => {
                return Some(self.either([then, otherwise].map(Operand::Slot)));
            }
            Op::Choose {
                then, otherwise, ..
            } => return Some(self.either([then, otherwise])),
            Op::Load { op, .. } => op.ty(),
            Op::CallIndirect { .. } | Op::Service { .. } => {
                for slot in op.arguments() {
                    self.solver.include(self.current[slot as usize], self.any);
                }
                let Op::Service { instr, .. } = *op else {
                    return Some(self.solver.node(Types::ALL));
                };
                let signature = self.module.signature_of(instr);
                signature
                    .and_then(|it| it.result_type())
                    .unwrap_or(Type::Int)
            }
            Op::LoadGlobal { global, .. } => self.module.globals()[usize::from(global)].first.ty(),
            Op::LoadItem { array, .. } => self.module.arrays()[usize::from(array)].first.ty(),
            Op::Call { function, .. } => {
                let params = self.signatures[usize::from(function)].params;
                for (slot, param) in op.arguments().zip(params..) {
                    self.solver.unite(self.current[slot as usize], param);
                }
                return Some(self.result_of(function));
            }
            Op::StoreGlobal { .. } | Op::StoreItem { .. } | Op::Store { .. } => return None,
            Op::Print { .. } | Op::Clear { .. } => return None,
            Op::Vector { .. } => unreachable!("only a typed module has vectors"),
        };
        Some(self.solver.node(Types::only(ty)))
    }

    fn result_of(&mut self, function: u16) -> Node {
        let Signature {
            result,
            passed_result,
            ..
        } = self.signatures[usize::from(function)];
        let received = self.copy(result);
        self.solver.include(passed_result, received);
        received
    }
}
