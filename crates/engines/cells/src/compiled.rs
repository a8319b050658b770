//! `subroutine` and `inline`: machine code for each function's cells, made from their threaded handlers.
//!
//! The cells stay, and still hold the operands. Each head is given the address of its cell's code, so
//! calls and returns, which dispatch as before, lead from one function's code to another's.

#![allow(unsafe_code)]

use std::rc::Rc;

use vmlab_bytecode::Module;
use vmlab_machine_code::{Cell, RegisterSet, Row, RowCell, RowCode, Technique};
use vmlab_runtime::raw::Cursor;
use vmlab_runtime::{Listing, PrepareError, Symbol, function_title};
use vmlab_steps::catalogue::{TILES, TileId};
use vmlab_steps::machine::{Frame, Head, Machine};
use vmlab_steps::threaded::{self, TAIL_CALLS};

use crate::assemble::Assembled;
use crate::program::handler_name;

pub struct Compiled {
    row: Row,
    /// Each function's index and code, and the offset of the bytecode behind each of its cells.
    functions: Vec<(usize, RowCode, Vec<u32>)>,
}

impl Compiled {
    pub fn new(technique: Technique) -> Result<Compiled, PrepareError> {
        Ok(Compiled {
            row: Row::new(technique, RegisterSet::ARGUMENTS)?,
            functions: Vec::new(),
        })
    }

    /// Has the heads lead to machine code. The addresses must have been filled in.
    pub fn compile(
        &mut self,
        function: Option<usize>,
        cells: &mut Assembled,
    ) -> Result<(), PrepareError> {
        // Cells that belong to no function only stop the machine, which their handlers can do.
        if function.is_none() && TAIL_CALLS {
            return Ok(());
        }
        let Assembled {
            bytes,
            heads,
            calls,
            ..
        } = cells;
        let starts = || heads.iter().map(|it| it.0 as usize);
        let head = |start: usize| {
            Head::from_ne_bytes(*bytes[start..].first_chunk().expect("it is a head"))
        };
        let code = if TAIL_CALLS {
            let ends = starts().skip(1).chain([bytes.len()]);
            let row = Vec::from_iter(starts().zip(ends).map(|(start, end)| RowCell {
                cell: Cell {
                    bytes: &bytes[start..end],
                    address: (bytes.as_ptr().addr() + start) as u64,
                },
                handler: head(start) as usize,
            }));
            // A call may lead to a stub for now.
            let is_constant = |cell: usize, offset: usize| {
                let byte = heads[cell].0 + offset as u32;
                let call = calls[..calls.partition_point(|&it| it <= byte)].last();
                offset >= size_of::<Head>()
                    && call.is_none_or(|it| (byte - it) as usize >= size_of::<Head>())
            };
            // SAFETY: the heads are those of threaded code.
            unsafe { self.row.compile(&row, &is_constant, &|_| false)? }
        } else {
            self.row.of_calls(starts().map(head))?
        };
        for (start, &entry) in starts().zip(&code.heads) {
            bytes[start..][..size_of::<Head>()].copy_from_slice(&(entry as Head).to_ne_bytes());
        }
        let offsets = heads.iter().map(|it| it.1).collect();
        self.functions
            .extend(function.map(|it| (it, code, offsets)));
        Ok(())
    }

    fn routines(&self) -> impl Iterator<Item = (std::ops::Range<usize>, String)> {
        let named = |tile| {
            Some((
                self.row.routine_of(threaded::address(tile))?,
                handler_name(tile),
            ))
        };
        (0..TILES as TileId).filter_map(named)
    }

    pub fn symbols(&self, module: &Module) -> impl Iterator<Item = Symbol> {
        let functions = (self.functions.iter()).map(|(index, code, _)| {
            (
                code.placed.range(),
                function_title(&module.functions()[*index]),
            )
        });
        (functions.chain(self.routines()))
            .map(|(code, name)| Symbol::new(code.start, Some(code.len()), name))
    }

    pub fn listing(&self, module: &Module) -> Listing {
        let names = Rc::new(
            self.routines()
                .map(|(code, name)| (code.start as u64, name))
                .collect(),
        );
        let mut listing = Listing::default();
        for (index, code, offsets) in &self.functions {
            let title = function_title(&module.functions()[*index]);
            self.row
                .list(&mut listing, &title, code, &names, |cell| offsets[cell]);
        }
        listing
    }
}

/// # Safety
///
/// The machine must be at a head of sound code that has been [compiled](Compiled::compile).
pub unsafe fn run(mut machine: Machine) -> Cursor<Frame> {
    // SAFETY: the caller's promise, which each step keeps for the next.
    unsafe {
        if TAIL_CALLS {
            return threaded::run(machine);
        }
        let (mut top, head) = (machine.rp, |it: &Machine| {
            it.ip.cast::<Head>().read() as usize
        });
        vmlab_machine_code::run_calls(head(&machine), &mut |handler| {
            let stopped = threaded::step(handler, &mut machine).map(|it| top = it);
            stopped.is_none().then(|| head(&machine))
        });
        top
    }
}
