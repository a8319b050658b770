//! The assembler and both disassemblers, without running anything.

mod dynamic;
mod vectors;

use vmlab_asm::{assemble, listing, to_source};
use vmlab_bytecode::{
    Exported, Instr, ModuleBuilder, Opcode, OperandKind, RefusalKind, Scalar, Signature, Tagged,
    VerifiedModule,
};
use vmlab_source::{MAX_DIAGNOSTICS, Source};

fn module(text: &str) -> VerifiedModule {
    assemble(&Source::new("t.vasm", text)).unwrap()
}

/// Each mistake as `LINE KIND: MESSAGE (HELP)`.
fn mistakes(text: &str) -> Vec<String> {
    let source = Source::new("t.vasm", text);
    let describe = |it: &vmlab_source::Diagnostic| {
        let (line, help) = (it.line(&source).unwrap(), it.help.as_deref().unwrap_or(""));
        format!("{line} {}: {} ({help})", it.kind, it.message)
    };
    assemble(&source)
        .unwrap_err()
        .iter()
        .map(describe)
        .collect()
}

#[test]
fn the_listing_shows_offsets_lines_and_meanings() {
    let text = "\
a: b :PUSH 1.5 ; one
  call a#two
.FUNC a 1 // three
a:load_global a
  jump a
.End
  store_item a
.global a -7
.array a 3 nil";
    let expected = "\
global a = -7
array a[3] = nil
== top level (parameters: 0, locals: 0) ==
0000    1  push            #0 (1.5)
0005    2  call            1 (a)
0008    7  store_item      0 (a)
0011    |  halt
== a (parameters: 1, locals: 1) ==
0012    4  load_global     0 (a)
0015    5  jump            0012
";
    assert_eq!(listing(&module(text)).to_string(), expected);
}

#[test]
fn the_listing_shows_what_version_2_declares() {
    let text = r#".signature s i32 -> f64
.import now s "clock" "now"
.export "go" func f
.memory 1 2
.table t 3 = f
.data d "a;b" "c" ; two strings
.func f s
a: jump_table a b
b: call_host now
call_indirect t s
load8_u 4
return
.end"#;
    let expected = r#"memory of 1 to 2 pages
data 0: 4 bytes
table t[3]
import clock.now (i32) -> (f64)
export "go" = 1 (f)
== top level (parameters: 0, locals: 0) ==
0000   13  halt
== f (i32) -> (f64) (locals: 1) ==
0001    8  jump_table      #0 (0001 0006)
0006    9  call_host       0 (now)
0009   10  call_indirect   0 (t), 0 (i32) -> (f64)
0014   11  load8_u         4
0019   12  return
"#;
    assert_eq!(listing(&module(text)).to_string(), expected);
}

#[test]
fn a_string_keeps_its_blanks_as_they_were_saved() {
    let module = module(".data d \"a\u{A0}# //\\x00\\n\"");
    assert_eq!(module.data(), ["a\u{A0}# //\0\n".as_bytes()]);
}

#[test]
fn each_mistake_is_reported_once_at_its_line() {
    for (text, expected) in [
        (
            "\npsuh 1",
            "2 syntax: unknown mnemonic `psuh` (did you mean `push`?)",
        ),
        ("JZ a", "the nearest here is `jump_if_zero`"),
        ("push", "1 syntax: `push` needs a literal"),
        ("push #5", "`#` starts a comment"),
        ("push True", "did you mean `true`?"),
        ("push \u{2212}1", "ASCII `-`"),
        ("push 9223372036854775808", "does not fit"),
        ("add 1", "one word too many"),
        ("load_local -1", "1 syntax"),
        ("load_local 65535", "1 too_large"),
        ("Loop: jump loop", "did you mean `Loop`?"),
        ("a:\na: a0:", "2 syntax: label `a` is defined twice"),
        ("a: a:", "1 syntax: label `a` is defined twice"),
        ("a:\n.func f 0\njump a\n.end", "labels of its own"),
        ("a: call a", "`gosub`"),
        (
            ".func f 0\nretsub\n.end",
            "2 syntax: `retsub` is for top-level",
        ),
        (".func f 0\nhalt", "1 syntax: this `.func` has no `.end`"),
        (".func f 0\nhalt\n.func g 0\nhalt\n.end", "1 syntax"),
        (".func\nhalt\n.end", "needs a name"),
        (".func f x\nhalt\n.end\ncall f", "1 syntax"),
        ("\n.func f 0\n.end", "2 ip_out_of_bounds"),
        (".func f 0\npush 1\n.end", "2 ip_out_of_bounds"),
        (".func f 0\njump a\na:\n.end", "2 invalid_jump_target"),
        (".end", "has no `.func`"),
        (".globl g", "did you mean `.global`?"),
        (".global g x\nload_global g", "1 syntax: `x` is not a valid"),
        (".global g\n.global g", "first definition is on line 1"),
        (".array a 100000000", "1 too_large"),
        (".array a 40000000\n.array b 40000000", "2 too_large"),
        (".call_limit 1\n.CALL_LIMIT 2", "2 syntax"),
        (".stack_limit 9999999999", "1 too_large"),
        (":", "unknown mnemonic"),
        ("jump_table", "needs a label"),
        (".memory 1\nload64 -1", "2 syntax"),
        (".memory 65537", "1 too_large"),
        (".memory 2 1", "less than the first"),
        (".memory 1\n.memory 1", "2 syntax"),
        (".data d \"a", "no closing quote"),
        (".data d \"a\\\"", "no closing quote"),
        (".data d \"\\q\"\ndata_drop d", "unknown escape"),
        (".data d \"\u{FFFD}\"", "not text"),
        (".data d a", "double quotes"),
        (".array a 1 0 = 1 2", "more items"),
        (".array a 2 0 = 1.5", "only the type int"),
        (".table t 1 = 0 0\ntable_size t", "more entries"),
        (".table t 1 = f", "unknown function `f`"),
        ("push &f", "unknown function `f`"),
        ("push NaN:0x1", "not a valid literal"),
        (".signature s int", "the choices are i32"),
        (".signature s -> i32 i32", "needs a global"),
        (".signature 1st", "as a number"),
        (".import i s \"a\" \"b\"\ncall_host i", "unknown signature"),
        (".export \"x\" table t", "the choices are func global"),
        (".locals 1 int", "only a `.typed`"),
        (".typed\nload_local 0", "2 syntax: local 0 is not declared"),
        (".typed\n.func f 0\nhalt\n.end", "needs a signature"),
        (".typed\n.signature s any", "cannot use `any`"),
        (".typed\n\npop", "3 invalid_module"),
    ] {
        let found = mistakes(text);
        assert!(
            found.len() == 1 && found[0].contains(expected),
            "{text}: {found:?}"
        );
    }
}

