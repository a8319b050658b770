//! Makes closures of a dynamic function's statements. They are chained as static ones are.

use std::ptr::{self, NonNull};

use vmlab_bytecode::Dynamic;
use vmlab_dynamic::engine::{Position, Raw, Transfer, Vm, general, quick};
use vmlab_ir::dynamic::Op;
use vmlab_runtime::raw::{align_handler, keep_branch};

use super::builder::{Builder, Form, Role};
use super::expressions::{Eval, InSlot, Input, Parent, both, with_inputs};
use super::fold::Work;
use super::{Closure, Context, Frame, Rest};

type Chain = Box<Closure<Transfer>>;

/// What follows a statement.
#[derive(Clone, Copy)]
pub enum Next {
    Call(NonNull<Closure<Transfer>>),
    Leave(Position),
}

impl Next {
    #[inline(always)]
    fn run(&self, frame: Frame, context: &mut Context) -> Transfer {
        match *self {
            // SAFETY: the table that holds this closure holds the next too.
            Next::Call(chain) => unsafe { chain.as_ref()(frame, context) },
            Next::Leave(position) => Transfer {
                position,
                fp: frame,
            },
        }
    }

    #[inline(always)]
    fn unless(
        &self,
        jumps: bool,
        position: Position,
        frame: Frame,
        context: &mut Context,
    ) -> Transfer {
        if jumps {
            keep_branch();
            return Transfer {
                position,
                fp: frame,
            };
        }
        self.run(frame, context)
    }
}

/// A statement that does something, and goes on to the next unless a node has left its tree.
fn effect(next: Next, act: impl Fn(Frame, &mut Context) -> Option<()> + 'static) -> Chain {
    Box::new(move |frame, context| {
        align_handler();
        match act(frame, context) {
            Some(()) => next.run(frame, context),
            None => context.finish(frame),
        }
    })
}

/// A statement that ends its chain.
fn exit(act: impl Fn(Frame, &mut Context) -> Option<Transfer> + 'static) -> Chain {
    Box::new(move |frame, context| {
        align_handler();
        act(frame, context).unwrap_or_else(|| context.finish(frame))
    })
}

/// A loop's instruction. `step` takes its first slot, and says whether it jumps.
fn turn(
    rest: Rest,
    target: Position,
    next: Next,
    step: impl Fn(*mut Raw) -> Option<bool> + 'static,
) -> Chain {
    let home = InSlot::new(rest.home);
    Box::new(move |frame, context| {
        align_handler();
        match step(home.within(frame)) {
            Some(jumps) => next.unless(jumps, target, frame, context),
            // SAFETY: only a sound run gets here.
            None => unsafe { rest.finish(frame, context.vm, ptr::null(), target) },
        }
    })
}

struct Set(InSlot, Next);

impl Parent for Set {
    type Returns = Transfer;

    fn adopt(self, value: impl Eval) -> Chain {
        let Set(slot, next) = self;
        effect(
            next,
            #[inline(always)]
            move |frame, context| value(frame, context).map(|it| slot.set(frame, it)),
        )
    }
}

struct Branch {
    when: bool,
    target: Position,
    next: Next,
}

impl Parent for Branch {
    type Returns = Transfer;
    const TAKES_ARITHMETIC: bool = false;

    fn adopt(self, condition: impl Eval) -> Chain {
        Box::new(move |frame, context| {
            align_handler();
            match condition(frame, context) {
                Some(it) => {
                    (self.next).unless(it.is_truthy() == self.when, self.target, frame, context)
                }
                None => context.finish(frame),
            }
        })
    }
}

