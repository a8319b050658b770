//! Exceptions, made of ordinary globals, branches and returns.
//!
//! `throw` puts the tag and the payload in globals, and goes to the innermost `try_table` of its
//! function, or else returns. After each call that [may throw](throwers) the caller tests the tag's
//! global, and does the same if it is set.
//!
//! An exception that nothing will catch must trap at its `throw`, while its callers are still there to
//! be named. So for the length of a call inside a `try_table`, one more global has a bit for each tag
//! that some pending call will catch.
//!
//! Only `catch_ref` and `catch_all_ref` copy an exception out of the globals, into the [`heap`].

mod heap;
mod throwers;

use vmlab_bytecode::{Instr, ModuleBuilder, Scalar};
use wasmparser::{CodeSectionReader, ValType};

pub use self::heap::Heap;
use self::throwers::Throwers;
use crate::items::{Items, Routine, scalar, scalars};

/// Tags from this number on share its bit.
const LAST_BIT: u32 = 63;
/// No tag has the bit 0, which a null reference stands for.
pub const EVERY_TAG: i64 = !1;

/// What stands for a tag while it is thrown.
pub fn number_of(tag: u32) -> i64 {
    i64::from(tag) + 1
}

pub fn bit_of(tag: u32) -> i64 {
    1 << (tag + 1).min(LAST_BIT)
}

pub fn is_reference(ty: ValType) -> bool {
    matches!(ty, ValType::Ref(_)) && scalar(ty) == Scalar::ExnRef
}

/// What a module with tags adds to its bytecode.
pub struct Exceptions {
    pub throwers: Throwers,
    /// The global with the [number](number_of) of the tag that is being thrown, or else 0.
    pub thrown: u16,
    /// The global with the [bits](bit_of) of the tags that a caller will catch.
    pub awaited: u16,
    /// If any payload has references, the global with their count. They come first in it.
    pub references: Option<u16>,
    /// Ints, with the bits of each value, or of half a vector.
    payload: Vec<u16>,
    pub heap: Option<Heap>,
    /// The bits of all the module's tags.
    pub all_bits: i64,
    /// Whether two tags share a bit, so that an exception may get as far as the host.
    may_escape: bool,
}

impl Exceptions {
    /// This comes after the module's own functions and their wrappers are declared.
    pub fn declare(items: &mut Items, code: CodeSectionReader) -> Self {
        let throwers = Throwers::find(items, code);
        let payloads = (items.tags.iter()).map(|&ty| items.types[ty as usize].params());
        let width = (payloads.clone().map(|it| scalars(it).len()).max()).unwrap_or(0);
        let nests = payloads.flatten().any(|&ty| is_reference(ty));
        let mut global = |name: &str| items.builder.global(format!("exception.{name}"), 0);
        let tags = items.tags.len() as u32;
        let mut exceptions = Exceptions {
            thrown: global("thrown"),
            awaited: global("awaited"),
            references: nests.then(|| global("references")),
            payload: (0..width)
                .map(|it| global(&format!("payload{it}")))
                .collect(),
            heap: None,
            all_bits: (0..tags).map(bit_of).fold(0, |all, bit| all | bit),
            may_escape: tags > LAST_BIT,
            throwers,
        };
        if exceptions.throwers.catches_references {
            exceptions.heap = Some(Heap::declare(items, &exceptions));
        }
        exceptions
    }

    /// Each of the [`scalars`] of a payload, with its global.
    pub fn globals_for(&self, payload: &[ValType]) -> Vec<(Scalar, u16)> {
        let mut next = [payload.iter().filter(|&&ty| is_reference(ty)).count(), 0];
        let global = |ty| {
            let next = &mut next[usize::from(ty == Scalar::ExnRef)];
            *next += 1;
            (ty, self.payload[*next - 1])
        };
        scalars(payload).into_iter().map(global).collect()
    }

    /// Declares the function through which the host calls `callee`. It first forgets what a trap in
    /// an earlier call may have left behind.
    pub fn entry(&self, items: &mut Items, name: String, callee: Routine, params: u16) -> u32 {
        let entry = items.declare_function(name, callee.signature).index;
        let code = items.builder.select_function(entry);
        for global in [self.thrown, self.awaited] {
            code.push(0).emit(Instr::StoreGlobal(global));
        }
        self.heap.iter().for_each(|heap| heap.forget_roots(code));
        (0..params).for_each(|param| _ = code.emit(Instr::LoadLocal(param)));
        items.call_routine(callee, !self.may_escape);
        if self.may_escape {
            self.trap_if_escaped(&mut items.builder);
            items.builder.emit(Instr::Return);
        }
        entry
    }

    /// This follows a call from the host.
    pub fn trap_if_escaped(&self, code: &mut ModuleBuilder) {
        if self.may_escape {
            let fine = code.label();
            code.emit(Instr::LoadGlobal(self.thrown)).jump_if_zero(fine);
            code.emit(Instr::Uncaught).bind(fine);
        }
    }
}
