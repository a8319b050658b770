//! Compiles a function in one pass over its drafts, allocating registers as it goes.
//!
//! The first edge to reach a label decides which slots are in which registers there, and each later edge
//! moves values to match. A loop's head chooses for itself, from what the loop mentions most.

mod calls;
mod edges;
mod handlers;
mod loops;
mod registers;
mod switch;
mod templates;

use vmlab_bytecode::vector::{VectorInstr, VectorOp};
use vmlab_cells::draft::{Draft, Drafts, Immediates};
use vmlab_cells::{Assembler, SCRATCH_SLOTS};
use vmlab_ir::{Function, Liveness};
use vmlab_machine_code::{Buffer, Label, RegisterSet, Section, Stencils};
use vmlab_runtime::Store;
use vmlab_steps::form::Kind;

use self::edges::Join;
use self::loops::{Loop, Tally};
use crate::allocation::Allocation;
use crate::convention::Reg;
use crate::recipes;
use crate::routines::Routines;
use crate::source::{PASSES, Source};
use crate::survey::{self, NEVER, Note, Survey};

/// A position in a section, and the offset of the bytecode that the code from there on came from.
pub type Origin = (u32, u32);

/// What is kept from one function to the next.
pub struct Compiler {
    pub out: Buffer,
    /// For the hot section and the cold one.
    pub origins: [Vec<Origin>; 2],
    /// It writes the cell that a stencil's holes are filled from.
    pub assembler: Assembler,
    stencils: Stencils,
    survey: Survey,
    drafts: Drafts,
}

/// What a function's code refers to.
#[derive(Clone, Copy)]
pub struct Surroundings<'s> {
    pub source: &'s Source,
    pub store: &'s Store,
    pub routines: &'s Routines,
    /// For each function, the address of its code, or 0 if it has none yet.
    pub entries: &'s [usize],
    /// The address of the cell that stands for the target of one that the driver runs.
    pub jumped: usize,
}

struct Pass<'p> {
    around: Surroundings<'p>,
    index: usize,
    function: &'p Function,
    liveness: Option<Liveness>,
    drafts: &'p Drafts,
    survey: &'p mut Survey,
    out: &'p mut Buffer,
    origins: &'p mut [Vec<Origin>; 2],
    assembler: &'p mut Assembler,
    stencils: &'p mut Stencils,
    slot_bytes: u32,
    entry: Label,

    /// The current draft.
    position: u32,
    note: Note,
    /// Whether control can come to it from the one before.
    is_reached: bool,
    held: Allocation,
    /// The registers that it has claimed.
    locked: RegisterSet,
    /// For each slot, the register that held it last.
    homes: Vec<Reg>,
    /// For each slot, whether it is the first half of a vector.
    is_vector: Vec<bool>,

    /// For each draft, its position among the joins, once an edge has led there.
    join_at: Vec<u32>,
    joins: Vec<Join>,
    /// Those around the current draft, the innermost last.
    loops: Vec<Loop>,
    tally: Tally,
}

impl Compiler {
    pub fn new(assembler: Assembler) -> Self {
        Compiler {
            out: Buffer::default(),
            origins: Default::default(),
            assembler,
            stencils: Stencils::default(),
            survey: Survey::default(),
            drafts: Drafts::default(),
        }
    }

    /// Leaves the code in `out`.
    pub fn compile(&mut self, index: usize, mut function: Function, around: Surroundings<'_>) {
        let Compiler {
            out,
            origins,
            assembler,
            stencils,
            survey,
            drafts,
        } = self;
        let (source, slots) = (around.source, (function.slots + SCRATCH_SLOTS) as usize);
        assert!(
            slots <= source.most_slots,
            "the stack has no room for the frame"
        );
        let liveness = Liveness::analyse(&mut function);
        vmlab_cells::lower(
            &function,
            &source.module,
            &source.conventions,
            PASSES,
            drafts,
        );
        survey.take(&function, drafts, slots, source.calls());
        let mut is_vector = vec![false; slots];
        function
            .vectors
            .iter()
            .for_each(|it| is_vector[usize::from(it.0)] = true);
        out.clear();
        origins.iter_mut().for_each(Vec::clear);
        let mut pass = Pass {
            around,
            index,
            function: &function,
            liveness,
            drafts,
            slot_bytes: source.slot_bytes(),
            entry: out.end_of(Section::Hot),
            position: 0,
            note: survey.notes[0],
            is_reached: true,
            held: Allocation::default(),
            locked: RegisterSet::NONE,
            homes: vec![0; slots],
            is_vector,
            join_at: vec![NEVER; drafts.cells.len()],
            joins: Vec::new(),
            loops: Vec::new(),
            tally: Tally::new(drafts.cells.len()),
            survey,
            out,
            origins,
            assembler,
            stencils,
        };
        pass.prologue();
        for (position, draft) in (0..).zip(&drafts.cells) {
            pass.arrive(position, draft);
            pass.draft(draft);
        }
    }
}

impl Pass<'_> {
    #[inline]
    fn arrive(&mut self, position: u32, draft: &Draft) {
        (self.position, self.note) = (position, self.survey.notes[position as usize]);
        if self.note.block != NEVER {
            self.start_block();
        }
        self.locked = RegisterSet::NONE;
        self.note_origin(Section::Hot, draft.offset);
        // A scratch slot has no lasting type.
        if let Some(slot) = survey::bare_slot(&draft.result).filter(|&it| it >= self.function.slots)
        {
            self.is_vector[slot as usize] = draft.result.location.is_vector();
        }
        for (position, arg) in survey::args(draft).iter().enumerate() {
            if let Some(future) =
                survey::bare_slot(arg).map(|it| &mut self.survey.slots[it as usize])
            {
                future.mention = self.note.next[position];
                if position == 3 {
                    future.write = self.note.next_write;
                }
            }
        }
    }

    #[inline]
    fn note_origin(&mut self, section: Section, offset: u32) {
        let origins = &mut self.origins[section as usize];
        if origins.last().is_none_or(|last| last.1 != offset) {
            origins.push((self.out.len(section), offset));
        }
    }

    #[inline]
    fn draft(&mut self, draft: &Draft) {
        match (draft.kind, draft.immediates) {
            (Kind::Move, _) if !draft.result.location.has_tag() => {
                self.assign(draft.result, draft.operands[0])
            }
            (Kind::Vector(VectorOp::V128Move), _) => self.assign(draft.result, draft.operands[0]),
            (Kind::Jump, Immediates::Target(block)) => self.jump(block),
            (_, Immediates::Cases { low, .. }) => self.switch(draft, low),
            (
                _,
                Immediates::Call {
                    callee,
                    frame,
                    result,
                },
            ) => self.call(draft, callee, frame, result),
            (_, Immediates::TailCall(callee)) => self.tail_call(draft, callee),
            (Kind::Return, _) => self.leave(draft),
            _ => self.step(draft),
        }
    }

    /// What the current draft does, if it is on vectors.
    #[inline]
    fn vector_instr(&self) -> Option<&VectorInstr> {
        match self.drafts.cells[self.position as usize].immediates {
            Immediates::Vector(index) => Some(&self.drafts.vectors[index as usize]),
            _ => None,
        }
    }

    /// A draft that its step carries out.
    #[inline]
    fn step(&mut self, draft: &Draft) {
        let ways = recipes::ways(draft.found, || draft.form());
        if self.template(draft, ways).is_none() {
            self.handler(draft, ways);
        }
    }
}
