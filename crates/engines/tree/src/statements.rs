//! Makes closures of statements.
//!
//! As in `closure`, each calls the next. That may use native stack, so a [chain](vmlab_stack::chains) is
//! short, and returns to a loop at its end or when it jumps.

use crate::trees::{Expr, Index, Statement, Trees};
use vmlab_bytecode::{Action, Tagged, TrapKind, Type};
use vmlab_runtime::raw::{align_handler, align_loop, keep_branch};
use vmlab_runtime::vectors::runner;

use crate::builder::{Boxed, Builder, root_name};
use crate::expressions::{Eval, Parent, Roots};
use crate::machine::{Context, End, Frame, Resume, Stopped};
use vmlab_stack::chains::chain_starts;
use vmlab_stack::mode::Static;

/// For each statement, the chain that starts there.
pub struct Chains(Vec<Option<Chain>>);

type Chain = Boxed<Resume>;

impl Chains {
    pub fn new<M: Static>(trees: &Trees, builder: &Builder<M>) -> Self {
        let starts = chain_starts(trees.arrivals.clone());
        let mut chains = Vec::from_iter(starts.iter().map(|_| None));
        let mut next = Next::Leave(Resume::STOPPED);
        for (index, statement) in trees.statements.iter().enumerate().rev() {
            next = match *statement {
                // The statement before can go there by itself.
                Statement::Jump(target) if !starts[index] => Next::Leave(target),
                _ => {
                    let (after, offset) = (index as Index + 1, trees.offsets[index]);
                    let chain = builder.statement(statement, after, offset, next);
                    let chain = builder.record.add(chain, &|| name::<M>(statement));
                    if starts[index] {
                        chains[index] = Some(builder.record.start(chain, offset));
                        Next::Leave(index as Index)
                    } else {
                        Next::Call(chain)
                    }
                }
            };
        }
        Chains(chains)
    }

    /// Runs until the first call returns or the run stops, and gives the index that says which.
    ///
    /// # Safety
    ///
    /// This must begin a [sound run](crate).
    #[inline(never)]
    pub unsafe fn run(&self, mut resume: Resume, context: &mut Context) -> Index {
        let chains = &*self.0;
        align_loop();
        loop {
            while let Some(Some(chain)) = chains.get(resume.index) {
                resume = chain(resume.frame, context);
            }
            if resume.index != Resume::RETURN as usize {
                return resume.index as Index;
            }
            // SAFETY: only a function returns.
            resume = unsafe { context.leave() };
        }
    }

    pub fn table_bytes(&self) -> usize {
        size_of_val(&*self.0)
    }
}

/// What follows a statement.
enum Next {
    Call(Chain),
    Leave(Index),
}

impl Next {
    #[inline(always)]
    fn run(&self, frame: Frame, context: &mut Context) -> Resume {
        match *self {
            Next::Call(ref chain) => chain(frame, context),
            Next::Leave(index) => Resume::at(frame, index),
        }
    }
}

/// A closure cannot use `?` for this. Wrapping its [`Resume`] in a `Result` would take a third
/// register, and the call of the next would no longer be a jump.
#[inline(always)]
fn stopped(frame: Frame) -> Resume {
    std::hint::cold_path();
    Resume::at(frame, Resume::STOPPED)
}

/// A statement that does something, and goes on to the next.
fn effect<T>(
    next: Next,
    act: impl Fn(Frame, &mut Context) -> Result<T, Stopped> + 'static,
) -> Chain {
    Box::new(move |frame, context| {
        align_handler();
        match act(frame, context) {
            Ok(_) => next.run(frame, context),
            Err(Stopped) => stopped(frame),
        }
    })
}

/// A statement that ends its chain.
fn exit(act: impl Fn(Frame, &mut Context) -> Result<Resume, Stopped> + 'static) -> Chain {
    Box::new(move |frame, context| {
        align_handler();
        act(frame, context).unwrap_or_else(|_| stopped(frame))
    })
}

struct Set(u32, Next);

impl Parent for Set {
    type Returns = Resume;
    const ROOTS: Roots = Roots::Values;

    fn adopt<M: Static>(self, value: impl Eval) -> Chain {
        let Set(slot, next) = self;
        let distance = Frame::distance::<M>(slot);
        Box::new(move |frame, context| {
            align_handler();
            let Ok(value) = value(frame, context) else {
                return stopped(frame);
            };
            // SAFETY: only a sound run gets here.
            unsafe { frame.past(distance).set::<M>(0, value) };
            next.run(frame, context)
        })
    }
}

struct Effect(Next);

impl Parent for Effect {
    type Returns = Resume;
    const ROOTS: Roots = Roots::Effects;

    fn adopt<M: Static>(self, act: impl Eval) -> Chain {
        effect(self.0, act)
    }
}

struct Branch {
    on_zero: bool,
    target: Index,
    next: Next,
}

impl Parent for Branch {
    type Returns = Resume;
    const ROOTS: Roots = Roots::Tests;

    fn adopt<M: Static>(self, condition: impl Eval) -> Chain {
        Box::new(move |frame, context| {
            align_handler();
            let Ok(condition) = condition(frame, context) else {
                return stopped(frame);
            };
            if M::known(condition, Type::Int).is_zero() == self.on_zero {
                keep_branch();
                return Resume::at(frame, self.target);
            }
            self.next.run(frame, context)
        })
    }
}

