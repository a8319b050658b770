//! Proves which slots, parameters, results and globals of a typed module need only 32 bits.
//!
//! The bytecode has one type of int, and the verifier does not hold a caller to a signature's `i32`.
//! So each of those is a node, with an edge to each one that its bits may flow to. What no wide value
//! reaches is held in an `i32`, or in an `f32` if it is mostly used as one.

use cranelift_codegen::ir;
use cranelift_codegen::ir::types::{F32, I32, I64};
use vmlab_bytecode::{Module, Scalar, Tagged, Type};
use vmlab_ir::{Code, Condition, Exit, Function, Op, Operand, Slot, TailCall, Target};

use crate::call_graph::{Role, callee, tail_callee};
use crate::operands::{self, Types};
use crate::recent::Recent;

type Node = u32;

/// Stands for every value that may have a high bit set.
const WIDE: Node = 0;
/// Stands for every value that has none.
const NARROW: Node = 1;
const FIRST_GLOBAL: Node = 2;

#[derive(Default)]
pub struct Widths {
    /// For each node, the machine type of its ints. It is empty for an untyped module.
    types: Vec<ir::Type>,
    /// For each node of the call graph, the node of its result. Its parameters follow.
    results: Vec<Node>,
    /// For each function, the node of its first slot.
    frames: Vec<Node>,
}

impl Widths {
    pub fn of(module: &Module, code: &Code, roles: &[Role]) -> Self {
        if !module.is_typed() {
            return Widths::default();
        }
        let mut graph = Graph {
            module,
            widths: Widths::default(),
            edges: Vec::new(),
            votes: vec![0; FIRST_GLOBAL as usize + module.globals().len()],
            frame: 0,
            recent: Recent::default(),
        };
        graph.declare(roles);
        for (index, function) in code.functions.iter().enumerate() {
            graph.function(index, function);
        }
        graph.solve()
    }

    pub fn slot(&self, function: usize, slot: u32) -> ir::Type {
        self.at(&self.frames, function, slot)
    }

    pub fn param(&self, callee: usize, param: u32) -> ir::Type {
        self.at(&self.results, callee, 1 + param)
    }

    pub fn result(&self, callee: usize) -> ir::Type {
        self.at(&self.results, callee, 0)
    }

    pub fn global(&self, global: u16) -> ir::Type {
        let node = FIRST_GLOBAL as usize + usize::from(global);
        self.types.get(node).copied().unwrap_or(I64)
    }

    fn at(&self, firsts: &[Node], index: usize, distance: u32) -> ir::Type {
        (firsts.get(index)).map_or(I64, |first| self.types[(first + distance) as usize])
    }
}

fn of_constant(value: Tagged) -> Node {
    u32::try_from(value.bits()).map_or(WIDE, |_| NARROW)
}

fn of_type(ty: ir::Type) -> Node {
    if ty.bits() > 32 { WIDE } else { NARROW }
}

/// What the runtime lets in from the host.
fn of_scalar(scalar: Scalar) -> Node {
    use Scalar::*;
    match matches!(scalar, I32 | F32 | FuncRef | ExternRef | ExnRef) {
        true => NARROW,
        false => WIDE,
    }
}

struct Graph<'m> {
    module: &'m Module,
    widths: Widths,
    edges: Vec<(Node, Node)>,
    /// For each node, how much more often it is used as an `f32` than as an `i32`.
    votes: Vec<i32>,
    /// The node of the current function's first slot.
    frame: Node,
    recent: Recent<Node>,
}

