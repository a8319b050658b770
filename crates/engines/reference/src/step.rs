//! What an observer sees of a run.

use std::ops::ControlFlow;

use vmlab_bytecode::{Instr, Tagged, Value, VerifiedModule};
use vmlab_dynamic::View;
use vmlab_dynamic::engine::checked::Activation;

use crate::machine::{Frame, callers};

/// Watches a run. Any closure with the signature of [`before`](Self::before) is one.
pub trait Observer {
    /// Called before each instruction. Breaking ends the run with
    /// [`TrapKind::StepLimit`](vmlab_bytecode::TrapKind::StepLimit).
    fn before(&mut self, step: &Step<'_>) -> ControlFlow<()>;
}

impl<F: FnMut(&Step<'_>) -> ControlFlow<()>> Observer for F {
    fn before(&mut self, step: &Step<'_>) -> ControlFlow<()> {
        self(step)
    }
}

/// The machine as it is about to run an instruction.
pub struct Step<'a> {
    pub(crate) offset: u32,
    pub(crate) instr: Instr,
    pub(crate) module: &'a VerifiedModule,
    pub(crate) state: State<'a>,
}

pub(crate) enum State<'a> {
    Static {
        slots: &'a [Tagged],
        locals: usize,
        pending: &'a [Frame],
    },
    Dynamic(&'a Activation<'a>),
}

impl Step<'_> {
    /// The instruction.
    pub fn instr(&self) -> Instr {
        self.instr
    }

    /// Its offset in the code.
    pub fn offset(&self) -> u32 {
        self.offset
    }

    /// The module that holds it. A script may load others than the one that it began with.
    pub fn module(&self) -> &VerifiedModule {
        self.module
    }

    fn frame_len(&self) -> usize {
        match self.state {
            State::Static { slots, .. } => slots.len(),
            State::Dynamic(activation) => activation.slots().len(),
        }
    }

    /// The current call's operands, with the top last. A reference to an object shows as nil.
    pub fn operands(&self) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
        let locals = match self.state {
            State::Static { locals, .. } => locals,
            State::Dynamic(_) => {
                (self.module.function_at(self.offset)).map_or(0, |it| it.locals.into())
            }
        };
        (locals..self.frame_len()).map(|slot| match self.state {
            State::Static { slots, .. } => slots[slot].into(),
            State::Dynamic(activation) => match activation.slots()[slot].get().view() {
                View::Int(int) => Value::Int(int),
                View::Float(float) => Value::Float(float),
                View::Bool(bool) => Value::Bool(bool),
                _ => Value::Nil,
            },
        })
    }

    /// The current call's locals and then its operands, as text.
    pub fn slots(&self) -> impl DoubleEndedIterator<Item = String> + ExactSizeIterator {
        (0..self.frame_len()).map(|slot| match self.state {
            State::Static { slots, .. } => slots[slot].to_string(),
            State::Dynamic(activation) => format!("{:?}", activation.slots()[slot].get()),
        })
    }

    /// The offsets of the pending `call` and `gosub` instructions, innermost first. A dynamic module's
    /// calls are in [`stack`](Self::stack) alone.
    pub fn callers(&self) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator {
        match self.state {
            State::Static { pending, .. } => callers(pending),
            State::Dynamic(_) => callers(&[]),
        }
    }

    /// The module and the offset of each pending call of the running coroutine, innermost first.
    pub fn stack(&self) -> impl Iterator<Item = (&VerifiedModule, u32)> {
        let dynamic = self.activation().into_iter().flat_map(Activation::callers);
        self.callers()
            .map(|offset| (self.module, offset))
            .chain(dynamic)
    }

    /// How many calls are pending there, those of library functions too.
    pub fn depth(&self) -> usize {
        self.activation()
            .map_or(self.callers().len(), Activation::depth)
    }

    /// A number that tells the running coroutine from all other live ones.
    pub fn thread(&self) -> usize {
        self.activation().map_or(0, Activation::thread)
    }

    fn activation(&self) -> Option<&Activation<'_>> {
        match self.state {
            State::Static { .. } => None,
            State::Dynamic(activation) => Some(activation),
        }
    }
}
