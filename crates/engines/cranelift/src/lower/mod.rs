//! From register code to Cranelift IR.
//!
//! One [`Lowering`] makes one machine function. Its methods are spread over this folder by topic.

mod calls;
mod conditions;
mod control;
mod globals;
mod memory;
mod operations;
mod piece;
mod services;
mod slots;
mod tables;
mod values;
mod vector_operations;
mod vectors;

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, Block, InstBuilder, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use vmlab_ir::{BlockId, Op};
use vmlab_runtime::Store;

use self::globals::REGIONS;
use self::slots::Slots;
use crate::inlining::Inliner;
use crate::origins::{Origin, Origins};
use crate::pieces::Cut;
use crate::unit::Unit;

/// What to make for a function. Its callers need not know which of the first two it gets.
#[derive(Clone, Copy)]
pub enum Job<'a> {
    /// All of it, with its slots as SSA variables. A guarded one checks the native stack pointer.
    Whole { is_guarded: bool },
    /// One of its pieces, with its slots on the value stack.
    Piece(&'a Cut, usize),
    /// The code by which the host calls it.
    Entry,
}

/// The number of a function, and of one of its pieces. One that is whole has only the piece 0.
pub type Label = (usize, usize);

/// An address that is filled in after compiling.
#[derive(Clone, Copy)]
pub enum Import {
    Function(Label),
    /// The start of the store's block of sizes, globals and arrays.
    Words,
    /// The start of the linear memory.
    Memory,
}

impl Import {
    pub fn named(function: &ir::Function, name: &ir::ExternalName) -> Option<Self> {
        let ir::ExternalName::User(name) = *name else {
            return None;
        };
        let name = &function.params.user_named_funcs()[name];
        Some(match name.namespace {
            0 => Import::Words,
            1 => Import::Memory,
            piece => Import::Function((name.index as usize, piece as usize - 2)),
        })
    }

    pub fn address(self, store: &Store) -> usize {
        match self {
            Import::Function(_) => unreachable!("only linking places a function"),
            Import::Words => store.memory_len_address().pointer().expose_provenance(),
            Import::Memory => store.memory_start().expose_provenance(),
        }
    }

    fn declare(self, function: &mut ir::Function) -> ir::ExternalName {
        let name = match self {
            Import::Function((index, piece)) => {
                ir::UserExternalName::new(2 + piece as u32, index as u32)
            }
            Import::Words => ir::UserExternalName::new(0, 0),
            Import::Memory => ir::UserExternalName::new(1, 0),
        };
        ir::ExternalName::User(function.declare_imported_user_function(name))
    }
}

/// Fills `output` with the function `root`, a piece of it, or its entry.
pub fn function(
    unit: &Unit,
    (root, job): (usize, Job),
    output: &mut ir::Function,
    scratch: &mut FunctionBuilderContext,
    inliner: &mut Inliner,
    origins: &mut Origins,
) {
    output.signature = match job {
        Job::Whole { .. } | Job::Piece(_, 0) => calls::signature(unit, root),
        Job::Piece(..) => piece::signature(unit, root),
        Job::Entry => ir::Signature::new(unit.target.plain.default_call_conv()),
    };
    let mut builder = FunctionBuilder::new(output, scratch);
    let origin = origins.add(unit.module.functions()[root].code.start, None);
    builder.set_srcloc(origin.location());
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    let mut lowering = Lowering {
        unit,
        root,
        inliner,
        origins,
        origin,
        frame: Frame {
            function: root,
            slots: Slots::Variables(Default::default()),
            within: None,
            level: 0,
            is_in_loop: false,
            continuation: None,
        },
        calls_left: builder.declare_var(I64),
        trap_exits: Vec::new(),
        traps: 0,
        stores: 0,
        callees: HashMap::new(),
        signatures: HashMap::new(),
        runtime_signatures: HashMap::new(),
        regions: [None; REGIONS],
        words: None,
        memory: None,
        builder,
    };
    lowering.resume_in(entry);
    match job {
        Job::Whole { is_guarded } => {
            lowering.frame.slots = Slots::variables(&unit.code.functions[root]);
            lowering.enter(entry, is_guarded);
            lowering.body(None);
        }
        Job::Piece(cut, number) => {
            if number == 0 {
                lowering.take_value_stack();
                lowering.enter(entry, true);
            }
            lowering.piece(entry, cut, number);
        }
        Job::Entry => lowering.call_from_host(),
    }
    lowering.fill_trap_exits();
    (lowering.builder).finalize(unit.target.optimising.frontend_config());
}

