//! Rewrites uneven stack depths and subroutines away, so that no engine need know of them.
//!
//! A function whose depth differs from one visit to the next keeps only its top few operands on the
//! machine's stack. It *spills* the rest to one array, and reloads them as instructions need them.
//! `gosub` notes its own number in that array and jumps, and `retsub` is a `jump_table` on the latest
//! number. What comes out is ordinary bytecode, and the verifier checks it again.

mod assembler;
mod function;
mod spill;

use self::assembler::{Assembler, Role, Source};
use self::function::Rewriter;
use crate::{
    Action, Array, Block, Instr, Module, OperandTypes, Refusal, Trap, TrapKind, Type, Value,
    VerifiedModule,
};

/// How a module that [`VerifiedModule::with_fixed_depths`] made stands for its original.
#[derive(Debug)]
pub struct Rewrite {
    original: VerifiedModule,
    scratch: Scratch,
    /// In the order of the new code.
    sources: Vec<Source>,
    /// The original offset of each `gosub`, from number 1 up.
    gosubs: Vec<u32>,
}

/// The array of ints that the new code works in.
///
/// ```text
/// | <- numbers of pending gosubs | 0 | room | top | spilled operands -> |
/// ```
///
/// Both stacks grow towards an end, so the array's own bounds check enforces the call limit and the
/// stack limit. `room` is how many more calls the limit allows, and `top` is where a callee may spill.
#[derive(Clone, Copy, Debug)]
struct Scratch {
    array: u16,
    /// The most gosubs that may be pending, if the module has any.
    gosubs: Option<u32>,
    /// Whether a spilled operand may be other than an int, and so is a payload and a tag.
    has_tags: bool,
}

impl Scratch {
    fn no_gosub(self) -> u32 {
        self.gosubs.unwrap_or(0)
    }

    fn room(self) -> u32 {
        self.no_gosub() + 1
    }

    fn top(self) -> u32 {
        self.no_gosub() + 2
    }

    fn first_operand(self) -> u32 {
        self.no_gosub() + 3
    }

    fn items_per_operand(self) -> u32 {
        1 + u32::from(self.has_tags)
    }
}

impl VerifiedModule {
    /// A module that behaves as this one does, in which every function's depth is
    /// [fixed](crate::Flow::max_depth) and no instruction that can run is `gosub` or `retsub`.
    ///
    /// An engine starts with this. It is the same module, at no cost, unless hand-written assembly or
    /// BVM needs the change. An instance of the new one reports traps at their original places.
    pub fn with_fixed_depths(&self) -> Result<VerifiedModule, Refusal> {
        if self.is_dynamic() {
            return Ok(self.clone());
        }
        let functions = 0..self.functions().len();
        let is_uneven = |function| self.flow(function).max_depth().is_none();
        let (has_uneven, has_gosubs) = (functions.clone().any(is_uneven), self.has_subroutines());
        if !has_uneven && !has_gosubs {
            return Ok(self.clone());
        }
        let scratch = Scratch {
            // One index past the limit on arrays still fits.
            array: self.arrays().len() as u16,
            gosubs: has_gosubs.then_some(self.call_limit()),
            has_tags: has_uneven && !holds_only_ints(self),
        };
        let (mut module, mut code) = (self.to_module(), Assembler::new(self.constants()));
        let mut gosubs = Vec::new();
        for index in functions.clone() {
            let rewriter = Rewriter::new(self, index, scratch, &mut code, &mut gosubs);
            let function = &mut module.functions[index];
            (function.code, function.locals) = rewriter.rewrite()?;
        }
        let sources = code.finish(&mut module);
        let spilled = u32::from(has_uneven) * self.stack_limit() * scratch.items_per_operand();
        module.arrays.push(Array {
            name: "(spilled)".into(),
            len: scratch.first_operand() + spilled,
            first: Value::Int(0),
            listed: Vec::new(),
        });
        // The new locals and operands must not make an engine meet the limit early.
        let callees = u32::from(functions.skip(1).any(is_uneven)) * self.call_limit();
        module.stack_limit +=
            function::MOST_NEW_LOCALS * (1 + callees) + function::MOST_NEW_OPERANDS;
        module.verify_code(Some(Rewrite {
            original: self.clone(),
            scratch,
            sources,
            gosubs,
        }))
    }

