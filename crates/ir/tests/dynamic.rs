//! Register code for dynamic functions: what common statements become, and that random stack code
//! keeps its meaning and its roots.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use vmlab_bytecode::Instr::{self, *};
use vmlab_bytecode::{ModuleBuilder, Opcode, VerifiedModule};
use vmlab_ir::dynamic::{Exit, Op, Operand, translate};
use vmlab_ir::{Pass, Passes};

const FUSED: Passes = Passes::NONE.with(Pass::Fuse);

/// A module whose function 1 has three parameters.
fn module(body: impl FnOnce(&mut ModuleBuilder)) -> VerifiedModule {
    let mut builder = ModuleBuilder::new();
    builder.dynamic();
    builder.string(b"x");
    let function = builder.dynamic_function("f", 3, false);
    builder.select_function(function);
    body(&mut builder);
    builder.emit(ReturnValues(0));
    builder.select_function(0);
    builder.finish().unwrap().verify().unwrap()
}

fn emit(builder: &mut ModuleBuilder, instrs: &[Instr]) {
    instrs.iter().for_each(|&instr| _ = builder.emit(instr));
}

fn listing(module: &VerifiedModule, passes: Passes) -> String {
    let text = translate(module, 1, passes).show(module).to_string();
    text.lines().map(str::trim).collect::<Vec<_>>().join("; ")
}

#[track_caller]
fn check(instrs: &[Instr], expected: &str) {
    let module = module(|builder| emit(builder, instrs));
    assert_eq!(listing(&module, FUSED), format!("b0:; {expected}; return"));
}

#[test]
fn statements_need_no_spare_moves() {
    let (a, b, c) = (LoadLocal(0), LoadLocal(1), LoadLocal(2));
    check(&[b, c, DynAdd, StoreLocal(0)], "r0 = dyn_add r1, r2");
    check(
        &[b, a, StoreLocal(1), StoreLocal(0)],
        "r3 = r1; r1 = r0; r0 = r3",
    );
    check(
        &[b, a, b, DynAdd, StoreLocal(1), StoreLocal(0)],
        "r3 = r1; r1 = dyn_add r0, r1; r0 = r3",
    );
    check(
        &[b, Invoke(0), StoreLocal(0)],
        "r3 = r1; invoke (r3); r0 = r3",
    );
    check(
        &[NewTable(0), Dup, a, SetField(0), Drop(1), b, Length],
        "r3 = new_table 0 0; r3[\"x\"] = r0; r3 = length r1",
    );
    check(
        &[a, Method(0), PushString(0), Invoke(2), Pop],
        "r3, r4 = method r0, \"x\"; r5 = \"x\"; invoke (r3..r5)",
    );
}

#[test]
fn a_loop_is_tested_at_its_end_by_one_exit() {
    let module = module(|builder| {
        let (test, end) = (builder.label(), builder.label());
        builder.bind(test);
        emit(builder, &[LoadLocal(0), LoadLocal(1), DynLt, DynNot]);
        builder.emit_jump(Opcode::JumpIfTrue, end);
        emit(builder, &[LoadLocal(0), PushInt(1), DynAdd, StoreLocal(0)]);
        builder.jump(test).bind(end);
    });
    let test = "if dyn_lt r0, r1 -> b1 else b2";
    assert_eq!(
        listing(&module, FUSED),
        format!("b0:; {test}; b1:; r0 = dyn_add r0, 1; {test}; b2:; return")
    );
    assert_eq!(
        listing(&module, Passes::NONE),
        "b0:; r3 = dyn_lt r0, r1; r3 = dyn_not r3; if r3 -> b2 else b1; \
         b1:; r0 = dyn_add r0, 1; jump -> b0; b2:; return"
    );
}

/// Stands for a value: a constant below `OBJECTS`, or else a hash of how it was computed. It is
/// true if it is odd.
type Symbol = u64;
const OBJECTS: Symbol = 1 << 32;
const NEVER_WRITTEN: Symbol = Symbol::MAX;
const PARAMS: [Symbol; 3] = [OBJECTS, OBJECTS + 1, OBJECTS + 2];

/// Each operation that could collect: its offset, its operands, and the objects that are roots.
type Trace = Vec<(u32, Vec<Symbol>, BTreeSet<Symbol>)>;

fn perform(trace: &mut Trace, offset: u32, operands: &[Symbol], below: &[Symbol]) -> Symbol {
    let roots = below.iter().chain(operands).filter(|&&it| it >= OBJECTS);
    trace.push((offset, operands.to_vec(), roots.copied().collect()));
    let mut hasher = DefaultHasher::new();
    (offset, operands).hash(&mut hasher);
    hasher.finish() | OBJECTS
}

