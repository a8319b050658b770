//! Keeps the time and memory for compiling in proportion to a module's size.
//!
//! Cranelift is linear on the code that people and compilers write, but not on all code. Most of its
//! passes do something for each value at each edge that it is live across, and a function can have
//! thousands of both. Cranelift cannot be interrupted, so before each stage we count what drives its
//! cost, and take that from a budget. A function that cannot pay goes a cheaper way.
//!
//! | stage | estimated in | if it cannot be paid for |
//! |---|---|---|
//! | building SSA | `ssa` | the function is cut into pieces |
//! | the optimiser | `clif` | it is skipped |
//! | allocating registers | `clif` | the optimiser's work is dropped, and failing that, pieces |
//!
//! Nothing is timed, so a module compiles to the same code on every run.

pub mod clif;
mod liveness;
pub mod ssa;

/// About a nanosecond at worst. Each price was fitted to the slowest code that `scaling --search`
/// found, so a real function costs much less than its estimate. Memory follows time.
pub type Work = u64;

/// What each instruction or edge of register code earns for its function, and again for the module.
const PER_INSTRUCTION: Work = 20_000;
/// What a module may spend however small it is.
const RESERVE: Work = 250_000_000;
/// The most for one function, which bounds the memory.
const CEILING: Work = 3_000_000_000;

/// A function spends its own share first, and then what the module has in common. So a few costly
/// functions in an ordinary module are optimised, and a module full of them stays linear.
pub struct Budget {
    common: Work,
    own: Work,
    /// What the current function has spent.
    spent: Work,
}

impl Budget {
    pub fn new(module_size: usize) -> Self {
        Budget {
            common: RESERVE + PER_INSTRUCTION * module_size as Work,
            own: 0,
            spent: 0,
        }
    }

    pub fn start_function(&mut self, size: usize) {
        (self.own, self.spent) = (PER_INSTRUCTION * size as Work, 0);
    }

    /// The most that the current function can still pay.
    pub fn left(&self) -> Work {
        (self.own + self.common).min(CEILING - self.spent)
    }

    /// Whether the current function can pay without the common part.
    pub fn is_within_share(&self, work: Work) -> bool {
        work <= self.own.min(self.left())
    }

    /// Pays for the work, unless it cannot.
    #[must_use]
    pub fn spend(&mut self, work: Work) -> bool {
        let can_pay = work <= self.left();
        if can_pay {
            self.common -= work.saturating_sub(self.own);
            self.own = self.own.saturating_sub(work);
            self.spent += work;
        }
        can_pay
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_costly_functions_spend_no_more_than_the_module_earns() {
        let (functions, size) = (1_000, 500);
        let (mut budget, work) = (Budget::new(functions * size), RESERVE / 2);
        let is_paid = |_: &usize| {
            budget.start_function(size);
            budget.spend(work)
        };
        let paid = (0..functions).filter(is_paid).count() as Work;
        let earned = RESERVE + 2 * PER_INSTRUCTION * (functions * size) as Work;
        assert!(paid > 1 && paid * work <= earned, "{paid}");
        // An ordinary function does not suffer for them.
        budget.start_function(size);
        assert!(budget.spend(PER_INSTRUCTION * size as Work));
    }

    #[test]
    fn no_size_lifts_the_ceiling() {
        let mut budget = Budget::new(1 << 30);
        budget.start_function(1 << 30);
        assert!(budget.spend(CEILING - 1));
        assert!(!budget.spend(2));
    }
}
