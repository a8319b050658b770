//! Vector instructions, through the assembler, the verifier and the container.

use vmlab_asm::{assemble, listing, to_source};
use vmlab_bytecode::vbc;
use vmlab_bytecode::vector::VectorOp;
use vmlab_source::Source;

use crate::{mistakes, module};

const FIXTURE: &str = include_str!("../../../../bytecode/tests/fixtures/format-3-vectors.vasm");

#[test]
fn every_operation_keeps_its_number_and_round_trips() {
    let assembled = assemble(&Source::new("format-3-vectors.vasm", FIXTURE)).unwrap();
    let file = include_bytes!("../../../../bytecode/tests/fixtures/format-3-vectors.vbc");
    assert_eq!(vbc::encode(&assembled), file);
    let decoded = vbc::decode(file).unwrap().verify().unwrap();
    assert!(
        decoded
            .vector_instrs()
            .iter()
            .map(|it| &it.op)
            .eq(VectorOp::ALL)
    );

    let again = module(&to_source(&decoded).to_string());
    assert_eq!(again.code(), assembled.code());
    assert_eq!(again.vector_instrs(), assembled.vector_instrs());
    assert_eq!(
        (again.signatures(), again.exports()),
        (assembled.signatures(), assembled.exports())
    );
    assert!(
        listing(&again)
            .to_string()
            .contains("i8x16_add       v0 v2 0x0000")
    );
}

#[test]
fn each_mistake_is_named_at_its_line() {
    // A `|` stands for a line break, and each text starts on line 4.
    #[rustfmt::skip]
    let cases = [
        ("i32x4_ad v0 v0 v0", "4 syntax: unknown mnemonic `i32x4_ad` (did you mean `i32x4_add`?)"),
        ("vector 0", "4 syntax: unknown mnemonic `vector`"),
        ("i32x4_add v0 v0", "4 syntax: `i32x4_add` needs one more vector"),
        ("i32x4_add 0x1 v0 v0", "4 syntax: `0x1` is not a register"),
        ("i32x4_add v0 v0 17", "4 syntax: a vector is `0x` and up to 32"),
        ("i32x4_add v0 0x1 0x2", "4 syntax: `i32x4_add` can take only one constant"),
        ("i32x4_extract_lane v0 4", "4 syntax: `i32x4_extract_lane` needs a lane below 4"),
        ("i8x16_shuffle v0 v0 v0 0x20", "4 syntax: `i8x16_shuffle` must end with a constant"),
        ("i8x16_shuffle v0 v0 v0 v2", "4 syntax: `i8x16_shuffle` must end with a constant"),
        ("v128_not v3 v0", "4 invalid_module: `v3` needs the locals 3 and 4 to be ints"),
        ("v128_not v9 v0", "4 invalid_module: `v9` needs the locals 9 and 10 to be ints"),
        ("v128_not v1 v0", "4 invalid_module: local 1 is half of a vector, and has another use too"),
        ("v128_not v0 v0|load_local 1", "5 invalid_module: local 1 is half of a vector"),
        ("push 0|v128_load v0", "5 invalid_module: there is no memory"),
        ("push 1.5|i32x4_splat v0", "5 invalid_module: `vector` cannot take the float"),
        (".signature s i64 i64|.func f s|v128_not v0 v0|unreachable|.end", "6 invalid_module: `v0` needs"),
    ];
    for (text, expected) in cases {
        let found =
            mistakes(&format!(".typed|.locals 4 int|.locals 1 float|{text}").replace('|', "\n"));
        assert!(found[0].starts_with(expected), "{text}: {found:?}");
    }
    assert!(mistakes("v128_not v0 v0")[0].contains("is for typed modules only"));
    let half = assemble(&Source::new("t.vasm", ".typed\n.signature s v128 i64")).unwrap_err();
    assert!(
        half[0]
            .message
            .contains("needs `v128_high` after each `v128`")
    );
}
