//! One function's machine code, and when it is made again.
//!
//! Code is never changed, so a cell that quickening has widened goes on missing. The function is compiled
//! again once such misses have cost about as much as that does, which keeps the time linear in the run's.

use std::cell::RefCell;
use std::rc::Rc;

use vmlab_dynamic::engine::{Position, Source};
use vmlab_machine_code::{Placed, RowCode};
use vmlab_runtime::{Listing, PrepareError, function_title};

use super::Shared;
#[cfg(tail_calls)]
use super::stencil;
use crate::assemble::{Assembled, Layout, Reviser};
use crate::dispatch;
use crate::form::Types;
use crate::plan::Plan;

/// What a compilation costs, in misses: for the function, and for each cell.
const PRICE: (usize, usize) = (256, 8);

pub struct Function(RefCell<State>);

struct State {
    shared: Rc<RefCell<Shared>>,
    title: Rc<str>,
    plan: Plan,
    layout: Layout,
    #[cfg(tail_calls)]
    feedback: Vec<stencil::Feedback>,
    /// The latest is the last. Others are kept only where a call from them may be waiting.
    versions: Vec<Placed>,
    /// For each cell, whether its head leads to machine code rather than to its handler.
    is_entry: Vec<bool>,
    misses: usize,
    price: usize,
    /// Whether compiling again would give other code.
    is_stale: bool,
}

impl Function {
    pub fn compile(
        plan: Plan,
        source: Source<'_>,
        shared: &Rc<RefCell<Shared>>,
        listing: Option<&mut Listing>,
    ) -> Result<Assembled, PrepareError> {
        let (mut assembled, layout) = Assembled::new(&plan.drafts, source);
        shared.borrow_mut().functions += 1;
        let mut state = State {
            shared: Rc::clone(shared),
            title: function_title(&source.module.functions()[source.index]).into(),
            #[cfg(tail_calls)]
            feedback: vec![Default::default(); plan.drafts.cells.len()],
            versions: Vec::new(),
            is_entry: Vec::new(),
            misses: 0,
            // So that a short test meets the code that only a long run would get.
            price: match source.module.has_gc_stress() {
                true => 0,
                false => PRICE.0 + PRICE.1 * plan.drafts.cells.len(),
            },
            is_stale: false,
            plan,
            layout,
        };
        let code = state.compile()?;
        if let Some(listing) = listing {
            state.list(&code, listing);
        }
        assembled.set_reviser(Function(RefCell::new(state)));
        Ok(assembled)
    }
}

impl State {
    fn compile(&mut self) -> Result<RowCode, PrepareError> {
        let shared = Rc::clone(&self.shared);
        let shared = &mut *shared.borrow_mut();
        let (code, entries) = self.machine_code(shared)?;
        if cfg!(tail_calls) {
            self.versions
                .drain(..)
                .for_each(|it| shared.row.space.release(it));
        }
        self.versions.push(code.placed);
        shared.name(code.placed.range(), &self.title);
        for (cell, entry) in entries.iter().enumerate() {
            let handler = || dispatch::address(self.plan.choices[cell].tile);
            self.layout
                .set_head(cell, entry.unwrap_or_else(handler) as u64);
        }
        self.is_entry = entries.iter().map(Option::is_some).collect();
        Ok(code)
    }

    #[cfg(tail_calls)]
    fn machine_code(
        &mut self,
        shared: &mut Shared,
    ) -> Result<(RowCode, Vec<Option<usize>>), PrepareError> {
        use vmlab_machine_code::{RowCell, Technique};
        let State {
            plan,
            layout,
            feedback,
            ..
        } = self;
        if shared.technique == Technique::Stencil {
            return (shared.patcher)
                .compile((&plan.drafts, layout, feedback), &mut shared.row.space);
        }
        let cells = Vec::from_iter((0..plan.drafts.cells.len()).map(|it| RowCell {
            cell: layout.cell(it),
            handler: dispatch::address(plan.choices[it].tile),
        }));
        let is_constant = |cell, offset| {
            offset >= size_of::<crate::cell::Head>() && !layout.is_cache(cell, offset)
        };
        // SAFETY: they are threaded handlers.
        let code = unsafe {
            shared
                .row
                .compile(&cells, &is_constant, &dispatch::is_second)?
        };
        let entries = code.heads.iter().copied().map(Some).collect();
        Ok((code, entries))
    }

    #[cfg(not(tail_calls))]
    fn machine_code(
        &mut self,
        shared: &mut Shared,
    ) -> Result<(RowCode, Vec<Option<usize>>), PrepareError> {
        let tiles = self.plan.choices[..self.plan.drafts.cells.len()].iter();
        let code = shared.row.of_calls(tiles.map(|it| it.tile.into()))?;
        let entries = code.heads.iter().copied().map(Some).collect();
        Ok((code, entries))
    }

    /// Counts a miss, and says whether misses have now paid for a compilation.
    fn is_paid(&mut self) -> bool {
        self.misses += 1;
        self.misses >= self.price
    }

    fn revise(&mut self) {
        if self.is_stale {
            (self.misses, self.is_stale) = (0, false);
            // If there is no memory for new code, the old is still right.
            let _ = self.compile();
        }
    }

    fn list(&self, code: &RowCode, out: &mut Listing) {
        let shared = self.shared.borrow();
        let routines = shared.routines().into_iter();
        let names = Rc::new(
            routines
                .map(|(code, name)| (code.start as u64, name))
                .collect(),
        );
        let offset_of = |cell: usize| self.plan.drafts.cells[cell].offset;
        shared.row.list(out, &self.title, code, &names, offset_of);
    }
}

impl Reviser for Function {
    fn widen(&self, cell: Position, types: Types) {
        let state = &mut *self.0.borrow_mut();
        for cell in state.plan.widen(state.layout.index_of(cell), types) {
            state.is_stale = true;
            if !state.is_entry[cell] {
                let handler = dispatch::address(state.plan.choices[cell].tile);
                state.layout.set_head(cell, handler as u64);
            }
        }
        if state.is_paid() {
            state.revise();
        }
    }

    #[cfg(tail_calls)]
    unsafe fn missed(
        &self,
        cell: Position,
        fp: *const vmlab_dynamic::engine::Raw,
        vm: &vmlab_dynamic::engine::Vm,
        at_entry: bool,
    ) -> crate::catalogue::TileId {
        let state = &mut *self.0.borrow_mut();
        let cell = state.layout.index_of(cell);
        let is_paid = state.is_paid();
        if at_entry {
            if is_paid && !state.is_stale {
                (state.feedback[cell].assumes_nothing, state.is_stale) = (true, true);
            }
        } else if 2 * state.misses >= state.price {
            // Most functions never get this far, and would take their notes for nothing.
            let (draft, feedback) = (&state.plan.drafts.cells[cell], &mut state.feedback[cell]);
            // SAFETY: the caller's promise.
            state.is_stale |= unsafe { feedback.note(draft, (&state.layout, cell), fp, vm) };
        }
        if is_paid {
            state.revise();
        }
        state.plan.choices[cell].tile
    }
}

impl Drop for State {
    fn drop(&mut self) {
        let shared = &mut *self.shared.borrow_mut();
        self.versions
            .drain(..)
            .for_each(|it| shared.row.space.release(it));
        shared.functions -= 1;
        if shared.functions == 0 {
            shared.row.clear();
        }
    }
}
