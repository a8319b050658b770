//! Makes closures of the operations, loads and stores, which derive from the table of instructions.

use crate::trees::Apply;
use vmlab_bytecode::ops::{self, BinaryOp, LoadOp, OpResult, StoreOp, UnaryOp};
use vmlab_bytecode::{Opcode, Tagged, TrapKind};

use crate::builder::{Boxed, Builder};
use crate::expressions::Parent;
use crate::machine::Context;
use vmlab_stack::mode::Static;
use vmlab_stack::op::{self, Op};
use vmlab_stack::operations::Operation;

impl<M: Static> Builder<'_, M> {
    pub fn operation<P: Parent>(&self, apply: &Apply, parent: P) -> Boxed<P::Returns> {
        let op = match M::TYPED {
            true => op::typed(apply.instr.opcode(), apply.types),
            false => apply.instr.opcode() as Op,
        };
        type Build<M, P> = fn(&Builder<M>, &Apply, P) -> Boxed<<P as Parent>::Returns>;
        let inlined: &[Option<Build<M, P>>; 256] = seq_macro::seq!(OP in 0..=255 {
            const { &[#(match is_inlined::<M, P>(OP) {
                true => Some(inlined::<M, P, OP> as Build<M, P>),
                false => None,
            },)*] }
        });
        if let Some(build) = inlined[usize::from(op)] {
            return build(self, apply, parent);
        }
        let offset = apply.instr.operand().unwrap_or(0) as u32;
        match apply.operands.len() {
            1 => self.one(apply, parent, move |a, it| on_one::<M>(op, a, offset, it)),
            _ => self.two(apply, parent, move |a, b, it| {
                on_two::<M>(op, a, b, offset, it)
            }),
        }
    }
}

/// Whether an op is compiled into closures of its own. The rest share closures that look it up:
/// those for compiled programs where there are tags, and all in a build that is not for timing.
const fn is_inlined<M: Static, P: Parent>(op: Op) -> bool {
    let (opcode, _) = op::meaning(op);
    let is_operation = UnaryOp::of(opcode).is_some() || BinaryOp::of(opcode).is_some();
    let is_access = LoadOp::of(opcode).is_some() || StoreOp::of(opcode).is_some();
    let is_wanted = match M::TYPED {
        true => is_operation || is_access,
        false => is_operation && op <= Opcode::GeU as Op,
    };
    cfg!(optimised) && is_wanted && P::ROOTS.has(opcode)
}

fn inlined<M: Static, P: Parent, const OP: Op>(
    builder: &Builder<M>,
    apply: &Apply,
    parent: P,
) -> Boxed<P::Returns> {
    let offset = apply.instr.operand().unwrap_or(0) as u32;
    if const { op::meaning(OP).0.stack_effect().0 == 1 } {
        builder.one(
            apply,
            parent,
            #[inline(always)]
            move |a, context| on_one::<M>(OP, a, offset, context),
        )
    } else {
        builder.two(
            apply,
            parent,
            #[inline(always)]
            move |a, b, context| on_two::<M>(OP, a, b, offset, context),
        )
    }
}

#[cfg_attr(optimised, inline(always))]
fn on_one<M: Static>(op: Op, a: Tagged, offset: u32, context: &mut Context) -> OpResult {
    match Operation::of(op) {
        Operation::Unary(function, ty) => function(M::known(a, ty)),
        Operation::Load(op) => {
            // SAFETY: only a sound run gets here.
            let bytes = unsafe { context.bytes(a, offset, op.width())? };
            op.read(bytes).ok_or(TrapKind::MemoryOutOfBounds)
        }
        _ => unreachable!("it takes one operand"),
    }
}

#[cfg_attr(optimised, inline(always))]
fn on_two<M: Static>(op: Op, a: Tagged, b: Tagged, offset: u32, context: &mut Context) -> OpResult {
    match Operation::of(op) {
        Operation::Binary(function, [left, right]) => {
            function(M::known(a, left), M::known(b, right))
        }
        Operation::Store(op) => {
            let value = M::known(b, op.ty());
            ops::payload(value, op.ty())?;
            // SAFETY: only a sound run gets here.
            let bytes = unsafe { context.bytes(a, offset, op.width())? };
            op.write(value, bytes).ok_or(TrapKind::MemoryOutOfBounds)?;
            Ok(Tagged::NIL)
        }
        _ => unreachable!("it takes two operands"),
    }
}
