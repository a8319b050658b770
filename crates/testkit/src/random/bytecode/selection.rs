//! `select`, and the branches that an engine may turn into a select, a min or a max.

use vmlab_bytecode::ops::BinaryOp;

use super::Writer;
use crate::random::dice::Sort;

impl Writer<'_> {
    pub(super) fn select(&mut self, sort: Sort, depth: usize) -> Option<()> {
        self.operand(sort, depth);
        self.operand(sort, depth);
        if self.dice.percent(70) {
            self.comparison(depth.min(1));
        } else {
            let sort = self.dice.sort();
            self.operand(sort, depth);
        }
        self.produce("select", 3, sort);
        Some(())
    }

    /// One of two values, chosen by comparing them.
    pub(super) fn extreme(&mut self, sort: Sort, _: usize) -> Option<()> {
        let sort = self.dice.exact(sort);
        let comparison = self.comparison_of(sort)?;
        let (a, b) = (self.repeatable(sort), self.repeatable(sort));
        let (first, second) = if self.dice.percent(50) {
            (&a, &b)
        } else {
            (&b, &a)
        };
        if self.dice.is_extended() && self.dice.percent(60) {
            self.emit_all(&[first, second, &a, &b, comparison]);
            self.produce("select", 0, sort);
            return Some(());
        }
        let (other, join) = (self.label(), self.label());
        let jump = self.dice.pick(&["jump_if_zero", "jump_if_nonzero"]);
        self.emit_all(&[&a, &b, comparison, &format!("{jump} {other}")]);
        self.emit_all(&[first, &format!("jump {join}")]);
        self.bind(&other);
        self.produce(second, 0, sort);
        self.bind(&join);
        Some(())
    }

    /// Assigns a local if a comparison holds, which is often one of the old value and the new.
    pub(super) fn assign_if(&mut self, _: usize) -> Option<()> {
        let local = self.dice.one_of(0..self.locals.len())?;
        let (slot, sort) = (self.slot(local), self.locals[local]);
        let comparison = self.comparison_of(sort)?;
        let (old, new, skip) = (
            format!("load_local {slot}"),
            self.repeatable(sort),
            self.label(),
        );
        if self.dice.percent(30) {
            self.maybe_jump(&skip, 0);
        } else {
            let (a, b) = if self.dice.percent(50) {
                (&old, &new)
            } else {
                (&new, &old)
            };
            let jump = self.dice.pick(&["jump_if_zero", "jump_if_nonzero"]);
            self.emit_all(&[a, b, comparison, &format!("{jump} {skip}")]);
        }
        self.emit_all(&[&new, &format!("store_local {slot}")]);
        self.bind(&skip);
        Some(())
    }

    /// The mnemonic of any comparison of two values of one type.
    fn comparison_of(&mut self, sort: Sort) -> Option<&'static str> {
        let (ty, is_extended) = (sort.ty()?, self.dice.is_extended());
        let suits = |op: &&BinaryOp| {
            op.is_comparison()
                && op.case(ty, ty).is_some()
                && (is_extended || op.opcode().version() == 1)
        };
        self.dice
            .one_of(BinaryOp::ALL.iter().filter(suits))
            .map(|op| op.mnemonic())
    }

    /// An instruction that pushes the same value each time.
    fn repeatable(&mut self, sort: Sort) -> String {
        let locals = (0..self.locals.len()).filter(|&local| self.locals[local] == sort);
        match self.dice.one_of(locals).filter(|_| self.dice.percent(75)) {
            Some(local) => format!("load_local {}", self.slot(local)),
            None => format!("push {}", self.dice.literal(sort)),
        }
    }
}
