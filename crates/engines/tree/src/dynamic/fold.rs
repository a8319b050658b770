//! Finds the trees in a dynamic function's register code.
//!
//! Nothing moves: a tree is a row of *steps* that ends in its root, and each step takes in the trees
//! just before it, if they compute its operands and nothing else reads them. So a tree can be left at
//! any step, and the steps after that one can then run by themselves.

use vmlab_bytecode::{Dynamic, VerifiedModule};
use vmlab_ir::Passes;
use vmlab_ir::dynamic::{self, Block, Exit, Op, Operand, Slot};

/// Bounds the native stack that building, running and dropping a tree take.
const MAX_HEIGHT: u8 = 24;

/// An instruction, or the exit of a block. A target is the index of a step.
#[derive(Clone, Copy)]
pub enum Work {
    Op(Op),
    Jump(usize),
    /// Jumps if the truth of the value is `when`.
    Branch {
        value: Operand,
        when: bool,
        target: usize,
    },
    Loop(Dynamic, usize),
    Return(Option<Operand>),
    ReturnAtHome(Dynamic),
}

pub struct Step {
    pub work: Work,
    pub offset: u32,
    /// These three are as in an [`Instr`](dynamic::Instr).
    pub home: Slot,
    pub top: Slot,
    pub vacant: u32,
    /// For each operand, the root of the tree that computes it.
    pub children: [Option<usize>; 3],
    /// The first step of the tree of which this is the root.
    pub first: usize,
    height: u8,
}

impl Step {
    pub fn operands(&self) -> impl Iterator<Item = Operand> + use<> {
        let (op, value) = match self.work {
            Work::Op(op) => (Some(op), None),
            Work::Branch { value, .. } | Work::Return(Some(value)) => (None, Some(value)),
            _ => (None, None),
        };
        op.into_iter().flat_map(Op::operands).chain(value)
    }

    /// The operation and where its result goes, if it can be a node of a tree.
    pub fn node(&self) -> Option<(Op, Slot)> {
        match self.work {
            Work::Op(Op::Move { .. } | Op::AtHome { .. }) => None,
            Work::Op(op) => Some((op, op.dst()?)),
            _ => None,
        }
    }
}

pub struct Trees {
    pub steps: Vec<Step>,
}

impl Trees {
    /// No pass runs.
    pub fn new(module: &VerifiedModule, function: usize) -> Trees {
        let blocks = dynamic::translate(module, function, Passes::NONE).blocks;
        let (mut trees, mut starts) = (Trees { steps: Vec::new() }, Vec::new());
        for (id, block) in blocks.iter().enumerate() {
            let start = trees.steps.len();
            starts.push(start);
            for it in &block.instrs {
                trees.add(
                    start,
                    Work::Op(it.op),
                    it.offset,
                    [it.home, it.top],
                    it.vacant,
                );
            }
            for work in exit(block, id + 1).into_iter().flatten() {
                trees.add(
                    start,
                    work,
                    block.exit_offset,
                    [block.exit_home, block.exit_top],
                    0,
                );
            }
        }
        // Until now, a target has been the number of a block.
        for step in &mut trees.steps {
            if let Work::Jump(target) | Work::Branch { target, .. } | Work::Loop(_, target) =
                &mut step.work
            {
                *target = starts[*target];
            }
        }
        trees
    }

    /// The roots of the statements, from the last to the first.
    pub fn roots_backwards(&self) -> impl Iterator<Item = usize> {
        let last = self.steps.len().checked_sub(1);
        std::iter::successors(last, |&root| self.steps[root].first.checked_sub(1))
    }

    fn add(
        &mut self,
        block_start: usize,
        work: Work,
        offset: u32,
        [home, top]: [Slot; 2],
        vacant: u32,
    ) {
        let (first, children) = (self.steps.len(), [None; 3]);
        let mut step = Step {
            work,
            offset,
            home,
            top,
            vacant,
            children,
            first,
            height: 1,
        };
        let popped = match work {
            Work::Op(Op::Move { .. }) => 0,
            _ => step.operands().count(),
        };
        for position in (0..popped).rev() {
            let slot = home + position as Slot;
            if step.operands().nth(position) != Some(Operand::Slot(slot)) {
                continue;
            }
            if step.first == block_start || !self.can_take(&step, slot) {
                break;
            }
            let child = &self.steps[step.first - 1];
            step.children[position] = Some(step.first - 1);
            (step.first, step.height) = (child.first, step.height.max(child.height + 1));
        }
        self.steps.push(step);
    }

    /// Whether the tree just before that of `step` computes `slot` for it alone.
    fn can_take(&self, step: &Step, slot: Slot) -> bool {
        let child = &self.steps[step.first - 1];
        let readers = self.steps[step.first..].iter().chain([step]);
        let reads = readers
            .flat_map(Step::operands)
            .filter(|&it| it == Operand::Slot(slot));
        child
            .node()
            .is_some_and(|(_, dst)| dst == slot && child.home == slot)
            && child.height < MAX_HEIGHT
            && reads.count() == 1
    }
}

/// The steps that end a block, which the block `next` follows.
fn exit(block: &Block, next: usize) -> [Option<Work>; 2] {
    let jump = |target| (target != next).then_some(Work::Jump(target));
    let branch = |value, when, target| {
        Some(Work::Branch {
            value,
            when,
            target,
        })
    };
    match block.exit {
        Exit::Jump(target) => [jump(target), None],
        Exit::Test {
            value,
            then,
            otherwise,
        } if then == next => [branch(value, false, otherwise), None],
        Exit::Test {
            value,
            then,
            otherwise,
        } => [branch(value, true, then), jump(otherwise)],
        Exit::Loop {
            instr,
            then,
            otherwise,
        } => [Some(Work::Loop(instr, then)), jump(otherwise)],
        Exit::Return { value } => [Some(Work::Return(value)), None],
        Exit::ReturnAtHome { instr } => [Some(Work::ReturnAtHome(instr)), None],
        Exit::Compare { .. } => unreachable!("only a pass makes this, and none has run"),
    }
}
