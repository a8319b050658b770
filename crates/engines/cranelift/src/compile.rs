//! Compiles each function that the host, a table or compiled code can call.

use std::collections::VecDeque;
use std::ops::Range;

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::{CodegenError, Context, FinalizedRelocTarget};
use cranelift_frontend::FunctionBuilderContext;
use vmlab_bytecode::{Refusal, RefusalKind};
use vmlab_runtime::{Listing, PrepareError, function_title};

use crate::inlining::Inliner;
use crate::listing;
use crate::lower::{self, Import, Job, Label, Mode};
use crate::optimise::optimise;
use crate::origins::{Origin, Origins};
use crate::placement::best_shift;
use crate::runtime::native_stack::{NativeFrame, meets_stack_limit_first};
use crate::traps::{FoldedLoads, TrapEntry};
use crate::unit::Unit;

/// The size from which a typed function is guarded in any case, to save compiling it twice.
const LARGE: usize = 1_000;

/// One function as machine code. Positions count from its start.
pub struct Compiled {
    pub index: usize,
    pub job: Job,
    pub bytes: Vec<u8>,
    /// How far into a cache line it should start.
    pub shift: u32,
    pub calls: Vec<Relocation>,
    /// Where each run of bytes came from, in order.
    pub runs: Vec<(Range<u32>, Origin)>,
    /// The return address of each call.
    pub returns: Vec<u32>,
    pub traps: Vec<TrapEntry>,
    pub frame: NativeFrame,
    /// The slots that it needs on the value stack, if that is where it keeps them.
    pub stacked_slots: Option<u32>,
    /// Its length in Cranelift IR, once optimised.
    pub instructions: usize,
}

/// A call whose target is still to be filled in.
pub struct Relocation {
    pub position: u32,
    pub kind: Reloc,
    pub addend: i64,
    pub callee: Label,
}

/// The functions come first, and then the entries, in order of their functions.
pub fn compile(
    unit: &Unit,
    inlines: bool,
    mut listing: Option<&mut Listing>,
) -> Result<(Vec<Compiled>, Origins), PrepareError> {
    let mut compiler = Compiler {
        unit,
        context: Context::new(),
        builder: FunctionBuilderContext::new(),
        inliner: Inliner::new(unit, inlines),
        origins: Origins::default(),
        loads: FoldedLoads::default(),
    };
    let (entries, functions) = (unit.entries(), unit.code.functions.len());
    let in_tables = (0..functions).filter(|&it| unit.roles[it].signature.is_some());
    let mut is_wanted = vec![false; functions];
    let mut is_new = |&index: &usize| !std::mem::replace(&mut is_wanted[index], true);
    let roots = entries.iter().copied().chain(in_tables);
    let (mut wanted, mut done) = (VecDeque::from_iter(roots.filter(&mut is_new)), Vec::new());
    while let Some(index) = wanted.pop_front() {
        for piece in 0..unit.pieces[index].len().max(1) {
            let compiled = match piece {
                0 => compiler.function(index)?,
                _ => compiler.attempt(index, Job::Piece(piece))?,
            };
            let callees = compiled.calls.iter().map(|call| call.callee.0);
            wanted.extend(callees.filter(&mut is_new));
            if let Some(listing) = &mut listing {
                let (function, bytes) = (&compiler.context.func, compiled.bytes.len());
                listing::append(listing, unit, (index, bytes), function, &compiler.origins);
            }
            done.push(compiled);
        }
    }
    for index in entries {
        done.push(compiler.attempt(index, Job::Entry)?);
    }
    Ok((done, compiler.origins))
}

fn refusal(error: CodegenError, unit: &Unit, index: usize) -> Refusal {
    let (CodegenError::CodeTooLarge | CodegenError::ImplLimitExceeded) = error else {
        panic!("Cranelift rejects the code made for it: {error:?}");
    };
    let function = &unit.module.functions()[index];
    let message = format!(
        "{} is too large for Cranelift; the interpreters have no such limit",
        function_title(function)
    );
    let start = function.code.start;
    Refusal::new(RefusalKind::TooLarge, message).at(start, unit.module.line_at(start))
}

struct Compiler<'a> {
    unit: &'a Unit<'a>,
    context: Context,
    builder: FunctionBuilderContext,
    inliner: Inliner,
    origins: Origins,
    loads: FoldedLoads,
}

