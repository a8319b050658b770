//! An exact profile of the guest's own calls, by the instructions executed in each.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::{ControlFlow, Range};
use std::rc::Rc;
use std::{io, mem};

use vmlab_engines::reference::{Observer, Step};
use vmlab_profile::Profile;
use vmlab_wasi::Mark;

use crate::launch::{Launch, Listener, Ran};
use crate::{Instr, PrepareError, VerifiedModule};

/// Recursion can make any number of distinct stacks, of any depth. A stack past either limit keeps
/// its hot end, which is the function and its caller, and has a [`GAP`] for what it loses.
const MAX_DEPTH: usize = 100;
const MAX_STACKS: usize = 20_000;

pub const GAP: &str = "(more calls)";

pub struct Counted {
    pub profile: Profile,
    /// The program's own module, and any that it loaded.
    pub modules: Vec<Executed>,
    pub has_gaps: bool,
}

pub struct Executed {
    pub module: VerifiedModule,
    /// How often the instruction at each offset ran.
    pub by_offset: Vec<u64>,
}

pub fn profile(launch: &Launch) -> Result<(Ran, Counted), PrepareError> {
    let tree = CallTree::default();
    let mut marks = tree.marks.clone();
    let (ran, mut tree) =
        launch.observe_with(tree, &mut io::sink(), &mut io::sink(), &mut marks)?;
    tree.pass_marks();

    let mut profile = Profile::new("instructions");
    for node in tree.nodes.iter().filter(|node| node.instructions > 0) {
        let path = std::iter::successors(Some(node), |node| Some(&tree.nodes[node.caller?]));
        let mut stack: Vec<String> = path.map(|node| name(&tree.modules, node)).collect();
        stack.reverse();
        profile.add(stack, node.instructions);
    }
    let counted = Counted {
        profile,
        has_gaps: tree.nodes.iter().any(|node| node.entry.is_none()),
        modules: tree.modules,
    };
    Ok((ran, counted))
}

/// The marks that the host has served since the last step.
#[derive(Clone, Default)]
struct Marks(Rc<RefCell<Vec<Mark>>>);

impl Listener for Marks {
    fn mark(&mut self, mark: Mark) {
        self.0.borrow_mut().push(mark);
    }
}

/// An index in [`CallTree::modules`], and an offset there.
type Entry = (usize, u32);

/// One distinct stack of calls.
struct Node {
    caller: Option<usize>,
    /// Where the innermost call began. A gap has no such place.
    entry: Option<Entry>,
    instructions: u64,
}

/// A call that has begun and not ended.
struct Active {
    node: usize,
    /// The machine's count of the calls below it, which takes in those of library functions.
    depth: usize,
    module: usize,
    function: Range<u32>,
}

#[derive(Default)]
struct CallTree {
    nodes: Vec<Node>,
    by_call: HashMap<(Option<usize>, Option<Entry>), usize>,
    modules: Vec<Executed>,
    /// By the address of its code, which no other can get while `modules` holds it.
    module_indices: HashMap<*const u8, usize>,
    /// The running coroutine, its calls, and those of the others.
    thread: usize,
    active: Vec<Active>,
    suspended: HashMap<usize, Vec<Active>>,
    marks: Marks,
    /// The last that was passed, once a `bench.start` has been.
    last_mark: Option<Mark>,
}

impl CallTree {
    fn begin(&mut self, step: &Step<'_>) {
        let (module, offset) = (step.module(), step.offset());
        let index = *(self.module_indices.entry(module.code().as_ptr())).or_insert_with(|| {
            self.modules.push(Executed {
                module: module.clone(),
                by_offset: vec![0; module.code().len()],
            });
            self.modules.len() - 1
        });
        let node = self.enter((index, offset));
        self.active.push(Active {
            node,
            depth: step.depth(),
            module: index,
            function: module
                .function_at(offset)
                .map_or(0..0, |it| it.code.clone()),
        });
    }

