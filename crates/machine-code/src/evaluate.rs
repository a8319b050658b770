//! The partial evaluator. It follows each path through a handler, and notes which registers hold a
//! value that the cell decides. The instruction that sets such a register is left out. One that reads it
//! takes the value as a displacement or an immediate, or else has the register loaded just before.

use iced_x86::{Code, ConditionCode, Instruction, MemoryOperand, Mnemonic, OpKind, Register};
use rustc_hash::FxHashMap;

use crate::graph::{Graph, Role, has_plain_address};
use crate::immediate;
use crate::registers::{RegisterSet, number_of, part};
use crate::template::{Exit, Fold, Hole, Lifting, Piece, To};

/// A join is copied for at most this many states, which is what ends the unrolling of a loop.
const MAX_VERSIONS: usize = 3;
const MAX_BLOCKS: usize = 600;
/// Each takes two bits of a word.
const MAX_CHOICES: usize = 31;
const CELL: u8 = RegisterSet::number(Register::RDI);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Known {
    /// The register holds it.
    Real(Hole),
    /// The register would hold it, had the instruction not been left out.
    Virtual(Hole),
    /// It would hold the head of the cell at this address.
    Head(Hole),
}

type State = [Option<Known>; 16];

/// Each block ends in a jump, which may follow a conditional one, or in a dispatch.
#[derive(Default)]
pub struct Evaluated {
    pub blocks: Vec<Vec<Piece>>,
    pub exits: Vec<Exit>,
    pub choices: Vec<(Hole, u32)>,
}

pub fn run(graph: &Graph, lifting: &Lifting<'_>) -> Option<Evaluated> {
    let mut evaluator = Evaluator {
        graph,
        lifting,
        out: Evaluated::default(),
        versions: FxHashMap::default(),
        pending: Vec::new(),
        state: [None; 16],
        pieces: Vec::new(),
    };
    evaluator.define(CELL, Hole::CELL);
    evaluator.block_for(0);
    while let Some((block, node, state)) = evaluator.pending.pop() {
        evaluator.state = state;
        evaluator.follow(node)?;
        evaluator.out.blocks[block] = std::mem::take(&mut evaluator.pieces);
        (evaluator.out.blocks.len() <= MAX_BLOCKS).then_some(())?;
    }
    Some(evaluator.out)
}

struct Evaluator<'e> {
    graph: &'e Graph,
    lifting: &'e Lifting<'e>,
    out: Evaluated,
    /// The blocks that start at a node, with the state that each expects.
    versions: FxHashMap<usize, Vec<(State, usize)>>,
    pending: Vec<(usize, usize, State)>,
    state: State,
    pieces: Vec<Piece>,
}

