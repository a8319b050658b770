//! Blocks, branches and returns.

use vmlab_bytecode::{Instr, Label, Opcode, Type};
use wasmparser::{BlockType, BrTable, FrameKind, ValType};

use super::Body;
use super::unwinding::{Goal, Links, MOST_POPS};
use super::vectors::count_vectors;
use crate::items::{held_as, scalar};

#[derive(Default)]
pub struct Control {
    frames: Vec<Frame>,
    /// A jump that ended the live code. It is not needed if its label is the next to be bound.
    held_jump: Option<Label>,
    /// Locals for the ints and for the floats that a branch carries past operands that it drops.
    spare_locals: [Vec<u16>; 2],
    /// The local that says where a branch through the chain of links is going.
    pub target_local: Option<u16>,
}

impl Control {
    pub fn frame_count(&self) -> u32 {
        self.frames.len() as u32
    }
}

#[derive(Default)]
pub struct Frame {
    /// Where a branch to it goes. A block has one only once it is branched to.
    label: Option<Label>,
    /// Where an `if` goes on 0, until that is bound.
    otherwise: Option<Label>,
    is_loop: bool,
    /// How many of WebAssembly's operands lie below it.
    base: u32,
    /// Where the `br_table` that is being lowered goes on its way here.
    trampoline: Option<Label>,
    pub links: Links,
}

/// A branch, and how many scalars it drops from under those that it carries.
#[derive(Clone, Copy)]
struct Exit {
    depth: u32,
    dropped: u32,
    /// How many positions the vectors that it carries move down, or 0 if it has none.
    lowered: u32,
}

impl Exit {
    fn is_plain_jump(self) -> bool {
        self.dropped == 0 && self.lowered == 0
    }
}

