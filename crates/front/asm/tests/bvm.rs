//! BVM text and bytes, without running anything.

use vmlab_asm::bvm::{DEFAULT_MEMORY, Program};
use vmlab_source::{Diagnostic, Source};

fn bin(text: &str) -> Vec<u8> {
    let program = Program::from_asm(&Source::new("t.asm", text));
    program.unwrap().to_bin()
}

fn asm_refusal(text: &str) -> String {
    let source = Source::new("t.asm", text);
    let lowered = Program::from_asm(&source).and_then(|it| it.lower(DEFAULT_MEMORY));
    let [refusal] = <[Diagnostic; 1]>::try_from(lowered.unwrap_err()).unwrap();
    refusal.report(&source).to_string()
}

fn bin_refusal(bytes: &[u8]) -> String {
    let refusal = match Program::from_bin("t.bin", bytes) {
        Ok(program) => program.lower(DEFAULT_MEMORY).unwrap_err().remove(0),
        Err(refusal) => refusal,
    };
    refusal.report_in_file("t.bin").to_string()
}

#[test]
fn every_instruction_has_its_bytes() {
    let text = "push -2\npop\ndup\nswap\nadd\nsub\nmul\ndiv\ncmp\n\
                add: jmp add\njz 0x5\njnz end\nstore 255\nload 0\ncall 0\nret\nprint\nhalt\nend:";
    let expected = b"\x01\xFE\xFF\xFF\xFF\x02\x03\x04\x10\x11\x12\x13\x14\
        \x20\x0D\0\0\0\x21\x05\0\0\0\x22\x2E\0\0\0\x30\xFF\0\0\0\x31\0\0\0\0\x40\0\0\0\0\
        \x41\x50\xFF";
    assert_eq!(bin(text), expected);
    let read = Program::from_bin("t.bin", expected).unwrap();
    assert_eq!(read.to_bin(), expected);
    assert!(read.lower(DEFAULT_MEMORY).is_ok() && read.warning().is_none());
}

#[test]
fn labels_may_be_written_in_many_ways() {
    let plain = bin("DUP\nJMP 1");
    for text in [
        "dup\n.L1:jmp .L1;",
        "DUP\r\n2nd :\r\n\tJMP\t2nd # again",
        "0: DUP\n0x01: JMP 1 // noted addresses",
    ] {
        assert_eq!(bin(text), plain, "{text}");
    }
}

#[test]
fn text_is_refused_at_its_line_with_the_cause() {
    for (text, kind, cause) in [
        ("MOD", "syntax", "`MOD`: a slip, or from another dialect"),
        ("LABEL top", "syntax", "`top` and a colon"),
        ("load_local 0", "syntax", "--input-format vasm"),
        ("PUSH 0xFFFFFFFF", "syntax", "the same bits are -1"),
        ("PUSH -2147483649", "syntax", "32 signed bits"),
        ("PUSH 1.5", "syntax", "not an int"),
        ("STORE x", "syntax", "not an int"),
        ("JMP", "syntax", "needs a label"),
        ("JMP nowhere", "syntax", "unknown label"),
        ("7: POP", "syntax", "this is address 1"),
        ("JMP 7", "invalid_jump_target", "outside the code"),
        ("CALL -1", "invalid_jump_target", "outside the code"),
        ("JZ 5", "invalid_jump_target", "middle of the `JZ`"),
        ("LOAD 256", "invalid_index", "--memory 257"),
        ("STORE -1", "invalid_index", "no cell -1"),
    ] {
        let report = asm_refusal(&format!("HALT\n{text}"));
        for part in [&format!("error[{kind}]"), "t.asm:2", cause] {
            assert!(report.contains(part), "{part} in {report}");
        }
    }
}

#[test]
fn bytes_are_refused_at_their_offset_with_the_dialect() {
    let cases: [(&[u8], &str, usize, &str); 11] = [
        (
            b"\x03\x01\x05\0",
            "ip_out_of_bounds",
            1,
            "operand of `PUSH`",
        ),
        (b"\x01\x05\0\0\0\x15\xFF", "unknown_opcode", 5, "0x15"),
        (
            b"\x20\0\0\0\x05\xFF",
            "invalid_jump_target",
            0,
            "big-endian",
        ),
        (b"\x03\x30\0\0\0\x01", "invalid_index", 1, "big-endian"),
        (
            b"\xBE\xBA\xFE\xCA\x01\0\0\0\x06\0\0\0\x01\x05\0\0\0\xFF",
            "unknown_opcode",
            0,
            "header of 12 bytes",
        ),
        (b"BVM1\x03\xFF", "unknown_opcode", 0, "header of 4 bytes"),
        (
            b"\x02\0\0\0\x03\xFF",
            "unknown_opcode",
            1,
            "header of 4 bytes",
        ),
        (
            b"\x01\x05\x01\x07\x10\x01\x09\xFF",
            "ip_out_of_bounds",
            5,
            "1-byte operands",
        ),
        (b"\x03\xFF\0\0\0", "unknown_opcode", 2, "padding"),
        (b"PUSH 1\n", "unknown_opcode", 1, "--input-format asm"),
        (b"\x7FVBC\x01", "unknown_opcode", 0, "--input-format vbc"),
    ];
    for (bytes, kind, offset, cause) in cases {
        let report = bin_refusal(bytes);
        for part in [
            &format!("error[{kind}]"),
            &format!("byte offset {offset}"),
            cause,
        ] {
            assert!(report.contains(part), "{part} in {report}");
        }
    }
}

#[test]
fn a_file_of_words_is_told_their_size() {
    // PUSH -5, JNZ to the HALT by its number among the words, DUP, HALT.
    let words = [0x01, -5, 0x22, 5, 0x03, 0xFF_i64];
    for size in [2, 4, 8] {
        let little = words.map(|word| word.to_le_bytes()[..size].to_vec());
        let big = words.map(|word| word.to_be_bytes()[8 - size..].to_vec());
        for report in [little, big].map(|words| bin_refusal(&words.concat())) {
            assert!(report.contains(&format!("{size}-byte words")), "{report}");
        }
    }
}

#[test]
fn a_cause_that_is_not_known_is_not_guessed() {
    for bytes in [&b"\x01\x05\0\0\0\x15\xFF"[..], b"\x60\x03\x03\x10\x50\xFF"] {
        let report = bin_refusal(bytes);
        assert!(!report.contains("help"), "{report}");
    }
}

#[test]
fn a_big_endian_file_that_happens_to_be_sound_gets_a_warning() {
    let warning = |bytes: &[u8]| Program::from_bin("t.bin", bytes).unwrap().warning();
    assert!(
        warning(b"\x01\0\0\0\x05\xFF")
            .unwrap()
            .contains("may mean 5")
    );
    assert_eq!(warning(&bin("PUSH 16777216\nPUSH 2")), None);
    assert_eq!(warning(&bin("PUSH -2147483648\nPUSH -1\nDIV")), None);
}
