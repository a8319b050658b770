//! The listings, traces and symbols of dynamic code.

use std::collections::HashSet;

use crate::closure_tree::assert_listing;
use crate::tracing::trace_file;
use crate::{ON_A_STACK, load};

/// It calls a metamethod from within a superinstruction, and loads a chunk.
const SCRIPT: &str = "
    local t = setmetatable({}, { __index = function(_, key) return #key end })
    local sum = 0
    for i = 1, 3 do sum = sum + t.key * t.other + load('return ... // 2')(i) end";

#[test]
fn each_instruction_is_one_dispatch_in_any_chunk() {
    let (expected, _) = trace_file("reference", "t.lua", SCRIPT);
    assert!(expected.contains(&"DynFloorDiv".into()));
    for engine in ON_A_STACK.into_iter().filter(|&it| it != "tail+fuse") {
        assert_eq!(trace_file(engine, "t.lua", SCRIPT).0, expected, "{engine}");
    }
    let (fused, _) = trace_file("tail+fuse", "t.lua", SCRIPT);
    assert!(fused.len() < expected.len(), "{fused:?}");
}

#[test]
fn whatever_is_dispatched_to_has_a_symbol() {
    let (registry, module) = (vmlab::registry(), load("t.lua", SCRIPT));
    for name in ON_A_STACK.into_iter().filter(|&it| it != "closure") {
        let prepared = registry.get(name).unwrap().prepare(&module).unwrap();
        let symbols: HashSet<_> = prepared.symbols().into_iter().map(|it| it.name).collect();
        let (handlers, _) = trace_file(name, "t.lua", SCRIPT);
        assert!(handlers.iter().all(|it| symbols.contains(it)), "{name}");
    }
}

#[test]
fn a_variable_is_stored_and_a_temporary_is_folded() {
    let text = "local a, t = ... local b = a + 1 if b * b < t.n then t[b] = -a end";
    assert_listing(
        &load("t.lua", text),
        &[
            "top level",
            "0  s1 = s0",
            "1  s1 = varargs(s1)",
            "2  s1 = spread 2 (s1)",
            "3  s3 = dyn_add(s1, 1)",
            "4  jump 10 unless dyn_lt(dyn_mul(s3, s3), get_field \"n\" (s2))",
            "8  set_index(s2, s3, dyn_neg(s1))",
            "10  return",
        ],
    );
}

#[test]
fn a_tree_that_is_left_goes_on_a_step_at_a_time() {
    let last_closures = |operand| {
        let text = format!("local a = {operand} a = a * 2 + a // 2");
        let (names, _) = trace_file("closure-tree", "t.lua", &text);
        let start = names.iter().position(|it| it.contains("DynAdd")).unwrap();
        names[start..].join("; ")
    };
    let tree = "set DynAdd(tree, tree); DynMul(constant, constant)";
    assert_eq!(
        last_closures("3"),
        format!("{tree}; DynFloorDiv(constant, constant); ReturnValues")
    );
    // A string is converted by its metamethod.
    assert_eq!(
        last_closures("'3'"),
        format!(
            "{tree}; set DynFloorDiv(constant, constant); set DynAdd(slot, slot); ReturnValues"
        )
    );
}
