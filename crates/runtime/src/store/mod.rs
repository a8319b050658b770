//! The state that lies outside any call: globals, arrays, the linear memory and tables.

mod items;
mod memory;
mod pages;
mod services;
mod words;

use std::sync::atomic::{AtomicU64, Ordering};

use vmlab_bytecode::ops::{self, LoadOp, OpResult, StoreOp};
use vmlab_bytecode::{Rewrite, Tagged, TrapKind, Type, VerifiedModule};

pub use self::items::Items;
use self::memory::Memory;
pub use self::memory::Reserve;
pub use self::words::TableView;
use self::words::Words;
use crate::PrepareError;
use crate::raw::Cursor;

/// The globals, arrays, linear memory and tables of one instance of a module.
///
/// Its methods do what the instructions of the same names do. They panic if an index that the
/// verifier checks is wrong.
pub struct Store {
    module: VerifiedModule,
    id: u64,
    words: Words,
    memory: Memory,
    tables: Vec<Vec<u32>>,
    is_data_dropped: Vec<bool>,
    are_elements_dropped: Vec<bool>,
    /// The arguments and results of the latest call of the host.
    scratch: Vec<u64>,
}

impl Store {
    /// A store that holds the module's first values. A dynamic module needs a heap instead, and is
    /// [unsupported](PrepareError::Unsupported).
    pub fn new(module: &VerifiedModule) -> Result<Self, PrepareError> {
        Store::reserving(module, Reserve::Largest)
    }

    #[doc(hidden)]
    pub fn reserving(module: &VerifiedModule, reserve: Reserve) -> Result<Self, PrepareError> {
        if module.is_dynamic() {
            let message = "this engine runs no dynamic modules, such as Lua's";
            return Err(PrepareError::Unsupported(message.into()));
        }
        Store::holding(module, reserve)
    }

    /// The store of a dynamic module, which declares nothing for it to hold.
    #[doc(hidden)]
    pub fn empty(module: &VerifiedModule) -> Result<Self, PrepareError> {
        assert!(module.is_dynamic(), "only a dynamic module has no state");
        Store::holding(module, Reserve::Largest)
    }

    fn holding(module: &VerifiedModule, reserve: Reserve) -> Result<Self, PrepareError> {
        static STORES: AtomicU64 = AtomicU64::new(0);
        let table = |len: usize| {
            let mut entries = Vec::new();
            let refusal = |_| PrepareError::out_of_memory(len * size_of::<u32>(), "a table");
            vmlab_alloc::try_reserve_exact(&mut entries, len)
                .map(|()| entries)
                .map_err(refusal)
        };
        let tables = module.tables().iter().map(|it| table(it.len as usize));
        let memory = module.memory().map(|size| Memory::new(size, reserve));
        let mut store = Store {
            module: module.clone(),
            id: STORES.fetch_add(1, Ordering::Relaxed),
            words: Words::new(module)?,
            tables: tables.collect::<Result<_, _>>()?,
            memory: memory.transpose()?.unwrap_or_default(),
            is_data_dropped: vec![false; module.data().len()],
            are_elements_dropped: vec![false; module.elements().len()],
            scratch: Vec::new(),
        };
        store.words.fill(module.original(), true);
        store.fill_tables();
        Ok(store)
    }

    pub(crate) fn reset(&mut self) {
        self.words.fill(self.module.original(), false);
        self.memory.reset();
        self.is_data_dropped.fill(false);
        self.are_elements_dropped.fill(false);
        self.fill_tables();
    }

    fn fill_tables(&mut self) {
        for (index, declared) in self.module.tables().iter().enumerate() {
            let entries = &mut self.tables[index];
            entries.clone_from(&declared.listed);
            entries.resize(declared.len as usize, 0);
            self.words.show_table(index, entries);
        }
        self.words.show_memory_len(self.memory.len());
    }

    /// The module.
    #[inline]
    pub fn module(&self) -> &VerifiedModule {
        &self.module
    }

    /// If the module's depths had to be fixed: how, and the array that its new code works in.
    pub(crate) fn rewrite(&mut self) -> Option<(&Rewrite, &mut [u64])> {
        let rewrite = self.module.rewrite()?;
        Some((rewrite, self.words.ints_mut(rewrite.scratch_array())))
    }

    /// The value of a global.
    #[inline]
    pub fn global(&self, global: u16) -> Tagged {
        let ty = self.module.globals()[usize::from(global)].first.ty();
        Tagged::new(ty, self.words.globals()[usize::from(global)])
    }