#[test]
fn several_mistakes_come_in_order_up_to_a_cap() {
    let found = mistakes("jump nowhere\n.global\nfrobnicate");
    let lines: Vec<&str> = found.iter().map(|it| &it[..1]).collect();
    assert_eq!(lines, ["1", "2", "3"]);
    for line in ["oops\n", ".oops\n", ".func\n"] {
        assert_eq!(mistakes(&line.repeat(1000)).len(), MAX_DIAGNOSTICS);
    }
}

#[test]
fn too_many_functions_are_refused() {
    let text: String = (0..66_000)
        .map(|n| format!(".func f{n} 0\nhalt\n.end\n"))
        .collect();
    let refusals = assemble(&Source::new("t.vasm", &text)).unwrap_err();
    assert_eq!(refusals[0].kind, RefusalKind::TooLarge);
}

#[test]
fn every_opcode_round_trips_with_odd_names_and_values() {
    let mut builder = ModuleBuilder::new();
    builder.stack_limit(7).call_limit(0);
    for name in ["", "a b", "a;b", "a_b$1", "x:\n", "é", "\u{FFFD}"] {
        builder.global(name, -0.0);
        builder.array(name, 0, f64::NAN);
        let function = builder.function(name, 2);
        builder.select(function).emit(Instr::Return).select(0);
    }
    builder
        .push(f64::NEG_INFINITY)
        .push(i64::MIN)
        .push(5e-324)
        .push(1e21);
    builder
        .push(f64::from_bits(0xFFF0_0000_0000_0001))
        .memory(1, 2);
    for name in ["", "5", "a b"] {
        let signature = builder.signature(Signature::new(vec![Scalar::I32; name.len()], []));
        builder.import(name, "same", signature);
        builder.table(name, 9, 9, [0, 1, 8, 9, 4_000_000_000]);
        builder.elements([2, 0]);
        builder.data(Vec::from_iter(0..=255));
        let function = builder.function_with(format!("{}{name}", name.len()), signature);
        builder.export(format!("\";{name}"), Exported::Function(function));
        builder
            .select_function(function)
            .emit(Instr::Return)
            .select(0);
    }
    builder.export("é", Exported::Global(1, Scalar::F64));
    let end = builder.label();
    for &opcode in Opcode::STATIC {
        builder.select(opcode.is_tail_call().into());
        match opcode.operand_kind() {
            OperandKind::Target => builder.emit_jump(opcode, end),
            OperandKind::JumpTable => builder.jump_table([end, end]),
            _ => builder.emit(Instr::new(opcode, 1).unwrap()),
        };
    }
    builder.select(0).bind(end);
    let before = builder.finish().unwrap().verify().unwrap();

    let text = to_source(&before).to_string();
    let after = module(&text);
    assert_eq!(after.code(), before.code());
    let bits = |module: &VerifiedModule| {
        Vec::from_iter(module.constants().iter().map(|&it| Tagged::from(it)))
    };
    assert_eq!(bits(&after), bits(&before));
    assert_eq!(
        (after.data(), after.elements()),
        (before.data(), before.elements())
    );
    assert_eq!(
        (after.imports(), after.exports()),
        (before.imports(), before.exports())
    );
    assert_eq!(
        (after.memory(), after.jump_tables()),
        (before.memory(), before.jump_tables())
    );
    assert_eq!(after.tables()[0].listed, before.tables()[0].listed);
    assert_eq!((after.stack_limit(), after.call_limit()), (7, 0));
    assert!(after.globals()[0].first.is_identical((-0.0).into()));
    assert!(after.arrays()[0].first.is_identical(f64::NAN.into()));
    assert_eq!(after.globals()[5].name, "é");
    assert_eq!(to_source(&after).to_string(), text);
}
