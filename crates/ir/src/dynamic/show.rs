//! A dynamic function's register code as text, for listings.

use std::fmt::{self, Display, from_fn};

use vmlab_bytecode::{Dynamic, Module};

use super::code::{Block, Exit, Function, Instr, Op, Operand, Slot};
use crate::BlockId;

/// The most bytes of a string that are shown.
const MAX_SHOWN: usize = 40;

impl Operand {
    /// As `r3`, `1.5` or `"text"`.
    pub fn show(self, module: &Module) -> impl Display {
        from_fn(move |f| match self {
            Operand::Slot(slot) => write!(f, "r{slot}"),
            Operand::Const(value) => write!(f, "{value}"),
            Operand::String(index) => match &module.strings()[index as usize][..] {
                text if text.len() <= MAX_SHOWN => write!(f, "\"{}\"", text.escape_ascii()),
                text => write!(f, "\"{}\"...", text[..MAX_SHOWN].escape_ascii()),
            },
        })
    }
}

impl Instr {
    /// As `r3 = dyn_add r1, 2`.
    pub fn show(self, module: &Module) -> impl Display {
        from_fn(move |f| {
            let (home, show) = (self.home, |operand: Operand| operand.show(module));
            let name = |key| show(Operand::String(key));
            if let Some(dst) = self.op.dst() {
                write!(f, "r{dst} = ")?;
            }
            match self.op {
                Op::Move { src, .. } => show(src).fmt(f),
                Op::GetField { table, key, .. } => write!(f, "{}[{}]", show(table), name(key)),
                Op::SetField { table, key, src } => {
                    write!(f, "{}[{}] = {}", show(table), name(key), show(src))
                }
                Op::SetIndex { table, key, src } => {
                    write!(f, "set_index {}, {}, {}", show(table), show(key), show(src))
                }
                Op::Method { object, key } => {
                    let next = home + 1;
                    write!(
                        f,
                        "r{home}, r{next} = method {}, {}",
                        show(object),
                        name(key)
                    )
                }
                Op::AtHome { instr, .. } => at_home(f, instr, home, self.top),
                op => {
                    row(f, op.row().expect("only a move has no row"))?;
                    let mut separator = match op {
                        Op::StoreUpvalue { .. } => ", ",
                        _ => " ",
                    };
                    op.operands().try_for_each(|operand| {
                        let before = std::mem::replace(&mut separator, ", ");
                        write!(f, "{before}{}", show(operand))
                    })
                }
            }
        })
    }
}

impl Block {
    /// Its exit, as `if r1 -> b2 else b3`, with each block named by `label`.
    pub fn show_exit<L: Display>(
        &self,
        module: &Module,
        label: impl Fn(BlockId) -> L,
    ) -> impl Display {
        from_fn(move |f| {
            let show = |operand: Operand| operand.show(module);
            match self.exit {
                Exit::Jump(_) => write!(f, "jump"),
                Exit::Test { value, .. } => write!(f, "if {}", show(value)),
                Exit::Compare { op, a, b, .. } => {
                    write!(f, "if {} {}, {}", op.mnemonic(), show(a), show(b))
                }
                Exit::Return { value: None } => write!(f, "return"),
                Exit::Return { value: Some(value) } => write!(f, "return {}", show(value)),
                Exit::Loop { instr, .. } | Exit::ReturnAtHome { instr } => {
                    at_home(f, instr, self.exit_home, self.exit_top)
                }
            }?;
            (self.exit.successors().zip([" ->", " else"]))
                .try_for_each(|(next, word)| write!(f, "{word} {}", label(next)))
        })
    }
}

impl Function {
    /// Every block, an instruction to a line.
    pub fn show(&self, module: &Module) -> impl Display {
        from_fn(move |f| {
            for (index, block) in self.blocks.iter().enumerate() {
                writeln!(f, "b{index}:")?;
                for instr in &block.instrs {
                    writeln!(f, "  {}", instr.show(module))?;
                }
                writeln!(
                    f,
                    "  {}",
                    block.show_exit(module, |next| format!("b{next}"))
                )?;
            }
            Ok(())
        })
    }
}

/// The mnemonic, and any operand that the slots do not tell.
fn row(f: &mut fmt::Formatter, row: Dynamic) -> fmt::Result {
    f.write_str(row.instr().opcode().mnemonic())?;
    match row {
        Dynamic::LoadUpvalue(n)
        | Dynamic::StoreUpvalue(n)
        | Dynamic::Capture(n)
        | Dynamic::Spread(n) => write!(f, " {n}"),
        Dynamic::Closure(n) | Dynamic::AppendOpen(n) => write!(f, " {n}"),
        Dynamic::NewTable(sizes) => {
            let (items, fields) = vmlab_bytecode::Instr::halves(sizes);
            write!(f, " {items} {fields}")
        }
        Dynamic::ToClose(slot) | Dynamic::Close(slot) | Dynamic::CloseOpen(slot) => {
            write!(f, " r{slot}")
        }
        _ => Ok(()),
    }
}

fn at_home(f: &mut fmt::Formatter, instr: Dynamic, home: Slot, top: Slot) -> fmt::Result {
    row(f, instr)?;
    match top - home {
        0 => Ok(()),
        1 => write!(f, " (r{home})"),
        _ => write!(f, " (r{home}..r{})", top - 1),
    }
}
