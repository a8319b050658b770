//! From Cranelift IR to executable memory, for both tiers.

use corosensei::stack::DefaultStack;
use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Function, Signature};
use cranelift_codegen::isa::CallConv;
use vmlab_runtime::{PrepareError, Symbol};

use super::text::{Arenas, Text};
use crate::program::COMPILER_STACK;
use crate::target::Target;

pub struct Assembler {
    pub target: &'static Target,
    context: Context,
    stack: DefaultStack,
    arenas: Arenas,
}

/// A signature whose parameters and results are all 64 bits.
pub fn signature(convention: CallConv, params: usize, results: usize) -> Signature {
    Signature {
        params: vec![AbiParam::new(I64); params],
        returns: vec![AbiParam::new(I64); results],
        call_conv: convention,
    }
}

impl Assembler {
    pub fn new() -> Result<Assembler, PrepareError> {
        Ok(Assembler {
            target: Target::host()?,
            context: Context::new(),
            stack: DefaultStack::new(COMPILER_STACK)
                .map_err(|_| PrepareError::out_of_memory(COMPILER_STACK, "compiling"))?,
            arenas: Arenas::default(),
        })
    }

    /// That of an `extern "C"` function.
    pub fn host_convention(&self) -> CallConv {
        self.target.plain.default_call_conv()
    }

    /// An empty function to fill, which [`finish`](Self::finish) then compiles.
    pub fn start(&mut self, signature: Signature) -> &mut Function {
        self.context.clear();
        self.context.func.signature = signature;
        &mut self.context.func
    }

    pub fn finish(&mut self, optimises: bool, name: &str) -> Result<Text, PrepareError> {
        let generator = match optimises {
            true => &*self.target.optimising,
            false => &*self.target.plain,
        };
        let context = &mut self.context;
        corosensei::on_stack(&mut self.stack, || {
            debug_assert_eq!(
                cranelift_codegen::verify_function(&context.func, generator),
                Ok(())
            );
            // Every piece and region is far below Cranelift's limits.
            let compiled = context.compile(generator, &mut ControlPlane::default());
            compiled.expect("Cranelift accepts the code made for it");
        });
        let buffer = &context
            .compiled_code()
            .expect("it was just compiled")
            .buffer;
        assert!(buffer.relocs().is_empty(), "the code calls only by address");
        self.arenas.add(buffer.data(), name)
    }

    pub fn symbols(&self) -> Vec<Symbol> {
        self.arenas.symbols()
    }
}
