//! Where a switch loop's dispatch leads for each case.
//!
//! A compiler may subtract from the case, test its range, or make several tables of one `match`. So
//! the dispatch is stepped through with each case in turn, as far as that alone decides its way.

use std::collections::{BTreeSet, HashMap};

use iced_x86::{ConditionCode, FlowControl, Instruction, Mnemonic, OpKind, Register};

/// The most instructions between the load of a case and its arm.
const LONGEST_DISPATCH: usize = 32;

/// One function, and a way to read the 32-bit items of its jump tables.
pub struct Switch<'a> {
    pub code: &'a [Instruction],
    pub read: &'a dyn Fn(u64) -> Option<i32>,
}

impl Switch<'_> {
    pub fn index_of(&self, address: u64) -> Option<usize> {
        (self.code.binary_search_by_key(&address, Instruction::ip)).ok()
    }

    /// The index of the instruction that starts each case's arm. An arm may hold a small switch of
    /// its own, so the loop's is taken to be the one that tells the most cases apart.
    pub fn entries(&self, cases: &[u32]) -> Option<Vec<usize>> {
        let loads = (0..self.code.len()).filter_map(|index| self.load_of_case(index));
        let entries = |load| cases.iter().map(|&it| self.follow(load, it)).collect();
        let candidates = loads.filter_map(entries);
        candidates.max_by_key(|it: &Vec<usize>| BTreeSet::from_iter(it).len())
    }

    /// If `index` reads a jump table, the instruction that loaded its case from memory.
    fn load_of_case(&self, index: usize) -> Option<usize> {
        let mut case = Some(&self.code[index])
            .filter(|it| reads_table(it))?
            .memory_index();
        for earlier in (index.saturating_sub(LONGEST_DISPATCH)..index).rev() {
            let it = &self.code[earlier];
            let goes_on = [FlowControl::Next, FlowControl::ConditionalBranch];
            if !goes_on.contains(&it.flow_control()) {
                break;
            } else if written(it) == Some(case) {
                case = match (it.mnemonic(), it.op1_kind()) {
                    (Mnemonic::Mov | Mnemonic::Movzx, OpKind::Memory) => return Some(earlier),
                    (Mnemonic::Mov | Mnemonic::Movzx, _) => it.op1_register().full_register(),
                    (Mnemonic::Lea, _) => it.memory_base().full_register(),
                    _ => case,
                };
            }
        }
        None
    }

    /// The last place to which the case decided the way.
    fn follow(&self, load: usize, case: u32) -> Option<usize> {
        let mut known = HashMap::from([(written(&self.code[load])?, u64::from(case))]);
        let (mut index, mut entry, mut compared) = (load + 1, None, None);
        for _ in 0..LONGEST_DISPATCH {
            let it = self.code.get(index)?;
            if reads_table(it) && !known.contains_key(&it.memory_base()) {
                known.extend(self.hoisted(it.memory_base(), index));
            }
            let operand = |number| match it.op_kind(number) {
                OpKind::Register => value_of(&known, it.op_register(number)),
                _ => it.try_immediate(number).ok(),
            };
            let decided = match it.flow_control() {
                FlowControl::Next => {
                    if it.rflags_modified() != 0 {
                        let is_comparison = it.mnemonic() == Mnemonic::Cmp;
                        let width = |value| narrowed(value, it.op0_register());
                        let pair = is_comparison.then(|| operand(0).zip(operand(1).map(width)));
                        compared = pair.flatten();
                    }
                    let result = self.result(it, &known, [operand(0), operand(1)]);
                    match (written(it), result) {
                        (Some(to), Some(value)) => {
                            known.insert(to, narrowed(value, it.op0_register()))
                        }
                        (Some(to), None) => known.remove(&to),
                        (None, _) => None,
                    };
                    index += 1;
                    continue;
                }
                FlowControl::ConditionalBranch => compared
                    .and_then(|(a, b)| holds(it.condition_code(), a, b))
                    .map(|is_taken| match is_taken {
                        true => it.near_branch_target(),
                        false => it.next_ip(),
                    }),
                FlowControl::IndirectBranch => operand(0),
                _ => None,
            };
            let Some(address) = decided else { break };
            index = self.index_of(address)?;
            entry = Some(index);
        }
        entry
    }

    /// Only what derives from the case or a table's address is known, and so no plain constant.
    fn result(
        &self,
        it: &Instruction,
        known: &HashMap<Register, u64>,
        [first, second]: [Option<u64>; 2],
    ) -> Option<u64> {
        let address = || {
            let scaled = match it.memory_index() {
                Register::None => 0,
                index => value_of(known, index)?.wrapping_mul(it.memory_index_scale().into()),
            };
            let base = value_of(known, it.memory_base())?.wrapping_add(scaled);
            Some(base.wrapping_add(it.memory_displacement64()))
        };
        match it.mnemonic() {
            Mnemonic::Mov | Mnemonic::Movzx if it.op1_kind() == OpKind::Register => second,
            Mnemonic::Movsxd if reads_table(it) => Some(i64::from((self.read)(address()?)?) as u64),
            Mnemonic::Lea if it.is_ip_rel_memory_operand() => Some(it.ip_rel_memory_address()),
            Mnemonic::Lea => address(),
            Mnemonic::Add => Some(first?.wrapping_add(second?)),
            Mnemonic::Sub => Some(first?.wrapping_sub(second?)),
            Mnemonic::Dec => Some(first?.wrapping_sub(1)),
            _ => None,
        }
    }

    /// The address of a table, which was put in `register` ahead of the loop.
    fn hoisted(&self, register: Register, before: usize) -> Option<(Register, u64)> {
        let (earlier, later) = self.code.split_at(before);
        let load = earlier.iter().rev().chain(later).find(|it| {
            let takes_address = it.mnemonic() == Mnemonic::Lea && it.is_ip_rel_memory_operand();
            takes_address && written(it) == Some(register)
        });
        Some((register, load?.ip_rel_memory_address()))
    }
}

/// A table holds 32-bit distances from its own start.
fn reads_table(it: &Instruction) -> bool {
    it.mnemonic() == Mnemonic::Movsxd && it.memory_index_scale() == 4
}

fn written(it: &Instruction) -> Option<Register> {
    let only_reads = matches!(it.mnemonic(), Mnemonic::Cmp | Mnemonic::Test);
    let is_written = !only_reads && it.op_count() > 0 && it.op0_kind() == OpKind::Register;
    is_written.then(|| it.op0_register().full_register())
}

fn value_of(known: &HashMap<Register, u64>, register: Register) -> Option<u64> {
    Some(narrowed(*known.get(&register.full_register())?, register))
}

fn narrowed(value: u64, register: Register) -> u64 {
    match register.size() {
        bytes @ 1..8 => value & ((1 << (8 * bytes)) - 1),
        _ => value,
    }
}

/// Cases are small, so signed and unsigned orders agree.
fn holds(condition: ConditionCode, a: u64, b: u64) -> Option<bool> {
    Some(match condition {
        ConditionCode::e => a == b,
        ConditionCode::ne => a != b,
        ConditionCode::a | ConditionCode::g => a > b,
        ConditionCode::ae | ConditionCode::ge => a >= b,
        ConditionCode::b | ConditionCode::l => a < b,
        ConditionCode::be | ConditionCode::le => a <= b,
        _ => return None,
    })
}
