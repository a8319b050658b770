//! Makes closures of a dynamic function's expressions.
//!
//! As in static code, an operation holds its slots and constants by value, so only an inner operation
//! costs a call. A closure gives no value if a node has left the tree.

use std::ptr;

use vmlab_bytecode::{Comparison, DynamicBinary, DynamicUnary};
use vmlab_dynamic::engine::{Raw, Site, quick};
use vmlab_ir::dynamic::{Op, Operand};
use vmlab_runtime::raw::align_handler;

use super::builder::{Builder, Form, Role};
use super::{Closure, Context, Frame, Rest};

/// A closure that computes a value.
pub trait Eval: Fn(Frame, &mut Context) -> Option<Raw> + 'static {}

impl<F: Fn(Frame, &mut Context) -> Option<Raw> + 'static> Eval for F {}

/// Something to make of a closure, whichever type that has.
pub trait Parent: 'static {
    type Returns: 'static;
    /// Whether it is compiled for arithmetic, which is seldom tested.
    const TAKES_ARITHMETIC: bool = true;

    fn adopt(self, child: impl Eval) -> Box<Closure<Self::Returns>>;
}

/// The parent that just boxes its child.
struct Subtree;

impl Parent for Subtree {
    type Returns = Option<Raw>;

    fn adopt(self, child: impl Eval) -> Box<Closure<Option<Raw>>> {
        Box::new(move |frame, context| {
            align_handler();
            child(frame, context)
        })
    }
}

/// An operand in one of its [forms](Form).
pub trait Input: 'static {
    fn get(&self, frame: Frame, context: &mut Context) -> Option<Raw>;

    /// Keeps its value, when a later operand has left the tree. A leaf can be read again.
    #[inline(always)]
    fn spill(&self, _frame: Frame, _value: Raw) {}
}

/// It holds the bytes before the slot, since x86 cannot scale an index by 16.
#[derive(Clone, Copy)]
pub struct InSlot(u32);

impl InSlot {
    pub fn new(slot: u16) -> InSlot {
        InSlot(u32::from(slot) * size_of::<Raw>() as u32)
    }

    #[inline(always)]
    pub fn within(self, frame: Frame) -> *mut Raw {
        frame.wrapping_byte_add(self.0 as usize)
    }

    #[inline(always)]
    pub fn set(self, frame: Frame, value: Raw) {
        // SAFETY: only a sound run gets here.
        unsafe { Raw::write(self.within(frame), value) }
    }
}

impl Input for InSlot {
    #[inline(always)]
    fn get(&self, frame: Frame, _: &mut Context) -> Option<Raw> {
        // SAFETY: only a sound run gets here.
        Some(unsafe { Raw::read(self.within(frame)) })
    }
}

impl Input for Raw {
    #[inline(always)]
    fn get(&self, _: Frame, _: &mut Context) -> Option<Raw> {
        Some(*self)
    }
}

pub struct Called {
    tree: Box<Closure<Option<Raw>>>,
    home: InSlot,
}

impl Input for Called {
    #[inline(always)]
    fn get(&self, frame: Frame, context: &mut Context) -> Option<Raw> {
        (self.tree)(frame, context).or_else(|| {
            std::hint::cold_path();
            None
        })
    }

    #[inline(always)]
    fn spill(&self, frame: Frame, value: Raw) {
        self.home.set(frame, value);
    }
}

/// Evaluates `$body` with each name bound to an operand of a step, whichever type that has. They are
/// listed from the last to the first.
macro_rules! with_inputs {
    ($builder:ident, $index:ident, [] $body:expr) => { $body };
    ($builder:ident, $index:ident, [$name:ident: $position:literal $(, $($later:tt)*)?] $body:expr) => {
        match $builder.form($index, $position) {
            Form::Slot(slot) => {
                let $name = InSlot::new(slot);
                with_inputs!($builder, $index, [$($($later)*)?] $body)
            }
            Form::Constant(operand) => {
                let $name = $builder.constant(operand);
                with_inputs!($builder, $index, [$($($later)*)?] $body)
            }
            Form::Tree(root) => {
                let $name = $builder.called(root);
                with_inputs!($builder, $index, [$($($later)*)?] $body)
            }
        }
    };
}

pub(super) use with_inputs;

#[inline(always)]
pub fn both(
    a: &impl Input,
    b: &impl Input,
    frame: Frame,
    context: &mut Context,
) -> Option<[Raw; 2]> {
    let first = a.get(frame, context)?;
    let Some(second) = b.get(frame, context) else {
        a.spill(frame, first);
        return None;
    };
    Some([first, second])
}

impl Rest {
    /// Leaves the tree unless the quick tier gave a result.
    #[inline(always)]
    pub fn unless<T, const N: usize>(
        &self,
        result: Option<T>,
        operands: [Raw; N],
        site: Option<&Site>,
        frame: Frame,
        context: &mut Context,
    ) -> Option<T> {
        if result.is_none() {
            std::hint::cold_path();
            for (position, operand) in operands.into_iter().enumerate() {
                // SAFETY: only a sound run gets here, and no pending value belongs this high.
                unsafe { Raw::write(frame.add(usize::from(self.home) + position), operand) };
            }
            context.unfinished = self;
            if let Some(site) = site {
                context.site = ptr::from_ref(site).cast();
            }
        }
        result
    }
}