impl Body<'_> {
    pub(super) fn begin(&mut self) {
        self.control.frames.push(Frame::default());
        self.control.spare_locals.iter_mut().for_each(Vec::clear);
        self.control.target_local = None;
    }

    fn enter(&mut self, frame: Frame) {
        self.leave_vectors_at_home();
        let base = self.frame_base(0);
        self.control.frames.push(Frame { base, ..frame });
        self.forget_popped_links(1, self.frame_height(0));
    }

    #[inline]
    fn leave_vectors_at_home(&mut self) {
        if !self.is_dead {
            self.settle_vectors();
        }
    }

    pub(super) fn visit_block(&mut self, _: BlockType) {
        self.enter(Frame::default());
    }

    pub(super) fn visit_loop(&mut self, _: BlockType) {
        self.leave_vectors_at_home();
        let label = (!self.is_dead).then(|| self.code().label());
        label.into_iter().for_each(|label| self.bind(label));
        self.enter(Frame {
            label,
            is_loop: true,
            ..Frame::default()
        });
        if !self.is_dead {
            self.root_operands(self.carried(0).len());
        }
    }

    pub(super) fn visit_if(&mut self, _: BlockType) {
        self.leave_vectors_at_home();
        let otherwise = (!self.is_dead).then(|| self.items.builder.label());
        otherwise
            .into_iter()
            .for_each(|label| self.jump_if(false, label));
        self.enter(Frame {
            otherwise,
            ..Frame::default()
        });
    }

    pub(super) fn visit_else(&mut self) {
        self.frame(0).links.operands.clear();
        if !self.is_dead {
            self.settle_vectors();
            let end = self.label(0);
            self.jump(end);
        }
        self.meet_vectors(self.frame_base(0));
        if let Some(otherwise) = self.frame(0).otherwise.take() {
            self.bind(otherwise);
        }
    }

    pub(super) fn visit_end(&mut self) {
        let frame = self.control.frames.pop().unwrap_or_default();
        self.leave_vectors_at_home();
        let mut end = frame.label.filter(|_| !frame.is_loop);
        self.end_try(&mut end);
        self.meet_vectors(frame.base);
        (end.into_iter().chain(frame.otherwise)).for_each(|label| self.bind(label));
        if self.control.frames.is_empty() {
            self.release_jump();
            if !self.is_dead {
                self.visit_return();
            }
            self.end_handlers();
        }
    }

    pub(super) fn visit_unreachable(&mut self) {
        self.emit(Instr::Unreachable);
        self.is_dead = true;
    }

    /// `return` leaves behind whatever lies under its operand.
    pub(super) fn visit_return(&mut self) {
        self.release_roots();
        let results = self.items.results[self.ty as usize].len();
        let types = self.items.types[self.ty as usize].results();
        if results > types.len() {
            self.spread(&Vec::from(types));
        }
        for position in (1..results).rev() {
            let global = self.items.result_global(self.ty as usize, position);
            self.emit(Instr::StoreGlobal(global));
        }
        if results == 0 {
            self.emit(Instr::PushInt(0));
        }
        self.emit(Instr::Return);
        self.is_dead = true;
    }

    pub(super) fn visit_br(&mut self, depth: u32) {
        self.branch(depth, self.height);
    }

    /// A branch that is always taken, with `height` operands on the stack.
    pub(super) fn branch(&mut self, depth: u32, height: u32) {
        let exit = self.exit(depth, height);
        self.leave(exit);
    }

    pub(super) fn visit_br_if(&mut self, depth: u32) {
        let exit = self.exit(depth, self.height - 1);
        if exit.is_plain_jump() {
            let label = self.label(depth);
            self.jump_if(true, label);
        } else {
            let stay = self.items.builder.label();
            self.jump_if(false, stay);
            self.leave(exit);
            self.bind(stay);
        }
    }

    pub(super) fn visit_br_table(&mut self, table: BrTable) {
        // The validator has read them all.
        let depths = table
            .targets()
            .map_while(Result::ok)
            .chain([table.default()]);
        let mut labels = Vec::with_capacity(table.len() as usize + 1);
        let mut trampolines = Vec::new();
        for depth in depths {
            let exit = self.exit(depth, self.height - 1);
            labels.push(match self.frame(depth).trampoline {
                _ if exit.is_plain_jump() => self.label(depth),
                Some(trampoline) => trampoline,
                None => {
                    trampolines.push(exit);
                    let trampoline = self.items.builder.label();
                    *self.frame(depth).trampoline.insert(trampoline)
                }
            });
        }
        self.code().jump_table(labels);
        self.is_dead = true;
        for exit in trampolines {
            let trampoline = self.frame(exit.depth).trampoline.take();
            trampoline.into_iter().for_each(|label| self.bind(label));
            self.leave(exit);
        }
    }

    pub(super) fn take_results(&mut self, ty: usize) {
        let (results, values) = (
            self.items.results[ty].len(),
            self.items.types[ty].results().len(),
        );
        let below = self.validator.operand_stack_height() - values as u32;
        self.untouched = self.untouched.min(below);
        if results == 0 {
            self.emit(Instr::Pop);
        }
        for position in 1..results {
            let global = self.items.result_global(ty, position);
            self.emit(Instr::LoadGlobal(global));
        }
        if results > values {
            self.gather(&Vec::from(self.items.types[ty].results()), below);
        }
    }

    /// How a branch leaves, with `height` operands on the stack. Its vectors are then at home.
    fn exit(&mut self, depth: u32, height: u32) -> Exit {
        self.settle_vectors();
        let carried = self.carried(depth);
        let kept = height - carried.len() as u32;
        let has_vectors = self.vectors.are_on_stack() && carried.contains(&ValType::V128);
        Exit {
            depth,
            dropped: self.vectors.scalars_among(kept) - self.frame_height(depth),
            lowered: if has_vectors {
                kept - self.frame_base(depth)
            } else {
                0
            },
        }
    }

    /// How many operands lie below a frame on the bytecode's stack.
    pub(super) fn frame_height(&self, depth: u32) -> u32 {
        self.vectors.scalars_among(self.frame_base(depth))
    }

    /// How many do on WebAssembly's.
    pub(super) fn frame_base(&self, depth: u32) -> u32 {
        let frame = self.validator.get_control_frame(depth as usize);
        frame.map_or(0, |frame| frame.height as u32)
    }

    /// The types of the values that a branch carries.
    fn carried(&self, depth: u32) -> &[ValType] {
        let Some(frame) = self.validator.get_control_frame(depth as usize) else {
            return &[];
        };
        match (&frame.block_type, frame.kind == FrameKind::Loop) {
            (BlockType::Empty, _) | (BlockType::Type(_), true) => &[],
            (BlockType::Type(ty), false) => std::slice::from_ref(ty),
            (&BlockType::FuncType(ty), true) => self.items.types[ty as usize].params(),
            (&BlockType::FuncType(ty), false) => self.items.types[ty as usize].results(),
        }
    }

    fn leave(&mut self, exit: Exit) {
        if exit.depth as usize == self.control.frames.len() - 1 {
            return self.visit_return();
        }
        if exit.lowered > 0 {
            self.lower_vectors(count_vectors(self.carried(exit.depth)), exit.lowered);
        }
        if exit.dropped == 0 {
            let label = self.label(exit.depth);
            return self.jump(label);
        }
        for local in self.locals_for_branch(exit.depth).into_iter().rev() {
            self.emit(Instr::StoreLocal(local));
        }
        if exit.dropped > MOST_POPS {
            let height = self.frame_height(exit.depth) + exit.dropped;
            self.unwind(Goal::Label, exit.depth, height);
        } else {
            (0..exit.dropped).for_each(|_| self.emit(Instr::Pop));
            self.arrive(exit.depth);
        }
    }

    /// Ends a branch whose values are in their spare locals.
    pub(super) fn arrive(&mut self, depth: u32) {
        for local in self.locals_for_branch(depth) {
            self.emit(Instr::LoadLocal(local));
        }
        let label = self.label(depth);
        self.jump(label);
    }

    fn locals_for_branch(&mut self, depth: u32) -> Vec<u16> {
        self.spare_locals(&Vec::from(self.carried(depth)))
    }

    /// A local for each of these that is not a vector.
    pub(super) fn spare_locals(&mut self, types: &[ValType]) -> Vec<u16> {
        let types = types.iter().filter(|&&ty| ty != ValType::V128);
        let types = types.map(|&ty| held_as(scalar(ty)));
        let mut used = [0; 2];
        let spare = |ty| {
            let kind = usize::from(ty == Type::Float);
            let locals = &mut self.control.spare_locals[kind];
            if used[kind] == locals.len() {
                locals.push(self.items.builder.locals(1, ty));
            }
            used[kind] += 1;
            locals[used[kind] - 1]
        };
        types.map(spare).collect()
    }

    pub(super) fn frame(&mut self, depth: u32) -> &mut Frame {
        let index = self.control.frames.len() - 1 - depth as usize;
        &mut self.control.frames[index]
    }

    fn label(&mut self, depth: u32) -> Label {
        self.frame(depth).label.unwrap_or_else(|| {
            let label = self.items.builder.label();
            *self.frame(depth).label.insert(label)
        })
    }

    fn jump_if(&mut self, holds: bool, label: Label) {
        let opcode = match holds != self.condition() {
            true => Opcode::JumpIfNonzero,
            false => Opcode::JumpIfZero,
        };
        self.items.builder.emit_jump(opcode, label);
    }

    pub(super) fn jump(&mut self, label: Label) {
        self.code();
        (self.control.held_jump, self.is_dead) = (Some(label), true);
    }

    fn release_jump(&mut self) {
        if let Some(label) = self.control.held_jump.take() {
            self.items.builder.jump(label);
        }
    }

    pub(super) fn bind(&mut self, label: Label) {
        self.control.held_jump.take_if(|held| *held == label);
        self.release_jump();
        self.code().bind(label);
        self.is_dead = false;
    }
}
