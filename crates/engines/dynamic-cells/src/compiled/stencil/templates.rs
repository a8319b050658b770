//! The templates of the variants, each lifted when it is first wanted.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use vmlab_machine_code::iced_x86::Register;
use vmlab_machine_code::{Exit, Lifting, RegisterSet, Template};

use super::frame::FLOAT_CACHE;
use super::sources::{self, FIRST_FLOAT, FLOAT, INTS, PAYLOAD, TAG};
use crate::assemble::Layout;
use crate::cell::Head;
use crate::variant::{Passing, Variant};

pub struct Lifted {
    pub id: u32,
    pub template: Template,
    /// The registers of operands that the result's may stand for too.
    pub sharers: RegisterSet,
}

#[derive(Default)]
pub struct Templates(FxHashMap<(Variant, bool), Option<Lifted>>);

impl Templates {
    /// Nothing if the compiler has given the handler a part that cannot be copied, such as a jump table.
    /// It is for this cell, and for any other of its form. With `has_route`, a site is patched in too.
    pub fn get(
        &mut self,
        variant: Variant,
        has_route: bool,
        layout: &Layout,
        cell: usize,
    ) -> Option<&Lifted> {
        let id = self.0.len() as u32;
        let is_constant = |offset| {
            (size_of::<Head>()..layout.cell(cell).bytes.len()).contains(&offset)
                && (has_route || !layout.is_cache(cell, offset))
        };
        let lifted = self.0.entry((variant, has_route));
        (lifted.or_insert_with(|| lift(variant, id, &is_constant))).as_ref()
    }
}

/// Where a variant leaves the payload of its result.
pub fn result_register(variant: Variant) -> u8 {
    match variant.result {
        Passing::Float => FLOAT,
        _ => PAYLOAD,
    }
}

/// The same with that of its tag, or none if it has no result.
pub fn result_registers(variant: Variant) -> RegisterSet {
    let payload = RegisterSet::single(result_register(variant));
    match variant.result {
        Passing::Memory => RegisterSet::NONE,
        Passing::Pair => payload | RegisterSet::single(TAG),
        _ => payload,
    }
}

#[cold]
fn lift(variant: Variant, id: u32, is_constant: &dyn Fn(usize) -> bool) -> Option<Lifted> {
    static SOURCES: LazyLock<FxHashMap<Variant, usize>> =
        LazyLock::new(|| sources::all().collect());
    let (missed, result) = (
        super::missed::<false> as *const () as usize,
        result_register(variant),
    );
    let machine = RegisterSet::of(&[Register::RSI, Register::RDX]);
    let lifting = Lifting {
        folds: true,
        is_constant,
        is_boundary: &|address| address == missed,
        keeps_cold: true,
        passed: machine | result_registers(variant),
        passed_to_boundary: machine,
    };
    // SAFETY: it is the address of a function.
    let template = unsafe { Template::lift(SOURCES[&variant], &lifting) };
    let is_whole = |exit: &Exit| !matches!(*exit, Exit::Original(address) if address != missed);
    let operands = INTS.into_iter().chain(FIRST_FLOAT..FIRST_FLOAT + 3);
    let sharers = operands.filter(|&it| template.may_share(result, it));
    let sharers = sharers.fold(RegisterSet::NONE, |all, it| all | RegisterSet::single(it));
    let is_usable = template.exits.iter().all(is_whole) && (template.used & FLOAT_CACHE).is_empty();
    is_usable.then_some(Lifted {
        id,
        template,
        sharers,
    })
}
