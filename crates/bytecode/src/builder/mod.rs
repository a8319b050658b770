//! Makes a module from Rust code.

mod declarations;
mod dynamic;

use std::collections::HashMap;

use crate::module::LineRun;
use crate::{
    Array, DynamicFunction, Function, Global, Instr, Module, Opcode, Origin, Refusal, RefusalKind,
    Signature, Tagged, Type, Value, Variable, limits,
};

/// A place in the code that can be jumped to before it is [bound](ModuleBuilder::bind).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(u32);

/// A function whose place in the module's code is not yet known.
#[derive(Default)]
struct Draft {
    name: String,
    params: u16,
    locals: u16,
    signature: Option<u16>,
    types: Vec<Type>,
    code: Vec<u8>,
    lines: Vec<LineRun>,
    /// Each jump's offset in `code`, with where it goes.
    jumps: Vec<(u32, Label)>,
    /// Each `jump_table`'s offset in `code`, with its operand and its targets.
    jump_tables: Vec<(u32, u32, Vec<Label>)>,
    dynamic: Option<Box<DynamicFunction>>,
    /// Each variable's name and slot, and where its scope starts and ends.
    variables: Vec<(String, u16, Label, Label)>,
}

/// Builds a [`Module`] an instruction at a time.
///
/// Instructions go to the top-level code until [`select`](Self::select) chooses a function. The
/// first fault is kept for [`finish`](Self::finish) to report, so calls can be chained.
pub struct ModuleBuilder {
    module: Module,
    drafts: Vec<Draft>,
    selected: u32,
    /// Each label's function and offset there, once it is bound.
    labels: Vec<Option<(u32, u32)>>,
    pool: HashMap<Tagged, u32>,
    signatures: HashMap<Signature, u16>,
    strings: HashMap<Box<[u8]>, u32>,
    declared_locals: usize,
    instructions: usize,
    /// Their number just after the latest `vector`.
    instructions_at_vector: usize,
    array_items: usize,
    line: Option<u32>,
    /// Whether the line or the function has been set since the latest instruction.
    is_line_new: bool,
    fault: Option<Refusal>,
}

impl Default for ModuleBuilder {
    fn default() -> Self {
        ModuleBuilder::new()
    }
}

impl ModuleBuilder {
    /// An empty module with the default limits.
    pub fn new() -> Self {
        ModuleBuilder {
            module: Module {
                code: Vec::new(),
                functions: Vec::new(),
                constants: Vec::new(),
                vector_instrs: Vec::new(),
                globals: Vec::new(),
                arrays: Vec::new(),
                declared: Default::default(),
                is_dynamic: false,
                strings: Vec::new(),
                settings: Default::default(),
                lines: Vec::new(),
                origin: Origin::default(),
                stack_limit: limits::DEFAULT_STACK_LIMIT,
                call_limit: limits::DEFAULT_CALL_LIMIT,
                outline: None,
            },
            drafts: vec![Draft::default()],
            selected: Module::TOP_LEVEL.into(),
            labels: Vec::new(),
            pool: HashMap::new(),
            signatures: HashMap::new(),
            strings: HashMap::new(),
            declared_locals: 0,
            instructions: 0,
            instructions_at_vector: 0,
            array_items: 0,
            line: None,
            is_line_new: true,
            fault: None,
        }
    }

    /// Records the file that the module is made from.
    pub fn origin(&mut self, origin: Origin) -> &mut Self {
        self.module.origin = origin;
        self
    }

    /// Sets the stack limit.
    pub fn stack_limit(&mut self, values: u32) -> &mut Self {
        self.module.stack_limit = values;
        self
    }

    /// Sets the call limit.
    pub fn call_limit(&mut self, calls: u32) -> &mut Self {
        self.module.call_limit = calls;
        self
    }

    /// Sets the source line of all that follows.
    #[inline]
    pub fn line(&mut self, line: u32) -> &mut Self {
        (self.line, self.is_line_new) = (Some(line), true);
        self
    }

    /// Declares a global, and returns its index.
    pub fn global(&mut self, name: impl Into<String>, first: impl Into<Value>) -> u16 {
        let index = self.module.globals.len();
        if self.fits("globals", index + 1, limits::GLOBALS) {
            self.module.globals.push(Global {
                name: name.into(),
                first: first.into(),
            });
        }
        index as u16
    }