fn run_stack_code(module: &VerifiedModule) -> Trace {
    let (mut stack, mut trace, mut skip_to) = (PARAMS.to_vec(), Trace::new(), 0);
    for (offset, instr) in module.instructions(module.functions()[1].code.clone()) {
        let top = stack.len() - 1;
        match instr {
            _ if offset < skip_to => {}
            PushInt(int) => stack.push(int as Symbol),
            LoadLocal(slot) => stack.push(stack[usize::from(slot)]),
            StoreLocal(slot) => stack[usize::from(slot)] = stack.pop().unwrap(),
            Dup => stack.push(stack[top]),
            Pop => stack.truncate(top),
            DynNot => stack[top] ^= 1,
            Jump(target) => skip_to = target,
            JumpIfFalse(target) if stack.pop().unwrap() % 2 == 0 => skip_to = target,
            JumpIfFalse(_) | ReturnValues(_) => {}
            _ => {
                let (pops, pushes) = module.stack_effect(instr);
                let operands = stack.split_off(stack.len() - pops as usize);
                let result = perform(&mut trace, offset, &operands, &stack);
                stack.extend((0..pushes).map(|_| result));
            }
        }
    }
    trace
}

fn run_register_code(module: &VerifiedModule, passes: Passes) -> Trace {
    let function = translate(module, 1, passes);
    let (mut slots, mut trace, mut next) = (PARAMS.to_vec(), Trace::new(), 0);
    slots.resize(function.slots as usize, NEVER_WRITTEN);
    let read = |slots: &[Symbol], operand| match operand {
        Operand::Slot(slot) => slots[usize::from(slot)],
        Operand::Const(value) => value.bits(),
        Operand::String(_) => unreachable!(),
    };
    loop {
        let block = &function.blocks[next];
        for instr in &block.instrs {
            let (home, top) = (usize::from(instr.home), usize::from(instr.top));
            let operands: Vec<_> = match instr.op {
                Op::AtHome { .. } => slots[home..top].to_vec(),
                op => op.operands().map(|it| read(&slots, it)).collect(),
            };
            let Some(row) = instr.op.row().map(|row| row.instr()) else {
                slots[usize::from(instr.op.dst().unwrap())] = operands[0];
                continue;
            };
            let is_root =
                |slot: &usize| home - slot > 32 || instr.vacant >> (home - 1 - slot) & 1 == 0;
            let below: Vec<_> = (0..home).filter(is_root).map(|it| slots[it]).collect();
            let result = match row {
                DynNot => operands[0] ^ 1,
                _ => perform(&mut trace, instr.offset, &operands, &below),
            };
            slots[home..].fill(NEVER_WRITTEN);
            match instr.op.dst() {
                Some(dst) => slots[usize::from(dst)] = result,
                None => slots[home..][..module.stack_effect(row).1 as usize].fill(result),
            }
        }
        let condition = match block.exit {
            Exit::Jump(_) => 1,
            Exit::Test { value, .. } => read(&slots, value),
            Exit::Compare { a, b, .. } => {
                let (operands, home) = ([a, b].map(|it| read(&slots, it)), block.exit_home.into());
                perform(&mut trace, block.exit_offset, &operands, &slots[..home])
            }
            _ => return trace,
        };
        let position = usize::from(condition % 2 == 0);
        next = block.exit.successors().nth(position).unwrap();
    }
}

/// Emits code that leaves the stack as high as it found it, and gives it nested `if`s.
fn random_code(builder: &mut ModuleBuilder, rng: &mut ChaCha8Rng, floor: u16, nesting: u32) {
    let mut height = floor;
    for _ in 0..rng.random_range(0..40) {
        let slot = rng.random_range(0..height);
        let (instr, pops, pushes) = match rng.random_range(0..17) {
            // Only odd constants, since any int is true.
            0 => (PushInt(rng.random_range(0..9) * 2 + 1), 0, 1),
            1..=3 => (LoadLocal(slot), 0, 1),
            4 | 5 if slot + 1 < height => (StoreLocal(slot), 1, 0),
            6 => (Dup, 1, 2),
            7 => (Pop, 1, 0),
            8 => (DynAdd, 2, 1),
            9 => (SetIndex, 3, 0),
            10 => (Invoke(1), 2, 1),
            11 => (Concat(3), 3, 1),
            12 => (Method(0), 1, 2),
            13 => (NewTable(0), 0, 1),
            14 if rng.random_bool(0.2) => {
                emit(builder, &[LoadLocal(slot); 40]);
                height += 40;
                continue;
            }
            15 if nesting > 0 => {
                let (otherwise, end) = (builder.label(), builder.label());
                let test = [LoadLocal(slot), Dup, DynLt, DynNot, DynNot];
                emit(builder, &test[..[1, 3, 4, 5][rng.random_range(0..4)]]);
                builder.emit_jump(Opcode::JumpIfFalse, otherwise);
                random_code(builder, rng, height, nesting - 1);
                builder.jump(end).bind(otherwise);
                random_code(builder, rng, height, nesting - 1);
                builder.bind(end);
                continue;
            }
            _ => (GetField(0), 1, 1),
        };
        if height >= floor + pops {
            builder.emit(instr);
            height = height - pops + pushes;
        }
    }
    emit(builder, &vec![Pop; usize::from(height - floor)]);
}

#[test]
fn random_code_keeps_its_meaning_and_its_roots() {
    let mut operations = 0;
    for seed in 0..500 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let module = module(|builder| random_code(builder, &mut rng, 3, 2));
        let expected = run_stack_code(&module);
        operations += expected.len();
        for passes in [Passes::NONE, FUSED] {
            assert_eq!(run_register_code(&module, passes), expected, "seed {seed}");
        }
    }
    assert!(operations > 2_000, "{operations}");
}
