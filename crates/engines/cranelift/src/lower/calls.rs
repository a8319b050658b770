//! Entering, calling and leaving functions.
//!
//! A function takes its parameters as machine arguments, each bare or with its tag, and then, if it
//! counts calls, how many more the limit allows. Its result comes back the same way.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, Signature, Value};
use cranelift_codegen::isa::CallConv;
use vmlab_bytecode::TrapKind;
use vmlab_ir::{BlockId, TailCall, Target};

use super::globals::field;
use super::slots::{Slots, argument, distance, typed_slot};
use super::values::Guest;
use super::{Frame, Import, Lowering};
use crate::call_graph::{signature_node, tail_callee};
use crate::inlining::{Candidate, Choice};
use crate::unit::Unit;

/// The top-level code starts with the whole limit.
fn takes_count(unit: &Unit, callee: usize) -> bool {
    unit.roles[callee].counts_calls && callee != 0
}

/// That of a node of the call graph.
pub fn signature(unit: &Unit, callee: usize) -> Signature {
    let params = unit.params(callee).into_iter().flat_map(|it| it.parts());
    let count = takes_count(unit, callee).then_some(I64);
    Signature {
        params: params.chain(count).map(AbiParam::new).collect(),
        returns: unit.result(callee).parts().map(AbiParam::new).collect(),
        // The one convention that returns two words in registers on every system.
        call_conv: CallConv::Tail,
    }
}

/// Where a call goes.
#[derive(Clone, Copy)]
enum Destination {
    Function,
    Address(Value),
}

