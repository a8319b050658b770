//! The builder, with a count of the frame's slots and a note of whether control can get here.

use vmlab_bytecode::{Instr, Label, ModuleBuilder, Opcode};

use crate::names::{Name, Names};
use crate::tree::Constant;

/// A place to jump to.
#[derive(Clone, Copy)]
pub struct Target(usize);

pub struct Code<'t> {
    pub builder: ModuleBuilder,
    names: &'t Names<'t>,
    /// Each name's index among the module's strings, once the code has needed it.
    strings: Vec<Option<u32>>,
    /// Each target's label, and whether anything jumps to it.
    targets: Vec<(Label, bool)>,
    /// How many slots are in use: parameters, variables and operands.
    pub height: u16,
    /// While this is false, instructions are counted but left out.
    pub is_reachable: bool,
    line: u32,
}

impl<'t> Code<'t> {
    pub fn new(builder: ModuleBuilder, names: &'t Names<'t>) -> Self {
        Code {
            builder,
            names,
            strings: vec![None; names.count()],
            targets: Vec::new(),
            height: 0,
            is_reachable: true,
            line: 0,
        }
    }

    #[inline]
    pub fn line(&mut self, line: u32) {
        if line != self.line {
            self.line = line;
            self.builder.line(line);
        }
    }

    /// Appends an instruction that replaces `pops` operands with `pushes`.
    pub fn emit(&mut self, instr: Instr, pops: u16, pushes: u16) {
        self.height = self.height - pops + pushes;
        if self.is_reachable {
            self.builder.emit(instr);
        }
    }

    pub fn string(&mut self, name: Name) -> u32 {
        *self.strings[name.index()]
            .get_or_insert_with(|| self.builder.string(self.names.bytes(name)))
    }

    pub fn push(&mut self, constant: Constant) {
        use vmlab_bytecode::Value;
        let value = match constant {
            Constant::Nil => Value::Nil,
            Constant::Bool(bool) => Value::Bool(bool),
            Constant::Int(int) => Value::Int(int),
            Constant::Float(float) => Value::Float(float),
            Constant::String(content) => {
                let index = self.string(content);
                return self.emit(Instr::PushString(index), 0, 1);
            }
        };
        self.height += 1;
        if self.is_reachable {
            self.builder.push(value);
        }
    }

    pub fn load(&mut self, slot: u16) {
        self.emit(Instr::LoadLocal(slot), 0, 1);
    }

    pub fn store(&mut self, slot: u16) {
        self.emit(Instr::StoreLocal(slot), 1, 0);
    }

    pub fn drop_to(&mut self, height: u16) {
        match self.height - height {
            0 => {}
            1 => self.emit(Instr::Pop, 1, 0),
            count => self.emit(Instr::Drop(count), count, 0),
        }
    }

    pub fn target(&mut self) -> Target {
        self.targets.push((self.builder.label(), false));
        Target(self.targets.len() - 1)
    }

    pub fn bind(&mut self, target: Target) {
        let (label, is_used) = self.targets[target.0];
        self.builder.bind(label);
        self.is_reachable |= is_used;
    }

    /// A target here, for jumps that come later.
    pub fn loop_head(&mut self) -> Target {
        let target = self.target();
        self.bind(target);
        target
    }

    /// Jumps to a loop's test, and gives the head of its body, which follows.
    pub fn enter_loop_at(&mut self, test: Target) -> Target {
        self.branch(Opcode::Jump, test);
        self.loop_head()
    }

    /// A label here that nothing jumps to.
    pub fn here(&mut self) -> Label {
        let label = self.builder.label();
        self.builder.bind(label);
        label
    }

    /// Appends a jump of any kind, leaving the height and reachability to the caller.
    pub fn branch(&mut self, opcode: Opcode, target: Target) {
        if self.is_reachable {
            let (label, is_used) = &mut self.targets[target.0];
            *is_used = true;
            self.builder.emit_jump(opcode, *label);
        }
    }

    pub fn jump(&mut self, target: Target) {
        self.branch(Opcode::Jump, target);
        self.is_reachable = false;
    }

    /// Pops a value, and jumps if its truth is `when`.
    pub fn jump_if(&mut self, when: bool, target: Target) {
        self.height -= 1;
        match when {
            true => self.branch(Opcode::JumpIfTrue, target),
            false => self.branch(Opcode::JumpIfFalse, target),
        }
    }
}
