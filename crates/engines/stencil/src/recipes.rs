//! Finds the machine code for a draft: a template, whose operands are in registers, or else the
//! interpreter's own handler, whose operands are in their slots. Each is lifted once in a process.

#![allow(unsafe_code)]

use std::collections::BTreeSet;
use std::sync::{LazyLock, OnceLock};

use rustc_hash::FxHashMap;
use vmlab_bytecode::Type;
use vmlab_machine_code::iced_x86::Register::{R8, R9, RCX, XMM0, XMM1, XMM2};
use vmlab_machine_code::{Exit, Lifting, RegisterSet, Template};
use vmlab_steps::catalogue::{FORMS, Found};
use vmlab_steps::form::{Form, Kind, Location};
use vmlab_steps::machine::Head;
use vmlab_steps::templates::forms::{self, Bank, Place, TemplateForm, Use};
use vmlab_steps::{templates, threaded};

use crate::convention::{CX, FLOAT_SCRATCH, INT_SCRATCH, Reg, SI, STACK};

/// With the operands' own, they must leave a register to allocate.
const MAX_TEMPORARIES: usize = 5;

/// Machine code that can be copied into a function.
pub struct Lifted {
    pub id: u32,
    pub template: Template,
    /// The registers that it needs for itself, beyond the scratch ones.
    pub temporaries: RegisterSet,
    /// For each operand, whether the result may be in the same register.
    pub may_share: [bool; 3],
    /// Whether the result has 32 bits.
    pub is_narrow: bool,
    /// The scratch register that it leaves its result in, if that cannot be renamed.
    pub leaves_in: Option<Reg>,
}

pub struct Variant {
    pub form: TemplateForm,
    id: usize,
    lifted: OnceLock<Option<Lifted>>,
}

/// The templates for one kind with operands of certain types. The first has them all in registers.
pub type Recipe = [Variant];

type Key = (Kind, [Option<Type>; 3]);

static RECIPES: LazyLock<FxHashMap<Key, Vec<Variant>>> = LazyLock::new(|| {
    let mut recipes = FxHashMap::<_, Vec<_>>::default();
    for (id, form) in forms::all().into_iter().enumerate() {
        let key = (form.kind, [0, 1, 2].map(|it| form.uses[it].map(|it| it.ty)));
        recipes.entry(key).or_default().push(Variant {
            form,
            id,
            lifted: OnceLock::new(),
        });
    }
    recipes
});

/// What a form of the interpreter's can be compiled with.
#[derive(Default)]
pub struct Ways {
    /// With the operands in the draft's order, and with the first two exchanged.
    pub recipes: [Option<&'static Recipe>; 2],
    handler: OnceLock<Option<Box<Lifted>>>,
}

/// `form` must have the operands in the draft's order.
#[inline]
pub fn ways(found: Found, form: impl FnOnce() -> Form) -> &'static Ways {
    static WAYS: LazyLock<Vec<OnceLock<Box<Ways>>>> =
        LazyLock::new(|| Vec::from_iter((0..2 * FORMS.len()).map(|_| OnceLock::new())));
    WAYS[2 * usize::from(found.id()) + usize::from(found.is_exchanged())].get_or_init(|| {
        let form = Some(form())
            .filter(|it| threaded::TAIL_CALLS && !it.locations().iter().any(|it| it.has_tag()));
        let recipe = |form: Option<Form>| {
            let Form { kind, operands, .. } = form?;
            let mut types = operands.map(|it| (it != Location::NOWHERE).then_some(it.ty));
            // A fixed address is an offset from no pointer.
            if matches!(kind, Kind::Load(_) | Kind::Store(_))
                || matches!(kind, Kind::Vector(op) if op.shape().access.is_some())
            {
                types[0] = Some(Type::Int);
            }
            RECIPES.get(&(kind, types)).map(Vec::as_slice)
        };
        Box::new(Ways {
            recipes: [form, form.and_then(Form::mirrored)].map(recipe),
            ..Ways::default()
        })
    })
}

/// The kinds that have a template which cannot be copied, as one that calls a function cannot.
pub fn kinds_without_stencils() -> BTreeSet<String> {
    let lacking = RECIPES
        .values()
        .flatten()
        .filter(|it| it.lifted().is_none());
    lacking.map(|it| it.form.kind.to_string()).collect()
}

