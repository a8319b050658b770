//! Finds the guest's calls for a [profiler](vmlab_runtime::sampling).
//!
//! The return stack and its top are in the context. Only the position is in a register, and which one
//! is the compiler's choice, so each word that points into the code is a guess.

use std::mem::offset_of;
use std::rc::Rc;

use vmlab_bytecode::Module;
use vmlab_runtime::raw::Cursor;
use vmlab_runtime::sampling::{Anchor, Level, Walker, records};

use crate::code::Layout;
use crate::context::{Context, Frame};

/// Its tokens are offsets.
pub fn walker(module: &Module, code: Rc<dyn Layout>, frames: usize, context: Anchor) -> Walker {
    let position = |offset| code.position_of(offset).addr();
    let starts = module.functions().iter().map(|it| it.code.start);
    let mut entries = Vec::from_iter(starts.map(|start| (position(start), start as usize)));
    entries.sort_unstable();
    let extent = position(0)..=position(module.code().len() as u32);
    let second = position(1);
    Box::new(move |snapshot, report| {
        // Where positions are indices, any small int would pass for one.
        let is_position = |word: &usize| *extent.start() > 0 && extent.contains(word);
        for word in snapshot.words().filter(is_position) {
            // The start of one function is also just past the last instruction of another.
            for within in [word, word.saturating_sub(1)] {
                let begun = &entries[..entries.partition_point(|it| it.0 <= within)];
                if let Some(&(_, start)) = begun.last() {
                    report(Level::Guess(start));
                }
            }
        }
        // This tells a run with no pending call from one that could not be read.
        report(Level::Guess(0));
        let top = offset_of!(Context, next_frame) + Cursor::<Frame>::POINTER;
        let top = snapshot.read(context.get(), top).unwrap_or(0);
        let resume = |frame| snapshot.read(frame, offset_of!(Frame, resume));
        let resumes = records::<Frame>(frames, top).map_while(resume);
        resumes
            .take_while(|resume| extent.contains(resume) && *resume >= second)
            .map(|resume| code.offset_before(std::ptr::without_provenance(resume)))
            .all(|offset| report(Level::Caller(offset as usize)));
    })
}