    /// Declares an array, and returns its index.
    pub fn array(&mut self, name: impl Into<String>, len: u32, first: impl Into<Value>) -> u16 {
        let index = self.module.arrays.len();
        self.array_items = self.array_items.saturating_add(len as usize);
        if self.fits("arrays", index + 1, limits::ARRAYS)
            && self.fits("array items", self.array_items, limits::ARRAY_ITEMS)
        {
            self.module.arrays.push(Array {
                name: name.into(),
                len,
                first: first.into(),
                listed: Vec::new(),
            });
        }
        index as u16
    }

    /// Declares a function, and returns its index. Its locals follow from the ones it uses.
    pub fn function(&mut self, name: impl Into<String>, params: u16) -> u16 {
        let index = self.drafts.len();
        if self.fits("functions", index, limits::FUNCTIONS) {
            self.drafts.push(Draft {
                name: name.into(),
                params,
                locals: params,
                ..Draft::default()
            });
        }
        index as u16
    }

    /// Sends instructions to the end of this function, or of [`Module::TOP_LEVEL`].
    pub fn select(&mut self, function: u16) -> &mut Self {
        self.select_function(function.into())
    }

    /// As [`select`](Self::select), for the index that [`function_with`](Self::function_with) gives.
    pub fn select_function(&mut self, function: u32) -> &mut Self {
        if (function as usize) < self.drafts.len() {
            (self.selected, self.is_line_new) = (function, true);
        } else {
            self.fail(
                RefusalKind::InvalidIndex,
                format!("there is no function {function}"),
            );
        }
        self
    }

    /// Makes a label that is not yet bound.
    pub fn label(&mut self) -> Label {
        self.labels.push(None);
        Label(self.labels.len() as u32 - 1)
    }

    /// Puts a label before the next instruction.
    pub fn bind(&mut self, label: Label) -> &mut Self {
        let here = (self.selected, self.draft().code.len() as u32);
        match self.labels.get_mut(label.0 as usize) {
            Some(place @ None) => *place = Some(here),
            _ => self.fail(
                RefusalKind::InvalidJumpTarget,
                "a label can be bound only once",
            ),
        }
        self
    }

