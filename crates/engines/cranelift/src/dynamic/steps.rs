//! Register code as one list, in which every instruction, branch and loop head has a number.
//!
//! Control can pass between the tiers at any step.

use std::cell::{Cell, RefCell};

use vmlab_bytecode::{Dynamic, Tagged, VerifiedModule};
use vmlab_dynamic::engine::{Tag, layout};
use vmlab_ir::dynamic::{Block, Exit, Function, Instr, Op, Operand, Slot};
use vmlab_ir::{Pass, Passes};

use super::feedback::Feedback;
use super::region::Region;

pub const PASSES: Passes = Passes::NONE.with(Pass::Branches).with(Pass::Jumps);

/// The most slots whose types a loop's head follows, and the most steps that it looks for them in.
const MAX_WATCHED: usize = 16;
const MAX_SCANNED: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Move,
    /// Starts a loop whose last step is `end`. It only notes the types of the loop's variables.
    Head {
        end: u32,
    },
    Jump,
    Test,
    Row(Dynamic),
}

pub struct Step {
    pub action: Action,
    /// The operands that need not be at home. The first `input_count` are in use.
    pub inputs: [Operand; 3],
    pub input_count: u8,
    /// The tag of each input that is a string, and of a field's name.
    pub string_tags: [Tag; 3],
    pub key_tag: Tag,
    pub dst: Slot,
    pub home: Slot,
    pub top: Slot,
    /// No slot from `live` up is read by this step or a later one, and likewise `live_after`.
    pub live: Slot,
    pub live_after: Slot,
    pub is_block_start: bool,
    /// Where it jumps, if its answer is `when`. Otherwise the next step follows.
    pub target: Option<u32>,
    pub when: bool,
    pub offset: u32,
    pub vacant: u32,
    pub feedback: Feedback,
    /// The region that starts here, and how many it has replaced.
    pub region: RefCell<Option<Box<Region>>>,
    pub generation: Cell<u16>,
    /// How many of its function's regions have a copy of it.
    pub copies: Cell<u16>,
}

impl Step {
    fn new(action: Action, offset: u32, home: Slot, top: Slot) -> Step {
        Step {
            action,
            inputs: [Operand::Const(Tagged::NIL); 3],
            input_count: 0,
            string_tags: [Tag::Nil; 3],
            key_tag: Tag::Nil,
            dst: home,
            home,
            top,
            live: top,
            live_after: Slot::MAX,
            is_block_start: false,
            target: None,
            when: true,
            offset,
            vacant: 0,
            feedback: Feedback::default(),
            region: RefCell::default(),
            generation: Cell::new(0),
            copies: Cell::new(0),
        }
    }

    fn reading(
        mut self,
        module: &VerifiedModule,
        inputs: impl IntoIterator<Item = Operand>,
    ) -> Step {
        let tag = |string: u32| layout::string_tag(module.strings()[string as usize].len());
        for (position, input) in inputs.into_iter().enumerate() {
            (self.inputs[position], self.input_count) = (input, position as u8 + 1);
            if let Operand::String(string) = input {
                self.string_tags[position] = tag(string);
            }
        }
        self.key_tag = self.key().map_or(Tag::Nil, tag);
        if self.action == Action::Move || self.takes_open() {
            self.live = Slot::MAX;
        }
        self
    }

    pub fn inputs(&self) -> &[Operand] {
        &self.inputs[..self.input_count.into()]
    }

    /// The string that names its field.
    pub fn key(&self) -> Option<u32> {
        match self.action {
            Action::Row(Dynamic::GetField(key) | Dynamic::SetField(key) | Dynamic::Method(key)) => {
                Some(key)
            }
            _ => None,
        }
    }

    pub fn takes_open(&self) -> bool {
        matches!(self.action, Action::Row(row) if row.instr().opcode().takes_open())
    }

    /// The slots that it computes with.
    fn reads(&self) -> impl Iterator<Item = Slot> {
        let control = match self.action {
            Action::Row(Dynamic::ForLoop(_) | Dynamic::Iterate(_)) => 3,
            _ => 0,
        };
        let named = self.inputs().iter().filter_map(|input| match *input {
            Operand::Slot(slot) => Some(slot),
            _ => None,
        });
        named.chain(self.home..self.home + control)
    }
}

