//! `+inline`: which calls are replaced with the callee's body, or with its base case.
//!
//! An inlined call still counts against the call limit, and still shows among a trap's callers.

use vmlab_ir::{Exit, Function, Op};

use crate::shape::{Shape, cases};
use crate::unit::Unit;

/// The largest function that is copied into another, in instructions.
const MAX_CALLEE: usize = 48;
/// The most cases that its switches may have, and those of a base case.
const MAX_CASES: usize = 64;
/// Each copy, even of a base case, takes a little time for every slot and block of the callee.
const MAX_SLOTS_AND_BLOCKS: usize = 4_000;
/// The most calls that are inlined one within another.
const MAX_LEVELS: u32 = 7;
/// The most instructions that one function may gain.
const MAX_GROWTH: usize = 400;
/// The size up to which a function is unrolled into itself.
const MAX_UNROLLED: usize = 128;
/// What a module may gain beyond its own size, which keeps compiling in proportion.
const SPARE: usize = 2_000;
/// How far into a function a base case is looked for, and how long its blocks may be.
const BASE_CASE_BLOCKS: usize = 8;
const BASE_CASE_INSTRS: usize = 4;

/// How to compile one call.
pub enum Choice {
    Call,
    Inline,
    /// Inline the blocks that are marked, and on reaching any other make the call after all. They
    /// have no effects, so the callee can start afresh.
    BaseCase(Vec<bool>),
}

/// A call, and where it stands.
pub struct Candidate {
    /// The function being compiled.
    pub root: usize,
    pub callee: usize,
    /// How many inlined calls are around it.
    pub level: u32,
    pub is_in_loop: bool,
}

/// The instructions that inlining may still add.
pub struct Inliner {
    module_budget: usize,
    function_budget: usize,
}

impl Inliner {
    pub fn new(unit: &Unit, is_enabled: bool) -> Self {
        let size: usize = unit.shapes.iter().map(|shape| shape.size).sum();
        let share = if unit.module.is_typed() { 16 } else { 2 };
        Inliner {
            module_budget: if is_enabled { SPARE + size / share } else { 0 },
            function_budget: 0,
        }
    }

    pub fn start_function(&mut self) {
        self.function_budget = MAX_GROWTH;
    }

    pub fn choose(&mut self, unit: &Unit, call: Candidate) -> Choice {
        let (callee, shape) = (&unit.code.functions[call.callee], &unit.shapes[call.callee]);
        // The compiler behind a typed module has inlined what it thought worth the space.
        let is_recursive = call.callee == call.root;
        let is_cold = !call.is_in_loop && (call.root == 0 || (callee.is_typed && !is_recursive));
        let is_huge = callee.slots as usize + callee.blocks.len() > MAX_SLOTS_AND_BLOCKS;
        if is_cold || is_huge || !shape.fits_registers || self.module_budget == 0 {
            return Choice::Call;
        }
        // Copies of a loop, one within another, would run out of registers. A tail call needs a frame
        // of its own to give up.
        let levels = if shape.cases > MAX_CASES || shape.has_tail_call {
            0
        } else if is_recursive && !shape.has_loop {
            unrolled_levels(shape)
        } else if shape.size <= MAX_CALLEE && !unit.roles[call.callee].may_recur {
            MAX_LEVELS
        } else {
            0
        };
        if call.level < levels && self.spend(shape.size) {
            return Choice::Inline;
        }
        let marked = base_case(callee);
        let blocks = callee.blocks.iter().zip(&marked);
        let size = blocks.map(|(block, &is_in)| usize::from(is_in) * (block.instrs.len() + 1));
        match marked[0] && self.spend(size.sum()) {
            true => Choice::BaseCase(marked),
            false => Choice::Call,
        }
    }

    fn spend(&mut self, size: usize) -> bool {
        let can_afford = size <= self.function_budget.min(self.module_budget);
        if can_afford {
            self.function_budget -= size;
            self.module_budget -= size;
        }
        can_afford
    }
}

/// How deep a function can be copied into all its own calls alike.
fn unrolled_levels(shape: &Shape) -> u32 {
    let (mut copies, mut total) = (1, shape.size);
    let fits = |_: &u32| {
        copies *= shape.calls_itself;
        total += copies * shape.size;
        total <= MAX_UNROLLED
    };
    (0..MAX_LEVELS).take_while(fits).count() as u32
}

/// Marks those of the first blocks from which a return is reached with no effect and no loop.
fn base_case(function: &Function) -> Vec<bool> {
    let mut marked = vec![false; function.blocks.len().min(BASE_CASE_BLOCKS)];
    for id in (0..marked.len()).rev() {
        let block = &function.blocks[id];
        if block.instrs.len() > BASE_CASE_INSTRS || cases(block) > MAX_CASES {
            continue;
        }
        let has_no_effect = block.instrs.iter().all(|instr| {
            use Op::*;
            matches!(
                instr.op,
                Move { .. }
                    | Unary { .. }
                    | Binary { .. }
                    | Select { .. }
                    | LoadGlobal { .. }
                    | LoadItem { .. }
                    | Choose { .. }
                    | Load { .. }
            )
        });
        let (mut returns, mut loops) = (matches!(block.exit, Exit::Return(_)), false);
        block.exit.visit_successors(|next| {
            returns |= marked.get(next) == Some(&true);
            loops |= next <= id;
        });
        marked[id] = has_no_effect && returns && !loops;
    }
    marked
}
