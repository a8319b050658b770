//! Proves the types of the operands in a function of a typed module.

use crate::type_stacks::TypeStack;
use crate::{Action, Flow, Function, Instr, Module, Refusal, RefusalKind, Signature, Type};

/// `piece` holds the function's code, and `module` all that it refers to.
pub fn check(
    module: &Module,
    piece: &Module,
    function: &Function,
    cuts: &[u32],
) -> Result<Flow, Refusal> {
    let signature = (function.signature).map(|it| &module.signatures()[usize::from(it)]);
    let mut walk = Walk {
        module,
        piece,
        locals: &function.types,
        result: signature.and_then(Signature::result_type),
        flow: Flow::unreached(cuts),
        pending: vec![0],
        stack: TypeStack::EMPTY,
        depth: 0,
        max_depth: 0,
    };
    walk.flow.blocks[0].reachable = true;
    while let Some(block) = walk.pending.pop() {
        walk.visit(block)?;
    }
    walk.flow.max_depth = Some(walk.max_depth);
    Ok(walk.flow)
}

#[derive(Clone, Copy)]
enum Fault {
    Underflow,
    Found(Type),
    Join,
    OtherResult,
}

/// Visits each reachable block once.
struct Walk<'m> {
    module: &'m Module,
    piece: &'m Module,
    locals: &'m [Type],
    /// What `return` takes. In top-level code that is any value.
    result: Option<Type>,
    flow: Flow,
    pending: Vec<usize>,
    stack: TypeStack,
    depth: u32,
    max_depth: u32,
}

