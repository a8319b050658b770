//! A module as register code, and all that is known of it before any function is compiled.

use cranelift_codegen::ir;
use vmlab_bytecode::{Exported, Type, VerifiedModule};
use vmlab_ir::{Code, Op, Pass, Passes};
use vmlab_runtime::Store;

use crate::call_graph::{self, Role};
use crate::callees::Tables;
use crate::operands::full;
use crate::runtime::State;
use crate::shape::{Shape, max_arguments};
use crate::target::Target;
use crate::widths::Widths;

pub struct Unit<'a> {
    pub module: &'a VerifiedModule,
    pub store: &'a Store,
    pub target: &'static Target,
    pub code: Code,
    pub shapes: Vec<Shape>,
    pub tables: Tables,
    /// For each node of the call graph.
    pub roles: Vec<Role>,
    pub widths: Widths,
    /// For each global, whether anything stores to it.
    pub is_stored: Vec<bool>,
    /// The address of the runtime's state.
    pub state: usize,
    /// Whether the code may trap by a fault of the processor.
    pub may_fault: bool,
}

/// How a value travels: as a bare payload where its type is known, and else with a tag after it.
#[derive(Clone, Copy)]
pub struct Carrier {
    pub ty: Option<Type>,
    pub payload: ir::Type,
}

impl Carrier {
    /// For any value of the type.
    pub fn full(ty: Option<Type>) -> Self {
        let payload = full(ty);
        Carrier { ty, payload }
    }

    /// For a variable whose ints fit in the machine type `int`.
    pub fn new(ty: Option<Type>, int: ir::Type) -> Self {
        let payload = if ty == Some(Type::Float) {
            full(ty)
        } else {
            int
        };
        Carrier { ty, payload }
    }

    pub fn parts(self) -> impl Iterator<Item = ir::Type> {
        let tag = self.ty.is_none().then_some(ir::types::I64);
        [self.payload].into_iter().chain(tag)
    }
}

impl<'a> Unit<'a> {
    pub fn new(store: &'a Store, target: &'static Target, state: &State) -> Self {
        let module = store.module();
        // The compiler behind a typed module has already made its jump tables and its selects.
        let passes = match module.is_typed() {
            true => Passes::NONE.with(Pass::Types).with(Pass::Branches),
            false => Passes::NONE.with(Pass::Fuse).with(Pass::Select),
        };
        let code = vmlab_ir::translate(module, passes);
        let tables = Tables::new(module, &code);
        let roles = call_graph::roles(module, &code, &tables);
        Unit {
            module,
            store,
            target,
            shapes: (code.functions.iter().enumerate())
                .map(|(index, function)| Shape::of(module, index, function))
                .collect(),
            widths: Widths::of(module, &code, &roles),
            is_stored: stored_globals(module, &code),
            state: std::ptr::from_ref(state).expose_provenance(),
            may_fault: module.is_typed() && vmlab_signals::catch(),
            tables,
            roles,
            code,
        }
    }

    /// The functions that the host can call.
    pub fn entries(&self) -> Vec<usize> {
        let exported = self.module.exports().iter().filter_map(|export| {
            let Exported::Function(function) = export.item else {
                return None;
            };
            Some(function as usize)
        });
        let mut entries: Vec<usize> = exported.chain([0]).collect();
        entries.sort_unstable();
        entries.dedup();
        entries
    }

    /// The signature that a node of the call graph stands for, unless it is a function.
    fn signature(&self, node: usize) -> Option<&vmlab_bytecode::Signature> {
        Some(&self.module.signatures()[node.checked_sub(self.code.functions.len())?])
    }

    /// The parameters of a node of the call graph that are machine arguments: all, unless they stay
    /// on the value stack.
    pub fn params(&self, callee: usize) -> Vec<Carrier> {
        let count = match self.signature(callee) {
            Some(signature) => signature.params.len(),
            None => self.code.functions[callee].params.len(),
        };
        let count = if count > max_arguments(self.module) {
            0
        } else {
            count
        };
        let carrier = |param| {
            Carrier::new(
                self.param_type(callee, param),
                self.widths.param(callee, param as u32),
            )
        };
        (0..count).map(carrier).collect()
    }

    /// The type of a parameter that is passed bare.
    pub fn param_type(&self, callee: usize, param: usize) -> Option<Type> {
        match self.signature(callee) {
            Some(signature) => signature.params[param]
                .ty()
                .filter(|_| self.module.is_typed()),
            None => self.code.functions[callee].params[param],
        }
    }

    /// The most stack that the arguments of a tail call take. They lie in no caller's frame.
    pub fn tail_argument_bytes(&self) -> u64 {
        let functions = self.code.functions.iter().zip(&self.shapes);
        let callers = functions.filter(|(_, shape)| shape.has_tail_call);
        let callees = callers.flat_map(|(it, _)| call_graph::tail_callees(self.module, it));
        // A payload and a tag for each, and then the count of calls.
        let most = callees
            .map(|it| 16 * (self.params(it).len() as u64 + 1))
            .max();
        most.unwrap_or(0)
    }

    pub fn result(&self, callee: usize) -> Carrier {
        let ty = match self.signature(callee) {
            Some(signature) => signature.result_type().filter(|_| self.module.is_typed()),
            None => self.code.functions[callee].result,
        };
        Carrier::new(ty, self.widths.result(callee))
    }
}

fn stored_globals(module: &VerifiedModule, code: &Code) -> Vec<bool> {
    let mut is_stored = vec![false; module.globals().len()];
    // The runtime stores an import's further results.
    for &global in module.signatures().iter().flat_map(|it| &it.result_globals) {
        is_stored[usize::from(global)] = true;
    }
    let blocks = code.functions.iter().flat_map(|function| &function.blocks);
    for instr in blocks.flat_map(|block| &block.instrs) {
        if let Op::StoreGlobal { global, .. } = instr.op {
            is_stored[usize::from(global)] = true;
        }
    }
    is_stored
}