impl Compiler<'_> {
    /// A frame's size is known only afterwards, so one that proves too large is compiled again.
    fn function(&mut self, index: usize) -> Result<Compiled, PrepareError> {
        let (unit, source) = (self.unit, &self.unit.code.functions[index]);
        let is_large = source.is_typed && unit.shapes[index].size > LARGE;
        let first = Mode {
            in_registers: unit.shapes[index].fits_registers,
            is_guarded: unit.roles[index].may_recur
                && (is_large || meets_stack_limit_first(source.locals, unit.module)),
        };
        let compiled = self.attempt(index, Job::Function(first))?;
        let second = Mode {
            in_registers: first.in_registers && (source.is_typed || !compiled.frame.is_bloated()),
            is_guarded: true,
        };
        match compiled.frame.is_costly(unit.module) && second != first {
            true => self.attempt(index, Job::Function(second)),
            false => Ok(compiled),
        }
    }

    fn attempt(&mut self, index: usize, job: Job) -> Result<Compiled, PrepareError> {
        let (unit, context) = (self.unit, &mut self.context);
        context.clear();
        self.inliner.start_function();
        lower::function(
            unit,
            (index, job),
            &mut context.func,
            &mut self.builder,
            &mut self.inliner,
            &mut self.origins,
        );
        if job.mode().is_some_and(|mode| mode.in_registers) {
            optimise(context, unit).map_err(|error| refusal(error, unit, index))?;
        }
        if unit.may_fault {
            self.loads.prepare(&mut context.func);
        }
        let plain = &*unit.target.plain;
        debug_assert_eq!(
            cranelift_codegen::verify_function(&context.func, plain),
            Ok(())
        );
        (context.compile(plain, &mut ControlPlane::default()))
            .map_err(|error| refusal(error.inner, unit, index))?;
        self.collect(index, job)
    }

    fn collect(&self, index: usize, job: Job) -> Result<Compiled, PrepareError> {
        let mode = job.mode();
        let (function, source) = (&self.context.func, &self.unit.code.functions[index]);
        let code = self.context.compiled_code().expect("it was just compiled");
        let buffer = &code.buffer;
        let (mut bytes, mut calls) = (buffer.data().to_vec(), Vec::new());
        for reloc in buffer.relocs() {
            let import = match &reloc.target {
                FinalizedRelocTarget::ExternalName(name) => Import::named(function, name),
                FinalizedRelocTarget::Func(_) => None,
            };
            match import {
                Some(Import::Function(callee)) => calls.push(Relocation {
                    position: reloc.offset,
                    kind: reloc.kind,
                    addend: reloc.addend,
                    callee,
                }),
                Some(data @ (Import::Words | Import::Memory)) => {
                    assert_eq!((reloc.kind, reloc.addend), (Reloc::Abs8, 0));
                    let address = (data.address(self.unit.store) as u64).to_ne_bytes();
                    bytes[reloc.offset as usize..][..8].copy_from_slice(&address);
                }
                // Rounding a float is a library call where x86-64 lacks SSE4.1.
                None => {
                    let message = "this processor lacks an instruction that the module needs";
                    return Err(PrepareError::Unsupported(message.into()));
                }
            }
        }

        let runs = (buffer.get_srclocs_sorted().iter())
            .filter_map(|run| Some((run.start..run.end, Origin::at(run.loc)?)));
        let below_frame_pointer = buffer.frame_layout().expect("a function has a frame");
        let layout = &function.layout;
        Ok(Compiled {
            index,
            job,
            bytes,
            shift: best_shift(code),
            calls,
            runs: runs.collect(),
            returns: buffer.call_sites().map(|call| call.ret_addr).collect(),
            traps: match self.unit.may_fault {
                true => self.loads.trap_table(code),
                false => Vec::new(),
            },
            frame: NativeFrame {
                // Above the frame pointer lie its old value and the return address.
                bytes: u64::from(below_frame_pointer.frame_to_fp_offset) + 16,
                locals: source.locals.into(),
                may_recur: mode.is_some() && self.unit.roles[index].may_recur,
                is_guarded: mode.is_some_and(|mode| mode.is_guarded),
            },
            stacked_slots: (mode.filter(|mode| !mode.in_registers)).map(|_| source.slots),
            instructions: layout
                .blocks()
                .flat_map(|it| layout.block_insts(it))
                .count(),
        })
    }
}
