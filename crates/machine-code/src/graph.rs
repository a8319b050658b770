//! A handler's instructions as a flow graph, with what is live at each and which are worth copying.

use iced_x86::{
    Code, Decoder, DecoderOptions, FlowControl, Instruction, InstructionInfoFactory, OpAccess,
    OpKind, Register,
};
use rustc_hash::FxHashMap;

use crate::registers::{RegisterSet, Renaming, is_high_byte, number_of};
use crate::template::Lifting;

/// Past this many instructions, the rest of a handler stays where it is.
const MAX_NODES: usize = 1500;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Ordinary,
    /// Loads a head, for a dispatch and for nothing else.
    HeadLoad,
    /// Its successors are the next instruction and its target.
    Branch,
    /// A jump, or an instruction that does nothing.
    Skipped,
    /// The jump through a head.
    Dispatch,
    /// The entry of a function that [`Lifting::is_boundary`] names.
    Boundary,
    /// It works only where it is, as a call or a jump table does.
    Fixed,
}

pub struct Node {
    pub instr: Instruction,
    pub role: Role,
    pub successors: [Option<usize>; 2],
    /// A dispatch's read of its head is left out, here and in `live`.
    pub reads: RegisterSet,
    pub writes: RegisterSet,
    /// What may be read from here on.
    pub live: RegisterSet,
    pub is_join: bool,
    /// Whether copying can go on from here to an exit.
    pub is_copied: bool,
}

/// The entry is the first.
pub struct Graph(pub Vec<Node>);

impl Graph {
    /// # Safety
    ///
    /// `entry` must be the address of a function of this program.
    pub unsafe fn decode(entry: usize, lifting: &Lifting<'_>) -> Graph {
        let (mut addresses, mut nodes) = (vec![entry], Vec::new());
        let mut ids = FxHashMap::from_iter([(entry, 0)]);
        let mut factory = InstructionInfoFactory::new();
        while let Some(&address) = addresses.get(nodes.len()) {
            // SAFETY: control can reach the address from the entry.
            let instr = unsafe { instruction_at(address) };
            let mut node = Node::new(instr, &mut factory, lifting);
            if address != entry && (lifting.is_boundary)(address) {
                node.fix(Role::Boundary, lifting.passed_to_boundary);
            } else if nodes.len() >= MAX_NODES {
                node.fix(Role::Fixed, RegisterSet::ALL | RegisterSet::FLAGS);
            }
            let (next, mut target) = (instr.next_ip(), instr.near_branch_target());
            // A function of another codegen unit is reached through the global offset table.
            if node.role == Role::Fixed
                && instr.is_jmp_near_indirect()
                && instr.is_ip_rel_memory_operand()
            {
                let entry = std::ptr::with_exposed_provenance::<u64>(
                    instr.ip_rel_memory_address() as usize
                );
                // SAFETY: the instruction reads this word.
                target = unsafe { entry.read_unaligned() };
                if (lifting.is_boundary)(target as usize) {
                    node.fix(Role::Skipped, RegisterSet::NONE);
                }
            }
            let successors = match node.role {
                Role::Skipped if target != 0 => [Some(target), None],
                Role::Ordinary | Role::HeadLoad | Role::Skipped => [Some(next), None],
                Role::Branch => [Some(next), Some(target)],
                Role::Dispatch | Role::Boundary | Role::Fixed => [None, None],
            };
            node.successors = successors.map(|address| {
                let address = address? as usize;
                Some(*ids.entry(address).or_insert_with(|| {
                    addresses.push(address);
                    addresses.len() - 1
                }))
            });
            nodes.push(node);
        }
        let mut graph = Graph(nodes);
        let head_loads = graph.find_head_loads();
        graph.solve(lifting.keeps_cold);
        for id in head_loads {
            if (graph.live_after(id) & graph.0[id].writes).is_empty() {
                graph.0[id].role = Role::HeadLoad;
            }
        }
        graph
    }

    pub fn live_after(&self, id: usize) -> RegisterSet {
        let successors = self.0[id].successors.iter().flatten();
        successors.fold(RegisterSet::NONE, |live, &next| live | self.0[next].live)
    }

