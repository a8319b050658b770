//! The second tier: optimised code for the paths that have been taken from one step onwards.
//!
//! A region is built in one pass, which follows the steps and keeps a [`State`] of what it knows. Each
//! step gets code for the cases in its feedback and a guard against the rest. So a type is checked
//! once, and a number stays in a register. The region ends where it meets a step that has never run, a
//! return, or a call that it does not inline. What follows that call is another region.
//!
//! A method that gives `None` has ended the path that was being built.

mod calls;
mod comparisons;
mod emit;
mod fields;
mod flow;
mod guards;
mod inlining;
mod intrinsics;
mod loops;
mod merge;
mod numbers;
mod objects;
mod returns;
mod slots;
mod state;
mod tables;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, SigRef, Value};
use vmlab_bytecode::{Dynamic, DynamicBinary};
use vmlab_runtime::PrepareError;

use self::calls::Call;
use self::flow::Arrivals;
use self::loops::Head;
use self::state::State;
use super::assembler::{Assembler, signature};
use super::exit::Exit;
use super::feedback::Case;
use super::gate::{begin, region_signature};
use super::plan::Plan;
use super::steps::{Action, Step};
use super::text::Text;

/// The most steps in a region. That bounds what Cranelift can spend on one.
const MAX_SIZE: usize = 400;

pub struct Region {
    pub text: Text,
    /// The code returns their addresses.
    #[allow(clippy::vec_box, reason = "they must not move")]
    _exits: Vec<Box<Exit>>,
    /// The starts of its own function's blocks that it has a copy of.
    blocks: Vec<u32>,
}

impl Region {
    pub fn retire(self, plan: &Plan) {
        for &step in &self.blocks {
            plan.steps[step as usize].copies.update(|it| it - 1);
        }
    }
}

/// A loop's head, by its plan's id and its step.
type Loops = HashSet<(u64, u32)>;

pub fn compile(
    assembler: &mut Assembler,
    plan: &Plan,
    entry: u32,
    inlines: bool,
) -> Result<Region, PrepareError> {
    let plan = plan.this.upgrade().expect("the plan is in use");
    let mut built = build(assembler, &plan, entry, inlines, &Loops::new());
    // A loop that makes a call on every turn is no loop here, and needs no guards at its head.
    if !built.open_loops.is_empty() {
        built = build(assembler, &plan, entry, inlines, &built.open_loops);
    }
    let text = assembler.finish(true, &plan.title)?;
    for &step in &built.blocks {
        plan.steps[step as usize].copies.update(|it| it + 1);
    }
    Ok(Region {
        text,
        _exits: built.exits,
        blocks: built.blocks,
    })
}

struct Built {
    #[allow(clippy::vec_box, reason = "they must not move")]
    exits: Vec<Box<Exit>>,
    blocks: Vec<u32>,
    open_loops: Loops,
}

fn build(
    assembler: &mut Assembler,
    plan: &Rc<Plan>,
    entry: u32,
    inlines: bool,
    open_loops: &Loops,
) -> Built {
    let (host, can_round) = (
        assembler.host_convention(),
        assembler.target.plain.has_round(),
    );
    let (mut code, [vm, fp, record]) = begin(assembler.start(region_signature()));
    let mut builder = Builder {
        zero: code.ins().iconst(I64, 0),
        region_signature: code.func.import_signature(region_signature()),
        helper_signature: code.func.import_signature(signature(host, 3, 1)),
        code,
        vm,
        fp,
        record,
        entry,
        inlines,
        can_round,
        calls: vec![Call::root(plan)],
        call: 0,
        index: entry,
        state: State::default(),
        detour: None,
        pending: BTreeMap::new(),
        heads: HashMap::new(),
        open_loops,
        passed_heads: HashSet::new(),
        size: 0,
        stop: None,
        exits: Vec::new(),
        blocks: Vec::new(),
    };
    builder.go(entry);
    builder.drain();
    Built {
        open_loops: builder.unclosed_loops(),
        exits: builder.exits,
        blocks: builder.blocks,
    }
}

struct Builder<'a> {
    code: FuncCursor<'a>,
    /// The region's parameters. The record is that of step `entry`.
    vm: Value,
    fp: Value,
    record: Value,
    entry: u32,
    zero: Value,
    region_signature: SigRef,
    helper_signature: SigRef,
    inlines: bool,
    can_round: bool,
    /// The region's own call, and then the inlined ones.
    calls: Vec<Call>,
    /// The call and the step that are being built, and what is known there.
    call: usize,
    index: u32,
    state: State,
    /// In an irregular step, the block that calls its helper when a guard fails.
    detour: Option<Block>,
    /// The steps that paths have reached, in the order to build them.
    pending: BTreeMap<Vec<u32>, Arrivals>,
    heads: HashMap<(usize, u32), Head>,
    open_loops: &'a Loops,
    passed_heads: HashSet<(usize, u32)>,
    size: usize,
    /// The block that returns an exit.
    stop: Option<Block>,
    #[allow(clippy::vec_box, reason = "they must not move")]
    exits: Vec<Box<Exit>>,
    blocks: Vec<u32>,
}

impl Builder<'_> {
    fn plan(&self) -> &Rc<Plan> {
        &self.calls[self.call].plan
    }

    fn step(&self) -> &Step {
        &self.plan().steps[self.index as usize]
    }

    /// Builds the current step, and leaves each way out of it pending.
    fn build_step(&mut self, step: &Step) {
        let before = step
            .feedback
            .has(Case::Irregular)
            .then(|| self.state.clone());
        self.detour = None;
        self.dispatch(step);
        if let (Some(block), Some(state)) = (self.detour.take(), before) {
            self.resume(flow::Edge { block, state });
            self.call_helper(step, true);
        }
    }

    fn dispatch(&mut self, step: &Step) -> Option<()> {
        use Dynamic::*;
        let row = match step.action {
            Action::Move => {
                let value = self.value(self.input(0));
                return self.give(value);
            }
            Action::Head { .. } => return self.head(step),
            Action::Jump => return self.go(step.target?),
            Action::Test => {
                let truth = self.truth(self.input(0));
                return self.conclude(truth);
            }
            Action::Row(row) => row,
        };
        match row {
            Unary(op) => self.unary(step, op),
            Binary(DynamicBinary::GetIndex) => self.get_index(step),
            Binary(op) => self.arithmetic(step, op),
            Compare(op) => self.compare(step, op),
            GetField(_) | Method(_) => self.get_field(step),
            SetField(_) => self.set_field(step),
            SetIndex => self.set_index(step),
            NewTable(sizes) => self.new_table(step, sizes),
            LoadUpvalue(_) | StoreUpvalue(_) | Capture(_) | SetBox => self.captured(row),
            ForPrepare(_) => self.for_prepare(step),
            ForLoop(_) => self.for_loop(step),
            Iterate(_) => self.iterate(step),
            Invoke(_) | InvokeOpen(_) => self.invoke(step, false),
            TailInvoke(_) | TailInvokeOpen(_) => self.invoke(step, true),
            ReturnValues(_) | ReturnOpen(_) => self.leave(step),
            Closure(_) => self.closure(step),
            Spread(count) => self.spread(step, count),
            Close(slot) | ToClose(slot) | CloseOpen(slot) => self.skip_closing(slot),
            _ => self.call_helper(step, false),
        }
    }
}
