//! Follows the depth of the stack through a function of a dynamic module.
//!
//! Its variables lie among its operands, and the collector trusts every slot below the top. So the
//! depth must be fixed, and no instruction may reach above it. A slot that is to be closed must also
//! stay as it is until then, since an error may close it at any time.

use crate::{Flow, Instr, Module, Refusal, RefusalKind, limits};

pub fn check(module: &Module, function: usize, cuts: &[u32]) -> Result<Flow, Refusal> {
    let flow = Flow::unreached(cuts);
    let mut walk = Walk {
        module,
        locals: module.functions[function].locals.into(),
        closing_at: vec![None; flow.blocks.len()],
        flow,
        pending: vec![0],
        marks: Vec::new(),
        closing: None,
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
    Overflow,
    NoSlot(u16),
    Join,
    NothingOpen,
    NoReturn,
    Unclosed(u32),
    OutOfOrder,
    TooManyToClose,
}

/// What one `to_close` has marked.
#[derive(Clone, Copy)]
struct Mark {
    slot: u32,
    /// The mark before it, which has a lower slot.
    outer: Option<u32>,
    count: usize,
}

/// Visits each reachable block once.
struct Walk<'m> {
    module: &'m Module,
    locals: u32,
    flow: Flow,
    pending: Vec<usize>,
    marks: Vec<Mark>,
    /// The innermost mark that is not yet closed: here, and at the start of each block.
    closing: Option<u32>,
    closing_at: Vec<Option<u32>>,
    depth: u32,
    max_depth: u32,
}

