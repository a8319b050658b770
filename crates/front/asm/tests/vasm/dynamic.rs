//! Dynamic modules in assembly, and what the verifier says of them.

use vmlab_asm::{assemble, listing, to_source};
use vmlab_bytecode::{Instr, ModuleBuilder, vbc};
use vmlab_source::Source;

use crate::{mistakes, module};

const FIXTURE: &str = include_str!("../../../../bytecode/tests/fixtures/format-3.vasm");

#[test]
fn the_listing_names_strings_upvalues_variables_and_functions() {
    let text = r#".dynamic
capture _ENV
closure f
.func f 1 ... "a:b"
.upvalues _ENV
.variable x 0 start middle
.variable "(y)" 0 middle end
start: load_local 0
middle: load_local 0
load_upvalue 0
get_field "\xFF;"
push_string "0123456789012345678901234567890123456789 and more"
new_table 3
return_values 1
end:
.end"#;
    let expected = r#"== top level (parameters: 0 and ..., upvalues: _ENV) ==
0000    2  capture         0 (_ENV)
0003    3  closure         1 (a:b)
0008    |  return_values   0
== a:b (parameters: 1 and ..., upvalues: _ENV) ==
0011    8  load_local      0 (x)
0014    9  load_local      0 ((y))
0017   10  load_upvalue    0 (_ENV)
0020   11  get_field       #0 ("\xff;")
0025   12  push_string     #1 ("0123456789012345678901234567890123456789"...)
0030   13  new_table       3, 0
0035   14  return_values   1
"#;
    let module = module(text);
    assert_eq!(listing(&module).to_string(), expected);
    let row = vmlab_asm::row(&module, 14, Instr::LoadLocal(0), None);
    assert_eq!(row.to_string(), "0014    9  load_local      0 ((y))");
}

#[test]
fn every_opcode_name_and_line_survives_a_round_trip() {
    let mut builder = ModuleBuilder::new();
    builder.dynamic().call_limit(100_000).line(70);
    for bytes in [Vec::from_iter(0..=255), vec![], vec![b'#'; 65]] {
        let string = builder.string(&bytes);
        builder.emit(Instr::PushString(string)).line(3);
    }
    for name in ["", "same", "same", "a \"b\";", "é", "..."] {
        let function = builder.dynamic_function(name, 1, name.len() % 2 == 0);
        let [from, to] = [builder.label(), builder.label()];
        builder.select_function(function).defined_at(function, 99);
        builder.bind(from).variable(name, 0, from, to);
        for name in [name, name, "0"] {
            let upvalue = builder.upvalue(name);
            builder.emit(Instr::LoadUpvalue(upvalue)).line(function);
        }
        builder.emit(Instr::ReturnValues(3)).bind(to);
    }
    for before in [builder.finish().unwrap().verify().unwrap(), module(FIXTURE)] {
        let text = to_source(&before).to_string();
        let after = assemble(&Source::new("other.vasm", &text)).unwrap();
        assert_eq!(after.functions(), before.functions());
        assert_eq!(after.origin().name, before.origin().name);
        assert_eq!(after.call_limit(), before.call_limit());
        assert_eq!(after.stack_limit(), before.stack_limit());
        let strings = |it: &vmlab_bytecode::Module| {
            let code = it.instructions(0..it.code().len() as u32);
            Vec::from_iter(code.map(|(offset, instr)| match instr {
                Instr::PushString(index) => {
                    (it.line_at(offset), Ok(it.strings()[index as usize].clone()))
                }
                _ => (it.line_at(offset), Err(instr)),
            }))
        };
        assert_eq!(strings(&after), strings(&before));
        assert_eq!(to_source(&after).to_string(), text);
    }
}

#[test]
fn the_fixture_is_its_source_assembled() {
    let module = assemble(&Source::new("format-3.vasm", FIXTURE)).unwrap();
    let file = include_bytes!("../../../../bytecode/tests/fixtures/format-3.vbc");
    assert_eq!(vbc::encode(&module), file);
}

