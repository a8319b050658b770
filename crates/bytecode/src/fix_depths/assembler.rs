//! Writes the new code, and notes which instruction of the original each part stands for.

use std::collections::HashMap;

use crate::{Instr, Module, Refusal, Tagged, TrapKind, Value, limits};

/// What a trap in some of the new code means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Plain,
    /// A check that the original makes by itself, and that fails with this trap there.
    Traps(TrapKind),
    /// A callee's check of the call limit, whose place is the call.
    CountsCall,
}

/// The code from `start` up to the next source.
#[derive(Clone, Copy, Debug)]
pub struct Source {
    pub start: u32,
    pub original: u32,
    pub role: Role,
}

#[derive(Clone, Copy)]
pub struct Label(usize);

#[derive(Default)]
pub struct Assembler {
    /// The offset of the instruction that the next ones stand for.
    pub original: u32,
    code: Vec<u8>,
    instructions: usize,
    sources: Vec<Source>,
    constants: Vec<Value>,
    added_constants: HashMap<Tagged, u32>,
    labels: Vec<u32>,
    jumps: Vec<(u32, Label)>,
    jump_tables: Vec<Vec<Label>>,
}

impl Assembler {
    pub fn new(constants: &[Value]) -> Self {
        Assembler {
            constants: constants.to_vec(),
            ..Assembler::default()
        }
    }

    pub fn position(&self) -> u32 {
        self.code.len() as u32
    }

    pub fn emit(&mut self, instrs: impl IntoIterator<Item = Instr>) -> &mut Self {
        for instr in instrs {
            self.emit_as(Role::Plain, instr);
        }
        self
    }

    pub fn emit_as(&mut self, role: Role, instr: Instr) -> &mut Self {
        let (start, original) = (self.position(), self.original);
        if (self.sources.last()).is_none_or(|it| (it.original, it.role) != (original, role)) {
            self.sources.push(Source {
                start,
                original,
                role,
            });
        }
        instr.encode(&mut self.code);
        self.instructions += 1;
        self
    }

    pub fn push(&mut self, value: Value) -> &mut Self {
        let index = self.added_constants.entry(value.into()).or_insert_with(|| {
            self.constants.push(value);
            self.constants.len() as u32 - 1
        });
        let push = Instr::PushConst(*index);
        self.emit([push])
    }

    pub fn int(&mut self, int: u32) -> &mut Self {
        match i16::try_from(int) {
            Ok(small) => self.emit([Instr::PushInt(small)]),
            Err(_) => self.push(Value::Int(int.into())),
        }
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(u32::MAX);
        Label(self.labels.len() - 1)
    }

    pub fn bind(&mut self, label: Label) -> &mut Self {
        self.labels[label.0] = self.position();
        self
    }

    pub fn jump(&mut self, jump: fn(u32) -> Instr, label: Label) -> &mut Self {
        self.jumps.push((self.position(), label));
        self.emit([jump(0)])
    }

    pub fn jump_table(&mut self, targets: Vec<Label>) -> &mut Self {
        self.jump_tables.push(targets);
        self.emit([Instr::JumpTable(self.jump_tables.len() as u32 - 1)])
    }

    pub fn check_size(&self) -> Result<(), Refusal> {
        let what = "instructions once uneven stack depths are spelled out";
        Refusal::check_limit(what, self.instructions, limits::INSTRUCTIONS)
    }

    /// Puts the code in the place of the module's own.
    pub fn finish(mut self, module: &mut Module) -> Vec<Source> {
        let offset = |label: &Label| self.labels[label.0];
        for (jump, label) in &self.jumps {
            self.code[*jump as usize + 1..][..4].copy_from_slice(&offset(label).to_le_bytes());
        }
        let tables = self.jump_tables.iter();
        module.declared.jump_tables = tables.map(|it| it.iter().map(offset).collect()).collect();
        (module.code, module.constants, module.lines) = (self.code, self.constants, Vec::new());
        self.sources
    }
}
