//! Checks each instruction of a function on its own, and finds where its blocks start.

use crate::effects::{Next, State};
use crate::opcode::{split, undecodable};
use crate::{Function, Instr, Module, Opcode, OperandKind, Refusal, RefusalKind, Variable, limits};

/// What is carried from one function to the next.
pub struct Checker<'m> {
    module: &'m Module,
    /// Holds the code, its constants and its jump tables. It is `module`, unless that is an outline.
    piece: &'m Module,
    instructions: usize,
    /// The highest opcode so far.
    pub newest: Opcode,
    /// For each opcode, the operands below this need no more checking. Most instructions are
    /// passed by that one comparison.
    plain_below: [u64; Opcode::ALL.len()],
    /// Sharing a jump table would make checking it, and translating it, quadratic.
    is_table_used: Vec<bool>,
    /// For each byte of the function, whether an instruction starts there.
    is_start: Vec<bool>,
    /// Each jump of the function, with a target of it.
    jumps: Vec<(u32, u32)>,
    /// Whether the function has a `vector`.
    has_vectors: bool,
}

impl<'m> Checker<'m> {
    pub fn new(module: &'m Module, piece: &'m Module) -> Self {
        Checker {
            module,
            piece,
            instructions: 0,
            newest: Opcode::PushInt,
            plain_below: plain_below(module, piece),
            is_table_used: vec![false; piece.jump_tables().len()],
            is_start: Vec::new(),
            jumps: Vec::new(),
            has_vectors: false,
        }
    }

    /// Gives where the function's blocks start and end, in order.
    pub fn function(&mut self, function: &Function) -> Result<Vec<u32>, Refusal> {
        let (module, piece, range) = (self.module, self.piece, function.code.clone());
        let code = &piece.code[..range.end as usize];
        let place = |refusal: Refusal, offset| refusal.at(offset, piece.line_at(offset));
        self.is_start.clear();
        self.is_start.resize(range.len(), false);
        self.jumps.clear();
        let mut cuts = vec![range.start];
        if !module.is_dynamic {
            for opcode in [Opcode::LoadLocal, Opcode::StoreLocal, Opcode::TeeLocal] {
                self.plain_below[opcode as usize] = function.locals.into();
            }
        }
        let (mut offset, mut last) = (range.start, None);
        while offset < range.end {
            let rest = &code[offset as usize..];
            let (opcode, operand) = split(rest).ok_or_else(|| place(undecodable(rest), offset))?;
            self.is_start[(offset - range.start) as usize] = true;
            (self.instructions, self.newest) = (self.instructions + 1, self.newest.max(opcode));
            last = Some((offset, opcode));
            let next = offset + opcode.size();
            if u64::from(operand) >= self.plain_below[opcode as usize] {
                (self.check(opcode, operand, function, offset)).map_err(|it| place(it, offset))?;
                cuts.extend(opcode.ends_block().then_some(next));
            }
            offset = next;
        }
        Refusal::check_limit("instructions", self.instructions, limits::INSTRUCTIONS)?;
        for &(jump, target) in &self.jumps {
            (self.check_target(function, target)).map_err(|it| place(it, jump))?;
            cuts.push(target);
        }
        if last.is_none_or(|(_, opcode)| opcode.effects().next != Next::Away) {
            let ends = match module.is_dynamic {
                true => "`return_values`, `return_open` or `jump`",
                false => "`return`, `jump` or `halt`",
            };
            let message = format!("{} must end in {ends}", title(function));
            let refusal = Refusal::new(RefusalKind::IpOutOfBounds, message);
            return Err(match last {
                Some((offset, _)) => place(refusal, offset),
                None => refusal.at(range.start, None),
            });
        }
        self.check_variables(function)?;
        if std::mem::take(&mut self.has_vectors) {
            super::vectors::check(module, self.piece, function)?;
        }
        cuts.sort_unstable();
        cuts.dedup();
        Ok(cuts)
    }

    /// Checks what only the whole module shows.
    pub fn finish(&self) -> Result<(), Refusal> {
        match self.is_table_used.iter().position(|&is_used| !is_used) {
            Some(table) => Err(Refusal::new(
                RefusalKind::Malformed,
                format!("jump table {table} belongs to no instruction"),
            )),
            None => Ok(()),
        }
    }