impl Evaluator<'_> {
    /// The block that goes on from a node in the present state.
    fn block_for(&mut self, node: usize) -> To {
        let live = self.graph.0[node].live;
        for (register, known) in (0..).zip(&mut self.state) {
            known.take_if(|known| !live.has(register) && !matches!(known, Known::Head(_)));
        }
        let versions = self.versions.get(&node).map_or(&[][..], Vec::as_slice);
        if versions.len() >= MAX_VERSIONS && versions.iter().all(|it| it.0 != self.state) {
            for register in RegisterSet::GENERAL - RegisterSet::single(CELL) {
                self.materialise(RegisterSet::single(register));
                self.state[usize::from(register)].take_if(|it| matches!(it, Known::Real(_)));
            }
        }
        let versions = self.versions.entry(node).or_default();
        if let Some(&(_, block)) = versions.iter().find(|it| it.0 == self.state) {
            return To::Block(block);
        }
        let block = self.out.blocks.len();
        self.out.blocks.push(Vec::new());
        versions.push((self.state, block));
        self.pending.push((block, node, self.state));
        To::Block(block)
    }

    fn follow(&mut self, mut id: usize) -> Option<()> {
        loop {
            let node = &self.graph.0[id];
            if !node.is_copied || node.role == Role::Boundary {
                if self
                    .state
                    .iter()
                    .any(|it| matches!(it, Some(Known::Head(_))))
                {
                    self.load_heads();
                }
                self.materialise(node.live);
                self.leave(Exit::Original(node.instr.ip() as usize));
                return Some(());
            }
            match node.role {
                Role::Dispatch => return self.dispatch(&node.instr, node.live),
                Role::Branch => {
                    let [next, target] = node.successors.map(|it| it.expect("a branch has two"));
                    let state = self.state;
                    let taken = self.block_for(target);
                    self.pieces
                        .push(Piece::Jump(node.instr.condition_code(), taken));
                    self.state = state;
                    let next = self.block_for(next);
                    self.pieces.push(Piece::Jump(ConditionCode::None, next));
                    return Some(());
                }
                Role::HeadLoad if let Some(cell) = self.address(&node.instr) => {
                    self.state[usize::from(number_of(node.instr.op0_register())?)] =
                        Some(Known::Head(cell));
                }
                Role::Skipped => {}
                _ => self.instruction(id)?,
            }
            id = node.successors[0].expect("it is not an exit");
            if self.graph.0[id].is_join {
                let next = self.block_for(id);
                self.pieces.push(Piece::Jump(ConditionCode::None, next));
                return Some(());
            }
        }
    }

    /// The handler's own code may yet jump through a head that was loaded ahead of time.
    fn load_heads(&mut self) {
        for register in RegisterSet::GENERAL {
            if let Some(Known::Head(cell)) = self.state[usize::from(register)] {
                let whole = part(register, 8);
                let load =
                    Instruction::with2(Code::Mov_r64_rm64, whole, MemoryOperand::with_base(whole));
                let load = load.expect("the operands suit the instruction");
                self.pieces
                    .extend([Piece::Load(register, cell), Piece::plain(load)]);
            }
        }
    }

    fn leave(&mut self, exit: Exit) {
        let exits = &mut self.out.exits;
        let position = exits.iter().position(|&it| it == exit).unwrap_or_else(|| {
            exits.push(exit);
            exits.len() - 1
        });
        self.pieces
            .push(Piece::Jump(ConditionCode::None, To::Exit(position)));
    }

    fn dispatch(&mut self, instr: &Instruction, live: RegisterSet) -> Option<()> {
        let cell = match number_of(instr.op0_register()).map(|it| self.state[usize::from(it)]) {
            Some(Some(Known::Head(cell))) => Some(cell),
            Some(Some(_)) => return None,
            Some(None) => None,
            None => self.address(instr),
        };
        if let Some(cell) = cell.filter(|&cell| self.value(Register::RDI) == Some(cell)) {
            self.materialise(live - RegisterSet::single(CELL));
            self.leave(Exit::Cell(cell));
        } else {
            self.load_heads();
            self.materialise(live);
            self.pieces.push(Piece::plain(*instr));
        }
        Some(())
    }

    fn instruction(&mut self, id: usize) -> Option<()> {
        let (node, live) = (&self.graph.0[id], self.graph.live_after(id));
        let instr = &node.instr;
        if node.is_dead(live) {
            return Some(());
        }
        let result = self
            .result(instr)
            .filter(|_| instr.rflags_modified() == 0 || (live & RegisterSet::FLAGS).is_empty());
        if !(result.is_some() && self.lifting.folds) {
            self.emit(*instr, node.reads, live | node.reads | node.writes)?;
        }
        (node.writes & RegisterSet::GENERAL).for_each(|it| self.state[usize::from(it)] = None);
        if let Some(value) = result {
            self.define(number_of(instr.op0_register())?, value);
        }
        Some(())
    }

    fn define(&mut self, register: u8, value: Hole) {
        let known = if self.lifting.folds {
            Known::Virtual
        } else {
            Known::Real
        };
        self.state[usize::from(register)] = Some(known(value));
    }

    /// What a whole register, or a part of it from the lowest byte up, is known to come from.
    fn value(&self, register: Register) -> Option<Hole> {
        match (*self.state.get(usize::from(number_of(register)?))?)? {
            Known::Real(value) | Known::Virtual(value) => Some(value),
            Known::Head(_) => None,
        }
    }

    fn address(&self, instr: &Instruction) -> Option<Hole> {
        let base = self
            .value(instr.memory_base())
            .filter(|_| has_plain_address(instr))?;
        plus(base, instr.memory_displacement64() as i64)
    }

    /// The offset of the constant field that is its memory operand, if it has one.
    fn field(&self, instr: &Instruction) -> Option<u16> {
        let offset = u16::try_from(self.address(instr)?.distance()?).ok()?;
        let mut bytes = usize::from(offset)..usize::from(offset) + instr.memory_size().size();
        (!bytes.is_empty() && bytes.all(self.lifting.is_constant)).then_some(offset)
    }

    /// What it leaves in its first operand, if the cell decides that.
    fn result(&self, instr: &Instruction) -> Option<Hole> {
        let (target, source) = (instr.op0_register(), instr.op1_register());
        let is_narrow =
            |it: &Hole, bytes| (1..=bytes).contains(&it.bytes) && it.add == 0 && it.shift == 0;
        let constant = || instr.try_immediate(1).ok().map(|it| it as i64);
        match instr.mnemonic() {
            _ if !target.is_gpr64() && !target.is_gpr32() => None,
            Mnemonic::Mov | Mnemonic::Movzx if instr.op1_kind() == OpKind::Memory => Some(
                Hole::field(self.field(instr)?, instr.memory_size().size() as u8),
            ),
            Mnemonic::Mov if target.is_gpr64() => self.value(source),
            Mnemonic::Mov => self
                .value(source)
                .filter(|it| is_narrow(it, 8))
                .map(|it| Hole {
                    bytes: it.bytes.min(4),
                    ..it
                }),
            _ if !target.is_gpr64() => None,
            Mnemonic::Lea => self.address(instr),
            Mnemonic::Add => plus(self.value(target)?, constant()?),
            Mnemonic::Sub => plus(self.value(target)?, constant()?.checked_neg()?),
            Mnemonic::Shl => times(self.value(target)?, u8::try_from(constant()?).ok()?),
            _ => None,
        }
    }

    fn materialise(&mut self, registers: RegisterSet) {
        for register in registers & RegisterSet::GENERAL {
            let known = &mut self.state[usize::from(register)];
            if let Some(Known::Virtual(value)) = *known {
                self.pieces.push(Piece::Load(register, value));
                *known = Some(Known::Real(value));
            }
        }
    }

    fn choice(&mut self, value: Hole, bytes: usize) -> Option<usize> {
        let (choices, choice) = (&mut self.out.choices, (value, 8 * bytes as u32));
        choices.iter().position(|&it| it == choice).or_else(|| {
            (choices.len() < MAX_CHOICES).then(|| choices.push(choice))?;
            Some(choices.len() - 1)
        })
    }

    /// A field that is not in its register, where the instruction names that register just once.
    fn foldable(&self, instr: &Instruction, register: Register) -> Option<(Hole, u8)> {
        let number = number_of(register)?;
        let Known::Virtual(value) = (*self.state.get(usize::from(number))?)? else {
            return None;
        };
        // A load or an `lea` may set the very register that its address uses.
        let only_sets_first = matches!(
            instr.mnemonic(),
            Mnemonic::Mov | Mnemonic::Movzx | Mnemonic::Movsxd | Mnemonic::Lea
        ) && instr.op0_register().size() >= 4;
        let named = (u32::from(only_sets_first)..instr.op_count()).map(|it| instr.op_register(it));
        let named = named.chain([instr.memory_base(), instr.memory_index()]);
        let is_once = named.filter(|&it| number_of(it) == Some(number)).count() == 1;
        // Division and the like have no twin, but they do have registers that they do not name.
        let has_implied = matches!(
            instr.mnemonic(),
            Mnemonic::Div | Mnemonic::Idiv | Mnemonic::Mul | Mnemonic::Mulx | Mnemonic::Cmpxchg
        ) || (instr.mnemonic() == Mnemonic::Imul && instr.op_count() == 1);
        (is_once && !has_implied && value.distance().is_none()).then_some((value, number))
    }

    fn fold_address(&mut self, instr: &Instruction) -> Option<(Fold, Hole)> {
        let (base, index, scale) = (
            instr.memory_base(),
            instr.memory_index(),
            instr.memory_index_scale(),
        );
        (base.is_gpr64() && index.is_gpr64()).then_some(())?;
        let ((value, register), scale) = match self.foldable(instr, index) {
            Some(found) => (found, scale),
            None => (self.foldable(instr, base).filter(|_| scale == 1)?, 1),
        };
        let displacement = plus(
            times(value, scale.ilog2() as u8)?,
            instr.memory_displacement64() as i64,
        )?;
        let is_truncated = instr.code() == Code::Lea_r32_m;
        let choice = self.choice(displacement, if is_truncated { 4 } else { 8 })?;
        Some((
            Fold {
                value,
                register,
                choice,
            },
            displacement,
        ))
    }

    fn fold_source(&mut self, instr: &Instruction) -> Option<Fold> {
        immediate::twin(instr, false)?;
        let (value, register) = self.foldable(instr, instr.op1_register())?;
        let choice = self.choice(value, immediate::source_bytes(instr))?;
        Some(Fold {
            value,
            register,
            choice,
        })
    }

    /// `busy` has every register that cannot be borrowed.
    fn emit(
        &mut self,
        mut instr: Instruction,
        mut reads: RegisterSet,
        busy: RegisterSet,
    ) -> Option<()> {
        if instr.is_ip_rel_memory_operand() {
            // The copy is too far from the program's data to reach it by a displacement.
            let spare = (RegisterSet::GENERAL - busy - self.graph.heads()).first()?;
            let load = Instruction::with2(
                Code::Mov_r64_imm64,
                part(spare, 8),
                instr.ip_rel_memory_address(),
            );
            self.pieces.push(Piece::plain(load.ok()?));
            self.state[usize::from(spare)] = None;
            instr.set_memory_base(part(spare, 8));
            instr.set_memory_displacement64(0);
            instr.set_memory_displ_size(0);
        }
        let named = |instr: &Instruction, register: u8| {
            (0..instr.op_count()).any(|it| number_of(instr.op_register(it)) == Some(register))
        };
        if let Some(offset) = self.field(&instr).filter(|_| self.lifting.folds) {
            let (base, bytes) = (number_of(instr.memory_base())?, instr.memory_size().size());
            let has_twin =
                instr.op1_kind() == OpKind::Memory && immediate::twin(&instr, false).is_some();
            let choice = has_twin
                .then(|| self.choice(Hole::field(offset, bytes as u8), bytes))
                .flatten();
            self.materialise(if named(&instr, base) || base <= 2 {
                reads
            } else {
                reads - RegisterSet::single(base)
            });
            self.pieces.push(Piece::Field {
                instr,
                offset,
                choice,
            });
            return Some(());
        }
        let (address, source) = (self.fold_address(&instr), self.fold_source(&instr));
        for fold in address.map(|it| it.0).into_iter().chain(source) {
            reads = reads - RegisterSet::single(fold.register);
        }
        self.materialise(reads);
        self.pieces.push(Piece::Instr {
            instr,
            address,
            source,
        });
        Some(())
    }
}

fn plus(hole: Hole, add: i64) -> Option<Hole> {
    let add = hole.add.checked_add(add.try_into().ok()?)?;
    Some(Hole { add, ..hole })
}

fn times(hole: Hole, shift: u8) -> Option<Hole> {
    (hole.distance().is_none() && shift < 16 && hole.shift < 16).then_some(())?;
    let add = hole.add.checked_mul(1 << shift)?;
    Some(Hole {
        shift: hole.shift + shift,
        add,
        ..hole
    })
}
