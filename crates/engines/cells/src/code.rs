//! A module's code, a function at a time, and the addresses that join the functions.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::collections::BTreeMap;

use vmlab_bytecode::Module;
use vmlab_runtime::PrepareError;
use vmlab_steps::immediates::Address;
use vmlab_steps::machine::Callee;

use crate::assemble::Assembled;
use crate::compiled::Compiled;

pub struct Code {
    /// Where each function is entered: at its stub, until it has code. The code holds the address
    /// of this table.
    callees: Vec<Cell<Callee>>,
    /// For each function that has no code yet, the fields of the calls that lead to its stub.
    waiting: Vec<Option<Vec<Address>>>,
    /// By the address of their first bytes.
    pieces: BTreeMap<usize, Piece>,
    pub compiled: Option<Compiled>,
}

struct Piece {
    bytes: Vec<u8>,
    origins: Vec<(u32, u32)>,
}

impl Code {
    pub fn new(module: &Module, compiled: Option<Compiled>) -> Self {
        let callee = |function: &vmlab_bytecode::Function| Callee {
            entry: Address(0),
            signature: function.signature.map_or(u32::MAX, u32::from),
        };
        Code {
            callees: module
                .functions()
                .iter()
                .map(callee)
                .map(Cell::new)
                .collect(),
            waiting: vec![Some(Vec::new()); module.functions().len()],
            pieces: BTreeMap::new(),
            compiled,
        }
    }

    pub fn callees(&self) -> Address {
        Address::of(self.callees.as_ptr())
    }

    pub fn entry(&self, function: usize) -> Address {
        self.callees[function].get().entry
    }

    /// Has calls of a function go here for now.
    pub fn set_entry(&mut self, function: usize, entry: Address) {
        self.callees[function].update(|callee| Callee { entry, ..callee });
    }

    /// Keeps code that belongs to no function, and gives its address.
    pub fn keep(&mut self, code: Assembled) -> Result<Address, PrepareError> {
        self.add(None, code)
    }

    fn add(
        &mut self,
        function: Option<usize>,
        mut code: Assembled,
    ) -> Result<Address, PrepareError> {
        if let Some(compiled) = &mut self.compiled {
            compiled.compile(function, &mut code)?;
        }
        let Assembled {
            mut bytes, origins, ..
        } = code;
        let start = Address::of(bytes.as_mut_ptr());
        self.pieces
            .insert(start.0 as usize, Piece { bytes, origins });
        Ok(start)
    }

    /// Fills in a function's addresses, and has every call of it go there. If there is no room for its
    /// machine code, nothing changes.
    pub fn link(
        &mut self,
        function: usize,
        mut code: Assembled,
        slots_end: Address,
    ) -> Result<(), PrepareError> {
        let (start, mut calls) = (Address::of(code.bytes.as_mut_ptr()), Vec::new());
        code.resolve(start, slots_end, |callee, field| {
            calls.extend(self.waiting[callee].is_some().then_some((callee, field)));
            self.callees[callee].get().entry
        });
        self.add(Some(function), code)?;
        for (callee, field) in calls {
            self.waiting[callee]
                .iter_mut()
                .for_each(|fields| fields.push(field));
        }
        self.set_entry(function, start);
        for field in self.waiting[function].take().unwrap_or_default() {
            // SAFETY: the field lies in code that was linked, which lives on and is not running.
            unsafe { field.cursor().write(start) };
        }
        Ok(())
    }

    /// The offset of the bytecode behind the last cell that starts at or before `position`.
    pub fn offset_of(&self, position: *const u8) -> u32 {
        (self.find(position.addr())).expect("the position is in the code")
    }

    /// The same for any address, which may be no function's.
    pub fn find(&self, address: usize) -> Option<u32> {
        let (start, Piece { bytes, origins }) = self.pieces.range(..=address).next_back()?;
        let position = Some(address - start).filter(|&it| it <= bytes.len())? as u32;
        let begun = &origins[..origins.partition_point(|&(origin, _)| origin <= position)];
        Some(begun.last()?.1)
    }
}
