//! The random programs are worth running: they run long, and reach every part of the machine.

use std::collections::{BTreeSet, HashSet};
use std::ops::ControlFlow;

use vmlab_bytecode::{Instr, Opcode, TrapKind, VerifiedModule};
use vmlab_engines::reference::{Step, run_observed};
use vmlab_source::Source;
use vmlab_testkit::Run;
use vmlab_testkit::random::{Language, Program, lua};

const CASES: usize = 400;

/// In the core dialect.
fn programs(language: Language) -> impl Iterator<Item = Program> {
    (0..CASES as u64).map(move |index| Program::generate(language, 1, 3 * index))
}

fn has_even_depth(module: &VerifiedModule) -> bool {
    (0..module.functions().len()).all(|function| module.flow(function).max_depth().is_some())
}

#[derive(Debug, Default)]
struct Survey {
    finished: usize,
    long: usize,
    uneven: usize,
    recursive: usize,
    opcodes: BTreeSet<Opcode>,
    traps: HashSet<TrapKind>,
}

/// In dialect 1, which has every instruction, or 2, which in assembly is typed.
fn extended(language: Language, dialect: u64) -> impl Iterator<Item = Program> {
    (0..CASES as u64 / 2).map(move |index| Program::generate(language, 1, dialect + 3 * index))
}

fn survey(programs: impl Iterator<Item = Program>, percent: usize) -> Survey {
    let (mut survey, mut cases) = (Survey::default(), 0);
    for program in programs {
        let (mut steps, mut deepest) = (0, 0);
        let mut watch = |step: &Step<'_>| {
            steps += 1;
            deepest = deepest.max(step.callers().len());
            survey.opcodes.insert(step.instr().opcode());
            ControlFlow::Continue(())
        };
        match run_observed(program.module(), &mut std::io::sink(), &mut watch) {
            Ok(_) => survey.finished += 1,
            Err(trap) => drop(survey.traps.insert(trap.kind)),
        }
        cases += 1;
        survey.long += usize::from(steps > 300);
        survey.recursive += usize::from(deepest > 2);
        survey.uneven += usize::from(!has_even_depth(program.module()));
    }
    assert!(survey.finished > cases * percent / 100, "{survey:?}");
    assert!(survey.long > cases * percent / 100, "{survey:?}");
    assert!(survey.recursive > 0, "{survey:?}");
    survey
}

#[test]
fn core_assembly_reaches_every_core_opcode_and_trap_and_no_other() {
    let survey = survey(programs(Language::Vasm), 66);
    assert!(
        survey.uneven > CASES / 10 && survey.uneven < CASES / 2,
        "{survey:?}"
    );
    let older = Opcode::STATIC.iter().filter(|opcode| opcode.version() == 1);
    assert!(survey.opcodes.iter().eq(older), "{survey:?}");
    assert_eq!(
        survey.traps,
        HashSet::from_iter(TrapKind::ALL[..6].iter().copied())
    );
    assert!(
        programs(Language::Vasm)
            .take(50)
            .all(|it| it.module().version() == 1)
    );
}

#[test]
fn assembly_reaches_every_opcode_and_trap_with_and_without_types() {
    use TrapKind::{OutOfMemory, OutputFailed, StepLimit, UncaughtError};
    let [untyped, typed] = [1, 2].map(|dialect| survey(extended(Language::Vasm, dialect), 40));
    assert_eq!(Vec::from_iter(untyped.opcodes), Opcode::STATIC);
    let lacking = Opcode::STATIC
        .iter()
        .filter(|it| !typed.opcodes.contains(it));
    assert_eq!(Vec::from_iter(lacking), [&Opcode::Gosub, &Opcode::Retsub]);
    let reached = |it: &&TrapKind| untyped.traps.contains(it) || typed.traps.contains(it);
    let lacking = TrapKind::ALL.iter().filter(|it| !reached(it));
    assert_eq!(
        Vec::from_iter(lacking),
        [&OutputFailed, &StepLimit, &OutOfMemory, &UncaughtError]
    );
    assert!(
        extended(Language::Vasm, 2)
            .take(20)
            .all(|it| it.module().is_typed())
    );
}

#[test]
fn the_language_reaches_its_traps_and_keeps_its_depth_even() {
    let survey = survey(programs(Language::Vl), 66);
    assert_eq!(survey.uneven, 0);
    let kinds = [
        TrapKind::TypeMismatch,
        TrapKind::DivisionByZero,
        TrapKind::IndexOutOfBounds,
    ];
    assert_eq!(survey.traps, HashSet::from(kinds));
}

#[test]
fn the_language_reaches_its_tables() {
    let survey = survey(extended(Language::Vl, 1), 66);
    assert_eq!(survey.uneven, 0);
    for opcode in [Opcode::ShrU, Opcode::JumpTable, Opcode::CallIndirect] {
        assert!(survey.opcodes.contains(&opcode), "{opcode:?}");
    }
}

#[test]
fn compiled_code_has_no_needless_jump() {
    for program in programs(Language::Vl).take(150) {
        let module = program.module();
        for (offset, instr) in module.instructions(0..module.code().len() as u32) {
            let Some(target) = instr.target() else {
                continue;
            };
            let there = Instr::decode(&module.code()[target as usize..]).unwrap();
            let is_needless =
                target == offset + instr.opcode().size() || there.opcode() == Opcode::Jump;
            assert!(!is_needless, "at {offset} in\n{}", program.text());
        }
    }
}

#[test]
fn a_seed_and_an_index_give_one_program() {
    for &language in Language::ALL {
        let text = |seed, index| Program::generate(language, seed, index).text().to_owned();
        assert_eq!(text(5, 9), text(5, 9));
        assert_ne!(text(5, 9), text(6, 9));
        assert_ne!(text(5, 9), text(5, 10));
    }
}

#[test]
fn disassembled_source_assembles_to_the_same_behaviour() {
    for program in Language::ALL
        .iter()
        .flat_map(|&language| programs(language).take(150))
        .chain(extended(Language::Vl, 1).take(40))
        .chain((1..3).flat_map(|dialect| extended(Language::Vasm, dialect).take(40)))
    {
        let text = vmlab_asm::to_source(program.module()).to_string();
        let again = vmlab_asm::assemble(&Source::new("again.vasm", &text)).unwrap();
        let run = Run::on_reference(&again, u64::MAX).unwrap();
        assert_eq!(
            vmlab_testkit::compare(&again, program.reference(), &run),
            Ok(()),
            "{text}"
        );
        assert_eq!(
            vmlab_testkit::compare(&again, &run, program.reference()),
            Ok(()),
            "{text}"
        );
        assert_eq!(vmlab_asm::to_source(&again).to_string(), text);
    }
}

#[test]
fn lua_scripts_end_well_and_run_every_dynamic_instruction() {
    let mut unseen: BTreeSet<Opcode> = Opcode::ALL
        .iter()
        .copied()
        .filter(|it| it.is_dynamic())
        .collect();
    for index in 0..100 {
        let script = lua::generate(1, index);
        let mut module = vmlab_lua::compile(script.as_bytes(), Default::default()).unwrap();
        module.link(&vmlab_lua_library::LIBRARY);
        let mut watch = |step: &Step<'_>| {
            unseen.remove(&step.instr().opcode());
            ControlFlow::Continue(())
        };
        let outcome = run_observed(&module.verify().unwrap(), &mut std::io::sink(), &mut watch);
        assert!(outcome.is_ok(), "{outcome:?} in:\n{script}");
    }
    assert_eq!(unseen, BTreeSet::new());
}