    #[inline]
    fn check(
        &mut self,
        opcode: Opcode,
        operand: u32,
        function: &Function,
        offset: u32,
    ) -> Result<(), Refusal> {
        let module = self.module;
        let effects = opcode.effects();
        if is_foreign(opcode, module.is_dynamic) {
            let mnemonic = opcode.mnemonic();
            let message = match module.is_dynamic {
                true => format!("a dynamic module cannot use `{mnemonic}`"),
                false => format!("`{mnemonic}` is for dynamic modules only"),
            };
            return Err(Refusal::new(RefusalKind::UnknownOpcode, message));
        }
        if effects.next == Next::Subroutine && (function.code.start != 0 || module.is_typed()) {
            let mnemonic = opcode.mnemonic();
            let message = match module.is_typed() {
                true => format!("a typed module cannot use `{mnemonic}`"),
                false => format!("`{mnemonic}` is for top-level code only"),
            };
            return Err(Refusal::new(RefusalKind::InvalidJumpTarget, message));
        }
        if opcode.is_tail_call() && function.code.start == 0 {
            let message = format!("`{}` is for functions only", opcode.mnemonic());
            return Err(Refusal::new(RefusalKind::InvalidJumpTarget, message));
        }
        if module.memory().is_none() && needs_memory(opcode) {
            return Err(Refusal::new(
                RefusalKind::InvalidIndex,
                "there is no memory",
            ));
        }
        let (first, second) = Instr::halves(operand);
        let table = |index: u16| exists("table", index.into(), module.tables().len());
        let elements = |index: u32| exists("segment of elements", index, module.elements().len());
        match opcode.operand_kind() {
            OperandKind::None | OperandKind::Int | OperandKind::Offset | OperandKind::Sizes => {
                Ok(())
            }
            OperandKind::Count => match opcode {
                Opcode::Concat => at_least(2, opcode, operand),
                Opcode::Spread => at_least(1, opcode, operand),
                _ => Ok(()),
            },
            OperandKind::String => exists("string", operand, module.strings.len()),
            OperandKind::Upvalue => exists("upvalue", operand, function.upvalues().len()),
            OperandKind::Target => {
                self.jumps.push((offset, operand));
                Ok(())
            }
            OperandKind::JumpTable => self.use_jump_table(operand, offset),
            OperandKind::Constant => exists("constant", operand, self.piece.constants.len()),
            OperandKind::Vector => {
                self.has_vectors = true;
                exists(
                    "vector instruction",
                    operand,
                    self.piece.vector_instrs.len(),
                )
            }
            OperandKind::Local => exists("local", operand, function.locals.into()),
            OperandKind::Global => exists("global", operand, module.globals.len()),
            OperandKind::Array => exists("array", operand, module.arrays.len()),
            OperandKind::Function if operand == 0 => exists("function", operand, 0),
            OperandKind::Function => exists("function", operand, module.functions.len()),
            OperandKind::Import => exists("import", operand, module.imports().len()),
            OperandKind::Data => exists("data segment", operand, module.data().len()),
            OperandKind::Table => table(first),
            OperandKind::Elements => elements(operand),
            OperandKind::TwoTables => table(first).and(table(second)),
            OperandKind::TableAndElements => table(first).and(elements(second.into())),
            OperandKind::TableAndSignature => table(first).and(exists(
                "signature",
                second.into(),
                module.signatures().len(),
            )),
        }
    }

    fn use_jump_table(&mut self, table: u32, offset: u32) -> Result<(), Refusal> {
        exists("jump table", table, self.is_table_used.len())?;
        let targets = &self.piece.jump_tables()[table as usize];
        if std::mem::replace(&mut self.is_table_used[table as usize], true) || targets.is_empty() {
            let message = format!("jump table {table} is empty, or belongs to another instruction");
            return Err(Refusal::new(RefusalKind::InvalidJumpTarget, message));
        }
        self.jumps.extend(targets.iter().map(|&to| (offset, to)));
        Ok(())
    }