impl<M: Static> Builder<'_, M> {
    /// `after` is the index of the next statement, and `offset` is where this one came from.
    fn statement(&self, statement: &Statement, after: Index, offset: u32, next: Next) -> Chain {
        match *statement {
            Statement::Set(slot, ref value) => self.inline(value, Set(slot, next)),
            Statement::Effect(ref effect) => self.inline(effect, Effect(next)),
            Statement::Vector(ref instr, ref scalar, dst) => {
                let (instr, run) = (**instr, runner(instr.op));
                let scalar = scalar.as_ref().map(|it| self.operand(it));
                effect(next, move |frame, context| {
                    let scalar = match &scalar {
                        Some(scalar) => scalar.evaluate::<M>(frame, context)?.bits(),
                        None => 0,
                    };
                    // SAFETY: only a sound run gets here, and a module with vectors has bare slots.
                    let result =
                        unsafe { run(&instr, frame.0, scalar, context.store.memory_mut()) };
                    let bits = context.check(result.ok_or(TrapKind::MemoryOutOfBounds), offset)?;
                    // SAFETY: likewise.
                    Ok(dst
                        .map(|slot| unsafe { frame.set::<M>(slot, Tagged::new(Type::Int, bits)) }))
                })
            }
            Statement::Service {
                instr,
                frame: start,
            } => {
                let Action::Service(service) = instr.action() else {
                    unreachable!("{instr:?} is no service");
                };
                effect(next, move |frame, context| {
                    // SAFETY: only a sound run gets here.
                    let done =
                        unsafe { context.serve::<M>(service, frame.starting_at::<M>(start)) };
                    context.check(done, offset)
                })
            }
            Statement::Call {
                function,
                frame: start,
            } => {
                let entry = self.entries[usize::from(function)].clone();
                exit(move |frame, context| {
                    let (callee, caller) =
                        (frame.starting_at::<M>(start), Resume::at(frame, after));
                    // SAFETY: likewise.
                    let entered = unsafe { context.call::<M>(&entry, callee, caller) };
                    context.check(entered, offset)
                })
            }
            Statement::CallIndirect {
                table,
                signature,
                ref index,
                frame: start,
            } => {
                let index = self.operand(index);
                exit(move |frame, context| {
                    let index = index.evaluate::<M>(frame, context)?;
                    let function = context.store.callee(table, signature, index);
                    let entry = &context.entries[context.check(function, offset)? as usize];
                    let (callee, caller) =
                        (frame.starting_at::<M>(start), Resume::at(frame, after));
                    // SAFETY: likewise, and the callee has the signature.
                    let entered = unsafe { context.call::<M>(entry, callee, caller) };
                    context.check(entered, offset)
                })
            }
            Statement::TailCall(function) => {
                let entry = self.entries[usize::from(function)].clone();
                // SAFETY: only a sound run gets here, and the frame starts within the limit.
                exit(move |frame, _| Ok(unsafe { frame.enter::<M>(&entry) }))
            }
            Statement::TailCallIndirect {
                table,
                signature,
                ref index,
            } => {
                let index = self.operand(index);
                exit(move |frame, context| {
                    let index = index.evaluate::<M>(frame, context)?;
                    let function = context.store.callee(table, signature, index);
                    let entry = &context.entries[context.check(function, offset)? as usize];
                    // SAFETY: likewise, and the callee has the signature.
                    Ok(unsafe { frame.enter::<M>(entry) })
                })
            }
            Statement::Jump(target) => exit(move |frame, _| Ok(Resume::at(frame, target))),
            Statement::Branch {
                ref condition,
                on_zero,
                target,
            } => self.inline(
                condition,
                Branch {
                    on_zero,
                    target,
                    next,
                },
            ),
            Statement::Switch(ref value, ref targets) => {
                let (value, targets) = (self.operand(value), targets.clone());
                exit(move |frame, context| {
                    let position = value.evaluate::<M>(frame, context)?.bits();
                    let position = position.min(targets.len() as u64 - 1);
                    Ok(Resume::at(frame, targets[position as usize]))
                })
            }
            Statement::Return(ref value) => self.inline(value, Set(0, Next::Leave(Resume::RETURN))),
            Statement::Halt(None) => exit(|_, context| Err(context.stop(End::Halt(None)))),
            Statement::Halt(Some((ref result, ty))) => {
                let result = self.operand(result);
                exit(move |frame, context| {
                    let result = M::known(result.evaluate::<M>(frame, context)?, ty);
                    Err(context.stop(End::Halt(Some(result))))
                })
            }
            Statement::Trap(kind) => exit(move |_, context| context.check(Err(kind), offset)),
        }
    }
}

/// Names the code of a statement's closure. Statements that share their code share a name.
fn name<M: Static>(statement: &Statement) -> String {
    let with_root = |word: &str, roots: Roots, expr: &Expr| match expr {
        Expr::Apply(apply) if !roots.has(apply.instr.opcode()) => format!("{word}tree"),
        _ => format!("{word}{}", root_name(expr, M::TYPED)),
    };
    let word = match statement {
        Statement::Set(_, value) | Statement::Return(value) => {
            return with_root("set ", Set::ROOTS, value);
        }
        Statement::Effect(effect) => return with_root("", Effect::ROOTS, effect),
        Statement::Branch { condition, .. } => {
            return with_root("branch ", Branch::ROOTS, condition);
        }
        Statement::Vector(..) => "vector",
        Statement::Service { .. } => "service",
        Statement::Call { .. } => "call",
        Statement::CallIndirect { .. } => "call_indirect",
        Statement::TailCall(_) => "tail_call",
        Statement::TailCallIndirect { .. } => "tail_call_indirect",
        Statement::Jump(_) => "jump",
        Statement::Switch(..) => "jump_table",
        Statement::Halt(_) => "halt",
        Statement::Trap(_) => "trap",
    };
    word.into()
}
