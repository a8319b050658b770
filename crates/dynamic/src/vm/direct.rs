//! The commonest [operation](super::operation), without its steps: one call of a closure as a metamethod.
//!
//! It makes both frames at once, and the return only puts the result in its place.
//!
//! ```text
//! | DIRECT | ending | result's slot or target | metamethod | arguments ... |
//! ```

use std::ptr;

use vmlab_bytecode::{Comparison, Dynamic, DynamicUnary};

use super::express::waiting;
use super::{Native, Reply, Vm};
use crate::engine::{Request, Transfer, quick};
use crate::heap::Event;
use crate::value::{Raw, Value};

pub static DIRECT: Native = Native::hidden(|_| Ok(Reply::Return(0))).landing_by(finish);

/// What becomes of the result, as flags.
const IS_KEPT: u64 = 1;
const IS_TRUTH: u64 = 2;
const IS_NEGATED: u64 = 4;
const IS_BRANCH: u64 = 8;
/// It goes under the object, which waits in place of the result's slot.
const IS_METHOD: u64 = 16;

impl Vm {
    /// Nothing has changed unless it gives a transfer.
    ///
    /// # Safety
    ///
    /// As for [`escalate`](crate::engine::general::escalate).
    #[inline(always)]
    pub(crate) unsafe fn call_metamethod(
        &self,
        request: &Request,
        home: *mut Raw,
    ) -> Option<Transfer> {
        // SAFETY: the caller's promise, and a frame has slots to spare past its operands.
        unsafe {
            let [a, b, c] = [0, 1, 2].map(|it| Raw::read(home.add(it)));
            let name = |index: u32| quick::prototype(request.fp).chunk().strings[index as usize];
            let (args, count, ending) = match request.instr {
                Dynamic::Unary(DynamicUnary::NewBox) => return None,
                Dynamic::Unary(_) => ([a, a, a], 2, IS_KEPT),
                Dynamic::Binary(_) => ([a, b, b], 2, IS_KEPT),
                Dynamic::GetField(key) => ([a, name(key), a], 2, IS_KEPT),
                Dynamic::Method(key) => ([a, name(key), a], 2, IS_METHOD),
                Dynamic::Concat(2) => ([a, b, b], 2, IS_KEPT),
                Dynamic::SetField(key) => ([a, name(key), b], 3, 0),
                Dynamic::SetIndex => ([a, b, c], 3, 0),
                Dynamic::Compare(op) => {
                    let is_branch = !request.taken.is_null();
                    let is_negated = (op == Comparison::DynNe) != (is_branch && !request.when);
                    let ending = IS_TRUTH
                        | if is_branch { IS_BRANCH } else { IS_KEPT }
                        | if is_negated { IS_NEGATED } else { 0 };
                    let is_mirrored = matches!(op, Comparison::DynGt | Comparison::DynGe);
                    (if is_mirrored { [b, a, a] } else { [a, b, b] }, 2, ending)
                }
                _ => return None,
            };
            let (table, event) = (
                args[0].as_table()?,
                Event::of(request.instr.instr().opcode())?,
            );
            // The plain tier has looked in the table for a load, and gives up on a store for other reasons too.
            if event == Event::NewIndex && !table.get(&self.heap, args[1]).is_nil() {
                return None;
            }
            let handler = self.heap.event_of(table.metatable()?, event);
            // A concatenation allocates, so it must collect when that is due.
            (event != Event::Concat || !self.heap.space.is_due.get()).then_some(())?;
            // Or a lazy engine would take the other way at first, and its stacks would differ.
            if let Some(unprepared) = handler.prototype().filter(|it| it.entry().is_null()) {
                self.prepare(unprepared).ok()?;
            }
            let (stacks, fp) = (&self.stacks, home.add(1));
            let prototype = quick::ready(self, handler, fp.add(3))?;
            if stacks.next_frame.get().add(1) >= stacks.frames_end.get() {
                return None;
            }
            let place = match ending & IS_BRANCH {
                0 => request.dst.addr().wrapping_sub(request.fp.addr()),
                _ => request.taken.expose_provenance(),
            };
            Raw::write(home, self.builtins.direct);
            Raw::write(fp, Value::pointer(ending));
            Raw::write(
                fp.add(1),
                if ending == IS_METHOD {
                    a
                } else {
                    Value::pointer(place as u64)
                },
            );
            Raw::write(fp.add(2), handler);
            (0..3).for_each(|it| {
                Raw::write(
                    fp.add(3 + it),
                    if it < count { args[it] } else { Value::NIL },
                )
            });
            (3..prototype.params).for_each(|it| Raw::write(fp.add(3 + it), Value::NIL));
            self.push_call(request.next, request.fp, home);
            self.push_call(ptr::null(), fp, fp.add(2));
            stacks.top.set(fp.add(3 + prototype.params));
            Some(Transfer {
                position: prototype.entry(),
                fp: fp.add(3),
            })
        }
    }
}

/// Ends the instruction with the metamethod's result. Only a closure ever returns to `DIRECT`.
unsafe fn finish(vm: &Vm, _: *mut Raw, first: *const Raw, count: usize) -> Transfer {
    // SAFETY: the frames are as `call_metamethod` left them, and name a slot or a position of the caller.
    unsafe {
        let (own, caller) = (waiting(&vm.stacks, 1).fp, waiting(&vm.stacks, 2));
        let mut result = if count == 0 {
            Raw::NIL
        } else {
            Raw::read(first)
        };
        vm.stacks.next_frame.update(|it| it.sub(2));
        let (home, ending, kept) = (own.sub(1), Raw::read(own).bits(), Raw::read(own.add(1)));
        let (place, mut position) = (kept.bits() as usize, caller.resume);
        if ending & IS_TRUTH != 0 {
            result = Value::bool(result.is_truthy() != (ending & IS_NEGATED != 0));
        }
        vm.stacks.fp.set(caller.fp);
        vm.stacks.top.set(home.add((ending & IS_KEPT) as usize));
        if ending & IS_KEPT != 0 {
            Raw::write(caller.fp.byte_add(place), result);
        } else if ending == IS_METHOD {
            Raw::write(home, result);
            Raw::write(own, kept);
            vm.stacks.top.set(home.add(2));
        } else if ending & IS_BRANCH != 0 && result.is_truthy() {
            position = ptr::with_exposed_provenance(place);
        }
        Transfer {
            position,
            fp: caller.fp,
        }
    }
}