    /// `store_global`.
    #[inline]
    pub fn store_global(&mut self, global: u16, value: Tagged) -> Result<(), TrapKind> {
        let ty = self.module.globals()[usize::from(global)].first.ty();
        self.words.globals_mut()[usize::from(global)] = ops::payload(value, ty)?;
        Ok(())
    }

    /// `load_item`.
    #[inline]
    pub fn load_item(&self, array: u16, index: Tagged) -> OpResult {
        self.words.load_item(array, index)
    }

    /// `store_item`.
    #[inline]
    pub fn store_item(&mut self, array: u16, index: Tagged, value: Tagged) -> Result<(), TrapKind> {
        self.words.store_item(array, index, value)
    }

    /// The linear memory, which is empty if the module has none.
    #[inline]
    pub fn memory(&self) -> &[u8] {
        self.memory.bytes()
    }

    /// The same, to write to.
    #[inline]
    pub fn memory_mut(&mut self) -> &mut [u8] {
        self.memory.bytes_mut()
    }

    /// Any of the loads from the memory.
    #[inline]
    pub fn load(&self, op: LoadOp, base: Tagged, offset: u32) -> OpResult {
        let start = usize::try_from(ops::address(base, offset)?).ok();
        let value = start.and_then(|start| op.read(self.memory().get(start..)?));
        value.ok_or(TrapKind::MemoryOutOfBounds)
    }

    /// Any of the stores to the memory.
    #[inline]
    pub fn store(
        &mut self,
        op: StoreOp,
        base: Tagged,
        offset: u32,
        value: Tagged,
    ) -> Result<(), TrapKind> {
        ops::payload(value, op.ty())?;
        let start = usize::try_from(ops::address(base, offset)?).ok();
        let done = start.and_then(|start| op.write(value, self.memory_mut().get_mut(start..)?));
        done.ok_or(TrapKind::MemoryOutOfBounds)
    }

    /// The function that `call_indirect` finds at `index`, whose low 32 bits count.
    #[inline]
    pub fn callee(&self, table: u16, signature: u16, index: Tagged) -> Result<u32, TrapKind> {
        let index = ops::payload(index, Type::Int)? as u32;
        let entry = self.tables[usize::from(table)].get(index as usize);
        let entry = *entry.ok_or(TrapKind::TableOutOfBounds)?;
        match self.module.functions().get(entry as usize) {
            Some(function) if function.signature == Some(signature) => Ok(entry),
            _ => Err(TrapKind::BadIndirectCall),
        }
    }

    /// A number that no other store has.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Checks what an [`Executor`](crate::Executor) that was made for the store `id` relies on.
    ///
    /// # Panics
    ///
    /// Unless this is that store, and the function is the top-level code or has a signature that
    /// the arguments suit.
    pub fn check_entry(&self, id: u64, function: u32, args: &[Tagged]) {
        assert_eq!(self.id, id, "the code was made for another store");
        let params = match self.module.function_signature(function as usize) {
            Some(signature) => &signature.params[..],
            None if function == 0 => &[],
            None => panic!("function {function} has no signature"),
        };
        let suits = |(param, arg): (&vmlab_bytecode::Scalar, &Tagged)| {
            param.ty().is_none_or(|ty| ty == arg.ty())
        };
        assert!(
            params.len() == args.len() && params.iter().zip(args).all(suits),
            "the arguments do not suit function {function}"
        );
    }
}

/// Addresses, for engines that reach the state unchecked. None changes while the store lives.
#[doc(hidden)]
impl Store {
    /// A global's payload, which is a whole word for any type.
    pub fn global_address(&self, global: u16) -> Cursor<u64> {
        self.words.first_global().forward(global.into())
    }

    pub fn arrays(&self) -> &[Items] {
        self.words.arrays()
    }

    pub fn memory_start(&self) -> *mut u8 {
        self.memory.start()
    }

    /// The memory's length in bytes. Only a service changes it.
    pub fn memory_len_address(&self) -> Cursor<usize> {
        self.words.memory_len()
    }

    /// Whether the memory got the [`Reserve::Guarded`] that it asked for.
    pub fn is_memory_guarded(&self) -> bool {
        self.memory.is_guarded()
    }

    /// Where a table's entries now lie. Only a service changes that.
    pub fn table_address(&self, table: u16) -> Cursor<TableView> {
        self.words.table(table.into())
    }
}