    fn has_subroutines(&self) -> bool {
        let top_level = self.functions()[usize::from(Module::TOP_LEVEL)]
            .code
            .clone();
        let mut instructions = self.instructions(top_level);
        instructions.any(|(_, instr)| matches!(instr, Instr::Gosub(_) | Instr::Retsub))
    }

    /// The module that this one was [rewritten](Self::with_fixed_depths) from, or else itself.
    pub fn original(&self) -> &VerifiedModule {
        self.rewrite().map_or(self, |rewrite| &rewrite.original)
    }

    /// The offset in the [original](Self::original) of the instruction behind the code at `offset`.
    pub fn original_offset(&self, offset: u32) -> u32 {
        self.rewrite()
            .map_or(offset, |it| it.source(offset).original)
    }
}

impl Rewrite {
    /// The array that the other methods are given. It needs no first values.
    pub fn scratch_array(&self) -> u16 {
        self.scratch.array
    }

    /// Forgets what the last run left, before the host enters any function.
    pub fn clear(&self, items: &mut [u64]) {
        let scratch = self.scratch;
        let pending = items[..scratch.no_gosub() as usize].iter_mut().rev();
        pending.take_while(|it| **it != 0).for_each(|it| *it = 0);
        // The host's own call does not count.
        items[scratch.room() as usize] = u64::from(scratch.no_gosub()) + 1;
        items[scratch.top() as usize] = scratch.first_operand().into();
    }

    /// The trap of the original module that a trap of the new one stands for.
    pub fn restore(&self, trap: Trap, items: &[u64]) -> Trap {
        let mut callers = trap.callers.iter().map(|&it| self.source(it).original);
        let Source { original, role, .. } = *self.source(trap.offset);
        let restored = match role {
            Role::Traps(kind) => Trap::new(kind, original),
            Role::CountsCall if trap.kind == TrapKind::IndexOutOfBounds => {
                let call = callers.next().unwrap_or(original);
                Trap::new(TrapKind::CallStackOverflow, call)
            }
            Role::Plain | Role::CountsCall => Trap::new(trap.kind, original),
        };
        let numbers = &items[..self.scratch.no_gosub() as usize];
        let innermost = numbers
            .iter()
            .rposition(|&it| it == 0)
            .map_or(0, |it| it + 1);
        let gosubs = numbers[innermost..].iter();
        restored.with_callers(callers.chain(gosubs.map(|&it| self.gosubs[it as usize - 1])))
    }

    fn source(&self, offset: u32) -> &Source {
        &self.sources[self.sources.partition_point(|it| it.start <= offset) - 1]
    }
}

/// Whether every value that outlives a block is an int, as in any BVM program. That holds if no
/// block is the first to let another out: by a local, a call, a return or the stack.
fn holds_only_ints(module: &VerifiedModule) -> bool {
    let keeps_ints = |block: &Block| {
        let mut operands = OperandTypes::assuming(Some(Type::Int));
        for (_, instr) in module.instructions(block.code.clone()) {
            use Action::*;
            let let_out = match instr.action() {
                Halt => return true,
                StoreLocal(_) | TeeLocal(_) | Return | Call(_) | CallIndirect(_) | TailCall(_)
                | TailCallIndirect(_) | Service(_) => module.stack_effect(instr).0,
                _ => 0,
            };
            if !operands.are_ints(let_out as usize) {
                return false;
            }
            operands.apply(module, instr);
        }
        operands.are_ints(usize::MAX)
    };
    (0..module.functions().len()).all(|function| {
        let signature = module.function_signature(function);
        let mut from_host = signature.iter().flat_map(|it| &it.params);
        let mut blocks = module.flow(function).blocks().iter();
        from_host.all(|param| param.ty() == Some(Type::Int))
            && blocks.all(|block| !block.reachable || keeps_ints(block))
    })
}
