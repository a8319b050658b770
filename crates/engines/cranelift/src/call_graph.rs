//! What the calls between functions prove about the depth of the call stack.
//!
//! The nodes are the functions, and after them the signatures. An indirect call leads to its
//! signature, and that to each function which a table may hold. A tail call counts as a call, which
//! can only overstate the depth.

use vmlab_bytecode::Module;
use vmlab_ir::{Code, Exit, Function, Op, Target};

use crate::callees::Tables;

/// One node's place in the call graph.
#[derive(Clone, Copy, Debug)]
pub struct Role {
    /// Whether it may be on the stack more than once.
    pub may_recur: bool,
    /// Whether one of its own calls may pass the call limit.
    pub checks_calls: bool,
    /// Whether it is told how many calls the limit still allows.
    pub counts_calls: bool,
    /// For a function that an indirect call may reach, the node whose convention it must follow.
    pub signature: Option<usize>,
}

pub fn signature_node(module: &Module, signature: u16) -> usize {
    module.functions().len() + usize::from(signature)
}

/// The node that an instruction calls.
pub fn callee(module: &Module, op: Op) -> Option<usize> {
    if let Op::Call { function, .. } = op {
        Some(function.into())
    } else if let Op::CallIndirect { signature, .. } = op {
        Some(signature_node(module, signature))
    } else {
        None
    }
}

/// The node that a tail call leads to.
pub fn tail_callee(module: &Module, target: Target) -> usize {
    match target {
        Target::Function(function) => function.into(),
        Target::Table { signature, .. } => signature_node(module, signature),
    }
}

pub fn tail_callees(module: &Module, function: &Function) -> impl Iterator<Item = usize> {
    function
        .blocks
        .iter()
        .filter_map(|block| match &block.exit {
            Exit::TailCall(call) => Some(tail_callee(module, call.target)),
            _ => None,
        })
}

/// The node that each call leads to.
pub fn callees(module: &Module, function: &Function) -> impl Iterator<Item = usize> {
    let instrs = function.blocks.iter().flat_map(|block| &block.instrs);
    (instrs.filter_map(|instr| callee(module, instr.op))).chain(tail_callees(module, function))
}

pub fn roles(module: &Module, code: &Code, tables: &Tables) -> Vec<Role> {
    let mut calls: Vec<Vec<usize>> = (code.functions.iter())
        .map(|function| callees(module, function).collect())
        .collect();
    calls.resize(calls.len() + module.signatures().len(), Vec::new());
    let mut callers = vec![Vec::new(); calls.len()];
    for (caller, callees) in calls.iter().enumerate() {
        for &callee in callees {
            callers[callee].push(caller);
        }
    }
    let mut signatures = vec![None; calls.len()];
    for (function, signature) in tables.possible_entries(module) {
        let node = signature_node(module, signature);
        if !callers[node].is_empty() && signatures[function].replace(node).is_none() {
            calls[node].push(function);
            callers[function].push(node);
        }
    }
    let (depths, heights) = (longest_paths(&calls), longest_paths(&callers));

    let role = |index: usize| {
        let is_within_limit = depths[index].is_some_and(|depth| depth < module.call_limit());
        let is_function = index < code.functions.len();
        let checks_calls = is_function && !calls[index].is_empty() && !is_within_limit;
        Role {
            may_recur: depths[index].is_none() && heights[index].is_none(),
            checks_calls,
            counts_calls: checks_calls,
            signature: signatures[index],
        }
    };
    let mut roles: Vec<Role> = (0..calls.len()).map(role).collect();
    let mut counting: Vec<usize> = (0..roles.len())
        .filter(|&index| roles[index].counts_calls)
        .collect();
    while let Some(node) = counting.pop() {
        let followers = calls[node].iter().filter(|_| node >= code.functions.len());
        for &other in callers[node].iter().chain(followers) {
            if !std::mem::replace(&mut roles[other].counts_calls, true) {
                counting.push(other);
            }
        }
    }
    roles
}

/// For each node, the edges in the longest path that ends there, unless a cycle leads to it.
fn longest_paths(edges: &[Vec<usize>]) -> Vec<Option<u32>> {
    let mut waiting_for = vec![0_usize; edges.len()];
    for &next in edges.iter().flatten() {
        waiting_for[next] += 1;
    }
    let mut ready: Vec<usize> = (0..edges.len())
        .filter(|&node| waiting_for[node] == 0)
        .collect();
    let mut lengths = vec![0; edges.len()];
    while let Some(node) = ready.pop() {
        for &next in &edges[node] {
            lengths[next] = lengths[next].max(lengths[node] + 1);
            waiting_for[next] -= 1;
            if waiting_for[next] == 0 {
                ready.push(next);
            }
        }
    }
    let known = |(length, waiting)| (waiting == 0).then_some(length);
    lengths.into_iter().zip(waiting_for).map(known).collect()
}