impl Walk<'_> {
    fn visit(&mut self, index: usize) -> Result<(), Refusal> {
        let block = &self.flow.blocks[index];
        let code = block.code.clone();
        (self.depth, self.closing) = (block.depth, self.closing_at[index]);
        let (mut offset, mut last) = (code.start, Instr::Pop);
        for (here, instr) in self.module.instructions(code) {
            if is_tail_call(last) && instr != Instr::ReturnOpen(0) {
                return Err(self.refusal(Fault::NoReturn, last, offset));
            }
            (self.instruction(instr, last)).map_err(|fault| self.refusal(fault, instr, here))?;
            (offset, last) = (here, instr);
        }
        if is_tail_call(last) {
            return Err(self.refusal(Fault::NoReturn, last, offset));
        }
        let target = last.target().map(|target| self.flow.block_at(target));
        let next = last.opcode().falls_through().then_some(index + 1);
        (target.into_iter().chain(next))
            .try_for_each(|block| self.enter(block))
            .map_err(|fault| self.refusal(fault, last, offset))
    }

    #[inline]
    fn instruction(&mut self, instr: Instr, previous: Instr) -> Result<(), Fault> {
        if instr.opcode().takes_open() && !previous.opcode().gives_open() {
            return Err(Fault::NothingOpen);
        }
        let (pops, pushes) = self.module.stack_effect(instr);
        let kept = self.depth.checked_sub(pops).ok_or(Fault::Underflow)?;
        let below = self.locals + kept;
        if let Instr::LoadLocal(slot)
        | Instr::StoreLocal(slot)
        | Instr::ToClose(slot)
        | Instr::Close(slot)
        | Instr::CloseOpen(slot) = instr
            && u32::from(slot) >= below
        {
            return Err(Fault::NoSlot(slot));
        }
        if (below + pushes) as usize > limits::FRAME_SLOTS {
            return Err(Fault::Overflow);
        }
        self.depth = kept + pushes;
        self.max_depth = self.max_depth.max(self.depth);
        match (instr, self.innermost()) {
            (Instr::ToClose(slot), _) => self.mark(slot.into()),
            (Instr::Close(slot) | Instr::CloseOpen(slot), mark) => {
                let mark = mark.filter(|mark| mark.slot == u32::from(slot));
                self.closing = mark.ok_or(Fault::OutOfOrder)?.outer;
                Ok(())
            }
            (_, Some(mark)) => self.spares_marks(instr, below, mark),
            (_, None) => Ok(()),
        }
    }

    fn innermost(&self) -> Option<Mark> {
        self.closing.map(|mark| self.marks[mark as usize])
    }

    fn mark(&mut self, slot: u32) -> Result<(), Fault> {
        let count = match self.innermost() {
            Some(outer) if outer.slot >= slot => return Err(Fault::OutOfOrder),
            Some(outer) if outer.count == limits::TO_CLOSE => return Err(Fault::TooManyToClose),
            outer => outer.map_or(0, |outer| outer.count) + 1,
        };
        let outer = self.closing.replace(self.marks.len() as u32);
        self.marks.push(Mark { slot, outer, count });
        Ok(())
    }

    /// `first` is the slot of the instruction's first operand.
    fn spares_marks(&self, instr: Instr, first: u32, innermost: Mark) -> Result<(), Fault> {
        let outer = |mark: &Mark| mark.outer.map(|outer| self.marks[outer as usize]);
        let slots = std::iter::successors(Some(innermost), outer).map(|mark| mark.slot);
        let mut popped = slots.clone().take_while(|&slot| slot >= first);
        let harmed = match instr {
            Instr::Dup => None,
            // The loop's closing value lies among its operands.
            Instr::Iterate(_) => popped.find(|&slot| slot != first + 3),
            Instr::ReturnValues(_) | Instr::ReturnOpen(_) => Some(innermost.slot),
            _ if is_tail_call(instr) => Some(innermost.slot),
            Instr::StoreLocal(local) => popped.next().or_else(|| {
                let local = u32::from(local);
                (slots.take_while(|&slot| slot >= local)).find(|&slot| slot == local)
            }),
            _ => popped.next(),
        };
        harmed.map_or(Ok(()), |slot| Err(Fault::Unclosed(slot)))
    }

    fn enter(&mut self, index: usize) -> Result<(), Fault> {
        let block = &mut self.flow.blocks[index];
        if !block.reachable {
            (block.reachable, block.depth) = (true, self.depth);
            self.closing_at[index] = self.closing;
            self.pending.push(index);
        }
        let agrees = (block.depth, self.closing_at[index]) == (self.depth, self.closing);
        agrees.then_some(()).ok_or(Fault::Join)
    }

    #[cold]
    fn refusal(&self, fault: Fault, instr: Instr, offset: u32) -> Refusal {
        let kind = match fault {
            Fault::Overflow | Fault::TooManyToClose => RefusalKind::TooLarge,
            Fault::NoSlot(_) => RefusalKind::InvalidIndex,
            _ => RefusalKind::InvalidModule,
        };
        let complaint = match fault {
            Fault::Underflow => "has too few operands".into(),
            Fault::Overflow => format!("needs a frame of more than {} slots", limits::FRAME_SLOTS),
            Fault::NoSlot(slot) => format!("names slot {slot}, which is not below its operands"),
            Fault::Join => {
                "leads to code that is also reached with another depth, or other slots to close"
                    .into()
            }
            Fault::NothingOpen => {
                "must directly follow an instruction that leaves open results".into()
            }
            Fault::NoReturn => "must be directly followed by `return_open 0`".into(),
            Fault::Unclosed(slot) => format!("loses slot {slot}, which is still to be closed"),
            Fault::OutOfOrder => {
                "is out of order: slots are marked from the lowest up, and closed in reverse".into()
            }
            Fault::TooManyToClose => {
                format!("leaves more than {} slots to close", limits::TO_CLOSE)
            }
        };
        let message = format!("`{}` {complaint}", instr.opcode().mnemonic());
        Refusal::new(kind, message).at(offset, self.module.line_at(offset))
    }
}

#[inline]
fn is_tail_call(instr: Instr) -> bool {
    matches!(instr, Instr::TailInvoke(_) | Instr::TailInvokeOpen(_))
}
