//! Makes closures of expressions.
//!
//! A closure that holds another by value has it inlined; one that holds it in a box calls it. An
//! operation holds its slots and constants by value, so only an inner operation costs a call.

use std::hint::select_unpredictable;

use crate::trees::{Apply, Expr};
use vmlab_bytecode::ops::{self, BinaryOp, OpResult};
use vmlab_bytecode::{Action, Opcode, Tagged, Type};
use vmlab_runtime::print;
use vmlab_runtime::raw::align_handler;

use crate::builder::{Boxed, Builder, root_name};
use crate::machine::{Context, Frame, Stopped};
use vmlab_stack::mode::Static;

pub type Evaluated = Result<Tagged, Stopped>;

/// A closure that computes a value.
pub trait Eval: Fn(Frame, &mut Context) -> Evaluated + 'static {}

impl<F: Fn(Frame, &mut Context) -> Evaluated + 'static> Eval for F {}

/// Something to make of a closure, whichever type that has. Each parent is compiled once for every
/// operation and form of operands, so there are few.
pub trait Parent: 'static {
    type Returns: 'static;
    const ROOTS: Roots;

    fn adopt<M: Static>(self, child: impl Eval) -> Boxed<Self::Returns>;
}

/// The operations that a parent is compiled for. It calls any other.
#[derive(Clone, Copy)]
pub enum Roots {
    Values,
    Tests,
    Effects,
}

impl Roots {
    pub const fn has(self, opcode: Opcode) -> bool {
        let is_effect = opcode.stack_effect().1 == 0;
        match (self, BinaryOp::of(opcode)) {
            (Roots::Values, _) => !is_effect,
            (Roots::Effects, _) => is_effect,
            (Roots::Tests, Some(op)) => op.is_comparison() || matches!(op, BinaryOp::And),
            (Roots::Tests, None) => matches!(opcode, Opcode::Not | Opcode::LoadItem),
        }
    }
}

/// The parent that just boxes its child.
struct Subtree;

impl Parent for Subtree {
    type Returns = Evaluated;
    const ROOTS: Roots = Roots::Values;

    fn adopt<M: Static>(self, child: impl Eval) -> Boxed<Evaluated> {
        Box::new(move |frame, context| {
            align_handler();
            child(frame, context)
        })
    }
}

