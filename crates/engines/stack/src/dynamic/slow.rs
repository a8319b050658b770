//! What follows when an instruction's quick tier gives up, for the stack engines and `closure-tree`.
//!
//! # Safety
//!
//! As for [`vmlab_dynamic::engine`].

#![allow(unsafe_op_in_unsafe_fn, reason = "the condition is stated once, above")]
#![allow(clippy::missing_safety_doc, reason = "likewise")]

use vmlab_bytecode::{Action, Dynamic, Instr, Opcode, OperandKind};
use vmlab_dynamic::engine::{Raw, Request, Transfer, Vm, general, plain, quick};
use vmlab_runtime::raw::{Cursor, ruled_out_by_the_verifier};

use super::Context;
use super::data::{Field, Template};
use crate::context::Position;
use crate::op::Op;

/// Carries out an instruction whose operands lie from `home` up. `datum` is its site or its prototype,
/// if it has one.
///
/// The general tier alone would do, but would fill no site, and would first decode the instruction.
#[cfg_attr(optimised, inline(always))]
pub unsafe fn finish(vm: &Vm, request: Request, home: *mut Raw, datum: *const ()) -> Transfer {
    let Request {
        instr,
        fp,
        dst,
        next,
        ..
    } = request;
    let operand = |position| Raw::read(home.add(position));
    let give = |result: Option<Raw>| result.map(|result| Raw::write(dst, result)).map(|()| 1);
    let done = |is_done: bool| is_done.then_some(0);
    let open = |count: u16| usize::from(count) + quick::open_count(vm);
    let results = match instr {
        Dynamic::Invoke(args) => return general::invoke(vm, fp, home, args.into(), next),
        Dynamic::InvokeOpen(args) => return general::invoke(vm, fp, home, open(args), next),
        Dynamic::TailInvoke(args) => return general::tail_invoke(vm, fp, home, args.into(), next),
        Dynamic::TailInvokeOpen(args) => {
            return general::tail_invoke(vm, fp, home, open(args), next);
        }
        Dynamic::ReturnValues(count) => return general::leave(vm, fp, home, count.into()),
        Dynamic::ReturnOpen(count) => return general::leave(vm, fp, home, open(count)),
        Dynamic::Unary(op) => give(plain::unary(vm, op, operand(0))),
        Dynamic::Binary(op) => give(plain::binary(vm, op, operand(0), operand(1))),
        Dynamic::Compare(op) => give(plain::compare(vm, op, operand(0), operand(1)).map(Raw::bool)),
        Dynamic::NewTable(sizes) => give(plain::new_table(vm, sizes)),
        Dynamic::Closure(_) => give(plain::closure(vm, datum.cast(), home)),
        Dynamic::Concat(count) => give(plain::concat(vm, home, count.into())),
        Dynamic::GetField(_) => give(plain::get_field(vm, &*datum.cast(), operand(0))),
        Dynamic::SetField(_) => done(plain::set_field(vm, &*datum.cast(), operand(0), operand(1))),
        Dynamic::SetIndex => done(plain::set_index(vm, operand(0), operand(1), operand(2))),
        Dynamic::AppendOpen(start) => done(plain::append_open(vm, home, start)),
        Dynamic::Varargs => quick::varargs(vm, home).then_some(1),
        Dynamic::Method(_) => plain::method(vm, &*datum.cast(), operand(0)).map(|method| {
            Raw::write(home.add(1), operand(0));
            Raw::write(home, method);
            2
        }),
        _ => None,
    };
    let Some(results) = results else {
        std::hint::cold_path();
        return general::perform(vm, &{ request });
    };
    vm.stacks.top.set(home.add(results));
    Transfer { position: next, fp }
}

/// Takes `next`, the top of the operands, `fp`, the context and the operand in the code. It parks the
/// new top and `fp`, and gives back the context with the position, so a handler need save no register.
pub(super) type OutOfLine =
    unsafe fn(Position, *mut Raw, *mut Raw, *mut Context, u32) -> (*mut Context, Position);

pub(super) const OUT_OF_LINE: &[Option<OutOfLine>; 256] = seq_macro::seq!(OP in 0..=255 {
    &[#(match Opcode::from_byte(OP) {
        Some(opcode) if opcode.is_dynamic() => Some(out_of_line::<OP> as OutOfLine),
        _ => None,
    },)*]
});

#[inline(never)]
unsafe fn out_of_line<const OP: Op>(
    next: Position,
    top: *mut Raw,
    fp: *mut Raw,
    context: *mut Context,
    operand: u32,
) -> (*mut Context, Position) {
    let vm = &*(*context).vm;
    let transfer = on_the_stack(vm, Opcode::ALL[usize::from(OP)], operand, next, top, fp);
    let registers = &mut (*context).registers;
    registers.sp = Cursor::unbounded(vm.stacks.top.get().cast());
    registers.fp = Cursor::unbounded(transfer.fp.cast());
    (context, transfer.position)
}

/// Recovers the instruction from what the code holds.
#[cfg_attr(optimised, inline(always))]
unsafe fn on_the_stack(
    vm: &Vm,
    opcode: Opcode,
    operand: u32,
    next: Position,
    top: *mut Raw,
    fp: *mut Raw,
) -> Transfer {
    let (mut pops, mut datum, mut taken) =
        (opcode.stack_effect().0, std::ptr::null(), std::ptr::null());
    let (mut original, distant) = (operand, next.wrapping_offset(operand as i32 as isize));
    match opcode.operand_kind() {
        OperandKind::String => {
            let field = &*distant.cast::<Field>();
            (original, datum) = (field.key, (&raw const field.site).cast());
        }
        OperandKind::Function => {
            let template = &*distant.cast::<Template>();
            (original, datum, pops) = (
                template.function,
                template.prototype.cast(),
                template.upvalues,
            );
        }
        OperandKind::Target => taken = distant,
        OperandKind::Count if opcode != Opcode::AppendOpen => pops += operand,
        _ => {}
    }
    let Some(Action::Dynamic(instr)) = Instr::new(opcode, original.into()).map(Instr::action)
    else {
        ruled_out_by_the_verifier()
    };
    let home = top.sub(pops as usize);
    let request = Request {
        instr,
        fp,
        top,
        dst: home,
        next,
        taken,
        when: true,
    };
    finish(vm, request, home, datum)
}
