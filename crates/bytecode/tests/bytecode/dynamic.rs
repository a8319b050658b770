//! Dynamic modules: the faults that assembly cannot write, and what the verifier learns.

use vmlab_bytecode::RefusalKind::{InvalidIndex, InvalidModule, TooLarge, UnknownOpcode};
use vmlab_bytecode::{Action, Instr, ModuleBuilder, Opcode, Refusal, VerifiedModule};

fn verified(build: impl FnOnce(&mut ModuleBuilder)) -> Result<VerifiedModule, Refusal> {
    let mut builder = ModuleBuilder::new();
    build(builder.dynamic());
    builder.finish()?.verify()
}

#[test]
fn each_opcode_belongs_to_its_kind_of_module() {
    for &opcode in Opcode::ALL {
        let instr = Instr::new(opcode, 1).unwrap();
        match instr.action() {
            Action::Dynamic(dynamic) => assert!(opcode.is_dynamic() && dynamic.instr() == instr),
            Action::Vector(_) => {}
            _ => assert!(Opcode::STATIC.contains(&opcode)),
        }
        let is_foreign = |it: Result<_, Refusal>| it.is_err_and(|it| it.kind == UnknownOpcode);
        let mut tagged = ModuleBuilder::new();
        tagged.emit(instr);
        assert_eq!(
            is_foreign(tagged.finish().unwrap().verify()),
            opcode.is_dynamic()
        );
        let dynamic = verified(|it| _ = it.emit(instr));
        assert_eq!(is_foreign(dynamic), !opcode.suits_dynamic(), "{opcode:?}");
    }
}

#[test]
fn what_does_not_exist_or_belong_is_refused() {
    type Build = fn(&mut ModuleBuilder);
    let cases: [(Build, _); 8] = [
        (|it| _ = it.emit(Instr::PushString(0)), InvalidIndex),
        (|it| _ = it.emit(Instr::Closure(0)), InvalidIndex),
        (|it| _ = it.global("g", 1), InvalidModule),
        (|it| _ = it.typed(), InvalidModule),
        (|it| _ = it.function("f", 0), InvalidModule),
        (|it| _ = it.upvalue("second"), InvalidModule),
        (
            |it| {
                let [from, to] = [it.label(), it.label()];
                it.bind(to).push(1).bind(from).variable("x", 0, from, to);
            },
            InvalidModule,
        ),
        (
            |it| (1..=256).for_each(|slot| _ = it.push(1).emit(Instr::ToClose(slot))),
            TooLarge,
        ),
    ];
    for (index, (build, kind)) in cases.into_iter().enumerate() {
        assert_eq!(verified(build).unwrap_err().kind, kind, "case {index}");
    }
    let mut tagged = ModuleBuilder::new();
    tagged.string(b"text");
    assert_eq!(
        tagged.finish().unwrap().verify().unwrap_err().kind,
        InvalidModule
    );
}

#[test]
fn depths_count_variables_and_what_a_loop_adds() {
    let module = verified(|it| {
        let [body, end] = [it.label(), it.label()];
        it.push(1)
            .push(9)
            .push(1)
            .emit_jump(Opcode::ForPrepare, end);
        it.bind(body)
            .emit(Instr::LoadLocal(4))
            .emit(Instr::Invoke(0));
        it.emit(Instr::Spread(5)).emit(Instr::Drop(5));
        it.emit_jump(Opcode::ForLoop, body);
        it.bind(end).emit(Instr::ReturnValues(4));
    });
    let module = module.unwrap();
    let flow = module.flow(0);
    let depths = flow
        .blocks()
        .iter()
        .map(|it| it.reachable.then_some(it.depth));
    assert!(depths.eq([Some(0), Some(4), Some(4), None]));
    assert_eq!((flow.max_depth(), module.largest_frame()), (Some(9), 10));
}