struct Lowering<'a> {
    unit: &'a Unit<'a>,
    root: usize,
    builder: FunctionBuilder<'a>,
    inliner: &'a mut Inliner,
    origins: &'a mut Origins,
    /// The instruction being lowered.
    origin: Origin,
    frame: Frame,
    /// How many more calls the limit allows `root` to nest, if it counts them.
    calls_left: Variable,
    /// The blocks that traps lead to, which take a trap's code.
    trap_exits: Vec<Block>,
    traps: usize,
    /// The stores to the linear memory so far.
    stores: usize,

    // What has been declared to Cranelift.
    callees: HashMap<usize, ir::FuncRef>,
    signatures: HashMap<usize, ir::SigRef>,
    runtime_signatures: HashMap<usize, ir::SigRef>,
    regions: [Option<ir::AliasRegion>; REGIONS],
    words: Option<ir::GlobalValue>,
    memory: Option<ir::GlobalValue>,
}

/// The guest call whose code is being lowered: the root's, or one that is inlined.
struct Frame {
    function: usize,
    slots: Slots,
    /// The call that this replaces.
    within: Option<Origin>,
    /// How many calls deeper than the root it is.
    level: u32,
    /// Whether that call, or one around it, is in a loop.
    is_in_loop: bool,
    /// Where an inlined call returns to.
    continuation: Option<Block>,
}

impl Lowering<'_> {
    fn locate(&mut self, offset: u32) {
        self.origin = self.origins.add(offset, self.frame.within);
        self.builder.set_srcloc(self.origin.location());
    }

    fn instruction(&mut self, op: Op, block: BlockId) {
        let result = match op {
            Op::Move { src, .. } => self.read(src),
            Op::Unary { op, src, .. } => {
                let src = self.read(src);
                self.unary(op, src)
            }
            Op::Binary { op, a, b, .. } => {
                let (a, b) = (self.read(a), self.read(b));
                self.binary(op, a, b)
            }
            Op::Select {
                op,
                a,
                b,
                then,
                otherwise,
                ..
            } => {
                let (a, b) = (self.read(a), self.read(b));
                let (then, otherwise) = (self.read_slot(then), self.read_slot(otherwise));
                self.select(op, [a, b], [then, otherwise])
            }
            Op::LoadGlobal { global, .. } => self.load_global(global),
            Op::StoreGlobal { global, src } => return self.store_global(global, src),
            Op::LoadItem { array, index, .. } => self.load_item(array, index),
            Op::StoreItem { array, index, src } => return self.store_item(array, index, src),
            Op::Call {
                function, frame, ..
            } => self.call(function.into(), frame, block),
            Op::CallIndirect {
                table,
                signature,
                index,
                frame,
                ..
            } => {
                let index = self.read(index);
                self.call_indirect(table, signature, index, frame)
            }
            Op::Service {
                instr, frame, args, ..
            } => self.service(instr, frame, args),
            Op::Choose {
                condition,
                then,
                otherwise,
                ..
            } => {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|it| self.read(it));
                self.choose(condition, [then, otherwise])
            }
            Op::Load {
                op, base, offset, ..
            } => {
                let base = self.read(base);
                self.load(op, base, offset)
            }
            Op::Store {
                op,
                base,
                offset,
                src,
            } => {
                let (base, value) = (self.read(base), self.read(src));
                return self.store(op, base, offset, value);
            }
            Op::Print { src } => {
                let value = self.read(src);
                return self.print(value);
            }
            Op::Vector { instr, scalar, .. } => match self.vector(&instr, scalar) {
                Some(result) => result,
                None => return,
            },
            Op::Clear { first, count } => return self.clear(first, count),
        };
        if let Some(dst) = op.dst() {
            self.write(dst, result);
        }
    }

    fn int(&mut self, int: i64) -> Value {
        self.builder.ins().iconst(I64, int)
    }

    fn compare_to(&mut self, condition: IntCC, value: Value, int: i64) -> Value {
        let int = self.constant(int as u64, self.type_of(value));
        self.builder.ins().icmp(condition, value, int)
    }

    /// Goes on in a block whose predecessors have all been lowered.
    fn resume_in(&mut self, block: Block) {
        self.builder.seal_block(block);
        self.builder.switch_to_block(block);
    }

    /// Leaves for `elsewhere` if `condition` is not 0, and otherwise goes on.
    fn leave_if(&mut self, condition: Value, elsewhere: Block) {
        let next = self.builder.create_block();
        (self.builder.ins()).brif(condition, elsewhere, &[], next, &[]);
        self.resume_in(next);
    }
}
