//! Machine code for dynamic modules, in two tiers.
//!
//! A dynamic function does not say what its values are, and code for every case would be slow both to
//! compile and to run. So a function is first compiled to one call for each instruction, and those
//! calls note what they meet. Where control often arrives, a *region* is then compiled for just the
//! cases that were met. Any other case fails a *guard*, and goes back to the first tier.
//!
//! | step | module |
//! |---|---|
//! | register code as a list of steps, which equal functions share across runs | `steps`, `plan`, `kept` |
//! | what one run adds: strings, caches and counters | `records` |
//! | the first tier, and the calls that it makes | `pieces`, `helpers` |
//! | what those calls note | `feedback`, `observe`, `forms` |
//! | the second tier | `region`, `exit` |
//! | Cranelift IR to executable memory | `assembler`, `text` |
//! | choosing a tier, and all that may call the guest, fail or collect | `backend`, `gate` |
//!
//! No machine code is on the native stack while guest code, the collector or an embedder's function
//! runs. So code can be freed or added at any such time, and no panic ever unwinds through it.

mod assembler;
mod backend;
mod exit;
mod feedback;
mod forms;
mod gate;
mod helpers;
mod kept;
mod observe;
mod pieces;
mod plan;
mod records;
mod region;
mod steps;
mod text;

use vmlab_bytecode::VerifiedModule;
use vmlab_ir::dynamic::translate;
use vmlab_runtime::{Counts, Instance, Listing, PrepareError, function_title};

use self::assembler::Assembler;
use self::backend::Tiers;
use self::pieces::Pieces;
use crate::Jit;

pub fn instantiate(module: &VerifiedModule, jit: Jit) -> Result<Instance, PrepareError> {
    vmlab_dynamic::instantiate(module, Tiers::new(jit)?)
}

/// The first tier of every function. The second depends on a run.
pub fn listing(module: &VerifiedModule) -> Option<(Listing, Counts)> {
    let (mut assembler, mut pieces) = (Assembler::new().ok()?, Pieces::default());
    let (mut listing, mut instructions, mut all_bytes) = (Listing::default(), 0, 0);
    for (index, function) in module.functions().iter().enumerate() {
        let (code, title) = (
            translate(module, index, steps::PASSES),
            function_title(function),
        );
        let steps = steps::flatten(module, &code);
        let texts = pieces.compile(&mut assembler, &steps, &title).ok()?;
        let bytes: usize = texts.iter().map(|text| text.len()).sum();
        (instructions, all_bytes) = (instructions + steps.len(), all_bytes + bytes);
        listing.heading(format!(
            "{title}: {bytes} bytes of machine code, a call for each line until it is hot"
        ));
        for (number, block) in code.blocks.iter().enumerate() {
            listing.heading(format!("b{number}:"));
            for instr in &block.instrs {
                listing.instruction(instr.offset, instr.show(module).to_string());
            }
            let exit = block.show_exit(module, |next| format!("b{next}"));
            listing.instruction(block.exit_offset, exit.to_string());
        }
    }
    Some((listing, Counts::new(0, instructions, all_bytes)))
}
