//! An exact profile of the guest's own calls, by the instructions executed in each.

use std::collections::HashMap;
use std::io;
use std::ops::ControlFlow;

use vmlab_engines::reference::{Observer, Step};
use vmlab_profile::Profile;
use vmlab_wasi::Mark;

use crate::launch::{Launch, Ran};
use crate::{Instr, PrepareError, VerifiedModule};

/// Recursion can make any number of distinct stacks, of any depth. A stack past either limit keeps
/// its hot end, which is the function and its caller, and has a [`GAP`] for what it loses.
const MAX_DEPTH: usize = 100;
const MAX_STACKS: usize = 20_000;

pub const GAP: &str = "(more calls)";

pub struct Counted {
    pub profile: Profile,
    /// How often the instruction at each offset ran.
    pub by_offset: Vec<u64>,
    pub has_gaps: bool,
}

pub fn profile(launch: &Launch) -> Result<(Ran, Counted), PrepareError> {
    let module = launch.program().module();
    let tree = CallTree {
        marks: launch.marks().collect(),
        entries: module.functions().iter().map(|it| it.code.start).collect(),
        by_offset: vec![0; module.code().len()],
        ..CallTree::default()
    };
    let (ran, tree) = launch.observe(tree, &mut io::sink(), &mut io::sink())?;

    let mut profile = Profile::new("instructions");
    for node in tree.nodes.iter().filter(|node| node.instructions > 0) {
        let path = std::iter::successors(Some(node), |node| Some(&tree.nodes[node.caller?]));
        let mut stack: Vec<String> = path.map(|node| name(module, node)).collect();
        stack.reverse();
        profile.add(stack, node.instructions);
    }
    let counted = Counted {
        profile,
        has_gaps: tree.nodes.iter().any(|node| node.entry.is_none()),
        by_offset: tree.by_offset,
    };
    Ok((ran, counted))
}

/// One distinct stack of calls.
struct Node {
    caller: Option<usize>,
    /// The offset at which the innermost call began. A gap has none.
    entry: Option<u32>,
    instructions: u64,
}

#[derive(Default)]
struct CallTree {
    nodes: Vec<Node>,
    by_call: HashMap<(Option<usize>, Option<u32>), usize>,
    by_offset: Vec<u64>,
    /// The node of top-level code and of each pending call.
    active: Vec<usize>,
    /// Where each function starts.
    entries: Vec<u32>,
    /// Which mark each import is.
    marks: Vec<Option<Mark>>,
    /// The last that was passed, once a `bench.start` has been.
    last_mark: Option<Mark>,
}

impl CallTree {
    fn enter(&mut self, offset: u32) -> usize {
        let (caller, entry) = (self.active.last().copied(), Some(offset));
        if let Some(&known) = self.by_call.get(&(caller, entry)) {
            return known;
        }
        let (depth, is_full) = (self.active.len(), self.nodes.len() >= MAX_STACKS);
        if depth < 3 || (depth <= MAX_DEPTH && !is_full) {
            return self.child(caller, entry);
        }
        let kept = if is_full { 0 } else { MAX_DEPTH - 2 };
        let gap = self.child(Some(self.active[kept]), None);
        let last_caller = self.child(Some(gap), self.nodes[self.active[depth - 1]].entry);
        let node = self.child(Some(last_caller), entry);
        self.by_call.insert((caller, entry), node);
        node
    }

    fn child(&mut self, caller: Option<usize>, entry: Option<u32>) -> usize {
        *self.by_call.entry((caller, entry)).or_insert_with(|| {
            self.nodes.push(Node {
                caller,
                entry,
                instructions: 0,
            });
            self.nodes.len() - 1
        })
    }

    /// Whether `offset` lies outside the function that the host called last.
    fn is_in_new_root(&self, offset: u32) -> bool {
        let function = |offset| self.entries.partition_point(|&entry| entry <= offset);
        let root = self.active.first().and_then(|&root| self.nodes[root].entry);
        root.is_some_and(|root| function(root) != function(offset))
    }

    fn pass(&mut self, mark: Mark) {
        if self.last_mark.is_none() {
            if mark != Mark::Start {
                return;
            }
            self.nodes.iter_mut().for_each(|node| node.instructions = 0);
            self.by_offset.fill(0);
        }
        self.last_mark = Some(mark);
    }
}

impl Observer for CallTree {
    fn before(&mut self, step: &Step<'_>) -> ControlFlow<()> {
        let depth = step.callers().len();
        if depth == 0 && self.is_in_new_root(step.offset()) {
            self.active.clear();
        }
        if depth == self.active.len() {
            let node = self.enter(step.offset());
            self.active.push(node);
        }
        self.active.truncate(depth + 1);
        if self.last_mark != Some(Mark::End) {
            self.nodes[self.active[depth]].instructions += 1;
            self.by_offset[step.offset() as usize] += 1;
        }
        if let Instr::CallHost(import) = step.instr()
            && let Some(mark) = self.marks[usize::from(import)]
        {
            self.pass(mark);
        }
        ControlFlow::Continue(())
    }
}

fn name(module: &VerifiedModule, node: &Node) -> String {
    let Some(entry) = node.entry else {
        return GAP.into();
    };
    let function = module.function_at(entry);
    let function = function.filter(|function| function.code.start > 0);
    match (function, node.caller, module.line_at(entry)) {
        (Some(function), ..) => function.name.clone(),
        (None, None, _) => "top level".into(),
        (None, Some(_), Some(line)) => format!("subroutine@{line}"),
        (None, Some(_), None) => format!("subroutine@+{entry}"),
    }
}
