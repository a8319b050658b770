//! Which register engines there are, and what each is called.
//!
//! | name | means |
//! |---|---|
//! | `register-tail+types+cache` | those passes, in any order |
//! | `fast-cache` | all but that pass, and any that need it |
//! | `+cache` | the rung of the ladder that adds that pass |
//! | `fast/100` | with only the first so many superinstructions |
//! | `fast-cache/own` | with a short list that was mined for just these passes |

use vmlab_ir::{Pass, Passes};
use vmlab_machine_code::Technique;
use vmlab_steps::catalogue::List;
pub use vmlab_steps::catalogue::RANKED;

pub use crate::engine::RegisterEngine;
use crate::program::Threading;

const SWITCHED: &str = "register";
const THREADED: &str = "register-tail";
const FAST: &str = "fast";
/// The lengths to which `fast/N` cuts the ranked list.
const SHORTER_LISTS: [usize; 6] = [0, 10, 100, 300, 1000, 3000];
/// How many superinstructions a list that ends in `/own` has.
pub const OWN_LIST_LENGTH: usize = 1000;
/// The rungs below `fast` that gain 3% at most in the published ladders.
const IDLE: [Pass; 4] = [Pass::Jumps, Pass::Tables, Pass::Select, Pass::Hoist];

/// `register`, and then each rung from `register-tail` up to `fast`, with whether it gains anything.
pub fn ladder() -> impl Iterator<Item = (RegisterEngine, bool)> {
    // Differs from `predecoded` in its instruction set. Operands name slots and constants, so loads
    // and most stores cost no dispatch.
    let switched = RegisterEngine {
        name: SWITCHED.into(),
        description: "three-address code over frame slots, in a match loop".into(),
        neighbour: "predecoded".into(),
        threading: Threading::Switched,
        ..threaded(Passes::NONE)
    };
    let gains = |passes| latest(passes).is_none_or(|pass| !IDLE.contains(&pass));
    let rungs = rungs().map(move |passes| (threaded(passes), gains(passes)));
    std::iter::once((switched, true)).chain(rungs)
}

/// `subroutine` and `inline`. They have no superinstructions, so that each cell has code of its own.
pub fn compiled() -> [RegisterEngine; 2] {
    let plain = || threaded(Passes::FAST.without(Pass::Runs));
    let subroutine = RegisterEngine {
        name: "subroutine".into(),
        description: "a row of machine calls to the handlers, with the guest's branches native"
            .into(),
        neighbour: plain().name,
        threading: Threading::Compiled(Technique::Subroutine),
        ..plain()
    };
    let inline = RegisterEngine {
        name: "inline".into(),
        description: "the handlers' bodies copied end to end, which still read their cells".into(),
        neighbour: subroutine.name.clone(),
        threading: Threading::Compiled(Technique::Inline),
        ..plain()
    };
    [subroutine, inline]
}

/// What `stencil` hands a dynamic module to.
pub fn dynamic_stencil(is_lazy: bool) -> RegisterEngine {
    let passes = if is_lazy {
        Passes::FAST
    } else {
        Passes::FAST.without(Pass::Lazy)
    };
    RegisterEngine {
        threading: Threading::Compiled(Technique::Stencil),
        ..threaded(passes)
    }
}

/// The engines off the ladder that every test runs: each side of each [contrast](Contrast), and
/// `+fuse` with and without types.
pub fn variants() -> impl Iterator<Item = RegisterEngine> {
    let fused = Passes::NONE.with(Pass::Fuse);
    let contrasts = Pass::LADDER.iter().flat_map(|&pass| Contrast::both(pass));
    let mut tested = Vec::from_iter(contrasts.flat_map(|it| [it.with, it.without]));
    tested.extend([fused, fused.with(Pass::Types)]);
    let is_variant = move |it: &Passes| tested.contains(it) && rungs().all(|rung| rung != *it);
    Passes::combinations().filter(is_variant).map(threaded)
}

/// Every engine that has a name.
pub fn all() -> impl Iterator<Item = RegisterEngine> {
    let alike = Passes::combinations().filter(|&it| own_list(it).is_some());
    let others = by_list_length()
        .map(|(_, it)| it)
        .chain(alike.map(with_own_list));
    Passes::combinations().map(threaded).chain(others)
}

