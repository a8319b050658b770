//! Keeps WebAssembly's vectors in registers, since they cannot lie on the bytecode's stack.
//!
//! A `v128` local has a register, and so has each position on WebAssembly's stack: its *home*. An
//! operand need not be there. A local or a constant is only noted, and the instruction that uses it
//! reads it where it is. Wherever paths part or meet, every operand is at home.

use vmlab_bytecode::vector::{Register, V128, VectorInstr, VectorOp};
use vmlab_bytecode::{Instr, Type};
use wasmparser::ValType;

use super::Body;
use crate::items::{held_as, scalar};

/// The most operands that are searched for reads of a local.
const MAX_SEARCHED: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Register(Register),
    Constant(V128),
}

#[derive(Clone, Copy)]
pub struct Operand {
    /// On WebAssembly's stack, from the bottom.
    pub position: u32,
    pub source: Source,
}

#[derive(Clone, Copy)]
pub enum Local {
    Scalar(u16),
    Vector(Register),
}

/// It is empty for a function that has no vectors.
#[derive(Default)]
pub struct Vectors {
    /// The operands that are vectors, with the top last.
    operands: Vec<Operand>,
    /// How many of those are known to be at home.
    settled: usize,
    homes: Vec<Option<Register>>,
    /// From the first vector on, where each run of locals starts: in the WebAssembly, and for us.
    runs: Vec<(u32, Local)>,
}

impl Vectors {
    #[inline]
    pub fn are_on_stack(&self) -> bool {
        !self.operands.is_empty()
    }

    /// Whether the topmost vector is at this position.
    #[inline]
    pub fn has_at(&self, position: u32) -> bool {
        self.operands
            .last()
            .is_some_and(|it| it.position == position)
    }

    /// How many of WebAssembly's lowest operands are on the bytecode's stack.
    #[inline]
    pub fn scalars_among(&self, height: u32) -> u32 {
        height - self.operands.partition_point(|it| it.position < height) as u32
    }

    pub fn pop(&mut self) -> Operand {
        let operand = self.operands.pop().expect("the validator found a vector");
        self.settled = self.settled.min(self.operands.len());
        operand
    }

    /// Drops the operands from a position up.
    #[inline]
    pub fn truncate(&mut self, height: u32) {
        while self.operands.pop_if(|it| it.position >= height).is_some() {}
        self.settled = self.settled.min(self.operands.len());
    }

    /// The top vector, and the one below it.
    pub fn top_two(&self) -> [Source; 2] {
        let [.., a, b] = self.operands[..] else {
            unreachable!("the validator found two vectors");
        };
        [a.source, b.source]
    }

    pub fn push(&mut self, operand: Operand) {
        self.operands.push(operand);
    }

    /// The validator allows 50,000 locals. If vectors make them too many, the builder has failed.
    #[inline]
    pub fn local(&self, index: u32) -> Local {
        let begun = self.runs.partition_point(|run| run.0 <= index);
        match self.runs[..begun].last() {
            None => Local::Scalar(index as u16),
            Some(&(first, Local::Scalar(start))) => {
                Local::Scalar((u32::from(start) + index - first) as u16)
            }
            Some(&(first, Local::Vector(start))) => {
                Local::Vector(Register((u32::from(start.0) + 2 * (index - first)) as u16))
            }
        }
    }
}

