//! Most functions of a large program never run, so a front end may put off lowering them.
//!
//! It then makes an *outline*: a typed module with all its declarations, in which each deferred
//! function is a placeholder. [`VerifiedModule::body`] gets the real code from the front end, and
//! verifies it against the outline before anyone sees it. Nothing is cached, so each instance pays for
//! what it calls.
//!
//! Where a function lies in the whole module's code is unknown until all before it are lowered. So
//! each deferred one has a stretch of *provisional* offsets, past the outline's own code, which a
//! trap exchanges for real ones.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::instructions::Checker;
use super::{VerifiedModule, declarations, types};
use crate::vector::VectorInstr;
use crate::{Flow, Function, Instr, Module, Opcode, Refusal, Trap, Value};

/// The front end behind an outline. It is not trusted: if it breaks its word, the caller panics.
pub trait Deferred: Send + Sync {
    /// A module whose last function is the one with this index. Only its code, constants, vector
    /// instructions and jump tables count. Every other index in it is the outline's.
    fn piece(&self, function: u32) -> Module;

    /// The module with every function lowered.
    fn whole(&self) -> Module;
}

/// What an outline knows of the functions that it lacks.
pub(crate) struct Outline {
    front_end: Box<dyn Deferred>,
    /// Each function's first provisional offset, and then the end. Only a deferred one has any.
    starts: Vec<u32>,
    pub(super) largest_frame: usize,
}

impl Outline {
    fn stretch(&self, function: usize) -> Range<u32> {
        self.starts[function]..self.starts[function + 1]
    }
}

impl fmt::Debug for Outline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outline").finish_non_exhaustive()
    }
}

#[doc(hidden)]
impl Module {
    /// Makes a typed module an outline. `instructions` gives the most that a function will have, or 0
    /// if it is not deferred. No deferred one holds more than `largest_frame` locals and operands.
    ///
    /// # Panics
    ///
    /// If the instructions are far beyond the [limit](crate::limits::INSTRUCTIONS).
    pub fn defer(
        &mut self,
        instructions: impl Fn(usize) -> usize,
        largest_frame: usize,
        front_end: impl Deferred + 'static,
    ) {
        assert!(self.is_typed(), "only a typed module can be an outline");
        let longest = Opcode::ALL.iter().map(|it| it.size()).max().unwrap_or(1) as usize;
        let (mut next, mut starts) = (self.code.len(), Vec::new());
        for function in 0..=self.functions.len() {
            starts.push(u32::try_from(next).expect("the instructions are within the limit"));
            next += instructions(function) * longest;
        }
        self.outline = Some(Arc::new(Outline {
            front_end: Box::new(front_end),
            starts,
            largest_frame,
        }));
    }

    /// Whether some of its functions are placeholders.
    pub fn is_outline(&self) -> bool {
        self.outline.is_some()
    }

    /// What every offset is below, provisional or not.
    pub fn end_of_offsets(&self) -> usize {
        let end = self.outline.as_ref().and_then(|it| it.starts.last());
        end.map_or(self.code.len(), |&end| end as usize)
    }
}

/// The verified code of one function.
pub struct Body<'m> {
    /// The module itself, or the function's piece.
    holder: Cow<'m, Module>,
    index: usize,
    flow: Cow<'m, Flow>,
    shift: u32,
}

impl Body<'_> {
    /// Its locals, and its part of the code.
    #[inline]
    pub fn function(&self) -> &Function {
        &self.holder.functions[self.index]
    }

    /// Its blocks and stack depths.
    #[inline]
    pub fn flow(&self) -> &Flow {
        &self.flow
    }

    /// As [`Module::instructions`].
    #[inline]
    pub fn instructions(&self, range: Range<u32>) -> impl Iterator<Item = (u32, Instr)> + Clone {
        self.holder.instructions(range)
    }

    /// The pool that its instructions index.
    #[inline]
    pub fn constants(&self) -> &[Value] {
        self.holder.constants()
    }

    /// The vector instructions that its instructions index.
    #[inline]
    pub fn vector_instrs(&self) -> &[VectorInstr] {
        self.holder.vector_instrs()
    }

    /// The jump tables that its instructions index.
    #[inline]
    pub fn jump_tables(&self) -> &[Vec<u32>] {
        self.holder.jump_tables()
    }

    /// What a [`Trap`] calls the instruction at `offset`.
    #[inline]
    pub fn place(&self, offset: u32) -> u32 {
        offset.wrapping_add(self.shift)
    }
}

#[doc(hidden)]
impl VerifiedModule {
    /// The code of the function with this index. A deferred one is lowered and verified now.
    pub fn body(&self, index: usize) -> Body<'_> {
        match (self.outline.as_deref()).filter(|it| !it.stretch(index).is_empty()) {
            Some(outline) => (self.deferred_body(outline, index))
                .unwrap_or_else(|fault| panic!("function {index} was lowered wrongly: {fault}")),
            None => Body {
                holder: Cow::Borrowed(self),
                index,
                flow: Cow::Borrowed(self.flow(index)),
                shift: 0,
            },
        }
    }

    fn deferred_body(&self, outline: &Outline, index: usize) -> Result<Body<'_>, Refusal> {
        let (mut piece, stretch) = (
            outline.front_end.piece(index as u32),
            outline.stretch(index),
        );
        declarations::check_layout(&piece)?;
        let last = piece.functions.len() - 1;
        let (function, declared) = (&mut piece.functions[last], &self.functions[index]);
        assert_eq!(function.params, declared.params, "the parameters differ");
        function.signature = declared.signature;
        let function = &piece.functions[last];
        declarations::check_types(self, index, function)?;
        let cuts = Checker::new(self, &piece).function(function)?;
        let flow = types::check(self, &piece, function, &cuts)?;
        let frame = super::frame(function, &flow);
        Refusal::check_limit("locals and operands", frame, outline.largest_frame)?;
        Refusal::check_limit("bytes of code", function.code.len(), stretch.len())?;
        Ok(Body {
            shift: stretch.start.wrapping_sub(function.code.start),
            holder: Cow::Owned(piece),
            index: last,
            flow: Cow::Owned(flow),
        })
    }

    /// The module that an outline stands for, which the first call lowers, or else itself.
    pub fn whole(&self) -> &VerifiedModule {
        let Some(outline) = &self.outline else {
            return self;
        };
        self.0.whole.get_or_init(|| {
            let mut whole = outline.front_end.whole();
            // What a loader may have set since.
            whole.globals.clone_from(&self.globals);
            (whole.stack_limit, whole.call_limit) = (self.stack_limit, self.call_limit);
            (whole.declared.memory, whole.settings) = (self.memory(), self.settings.clone());
            (whole.verify()).unwrap_or_else(|fault| panic!("the outline hid a fault: {fault}"))
        })
    }

    /// A trap of an outline, with the offsets of the [whole](Self::whole) module.
    pub fn locate_in_whole(&self, mut trap: Trap) -> Trap {
        let Some(outline) = &self.outline else {
            return trap;
        };
        for offset in std::iter::once(&mut trap.offset).chain(&mut trap.callers) {
            let (function, start) = match outline.starts.partition_point(|it| it <= offset) {
                0 => {
                    let function = self.functions.partition_point(|it| it.code.end <= *offset);
                    (function, self.functions[function].code.start)
                }
                next => (next - 1, outline.starts[next - 1]),
            };
            *offset = self.whole().functions[function].code.start + (*offset - start);
        }
        trap
    }
}
