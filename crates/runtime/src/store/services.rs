//! The instructions that every engine leaves to the runtime.

use std::ops::Range;

use vmlab_bytecode::ops;
use vmlab_bytecode::{Action, Instr, Service, Tagged, TrapKind, Type, limits};

use super::Store;
use crate::Host;
use crate::scalars::from_payload;

/// What `memory_grow` and `table_grow` give when they cannot.
const REFUSED: u32 = u32::MAX;

impl Store {
    /// Carries out `call_host`, or an instruction on the whole memory, on a table or on a segment.
    /// It takes the operands with the top last, and gives a value if the instruction pushes one.
    ///
    /// # Panics
    ///
    /// If the instruction is of another kind, or the operands are too few or too many for it.
    pub fn carry_out(
        &mut self,
        instr: Instr,
        operands: &[Tagged],
        host: &mut dyn Host,
    ) -> Result<Option<Tagged>, TrapKind> {
        let Action::Service(service) = instr.action() else {
            panic!("`{}` is for the engine to run", instr.opcode().mnemonic());
        };
        assert_eq!(operands.len(), self.module.stack_effect(instr).0 as usize);
        self.serve(service, operands, host)
    }
}

#[doc(hidden)]
impl Store {
    /// Carries out a service on operands of any types, with the top last. It gives a value if the
    /// instruction pushes one.
    #[inline(never)]
    pub fn serve(
        &mut self,
        service: Service,
        operands: &[Tagged],
        host: &mut dyn Host,
    ) -> Result<Option<Tagged>, TrapKind> {
        let signature = self.module.signature_of(service.instr());
        for (index, &operand) in operands.iter().enumerate() {
            let declared = signature.and_then(|it| it.params[index].ty());
            ops::payload(operand, declared.unwrap_or(Type::Int))?;
        }
        let ty = signature
            .and_then(|it| it.result_type())
            .unwrap_or(Type::Int);
        let bits = self.serve_typed(service, |index| operands[index].bits(), host)?;
        let (_, pushes) = service.instr().opcode().stack_effect();
        Ok((pushes > 0).then_some(Tagged::new(ty, bits)))
    }

    /// The same, where the operands are known to have the right types. `operand` gives the payload
    /// of each, counting from the deepest. With no result to give, this gives 0.
    #[inline]
    pub fn serve_typed(
        &mut self,
        service: Service,
        operand: impl Fn(usize) -> u64,
        host: &mut dyn Host,
    ) -> Result<u64, TrapKind> {
        if let Service::CallHost(import) = service {
            return self.call_host(import.into(), &operand, host);
        }
        let (pops, _) = service.instr().opcode().stack_effect();
        let operands = [0, 1, 2].map(|it| {
            if it < pops {
                operand(it as usize) as u32
            } else {
                0
            }
        });
        self.serve_ints(service, operands).map(u64::from)
    }

    /// `memory_copy`.
    #[inline]
    pub fn copy_memory(&mut self, to: u32, from: u32, len: u32) -> Result<(), TrapKind> {
        let memory = self.memory_mut();
        let (to, from) = (within(memory, to, len), within(memory, from, len));
        let (to, from) = to.zip(from).ok_or(TrapKind::MemoryOutOfBounds)?;
        memory.copy_within(from, to.start);
        Ok(())
    }

    /// `memory_fill`.
    #[inline]
    pub fn fill_memory(&mut self, to: u32, byte: u32, len: u32) -> Result<(), TrapKind> {
        let bytes = part_mut(self.memory_mut(), to, len);
        bytes.ok_or(TrapKind::MemoryOutOfBounds)?.fill(byte as u8);
        Ok(())
    }

