//! Each program features a few opcodes, in the order of the table, so that none is left to luck.

use vmlab_bytecode::{Action, Instr, Opcode, TrapKind};

use super::Writer;
use super::declarations::FUNCTIONS;
use super::operations::cases;
use crate::random::dice::{DIALECTS, Sort};

const FEATURES: usize = 4;

impl Writer<'_> {
    pub(super) fn features(&mut self) {
        let first = (self.dice.stream / DIALECTS % Opcode::STATIC.len() as u64) as usize * FEATURES;
        for &opcode in Opcode::STATIC.iter().cycle().skip(first).take(FEATURES) {
            let instr = Instr::new(opcode, 0).expect("0 fits any operand");
            for _ in 0..2 {
                self.feature(instr);
                self.use_results();
            }
        }
    }

    /// Ends with an instruction that can trap, on operands that most likely make it.
    pub(super) fn court_a_trap(&mut self) {
        let can_trap = |trap| move |it: &&Opcode| it.effects().traps.contains(&trap);
        let trap = self.dice.pick(TrapKind::ALL);
        let opcode = self
            .dice
            .one_of(Opcode::STATIC.iter().filter(can_trap(trap)));
        let Some(instr) = opcode.and_then(|&opcode| Instr::new(opcode, 0)) else {
            return;
        };
        let risks = std::mem::replace(&mut self.dice.taste.risks, 70);
        match instr {
            Instr::Unreachable | Instr::Uncaught => self.emit(instr.opcode().mnemonic()),
            Instr::CallIndirect(_) | Instr::TailCallIndirect(_) => {
                let index = self.dice.pick(&["push 0", "push 1", "push 9", "push -1"]);
                self.emit_all(&[
                    index,
                    &format!("call_indirect {FUNCTIONS} nobodys"),
                    "print",
                ]);
            }
            _ => self.feature(instr),
        }
        self.dice.taste.risks = risks;
        self.use_results();
    }

    fn feature(&mut self, instr: Instr) {
        let (opcode, sort) = (instr.opcode(), self.dice.numeric());
        match instr.action() {
            Action::Unary(_) | Action::Binary(_) => {
                cases(opcode)
                    .iter()
                    .for_each(|case| self.apply(opcode, case, 1));
            }
            Action::Load(op, _) => self.load(op, 1),
            Action::Store(op, _) => self.store(op),
            Action::Select => _ = self.select(sort, 1),
            Action::TeeLocal(_) => _ = self.stored_on_the_way(self.locals[0], 1),
            Action::JumpTable(_) => _ = self.switch(0),
            Action::Call(_) | Action::CallIndirect(_) => _ = self.call(Sort::Any, 1),
            // Without a host it would end the run here.
            Action::Service(_) if opcode == Opcode::CallHost && self.dice.taste.imports == 0 => {}
            Action::Service(service) => self.serve(service),
            Action::Dynamic(_) => unreachable!("these programs are not dynamic"),
            Action::Vector(_) => unreachable!("wasm-smith makes the programs that have vectors"),
            // Ordinary statements are made of these.
            Action::PushInt(_)
            | Action::PushConst(_)
            | Action::Pop
            | Action::Dup
            | Action::Swap
            | Action::Over
            | Action::LoadLocal(_)
            | Action::StoreLocal(_)
            | Action::LoadGlobal(_)
            | Action::StoreGlobal(_)
            | Action::LoadItem(_)
            | Action::StoreItem(_)
            | Action::Jump(_)
            | Action::JumpIfZero(_)
            | Action::JumpIfNonzero(_)
            | Action::Return
            | Action::Gosub(_)
            | Action::Retsub
            | Action::Print
            | Action::Halt
            | Action::TailCall(_)
            | Action::TailCallIndirect(_)
            | Action::Uncaught
            | Action::Unreachable => {}
        }
    }

    fn use_results(&mut self) {
        while !self.operands.is_empty() {
            self.use_result();
        }
    }

    /// Prints the top operand, or branches on it.
    fn use_result(&mut self) {
        if self.operands.last() == Some(&Sort::Bool) && self.dice.percent(60) {
            let (skip, jump) = (
                self.label(),
                self.dice.pick(&["jump_if_zero", "jump_if_nonzero"]),
            );
            self.consume(format!("{jump} {skip}"), 1);
            self.emit_all(&["push 1", "print"]);
            self.bind(&skip);
        } else {
            self.consume("print", 1);
        }
    }
}
