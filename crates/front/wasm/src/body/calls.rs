//! Calls and tail calls.

use vmlab_bytecode::Instr;
use wasmparser::ValType;

use super::Body;

impl Body<'_> {
    pub(super) fn visit_call(&mut self, function: u32) {
        let ty = self.items.functions[function as usize];
        self.pass_arguments(ty, None);
        self.call(ty, self.items.may_throw(function), |it| {
            it.mark_place();
            it.items.call(function, false);
        });
    }

    pub(super) fn visit_call_indirect(&mut self, ty: u32, table: u32) {
        let pair = Instr::pair(table as u16, self.items.signature(ty));
        self.pass_arguments(ty, Some(ValType::I32));
        self.call(ty, self.items.type_may_throw(ty), |it| {
            it.emit(Instr::CallIndirect(pair))
        });
    }

    /// Any `try_table` around it ends with the running call, so its caller tests for an exception.
    pub(super) fn visit_return_call(&mut self, function: u32) {
        self.pass_arguments(self.items.functions[function as usize], None);
        self.release_roots();
        self.mark_place();
        self.items.call(function, true);
        self.is_dead = true;
    }

    pub(super) fn visit_return_call_indirect(&mut self, ty: u32, table: u32) {
        self.pass_arguments(ty, Some(ValType::I32));
        self.release_roots();
        let pair = Instr::pair(table as u16, self.items.signature(ty));
        self.emit(Instr::TailCallIndirect(pair));
        self.is_dead = true;
    }

    /// `index` is the operand above them that chooses the callee.
    #[inline]
    fn pass_arguments(&mut self, ty: u32, index: Option<ValType>) {
        let params = self.items.types[ty as usize].params();
        if self.vectors.are_on_stack() && params.contains(&ValType::V128) {
            self.pass(&[params, index.as_slice()].concat());
        }
    }

    #[inline]
    fn call(&mut self, ty: u32, may_throw: bool, emit: impl FnOnce(&mut Self)) {
        let call = |it: &mut Self| {
            emit(it);
            it.take_results(ty as usize);
        };
        match may_throw {
            true => self.call_and_test(call),
            false => call(self),
        }
        self.root_operands(self.items.types[ty as usize].results().len());
    }
}