/// `$build::<P, OP>` for one of a family of operations. In a build that is not for timing, they all
/// share closures that look the operation up.
macro_rules! specialised {
    ($build:ident, $family:ident, $count:literal, $op:expr) => {{
        const { assert!($family::ALL.len() == $count) };
        let builds = seq_macro::seq!(OP in 0..$count {
            [#(Self::$build::<P, { if cfg!(optimised) { OP } else { ANY } }>,)*]
        });
        builds[$op as usize]
    }};
}

const ANY: usize = usize::MAX;

#[inline(always)]
fn known<T: Copy, const OP: usize>(all: &[T], op: T) -> T {
    all.get(OP).copied().unwrap_or(op)
}

impl Builder<'_> {
    pub fn constant(&self, operand: Operand) -> Raw {
        match operand {
            Operand::Const(value) => value.into(),
            Operand::String(index) => self.source.string(index),
            Operand::Slot(_) => unreachable!("a slot is a form of its own"),
        }
    }

    #[inline(never)]
    pub fn called(&self, root: usize) -> Called {
        Called {
            tree: self.record(self.inline(root, Subtree), Role::Alone, root),
            home: InSlot::new(self.steps[root].home),
        }
    }

    /// Whether `P` can have this step compiled in.
    pub fn inlines<P: Parent>(&self, index: usize) -> bool {
        let is_arithmetic =
            |op| matches!(op, Op::Binary { op, .. } if op != DynamicBinary::GetIndex);
        (self.steps[index].node()).is_some_and(|(op, _)| P::TAKES_ARITHMETIC || !is_arithmetic(op))
    }

    /// Makes one closure of `parent` and the node `index`.
    pub fn inline<P: Parent>(&self, index: usize, parent: P) -> Box<Closure<P::Returns>> {
        let (op, dst) = self.steps[index].node().expect("it gives one value");
        let rest = self.rest(index, op.row().expect("a node is no move"), dst);
        match op {
            Op::Unary { op, .. } => {
                specialised!(unary, DynamicUnary, 6, op)(self, index, op, rest, parent)
            }
            Op::Compare { op, .. } => {
                specialised!(compare, Comparison, 6, op)(self, index, op, rest, parent)
            }
            Op::Binary { op, .. } if const { P::TAKES_ARITHMETIC } => {
                specialised!(binary, DynamicBinary, 13, op)(self, index, op, rest, parent)
            }
            Op::Binary { op, .. } => {
                self.binary::<P, { DynamicBinary::GetIndex as usize }>(index, op, rest, parent)
            }
            Op::GetField { key, .. } => {
                let site = self.source.site(key);
                with_inputs!(self, index, [a: 0] parent.adopt(#[inline(always)] move |frame, context| {
                    let a = a.get(frame, context)?;
                    rest.unless(quick::get_field(&site, a), [a], Some(&site), frame, context)
                }))
            }
            Op::NewTable { sizes, .. } => parent.adopt(move |frame, context| {
                rest.unless(
                    quick::new_table(context.vm, sizes),
                    [],
                    None,
                    frame,
                    context,
                )
            }),
            Op::LoadUpvalue { index, .. } => parent.adopt(move |frame, _| {
                // SAFETY: only a sound run gets here.
                Some(unsafe { Raw::read(quick::upvalue(frame, index.into())) })
            }),
            Op::Capture { index, .. } => parent.adopt(move |frame, _| {
                // SAFETY: likewise.
                Some(unsafe { quick::capture(frame, index.into()) })
            }),
            other => unreachable!("no tree holds {other:?}"),
        }
    }

    fn unary<P: Parent, const OP: usize>(
        &self,
        index: usize,
        op: DynamicUnary,
        rest: Rest,
        parent: P,
    ) -> Box<Closure<P::Returns>> {
        with_inputs!(self, index, [a: 0] parent.adopt(#[inline(always)] move |frame, context| {
            let a = a.get(frame, context)?;
            let result = quick::unary(known::<_, OP>(DynamicUnary::ALL, op), context.vm, a);
            rest.unless(result, [a], None, frame, context)
        }))
    }

    fn binary<P: Parent, const OP: usize>(
        &self,
        index: usize,
        op: DynamicBinary,
        rest: Rest,
        parent: P,
    ) -> Box<Closure<P::Returns>> {
        with_inputs!(self, index, [b: 1, a: 0] parent.adopt(#[inline(always)] move |frame, context| {
            let [a, b] = both(&a, &b, frame, context)?;
            let result = quick::binary(known::<_, OP>(DynamicBinary::ALL, op), a, b);
            rest.unless(result, [a, b], None, frame, context)
        }))
    }

    fn compare<P: Parent, const OP: usize>(
        &self,
        index: usize,
        op: Comparison,
        rest: Rest,
        parent: P,
    ) -> Box<Closure<P::Returns>> {
        with_inputs!(self, index, [b: 1, a: 0] parent.adopt(#[inline(always)] move |frame, context| {
            let [a, b] = both(&a, &b, frame, context)?;
            let result = quick::compare(known::<_, OP>(Comparison::ALL, op), a, b);
            rest.unless(result, [a, b], None, frame, context).map(Raw::bool)
        }))
    }
}