impl Builder<'_> {
    pub fn statement(&self, index: usize, next: Next) -> Chain {
        let step = &self.steps[index];
        if let Some((_, dst)) = step.node() {
            return self.record(
                self.inline(index, Set(InSlot::new(dst), next)),
                Role::Set,
                index,
            );
        }
        let chain = match step.work {
            Work::Op(Op::Move { dst, .. }) => self.adopt(index, Set(InSlot::new(dst), next)),
            Work::Op(Op::AtHome { instr, dst }) => self.at_home(self.rest(index, instr, dst), next),
            Work::Op(op) => self.store(index, op, next),
            Work::Jump(target) => {
                let position = self.position(target);
                exit(move |fp, _| Some(Transfer { position, fp }))
            }
            Work::Branch { when, target, .. } => {
                let branch = Branch {
                    when,
                    target: self.position(target),
                    next,
                };
                match self.form(index, 0) {
                    Form::Tree(root) if self.inlines::<Branch>(root) => {
                        return self.record(self.inline(root, branch), Role::Branch, root);
                    }
                    _ => self.adopt(index, branch),
                }
            }
            Work::Loop(instr, target) => {
                let (rest, target) = (self.rest(index, instr, step.home), self.position(target));
                // SAFETY: only a sound run calls these.
                unsafe {
                    match instr {
                        Dynamic::ForPrepare(_) => {
                            turn(rest, target, next, |it| quick::for_prepare(it))
                        }
                        Dynamic::ForLoop(_) => {
                            turn(rest, target, next, |it| Some(quick::for_loop(it)))
                        }
                        _ => turn(rest, target, next, |it| quick::iterate(it)),
                    }
                }
            }
            Work::Return(None) => {
                self.at_home(self.rest(index, Dynamic::ReturnValues(0), step.home), next)
            }
            Work::Return(Some(_)) => {
                let rest = self.rest(index, Dynamic::ReturnValues(1), step.home);
                with_inputs!(self, index, [value: 0] exit(move |frame, context| {
                    let value = value.get(frame, context)?;
                    // SAFETY: only a sound run gets here.
                    let caller = unsafe { quick::leave_with(context.vm, frame, value) };
                    rest.unless(caller, [value], None, frame, context)
                }))
            }
            Work::ReturnAtHome(instr) => self.at_home(self.rest(index, instr, step.home), next),
        };
        self.record(chain, Role::Alone, index)
    }

    /// Makes one closure of `parent` and the only operand of a step.
    fn adopt(&self, index: usize, parent: impl Parent<Returns = Transfer>) -> Chain {
        with_inputs!(self, index, [a: 0] parent.adopt(move |frame, context| a.get(frame, context)))
    }

    /// An operation that gives no one value.
    fn store(&self, index: usize, op: Op, next: Next) -> Chain {
        let rest = self.rest(
            index,
            op.row().expect("it is no move"),
            self.steps[index].home,
        );
        match op {
            Op::StoreUpvalue { index: upvalue, .. } => {
                with_inputs!(self, index, [a: 0] effect(next, move |frame, context| {
                    let value = a.get(frame, context)?;
                    // SAFETY: only a sound run gets here.
                    unsafe { Raw::write(quick::upvalue(frame, upvalue.into()), value) };
                    Some(())
                }))
            }
            Op::Method { key, .. } => {
                let (site, [first, second]) = (
                    self.source.site(key),
                    [rest.home, rest.home + 1].map(InSlot::new),
                );
                with_inputs!(self, index, [a: 0] effect(next, move |frame, context| {
                    let a = a.get(frame, context)?;
                    first.set(frame, rest.unless(quick::method(context.vm, &site, a), [a], Some(&site), frame, context)?);
                    second.set(frame, a);
                    Some(())
                }))
            }
            Op::SetBox { .. } => {
                with_inputs!(self, index, [b: 1, a: 0] effect(next, move |frame, context| {
                    let [a, b] = both(&a, &b, frame, context)?;
                    rest.unless(quick::set_box(b, a).then_some(()), [a, b], None, frame, context)
                }))
            }
            Op::SetField { key, .. } => {
                let site = self.source.site(key);
                with_inputs!(self, index, [b: 1, a: 0] effect(next, move |frame, context| {
                    let [a, b] = both(&a, &b, frame, context)?;
                    let done = quick::set_field(&site, a, b).then_some(());
                    rest.unless(done, [a, b], Some(&site), frame, context)
                }))
            }
            Op::SetIndex { .. } => {
                with_inputs!(self, index, [c: 2, b: 1, a: 0] effect(next, move |frame, context| {
                    let [table, key] = both(&a, &b, frame, context)?;
                    let Some(value) = c.get(frame, context) else {
                        a.spill(frame, table);
                        b.spill(frame, key);
                        return None;
                    };
                    let done = quick::set_index(table, key, value).then_some(());
                    rest.unless(done, [table, key, value], None, frame, context)
                }))
            }
            other => unreachable!("{other:?} gives a value"),
        }
    }

    /// An instruction whose operands are at home.
    fn at_home(&self, rest: Rest, next: Next) -> Chain {
        let (home, after) = (InSlot::new(rest.home), rest.next);
        // SAFETY: only a sound run calls these closures.
        unsafe {
            match rest.instr {
                Dynamic::Invoke(args) => invoke(home, after, move |_| args.into()),
                Dynamic::InvokeOpen(args) => invoke(home, after, open(args)),
                Dynamic::TailInvoke(args) => tail_invoke(home, after, move |_| args.into()),
                Dynamic::TailInvokeOpen(args) => tail_invoke(home, after, open(args)),
                Dynamic::ReturnValues(count) => leave(home, move |_| count.into()),
                Dynamic::ReturnOpen(count) => leave(home, open(count)),
                Dynamic::Spread(count) => effect(next, move |frame, context| {
                    quick::spread(context.vm, home.within(frame), count.into());
                    Some(())
                }),
                Dynamic::ToClose(slot) | Dynamic::Close(slot) | Dynamic::CloseOpen(slot) => {
                    let slot = InSlot::new(slot);
                    effect(next, move |frame, context| {
                        let is_idle = !quick::needs_closing(slot.get(frame, context)?);
                        rest.unless(is_idle.then_some(()), [], None, frame, context)
                    })
                }
                instr => {
                    let prototype = match instr {
                        Dynamic::Closure(function) => self.source.prototype(function),
                        _ => ptr::null(),
                    };
                    exit(move |frame, context| {
                        Some(rest.finish(frame, context.vm, prototype.cast(), ptr::null()))
                    })
                }
            }
        }
    }
}