pub fn flatten(module: &VerifiedModule, function: &Function) -> Box<[Step]> {
    let mut is_head = vec![false; function.blocks.len()];
    for (index, block) in function.blocks.iter().enumerate() {
        (block.exit.successors()).for_each(|next| is_head[next] |= next <= index);
    }
    let (mut steps, mut starts) = (Vec::new(), Vec::new());
    for (index, block) in function.blocks.iter().enumerate() {
        let start = steps.len();
        if is_head[index] {
            let head = Action::Head { end: 0 };
            steps.push(Step::new(
                head,
                block.exit_offset,
                block.height,
                block.height,
            ));
        }
        steps.extend(block.instrs.iter().map(|it| instruction(module, it)));
        exit(module, block, index + 1, steps.len() == start, &mut steps);
        steps[start].is_block_start = true;
        steps[start].live = steps[start].live.min(block.height);
        starts.push(start as u32);
    }
    for index in 0..steps.len() {
        let target = steps[index].target.map(|block| starts[block as usize]);
        steps[index].target = target;
        if let Some(head) = target.filter(|&target| target as usize <= index) {
            steps[head as usize].action = Action::Head { end: index as u32 };
        }
    }
    for (index, step) in steps.iter().enumerate() {
        if let Action::Head { end } = step.action {
            step.feedback.watch(variables(&steps[index..=end as usize]));
        }
    }
    steps.into()
}

fn instruction(module: &VerifiedModule, instr: &Instr) -> Step {
    let action = instr.op.row().map_or(Action::Move, Action::Row);
    let step = Step::new(action, instr.offset, instr.home, instr.top);
    let dst = instr.op.dst().unwrap_or(instr.home);
    let live_after = match instr.op {
        Op::Move { .. } => Slot::MAX,
        _ if dst != instr.home => instr.home,
        Op::SetField { .. } | Op::SetIndex { .. } => instr.home,
        Op::SetBox { .. } | Op::StoreUpvalue { .. } => instr.home,
        Op::AtHome { .. } | Op::Method { .. } => Slot::MAX,
        _ => instr.home + 1,
    };
    Step {
        dst,
        live_after,
        vacant: instr.vacant,
        ..step.reading(module, instr.op.operands())
    }
}

/// A target is still a block's number. An empty block keeps its jump, so as to have a step.
fn exit(
    module: &VerifiedModule,
    block: &Block,
    next: usize,
    is_empty: bool,
    steps: &mut Vec<Step>,
) {
    let step = |action, inputs: &[Operand]| {
        Step::new(action, block.exit_offset, block.exit_home, block.exit_top)
            .reading(module, inputs.iter().copied())
    };
    let jump = |target: usize| Step {
        target: Some(target as u32),
        live: Slot::MAX,
        ..step(Action::Jump, &[])
    };
    let (mut branch, then, otherwise) = match block.exit {
        Exit::Jump(target) => {
            return steps.extend((target != next || is_empty).then(|| jump(target)));
        }
        Exit::Return { value } => {
            let row = Dynamic::ReturnValues(value.is_some().into());
            return steps.push(step(Action::Row(row), value.as_slice()));
        }
        Exit::ReturnAtHome { instr } => return steps.push(step(Action::Row(instr), &[])),
        Exit::Test {
            value,
            then,
            otherwise,
        } => (step(Action::Test, &[value]), then, otherwise),
        Exit::Compare {
            op,
            a,
            b,
            then,
            otherwise,
        } => (
            step(Action::Row(Dynamic::Compare(op)), &[a, b]),
            then,
            otherwise,
        ),
        Exit::Loop {
            instr,
            then,
            otherwise,
        } => (step(Action::Row(instr), &[]), then, otherwise),
    };
    branch.when = then != next || matches!(block.exit, Exit::Loop { .. });
    let (taken, following) = match branch.when {
        true => (then, otherwise),
        false => (otherwise, then),
    };
    branch.target = Some(taken as u32);
    steps.push(branch);
    steps.extend((following != next).then(|| jump(following)));
}

/// The slots from before a loop that it reads. Its test comes last, and matters most.
fn variables(body: &[Step]) -> Vec<Slot> {
    let (head, mut slots) = (&body[0], Vec::new());
    let scanned = body.last().into_iter().chain(body.iter().take(MAX_SCANNED));
    for slot in scanned.flat_map(Step::reads) {
        if slot < head.live && slots.len() < MAX_WATCHED && !slots.contains(&slot) {
            slots.push(slot);
        }
    }
    slots
}