    fn check_variables(&self, function: &Function) -> Result<(), Refusal> {
        let is_boundary = |at| at == function.code.end || self.check_target(function, at).is_ok();
        for Variable { name, code, .. } in function.dynamic.iter().flat_map(|it| &it.variables) {
            if !(code.start <= code.end && is_boundary(code.start) && is_boundary(code.end)) {
                let (name, title) = (name.escape_debug(), title(function));
                let message = format!("the scope of `{name}` is not a stretch of {title}");
                return Err(Refusal::new(RefusalKind::InvalidModule, message));
            }
        }
        Ok(())
    }

    fn check_target(&self, function: &Function, target: u32) -> Result<(), Refusal> {
        let position = target.checked_sub(function.code.start);
        let message = match position.and_then(|position| self.is_start.get(position as usize)) {
            Some(true) => return Ok(()),
            Some(false) => format!("offset {target} is in the middle of an instruction"),
            None => format!("the jump leaves {}", title(function)),
        };
        Err(Refusal::new(RefusalKind::InvalidJumpTarget, message))
    }
}

const fn is_foreign(opcode: Opcode, is_dynamic: bool) -> bool {
    match is_dynamic {
        true => !opcode.suits_dynamic(),
        false => opcode.is_dynamic(),
    }
}

fn at_least(least: u32, opcode: Opcode, count: u32) -> Result<(), Refusal> {
    if count >= least {
        return Ok(());
    }
    let message = format!("`{}` needs a count of at least {least}", opcode.mnemonic());
    Err(Refusal::new(RefusalKind::InvalidModule, message))
}

const fn needs_memory(opcode: Opcode) -> bool {
    let effects = opcode.effects();
    // A call may reach the memory, but does not need one.
    (effects.reads.has(State::Memory) || effects.writes.has(State::Memory))
        && !effects.writes.has(State::Host)
        && !matches!(opcode, Opcode::DataDrop | Opcode::Vector)
}

/// Which operands of an opcode need no more checking.
#[derive(Clone, Copy)]
enum Plain {
    None,
    All,
    Strings,
    Constants,
}

fn plain_below(module: &Module, piece: &Module) -> [u64; Opcode::ALL.len()] {
    // Working it out each time would be much of the cost of a small chunk.
    const PLAIN: [[[Plain; Opcode::ALL.len()]; 2]; 2] = [
        [plain(false, false), plain(false, true)],
        [plain(true, false), plain(true, true)],
    ];
    let bounds = [
        0,
        u64::MAX,
        module.strings.len() as u64,
        piece.constants.len() as u64,
    ];
    let plain = &PLAIN[usize::from(module.is_dynamic)][usize::from(module.memory().is_some())];
    plain.map(|it| bounds[it as usize])
}

const fn plain(is_dynamic: bool, has_memory: bool) -> [Plain; Opcode::ALL.len()] {
    let (mut all, mut byte) = ([Plain::None; _], 0);
    while byte < all.len() {
        let opcode = Opcode::ALL[byte];
        all[byte] = match opcode.operand_kind() {
            _ if opcode.ends_block() || is_foreign(opcode, is_dynamic) => Plain::None,
            _ if needs_memory(opcode) && !has_memory => Plain::None,
            // Which locals a dynamic function has depends on the depth.
            OperandKind::Local if is_dynamic => Plain::All,
            OperandKind::String => Plain::Strings,
            OperandKind::None | OperandKind::Int | OperandKind::Offset => Plain::All,
            OperandKind::Constant => Plain::Constants,
            _ => Plain::None,
        };
        byte += 1;
    }
    all
}

#[inline]
fn exists(what: &str, index: u32, count: usize) -> Result<(), Refusal> {
    if (index as usize) < count {
        return Ok(());
    }
    std::hint::cold_path();
    let message = format!("there is no {what} {index}");
    Err(Refusal::new(RefusalKind::InvalidIndex, message))
}

fn title(function: &Function) -> String {
    if function.code.start == 0 && function.name.is_empty() {
        "the top-level code".into()
    } else {
        format!("function `{}`", function.name.escape_debug())
    }
}
