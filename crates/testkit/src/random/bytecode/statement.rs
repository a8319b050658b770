//! Code that changes values, and leaves the sorts of locals and operands as they were.

use super::Writer;
use crate::random::dice::Sort;
use crate::random::world::storage;

/// One way to write a statement. It gives `None`, having written nothing, if it cannot.
type Form<'w> = fn(&mut Writer<'w>, usize) -> Option<()>;

impl<'w> Writer<'w> {
    pub(super) fn block(&mut self, depth: usize) {
        for _ in 0..self.dice.between(1, 2 + depth) {
            self.statement(depth);
        }
    }

    pub(super) fn statement(&mut self, depth: usize) {
        let taste = self.dice.taste;
        let inner = usize::from(depth > 0);
        let newer = usize::from(self.dice.is_extended());
        let may_borrow = usize::from(!self.dice.is_typed());
        let forms: [(usize, Form<'w>); 19] = [
            (taste.branches, Self::assign_if),
            (newer * taste.memory, Self::any_store),
            (taste.services, Self::any_command),
            (newer * inner * taste.branches, Self::switch),
            (12, Self::assign_local),
            (taste.memory / 2, Self::assign_global),
            (taste.memory, Self::assign_item),
            (1, Self::discard),
            (taste.prints, Self::print),
            (taste.shuffles * 3, Self::change_operands),
            (taste.shuffles / 2, Self::exchange_locals),
            (taste.uneven, Self::litter),
            (taste.subroutines * 2, Self::gosub),
            (taste.branches.div_ceil(2), Self::early_exit),
            (inner * taste.branches * 2, Self::branch),
            (inner * 4, |writer, depth| {
                writer.counted_loop(depth + 1, None)
            }),
            (inner * taste.shuffles, Self::carry_operands),
            (inner * taste.uneven, Self::pile),
            (inner * (may_borrow + taste.untyped), Self::borrow_local),
        ];
        while self.dice.weighted(&forms)(self, depth.saturating_sub(1)).is_none() {}
    }

    /// Runs `write` as if the stack were empty, and makes it leave nothing behind.
    pub(super) fn hiding_operands(&mut self, write: impl FnOnce(&mut Self)) {
        let operands = std::mem::take(&mut self.operands);
        let may_litter = std::mem::replace(&mut self.may_litter, false);
        // Nor may it jump out, since the hidden operands would stay behind.
        let loops = self
            .loops
            .iter_mut()
            .map(|it| std::mem::replace(&mut it.is_open, false));
        let open: Vec<bool> = loops.collect();
        write(self);
        for (it, open) in self.loops.iter_mut().zip(open) {
            it.is_open = open;
        }
        (self.operands, self.may_litter) = (operands, may_litter);
    }

    fn assign_local(&mut self, _: usize) -> Option<()> {
        let local = self.dice.one_of(0..self.locals.len())?;
        let (slot, sort) = (self.slot(local), self.locals[local]);
        self.new_value(&format!("load_local {slot}"), sort);
        self.consume(format!("store_local {slot}"), 1);
        Some(())
    }

    fn assign_global(&mut self, _: usize) -> Option<()> {
        let sort = self.stored_sort();
        let (global, _) = storage(sort);
        self.new_value(&format!("load_global {global}"), sort);
        self.consume(format!("store_global {global}"), 1);
        Some(())
    }

    /// Often computed from the old value, so that a fault in one turn of a loop lasts to its end.
    fn new_value(&mut self, load_old: &str, sort: Sort) {
        let depth = self.dice.between(0, 2);
        if self.dice.percent(65) {
            self.produce(load_old, 0, sort);
            self.transform(depth);
        } else {
            self.expr(sort, depth + 1);
        }
    }

    fn assign_item(&mut self, _: usize) -> Option<()> {
        let sort = self.stored_sort();
        let (_, array) = storage(sort);
        self.index(1);
        if self.dice.percent(40) {
            self.emit("dup");
            self.produce(format!("load_item {array}"), 0, sort);
            self.transform(1);
        } else {
            self.expr(sort, 2);
        }
        self.consume(format!("store_item {array}"), 2);
        Some(())
    }

    fn stored_sort(&mut self) -> Sort {
        let sort = self.dice.sort();
        self.dice.exact(sort)
    }

    fn discard(&mut self, _: usize) -> Option<()> {
        let sort = self.dice.sort();
        self.leave("pop", sort, 1);
        Some(())
    }

    fn print(&mut self, _: usize) -> Option<()> {
        let sort = self.dice.sort();
        self.leave("print", sort, 2);
        Some(())
    }

    /// Runs a block over operands that it may change, and then prints them.
    fn carry_operands(&mut self, depth: usize) -> Option<()> {
        let (count, mut sort) = (self.dice.between(1, 3), self.dice.sort());
        for _ in 0..count {
            self.expr(sort, 1);
            if self.dice.percent(30) {
                sort = self.dice.sort();
            }
        }
        if self.counted_loop(depth + 1, None).is_none() {
            self.block(depth);
        }
        for _ in 0..count {
            self.consume("print", 1);
        }
        Some(())
    }

    fn change_operands(&mut self, _: usize) -> Option<()> {
        match self.operands[..] {
            [] => return None,
            [.., under, top] if under == top && self.dice.percent(40) => self.emit("swap"),
            [.., _, _] if self.dice.percent(40) => {
                self.swap();
                self.transform(1);
                self.swap();
            }
            _ => self.transform(1),
        }
        Some(())
    }

    fn swap(&mut self) {
        self.emit("swap");
        let top = self.operands.len() - 1;
        self.operands.swap(top, top - 1);
    }

    /// Loads locals of one sort, and stores them back in another order.
    fn exchange_locals(&mut self, _: usize) -> Option<()> {
        let sort = self.dice.one_of(self.locals.iter().copied())?;
        let alike = (0..self.locals.len()).filter(|&local| self.locals[local] == sort);
        let mut slots: Vec<usize> = alike.map(|local| self.slot(local)).collect();
        for slot in &slots {
            self.emit(format!("load_local {slot}"));
        }
        while !slots.is_empty() {
            let slot = slots.swap_remove(self.dice.below(slots.len()));
            self.emit(format!("store_local {slot}"));
        }
        Some(())
    }

    /// Gives a local another sort for a while, as a compiler does when it reuses a slot.
    fn borrow_local(&mut self, depth: usize) -> Option<()> {
        let local = self.dice.one_of(0..self.locals.len())?;
        let (usual, borrowed) = (self.locals[local], self.dice.sort());
        let store = format!("store_local {}", self.slot(local));
        self.leave(&store, borrowed, 1);
        self.locals[local] = borrowed;
        self.block(depth);
        self.emit_all(&[&format!("load_local {}", self.slot(local)), "print"]);
        self.leave(&store, usual, 1);
        self.locals[local] = usual;
        Some(())
    }

    /// Leaves a value on the stack for good.
    fn litter(&mut self, _: usize) -> Option<()> {
        (self.may_litter && self.operands.is_empty()).then(|| {
            self.expr(Sort::Any, 1);
            self.operands.clear();
        })
    }

    fn gosub(&mut self, _: usize) -> Option<()> {
        let suitable = self
            .subroutines
            .iter()
            .filter(|it| it.locals == self.locals && self.effort.allows(it.cost));
        let subroutine = self.dice.one_of(suitable)?.clone();
        self.effort.spend(subroutine.cost);
        if let Some(sort) = subroutine.operand {
            self.expr(sort, 1);
        }
        self.emit(format!("gosub {}", subroutine.label));
        if subroutine.operand.is_some() {
            self.consume("print", 1);
        }
        Some(())
    }
}
