//! What is kept while closures are made: where the state lies, and a record of each closure.

use std::cell::RefCell;
use std::collections::HashMap;
use std::marker::PhantomData;

use crate::trees::{Entry, Expr};
use vmlab_bytecode::Type;
use vmlab_runtime::Store;
use vmlab_runtime::raw::Cursor;
use vmlab_runtime::sampling::Anchor;
use vmlab_runtime::tracing::{Dispatch, Handler};

use crate::machine::{Context, Frame};
use vmlab_stack::op;

/// A closure that is called, and so costs a dispatch.
pub type Boxed<T> = Box<dyn Fn(Frame, &mut Context) -> T>;

pub struct Builder<'a, M> {
    pub store: &'a Store,
    pub entries: &'a [Entry],
    pub record: &'a Record,
    pub mode: PhantomData<M>,
}

impl<M> Builder<'_, M> {
    pub fn global(&self, global: u16) -> (Cursor<u64>, Type) {
        let ty = self.store.global(global).ty();
        (self.store.global_address(global), ty)
    }
}

#[derive(Default)]
pub struct Record {
    /// Whether to report calls. That wraps each closure in another, and leaves its own code alone.
    pub is_traced: bool,
    pub totals: RefCell<Totals>,
    /// Where a traced run leaves the offset of its latest chain, for a profiler.
    pub chain: Anchor,
}

#[derive(Default)]
pub struct Totals {
    pub closures: u32,
    pub bytes: usize,
    pub handlers: Vec<Handler>,
    by_name: HashMap<String, u32>,
}

impl Record {
    /// Every boxed closure passes through here once, in the reverse of the order of their calls.
    #[inline(never)]
    pub fn add<T: 'static>(&self, closure: Boxed<T>, name: &dyn Fn() -> String) -> Boxed<T> {
        let totals = &mut *self.totals.borrow_mut();
        totals.closures += 1;
        totals.bytes += size_of_val(&*closure);
        if !self.is_traced {
            return closure;
        }
        let handler = *totals.by_name.entry(name()).or_insert_with_key(|name| {
            let (name, address) = (name.clone(), None);
            totals.handlers.push(Handler { name, address });
            totals.handlers.len() as u32 - 1
        });
        let from_end = totals.closures;
        Box::new(move |frame, context| {
            let position = context.closures - from_end;
            context.host.dispatched(Dispatch { handler, position });
            closure(frame, context)
        })
    }

    /// The same closure, as the start of a chain at this offset.
    pub fn start<T: 'static>(&self, closure: Boxed<T>, offset: u32) -> Boxed<T> {
        if !self.is_traced {
            return closure;
        }
        let chain = self.chain.clone();
        Box::new(move |frame, context| {
            chain.set(offset as usize);
            closure(frame, context)
        })
    }
}

/// Names the code of a closure that has the root of `expr` compiled in.
pub fn root_name(expr: &Expr, is_typed: bool) -> String {
    let Expr::Apply(apply) = expr else {
        return leaf_name(expr).into();
    };
    let op = match is_typed {
        true => op::typed(apply.instr.opcode(), apply.types),
        false => apply.instr.opcode() as u8,
    };
    let operands = apply
        .operands
        .iter()
        .enumerate()
        .map(|(index, it)| match it {
            Expr::Slot(_) => leaf_name(it),
            Expr::Constant(_) if index == 1 => leaf_name(it),
            Expr::Constant(_) | Expr::Global(_) | Expr::Apply(_) => "tree",
        });
    format!("{}({})", op::name(op), Vec::from_iter(operands).join(", "))
}

fn leaf_name(expr: &Expr) -> &'static str {
    match expr {
        Expr::Slot(_) => "slot",
        Expr::Constant(_) => "constant",
        Expr::Global(_) => "global",
        Expr::Apply(_) => "tree",
    }
}