#[test]
fn each_mistake_has_its_own_line_whatever_the_text_claims() {
    // A `|` stands for a line break, and each text starts on line 3.
    #[rustfmt::skip]
    let cases = [
        ("push 1|dup|add", "5 syntax: a `.dynamic` module cannot use `add` (it has `dyn_add`)"),
        (".global g", "3 syntax: a `.dynamic` module cannot use `.global`"),
        (".upvalues a", "3 syntax: the top-level code has just the upvalue `_ENV`"),
        ("capture _EN", "3 syntax: unknown upvalue `_EN` (did you mean `_ENV`?)"),
        ("push_string a", "3 syntax: unknown string `a` (write it in double quotes"),
        (".variable x 0 a b|a:", "3 syntax: unknown label `b`"),
        (".line x", "3 syntax: a line is a whole number"),
        ("new_table 65536", "3 too_large: a size can be at most 65535"),
        ("drop 65536", "3 syntax: the operand is out of range"),
        (".func f 0|.end", "3 ip_out_of_bounds: this function is empty: it must end in `return_v"),
        (".func f 0|push 1|.end", "4 ip_out_of_bounds: function `f` must end in `return_values`"),
        ("capture 1", "3 invalid_index: there is no upvalue 1"),
        ("pop", "3 invalid_module: `pop` has too few operands"),
        ("closure f|.func f 0|.upvalues a|return_values 0|.end", "3 invalid_module: `closure` has too few"),
        ("push 1|load_local 2", "4 invalid_index: `load_local` names slot 2"),
        ("push 1|store_local 1", "4 invalid_index: `store_local` names slot 1"),
        ("to_close 1", "3 invalid_index: `to_close` names slot 1"),
        ("a: push 1|jump a", "4 invalid_module: `jump` leads to code that is also reached"),
        ("push 1|concat 1", "4 invalid_module: `concat` needs a count of at least 2"),
        ("push 1|invoke 0|spread 0", "5 invalid_module: `spread` needs a count of at least 1"),
        ("push 1|invoke 0|spread 65000", "5 too_large: `spread` needs a frame of more than 65000"),
        ("push 1|spread 1", "4 invalid_module: `spread` must directly follow"),
        ("push 1|invoke 0|a: spread 1|jump a", "5 invalid_module: `spread` must directly follow"),
        ("push 1|tail_invoke 0|pop", "4 invalid_module: `tail_invoke` must be directly followed"),
        ("push 1|close 1", "4 invalid_module: `close` is out of order"),
        ("push 1|to_close 1|to_close 0", "5 invalid_module: `to_close` is out of order"),
        ("push 1|to_close 0|to_close 1|close 0", "6 invalid_module: `close` is out of order"),
        ("push 1|to_close 1|pop", "5 invalid_module: `pop` loses slot 1"),
        ("push 1|to_close 0|to_close 1|dup|store_local 0", "7 invalid_module: `store_local` loses slot 0"),
        ("to_close 0|return_values 0", "4 invalid_module: `return_values` loses slot 0"),
        ("to_close 0|push 1|tail_invoke 0|return_open 0", "5 invalid_module: `tail_invoke` loses slot 0"),
        ("push 1|jump_if_true a|to_close 0|a: jump a", "5 invalid_module: `to_close` leads to code"),
    ];
    for (text, expected) in cases {
        let found = mistakes(&format!(".dynamic\n.line 900\n{}", text.replace('|', "\n")));
        assert!(
            found.len() == 1 && found[0].starts_with(expected),
            "{text}: {found:?}"
        );
    }
    assert_eq!(
        mistakes("dyn_add\n.line 1"),
        [
            "1 syntax: only a `.dynamic` module can use `dyn_add` ()",
            "2 syntax: only a `.dynamic` module can use `.line` ()"
        ]
    );
}