    /// Appends an instruction. [`push`](Self::push) and the jump methods work out the operands
    /// that are not known yet.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn emit(&mut self, instr: Instr) -> &mut Self {
        self.instructions += 1;
        let locals = match instr {
            Instr::LoadLocal(local) | Instr::StoreLocal(local) | Instr::TeeLocal(local) => {
                usize::from(local) + 1
            }
            _ => 0,
        };
        if matches!(instr, Instr::Gosub(_) | Instr::Retsub) && self.selected != 0 {
            self.refuse_subroutine(instr.opcode());
        }
        if self.fits("instructions", self.instructions, limits::INSTRUCTIONS)
            && self.fits("locals", locals, limits::LOCALS)
        {
            if self.is_line_new {
                self.start_line();
            }
            let draft = self.draft();
            draft.locals = draft.locals.max(locals as u16);
            instr.encode(&mut draft.code);
        }
        self
    }

    #[cold]
    fn refuse_subroutine(&mut self, opcode: Opcode) {
        let message = format!("`{}` is for top-level code only", opcode.mnemonic());
        self.fail(RefusalKind::Syntax, message);
    }

    #[inline(never)]
    fn start_line(&mut self) {
        self.is_line_new = false;
        let line = self.line.unwrap_or(LineRun::NO_LINE);
        let draft = self.draft();
        if draft.lines.last().is_none_or(|run| run.line != line) {
            let offset = draft.code.len() as u32;
            draft.lines.push(LineRun { offset, line });
        }
    }

    /// Appends a `push`: inline for a small int, otherwise from the constant pool.
    pub fn push(&mut self, value: impl Into<Value>) -> &mut Self {
        let value = value.into();
        if let Value::Int(int) = value
            && let Ok(small) = i16::try_from(int)
        {
            return self.emit(Instr::PushInt(small));
        }
        if let Some(&index) = self.pool.get(&value.into()) {
            return self.emit(Instr::PushConst(index));
        }
        let index = self.module.constants.len();
        if self.fits("constants", index + 1, limits::CONSTANTS) {
            self.pool.insert(value.into(), index as u32);
            self.module.constants.push(value);
        }
        self.emit(Instr::PushConst(index as u32))
    }

    /// Appends any instruction whose operand is a jump target.
    pub fn emit_jump(&mut self, opcode: Opcode, label: Label) -> &mut Self {
        match Instr::new(opcode, 0).filter(|instr| instr.target().is_some()) {
            Some(instr) if self.fault.is_none() => {
                let draft = self.draft();
                draft.jumps.push((draft.code.len() as u32, label));
                self.emit(instr);
            }
            _ => self.fail(
                RefusalKind::Syntax,
                format!("`{}` takes no label", opcode.mnemonic()),
            ),
        }
        self
    }

    /// Appends a `jump`.
    pub fn jump(&mut self, label: Label) -> &mut Self {
        self.emit_jump(Opcode::Jump, label)
    }

    /// Appends a `jump_if_zero`.
    pub fn jump_if_zero(&mut self, label: Label) -> &mut Self {
        self.emit_jump(Opcode::JumpIfZero, label)
    }

    /// Appends a `jump_if_nonzero`.
    pub fn jump_if_nonzero(&mut self, label: Label) -> &mut Self {
        self.emit_jump(Opcode::JumpIfNonzero, label)
    }

    /// Appends a `gosub`.
    pub fn gosub(&mut self, label: Label) -> &mut Self {
        self.emit_jump(Opcode::Gosub, label)
    }

    /// Whether a fault has been found, so that a front end can stop early.
    pub fn has_failed(&self) -> bool {
        self.fault.is_some()
    }

    /// Ends the top-level code with `halt`, or in a dynamic module with `return_values 0`, lays the
    /// functions out and resolves the labels.
    pub fn finish(mut self) -> Result<Module, Refusal> {
        if let Some(run) = self.drafts[0].lines.last() {
            self.line = Some(run.line);
        }
        let end = match self.module.is_dynamic {
            true => Instr::ReturnValues(0),
            false => Instr::Halt,
        };
        self.select(Module::TOP_LEVEL).emit(end);
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        let mut module = self.module;
        (module.code).reserve_exact(self.drafts.iter().map(|it| it.code.len()).sum());
        (module.lines).reserve_exact(self.drafts.iter().map(|it| it.lines.len()).sum());
        for (index, mut draft) in self.drafts.into_iter().enumerate() {
            let start = module.code.len() as u32;
            module.code.extend(draft.code);
            let lines = draft.lines.iter();
            module.lines.extend(lines.map(|run| LineRun {
                offset: start + run.offset,
                ..*run
            }));
            let resolve = |module: &Module, jump: u32, label: Label| match self
                .labels
                .get(label.0 as usize)
            {
                Some(&Some((function, offset))) if function as usize == index => Ok(start + offset),
                _ => {
                    let message = "the label is not bound in this function";
                    let refusal = Refusal::new(RefusalKind::InvalidJumpTarget, message);
                    Err(refusal.at(start + jump, module.line_at(start + jump)))
                }
            };
            for (jump, label) in draft.jumps {
                let target = resolve(&module, jump, label)?;
                module.code[(start + jump) as usize + 1..][..4]
                    .copy_from_slice(&target.to_le_bytes());
            }
            for (jump, table, labels) in draft.jump_tables {
                let targets = labels.into_iter().map(|it| resolve(&module, jump, it));
                module.declared.jump_tables[table as usize] = targets.collect::<Result<_, _>>()?;
            }
            if let Some(dynamic) = &mut draft.dynamic {
                draft.locals = draft.params + u16::from(dynamic.is_variadic);
                for (name, slot, from, to) in draft.variables {
                    let code = resolve(&module, 0, from)?..resolve(&module, 0, to)?;
                    dynamic.variables.push(Variable { name, slot, code });
                }
            }
            module.functions.push(Function {
                name: draft.name,
                params: draft.params,
                locals: draft.locals,
                code: start..module.code.len() as u32,
                signature: draft.signature,
                types: draft.types,
                dynamic: draft.dynamic,
            });
        }
        Ok(module)
    }

    #[inline]
    fn draft(&mut self) -> &mut Draft {
        &mut self.drafts[self.selected as usize]
    }

    #[inline]
    fn fits(&mut self, what: &str, count: usize, limit: usize) -> bool {
        if count > limit {
            self.refuse_size(what, count, limit);
        }
        self.fault.is_none()
    }

    #[cold]
    fn refuse_size(&mut self, what: &str, count: usize, limit: usize) {
        if let Err(refusal) = Refusal::check_limit(what, count, limit) {
            self.fail(refusal.kind, refusal.message);
        }
    }

    #[cold]
    fn fail(&mut self, kind: RefusalKind, message: impl Into<String>) {
        self.fault.get_or_insert(Refusal {
            line: self.line,
            ..Refusal::new(kind, message)
        });
    }
}
