//! Finds a script's calls for a [profiler](vmlab_runtime::sampling), on any engine.
//!
//! A call's function lies in the slot below its frame. The return stack has the frames of all calls but
//! the innermost, whose `fp` an engine keeps in a register. That is the lowest word to point just past a
//! function among the caller's operands: any higher one is within the callee's frame, or left over.

use std::mem::offset_of;

use rustc_hash::FxHashMap;
use vmlab_runtime::sampling::{Anchor, Level, Located, Snapshot, Walker, records};

use crate::engine::layout::{CLOSURE_PROTOTYPE, FRAME_FP, NATIVE_DEFINITION, SLOT, TAG};
use crate::engine::{Frame, Prototype, Stacks, Tag, Vm};
use crate::heap::Chunk;
use crate::{Heap, Native};

/// Its tokens are the addresses of prototypes and of natives.
pub fn walker(vm: Anchor) -> Walker {
    Box::new(move |snapshot, report| _ = walk(snapshot, vm.get(), report))
}

fn walk(snapshot: &Snapshot<'_>, vm: usize, report: &mut dyn FnMut(Level) -> bool) -> Option<()> {
    let field = |offset| snapshot.read(vm, offset_of!(Vm, stacks) + offset);
    let first = field(offset_of!(Stacks, frames))?;
    let frames = records::<Frame>(first, field(offset_of!(Stacks, next_frame))?);
    let frames = frames.map_while(|frame| snapshot.read(frame, FRAME_FP));
    let mut frames = frames.peekable();

    let (parked, &caller) = (field(offset_of!(Stacks, fp))?, frames.peek()?);
    let locals = match function_below(snapshot, caller)? {
        (Tag::Native, _) => 0,
        (_, prototype) => snapshot.read(prototype, offset_of!(Prototype, locals))?,
    };
    let lowest = caller
        .checked_add(locals.checked_mul(SLOT)?)?
        .checked_add(SLOT)?;
    let places = lowest..field(offset_of!(Stacks, slots_end))?;
    let is_frame = |fp: &usize| {
        places.contains(fp)
            && (fp - lowest).is_multiple_of(SLOT)
            && function_below(snapshot, *fp).is_some()
    };
    let innermost = |words: &mut dyn Iterator<Item = usize>| {
        let fp = words.filter(is_frame).min()?;
        // In `f(g())`, the address of `g` is just past `f`.
        let next = (snapshot.registers.iter()).find(|&it| *it == fp + SLOT && is_frame(it));
        Some(next.copied().unwrap_or(fp))
    };
    // The machine's own `fp` is stale while a closure runs.
    let is_native = |&fp: &usize| matches!(function_below(snapshot, fp), Some((Tag::Native, _)));
    let native = Some(parked).filter(|fp| !snapshot.is_in_handler && is_frame(fp) && is_native(fp));
    let fp = native
        .or_else(|| innermost(&mut snapshot.registers.iter().copied()))
        .or_else(|| innermost(&mut snapshot.spills.iter().copied().chain([parked])));

    if let Some((_, function)) = fp.and_then(|fp| function_below(snapshot, fp)) {
        report(Level::Running(function));
    }
    (frames.map_while(|fp| function_below(snapshot, fp)))
        .all(|(_, function)| report(Level::Caller(function)))
        .then_some(())
}

/// The kind and the token of the function in the slot below `fp`, if it holds one.
fn function_below(snapshot: &Snapshot<'_>, fp: usize) -> Option<(Tag, usize)> {
    let slot = fp.checked_sub(SLOT)?;
    let byte = snapshot.read(slot, TAG)?.to_ne_bytes()[0];
    let kinds = [
        (Tag::Closure, CLOSURE_PROTOTYPE),
        (Tag::TailCalled, CLOSURE_PROTOTYPE),
        (Tag::Native, NATIVE_DEFINITION),
    ];
    let (tag, field) = kinds.into_iter().find(|it| it.0 as u8 == byte)?;
    Some((tag, snapshot.read(snapshot.read(slot, 0)?, field)?))
}

/// All that a token can stand for. Only a heap that is being profiled has one.
#[derive(Default)]
pub(crate) struct Functions(FxHashMap<usize, Located>);

impl Functions {
    #[cold]
    pub fn add_native(&mut self, native: &'static Native) {
        if !native.is_hidden {
            let token = std::ptr::from_ref(native).addr();
            self.0.insert(token, Located::Native(native.name));
        }
    }

    #[cold]
    pub fn add_chunk(&mut self, chunk: &Chunk) {
        for prototype in &chunk.prototypes {
            let place = Located::Code(chunk.module.clone(), prototype.function().code.start);
            self.0.insert(std::ptr::from_ref(prototype).addr(), place);
        }
    }
}

impl Heap {
    pub(crate) fn locate(&self, token: usize) -> Option<Located> {
        self.profiled.as_ref()?.borrow().0.get(&token).cloned()
    }
}
