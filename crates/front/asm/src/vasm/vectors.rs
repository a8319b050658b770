//! The operands of a vector instruction: any register that it writes, its sources, and then any lane
//! or offset.

use vmlab_bytecode::limits;
use vmlab_bytecode::vector::{Register, VectorInstr, VectorOp};
use vmlab_source::Diagnostic;

use super::declarations::Declared;
use super::natural;
use crate::statement::{Statement, Word};

pub(super) fn instruction(
    op: VectorOp,
    head: Word,
    rest: &mut Statement,
    declared: &Declared,
) -> Result<VectorInstr, Diagnostic> {
    if !declared.is_typed {
        let mistake = head.mistake(format!("{} is for typed modules only", head.quoted()));
        return Err(mistake.with_help("start the file with `.typed`"));
    }
    let (shape, mut instr) = (op.shape(), VectorInstr::new(op));
    if instr.writes().is_some() {
        instr.dst = register(rest.operand(head, "a register for its result")?)?;
    }
    for position in 0..shape.vectors {
        let word = rest.operand(head, "one more vector")?;
        instr.sources[position] = if word.text.starts_with(|it: char| it.is_ascii_digit()) {
            instr.constant = word.text.parse().map_err(|rule: &str| word.mistake(rule))?;
            Register::CONSTANT
        } else {
            register(word)?
        };
    }
    let most = u32::MAX as usize;
    if shape.lanes.is_some() {
        instr.immediate = natural(rest.operand(head, "a lane")?, "a lane", most)?;
    } else if let Some(word) = shape.access.and_then(|_| rest.word()) {
        instr.immediate = natural(word, "an offset", most)?;
    }
    instr
        .fault()
        .map_or(Ok(instr), |fault| Err(head.mistake(fault)))
}

fn register(word: Word) -> Result<Register, Diagnostic> {
    let number = word
        .after('v')
        .filter(|it| !it.text.is_empty())
        .ok_or_else(|| {
            word.mistake(format!("{} is not a register", word.quoted()))
                .with_help("`v4` is the vector in the int locals 4 and 5")
        })?;
    Ok(Register(
        natural(number, "the number of a local", limits::LOCALS - 2)? as u16,
    ))
}