    fn enter(&mut self, entry: Entry) -> usize {
        let (caller, entry) = (self.active.last().map(|it| it.node), Some(entry));
        if let Some(&known) = self.by_call.get(&(caller, entry)) {
            return known;
        }
        let (depth, is_full) = (self.active.len(), self.nodes.len() >= MAX_STACKS);
        if depth < 3 || (depth <= MAX_DEPTH && !is_full) {
            return self.child(caller, entry);
        }
        let kept = if is_full { 0 } else { MAX_DEPTH - 2 };
        let gap = self.child(Some(self.active[kept].node), None);
        let last_caller = self.child(Some(gap), self.nodes[self.active[depth - 1].node].entry);
        let node = self.child(Some(last_caller), entry);
        self.by_call.insert((caller, entry), node);
        node
    }

    fn child(&mut self, caller: Option<usize>, entry: Option<Entry>) -> usize {
        *self.by_call.entry((caller, entry)).or_insert_with(|| {
            self.nodes.push(Node {
                caller,
                entry,
                instructions: 0,
            });
            self.nodes.len() - 1
        })
    }

    fn switch_to(&mut self, thread: usize) {
        let resumed = self.suspended.remove(&thread).unwrap_or_default();
        let left = mem::replace(&mut self.active, resumed);
        if !left.is_empty() {
            self.suspended.insert(self.thread, left);
        }
        self.thread = thread;
    }

    fn pass_marks(&mut self) {
        for mark in self.marks.0.take() {
            if self.last_mark.is_none() {
                if mark != Mark::Start {
                    continue;
                }
                self.nodes.iter_mut().for_each(|node| node.instructions = 0);
                self.modules.iter_mut().for_each(|it| it.by_offset.fill(0));
            }
            self.last_mark = Some(mark);
        }
    }
}

impl Observer for CallTree {
    fn before(&mut self, step: &Step<'_>) -> ControlFlow<()> {
        self.pass_marks();
        if step.thread() != self.thread {
            self.switch_to(step.thread());
        }
        let (depth, offset) = (step.depth(), step.offset());
        while self.active.pop_if(|it| it.depth > depth).is_some() {}
        // Another function at the same depth was entered by a tail call, or by the host.
        self.active.pop_if(|it| {
            let is_same_module =
                std::ptr::eq(self.modules[it.module].module.code(), step.module().code());
            it.depth == depth && !(is_same_module && it.function.contains(&offset))
        });
        if self.active.last().is_none_or(|it| it.depth < depth) {
            self.begin(step);
        }
        if let Some(call) = self
            .active
            .last()
            .filter(|_| self.last_mark != Some(Mark::End))
        {
            self.nodes[call.node].instructions += 1;
            self.modules[call.module].by_offset[offset as usize] += 1;
        }
        // The next step may be no shallower, if a library function gets these results.
        if matches!(step.instr(), Instr::ReturnValues(_) | Instr::ReturnOpen(_)) {
            self.active.pop();
        }
        ControlFlow::Continue(())
    }
}

fn name(modules: &[Executed], node: &Node) -> String {
    let Some((index, entry)) = node.entry else {
        return GAP.into();
    };
    let module = &modules[index].module;
    let is_top_level = module
        .function_at(entry)
        .is_none_or(|it| it.code.start == 0);
    if module.is_dynamic() || !is_top_level || node.caller.is_none() {
        return function_name(module, entry);
    }
    match module.line_at(entry) {
        Some(line) => format!("subroutine@{line}"),
        None => format!("subroutine@+{entry}"),
    }
}

/// Names the function that has this offset. A script's goes with its file and line.
pub fn function_name(module: &VerifiedModule, offset: u32) -> String {
    let function = module.function_at(offset).filter(|it| it.code.start > 0);
    if !module.is_dynamic() {
        return function.map_or("top level".into(), |it| it.name.clone());
    }
    // A semicolon parts the frames of a flamegraph's stack.
    let file = module.origin().name.replace([';', '\n'], " ");
    match function.and_then(|it| Some((&it.name, it.dynamic.as_ref()?.lines.0))) {
        Some((name, line)) => format!("{name} ({file}:{line})"),
        None => format!("main chunk ({file})"),
    }
}
