//! Finds the functions that may throw, so that calls of the others need no test.
//!
//! A function may if it has a `throw` or a `throw_ref`, or calls one that may. An indirect call may
//! reach any function of its type. The code is not validated yet, so any index in it may be wrong.

use std::collections::HashMap;

use wasmparser::{Catch, CodeSectionReader, FunctionBody, Operator, ValType};

use super::is_reference;
use crate::items::Items;

pub struct Throwers {
    /// For each function, and then for each type.
    may_throw: Vec<bool>,
    /// For each function, whether an `exnref` may get into its locals or operands.
    holds_references: Vec<bool>,
    /// Without that, every `exnref` is null.
    pub(super) catches_references: bool,
}

impl Throwers {
    pub(super) fn find(items: &Items, code: CodeSectionReader) -> Self {
        let (functions, types) = (items.functions.len(), items.types.len());
        let mut first_of_type = HashMap::new();
        let node_of = |(index, ty)| *first_of_type.entry(ty).or_insert(functions + index);
        let has_references = |types: &[ValType]| types.iter().any(|&ty| is_reference(ty));
        let mut scan = Scan {
            items,
            type_nodes: items.types.iter().enumerate().map(node_of).collect(),
            takes_references: items
                .types
                .iter()
                .map(|it| has_references(it.params()))
                .collect(),
            gives_references: items
                .types
                .iter()
                .map(|it| has_references(it.results()))
                .collect(),
            callers: vec![Vec::new(); functions + types],
            throwing: Vec::new(),
            catches_references: false,
        };
        let mut holds_references = vec![false; functions];
        for (function, body) in (items.wrappers.len()..functions).zip(code) {
            let holds = body.and_then(|body| scan.function(function, &body));
            holds_references[function] = holds.unwrap_or(true);
        }

        let mut may_throw = vec![false; functions + types];
        while let Some(node) = scan.throwing.pop() {
            if !std::mem::replace(&mut may_throw[node], true) {
                scan.throwing.append(&mut scan.callers[node]);
                let ty = items.functions.get(node);
                scan.throwing
                    .extend(ty.map(|&ty| scan.type_nodes[ty as usize]));
            }
        }
        for (ty, &node) in scan.type_nodes.iter().enumerate() {
            may_throw[functions + ty] = may_throw[node];
        }
        Throwers {
            may_throw,
            holds_references,
            catches_references: scan.catches_references,
        }
    }

    pub fn has_function(&self, function: u32) -> bool {
        self.may_throw[function as usize]
    }

    pub fn has_type(&self, ty: u32) -> bool {
        self.may_throw[self.holds_references.len() + ty as usize]
    }

    /// Whether a function needs roots in the heap.
    pub fn holds_references(&self, function: u32) -> bool {
        self.catches_references && self.holds_references[function as usize]
    }
}

struct Scan<'i> {
    items: &'i Items,
    /// For each type, the node of the first that equals it.
    type_nodes: Vec<usize>,
    /// For each type, whether its parameters and its results have an `exnref`.
    takes_references: Vec<bool>,
    gives_references: Vec<bool>,
    callers: Vec<Vec<usize>>,
    throwing: Vec<usize>,
    catches_references: bool,
}

impl Scan<'_> {
    /// Gives whether the function holds references.
    fn function(&mut self, function: usize, body: &FunctionBody) -> wasmparser::Result<bool> {
        use Operator::*;
        let items = self.items;
        let mut holds = self.takes_references[items.functions[function] as usize];
        for locals in body.get_locals_reader()? {
            holds |= is_reference(locals?.1);
        }
        let mut operators = body.get_operators_reader()?;
        while !operators.eof() {
            holds |= match operators.read()? {
                Call {
                    function_index: callee,
                }
                | ReturnCall {
                    function_index: callee,
                } => {
                    let ty = items.functions.get(callee as usize);
                    ty.is_some_and(|&ty| self.call(function, callee as usize, ty))
                }
                CallIndirect { type_index: ty, .. } | ReturnCallIndirect { type_index: ty, .. } => {
                    let node = self.type_nodes.get(ty as usize).copied();
                    node.is_some_and(|node| self.call(function, node, ty))
                }
                Throw { .. } | ThrowRef => {
                    self.throwing.push(function);
                    false
                }
                TryTable { try_table } => {
                    (try_table.catches.iter()).fold(false, |holds, &it| self.catch(it) | holds)
                }
                GlobalGet { global_index } => items.is_exception_global(global_index),
                TableGet { table } => items.exception_tables.binary_search(&table).is_ok(),
                _ => false,
            };
        }
        Ok(holds)
    }

    fn call(&mut self, caller: usize, callee: usize, ty: u32) -> bool {
        if self.callers[callee].last() != Some(&caller) {
            self.callers[callee].push(caller);
        }
        self.gives_references[ty as usize]
    }

    fn catch(&mut self, catch: Catch) -> bool {
        match catch {
            Catch::All { .. } => false,
            Catch::One { tag, .. } => {
                let ty = self.items.tags.get(tag as usize);
                ty.is_some_and(|&ty| self.takes_references[ty as usize])
            }
            Catch::OneRef { .. } | Catch::AllRef { .. } => {
                self.catches_references = true;
                true
            }
        }
    }
}
