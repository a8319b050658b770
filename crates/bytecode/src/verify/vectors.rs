//! Checks a function's vector instructions, and that they have their registers to themselves.

use crate::vector::{Register, VectorInstr};
use crate::{Function, Instr, Module, Refusal, RefusalKind, Type};

/// How the code has named a local so far.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Scalar,
    LowHalf,
    HighHalf,
}

/// Whatever the instructions name must be known to exist. The `piece` holds the code.
pub fn check(module: &Module, piece: &Module, function: &Function) -> Result<(), Refusal> {
    let mut roles = vec![None; function.locals.into()];
    for (offset, instr) in piece.instructions(function.code.clone()) {
        let checked = match instr {
            Instr::LoadLocal(local) | Instr::StoreLocal(local) | Instr::TeeLocal(local) => {
                claim(&mut roles, local.into(), Role::Scalar)
            }
            Instr::Vector(index) => {
                let instr = &piece.vector_instrs[index as usize];
                check_instr(module, function, instr, &mut roles)
            }
            _ => Ok(()),
        };
        checked.map_err(|message| {
            Refusal::new(RefusalKind::InvalidModule, message).at(offset, piece.line_at(offset))
        })?;
    }
    Ok(())
}

fn check_instr(
    module: &Module,
    function: &Function,
    instr: &VectorInstr,
    roles: &mut [Option<Role>],
) -> Result<(), String> {
    if !module.is_typed() {
        return Err(format!(
            "`{}` is for typed modules only",
            instr.op.mnemonic()
        ));
    } else if instr.op.shape().access.is_some() && module.memory().is_none() {
        return Err("there is no memory".into());
    }
    instr.fault().map_or(Ok(()), Err)?;
    instr.registers().try_for_each(|Register(register)| {
        let low = usize::from(register);
        if register < function.params || function.types.get(low..low + 2) != Some(&[Type::Int; 2]) {
            let high = low + 1;
            return Err(format!(
                "`v{low}` needs the locals {low} and {high} to be ints, and not parameters"
            ));
        }
        claim(roles, low, Role::LowHalf).and(claim(roles, low + 1, Role::HighHalf))
    })
}

fn claim(roles: &mut [Option<Role>], local: usize, role: Role) -> Result<(), String> {
    match *roles[local].get_or_insert(role) == role {
        true => Ok(()),
        false => Err(format!(
            "local {local} is half of a vector, and has another use too"
        )),
    }
}
