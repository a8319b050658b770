//! Which slots hold a value that may yet be read.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;
use vmlab_bytecode::vector::{Register, V128, VectorInstr};
use vmlab_bytecode::{Tagged, Type};

use crate::code::{Block, BlockId, Function, Instr, Op, Operand, Slot};

/// The steps that an analysis may still take. It keeps time and memory in proportion to the code,
/// however many slots are live in however many blocks.
struct Budget(usize);

impl Budget {
    const AT_LEAST: usize = 1 << 12;
    const PER_INSTRUCTION: usize = 64;

    fn of(function: &Function) -> Self {
        let size: usize = function
            .blocks
            .iter()
            .map(|block| block.instrs.len() + 1)
            .sum();
        Budget(Self::AT_LEAST + Self::PER_INSTRUCTION * size)
    }

    #[must_use]
    fn spend(&mut self, steps: usize) -> Option<()> {
        self.0 = self.0.checked_sub(steps)?;
        Some(())
    }
}

/// The slots that are live at the start of each block. Each block's row is whole words of one set.
pub struct Liveness {
    words: usize,
    rows: FixedBitSet,
}

const WORD_BITS: usize = fixedbitset::Block::BITS as usize;

impl Liveness {
    /// Also marks each last read and each result that is never read. If that would pass the
    /// budget, it gives up and marks nothing.
    pub fn analyse(function: &mut Function) -> Option<Liveness> {
        let mut budget = Budget::of(function);
        let words = (function.slots as usize).div_ceil(WORD_BITS);
        let blocks = &mut function.blocks;
        budget.spend(words.checked_mul(blocks.len())?)?;
        let rows = || FixedBitSet::with_capacity(words * WORD_BITS * blocks.len());
        let (mut liveness, mut written) = (
            Liveness {
                words,
                rows: rows(),
            },
            rows(),
        );
        let mut is_loop_head = vec![false; blocks.len()];
        for (id, block) in blocks.iter_mut().enumerate() {
            let row = id * words * WORD_BITS;
            budget.spend(walk_back(block, |slot, is_read| {
                liveness.rows.set(row + slot.index as usize, is_read);
                written.set(row + slot.index as usize, !is_read);
            }))?;
            (block.exit).visit_successors(|next| is_loop_head[next] |= next <= id);
        }

        // One sweep backwards carries a fact along every forward edge. Only a change at the
        // target of a backward edge calls for another.
        let mut live = FixedBitSet::with_capacity(words * WORD_BITS);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, block) in blocks.iter().enumerate().rev() {
                budget.spend(1 + words * liveness.live_after(block, &mut live))?;
                let row = &mut liveness.rows.as_mut_slice()[id * words..][..words];
                let written = &written.as_slice()[id * words..];
                for ((word, after), written) in row.iter_mut().zip(live.as_slice()).zip(written) {
                    changed |= is_loop_head[id] && after & !written & !*word != 0;
                    *word |= after & !written;
                }
            }
        }

        // Inference visits each live slot on each edge.
        if !function.is_typed {
            let mut visits = 0;
            for block in blocks.iter() {
                (block.exit).visit_successors(|next| visits += liveness.count(next));
            }
            budget.spend(visits)?;
        }
        for block in blocks {
            liveness.live_after(block, &mut live);
            walk_back(block, |slot, is_read| {
                slot.is_last = !live.contains(slot.index as usize);
                live.set(slot.index as usize, is_read);
            });
        }
        Some(liveness)
    }

    #[inline]
    fn row(&self, block: BlockId) -> &[fixedbitset::Block] {
        &self.rows.as_slice()[block * self.words..][..self.words]
    }

    /// Finds what is live at the end of `block`, and returns how many edges leave it.
    #[inline]
    fn live_after(&self, block: &Block, live: &mut FixedBitSet) -> usize {
        let (live, mut edges) = (live.as_mut_slice(), 0);
        block.exit.visit_successors(|next| {
            let kept = if edges == 0 { 0 } else { !0 };
            (live.iter_mut().zip(self.row(next)))
                .for_each(|(word, more)| *word = *word & kept | more);
            edges += 1;
        });
        if edges == 0 {
            live.fill(0);
        }
        edges
    }

    /// Whether a slot is live at the start of `block`.
    #[inline]
    pub fn has(&self, block: BlockId, slot: u32) -> bool {
        self.rows
            .contains(block * self.words * WORD_BITS + slot as usize)
    }

    /// How many are.
    pub fn count(&self, block: BlockId) -> usize {
        let bits = self.words * WORD_BITS;
        self.rows.count_ones(block * bits..(block + 1) * bits)
    }

    /// The slots that are live at the start of `block`, in order.
    pub fn slots(&self, block: BlockId) -> impl Iterator<Item = u32> + use<> {
        let row = self.row(block).iter().copied();
        let row = FixedBitSet::with_capacity_and_blocks(self.words * WORD_BITS, row);
        row.into_ones().map(|slot| slot as u32)
    }
}

