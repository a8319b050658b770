//! `.vbc` files: sound, damaged, and from the future.

use std::collections::BTreeSet;
use std::fs;

use vmlab_bytecode::RefusalKind::{Malformed, TooLarge};
use vmlab_bytecode::Value::{Bool, Float, Int, Nil};
use vmlab_bytecode::{
    Exported, Instr, Module, ModuleBuilder, Opcode, PlaceUnit, Scalar, Type, limits, vbc,
};

use crate::raw::{Raw, sealed};

const FORMAT_1: &[u8] = include_bytes!("../fixtures/format-1.vbc");
const FORMAT_2: &[u8] = include_bytes!("../fixtures/format-2.vbc");
const FORMAT_3: &[u8] = include_bytes!("../fixtures/format-3.vbc");

#[test]
fn a_file_of_format_1_still_reads() {
    let module = vbc::decode(FORMAT_1).unwrap().verify().unwrap();
    assert_eq!((module.stack_limit(), module.call_limit()), (500, 40));
    assert_eq!(module.constants(), [Int(100_000), Bool(false), Nil]);
    let globals = module.globals().iter().map(|it| (&*it.name, it.first));
    assert!(globals.eq([("count", Int(3)), ("ratio", Float(0.5))]));
    let arrays = module
        .arrays()
        .iter()
        .map(|it| (&*it.name, it.len, it.first));
    assert!(arrays.eq([("flags", 2, Bool(true)), ("nothing", 1, Nil)]));
    let functions = module
        .functions()
        .iter()
        .map(|it| (&*it.name, it.params, it.locals));
    assert!(functions.eq([("", 0, 0), ("mix", 2, 3)]));
    assert_eq!(
        (&*module.origin().name, module.origin().unit),
        ("format-1.vasm", PlaceUnit::Line)
    );
    assert_eq!(module.line_at(0), Some(10));

    let code = module.instructions(0..module.code().len() as u32);
    let used: BTreeSet<Opcode> = code.map(|(_, instr)| instr.opcode()).collect();
    assert!(used.into_iter().map(|opcode| opcode as u8).eq(0..=42));
    assert_eq!(vbc::encode(&module), FORMAT_1);
}

#[test]
fn a_file_of_format_2_still_reads() {
    let module = vbc::decode(FORMAT_2).unwrap().verify().unwrap();
    assert!(module.is_typed() && module.version() == 2);
    let signatures = Vec::from_iter(module.signatures().iter().map(ToString::to_string));
    assert_eq!(
        signatures,
        [
            "(i32, f32, funcref, externref) -> (i64, f64)",
            "(f64) -> ()"
        ]
    );
    assert_eq!(module.signatures()[0].result_globals, [0]);
    let function = &module.functions()[1];
    assert_eq!(function.signature, Some(1));
    assert_eq!(
        function.types,
        [Type::Float, Type::Bool, Type::Bool, Type::Nil]
    );
    assert_eq!(
        module.memory().map(|it| (it.pages, it.max_pages)),
        Some((1, 3))
    );
    let table = &module.tables()[0];
    assert_eq!(
        (&*table.name, table.len, table.max_len, &*table.listed),
        ("slots", 4, 9, &[0, 1][..])
    );
    assert_eq!(
        (module.data(), module.elements()),
        (&[b"hi\xFF".to_vec()][..], &[vec![1, 7]][..])
    );
    assert_eq!(module.arrays()[0].listed, [Int(2), Int(3)]);
    let import = &module.imports()[0];
    assert_eq!(
        (&*import.module, &*import.name, import.signature),
        ("host", "pair", 0)
    );
    assert_eq!(module.export("run"), Some(Exported::Function(1)));
    assert_eq!(
        module.export("second"),
        Some(Exported::Global(0, Scalar::F64))
    );
    assert_eq!(module.jump_tables(), [[8, 9]]);

    let code = module.instructions(0..module.code().len() as u32);
    let newer = code
        .map(|(_, instr)| instr.opcode() as u8)
        .filter(|&byte| byte > 42);
    assert!(BTreeSet::from_iter(newer).into_iter().eq(43..=147));
    assert_eq!(vbc::encode(&module), FORMAT_2);
}

#[test]
fn a_file_of_format_3_still_reads() {
    let module = vbc::decode(FORMAT_3).unwrap().verify().unwrap();
    assert!(module.is_dynamic() && module.version() == 3);
    assert_eq!(module.strings(), [&b"\xFF\0"[..], b"name", b"print"]);
    let function = &module.functions()[1];
    assert_eq!(
        (&*function.name, function.params, function.locals),
        ("t:every", 1, 2)
    );
    assert_eq!(function.upvalues(), ["_ENV", "a table"]);
    let dynamic = function.dynamic.as_ref().unwrap();
    assert_eq!((dynamic.is_variadic, dynamic.lines), (true, (3, 9)));
    let variables = (dynamic.variables.iter()).map(|it| (&*it.name, it.slot, &it.code));
    assert!(variables.eq([("x", 0, &function.code)]));

    let code = module.instructions(0..module.code().len() as u32);
    let newer = (code.map(|(_, instr)| instr.opcode() as u8)).filter(|&byte| byte > 147);
    assert!(BTreeSet::from_iter(newer).into_iter().eq(148..=202));
    assert_eq!(vbc::encode(&module), FORMAT_3);
}