    /// The registers that a dispatch jumps through.
    pub fn heads(&self) -> RegisterSet {
        let dispatches = self.0.iter().filter(|it| it.role == Role::Dispatch);
        dispatches
            .filter_map(|it| number_of(it.instr.op0_register()))
            .collect()
    }

    /// A jump through a register is a dispatch if only plain loads define the register.
    fn find_head_loads(&mut self) -> Vec<usize> {
        let mut predecessors = vec![Vec::new(); self.0.len()];
        for (id, node) in self.0.iter().enumerate() {
            (node.successors.iter().flatten()).for_each(|&next| predecessors[next].push(id));
        }
        let mut loads = Vec::new();
        for id in 0..self.0.len() {
            self.0[id].is_join = predecessors[id].len() + usize::from(id == 0) > 1;
            let node = &self.0[id];
            let register = number_of(node.instr.op0_register());
            let Some(register) = register.filter(|_| node.role == Role::Dispatch) else {
                continue;
            };
            let (mut pending, mut is_seen) = (vec![id], vec![false; self.0.len()]);
            let mut definitions = Vec::new();
            while let Some(later) = pending.pop() {
                for &earlier in &predecessors[later] {
                    match std::mem::replace(&mut is_seen[earlier], true) {
                        true => {}
                        false if self.0[earlier].writes.has(register) => definitions.push(earlier),
                        false => pending.push(earlier),
                    }
                }
            }
            let is_load = |&it: &usize| {
                let instr = &self.0[it].instr;
                instr.code() == Code::Mov_r64_rm64 && has_plain_address(instr)
            };
            match definitions.iter().all(is_load) {
                true => loads.extend(definitions),
                false => self.0[id].fix(Role::Fixed, RegisterSet::ALL),
            }
        }
        loads
    }

    fn solve(&mut self, keeps_cold: bool) {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for id in (0..self.0.len()).rev() {
                let node = &self.0[id];
                let after = self.live_after(id);
                let live = if node.is_dead(after) {
                    after
                } else {
                    node.reads | (after - node.writes)
                };
                let is_copied = node.role == Role::Dispatch
                    || (node.role == Role::Boundary && keeps_cold)
                    || (node.successors.iter().flatten()).any(|&next| self.0[next].is_copied);
                has_changed |= (live, is_copied) != (node.live, node.is_copied);
                (self.0[id].live, self.0[id].is_copied) = (live, is_copied);
            }
        }
    }
}

impl Node {
    fn new(
        instr: Instruction,
        factory: &mut InstructionInfoFactory,
        lifting: &Lifting<'_>,
    ) -> Node {
        let (reads, writes) = effects(&instr, factory).unzip();
        let mut node = Node {
            instr,
            role: Role::Ordinary,
            successors: [None; 2],
            reads: reads.unwrap_or_default(),
            writes: writes.unwrap_or_default(),
            live: RegisterSet::NONE,
            is_join: false,
            is_copied: false,
        };
        let passed = lifting.passed | RegisterSet::PRESERVED | RegisterSet::of(&[Register::RDI]);
        match instr.flow_control() {
            FlowControl::Next if instr.mnemonic() == iced_x86::Mnemonic::Nop => {
                node.fix(Role::Skipped, RegisterSet::NONE);
            }
            FlowControl::Next if reads.is_some() && !instr.is_string_instruction() => {}
            FlowControl::ConditionalBranch if instr.is_jcc_short_or_near() => {
                node.role = Role::Branch
            }
            FlowControl::UnconditionalBranch => node.role = Role::Skipped,
            FlowControl::IndirectBranch if instr.op0_kind() == OpKind::Register => {
                node.fix(Role::Dispatch, passed);
            }
            FlowControl::IndirectBranch if has_plain_address(&instr) => {
                node.fix(Role::Dispatch, node.reads | passed);
            }
            FlowControl::Next | FlowControl::ConditionalBranch => {
                node.fix(Role::Fixed, RegisterSet::ALL | RegisterSet::FLAGS);
            }
            _ => node.fix(Role::Fixed, RegisterSet::ALL),
        }
        node
    }

