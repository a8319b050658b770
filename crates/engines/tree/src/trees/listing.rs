//! The statements and their trees, as text.

use vmlab_bytecode::{Instr, VerifiedModule};
use vmlab_runtime::{Listing, function_title};

use super::ast::{Apply, Expr, Statement, Trees};

pub fn list(module: &VerifiedModule, trees: &Trees) -> Listing {
    let mut listing = Listing::default();
    let mut functions = trees.entries.iter().zip(module.functions()).peekable();
    for (index, statement) in trees.statements.iter().enumerate() {
        if let Some((_, function)) = functions.next_if(|(entry, _)| entry.index as usize == index) {
            listing.heading(function_title(function));
        }
        let text = Names(module).statement(statement);
        listing.instruction(trees.offsets[index], format!("{index:>4}  {text}"));
    }
    listing
}

struct Names<'a>(&'a VerifiedModule);

impl Names<'_> {
    fn statement(&self, statement: &Statement) -> String {
        match *statement {
            Statement::Set(slot, ref value) => format!("s{slot} = {}", self.expr(value)),
            Statement::Effect(ref effect) => self.expr(effect),
            Statement::Vector(ref instr, ref scalar, dst) => {
                let result = dst.map(|slot| format!("s{slot} = ")).unwrap_or_default();
                let scalar = scalar.as_ref().map(|it| format!(" with {}", self.expr(it)));
                format!("{result}{instr}{}", scalar.unwrap_or_default())
            }
            Statement::Service { instr, frame } => {
                let (pops, pushes) = self.0.stack_effect(instr);
                let result = (pushes > 0).then(|| format!("s{frame} = "));
                let (name, args) = (title(instr), slots(frame, pops as usize));
                format!("{}{name}({args})", result.unwrap_or_default())
            }
            Statement::Call { function, frame } => {
                let callee = &self.0.functions()[usize::from(function)];
                let args = slots(frame, callee.params.into());
                format!("s{frame} = call {}({args})", callee.name.escape_debug())
            }
            Statement::CallIndirect {
                table,
                signature,
                ref index,
                frame,
            } => {
                let table = self.0.tables()[usize::from(table)].name.escape_debug();
                let args = slots(
                    frame,
                    self.0.signatures()[usize::from(signature)].params.len(),
                );
                format!("s{frame} = call @{table}[{}]({args})", self.expr(index))
            }
            Statement::TailCall(function) => {
                let name = &self.0.functions()[usize::from(function)].name;
                format!("tail_call {}", name.escape_debug())
            }
            Statement::TailCallIndirect {
                table, ref index, ..
            } => {
                let table = self.0.tables()[usize::from(table)].name.escape_debug();
                format!("tail_call @{table}[{}]", self.expr(index))
            }
            Statement::Jump(target) => format!("jump {target}"),
            Statement::Branch {
                ref condition,
                on_zero,
                target,
            } => {
                let word = if on_zero { "unless" } else { "if" };
                format!("jump {target} {word} {}", self.expr(condition))
            }
            Statement::Switch(ref value, ref targets) => {
                format!("jump {targets:?} by {}", self.expr(value))
            }
            Statement::Return(ref value) => format!("return {}", self.expr(value)),
            Statement::Halt(None) => "halt".into(),
            Statement::Halt(Some((ref result, _))) => format!("halt {}", self.expr(result)),
            Statement::Trap(kind) => format!("trap {kind}"),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Slot(slot) => format!("s{slot}"),
            Expr::Constant(value) => value.to_string(),
            Expr::Global(global) => self.global(*global),
            Expr::Apply(apply) => self.apply(apply),
        }
    }

    fn apply(
        &self,
        Apply {
            instr, operands, ..
        }: &Apply,
    ) -> String {
        let operands = Vec::from_iter(operands.iter().map(|it| self.expr(it)));
        let array = |array: u16| self.0.arrays()[usize::from(array)].name.escape_debug();
        match (*instr, &operands[..]) {
            (Instr::LoadItem(it), [index]) => format!("@{}[{index}]", array(it)),
            (Instr::StoreItem(it), [index, value]) => format!("@{}[{index}] = {value}", array(it)),
            (Instr::StoreGlobal(it), [value]) => format!("{} = {value}", self.global(it)),
            (Instr::Print, [value]) => format!("print {value}"),
            _ => format!("{}({})", title(*instr), operands.join(", ")),
        }
    }

    /// The sigil tells a global from a slot of the same name.
    fn global(&self, global: u16) -> String {
        let name = &self.0.globals()[usize::from(global)].name;
        format!("@{}", name.escape_debug())
    }
}

fn title(instr: Instr) -> String {
    let operand = instr.operand().map(|it| format!(" {it} "));
    format!(
        "{}{}",
        instr.opcode().mnemonic(),
        operand.unwrap_or_default()
    )
}

fn slots(first: u32, count: usize) -> String {
    match count {
        0 => String::new(),
        1 => format!("s{first}"),
        _ => format!("s{first}..=s{}", first as usize + count - 1),
    }
}
