//! Lowers the ends of blocks.

use vmlab_bytecode::Type;
use vmlab_bytecode::ops::BinaryOp;
use vmlab_steps::form::{Kind, Storage};

use super::arithmetic::{Operands, operands};
use super::emitter::Emitter;
use crate::draft::{Arg, Callee, Immediates};
use vmlab_ir::{BlockId, Condition, Conventions, Exit, Slot, TailCall, Target};

/// `next` is the block whose cells follow.
pub fn exit(out: &mut Emitter<'_>, exit: &Exit, next: Option<BlockId>, conventions: &Conventions) {
    match *exit {
        Exit::Jump(target) => jump(out, target, next),
        Exit::Branch {
            condition,
            then,
            otherwise,
        } => {
            // Failing a neighbour, the earlier block gets the branch: it may be a loop's top.
            let when = Some(otherwise) == next || (Some(then) != next && then < otherwise);
            let (taken, other) = if when {
                (then, otherwise)
            } else {
                (otherwise, then)
            };
            branch(out, condition, when, taken);
            jump(out, other, next);
        }
        Exit::Switch {
            value, otherwise, ..
        } if value.ty().is_some_and(|ty| ty != Type::Int) => {
            jump(out, otherwise, next);
        }
        Exit::Switch {
            value,
            low,
            ref cases,
            otherwise,
        } => {
            let (first, count) = (out.drafts.targets.len() as u32, cases.len() as u32);
            out.drafts.targets.extend(cases.iter().chain([&otherwise]));
            out.consume(
                Kind::Switch,
                Arg::of(value),
                Immediates::Cases { low, first, count },
            );
        }
        Exit::Return(value) => {
            let ty = out.function.result;
            // Inference leaves this in code that cannot run. A user's pass might anywhere.
            if ty.is_some() && ty != value.ty() {
                return out.refuse();
            }
            out.copy(Kind::Return, Slot { ty, ..Slot::new(0) }, value);
        }
        Exit::TailCall(ref call) => tail_call(out, call, conventions),
        Exit::Halt(result) => out.consume(
            Kind::Halt,
            result.map_or(Arg::NONE, Arg::of),
            Immediates::Context,
        ),
        Exit::Trap(kind) => out.bare(Kind::Trap, Immediates::Trap(kind)),
        Exit::Unreachable => {}
    }
}

fn tail_call(out: &mut Emitter<'_>, call: &TailCall, conventions: &Conventions) {
    let module = out.module;
    let param = |param| conventions.argument(module, call.target, param);
    match call.place_arguments(param, |dst, src| out.copy(Kind::Move, dst, src)) {
        Target::Function(function) => {
            out.bare(
                Kind::TailCall,
                Immediates::TailCall(Callee::Function(function)),
            );
        }
        Target::Table { index, .. } if index.ty().is_some_and(|ty| ty != Type::Int) => out.refuse(),
        Target::Table {
            table,
            signature,
            index,
        } => {
            let immediates = Immediates::TailCall(Callee::Table { table, signature });
            out.consume(Kind::TailCallIndirect, Arg::of(index), immediates);
        }
    }
}

fn jump(out: &mut Emitter<'_>, target: BlockId, next: Option<BlockId>) {
    if Some(target) != next {
        out.bare(Kind::Jump, Immediates::Target(target));
    }
}

/// Goes to `target` if the truth of `condition` is `when`.
fn branch(out: &mut Emitter<'_>, condition: Condition, when: bool, target: BlockId) {
    let (kind, a, b) = match condition {
        Condition::Nonzero(value) => (Kind::Test(when), Arg::of(value).word(), Arg::NONE),
        Condition::Compare(op, a, b) => match operands(op, a, b) {
            Operands::Refused => return out.refuse(),
            Operands::Decided(holds) if holds.is_zero() != when => return jump(out, target, None),
            Operands::Decided(_) => return,
            Operands::Tagged(a, b) => (comparison(op, when, a, b), a, b),
            Operands::Typed(a, b) => with_fewest_forms(comparison(op, when, a, b), a, b),
        },
    };
    out.emit(
        kind,
        [a, b, Arg::NONE],
        Arg::NONE,
        Immediates::Target(target),
    );
}

/// With a NaN, `a < b` and `a >= b` are both false, so an order of floats has no opposite.
fn comparison(op: BinaryOp, when: bool, a: Arg, b: Arg) -> Kind {
    let is_int = |arg: Arg| !arg.location.has_tag() && arg.location.ty == Type::Int;
    let is_total = matches!(op, BinaryOp::Eq | BinaryOp::Ne) || op.cases().len() == 1;
    match op
        .opposite()
        .filter(|_| !when && (is_total || is_int(a) || is_int(b)))
    {
        Some(opposite) => Kind::Branch(opposite, true),
        None => Kind::Branch(op, when),
    }
}

/// Writes each test of an int against a constant in one way, so that fewer superinstructions serve
/// them all.
fn with_fewest_forms(kind: Kind, a: Arg, b: Arg) -> (Kind, Arg, Arg) {
    use BinaryOp::*;
    let Kind::Branch(op, true) = kind else {
        return (kind, a, b);
    };
    if b.location != Storage::Imm.of(Type::Int) {
        return (kind, a, b);
    } else if matches!(op, Eq | Ne) && b.value == 0 {
        return (Kind::Test(op == Ne), a, Arg::NONE);
    }
    // `a <= 7` is `a < 8`, and `a > 7` is `a >= 8`, unless the constant is the greatest there is.
    let rewrites = [
        (Le, Lt),
        (Gt, Ge),
        (LeU, LtU),
        (GtU, GeU),
        (Le32, Lt32),
        (Gt32, Ge32),
    ];
    let is_greatest = b.value as u32 & i32::MAX as u32 == i32::MAX as u32;
    match rewrites
        .iter()
        .find(|&&(from, _)| from == op && !is_greatest)
    {
        Some(&(_, to)) => (
            Kind::Branch(to, true),
            a,
            Arg {
                value: b.value + 1,
                ..b
            },
        ),
        None => (kind, a, b),
    }
}
