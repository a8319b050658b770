//! Which tags the code should expect. At first it goes by the operation alone, and then by what cells met
//! when they missed.

use vmlab_bytecode::{DynamicBinary, DynamicUnary};
use vmlab_dynamic::engine::route::{self, Route};
use vmlab_dynamic::engine::{Raw, Site, Tag, Vm};
use vmlab_ir::dynamic::{Operand, Slot};

use crate::assemble::Layout;
use crate::draft::{Draft, Drafts};
use crate::form::{Kind, Location, Types};
use crate::variant::Passing;

/// How many misses it takes to change a guess, where one alone does not show that it was wrong.
const PATIENCE: u8 = 8;
const MAX_ROUTES: usize = 4;

/// What is kept of one cell between compilations.
#[derive(Clone, Default)]
pub struct Feedback {
    /// The tags that its latest code expects, of each operand and of the result.
    pub expected: [Option<Tag>; 3],
    pub expected_result: Option<Tag>,
    /// A bit for each tag that an operand had when a guard failed, and for each that the result must not
    /// be expected to have.
    seen: [u32; 3],
    refuted: u32,
    misses: u8,
    /// It starts a loop that has been entered with other tags than its code relied on.
    pub assumes_nothing: bool,
    /// If it names a field, the routes that it has taken, and how many of them its code has.
    pub routes: Vec<Route>,
    pub compiled_routes: usize,
    /// Its misses that a further route would not prevent.
    strays: u8,
}

impl Feedback {
    /// Notes a miss, and says whether other code would now be made.
    ///
    /// # Safety
    ///
    /// The frame must be at this cell, with its operands in their slots.
    pub unsafe fn note(
        &mut self,
        cell: &Draft,
        (layout, index): (&Layout, usize),
        fp: *const Raw,
        vm: &Vm,
    ) -> bool {
        let summary = |it: &Self| (it.seen, it.refuted, it.routes.len(), it.has_given_up());
        let before = summary(self);
        // SAFETY: the caller's promise.
        let operands = slots(cell).map(|slot| Some(unsafe { Raw::read(fp.add(slot?.into())) }));
        let tags = operands.map(|it| it.map(Raw::tag));
        let is_wrong =
            (0..3).any(|it| self.expected[it].is_some() && self.expected[it] != tags[it]);
        if is_wrong {
            for (seen, tag) in self.seen.iter_mut().zip(tags) {
                *seen |= tag.map_or(0, bit);
            }
        }
        if let Some(object) = operands[0].filter(|_| cell.form.kind.names_field()) {
            // SAFETY: the cell names a field.
            let site = unsafe { layout.site(index) };
            let is_new = match cell.form.kind {
                Kind::SetField => self.note_store(site),
                _ if self.routes.len() == MAX_ROUTES => false,
                _ => route::trace(vm, object, site.key()).is_some_and(|(route, value)| {
                    self.refuted |= !bit(value.tag());
                    self.add(route)
                }),
            };
            // Until its routes are compiled, a cell misses for want of them.
            if !is_new && !is_wrong && self.compiled_routes == self.routes.len() {
                self.strays = self.strays.saturating_add(1);
            }
        } else if let Some(result) = self.expected_result.filter(|_| !is_wrong) {
            self.misses = (self.misses + 1) % PATIENCE;
            self.refuted |= if self.misses == 0 { bit(result) } else { 0 };
        }
        before != summary(self)
    }

    /// These two say whether the route is new.
    pub fn note_store(&mut self, site: &Site) -> bool {
        route::of_store(site).is_some_and(|route| self.add(route))
    }

    fn add(&mut self, route: Route) -> bool {
        let is_new = self.routes.len() < MAX_ROUTES && !self.routes.contains(&route);
        self.routes.extend(is_new.then_some(route));
        is_new
    }

    /// Whether its misses should teach it nothing more, and so cost less.
    pub fn has_given_up(&self) -> bool {
        self.strays >= PATIENCE
    }