impl Lowering<'_> {
    /// Calls the root with the arguments on the value stack, and halts with its result.
    pub fn call_from_host(&mut self) {
        self.frame.slots = Slots::Stacked(self.load_state(field!(values_top)));
        let arguments = self.arguments(self.root, 0);
        let left = self.int(self.unit.module.call_limit().into());
        let result = self.emit_call(self.root, Destination::Function, &arguments, Some(left));
        self.halt(Some(result));
    }

    /// Puts the frame on the value stack.
    pub fn take_value_stack(&mut self) {
        let base = self.load_state(field!(values_top));
        let end = self.load_state(field!(values_end));
        self.require_room(base, end);
        self.frame.slots = Slots::Stacked(base);
    }

    pub fn enter(&mut self, entry: ir::Block, is_guarded: bool) {
        let unit = self.unit;
        let arguments = self.builder.block_params(entry).to_vec();
        if is_guarded {
            let pointer = self.builder.ins().get_stack_pointer(I64);
            let end = self.load_state(field!(stack_end));
            self.require_room(end, pointer);
        }

        let mut rest = &arguments[..];
        for (index, param) in (0..).zip(unit.params(self.root)) {
            self.write(typed_slot(index, param.ty), Guest::unpack(param.ty, rest));
            rest = &rest[param.parts().count()..];
        }
        if unit.roles[self.root].counts_calls {
            let limit = unit.module.call_limit().into();
            let left = rest.first().copied().unwrap_or_else(|| self.int(limit));
            self.builder.def_var(self.calls_left, left);
        }
    }

    fn require_room(&mut self, low: Value, high: Value) {
        let has_room = (self.builder.ins()).icmp(IntCC::UnsignedLessThanOrEqual, low, high);
        self.require(has_room, TrapKind::StackOverflow);
    }

    pub fn leave(&mut self, result: Guest) {
        let carrier = self.unit.result(self.frame.function);
        if let Some(continuation) = self.frame.continuation {
            return self.jump_with(continuation, result, carrier);
        }
        if let Slots::Stacked(base) = self.frame.slots {
            self.store_state(field!(values_top), base);
        }
        let parts = Vec::from_iter(self.pack(result, carrier));
        self.builder.ins().return_(&parts);
    }

    fn check_call_limit(&mut self) {
        let level = self.frame.level;
        if self.unit.roles[self.frame.function].checks_calls {
            let left = self.builder.use_var(self.calls_left);
            let is_allowed = self.compare_to(IntCC::SignedGreaterThan, left, level.into());
            self.require(is_allowed, TrapKind::CallStackOverflow);
        }
    }

    /// Takes the machine arguments from the slot `first` up.
    fn arguments(&mut self, callee: usize, first: u32) -> Vec<Guest> {
        if let Slots::Stacked(base) = self.frame.slots {
            let top = self.builder.ins().iadd_imm_s(base, distance(first));
            self.store_state(field!(values_top), top);
        }
        let params = (first..).zip(self.unit.params(callee));
        Vec::from_iter(params.map(|(index, it)| self.read_slot(argument(index, it.ty))))
    }

    pub fn call_indirect(&mut self, table: u16, signature: u16, index: Guest, first: u32) -> Guest {
        let address = self.callee_in(table, signature, index);
        self.check_call_limit();
        let callee = signature_node(self.unit.module, signature);
        let arguments = self.arguments(callee, first);
        self.machine_call(callee, Destination::Address(address), &arguments)
    }

    /// Calls a function whose arguments lie from the slot `first` up.
    pub fn call(&mut self, callee: usize, first: u32, block: BlockId) -> Guest {
        let unit = self.unit;
        self.check_call_limit();
        let arguments = self.arguments(callee, first);
        if let Slots::Stacked(_) = self.frame.slots {
            return self.machine_call(callee, Destination::Function, &arguments);
        }

        let is_in_loop =
            self.frame.is_in_loop || unit.shapes[self.frame.function].is_in_loop(block);
        let candidate = Candidate {
            root: self.root,
            callee,
            level: self.frame.level,
            is_in_loop,
        };
        match self.inliner.choose(unit, candidate) {
            Choice::Call => self.machine_call(callee, Destination::Function, &arguments),
            Choice::Inline => self.inline(callee, &arguments, is_in_loop, None),
            Choice::BaseCase(marked) => self.inline(callee, &arguments, is_in_loop, Some(&marked)),
        }
    }

    fn machine_call(&mut self, callee: usize, to: Destination, arguments: &[Guest]) -> Guest {
        let left = takes_count(self.unit, callee).then(|| {
            let (left, used) = (self.builder.use_var(self.calls_left), self.frame.level + 1);
            self.builder.ins().iadd_imm_s(left, -i64::from(used))
        });
        self.emit_call(callee, to, arguments, left)
    }

    fn emit_call(
        &mut self,
        callee: usize,
        to: Destination,
        arguments: &[Guest],
        calls_left: Option<Value>,
    ) -> Guest {
        let words = self.words(callee, arguments, calls_left);
        let call = match to {
            Destination::Address(address) => {
                let signature = self.signature_of(callee);
                self.builder.ins().call_indirect(signature, address, &words)
            }
            Destination::Function => {
                let reference = self.reference_to(callee);
                self.builder.ins().call(reference, &words)
            }
        };
        Guest::unpack(self.unit.result(callee).ty, self.builder.inst_results(call))
    }

    /// Only the root makes one, since a function that has any is never inlined.
    pub fn tail_call(&mut self, call: &TailCall) {
        let (unit, callee) = (self.unit, tail_callee(self.unit.module, call.target));
        let (mut target, mut arguments) = (call.target, Vec::new());
        if unit.params(callee).len() == call.args.len() {
            arguments.extend(call.args.iter().map(|&it| self.read(it)));
        } else {
            let param = |param| unit.param_type(callee, param);
            target = call.place_arguments(param, |dst, src| {
                let value = self.read(src);
                self.write(dst, value);
            });
        }
        if let Slots::Stacked(base) = self.frame.slots {
            self.store_state(field!(values_top), base);
        }
        let left = takes_count(unit, callee).then(|| self.builder.use_var(self.calls_left));
        let words = self.words(callee, &arguments, left);
        if let Target::Table {
            table,
            signature,
            index,
        } = target
        {
            let index = self.read(index);
            let address = self.callee_in(table, signature, index);
            let signature = self.signature_of(callee);
            self.builder
                .ins()
                .return_call_indirect(signature, address, &words);
        } else {
            let reference = self.reference_to(callee);
            self.builder.ins().return_call(reference, &words);
        }
    }

    /// The machine arguments of a call.
    fn words(
        &mut self,
        callee: usize,
        arguments: &[Guest],
        calls_left: Option<Value>,
    ) -> Vec<Value> {
        let (unit, mut words) = (self.unit, Vec::new());
        for (&argument, carrier) in arguments.iter().zip(unit.params(callee)) {
            words.extend(self.pack(argument, carrier));
        }
        words.extend(calls_left.filter(|_| takes_count(unit, callee)));
        words
    }

    fn signature_of(&mut self, callee: usize) -> ir::SigRef {
        *(self.signatures.entry(callee))
            .or_insert_with(|| self.builder.import_signature(signature(self.unit, callee)))
    }

    fn reference_to(&mut self, callee: usize) -> ir::FuncRef {
        let signature = self.signature_of(callee);
        *self.callees.entry(callee).or_insert_with(|| {
            let name = Import::Function((callee, 0)).declare(self.builder.func);
            self.builder.import_function(ir::ExtFuncData {
                name,
                signature,
                colocated: true,
                patchable: false,
            })
        })
    }

    /// Lowers the callee in place of its call: all of it, or only the `marked` blocks.
    fn inline(
        &mut self,
        callee: usize,
        arguments: &[Guest],
        is_in_loop: bool,
        marked: Option<&[bool]>,
    ) -> Guest {
        let (source, carrier) = (&self.unit.code.functions[callee], self.unit.result(callee));
        let (origin, continuation) = (self.origin, self.junction(carrier));
        let frame = Frame {
            function: callee,
            slots: Slots::variables(source),
            within: Some(origin),
            level: self.frame.level + 1,
            is_in_loop,
            continuation: Some(continuation),
        };
        let caller = std::mem::replace(&mut self.frame, frame);
        for (index, (&argument, &ty)) in (0..).zip(arguments.iter().zip(&source.params)) {
            self.write(typed_slot(index, ty), argument);
        }
        let rest = self.body(marked);

        (self.frame, self.origin) = (caller, origin);
        self.builder.set_srcloc(origin.location());
        if let Some(rest) = rest {
            self.resume_in(rest);
            let result = self.machine_call(callee, Destination::Function, arguments);
            self.jump_with(continuation, result, carrier);
        }
        self.resume_with(continuation, carrier)
    }
}