impl<M: Static> Builder<'_, M> {
    #[inline(never)]
    pub fn subtree(&self, expr: &Expr) -> Boxed<Evaluated> {
        let closure = self.inline(expr, Subtree);
        self.record.add(closure, &|| root_name(expr, M::TYPED))
    }

    /// Makes one closure of `parent` and the root of `expr`.
    pub fn inline<P: Parent>(&self, expr: &Expr, parent: P) -> Boxed<P::Returns> {
        match *expr {
            Expr::Slot(number) => parent.adopt::<M>(slot::<M>(number)),
            Expr::Constant(value) => parent.adopt::<M>(constant(value)),
            Expr::Global(global) => {
                let (payload, ty) = self.global(global);
                // SAFETY: the store outlives a sound run.
                parent.adopt::<M>(move |_, _| Ok(Tagged::new(ty, unsafe { payload.read() })))
            }
            Expr::Apply(ref apply) if P::ROOTS.has(apply.instr.opcode()) => {
                self.apply(apply, parent)
            }
            Expr::Apply(_) => parent.adopt::<M>(called(self.subtree(expr))),
        }
    }

    fn apply<P: Parent>(&self, apply: &Apply, parent: P) -> Boxed<P::Returns> {
        let top = apply.types[1];
        match apply.instr.action() {
            Action::Unary(_) | Action::Binary(_) | Action::Load(..) | Action::Store(..) => {
                self.operation(apply, parent)
            }
            Action::Select => self.select(apply, parent),
            Action::LoadItem(array) => {
                let items = self.store.arrays()[usize::from(array)];
                // SAFETY: the store outlives a sound run.
                self.one(apply, parent, move |index, _| unsafe { items.load(index) })
            }
            Action::StoreItem(array) => {
                let items = self.store.arrays()[usize::from(array)];
                self.two(apply, parent, move |index, value, _| {
                    // SAFETY: likewise.
                    unsafe { items.store(index, M::known(value, items.ty))? };
                    Ok(Tagged::NIL)
                })
            }
            Action::StoreGlobal(global) => {
                let (payload, ty) = self.global(global);
                self.one(apply, parent, move |value, _| {
                    // SAFETY: likewise.
                    unsafe { payload.write(ops::payload(M::known(value, ty), ty)?) };
                    Ok(Tagged::NIL)
                })
            }
            Action::Print => self.one(apply, parent, move |value, context| {
                print(context.host.output(), M::known(value, top)).map(|()| Tagged::NIL)
            }),
            other => unreachable!("no tree holds {other:?}"),
        }
    }

    fn select<P: Parent>(&self, apply: &Apply, parent: P) -> Boxed<P::Returns> {
        let [condition, otherwise, then] = [2, 1, 0].map(|it| self.operand(&apply.operands[it]));
        parent.adopt::<M>(move |frame, context| {
            let then = then.evaluate::<M>(frame, context)?;
            let otherwise = otherwise.evaluate::<M>(frame, context)?;
            let is_zero = condition.evaluate::<M>(frame, context)?.is_zero();
            Ok(Tagged::new(
                select_unpredictable(is_zero, otherwise.ty(), then.ty()),
                select_unpredictable(is_zero, otherwise.bits(), then.bits()),
            ))
        })
    }

    /// An operand of something too rare to be compiled for each form.
    pub fn operand(&self, expr: &Expr) -> Operand {
        match *expr {
            Expr::Slot(number) => Operand::Slot(number),
            Expr::Constant(value) => Operand::Constant(value),
            Expr::Global(_) | Expr::Apply(_) => Operand::Tree(self.subtree(expr)),
        }
    }

    /// An instruction of one operand, which is inlined if it is a slot.
    pub fn one<P: Parent>(
        &self,
        apply: &Apply,
        parent: P,
        act: impl ActOnOne,
    ) -> Boxed<P::Returns> {
        let offset = apply.offset;
        match &apply.operands[0] {
            &Expr::Slot(a) => parent.adopt::<M>(one::<M>(act, slot::<M>(a), offset)),
            a => parent.adopt::<M>(one::<M>(act, called(self.subtree(a)), offset)),
        }
    }

    /// An instruction of two. Slots are inlined, and so is a constant on the right.
    pub fn two<P: Parent>(
        &self,
        apply: &Apply,
        parent: P,
        act: impl ActOnTwo,
    ) -> Boxed<P::Returns> {
        match &apply.operands[1] {
            &Expr::Slot(b) => self.with_right(apply, parent, act, slot::<M>(b)),
            &Expr::Constant(b) => self.with_right(apply, parent, act, constant(b)),
            b => self.with_right(apply, parent, act, called(self.subtree(b))),
        }
    }

    fn with_right<P: Parent>(
        &self,
        apply: &Apply,
        parent: P,
        act: impl ActOnTwo,
        b: impl Eval,
    ) -> Boxed<P::Returns> {
        let offset = apply.offset;
        match &apply.operands[0] {
            &Expr::Slot(a) => parent.adopt::<M>(two::<M>(act, slot::<M>(a), b, offset)),
            a => parent.adopt::<M>(two::<M>(act, called(self.subtree(a)), b, offset)),
        }
    }
}

pub trait ActOnOne: Fn(Tagged, &mut Context) -> OpResult + 'static {}

impl<F: Fn(Tagged, &mut Context) -> OpResult + 'static> ActOnOne for F {}

pub trait ActOnTwo: Fn(Tagged, Tagged, &mut Context) -> OpResult + 'static {}

impl<F: Fn(Tagged, Tagged, &mut Context) -> OpResult + 'static> ActOnTwo for F {}

pub enum Operand {
    Slot(u32),
    Constant(Tagged),
    Tree(Boxed<Evaluated>),
}

impl Operand {
    #[inline(always)]
    pub fn evaluate<M: Static>(&self, frame: Frame, context: &mut Context) -> Evaluated {
        let value = match *self {
            Operand::Slot(number) => slot::<M>(number)(frame, context)?,
            Operand::Constant(value) => value,
            Operand::Tree(ref subtree) => subtree(frame, context)?,
        };
        Ok(M::known(value, Type::Int))
    }
}

#[inline(always)]
fn slot<M: Static>(slot: u32) -> impl Eval {
    let distance = Frame::distance::<M>(slot);
    // SAFETY: only a sound run gets here.
    move |frame, _| Ok(unsafe { frame.past(distance).get::<M>(0) })
}

fn constant(value: Tagged) -> impl Eval {
    move |_, _| Ok(value)
}

fn called(subtree: Boxed<Evaluated>) -> impl Eval {
    move |frame, context| subtree(frame, context).inspect_err(|_| std::hint::cold_path())
}

fn one<M: Static>(act: impl ActOnOne, a: impl Eval, offset: u32) -> impl Eval {
    #[inline(always)]
    move |frame, context| {
        let result = act(M::known(a(frame, context)?, Type::Int), context);
        context.check(result, offset)
    }
}

fn two<M: Static>(act: impl ActOnTwo, a: impl Eval, b: impl Eval, offset: u32) -> impl Eval {
    #[inline(always)]
    move |frame, context| {
        let (a, b) = (a(frame, context)?, b(frame, context)?);
        let result = act(M::known(a, Type::Int), M::known(b, Type::Int), context);
        context.check(result, offset)
    }
}
