//! A module's machine code, a function at a time, and the bytecode behind any address in it.

#![allow(unsafe_code)]

use std::mem::offset_of;

use vmlab_cells::{Assembler, Surroundings};
use vmlab_machine_code::{CodeSpace, Placed, listing};
use vmlab_runtime::{Listing, PrepareError, Store, Symbol, function_title};
use vmlab_steps::immediates::Address;
use vmlab_steps::machine::Callee;
use vmlab_steps::threaded;

use crate::compiler::{self, Compiler, Origin};
use crate::routines::{Reason, Routines, Shared};
use crate::source::Source;

struct Compiled {
    index: usize,
    placed: Placed,
    origins: [Box<[Origin]>; 2],
}

pub struct Functions {
    pub source: Source,
    pub space: CodeSpace,
    pub routines: Routines,
    compiler: Compiler,
    entries: Vec<usize>,
    /// In order of address.
    compiled: Vec<Compiled>,
    /// A `Leave`, which stands for the target of any cell that the driver runs.
    pub jumped: Vec<u8>,
}

impl Functions {
    pub fn new(source: Source) -> Result<Self, PrepareError> {
        let functions = source.module.functions();
        let mut space =
            CodeSpace::new(size_of::<Shared>() + functions.len() * size_of::<Callee>())?;
        let routines = Routines::write(&mut space)?;
        let mut assembler = Assembler::new(Surroundings {
            head: threaded::head,
            slot_bytes: source.slot_bytes(),
            is_traced: false,
            is_compiled: false,
            context: Address((routines.shared + offset_of!(Shared, context)) as u64),
            callees: Address(routines.callee(0) as u64),
            frames_end: Address(0),
        });
        for (index, function) in functions.iter().enumerate() {
            let callee = Callee {
                entry: Address(routines.suspend[Reason::Uncompiled as usize] as u64),
                signature: function.signature.map_or(u32::MAX, u32::from),
            };
            // SAFETY: the space has data for each function's callee.
            unsafe {
                Address(routines.callee(index) as u64)
                    .cursor()
                    .write(callee)
            };
        }
        Ok(Functions {
            entries: vec![0; functions.len()],
            jumped: assembler.leave().to_vec(),
            compiler: Compiler::new(assembler),
            compiled: Vec::new(),
            source,
            space,
            routines,
        })
    }

    /// The address of a function's code, which is compiled if it has none.
    pub fn entry(&mut self, index: usize, store: &Store) -> Result<usize, PrepareError> {
        if self.entries[index] == 0 {
            let function = self.source.function(index);
            let around = compiler::Surroundings {
                source: &self.source,
                store,
                routines: &self.routines,
                entries: &self.entries,
                jumped: self.jumped.as_ptr().expose_provenance(),
            };
            self.compiler.compile(index, function, around);
            let placed = self.space.append(&self.compiler.out)?;
            let origins = self
                .compiler
                .origins
                .each_ref()
                .map(|it| it.as_slice().into());
            self.compiled.push(Compiled {
                index,
                placed,
                origins,
            });
            self.entries[index] = placed.0[0];
            let entry = self.routines.callee(index) + offset_of!(Callee, entry);
            // SAFETY: the space has data for each function's callee, and the code is not running.
            unsafe { Address(entry as u64).cursor().write(placed.0[0]) };
        }
        Ok(self.entries[index])
    }

    pub fn compile_all(&mut self, store: &Store) -> Result<(), PrepareError> {
        (0..self.entries.len()).try_for_each(|index| self.entry(index, store).map(drop))
    }

    /// The offset of the bytecode behind an address, if that is in a function.
    pub fn offset_of(&self, address: usize) -> Option<u32> {
        let function = &self.compiled[self
            .compiled
            .partition_point(|it| it.placed.0[0] <= address)
            .checked_sub(1)?];
        let section = (0..2).find(|&it| address < function.placed.0[it + 1])?;
        let (origins, position) = (
            &function.origins[section],
            (address - function.placed.0[section]) as u32,
        );
        let found = origins.partition_point(|it| it.0 <= position);
        origins.get(found.saturating_sub(1)).map(|it| it.1)
    }

    pub fn symbols(&self) -> Vec<Symbol> {
        let functions = self.source.module.whole().functions();
        let symbol = |&Compiled {
                          index,
                          placed: Placed([start, .., end]),
                          ..
                      }| {
            Symbol::new(start, Some(end - start), function_title(&functions[index]))
        };
        self.compiled.iter().map(symbol).collect()
    }

    pub fn listing(&self, store: &Store) -> Listing {
        let module = store.module();
        let title = |index: usize| function_title(&module.functions()[index]);
        let functions = self.compiled.iter().flat_map(|it| {
            [it.placed.0[0], self.routines.callee(it.index)]
                .map(|address| (address, title(it.index)))
        });
        let names = self
            .routines
            .names()
            .map(|(address, name)| (address, name.into()))
            .chain(functions);
        let (names, mut listing) = (
            listing::Names::new(
                names
                    .map(|(address, name)| (address as u64, name))
                    .collect(),
            ),
            Listing::default(),
        );
        for Compiled { index, placed, .. } in &self.compiled {
            let offset_of = |address| {
                self.offset_of(address)
                    .unwrap_or(module.functions()[*index].code.start)
            };
            listing::append(
                &mut listing,
                &title(*index),
                (&self.space, *placed),
                &names,
                offset_of,
            );
        }
        listing.placed_in_original(module)
    }
}
