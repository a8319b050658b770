//! A module's code, with the [op](crate::op) of each instruction in place of its opcode.

use vmlab_bytecode::{Instr, Module, Opcode, OperandTypes, Type, VerifiedModule};

use crate::op::{self, Op};

#[derive(Clone)]
pub struct Quickened {
    pub module: VerifiedModule,
    /// Only a typed module has ops that are not opcodes.
    rewritten: Option<Box<[u8]>>,
}

/// An instruction as the stack engines see it.
#[derive(Clone, Copy)]
pub struct QuickInstr {
    pub offset: u32,
    pub instr: Instr,
    pub op: Op,
    pub is_typed: bool,
}

impl Quickened {
    pub fn new(module: &VerifiedModule) -> Self {
        let rewritten = module.is_typed().then(|| {
            let mut code = Box::from(module.code());
            (0..module.functions().len()).for_each(|index| rewrite(module, index, &mut code));
            code
        });
        Quickened {
            module: module.clone(),
            rewritten,
        }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        self.rewritten.as_deref().unwrap_or(self.module.code())
    }

    /// Every instruction, in order.
    pub fn instrs(&self) -> Vec<QuickInstr> {
        let (module, bytes) = (&self.module, self.bytes());
        let instrs = module.instructions(0..bytes.len() as u32);
        let instrs = instrs.map(|(offset, instr)| QuickInstr {
            offset,
            instr,
            op: bytes[offset as usize],
            is_typed: module.is_typed(),
        });
        instrs.collect()
    }

    /// For each instruction, whether control can arrive there other than straight from the one
    /// before: by a jump, a call or a return.
    pub fn arrivals(&self, instrs: &[QuickInstr]) -> Vec<bool> {
        let mut is_target = vec![false; self.bytes().len()];
        let jumps = instrs.iter().filter_map(|quick| quick.instr.target());
        for target in jumps.chain(self.module.jump_tables().iter().flatten().copied()) {
            is_target[target as usize] = true;
        }
        let mut is_reached_straight = false;
        let arrivals = instrs.iter().map(|quick| {
            let arrives = is_target[quick.offset as usize] || !is_reached_straight;
            let is_call = matches!(quick.instr, Instr::Call(_) | Instr::CallIndirect(_));
            is_reached_straight = quick.instr.opcode().falls_through() && !is_call;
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
