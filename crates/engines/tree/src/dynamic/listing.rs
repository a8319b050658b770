//! A dynamic module's statements and their trees, as text.

use vmlab_bytecode::{Dynamic, OperandKind, VerifiedModule};
use vmlab_ir::dynamic::{Op, Operand};
use vmlab_runtime::{Listing, function_title};

use super::fold::{Step, Trees, Work};

/// The bytes of a string that are shown.
const SHOWN: usize = 40;

/// A statement's number is that of its first step.
pub fn list(module: &VerifiedModule) -> Listing {
    let mut listing = Listing::default();
    for (index, function) in module.functions().iter().enumerate() {
        listing.heading(function_title(function));
        let trees = Trees::new(module, index);
        let names = Names {
            module,
            steps: &trees.steps,
        };
        for root in Vec::from_iter(trees.roots_backwards()).into_iter().rev() {
            let step = &trees.steps[root];
            listing.instruction(
                step.offset,
                format!("{:>4}  {}", step.first, names.statement(step)),
            );
        }
    }
    listing
}

struct Names<'a> {
    module: &'a VerifiedModule,
    steps: &'a [Step],
}

impl Names<'_> {
    fn statement(&self, step: &Step) -> String {
        let operands = || self.operands(step).concat();
        match step.work {
            Work::Op(Op::Move { dst, .. }) => format!("s{dst} = {}", operands()),
            Work::Op(Op::Method { .. }) => {
                format!("s{}, s{} = {}", step.home, step.home + 1, self.tree(step))
            }
            Work::Op(Op::AtHome { instr, dst }) => {
                match self.module.stack_effect(instr.instr()).1 {
                    0 => self.at_home(instr, step),
                    _ => format!("s{dst} = {}", self.at_home(instr, step)),
                }
            }
            Work::Op(op) => match op.dst() {
                Some(dst) => format!("s{dst} = {}", self.tree(step)),
                None => self.tree(step),
            },
            Work::Jump(target) => format!("jump {target}"),
            Work::Branch { when, target, .. } => {
                format!(
                    "jump {target} {} {}",
                    if when { "if" } else { "unless" },
                    operands()
                )
            }
            Work::Loop(instr, target) => format!("jump {target} by {}", self.at_home(instr, step)),
            Work::Return(None) => "return".into(),
            Work::Return(Some(_)) => format!("return {}", operands()),
            Work::ReturnAtHome(instr) => self.at_home(instr, step),
        }
    }

    fn tree(&self, step: &Step) -> String {
        let Work::Op(op) = step.work else {
            unreachable!("an exit is in no tree");
        };
        let title = self.title(op.row().expect("a move is in no tree"));
        format!("{title}({})", self.operands(step).join(", "))
    }

    fn operands(&self, step: &Step) -> Vec<String> {
        let operands = step
            .operands()
            .zip(step.children)
            .map(|operand| match operand {
                (_, Some(child)) => self.tree(&self.steps[child]),
                (Operand::Slot(slot), None) => format!("s{slot}"),
                (Operand::Const(value), None) => value.to_string(),
                (Operand::String(index), None) => self.string(index as usize),
            });
        operands.collect()
    }

    fn at_home(&self, instr: Dynamic, &Step { home, top, .. }: &Step) -> String {
        let title = self.title(instr);
        match top - home {
            0 => format!("{title}()"),
            1 => format!("{title}(s{home})"),
            _ => format!("{title}(s{home}..=s{})", top - 1),
        }
    }

    fn title(&self, row: Dynamic) -> String {
        let (opcode, operand) = (row.instr().opcode(), row.instr().operand().unwrap_or(0));
        let mnemonic = opcode.mnemonic();
        match opcode.operand_kind() {
            OperandKind::None | OperandKind::Target | OperandKind::Sizes => mnemonic.into(),
            OperandKind::String => format!("{mnemonic} {} ", self.string(operand as usize)),
            _ => format!("{mnemonic} {operand} "),
        }
    }

    fn string(&self, index: usize) -> String {
        match &self.module.strings()[index][..] {
            long if long.len() > SHOWN => format!("\"{}\"...", long[..SHOWN].escape_ascii()),
            short => format!("\"{}\"", short.escape_ascii()),
        }
    }
}
