//! Shows the collector of [exceptions](crate::exceptions::Heap) each `exnref` that a call holds.
//!
//! An operand keeps the root of the instruction that pushed it. That instruction runs again only in a
//! later turn of a loop, which the operand can reach only as a parameter, so those get new roots.

use std::collections::HashMap;

use vmlab_bytecode::{Instr, Type};
use wasmparser::ValType;

use super::Body;
use crate::exceptions::{Heap, is_reference};

pub struct Roots {
    heap: Heap,
    /// The local with the position of the call's first root, which is 0 until it sets one.
    first: u16,
    count: u32,
    of_locals: HashMap<u32, u32>,
}

impl Roots {
    fn add(&mut self) -> u32 {
        self.count += 1;
        self.count - 1
    }
}

impl Body<'_> {
    /// This follows the declaration of the function's own locals.
    pub(super) fn begin_roots(&mut self) {
        let exceptions = self.items.exceptions.as_ref();
        let holder = exceptions.filter(|it| it.throwers.holds_references(self.validator.index()));
        let Some(heap) = holder.and_then(|it| it.heap) else {
            return;
        };
        self.roots = Some(Roots {
            heap,
            first: self.items.builder.locals(1, Type::Int),
            count: 0,
            of_locals: HashMap::new(),
        });
        let params = self.items.types[self.ty as usize].params().len();
        (0..params as u32).for_each(|param| self.root_local(param));
    }

    /// This follows a store to a local.
    #[inline]
    pub(super) fn root_local(&mut self, local: u32) {
        if let Some(roots) = &mut self.roots
            && self
                .validator
                .get_local_type(local)
                .is_some_and(is_reference)
        {
            let nth = roots
                .of_locals
                .get(&local)
                .copied()
                .unwrap_or_else(|| roots.add());
            roots.of_locals.insert(local, nth);
            self.visit_local_get(local);
            self.pop_into_root(nth);
        }
    }

    /// This follows an operator that has pushed so many operands, of any types.
    #[inline]
    pub(super) fn root_operands(&mut self, count: usize) {
        if self.roots.is_none() {
            return;
        }
        let types = (0..count)
            .rev()
            .map(|nth| self.validator.get_operand_type(nth));
        let types = Vec::from_iter(
            types
                .flatten()
                .flatten()
                .filter(|&ty| ty != ValType::V128)
                .skip_while(|&ty| !is_reference(ty)),
        );
        let Some((_, above)) = types.split_first() else {
            return;
        };
        let locals = self.spare_locals(above);
        locals
            .iter()
            .rev()
            .for_each(|&local| self.emit(Instr::StoreLocal(local)));
        self.root_top();
        for (&ty, local) in above.iter().zip(locals) {
            self.emit(Instr::LoadLocal(local));
            if is_reference(ty) {
                self.root_top();
            }
        }
    }

    /// The top operand must be a reference.
    pub(super) fn root_top(&mut self) {
        if let Some(nth) = self.roots.as_mut().map(Roots::add) {
            self.emit(Instr::Dup);
            self.pop_into_root(nth);
        }
    }

    fn pop_into_root(&mut self, nth: u32) {
        if let Some(Roots { heap, first, .. }) = self.roots {
            self.code()
                .emit(Instr::LoadLocal(first))
                .push(i64::from(nth));
            self.mark_place();
            self.items.call_routine(heap.root, false);
            self.emit(Instr::StoreLocal(first));
        }
    }

    /// This precedes each way out of the function.
    #[inline]
    pub(super) fn release_roots(&mut self) {
        if let Some(Roots { heap, first, .. }) = self.roots {
            let (code, first) = (self.code(), Instr::LoadLocal(first));
            let none = code.label();
            code.emit(first).jump_if_zero(none);
            code.emit(first)
                .emit(Instr::StoreGlobal(heap.roots_end))
                .bind(none);
        }
    }
}