/// `fast` with each length of the ranked list that has a name, up to the whole.
pub fn by_list_length() -> impl Iterator<Item = (usize, RegisterEngine)> {
    let shorter = SHORTER_LISTS.into_iter().filter(|&length| length < RANKED);
    let shorter = shorter.map(|length| {
        let engine = RegisterEngine {
            name: format!("{FAST}/{length}"),
            description: format!("{FAST}, with its first {length} superinstructions"),
            neighbour: FAST.into(),
            list: List::Ranked(length),
            ..threaded(Passes::FAST)
        };
        (length, engine)
    });
    shorter.chain([(RANKED, threaded(Passes::FAST))])
}

/// Two sets of passes that differ in one technique.
#[derive(Clone, Copy)]
pub struct Contrast {
    pub with: Passes,
    pub without: Passes,
}

impl Contrast {
    /// The technique with just those that it needs, and with all that do not need it.
    pub fn both(pass: Pass) -> [Contrast; 2] {
        [pass.needs(), Passes::FAST.without(pass)].map(|without| Contrast {
            with: without.with(pass),
            without,
        })
    }

    /// The engines to compare. The ranked list suits `fast` best, so each has a list of its own.
    pub fn engines(self) -> [String; 2] {
        [self.with, self.without].map(|passes| match passes.contains(Pass::Runs) {
            true => with_own_list(passes).name,
            false => name_of(passes),
        })
    }
}

/// The sets of passes that need a list of their own. Laziness changes no cell.
pub fn sets_to_mine() -> impl Iterator<Item = Passes> {
    let contrasts = Pass::LADDER.iter().flat_map(|&pass| Contrast::both(pass));
    let sides = contrasts.flat_map(|it| [it.with, it.without]);
    let sides = Vec::from_iter(sides.map(|it| it.without(Pass::Lazy)));
    Passes::combinations().filter(move |it| it.contains(Pass::Runs) && sides.contains(it))
}

fn own_list(passes: Passes) -> Option<List> {
    List::own(&passes.without(Pass::Lazy).to_string())
}

fn with_own_list(passes: Passes) -> RegisterEngine {
    let plain = threaded(passes);
    RegisterEngine {
        name: format!("{}/own", plain.name),
        label: None,
        description: format!("{}, with superinstructions mined for it alone", plain.name),
        neighbour: plain.name,
        list: own_list(passes).unwrap_or(List::WHOLE),
        ..plain
    }
}

/// With no pass, it differs from `register` in dispatch.
pub(crate) fn threaded(passes: Passes) -> RegisterEngine {
    let (mut description, neighbour) = match latest(passes) {
        None => (
            "three-address code, each handler ending in a tail call".into(),
            SWITCHED.into(),
        ),
        Some(pass) => (
            format!("+{}: adds {}", pass.name(), pass.description()),
            name_of(passes.without(pass)),
        ),
    };
    if passes == Passes::FAST {
        description += &format!("; it is {THREADED}{passes}");
    }
    let is_labelled = passes != Passes::FAST && rungs().any(|rung| rung == passes);
    let label = latest(passes).filter(|_| is_labelled);
    RegisterEngine {
        name: name_of(passes),
        label: label.map(|pass| format!("+{}", pass.name())),
        description,
        neighbour,
        pipeline: passes.into(),
        threading: Threading::Threaded,
        list: List::WHOLE,
    }
}

fn rungs() -> impl Iterator<Item = Passes> {
    let rung = |count| (Pass::LADDER[..count].iter().copied()).fold(Passes::NONE, Passes::with);
    (0..=Pass::LADDER.len()).map(rung)
}

/// The technique that the ladder adds last, of these.
fn latest(passes: Passes) -> Option<Pass> {
    (Pass::LADDER.iter().copied()).rfind(|&pass| passes.contains(pass))
}

fn name_of(passes: Passes) -> String {
    match passes == Passes::FAST {
        true => FAST.into(),
        false => format!("{THREADED}{passes}"),
    }
}

pub(crate) fn parse(name: &str) -> Option<(Passes, List)> {
    let (name, list) = name
        .split_once('/')
        .map_or((name, None), |(a, b)| (a, Some(b)));
    let passes = if let Some(edits) = name.strip_prefix(THREADED) {
        Passes::NONE.edited(edits)?
    } else if let Some(edits) = name.strip_prefix(FAST) {
        Passes::FAST.edited(edits)?
    } else {
        let added = name.strip_prefix('+')?;
        rungs().find(|&rung| latest(rung).is_some_and(|pass| pass.name() == added))?
    };
    match list {
        None => Some((passes, List::WHOLE)),
        Some("own") => Some((passes, own_list(passes)?)),
        Some(length) => Some((passes, List::Ranked(length.parse().ok()?))),
    }
}