/// Visits each mention of a slot from the end of `block` back, with whether it is a read. Returns
/// the steps taken.
#[inline(always)]
fn walk_back(block: &mut Block, mut visit: impl FnMut(&mut Slot, bool)) -> usize {
    let mut steps = 1 + block.instrs.len();
    block.exit.visit_reads(|slot| visit(slot, true));
    for Instr { op, .. } in block.instrs.iter_mut().rev() {
        if let Some(dst) = op.dst_mut() {
            visit(dst, false);
        }
        steps += op.arguments().len();
        (op.arguments()).for_each(|slot| visit(&mut Slot::new(slot), true));
        op.visit_reads(|slot| visit(slot, true));
        op.visit_vectors(|slot, is_read| visit(&mut Slot::new(slot), is_read));
        if let Op::Clear { first, count } = *op {
            (first..first + count).for_each(|slot| visit(&mut Slot::new(slot), false));
        }
    }
    steps
}

/// Replaces the clearing of all locals with a move for each that may be read before it is written.
pub fn clear_live_locals_only(function: &mut Function, liveness: &Liveness) {
    let entry = &mut function.blocks[0].instrs;
    let Some(&Instr {
        op: Op::Clear { first, count },
        offset,
    }) = entry.first()
    else {
        return;
    };
    // The locals of other types than int have a move each already, in order.
    let given: Vec<_> = entry
        .iter()
        .filter_map(|it| Some(it.op.dst()?.index))
        .collect();
    let is_wanted =
        |slot: &u32| (first..first + count).contains(slot) && given.binary_search(slot).is_err();
    let moves = liveness.slots(1).filter(is_wanted).map(|slot| {
        let register = Register(slot as u16);
        if function.vectors.binary_search(&register).is_ok() {
            let (instr, scalar, dst) = (VectorInstr::set(register, V128::ZERO), None, None);
            return Instr::new(Op::Vector { instr, scalar, dst }, offset);
        }
        let dst = Slot {
            ty: function.is_typed.then_some(Type::Int),
            ..Slot::new(slot)
        };
        let src = Operand::Const(Tagged::ZERO);
        Instr::new(Op::Move { dst, src }, offset)
    });
    entry.splice(..1, moves);
}

/// Drops each instruction whose result is marked as never read, if it has no other effect, and then
/// those earlier in its block that only it read.
pub fn drop_dead_results(function: &mut Function) {
    let is_dead = |op: &mut Op| op.dst_mut().is_some_and(|dst| dst.is_last) && op.is_pure();
    for Block { instrs, .. } in &mut function.blocks {
        if !instrs.iter_mut().any(|instr| is_dead(&mut instr.op)) {
            continue;
        }
        // The slots whose last read has been dropped.
        let mut unread = BTreeSet::new();
        instrs.reverse();
        instrs.retain_mut(|Instr { op, .. }| {
            if let Some(dst) = op.dst_mut() {
                dst.is_last |= unread.remove(&dst.index);
            }
            if is_dead(op) {
                op.visit_reads(|slot| unread.extend(slot.is_last.then_some(slot.index)));
                return false;
            }
            op.arguments().for_each(|slot| _ = unread.remove(&slot));
            op.visit_reads(|slot| slot.is_last |= unread.remove(&slot.index));
            true
        });
        instrs.reverse();
    }
}
