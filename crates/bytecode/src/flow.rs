//! Basic blocks and stack depths: what the verifier learns beyond that a function is well formed.

use std::ops::Range;

use crate::Type;
use crate::type_stacks::{TypeStack, TypeStacks};

/// Instructions that are entered only at the first, and left only after the last.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    /// Its part of the module's code.
    pub code: Range<u32>,
    /// Whether any path from the function's start leads here.
    pub reachable: bool,
    /// The operands on the stack at its start. Unless the depth is [fixed](Flow::max_depth), there
    /// may be more.
    pub depth: u32,
    pub(crate) types: TypeStack,
}

/// The control flow of one function.
#[derive(Clone, Debug)]
pub struct Flow {
    pub(crate) blocks: Vec<Block>,
    pub(crate) max_depth: Option<u32>,
    /// The depth at which every subroutine resumes, if any does.
    pub(crate) after_retsubs: Option<u32>,
    pub(crate) stacks: TypeStacks,
}

impl Flow {
    /// The blocks, in the order of the code.
    #[inline]
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// The index of the block that holds `offset`.
    #[inline]
    pub fn block_at(&self, offset: u32) -> usize {
        self.blocks
            .partition_point(|block| block.code.end <= offset)
    }

    /// The most operands that the function ever holds, if its depth is *fixed*: the same on every
    /// visit to an instruction, and never too small for it. Otherwise the depth is *uneven*,
    /// which [`with_fixed_depths`](crate::VerifiedModule::with_fixed_depths) does away with.
    #[inline]
    pub fn max_depth(&self) -> Option<u32> {
        self.max_depth
    }

    /// In a typed module, the types of the operands at the start of a block, from the top down.
    #[inline]
    pub fn operand_types(&self, block: usize) -> impl Iterator<Item = Type> {
        let mut stack = self.blocks[block].types;
        std::iter::from_fn(move || {
            let (ty, below) = self.stacks.pop(stack)?;
            stack = below;
            Some(ty)
        })
    }

    /// A block between each two of `cuts`, none of them reached yet.
    pub(crate) fn unreached(cuts: &[u32]) -> Flow {
        let block = |cut: &[u32]| Block {
            code: cut[0]..cut[1],
            reachable: false,
            depth: 0,
            types: TypeStack::EMPTY,
        };
        Flow {
            blocks: cuts.windows(2).map(block).collect(),
            max_depth: Some(0),
            after_retsubs: None,
            stacks: TypeStacks::default(),
        }
    }
}
