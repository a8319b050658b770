//! Takes each function from bytecode to cells, and runs them.

use std::cell::Cell;

use vmlab_bytecode::VerifiedModule;
use vmlab_dynamic::engine::{Backend, Code, Source, Transfer, Vm};
use vmlab_ir::dynamic::{Operand, translate};
use vmlab_ir::{Pass, Passes};
use vmlab_runtime::tracing::{Dispatch, Handler, Traced};
use vmlab_runtime::{Instance, Listing, PrepareError, Symbol, function_title};

use crate::assemble::Assembled;
use crate::catalogue::{SINGLES, TILES, TRIE, TileId, name};
use crate::dispatch;
use crate::draft::{Draft, Drafts, Immediate};
use crate::form::Location;
use crate::lower::lower;
use crate::tiling::{self, Choice};

#[derive(Clone, Copy, PartialEq)]
pub enum Threading {
    Switched,
    Threaded,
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
    fn plan(&self, module: &VerifiedModule, function: usize) -> (Drafts, Vec<Choice>) {
        let drafts = lower(&translate(module, function, self.passes), module);
        let allowed = if self.passes.contains(Pass::Runs) {
            self.superinstructions
        } else {
            0
        };
        let choices = tiling::choose(&drafts.cells, &TRIE, allowed, |_| 1.0);
        (drafts, choices)
    }

    pub fn instantiate(self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        vmlab_dynamic::instantiate(module, self)
    }

    /// The sizes are those of the module's own code, without any that it loads.
    pub fn traced(self, module: &VerifiedModule) -> Result<Traced, PrepareError> {
        let handler = |(forms, tile): (&&[_], _)| Handler {
            name: name(forms),
            address: (self.threading == Threading::Threaded).then(|| dispatch::address(tile)),
        };
        let sizes = std::rc::Rc::new(Cell::new((0, 0)));
        let instance = vmlab_dynamic::instantiate(
            module,
            Tracer {
                cells: self,
                sizes: sizes.clone(),
            },
        )?;
        Ok(Traced {
            instance,
            handlers: TILES.iter().zip(0..).map(handler).collect(),
            is_threaded: self.threading == Threading::Threaded,
            instructions: sizes.get().0,
            code_bytes: sizes.get().1,
        })
    }

    /// A cell that shares a handler with the one before has `+` for its number.
    pub fn listing(&self, module: &VerifiedModule) -> Listing {
        let mut listing = Listing::default();
        for (index, function) in module.functions().iter().enumerate() {
            listing.heading(function_title(function));
            let (drafts, choices) = self.plan(module, index);
            let is_target = targets(&drafts);
            for start in tile_starts(&choices) {
                let cells = &drafts.cells[start..][..choices[start].len];
                for ((cell, form), at) in cells.iter().zip(tiling::forms(cells)).zip(start..) {
                    let number = if at == start || is_target[at] {
                        at.to_string()
                    } else {
                        String::new()
                    };
                    let shares = if at == start { ' ' } else { '+' };
                    let text = show(&Draft { form, ..*cell }, &drafts, module);
                    listing.instruction(cell.offset, format!("{number:>4} {shares} {text}"));
                }
            }
        }
        listing
    }
}

/// The cells that are dispatched to when nothing jumps or gives up.
fn tile_starts(choices: &[Choice]) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(0), |&at| {
        Some(at + choices[at].len).filter(|&it| it < choices.len())
    })
}

fn targets(drafts: &Drafts) -> Vec<bool> {
    let mut is_target = vec![false; drafts.cells.len()];
    for cell in &drafts.cells {
        if let Immediate::Target(block) = cell.immediate {
            is_target[drafts.starts[block]] = true;
        }
    }
    is_target
}

fn show(cell: &Draft, drafts: &Drafts, module: &VerifiedModule) -> String {
    let string = |index: u32| format!("\"{}\"", module.strings()[index as usize].escape_ascii());
    let place = |location, slot| {
        if location == Location::It {
            "it".into()
        } else {
            format!("r{slot}")
        }
    };
    let operands = cell.operands.into_iter().flatten().zip(cell.form.operands);
    let mut words = Vec::from_iter(operands.map(|(operand, location)| match operand {
        Operand::Slot(slot) => place(location, slot),
        Operand::Const(value) => value.to_string(),
        Operand::String(index) => string(index),
    }));
    let is_at_home = words.is_empty() || cell.form.kind == crate::form::Kind::Method;
    if is_at_home && cell.form.kind.has_home() {
        words.insert(0, format!("at r{}", cell.home));
    }
    words.extend(match cell.immediate {
        Immediate::None => None,
        Immediate::Number(number) => Some(number.to_string()),
        Immediate::Field(key) => Some(string(key)),
        Immediate::Function(index) => Some(function_title(&module.functions()[index as usize])),
        Immediate::Target(block) => Some(format!("to {}", drafts.starts[block])),
    });
    let result =
        (cell.form.result != Location::Nowhere).then(|| place(cell.form.result, cell.dst) + " = ");
    format!(
        "{}{}({})",
        result.unwrap_or_default(),
        cell.form.kind,
        words.join(", ")
    )
}

/// # Safety
///
/// The result must be used only while the machine runs.
pub(crate) unsafe fn for_the_run(vm: &Vm) -> &'static Vm {
    // SAFETY: the caller's promise.
    unsafe { &*std::ptr::from_ref(vm) }
}

impl Backend for Cells {
    fn is_lazy(&self) -> bool {
        self.passes.contains(Pass::Lazy)
    }

    fn prepare(&self, source: Source<'_>) -> Result<Box<dyn Code>, PrepareError> {
        let (drafts, choices) = self.plan(source.module, source.index);
        Ok(Box::new(Assembled::new(
            &drafts,
            source,
            |cell| match self.threading {
                Threading::Switched => choices[cell].tile.into(),
                Threading::Threaded => dispatch::address(choices[cell].tile) as u64,
            },
        )))
    }

    unsafe fn run(&self, vm: &Vm, start: Transfer) {
        // SAFETY: all the code of this machine came from `prepare`.
        unsafe {
            match self.threading {
                Threading::Switched => dispatch::switched(for_the_run(vm), start),
                Threading::Threaded => dispatch::threaded(for_the_run(vm), start),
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
            Threading::Threaded => tiles
                .map(|(it, id)| Symbol::new(dispatch::address(id as TileId), None, name(it)))
                .collect(),
        }
    }
}

struct Tracer {
    cells: Cells,
    /// The tiles so far, and their bytes.
    sizes: std::rc::Rc<Cell<(usize, usize)>>,
}

impl Backend for Tracer {
    fn is_lazy(&self) -> bool {
        false
    }

    fn prepare(&self, source: Source<'_>) -> Result<Box<dyn Code>, PrepareError> {
        let ((drafts, choices), (tiles, bytes)) = (
            self.cells.plan(source.module, source.index),
            self.sizes.get(),
        );
        let starts = Vec::from_iter(tile_starts(&choices));
        let position = |cell| (tiles + starts.partition_point(|&it| it <= cell) - 1) as u32;
        let code = Assembled::new(&drafts, source, |cell| {
            dispatch::traced_head(choices[cell].tile, position(cell))
        });
        self.sizes.set((tiles + starts.len(), bytes + code.bytes()));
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
