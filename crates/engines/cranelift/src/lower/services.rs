//! Calls of the runtime, and the traps that end in one.

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, Value};
use vmlab_bytecode::{Instr, TrapKind, Type};

use super::Lowering;
use super::globals::{Region, field};
use super::slots::argument;
use super::values::Guest;
use crate::runtime::callbacks::{self, Bulk, Callback};
use crate::traps::{self, NEVER};
use crate::unit::Carrier;

/// Allocating registers takes time in the square of the jumps that pass a value to one block.
const TRAPS_PER_EXIT: usize = 32;

impl Lowering<'_> {
    /// An instruction that the runtime carries out, whose operands lie from the slot `first` up.
    pub fn service(&mut self, instr: Instr, first: u32, count: u16) -> Guest {
        let module = self.unit.module;
        let signature = module.signature_of(instr);
        let operand = |(position, index): (usize, u32)| {
            let declared = signature.and_then(|it| it.params[position].ty());
            let ty = declared.unwrap_or(Type::Int);
            let value = self.read_slot(argument(index, module.is_typed().then_some(ty)));
            self.expect(value, ty)
        };
        let operands = Vec::from_iter((0..count.into()).zip(first..).map(operand));
        let result = match (instr, &operands[..]) {
            (Instr::MemoryCopy, &[a, b, c]) if self.copy_in_place([a, b, c]) => self.int(0),
            (Instr::MemoryCopy, &[a, b, c]) => self.bulk(callbacks::copy, [a, b, c]),
            (Instr::MemoryFill, &[a, b, c]) => self.bulk(callbacks::fill, [a, b, c]),
            _ => self.ask_runtime(&operands),
        };
        let ty = signature.and_then(|it| it.result_type());
        Guest::Typed(ty.unwrap_or(Type::Int), result)
    }

    fn bulk(&mut self, bulk: Bulk, operands: [Guest; 3]) -> Value {
        let operands = operands.map(|operand| self.payload(operand, I32));
        let is_done = self.call_runtime(bulk as usize, &operands);
        self.require(is_done, TrapKind::MemoryOutOfBounds);
        is_done
    }

    fn ask_runtime(&mut self, operands: &[Guest]) -> Value {
        let (flags, words) = (
            self.flags(Region::Stacks),
            self.load_state(field!(operands)),
        );
        for (at, &operand) in (0..).step_by(8).zip(operands) {
            let payload = self.payload(operand, I64);
            self.builder.ins().store(flags, payload, words, at);
        }
        let code = self.int(self.origin.trap_code(TrapKind::HostStopped) as i64);
        let frame = self.builder.ins().get_frame_pointer(I64);
        self.serve(callbacks::serve, code, frame)
    }

    pub fn print(&mut self, value: Guest) {
        let parts = Vec::from_iter(self.pack(value, Carrier::full(None)));
        let code = self.int(self.origin.trap_code(TrapKind::OutputFailed) as i64);
        let frame = self.builder.ins().get_frame_pointer(I64);
        self.store_state(field!(call_out), code);
        self.store_state(field!(frame_out), frame);
        let is_written = self.serve(callbacks::print, parts[0], parts[1]);
        self.require(is_written, TrapKind::OutputFailed);
    }

    /// Ends the current block, and the run.
    pub fn halt(&mut self, result: Option<Guest>) {
        let parts = match result {
            Some(result) => self.pack(result, Carrier::full(None)).collect(),
            None => vec![self.int(0), self.int(callbacks::NO_RESULT)],
        };
        self.serve(callbacks::halt, parts[0], parts[1]);
        self.builder.ins().trap(NEVER);
    }

    fn serve(&mut self, callback: Callback, a: Value, b: Value) -> Value {
        self.call_runtime(callback as usize, &[a, b])
    }

    fn call_runtime(&mut self, address: usize, operands: &[Value]) -> Value {
        let words = [&[self.int(self.unit.state as i64)], operands].concat();
        let signature = *self.runtime_signatures.entry(address).or_insert_with(|| {
            let graph = &self.builder.func.dfg;
            let params = words.iter().map(|&it| AbiParam::new(graph.value_type(it)));
            self.builder.import_signature(ir::Signature {
                params: params.collect(),
                returns: vec![AbiParam::new(I64)],
                call_conv: self.unit.target.optimising.default_call_conv(),
            })
        });
        let address = self.int(address as i64);
        let call = self.builder.ins().call_indirect(signature, address, &words);
        self.builder.inst_results(call)[0]
    }

    /// Traps if `condition` is 0. A fault needs no block, which makes compiling much quicker.
    pub fn require(&mut self, condition: Value, kind: TrapKind) {
        if self.unit.may_fault {
            self.builder.ins().trapz(condition, traps::code_of(kind));
            return;
        }
        let (next, failed) = (self.builder.create_block(), self.builder.create_block());
        self.builder.ins().brif(condition, next, &[], failed, &[]);
        self.builder.set_cold_block(failed);
        self.resume_in(failed);
        self.trap(kind);
        self.resume_in(next);
    }

    /// Ends the current block with a trap.
    pub fn trap(&mut self, kind: TrapKind) {
        // Cranelift folds a block that only traps into each branch to it, and the origin is lost.
        if self.unit.may_fault && self.follows_call() {
            self.builder.ins().trap(traps::code_of(kind));
            return;
        }
        if self.traps.is_multiple_of(TRAPS_PER_EXIT) {
            self.trap_exits.push(self.builder.create_block());
        }
        let exit = self.trap_exits[self.traps / TRAPS_PER_EXIT];
        self.traps += 1;
        let code = self.int(self.origin.trap_code(kind) as i64);
        self.builder.ins().jump(exit, &[code.into()]);
    }

    fn follows_call(&self) -> bool {
        let function = &self.builder.func;
        let latest = (self.builder.current_block()).and_then(|it| function.layout.last_inst(it));
        latest.is_some_and(|instr| function.dfg.insts[instr].opcode().is_call())
    }

    pub fn fill_trap_exits(&mut self) {
        for exit in std::mem::take(&mut self.trap_exits) {
            let code = self.builder.append_block_param(exit, I64);
            self.builder.set_cold_block(exit);
            self.resume_in(exit);
            self.builder.set_srcloc(ir::SourceLoc::default());
            let frame = self.builder.ins().get_frame_pointer(I64);
            self.serve(callbacks::trap, code, frame);
            self.builder.ins().trap(NEVER);
        }
    }
}