    /// Whether it only copies a register to one that is not live.
    pub fn is_dead(&self, live_after: RegisterSet) -> bool {
        use iced_x86::Mnemonic::{Mov, Movapd, Movaps, Vmovapd, Vmovaps};
        self.role == Role::Ordinary
            && matches!(
                self.instr.mnemonic(),
                Mov | Movaps | Movapd | Vmovaps | Vmovapd
            )
            && self.instr.op_kinds().all(|it| it == OpKind::Register)
            && (self.writes & live_after).is_empty()
    }

    fn fix(&mut self, role: Role, reads: RegisterSet) {
        (self.role, self.reads, self.writes) = (role, reads, RegisterSet::NONE);
    }
}

/// Whether its memory operand is a register plus a constant.
pub fn has_plain_address(instr: &Instruction) -> bool {
    instr.memory_base().is_gpr64()
        && instr.memory_index() == Register::None
        && !matches!(instr.segment_prefix(), Register::FS | Register::GS)
}

/// The registers that it has by its very opcode. Most show as those that a renaming leaves in use.
pub fn fixed_registers(instr: &Instruction, factory: &mut InstructionInfoFactory) -> RegisterSet {
    use iced_x86::Mnemonic::{Rcl, Rcr, Rol, Ror, Sar, Shl, Shld, Shr, Shrd};
    if (0..instr.op_count()).any(|it| is_high_byte(instr.op_register(it))) {
        return RegisterSet::GENERAL;
    }
    let mut renamed = *instr;
    Renaming::to_last().apply(&mut renamed);
    let (reads, writes) = effects(&renamed, factory).unwrap_or_default();
    // Many instructions have a shorter form for `rax`.
    let mut fixed = reads | writes | RegisterSet::of(&[Register::RAX]);
    if matches!(
        instr.mnemonic(),
        Shl | Shr | Sar | Rol | Ror | Rcl | Rcr | Shld | Shrd
    ) && instr.op_register(instr.op_count() - 1) == Register::CL
    {
        fixed |= RegisterSet::of(&[Register::RCX]);
    }
    fixed - RegisterSet::of(&[Register::R15, Register::XMM15]) - RegisterSet::FLAGS
}

/// What it reads and writes, unless it uses registers that have no number.
pub fn effects(
    instr: &Instruction,
    factory: &mut InstructionInfoFactory,
) -> Option<(RegisterSet, RegisterSet)> {
    let (mut reads, mut writes) = (RegisterSet::NONE, RegisterSet::NONE);
    for used in factory.info(instr).used_registers() {
        let register = used.register();
        if register.is_segment_register() || register.is_ip() {
            continue;
        }
        let set = RegisterSet::single(number_of(register)?);
        if used.access() != OpAccess::Write || register.size() < 4 {
            reads |= set;
        }
        if !matches!(used.access(), OpAccess::Read | OpAccess::CondRead) {
            writes |= set;
        }
    }
    // `inc` keeps the carry, and a shift by `cl` may keep all.
    const STATUS: u32 = 0b11_1111;
    let modified = instr.rflags_modified() & STATUS;
    let is_partial = modified != STATUS || instr.op1_register() == Register::CL;
    if instr.rflags_read() != 0 {
        reads |= RegisterSet::FLAGS;
    }
    if !is_partial {
        writes |= RegisterSet::FLAGS;
    }
    Some((reads, writes))
}

/// # Safety
///
/// There must be an instruction of this program at `address`.
unsafe fn instruction_at(address: usize) -> Instruction {
    const LONGEST: usize = 15;
    const PAGE: usize = 4096;
    let decode = |len| {
        // SAFETY: the bytes lie in a page that holds a part of the instruction.
        let bytes = unsafe {
            std::slice::from_raw_parts(std::ptr::with_exposed_provenance::<u8>(address), len)
        };
        Decoder::with_ip(64, bytes, address as u64, DecoderOptions::NONE).decode()
    };
    let within_page = LONGEST.min(PAGE - address % PAGE);
    Some(decode(within_page))
        .filter(|instr| !instr.is_invalid())
        .unwrap_or_else(|| decode(LONGEST))
}
