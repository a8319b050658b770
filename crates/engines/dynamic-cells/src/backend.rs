//! Takes each function from bytecode to cells, and runs them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use vmlab_bytecode::VerifiedModule;
use vmlab_dynamic::Origins;
use vmlab_dynamic::engine::{Backend, Code, Position, Source, Transfer, Vm};
use vmlab_ir::{Pass, Passes};
use vmlab_machine_code::Technique;
use vmlab_runtime::tracing::{Dispatch, Handler, Traced};
use vmlab_runtime::{Instance, PrepareError, Symbol};

use crate::assemble::{Assembled, Layout, Reviser};
use crate::catalogue::{SINGLES, TILES, TileId, name};
use crate::cell::Head;
use crate::compiled::Compiler;
use crate::dispatch;
use crate::form::Types;
use crate::plan::Plan;

#[derive(Clone, Copy, PartialEq)]
pub enum Threading {
    Switched,
    Threaded,
    /// By machine code that is made from the threaded handlers.
    Compiled(Technique),
}

/// One register engine's settings.
#[derive(Clone, Copy)]
pub struct Cells {
    pub passes: Passes,
    pub threading: Threading,
    /// How many of the ranked list it may use, if its passes allow any.
    pub superinstructions: usize,
}

impl Cells {
    pub(crate) fn plan(&self, module: &VerifiedModule, function: usize) -> Plan {
        Plan::new(module, function, self.passes, self.superinstructions)
    }

    pub fn instantiate(self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        match self.threading {
            Threading::Compiled(technique) => {
                vmlab_dynamic::instantiate(module, Compiler::new(self, technique)?)
            }
            _ => vmlab_dynamic::instantiate(module, self),
        }
    }

    /// The sizes are those of the module's own code, without any that it loads.
    pub fn traced(self, module: &VerifiedModule) -> Result<Traced, PrepareError> {
        let handler = |(forms, tile): (&&[_], _)| Handler {
            name: name(forms),
            address: (self.threading == Threading::Threaded).then(|| dispatch::address(tile)),
        };
        let (sizes, origins) = (Rc::new(Cell::new((0, 0))), Origins::default());
        let instance = vmlab_dynamic::instantiate(
            module,
            Tracer {
                cells: self,
                sizes: sizes.clone(),
                origins: origins.clone(),
            },
        )?;
        Ok(Traced {
            instance: origins.attached_to(instance),
            handlers: TILES.iter().zip(0..).map(handler).collect(),
            is_threaded: self.threading == Threading::Threaded,
            instructions: sizes.get().0,
            code_bytes: sizes.get().1,
        })
    }
}

/// # Safety
///
/// The result must be used only while the machine runs.
pub(crate) unsafe fn for_the_run(vm: &Vm) -> &'static Vm {
    // SAFETY: the caller's promise.
    unsafe { &*std::ptr::from_ref(vm) }
}

/// What it takes to write heads again, which is kept if quickening may want to.
struct Heads<H> {
    plan: Rc<RefCell<Plan>>,
    layout: Layout,
    head: H,
}

impl<H: Fn(usize, TileId) -> Head> Heads<H> {
    fn write(&self, cells: std::ops::Range<usize>) {
        let choices = &self.plan.borrow().choices;
        cells.for_each(|it| self.layout.set_head(it, (self.head)(it, choices[it].tile)));
    }
}

impl<H: Fn(usize, TileId) -> Head> Reviser for Heads<H> {
    fn widen(&self, cell: Position, types: Types) {
        let changed = (self.plan.borrow_mut()).widen(self.layout.index_of(cell), types);
        self.write(changed);
    }
}

/// `head` gives that of a cell with this tile.
pub(crate) fn interpreted(
    plan: Rc<RefCell<Plan>>,
    source: Source<'_>,
    head: impl Fn(usize, TileId) -> Head + 'static,
) -> Assembled {
    let (mut assembled, layout) = Assembled::new(&plan.borrow().drafts, source);
    let heads = Heads { plan, layout, head };
    heads.write(0..heads.plan.borrow().drafts.cells.len());
    if heads.plan.borrow().can_widen() {
        assembled.set_reviser(heads);
    }
    assembled
}

impl Backend for Cells {
    fn is_lazy(&self) -> bool {
        self.passes.contains(Pass::Lazy)
    }

    fn prepare(&self, source: Source<'_>) -> Result<Box<dyn Code>, PrepareError> {
        let (plan, threading) = (self.plan(source.module, source.index), self.threading);
        let head = move |_, tile: TileId| match threading {
            Threading::Switched => tile.into(),
            _ => dispatch::address(tile) as u64,
        };
        Ok(Box::new(interpreted(
            Rc::new(RefCell::new(plan)),
            source,
            head,
        )))
    }

    unsafe fn run(&self, vm: &Vm, start: Transfer) {
        // SAFETY: all the code of this machine came from `prepare`.
        unsafe {
            match self.threading {
                Threading::Switched => dispatch::switched(for_the_run(vm), start),
                _ => dispatch::threaded(for_the_run(vm), start),
            }
        }
    }

    fn symbols(&self) -> Vec<Symbol> {
        let switch = dispatch::switched as *const () as usize;
        let tiles = TILES.iter().zip(0..);
        match self.threading {
            Threading::Switched => tiles
                .take(SINGLES)
                .map(|(it, id)| Symbol::arm(switch, id, name(it)))
                .collect(),
            _ => tiles
                .map(|(it, id)| Symbol::new(dispatch::address(id as TileId), None, name(it)))
                .collect(),
        }
    }
}

struct Tracer {
    cells: Cells,
    /// The tiles so far, and their bytes.
    sizes: Rc<Cell<(usize, usize)>>,
    origins: Origins,
}

impl Backend for Tracer {
    fn is_lazy(&self) -> bool {
        false
    }

    fn prepare(&self, source: Source<'_>) -> Result<Box<dyn Code>, PrepareError> {
        let (plan, (tiles, bytes)) = (
            self.cells.plan(source.module, source.index),
            self.sizes.get(),
        );
        let starts = Vec::from_iter(plan.tile_starts());
        let offsets = starts.iter().map(|&it| plan.drafts.cells[it].offset);
        self.origins
            .note(source.module, (tiles as u32..).zip(offsets));
        let all_tiles = tiles + starts.len();
        let position = move |cell| (tiles + starts.partition_point(|&it| it <= cell) - 1) as u32;
        let head = move |cell, tile| dispatch::traced_head(tile, position(cell));
        let code = interpreted(Rc::new(RefCell::new(plan)), source, head);
        self.sizes.set((all_tiles, bytes + code.bytes()));
        Ok(Box::new(code))
    }

    unsafe fn run(&self, vm: &Vm, start: Transfer) {
        let report = |tile: TileId, position| {
            vm.with_host(|it| {
                it.dispatched(Dispatch {
                    handler: tile.into(),
                    position,
                })
            })
        };
        // SAFETY: all the code of this machine came from `prepare`.
        unsafe { dispatch::traced(for_the_run(vm), start, &report) }
    }
}
