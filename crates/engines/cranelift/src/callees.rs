//! Where an indirect call finds the machine code and the signature of its callee.

use std::cell::Cell;
use std::rc::Rc;

use vmlab_bytecode::Module;
use vmlab_bytecode::effects::State;
use vmlab_ir::{Code, Op};

/// The most entries in tables that are copied. A copy is four times as large.
const MAX_COPIED: usize = 1 << 18;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Callee {
    pub address: usize,
    pub signature: u32,
}

impl Callee {
    /// No call has its signature, so none uses its address.
    const NONE: Callee = Callee {
        address: 0,
        signature: u32::MAX,
    };
}

/// The module's tables, as compiled code sees them.
pub struct Tables {
    /// If no instruction changes a table, the callees are a copy of each table in turn, starting
    /// at these positions. Otherwise there is a callee for each function, which an entry selects.
    starts: Option<Vec<usize>>,
    /// Not a box, since moving one would invalidate the address that the code holds.
    callees: Rc<[Cell<Callee>]>,
}

impl Tables {
    pub fn new(module: &Module, code: &Code) -> Self {
        let blocks = code.functions.iter().flat_map(|function| &function.blocks);
        let can_change = blocks.flat_map(|block| &block.instrs).any(|instr| {
            matches!(instr.op, Op::Service { instr, .. }
                if instr.opcode().effects().writes.has(State::Tables))
        });
        let (mut starts, mut entries) = (Vec::new(), 0);
        for table in module.tables() {
            starts.push(entries);
            entries += table.len as usize;
        }
        let starts = Some(starts).filter(|_| !can_change && entries <= MAX_COPIED);
        let len = starts.as_ref().map_or(code.functions.len(), |_| entries);
        Tables {
            starts,
            callees: vec![Cell::new(Callee::NONE); len].into(),
        }
    }

    /// The position among the callees, and the function, of each one that may have code.
    fn occupants(&self, module: &Module) -> Vec<(usize, usize)> {
        let Some(starts) = &self.starts else {
            return (0..self.callees.len()).map(|it| (it, it)).collect();
        };
        let tables = starts.iter().zip(module.tables());
        tables
            .flat_map(|(&start, table)| (start..).zip(table.listed.iter().map(|&it| it as usize)))
            .collect()
    }

    /// Each function that has a signature and that a table may hold, with that signature.
    pub fn possible_entries(&self, module: &Module) -> impl Iterator<Item = (usize, u16)> {
        let occupants = self.occupants(module).into_iter();
        occupants.filter_map(|(_, it)| Some((it, module.functions().get(it)?.signature?)))
    }

    /// The address of the callee for the function 0, or for the first entry of the first table.
    pub fn address(&self) -> usize {
        self.callees.as_ptr().expose_provenance()
    }

    /// The address of a table's copy, if it has one.
    pub fn copy_of(&self, table: u16) -> Option<usize> {
        Some(self.address() + self.starts.as_ref()?[usize::from(table)] * size_of::<Callee>())
    }

    /// Fills in the functions for which there is an `address`.
    pub fn fill(&self, module: &Module, address: impl Fn(usize) -> Option<usize>) {
        for (position, function) in self.occupants(module) {
            let signature = module.functions().get(function).and_then(|it| it.signature);
            if let Some((signature, address)) = signature.zip(address(function)) {
                let signature = signature.into();
                self.callees[position].set(Callee { address, signature });
            }
        }
    }
}