impl Walk<'_> {
    fn visit(&mut self, index: usize) -> Result<(), Refusal> {
        let block = &self.flow.blocks[index];
        let code = block.code.clone();
        (self.stack, self.depth) = (block.types, block.depth);
        let mut last = (code.start, Instr::Halt);
        for (offset, instr) in self.piece.instructions(code) {
            (self.instruction(instr)).map_err(|fault| self.refusal(fault, instr, offset))?;
            last = (offset, instr);
        }
        match last.1.opcode().falls_through() {
            true => (self.enter(index + 1)).map_err(|fault| self.refusal(fault, last.1, last.0)),
            false => Ok(()),
        }
    }

    #[cold]
    fn refusal(&self, fault: Fault, instr: Instr, offset: u32) -> Refusal {
        let mnemonic = instr.opcode().mnemonic();
        let message = match fault {
            Fault::Underflow => format!("`{mnemonic}` has too few operands"),
            Fault::Found(ty) => format!("`{mnemonic}` cannot take the {ty} that it finds"),
            Fault::OtherResult => {
                format!("`{mnemonic}` needs a callee with the caller's type of result")
            }
            Fault::Join => format!(
                "`{mnemonic}` leads to code that is also reached with other operands on the stack"
            ),
        };
        Refusal::new(RefusalKind::InvalidModule, message).at(offset, self.piece.line_at(offset))
    }

    #[inline]
    fn instruction(&mut self, instr: Instr) -> Result<(), Fault> {
        let module = self.module;
        let global = |index: u16| module.globals[usize::from(index)].first.ty();
        let array = |index: u16| module.arrays[usize::from(index)].first.ty();
        match instr.action() {
            Action::PushInt(_) => self.push(Type::Int),
            Action::PushConst(index) => self.push(self.piece.constants[index as usize].ty()),
            Action::Pop | Action::Print => _ = self.pop()?,
            Action::Dup => {
                let a = self.pop()?;
                [a, a].into_iter().for_each(|ty| self.push(ty));
            }
            Action::Swap => {
                let (b, a) = (self.pop()?, self.pop()?);
                [b, a].into_iter().for_each(|ty| self.push(ty));
            }
            Action::Over => {
                let (b, a) = (self.pop()?, self.pop()?);
                [a, b, a].into_iter().for_each(|ty| self.push(ty));
            }
            Action::Select => {
                let (_, ty) = (self.pop()?, self.pop()?);
                self.replace(ty, ty)?;
            }
            Action::LoadLocal(local) => self.push(self.locals[usize::from(local)]),
            Action::StoreLocal(local) => self.take(self.locals[usize::from(local)])?,
            Action::TeeLocal(local) => {
                let ty = self.locals[usize::from(local)];
                self.replace(ty, ty)?;
            }
            Action::LoadGlobal(index) => self.push(global(index)),
            Action::StoreGlobal(index) => self.take(global(index))?,
            Action::LoadItem(index) => self.replace(Type::Int, array(index))?,
            Action::StoreItem(index) => self.take(array(index)).and(self.take(Type::Int))?,
            Action::Load(op, _) => self.replace(Type::Int, op.ty())?,
            Action::Store(op, _) => self.take(op.ty()).and(self.take(Type::Int))?,
            Action::Vector(index) => {
                let (popped, pushed) = self.piece.vector_instrs[index as usize].stack_types();
                popped.map_or(Ok(()), |ty| self.take(ty))?;
                pushed.into_iter().for_each(|ty| self.push(ty));
            }
            Action::Unary(op) => {
                let a = self.pop()?;
                self.push(op.case(a).ok_or(Fault::Found(a))?.gives);
            }
            Action::Binary(op) => {
                let (b, a) = (self.pop()?, self.pop()?);
                let odd_one = || Fault::Found(if op.case(a, a).is_some() { b } else { a });
                self.push(op.case(a, b).ok_or_else(odd_one)?.gives);
            }
            Action::Jump(target) => self.jump(target)?,
            Action::JumpIfZero(target) | Action::JumpIfNonzero(target) => {
                self.pop()?;
                self.jump(target)?;
            }
            Action::JumpTable(table) => {
                self.take(Type::Int)?;
                (self.piece.jump_tables()[table as usize].iter())
                    .try_for_each(|&to| self.jump(to))?;
            }
            Action::Call(_) | Action::CallIndirect(_) | Action::Service(_) => self.call(instr)?,
            Action::TailCall(_) | Action::TailCallIndirect(_) => {
                self.call(instr)?;
                if module.signature_of(instr).and_then(Signature::result_type) != self.result {
                    return Err(Fault::OtherResult);
                }
            }
            Action::Return => match self.result {
                Some(ty) => self.take(ty)?,
                None => _ = self.pop()?,
            },
            Action::Halt | Action::Unreachable | Action::Uncaught => {}
            Action::Gosub(_) | Action::Retsub => unreachable!("a typed module has no subroutines"),
            Action::Dynamic(_) => unreachable!("a typed module is not dynamic"),
        }
        Ok(())
    }

    /// The operands that the table counts are ints, and any signature gives the rest.
    fn call(&mut self, instr: Instr) -> Result<(), Fault> {
        let (pops, pushes) = instr.opcode().stack_effect();
        (0..pops).try_for_each(|_| self.take(Type::Int))?;
        let signature = self.module.signature_of(instr);
        let params = signature.iter().flat_map(|it| &it.params).rev();
        (params.filter_map(|param| param.ty())).try_for_each(|ty| self.take(ty))?;
        if pushes > 0 {
            self.push(
                signature
                    .and_then(Signature::result_type)
                    .unwrap_or(Type::Int),
            );
        }
        Ok(())
    }

    #[inline]
    fn push(&mut self, ty: Type) {
        self.stack = self.flow.stacks.push(self.stack, ty);
        self.depth += 1;
        self.max_depth = self.max_depth.max(self.depth);
    }

    #[inline]
    fn pop(&mut self) -> Result<Type, Fault> {
        let (ty, below) = self.flow.stacks.pop(self.stack).ok_or(Fault::Underflow)?;
        (self.stack, self.depth) = (below, self.depth - 1);
        Ok(ty)
    }

    #[inline]
    fn take(&mut self, wanted: Type) -> Result<(), Fault> {
        match self.pop()? {
            found if found == wanted => Ok(()),
            found => Err(Fault::Found(found)),
        }
    }

    #[inline]
    fn replace(&mut self, wanted: Type, result: Type) -> Result<(), Fault> {
        self.take(wanted).map(|()| self.push(result))
    }

    fn jump(&mut self, target: u32) -> Result<(), Fault> {
        self.enter(self.flow.block_at(target))
    }

    fn enter(&mut self, index: usize) -> Result<(), Fault> {
        let block = &mut self.flow.blocks[index];
        if !block.reachable {
            (block.reachable, block.depth, block.types) = (true, self.depth, self.stack);
            self.pending.push(index);
        }
        (block.types == self.stack).then_some(()).ok_or(Fault::Join)
    }
}