/// The register that a template has for an operand or its result.
#[inline]
pub fn stand_in(Use { place, bank, .. }: Use) -> Option<Reg> {
    let [int, float] = match place {
        Place::Imm | Place::Slot => return None,
        Place::First => [R8, XMM1],
        Place::Second | Place::Pointer => [R9, XMM2],
        Place::Third => [RCX, XMM0],
    };
    Some(RegisterSet::number(if bank == Bank::Int {
        int
    } else {
        float
    }))
}

impl Variant {
    #[inline]
    pub fn lifted(&self) -> Option<&Lifted> {
        self.lifted.get_or_init(|| self.lift()).as_ref()
    }

    fn lift(&self) -> Option<Lifted> {
        let regs = self.form.uses.map(|it| it.and_then(stand_in));
        let all = regs
            .iter()
            .flatten()
            .fold(RegisterSet::NONE, |all, &it| all | RegisterSet::single(it));
        let mut lifted = lift(
            templates::address(self.id, self.form.kind)?,
            FORMS.len() + self.id,
            all,
        )?;
        let template = &lifted.template;
        if let Some(result) = regs[3] {
            lifted.may_share = [0, 1, 2].map(|it| {
                regs[it].is_some_and(|it| it == result || template.may_share(result, it))
            });
            lifted.is_narrow =
                template.zero_extends(result) || self.form.uses[3]?.bank == Bank::Single;
        }
        // A trap has its kind in `rcx`.
        let can_trap = template
            .exits
            .iter()
            .any(|it| matches!(it, Exit::Original(_)));
        let fixed = template.fixed | RegisterSet::from_iter(can_trap.then_some(CX));
        lifted.leaves_in = regs[3].filter(|&it| (fixed & (INT_SCRATCH | FLOAT_SCRATCH)).has(it));
        let renamed = (all - RegisterSet::from_iter(lifted.leaves_in))
            | regs[..3].iter().flatten().copied().collect();
        (fixed & renamed).is_empty().then_some(())?;
        let pointer = self.form.uses[0]
            .filter(|it| it.place == Place::Pointer)
            .and_then(stand_in);
        // A pointer needs a scratch register to be cut to 32 bits in.
        let can_point = |it| {
            template.only_addresses(it) && !(INT_SCRATCH - (template.used - renamed)).is_empty()
        };
        pointer.is_none_or(can_point).then_some(lifted)
    }
}

impl Ways {
    #[inline]
    pub fn handler(&self, found: Found) -> Option<&Lifted> {
        let lift = || {
            lift(
                threaded::address(found.id()),
                found.id().into(),
                RegisterSet::NONE,
            )
            .map(Box::new)
        };
        self.handler
            .get_or_init(|| threaded::TAIL_CALLS.then(lift)?)
            .as_deref()
    }
}

/// Refuses code that has to run where it is, or that cannot have its registers renamed.
fn lift(address: usize, id: usize, operands: RegisterSet) -> Option<Lifted> {
    let renamed = operands | RegisterSet::single(SI);
    let lifting = Lifting {
        folds: true,
        is_constant: &|offset| offset >= size_of::<Head>(),
        is_boundary: &templates::is_stop,
        keeps_cold: true,
        passed: renamed,
        passed_to_boundary: RegisterSet::single(CX),
    };
    // SAFETY: it is the address of a handler or a template.
    let template = unsafe { Template::lift(address, &lifting) };
    let temporaries =
        template.used - renamed - INT_SCRATCH - FLOAT_SCRATCH - RegisterSet::single(STACK);
    let can_leave = |exit: &Exit| match *exit {
        Exit::Cell(hole) => hole.distance().is_none() || hole.distance() == template.onward,
        Exit::Original(address) => templates::is_stop(address),
    };
    let can_be_copied = template.exits.iter().all(can_leave)
        && !(template.dispatches || template.needs_cell || template.has_stack_frame)
        && (template.fixed & (RegisterSet::single(SI) | temporaries)).is_empty()
        && temporaries.count() <= MAX_TEMPORARIES;
    can_be_copied.then_some(Lifted {
        id: id as u32,
        template,
        temporaries,
        may_share: [false; 3],
        is_narrow: false,
        leaves_in: None,
    })
}
