//! What a module says about its source: names, scopes and lines.

use vmlab_bytecode::Opcode;

use crate::compile;

#[test]
fn functions_are_named_after_where_they_are_stored() {
    let module = compile(
        "function Vector:push() end function a.b.c() end local function f() end
         local g = function() end h, a.i = function() end, function() end
         return {j = function() end, ['no name'] = function() end, f(function() end)}",
    );
    let names: Vec<&str> = module.functions()[1..].iter().map(|it| &*it.name).collect();
    assert_eq!(
        names.join(" "),
        "Vector:push a.b.c f g h a.i j anonymous:3 anonymous:3"
    );
}

#[test]
fn upvalues_are_in_the_order_of_first_mention() {
    let module = compile(
        "local a, b, c
         return function()
             while c do b = function() return print, a, c end end
         end",
    );
    let function = |index: usize| module.functions()[index].dynamic.clone().unwrap();
    assert_eq!(function(1).upvalues, ["c", "b", "_ENV", "a"]);
    assert_eq!(function(2).upvalues, ["_ENV", "a", "c"]);
    assert_eq!(
        [0, 1, 2].map(|it| function(it).lines),
        [(0, 0), (2, 4), (3, 3)]
    );
}

#[test]
fn a_variable_is_named_only_in_its_scope() {
    let module = compile("local a = -f do local b = -a end local c = -a; c = -c");
    let main = &module.functions()[0];
    let negations = module.instructions(main.code.clone());
    let negations = negations.filter(|(_, instr)| instr.opcode() == Opcode::DynNeg);
    let in_scope = negations.map(|(offset, _)| {
        let variables = main.dynamic.as_ref().unwrap().variables.iter();
        let variables = variables.filter(|it| it.code.contains(&offset));
        let mut names: Vec<_> = variables
            .map(|it| format!("{}{}", it.name, it.slot))
            .collect();
        names.sort();
        names.join(" ")
    });
    assert_eq!(in_scope.collect::<Vec<_>>(), ["", "a1", "a1", "a1 c2"]);
}

/// With a line for each word, the first instruction of a kind is on the line of a given word.
#[test]
fn an_operation_is_on_the_line_that_lua_blames() {
    for (source, opcode, word) in [
        ("x = a + b", Opcode::DynAdd, "+"),
        ("x = - b", Opcode::DynNeg, "-"),
        ("x = a < b", Opcode::DynLt, "b"),
        ("x = a .. b ..c", Opcode::Concat, "..c"),
        ("x = a + b", Opcode::SetField, "b"),
        ("a .b ( c )", Opcode::Invoke, "("),
        ("a :b ( c )", Opcode::Method, ":b"),
        ("x = a [ b ] + c", Opcode::GetIndex, "+"),
        ("f ( a [ b ] )", Opcode::GetIndex, ")"),
        ("if a [ b ] then end", Opcode::GetIndex, "then"),
        ("while a [ b ] do end", Opcode::GetIndex, "]"),
        ("x = { a [ b ] , c }", Opcode::GetIndex, ","),
        ("function a.b () end", Opcode::SetField, "function"),
        ("for i = a , b do end", Opcode::ForPrepare, "do"),
        ("for i in a , b do end", Opcode::Invoke, "a"),
        ("local x <close> = a ;", Opcode::ToClose, "a"),
    ] {
        let module = compile(source.replace(' ', "\n"));
        let mut code = module.instructions(module.functions()[0].code.clone());
        let (offset, _) = code.find(|(_, instr)| instr.opcode() == opcode).unwrap();
        let line = module.line_at(offset).unwrap() as usize;
        assert_eq!(source.split(' ').nth(line - 1), Some(word), "{source}");
    }
}