/// Gives the number of arguments or results.
trait Count: Fn(&Vm) -> usize + 'static {}

impl<F: Fn(&Vm) -> usize + 'static> Count for F {}

fn open(fixed: u16) -> impl Count {
    move |vm: &Vm| usize::from(fixed) + quick::open_count(vm)
}

fn invoke(home: InSlot, next: Position, args: impl Count) -> Chain {
    exit(move |frame, &mut Context { vm, .. }| {
        let (callee, args) = (home.within(frame), args(vm));
        // SAFETY: only a sound run gets here.
        unsafe {
            quick::invoke(vm, frame, callee, args, next)
                .or_else(|| Some(general::invoke(vm, frame, callee, args, next)))
        }
    })
}

fn tail_invoke(home: InSlot, next: Position, args: impl Count) -> Chain {
    exit(move |frame, &mut Context { vm, .. }| {
        let (callee, args) = (home.within(frame), args(vm));
        // SAFETY: only a sound run gets here.
        unsafe {
            quick::tail_invoke(vm, frame, callee, args)
                .or_else(|| Some(general::tail_invoke(vm, frame, callee, args, next)))
        }
    })
}

fn leave(home: InSlot, results: impl Count) -> Chain {
    exit(move |frame, &mut Context { vm, .. }| {
        let (first, count) = (home.within(frame), results(vm));
        // SAFETY: only a sound run gets here.
        unsafe {
            quick::leave(vm, frame, first, count)
                .or_else(|| Some(general::leave(vm, frame, first, count)))
        }
    })
}
