//! Code with the [op](crate::op) of each instruction in place of its opcode: all of a module, or one
//! function of a dynamic one.

use std::ops::Range;

use vmlab_bytecode::{Instr, Module, Opcode, OperandTypes, Type, VerifiedModule};

use crate::dynamic::Data;
use crate::image::Word;
use crate::op::{self, Kind, Op};

pub struct Quickened {
    pub module: VerifiedModule,
    pub kind: Kind,
    /// Its part of the module's code.
    pub range: Range<u32>,
    data: Data,
    /// Only a typed module has ops that are not opcodes.
    rewritten: Option<Box<[u8]>>,
}

/// An instruction as the stack engines see it.
#[derive(Clone, Copy)]
pub struct QuickInstr {
    pub offset: u32,
    pub instr: Instr,
    pub op: Op,
    /// Where its word or words start in the [data](Quickened::data), if it has any.
    pub datum: Option<u32>,
}

impl Quickened {
    /// All of a module. That of a dynamic one has blank data, so it can be listed but must not run.
    pub fn new(module: &VerifiedModule) -> Self {
        let rewritten = module.is_typed().then(|| {
            let mut code = Box::from(module.code());
            (0..module.functions().len()).for_each(|index| rewrite(module, index, &mut code));
            code
        });
        Quickened {
            module: module.clone(),
            kind: Kind::of(module),
            range: 0..module.code().len() as u32,
            data: Data::blank(module),
            rewritten,
        }
    }

    /// One function of a dynamic module.
    pub fn function(module: &VerifiedModule, index: usize, data: Data) -> Self {
        Quickened {
            module: module.clone(),
            kind: Kind::Dynamic,
            range: module.functions()[index].code.clone(),
            data,
            rewritten: None,
        }
    }

    pub fn data(&self) -> &[Word] {
        &self.data.words
    }

    /// The whole module's.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        self.rewritten.as_deref().unwrap_or(self.module.code())
    }

    /// Every instruction, in order.
    pub fn instrs(&self) -> Vec<QuickInstr> {
        let (bytes, mut data) = (self.bytes(), self.data.starts.iter().peekable());
        let instrs = self.module.instructions(self.range.clone());
        let instrs = instrs.map(|(offset, instr)| QuickInstr {
            offset,
            instr,
            op: bytes[offset as usize],
            datum: data.next_if(|it| it.0 == offset).map(|it| it.1),
        });
        instrs.collect()
    }

    /// For each instruction, whether control can arrive there other than straight from the one
    /// before: by a jump, a call or a return.
    pub fn arrivals(&self, instrs: &[QuickInstr]) -> Vec<bool> {
        let mut is_target = vec![false; self.range.len()];
        let jumps = instrs.iter().filter_map(|quick| quick.instr.target());
        for target in jumps.chain(self.module.jump_tables().iter().flatten().copied()) {
            is_target[(target - self.range.start) as usize] = true;
        }
        let mut is_reached_straight = false;
        let arrivals = instrs.iter().map(|quick| {
            let arrives =
                is_target[(quick.offset - self.range.start) as usize] || !is_reached_straight;
            let opcode = quick.instr.opcode();
            is_reached_straight = opcode.falls_through() && !op::is_call(opcode);
            arrives
        });
        arrivals.collect()
    }
}

/// Follows the types on the stack through each block, from those that the verifier found at its start.
fn rewrite(module: &VerifiedModule, function: usize, code: &mut [u8]) {
    let flow = module.flow(function);
    let mut stack = OperandTypes::declared(&module.functions()[function].types);
    for (index, block) in (flow.blocks().iter().enumerate()).filter(|(_, it)| it.reachable) {
        // Taken only as they are needed, since a stack can be deep through many blocks.
        let mut older = flow.operand_types(index);
        stack.forget_all_but(0);
        for (offset, instr) in module.instructions(block.code.clone()) {
            stack.inherit(&mut older, module.stack_effect(instr).0.max(2) as usize);
            // No signature gives the type of the top-level code's result, but the op of `halt` does.
            let opcode = match instr {
                Instr::Return if function == Module::TOP_LEVEL.into() => Opcode::Halt,
                _ => instr.opcode(),
            };
            let types = [1, 0].map(|above| stack.below(above).unwrap_or(Type::Int));
            code[offset as usize] = op::typed(opcode, types);
            stack.apply(module, instr);
        }
    }
}