#[test]
fn a_module_is_written_in_the_oldest_version_that_holds_it() {
    type Build = fn(&mut ModuleBuilder) -> &mut ModuleBuilder;
    let cases: [(Build, u8); 6] = [
        (|it| it.emit(Instr::Div), 1),
        (|it| it.emit(Instr::DivU), 2),
        (|it| it.memory(0, 0), 2),
        (|it| it.typed(), 2),
        (|it| it.dynamic(), 3),
        (|it| it.emit(Instr::Uncaught), 3),
    ];
    for (build, version) in cases {
        let mut builder = ModuleBuilder::new();
        build(&mut builder);
        let file = vbc::encode(&builder.finish().unwrap());
        let module = vbc::decode(&file).unwrap().verify().unwrap();
        assert_eq!((file[4], module.version()), (version, version.into()));
    }
}

#[test]
fn a_file_cut_short_anywhere_is_malformed() {
    let cuts = |file: &'static [u8]| (0..file.len()).map(move |length| (file, length));
    for (file, length) in [FORMAT_1, FORMAT_2, FORMAT_3].into_iter().flat_map(cuts) {
        let refusal = vbc::decode(&file[..length]).unwrap_err();
        assert_eq!(refusal.kind, Malformed);
        if length >= vbc::MAGIC.len() {
            assert!(refusal.message.contains("cut short"), "{refusal}");
            assert_eq!(refusal.offset, Some(length as u32));
        }
    }
}

fn with_each_bit_flipped(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (0..bytes.len() * 8).map(|bit| {
        let mut damaged = bytes.to_vec();
        damaged[bit / 8] ^= 1 << (bit % 8);
        damaged
    })
}

#[test]
fn any_flipped_bit_is_noticed() {
    for damaged in [FORMAT_1, FORMAT_2, FORMAT_3]
        .into_iter()
        .flat_map(with_each_bit_flipped)
    {
        assert_eq!(vbc::decode(&damaged).unwrap_err().kind, Malformed);
    }
}

#[test]
fn damage_under_a_right_checksum_is_refused_or_read_exactly() {
    let (mut refused, mut read) = (0, 0);
    let bodies = [FORMAT_1, FORMAT_2, FORMAT_3].map(|file| &file[..file.len() - 4]);
    for damaged in bodies.into_iter().flat_map(with_each_bit_flipped) {
        let file = sealed(&damaged);
        match vbc::decode(&file).and_then(Module::verify) {
            Ok(module) => {
                assert_eq!(vbc::encode(&module), file);
                read += 1;
            }
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 0 && read > 0, "{refused} and {read}");
}

#[test]
fn a_newer_version_is_refused_by_name_whatever_follows() {
    let refusal = vbc::decode(b"\x7fVBC\x04\0\0\0 a layout not yet designed").unwrap_err();
    assert_eq!((refusal.kind, refusal.offset), (Malformed, Some(4)));
    assert!(
        refusal.message.contains("newer format version 4"),
        "{refusal}"
    );
}

#[test]
fn a_fault_in_a_record_is_named_at_its_byte() {
    type Damage = fn(&mut Raw);
    // The header ends at byte 56, and the top-level code's record at 68.
    let cases: [(Damage, u32, &str); 6] = [
        (|raw| raw.constants = vec![(4, 0)], 68, "not a value"),
        (
            |raw| raw.constants = vec![(2, 1), (2, 2)],
            77,
            "not a value",
        ),
        (|raw| raw.constants = vec![(3, 1)], 68, "not a value"),
        (|raw| raw.globals = vec![vec![0xff]], 82, "not UTF-8"),
        (|raw| raw.unit = 2, 20, "unknown unit"),
        (|raw| raw.unit = u32::MAX, 20, "unknown unit"),
    ];
    for (damage, offset, words) in cases {
        let refusal = Raw::new(&[Instr::Halt]).with(damage).refusal();
        assert_eq!(
            (refusal.kind, refusal.offset),
            (Malformed, Some(offset)),
            "{refusal}"
        );
        assert!(refusal.message.contains(words), "{refusal}");
    }
}

#[test]
fn a_loaded_module_does_not_depend_on_its_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, FORMAT_1).unwrap();
    let module = vbc::load(file.path()).unwrap();
    fs::write(&file, b"").unwrap();
    assert_eq!(vbc::encode(&module), FORMAT_1);
}

#[test]
fn an_empty_file_and_a_huge_one_are_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (length, kind) in [(0, Malformed), (limits::CONTAINER_BYTES + 1, TooLarge)] {
        file.as_file().set_len(length as u64).unwrap();
        let error = vbc::load(file.path()).unwrap_err();
        assert!(
            matches!(&error, vbc::LoadError::Refused(it) if it.kind == kind),
            "{error}"
        );
    }
}
