//! Compiles each function that the host, a table or compiled code can call.

use std::collections::VecDeque;
use std::ops::Range;

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::{CodegenError, Context, FinalizedRelocTarget};
use cranelift_frontend::FunctionBuilderContext;
use vmlab_bytecode::{Refusal, RefusalKind};
use vmlab_runtime::{Listing, PrepareError, function_title};

use crate::budget::{Budget, ssa};
use crate::inlining::Inliner;
use crate::listing;
use crate::lower::{self, Import, Job, Label};
use crate::optimise::{length, optimise};
use crate::origins::{Origin, Origins};
use crate::pieces::Cut;
use crate::placement::best_shift;
use crate::runtime::native_stack::{NativeFrame, meets_stack_limit_first};
use crate::sites::Sites;
use crate::traps::TrapEntry;
use crate::unit::Unit;

/// The size from which a typed function is guarded in any case, to save compiling it twice.
const LARGE: usize = 1_000;

/// One function as machine code. Positions count from its start.
pub struct Compiled {
    pub index: usize,
    /// Which of its pieces this is, unless it is the entry for the host.
    pub piece: Option<usize>,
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
    listing: Option<&mut Listing>,
) -> Result<(Vec<Compiled>, Origins), PrepareError> {
    let mut compiler = Compiler {
        unit,
        context: Context::new(),
        builder: FunctionBuilderContext::new(),
        inliner: Inliner::new(unit, inlines),
        budget: Budget::new(unit.shapes.iter().map(|it| it.size + it.cases).sum()),
        listing,
        origins: Origins::default(),
        sites: Sites::default(),
        tail_argument_bytes: unit.tail_argument_bytes(),
    };
    let (entries, functions) = (unit.entries(), unit.code.functions.len());
    let in_tables = (0..functions).filter(|&it| unit.roles[it].signature.is_some());
    let mut is_wanted = vec![false; functions];
    let mut is_new = |&index: &usize| !std::mem::replace(&mut is_wanted[index], true);
    let roots = entries.iter().copied().chain(in_tables);
    let (mut wanted, mut done) = (VecDeque::from_iter(roots.filter(&mut is_new)), Vec::new());
    while let Some(index) = wanted.pop_front() {
        for compiled in compiler.function(index)? {
            let callees = compiled.calls.iter().map(|call| call.callee.0);
            wanted.extend(callees.filter(&mut is_new));
            done.push(compiled);
        }
    }
    for index in entries {
        compiler.lower(index, Job::Entry);
        done.push(compiler.finish(index, Job::Entry)?);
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
    budget: Budget,
    listing: Option<&'a mut Listing>,
    origins: Origins,
    sites: Sites,
    tail_argument_bytes: u64,
}

impl Compiler<'_> {
    /// The function whole, or else its pieces.
    fn function(&mut self, index: usize) -> Result<Vec<Compiled>, PrepareError> {
        if let Some(whole) = self.whole(index)? {
            self.list(&whole);
            return Ok(vec![whole]);
        }
        let cut = Cut::of(&self.unit.code.functions[index]);
        let piece = |number| {
            self.lower(index, Job::Piece(&cut, number));
            let piece = self.finish(index, Job::Piece(&cut, number))?;
            self.list(&piece);
            Ok(piece)
        };
        (0..cut.pieces.len()).map(piece).collect()
    }

    /// A frame's size is known only afterwards, so one that proves too large is compiled again.
    fn whole(&mut self, index: usize) -> Result<Option<Compiled>, PrepareError> {
        let (unit, source) = (self.unit, &self.unit.code.functions[index]);
        let shape = &unit.shapes[index];
        if !shape.fits_registers {
            return Ok(None);
        }
        self.budget.start_function(shape.size + shape.cases);
        let is_large = source.is_typed && shape.size > LARGE;
        let is_guarded = unit.roles[index].may_recur
            && (is_large || meets_stack_limit_first(source.locals, unit.module));
        let first = self.attempt(index, is_guarded)?;
        match first.as_ref().filter(|it| it.frame.is_costly(unit.module)) {
            Some(it) if !source.is_typed && it.frame.is_bloated() => Ok(None),
            Some(_) if !is_guarded => self.attempt(index, true),
            _ => Ok(first),
        }
    }

    /// Compiles the function whole, if the budget allows.
    fn attempt(
        &mut self,
        index: usize,
        is_guarded: bool,
    ) -> Result<Option<Compiled>, PrepareError> {
        let (unit, job) = (self.unit, Job::Whole { is_guarded });
        let work = ssa::building(
            &unit.code.functions[index],
            !unit.may_fault,
            self.budget.left(),
        );
        // The later stages cost more, so there is no use in starting without as much again.
        if work > self.budget.left() / 2 || !self.budget.spend(work) {
            return Ok(None);
        }
        self.lower(index, job);
        let is_paid = optimise(&mut self.context, unit, &mut self.budget)
            .map_err(|error| refusal(error, unit, index))?;
        is_paid.then(|| self.finish(index, job)).transpose()
    }

    /// Adds what was compiled last to the listing.
    fn list(&mut self, compiled: &Compiled) {
        if let Some(listing) = &mut self.listing {
            let title = (compiled.index, compiled.bytes.len());
            let offset = |location| Some(self.origins.offset(self.sites.origin(location)?));
            listing::append(listing, self.unit, title, &self.context.func, offset);
        }
    }

    fn lower(&mut self, index: usize, job: Job) {
        self.context.clear();
        self.inliner.start_function();
        lower::function(
            self.unit,
            (index, job),
            &mut self.context.func,
            &mut self.builder,
            &mut self.inliner,
            &mut self.origins,
        );
    }

    /// Makes machine code of what was lowered.
    fn finish(&mut self, index: usize, job: Job) -> Result<Compiled, PrepareError> {
        let (unit, context) = (self.unit, &mut self.context);
        self.sites.number(&mut context.func);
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
        let (piece, is_guarded) = match job {
            Job::Whole { is_guarded } => (Some(0), is_guarded),
            Job::Piece(_, number) => (Some(number), true),
            Job::Entry => (None, false),
        };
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

        let below_frame_pointer = buffer.frame_layout().expect("a function has a frame");
        Ok(Compiled {
            index,
            piece,
            bytes,
            shift: best_shift(code),
            calls,
            runs: self.sites.runs(code),
            returns: buffer.call_sites().map(|call| call.ret_addr).collect(),
            traps: match self.unit.may_fault {
                true => self.sites.trap_table(code),
                false => Vec::new(),
            },
            frame: NativeFrame {
                // Above the frame pointer lie its old value and the return address.
                bytes: u64::from(below_frame_pointer.frame_to_fp_offset)
                    + 16
                    + self.tail_argument_bytes,
                locals: source.locals.into(),
                may_recur: piece.is_some() && self.unit.roles[index].may_recur,
                is_guarded,
            },
            stacked_slots: matches!(job, Job::Piece(..)).then_some(source.slots),
            instructions: length(function) as usize,
        })
    }
}