    fn serve_ints(&mut self, service: Service, [a, b, c]: [u32; 3]) -> Result<u32, TrapKind> {
        use TrapKind::{MemoryOutOfBounds, TableOutOfBounds};
        match service {
            Service::CallHost(_) => unreachable!("an import goes by its signature"),
            Service::MemorySize => return Ok(self.memory.size_in_pages()),
            Service::MemoryGrow => {
                let former = self.memory.grow(a);
                self.words.show_memory_len(self.memory.len());
                return Ok(former.unwrap_or(REFUSED));
            }
            Service::MemoryCopy => self.copy_memory(a, b, c)?,
            Service::MemoryFill => self.fill_memory(a, b, c)?,
            Service::MemoryInit(data) => {
                let from = segment(self.module.data(), &self.is_data_dropped, data as usize);
                copy(self.memory.bytes_mut(), a, from, b, c).ok_or(MemoryOutOfBounds)?;
            }
            Service::DataDrop(data) => self.is_data_dropped[data as usize] = true,
            Service::TableGet(table) => {
                return self
                    .table(table)
                    .get(a as usize)
                    .copied()
                    .ok_or(TableOutOfBounds);
            }
            Service::TableSet(table) => {
                *self
                    .table(table)
                    .get_mut(a as usize)
                    .ok_or(TableOutOfBounds)? = b;
            }
            Service::TableSize(table) => return Ok(self.table(table).len() as u32),
            Service::TableGrow(table) => {
                return Ok(self.grow_table(table, a, b).unwrap_or(REFUSED));
            }
            Service::TableFill(table) => {
                part_mut(self.table(table), a, c)
                    .ok_or(TableOutOfBounds)?
                    .fill(b);
            }
            Service::TableCopy(pair) => self.copy_table(pair, a, b, c).ok_or(TableOutOfBounds)?,
            Service::TableInit(pair) => {
                let (table, elements) = Instr::halves(pair);
                let from = segment(
                    self.module.elements(),
                    &self.are_elements_dropped,
                    elements.into(),
                );
                copy(&mut self.tables[usize::from(table)], a, from, b, c)
                    .ok_or(TableOutOfBounds)?;
            }
            Service::ElementsDrop(index) => self.are_elements_dropped[usize::from(index)] = true,
        }
        Ok(0)
    }

    fn table(&mut self, table: u16) -> &mut [u32] {
        &mut self.tables[usize::from(table)]
    }

    fn grow_table(&mut self, table: u16, entry: u32, count: u32) -> Option<u32> {
        let (table, count) = (usize::from(table), count as usize);
        let all: usize = self.tables.iter().map(Vec::len).sum();
        let entries = &mut self.tables[table];
        let former = entries.len();
        let room = self.module.tables()[table].max_len as usize - former;
        (count <= room.min(limits::TABLE_ENTRIES - all)).then_some(())?;
        vmlab_alloc::try_reserve(entries, count).ok()?;
        entries.resize(former + count, entry);
        self.words.show_table(table, entries);
        Some(former as u32)
    }

    fn copy_table(&mut self, pair: u32, to: u32, from: u32, len: u32) -> Option<()> {
        let (first, second) = Instr::halves(pair);
        if let Ok([target, source]) = self
            .tables
            .get_disjoint_mut([first, second].map(usize::from))
        {
            return copy(target, to, source, from, len);
        }
        let table = self.table(first);
        let (to, from) = (within(table, to, len)?, within(table, from, len)?);
        table.copy_within(from, to.start);
        Some(())
    }

    #[inline(never)]
    fn call_host(
        &mut self,
        import: usize,
        operand: &dyn Fn(usize) -> u64,
        host: &mut dyn Host,
    ) -> Result<u64, TrapKind> {
        let module = &self.module;
        let signature = &module.signatures()[usize::from(module.imports()[import].signature)];
        let params = signature.params.iter().enumerate();
        self.scratch.clear();
        (self.scratch).extend(params.map(|(index, &it)| from_payload(it, operand(index)).bits()));
        (self.scratch).resize(signature.params.len() + signature.results.len(), 0);
        let (args, results) = self.scratch.split_at_mut(signature.params.len());
        host.call(import, args, results, self.memory.bytes_mut())?;

        let results = signature.results.iter().zip(results);
        let mut results = results.map(|(&scalar, bits)| from_payload(scalar, *bits).bits());
        let first = results.next().unwrap_or(0);
        for (&global, bits) in signature.result_globals.iter().zip(results) {
            self.words.globals_mut()[usize::from(global)] = bits;
        }
        Ok(first)
    }
}

fn segment<'m, T>(segments: &'m [Vec<T>], is_dropped: &[bool], index: usize) -> &'m [T] {
    if is_dropped[index] {
        &[]
    } else {
        &segments[index]
    }
}

/// The positions from `start` on, if `items` has them all.
#[inline]
fn within<T>(items: &[T], start: u32, len: u32) -> Option<Range<usize>> {
    let end = u64::from(start) + u64::from(len);
    (end <= items.len() as u64).then_some(start as usize..end as usize)
}

#[inline]
fn part_mut<T>(items: &mut [T], start: u32, len: u32) -> Option<&mut [T]> {
    within(items, start, len).map(|range| &mut items[range])
}

fn copy<T: Copy>(target: &mut [T], to: u32, source: &[T], from: u32, len: u32) -> Option<()> {
    part_mut(target, to, len)?.copy_from_slice(&source[within(source, from, len)?]);
    Some(())
}
