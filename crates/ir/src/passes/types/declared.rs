//! Gives each slot of a typed module the type that the verifier proved for it.

use vmlab_bytecode::{Body, Signature, Type, VerifiedModule};

use crate::code::{Exit, Function, Instr, Op, Operand};

/// The function must be as the translator left it, with a block for each of the bytecode's.
pub fn declare(function: &mut Function, module: &VerifiedModule, body: &Body, index: usize) {
    let (declared, flow) = (body.function(), body.flow());
    function.is_typed = true;
    function.result = module
        .function_signature(index)
        .and_then(Signature::result_type);
    for (param, &ty) in function.params.iter_mut().zip(&declared.types) {
        *param = Some(ty);
    }

    let mut held = declared.types.clone();
    held.resize(function.slots as usize, Type::Int);
    let locals = declared.types.len();
    for (id, block) in function.blocks.iter_mut().enumerate() {
        // A block reads no deeper than it is long, which keeps this linear under a deep stack.
        if let Some(source) = id.checked_sub(1).map(|it| &flow.blocks()[it]) {
            let depth = source.depth as usize;
            let reach = block
                .instrs
                .iter()
                .map(|it| it.op.arguments().len())
                .sum::<usize>()
                + MAX_POPS * source.code.len()
                + match &block.exit {
                    Exit::TailCall(call) => call.args.len(),
                    _ => 0,
                };
            let homes = held[locals..].iter_mut().take(depth).rev().take(reach);
            homes
                .zip(flow.operand_types(id - 1))
                .for_each(|(home, ty)| *home = ty);
        }
        for Instr { op, .. } in &mut block.instrs {
            op.visit_reads(|slot| slot.ty = Some(held[slot.index as usize]));
            let ty = result_type(op, module);
            if let (Some(dst), Some(ty)) = (op.dst_mut(), ty) {
                (dst.ty, held[dst.index as usize]) = (Some(ty), ty);
            }
        }
        (block.exit).visit_reads(|slot| slot.ty = Some(held[slot.index as usize]));
    }
}

/// The most operands that an instruction pops, apart from arguments.
const MAX_POPS: usize = 3;

/// The type of the result, where the operands' types are known and fix it.
#[inline]
pub fn result_type(op: &Op, module: &VerifiedModule) -> Option<Type> {
    let same = |a: Operand, b: Operand| a.ty().filter(|_| a.ty() == b.ty());
    match *op {
        Op::Move { src, .. } => src.ty(),
        Op::Unary { op, src, .. } => Some(op.case(src.ty()?)?.gives),
        Op::Binary { op, a, b, .. } => Some(op.case(a.ty()?, b.ty()?)?.gives),
        Op::Select {
            then, otherwise, ..
        } => same(Operand::Slot(then), Operand::Slot(otherwise)),
        Op::Choose {
            then, otherwise, ..
        } => same(then, otherwise),
        Op::LoadGlobal { global, .. } => Some(module.globals()[usize::from(global)].first.ty()),
        Op::LoadItem { array, .. } => Some(module.arrays()[usize::from(array)].first.ty()),
        Op::Load { op, .. } => Some(op.ty()),
        Op::Vector { instr, .. } => instr.stack_types().1,
        Op::Call { function, .. } if module.is_typed() => {
            module.function_signature(function.into())?.result_type()
        }
        Op::CallIndirect { signature, .. } if module.is_typed() => {
            module.signatures()[usize::from(signature)].result_type()
        }
        Op::Service { instr, .. } => match module.signature_of(instr) {
            Some(signature) => signature.result_type(),
            None => Some(Type::Int),
        },
        Op::Call { .. } | Op::CallIndirect { .. } => None,
        Op::StoreGlobal { .. } | Op::StoreItem { .. } | Op::Store { .. } | Op::Print { .. } => None,
        Op::Clear { .. } => None,
    }
}
