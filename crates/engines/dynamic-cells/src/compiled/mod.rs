//! `subroutine`, `inline` and `stencil`: cells with machine code, which is made at a function's first call.
//!
//! The cells stay, since they hold the inline caches and stand for places in the code. A head is the address
//! of machine code, so a second handler, a return or a resumed coroutine finds its way back by dispatching.

mod function;
#[cfg(tail_calls)]
mod stencil;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use vmlab_bytecode::VerifiedModule;
use vmlab_dynamic::engine::{Backend, Code, Source, Transfer, Vm};
use vmlab_ir::Pass;
use vmlab_machine_code::iced_x86::Register;
use vmlab_machine_code::{RegisterSet, Row, Technique};
use vmlab_runtime::{Listing, PrepareError, Symbol};

use self::function::Function;
use crate::backend::for_the_run;
use crate::catalogue::{TILES, name};
use crate::{Cells, dispatch};

/// What the functions of an instance share. It lasts across runs.
struct Shared {
    #[cfg(tail_calls)]
    technique: Technique,
    row: Row,
    #[cfg(tail_calls)]
    patcher: stencil::Patcher,
    /// How many functions are alive.
    functions: usize,
    /// By its start, the end and the name of the latest code at an address. Each run of a program puts the
    /// same code in the same places.
    names: BTreeMap<usize, (usize, Rc<str>)>,
}

pub struct Compiler {
    cells: Cells,
    shared: Rc<RefCell<Shared>>,
    listing: Option<Rc<RefCell<Listing>>>,
}

impl Compiler {
    pub fn new(mut cells: Cells, technique: Technique) -> Result<Compiler, PrepareError> {
        if technique != Technique::Stencil {
            cells.superinstructions = 0;
        }
        let passed = RegisterSet::of(&[Register::RSI, Register::RDX]);
        let shared = Shared {
            #[cfg(tail_calls)]
            technique,
            row: Row::new(technique, passed)?,
            #[cfg(tail_calls)]
            patcher: stencil::Patcher::default(),
            functions: 0,
            names: BTreeMap::new(),
        };
        Ok(Compiler {
            cells,
            shared: Rc::new(RefCell::new(shared)),
            listing: None,
        })
    }

    /// The code that each function has at its first call.
    pub fn listing(cells: Cells, technique: Technique, module: &VerifiedModule) -> Option<Listing> {
        let listing = Rc::<RefCell<Listing>>::default();
        let compiler = Compiler {
            listing: Some(listing.clone()),
            ..Compiler::new(cells, technique).ok()?
        };
        vmlab_dynamic::instantiate(module, compiler).ok()?;
        Some(listing.take())
    }
}

impl Backend for Compiler {
    fn is_lazy(&self) -> bool {
        self.cells.passes.contains(Pass::Lazy) && self.listing.is_none()
    }

    fn prepare(&self, source: Source<'_>) -> Result<Box<dyn Code>, PrepareError> {
        let plan = self.cells.plan(source.module, source.index);
        let mut listing = self.listing.as_ref().map(|it| it.borrow_mut());
        let code = Function::compile(plan, source, &self.shared, listing.as_deref_mut())?;
        Ok(Box::new(code))
    }

    unsafe fn run(&self, vm: &Vm, start: Transfer) {
        // SAFETY: all the code of this machine came from `prepare`.
        unsafe {
            #[cfg(tail_calls)]
            stencil::run(for_the_run(vm), start);
            #[cfg(not(tail_calls))]
            dispatch::called(for_the_run(vm), start);
        }
    }

    fn symbols(&self) -> Vec<Symbol> {
        let shared = self.shared.borrow();
        let code = shared.names.iter();
        let mut symbols = Vec::from_iter(
            code.map(|(&start, (end, name))| Symbol::new(start, Some(end - start), &**name)),
        );
        symbols.extend(self.cells.symbols());
        let routines = shared.routines().into_iter();
        symbols
            .extend(routines.map(|(code, name)| Symbol::new(code.start, Some(code.len()), name)));
        symbols
    }
}

impl Shared {
    /// The copies of handlers that `subroutine` calls.
    fn routines(&self) -> Vec<(std::ops::Range<usize>, String)> {
        let named = |(forms, tile): (&&[_], _)| {
            Some((self.row.routine_of(dispatch::address(tile))?, name(forms)))
        };
        TILES.iter().zip(0..).filter_map(named).collect()
    }

    fn name(&mut self, code: std::ops::Range<usize>, name: &Rc<str>) {
        while let Some((&start, (end, _))) = self.names.range(..code.end).next_back()
            && *end > code.start
        {
            self.names.remove(&start);
        }
        self.names.insert(code.start, (code.end, Rc::clone(name)));
    }
}