impl Graph<'_> {
    fn add_nodes(&mut self, count: usize) -> Node {
        let first = self.votes.len();
        self.votes.resize(first + count, 0);
        first as Node
    }

    fn flow(&mut self, from: Node, to: Node) {
        if from != NARROW && from != to {
            self.edges.push((from, to));
        }
    }

    fn either(&mut self, a: Node, b: Node) -> Node {
        match (a.min(b), a.max(b)) {
            (WIDE, _) => WIDE,
            (NARROW, other) => other,
            _ => {
                let node = self.add_nodes(1);
                self.edges.extend([(a, node), (b, node)]);
                node
            }
        }
    }

    /// Adds what the host and the module's first values put in.
    fn declare(&mut self, roles: &[Role]) {
        let module = self.module;
        for (node, global) in (FIRST_GLOBAL..).zip(module.globals()) {
            self.flow(of_constant(global.first.into()), node);
        }
        let functions = (0..module.functions().len()).map(|it| module.function_signature(it));
        for signature in functions.chain(module.signatures().iter().map(Some)) {
            let first = self.add_nodes(1 + signature.map_or(0, |it| it.params.len()));
            self.widths.results.push(first);
            let Some(signature) = signature else { continue };
            let result = signature.results.first().unwrap_or(&Scalar::I32);
            for (node, &scalar) in (first..).zip([result].into_iter().chain(&signature.params)) {
                self.flow(of_scalar(scalar), node);
                self.votes[node as usize] = (scalar == Scalar::F32).into();
            }
        }
        for signature in module.signatures() {
            let further = signature.results.iter().skip(1);
            for (&global, &scalar) in signature.result_globals.iter().zip(further) {
                self.flow(of_scalar(scalar), FIRST_GLOBAL + Node::from(global));
            }
        }
        for (index, role) in roles.iter().enumerate() {
            self.widths.results[index] = self.widths.results[role.signature.unwrap_or(index)];
        }
    }

    fn function(&mut self, index: usize, function: &Function) {
        self.frame = self.add_nodes(function.slots as usize);
        self.widths.frames.push(self.frame);
        self.recent = Recent::new(function.slots);
        let result = self.widths.results[index];
        for param in 0..function.params.len() as Node {
            let (from, to) = (result + 1 + param, self.frame + param);
            self.flow(from, to);
            self.votes[to as usize] = self.votes[from as usize];
        }
        for block in &function.blocks {
            for instr in &block.instrs {
                let node = self.instruction(instr.op);
                if let Some(dst) = instr.op.dst() {
                    self.recent.write(dst, node);
                }
            }
            if let Exit::Return(value) = block.exit {
                let node = self.read(value);
                self.flow(node, result);
            } else if let Exit::TailCall(call) = &block.exit {
                self.tail_call(call, result);
            } else if let Exit::Branch { condition, .. } = block.exit
                && let Condition::Compare(op, a, b) = condition
            {
                self.operation(operands::binary(op, Type::Int), [a, b], None);
            } else if let Exit::Branch { condition, .. } = block.exit
                && let Condition::Nonzero(value) = condition
            {
                self.read(value);
            }
            for (slot, node) in self.recent.outgoing() {
                if node != NARROW && slot.ty != Some(Type::Float) {
                    self.edges.push((node, self.frame + slot.index));
                }
            }
            self.recent.end_block();
        }
    }

    /// The callee returns for the caller, so both results need one machine type.
    fn tail_call(&mut self, call: &TailCall, own_result: Node) {
        let result = self.widths.results[tail_callee(self.module, call.target)];
        self.edges
            .extend([(result, own_result), (own_result, result)]);
        (self.votes[result as usize], self.votes[own_result as usize]) = (0, 0);
        for (param, &argument) in (result + 1..).zip(&call.args) {
            let node = self.read(argument);
            self.flow(node, param);
        }
        if let Target::Table { index, .. } = call.target {
            self.read(index);
        }
    }

    fn read(&mut self, operand: Operand) -> Node {
        match operand {
            Operand::Const(value) => of_constant(value),
            Operand::Slot(slot) => self.recent.read(slot).unwrap_or(self.frame + slot.index),
        }
    }

    fn read_argument(&mut self, index: u32) -> Node {
        let mut slot = Slot::new(index);
        slot.is_last = true;
        self.read(Operand::Slot(slot))
    }

    fn vote(&mut self, slot: Option<Slot>, ty: Option<ir::Type>) {
        if let Some(slot) = slot {
            let vote = i32::from(ty == Some(F32)) - i32::from(ty == Some(I32));
            self.votes[(self.frame + slot.index) as usize] += vote;
        }
    }

    fn operation(&mut self, types: Types, operands: [Operand; 2], dst: Option<Slot>) -> Node {
        (operands.iter()).for_each(|operand| self.vote(operand.slot(), types.takes));
        self.vote(dst, types.gives);
        let [a, b] = operands.map(|operand| self.read(operand));
        types.gives.map_or_else(|| self.either(a, b), of_type)
    }

    /// Gives the node of the result, if there is one.
    fn instruction(&mut self, mut op: Op) -> Node {
        let ty = |operand: Operand| operand.ty().expect("the module is typed");
        let none = Operand::Const(Tagged::ZERO);
        let node = match op {
            Op::Move { src, .. } => return self.read(src),
            Op::Unary { op, dst, src } => {
                return self.operation(operands::unary(op, ty(src)), [src, none], Some(dst));
            }
            Op::Binary { op, dst, a, b } => {
                return self.operation(operands::binary(op, ty(a)), [a, b], Some(dst));
            }
            Op::Choose {
                then, otherwise, ..
            } => {
                let (a, b) = (self.read(then), self.read(otherwise));
                self.either(a, b)
            }
            Op::LoadGlobal { global, .. } => FIRST_GLOBAL + Node::from(global),
            Op::StoreGlobal { global, src } => {
                let node = self.read(src);
                self.flow(node, FIRST_GLOBAL + Node::from(global));
                node
            }
            Op::Load { op, .. } => of_type(operands::loaded(op)),
            Op::Call { .. } | Op::CallIndirect { .. } => {
                let result = self.widths.results[callee(self.module, op).expect("it is a call")];
                for (param, argument) in (result + 1..).zip(op.arguments()) {
                    let node = self.read_argument(argument);
                    self.flow(node, param);
                }
                result
            }
            Op::Service { instr, .. } => {
                (op.arguments()).for_each(|argument| _ = self.read_argument(argument));
                let result = (self.module.signature_of(instr)).and_then(|it| it.results.first());
                result.copied().map_or(NARROW, of_scalar)
            }
            Op::Vector { instr, dst, .. } => {
                let ty = operands::vector_scalar(instr.op);
                self.vote(dst, Some(ty));
                of_type(ty)
            }
            // It comes before any other write, and zeros widen nothing.
            Op::Clear { .. } => NARROW,
            Op::StoreItem { .. } | Op::Store { .. } | Op::Print { .. } => NARROW,
            Op::LoadItem { .. } | Op::Select { .. } => WIDE,
        };
        op.visit_reads(|slot| _ = self.recent.read(*slot));
        node
    }

    fn solve(mut self) -> Widths {
        let narrow = |&votes: &i32| if votes > 0 { F32 } else { I32 };
        let mut types: Vec<ir::Type> = self.votes.iter().map(narrow).collect();
        self.edges.sort_unstable();
        let mut pending = vec![WIDE];
        while let Some(node) = pending.pop() {
            if std::mem::replace(&mut types[node as usize], I64) != I64 {
                let edges = &self.edges[self.edges.partition_point(|edge| edge.0 < node)..];
                let edges = edges.iter().take_while(|edge| edge.0 == node);
                pending.extend(edges.map(|edge| edge.1));
            }
        }
        Widths {
            types,
            ..self.widths
        }
    }
}