    pub fn may_expect_result(&self, passing: Passing) -> bool {
        !self.has_given_up() && tag_of(passing).is_some_and(|it| self.refuted & bit(it) == 0)
    }

    /// The tag of all the objects that a cell has looked for a field in, as far as is known.
    pub fn object_tag(&self) -> Option<Tag> {
        let is_all_seen = |it: &Tag| self.seen[0] & !bit(*it) == 0;
        [Tag::Table, Tag::String].into_iter().find(is_all_seen)
    }

    /// How an operand whose tag is not known should pass, if that is worth a guard.
    pub fn guess(&self, cell: &Draft, position: usize) -> Option<Passing> {
        let (form, seen) = (cell.form, self.seen[position]);
        let passings = match form.kind {
            Kind::ForPrepare | Kind::ForLoop => &[Passing::Int],
            _ => form.operand_passings(position),
        };
        let is_quickened = form.quickened(Types::Ints) != form.unquickened();
        let usual = match *passings {
            [Passing::Int, Passing::Float] => match (form.types, form.kind) {
                (Types::Ints, _) => Passing::Int,
                (_, Kind::Binary(DynamicBinary::DynDiv | DynamicBinary::DynPow))
                | (_, Kind::Unary(DynamicUnary::DynNeg))
                | (Types::Floats, _) => Passing::Float,
                (Types::Any, _) => return None,
            },
            [Passing::Memory] => return None,
            [Passing::Int] if is_quickened && form.types == Types::Any => return None,
            [only] => only,
            // Of those that take any value, only `==` of ints gains by a guard.
            _ if form.types == Types::Ints && matches!(form.kind, Kind::Branch(..)) => Passing::Int,
            _ => return None,
        };
        let is_all_seen = |it: &Passing| tag_of(*it).map(bit) == Some(seen);
        match seen {
            0 => Some(usual),
            _ => passings.iter().copied().find(is_all_seen),
        }
    }
}

fn bit(tag: Tag) -> u32 {
    1 << tag as u32
}

pub fn tag_of(passing: Passing) -> Option<Tag> {
    match passing {
        Passing::Memory | Passing::Pair => None,
        Passing::Int => Some(Tag::Int),
        Passing::Float => Some(Tag::Float),
        Passing::Table => Some(Tag::Table),
        Passing::Box => Some(Tag::Box),
    }
}

/// The operands that are slots. A numeric loop has its index for one.
pub fn slots(cell: &Draft) -> [Option<Slot>; 3] {
    match cell.form.kind {
        Kind::ForPrepare | Kind::ForLoop => [Some(cell.home), None, None],
        _ => cell.operands.map(|operand| match operand {
            Some(Operand::Slot(slot)) => Some(slot),
            _ => None,
        }),
    }
}

/// For each cell, the first that reads its result, and as which operand. It looks no further than the
/// end of the block, or than a cell that uses slots which it does not name.
pub fn readers(drafts: &Drafts) -> Vec<Option<(usize, usize)>> {
    /// So that the search takes constant time.
    const REACH: usize = 16;
    let mut is_start = vec![false; drafts.cells.len() + 1];
    drafts.starts.iter().for_each(|&it| is_start[it] = true);
    let reader = |(writer, written): (usize, &Draft)| {
        (written.form.result == Location::Slot).then_some(())?;
        for (index, cell) in drafts.cells.iter().enumerate().skip(writer + 1).take(REACH) {
            let reads = |it: &Option<Operand>| *it == Some(Operand::Slot(written.dst));
            (!is_start[index]).then_some(())?;
            if let Some(position) = cell.operands.iter().position(reads) {
                return Some((index, position));
            }
            let overwrites = cell.form.result == Location::Slot && cell.dst == written.dst;
            (!overwrites && !cell.form.kind.works_at_home()).then_some(())?;
        }
        None
    };
    drafts.cells.iter().enumerate().map(reader).collect()
}
