//! The way into regions from Rust, and the way out for a step that has none.
//!
//! A region takes the machine, a frame and a record. It goes on to the next by a tail call, so guest
//! calls use no native stack. The last returns a frame, and a word that says why it stopped.

#![allow(unsafe_code)]

use std::sync::OnceLock;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Function, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::CallConv;
use vmlab_dynamic::Vm;
use vmlab_dynamic::engine::Raw;
use vmlab_runtime::PrepareError;

use super::assembler::{Assembler, signature};
use super::records::Record;

/// Set in the word if it is a record that has no region. Otherwise it is an [`Exit`](super::exit::Exit).
pub const ASKS: usize = 1;

type Enter = unsafe extern "C" fn(&Vm, &mut *mut Raw, *const Record) -> usize;

#[derive(Clone, Copy)]
pub struct Gate {
    pub enter: Enter,
    ask: usize,
}

pub fn region_signature() -> Signature {
    signature(CallConv::Tail, 3, 2)
}

/// A cursor in a new entry block, and the function's parameters.
pub fn begin<const N: usize>(function: &mut Function) -> (FuncCursor<'_>, [Value; N]) {
    let block = function.dfg.make_block();
    function.layout.append_block(block);
    let params = [(); N].map(|()| function.dfg.append_block_param(block, I64));
    (FuncCursor::new(function).at_bottom(block), params)
}

impl Gate {
    /// There is one for the process.
    pub fn get() -> Result<Gate, PrepareError> {
        static GATE: OnceLock<Gate> = OnceLock::new();
        match GATE.get() {
            Some(&gate) => Ok(gate),
            None => Gate::compile().map(|gate| *GATE.get_or_init(|| gate)),
        }
    }

    pub fn ask(self) -> *const u8 {
        std::ptr::with_exposed_provenance(self.ask)
    }

    fn compile() -> Result<Gate, PrepareError> {
        let (mut assembler, flags) = (Assembler::new()?, MemFlagsData::trusted());

        let entry = signature(assembler.host_convention(), 3, 1);
        let (mut code, [vm, frame, record]) = begin(assembler.start(entry));
        let region = code.func.import_signature(region_signature());
        let fp = code.ins().load(I64, flags, frame, 0);
        let address = code.ins().load(I64, flags, record, 0);
        let call = code.ins().call_indirect(region, address, &[vm, fp, record]);
        let [reason, fp] = [0, 1].map(|it| code.func.dfg.inst_results(call)[it]);
        code.ins().store(flags, fp, frame, 0);
        code.ins().return_(&[reason]);
        let enter = assembler.finish(false, "enter")?;

        let (mut code, [_, fp, record]) = begin(assembler.start(region_signature()));
        let reason = code.ins().iadd_imm_s(record, ASKS as i64);
        code.ins().return_(&[reason, fp]);
        let ask = assembler.finish(false, "ask")?;

        let gate = Gate {
            // SAFETY: it was compiled with that signature, and is never unmapped.
            enter: unsafe { std::mem::transmute::<*const u8, Enter>(enter.start()) },
            ask: ask.start().expose_provenance(),
        };
        std::mem::forget((enter, ask));
        Ok(gate)
    }
}