impl Body<'_> {
    /// A vector arrives as two parameters, and moves to a register at once.
    pub(super) fn declare_params(&mut self) {
        let params = self.items.types[self.ty as usize].params();
        if !params.contains(&ValType::V128) {
            return;
        }
        let mut next = 0;
        for (index, ty) in (0..).zip(params.to_vec()) {
            if ty == ValType::V128 {
                let register = self.new_register();
                self.code()
                    .emit(Instr::LoadLocal(next))
                    .emit(Instr::LoadLocal(next + 1));
                self.join_halves(register);
                self.vectors.runs.push((index, Local::Vector(register)));
                next += 2;
            } else {
                self.vectors.runs.push((index, Local::Scalar(next)));
                next += 1;
            }
        }
    }

    pub(super) fn declare_locals(&mut self, first: u32, count: u32, ty: ValType) {
        let (builder, runs) = (&mut self.items.builder, &mut self.vectors.runs);
        if ty == ValType::V128 {
            runs.push((
                first,
                Local::Vector(Register(builder.locals(2 * count, Type::Int))),
            ));
        } else {
            let start = builder.locals(count, held_as(scalar(ty)));
            runs.extend((!runs.is_empty()).then_some((first, Local::Scalar(start))));
        }
    }

    fn new_register(&mut self) -> Register {
        Register(self.items.builder.locals(2, Type::Int))
    }

    fn home(&mut self, position: u32) -> Register {
        let (homes, position) = (&mut self.vectors.homes, position as usize);
        homes.resize(homes.len().max(position + 1), None);
        let home = homes[position].unwrap_or_else(|| self.new_register());
        *self.vectors.homes[position].insert(home)
    }

    /// Pushes the operator's result, without moving it.
    pub(super) fn note_vector(&mut self, source: Source) {
        let position = self.validator.operand_stack_height() - 1;
        self.vectors.push(Operand { position, source });
    }

    /// Pushes an operand that is at home, and gives that register.
    fn push_at_home(&mut self, position: u32) -> Register {
        let home = self.home(position);
        let source = Source::Register(home);
        self.vectors.push(Operand { position, source });
        home
    }

    /// Lowers an operator that takes its operands from the top, and leaves its result there.
    pub(super) fn vector(&mut self, op: VectorOp, immediate: u32) {
        let instr = VectorInstr {
            immediate,
            ..VectorInstr::new(op)
        };
        self.apply(
            instr,
            op.shape().vectors,
            self.validator.operand_stack_height(),
        );
    }

    /// Pops the first `count` sources of `instr`, and emits it. Its result makes the stack this high.
    pub(super) fn apply(&mut self, mut instr: VectorInstr, count: usize, height: u32) {
        for index in (0..count).rev() {
            let Operand { position, source } = self.vectors.pop();
            instr.sources[index] = match source {
                Source::Register(register) => register,
                Source::Constant(_) if instr.sources.contains(&Register::CONSTANT) => {
                    let home = self.home(position);
                    self.move_vector(home, source);
                    home
                }
                Source::Constant(constant) => {
                    instr.constant = constant;
                    Register::CONSTANT
                }
            };
        }
        if instr.writes().is_some() {
            instr.dst = self.push_at_home(height - 1);
        }
        if instr.op.shape().access.is_some() {
            self.mark_place();
        }
        self.code().vector(instr);
    }

    /// It leaves the bytecode's stack alone, and so may come between a test and its branch.
    fn move_vector(&mut self, dst: Register, source: Source) {
        let mut instr = VectorInstr::set(dst, V128::ZERO);
        match source {
            Source::Register(src) if src == dst => return,
            Source::Register(src) => instr.sources[0] = src,
            Source::Constant(constant) => instr.constant = constant,
        }
        self.items.builder.vector(instr);
    }

    /// Pops into a local. As a rule, the instruction that made the value can write it there.
    pub(super) fn store_vector(&mut self, local: Register) {
        let is_new = self.vectors.settled < self.vectors.operands.len();
        let Operand { position, source } = self.vectors.pop();
        let noted = &self.vectors.operands[self.vectors.settled..];
        if noted.len() > MAX_SEARCHED || noted.iter().any(|it| it.source == Source::Register(local))
        {
            self.settle_vectors();
        }
        let home = self.vectors.homes.get(position as usize).copied().flatten();
        let producer = self.items.builder.latest_vector_mut();
        match producer.filter(|it| is_new && it.writes() == home) {
            Some(producer) if home.map(Source::Register) == Some(source) => producer.dst = local,
            _ => self.move_vector(local, source),
        }
    }

    /// Moves every operand to its home.
    #[inline]
    pub(super) fn settle_vectors(&mut self) {
        while let Some(&Operand { position, source }) =
            self.vectors.operands.get(self.vectors.settled)
        {
            let home = self.home(position);
            self.move_vector(home, source);
            self.vectors.operands[self.vectors.settled].source = Source::Register(home);
            self.vectors.settled += 1;
        }
    }

    /// Where paths meet: takes the operands from `base` up to be what the validator says, and at home.
    #[inline]
    pub(super) fn meet_vectors(&mut self, base: u32) {
        self.vectors.truncate(base);
        let height = self.validator.operand_stack_height();
        for position in base..height {
            if self
                .validator
                .get_operand_type((height - 1 - position) as usize)
                == Some(Some(ValType::V128))
            {
                self.push_at_home(position);
            }
        }
        self.vectors.settled = self.vectors.operands.len();
    }

    /// For a branch: copies the top vectors, which are settled, to the homes so far below them.
    pub(super) fn lower_vectors(&mut self, count: usize, distance: u32) {
        for index in self.vectors.operands.len() - count..self.vectors.operands.len() {
            let Operand { position, source } = self.vectors.operands[index];
            let home = self.home(position - distance);
            self.move_vector(home, source);
        }
    }

    /// Has the bytecode's stack hold the top operands, which have these types, as a call takes them.
    /// The vectors stay operands here, since code that follows a conditional return still has them.
    pub(super) fn spread(&mut self, types: &[ValType]) {
        let (types, mut spares) = self.above_first_vector(types);
        spares
            .iter()
            .rev()
            .for_each(|&local| self.emit(Instr::StoreLocal(local)));
        spares.reverse();
        let mut next = self.vectors.operands.len() - count_vectors(types);
        for &ty in types {
            if ty != ValType::V128 {
                self.emit(Instr::LoadLocal(
                    spares.pop().expect("a scalar has a spare"),
                ));
                continue;
            }
            let source = self.vectors.operands[next].source;
            next += 1;
            for half in 0..2 {
                match source {
                    Source::Constant(it) => self.code().push(it.halves()[half as usize] as i64),
                    Source::Register(register) => self.code().vector(VectorInstr {
                        sources: [register, Register(0), Register(0)],
                        immediate: half,
                        ..VectorInstr::new(VectorOp::I64x2ExtractLane)
                    }),
                };
            }
        }
    }

    /// As [`spread`](Self::spread), and pops the vectors.
    pub(super) fn pass(&mut self, types: &[ValType]) {
        self.spread(types);
        (0..count_vectors(types)).for_each(|_| _ = self.vectors.pop());
    }

    /// The inverse of [`pass`](Self::pass), for operands whose positions start at `base`.
    pub(super) fn gather(&mut self, all: &[ValType], base: u32) {
        let (types, spares) = self.above_first_vector(all);
        let positions = base + (all.len() - types.len()) as u32..base + all.len() as u32;
        let (mut unfilled, places) = (spares.iter(), positions.zip(types));
        for (position, &ty) in places.clone().rev() {
            if ty == ValType::V128 {
                let home = self.home(position);
                self.join_halves(home);
            } else {
                self.emit(Instr::StoreLocal(
                    *unfilled.next_back().expect("a scalar has a spare"),
                ));
            }
        }
        spares
            .iter()
            .for_each(|&local| self.emit(Instr::LoadLocal(local)));
        for (position, _) in places.filter(|(_, ty)| **ty == ValType::V128) {
            self.push_at_home(position);
        }
    }

    /// The types from the first vector on, and a spare local for each scalar among them.
    fn above_first_vector<'t>(&mut self, types: &'t [ValType]) -> (&'t [ValType], Vec<u16>) {
        let first = types.iter().position(|&ty| ty == ValType::V128);
        let types = &types[first.unwrap_or(types.len())..];
        (types, self.spare_locals(types))
    }

    /// Pops the high half, and then the low.
    fn join_halves(&mut self, dst: Register) {
        let instr = |op| VectorInstr {
            dst,
            ..VectorInstr::new(op)
        };
        self.code()
            .vector(instr(VectorOp::I64x2Splat))
            .vector(VectorInstr {
                sources: [dst, Register(0), Register(0)],
                ..instr(VectorOp::I64x2ReplaceLane)
            });
    }
}

#[inline]
pub fn count_vectors(types: &[ValType]) -> usize {
    types.iter().filter(|&&ty| ty == ValType::V128).count()
}
