//! Sets the machine up for a run, and reads the outcome from it afterwards.

use std::marker::PhantomData;
use std::mem::offset_of;

use crate::trees::{Entry, Trees};
use vmlab_bytecode::{Tagged, Trap, Type, Value, VerifiedModule};
use vmlab_runtime::raw::{Cursor, Region};
use vmlab_runtime::sampling::{Anchor, Level, Walker, records};
use vmlab_runtime::tracing::Traced;
use vmlab_runtime::{Executor, Host, Instance, Outcome, PrepareError, Store};

use crate::builder::{Builder, Record};
use crate::machine::{Context, End, Frame, Resume};
use crate::statements::Chains;
use vmlab_stack::mode::{Static, Typed, Untyped};

/// Only if `is_traced` does the instance report its dispatches, and have handlers listed.
pub fn build(module: &VerifiedModule, is_traced: bool) -> Result<Traced, PrepareError> {
    let module = &module.with_fixed_depths()?;
    match module.is_typed() {
        true => Program::<Typed>::build(module, is_traced),
        false => Program::<Untyped>::build(module, is_traced),
    }
}

struct Program<M> {
    /// The closures hold addresses in this store.
    store: u64,
    chains: Chains,
    closures: u32,
    entries: Vec<Entry>,
    /// For each statement, the offset of its instruction.
    offsets: Vec<u32>,
    slots: Region<u8>,
    calls: Region<Resume>,
    /// For a profiler: the address of the latest run's context, and the offset of its latest chain.
    context: Anchor,
    chain: Anchor,
    mode: PhantomData<M>,
}

impl<M: Static> Program<M> {
    fn build(module: &VerifiedModule, is_traced: bool) -> Result<Traced, PrepareError> {
        let (store, trees) = (Store::new(module)?, Trees::new(module));
        let record = Record {
            is_traced,
            ..Record::default()
        };
        let builder = Builder::<M> {
            store: &store,
            entries: &trees.entries,
            record: &record,
            mode: PhantomData,
        };
        let chains = Chains::new(&trees, &builder);
        let totals = record.totals.into_inner();
        let code_bytes = totals.bytes + chains.table_bytes();
        let slots = module.stack_limit() as usize + trees.max_frame as usize;
        let program = Program::<M> {
            store: store.id(),
            chains,
            closures: totals.closures,
            entries: trees.entries,
            offsets: trees.offsets,
            slots: Region::new(slots.saturating_mul(M::SLOT), "the stack")?,
            calls: Region::new(module.call_limit() as usize + 1, "pending calls")?,
            context: Anchor::default(),
            chain: record.chain,
            mode: PhantomData,
        };
        Ok(Traced {
            instance: Instance::new(store, program),
            handlers: totals.handlers,
            is_threaded: true,
            instructions: totals.closures as usize,
            code_bytes,
        })
    }
}

impl<M: Static> Executor for Program<M> {
    fn execute(
        &mut self,
        store: &mut Store,
        function: u32,
        args: &[Tagged],
        host: &mut dyn Host,
    ) -> Outcome {
        store.check_entry(self.store, function, args);
        let module = store.module().clone();
        let (frame, first_call) = (Frame(self.slots.start()), self.calls.start().forward(1));
        let mut context = Context {
            memory: store.memory_start(),
            memory_len: store.memory().len() as u64,
            first_call,
            next_call: first_call,
            calls_end: first_call.forward(module.call_limit() as usize).pointer(),
            stack_end: frame.starting_at::<M>(module.stack_limit()).0.pointer(),
            entries: &self.entries,
            store,
            host,
            closures: self.closures,
            end: End::Halt(None),
        };
        self.context.set((&raw mut context).expose_provenance());
        // SAFETY: this is the store that the closures were built for, and the arguments suit the
        // function. A call checks the call limit before it is recorded, and that its frame starts
        // within the stack limit. No statement names a slot past the largest frame.
        unsafe {
            first_call
                .back(1)
                .write(Resume::at(frame, Resume::FINISHED));
            (0..)
                .zip(args)
                .for_each(|(slot, &arg)| frame.set::<M>(slot, arg));
            let start = frame.enter::<M>(&self.entries[function as usize]);
            match (self.chains.run(start, &mut context), context.end) {
                (Resume::FINISHED, _) => {
                    let signature = module.function_signature(function as usize);
                    let ty = signature.and_then(|it| it.result_type());
                    let result = M::known(frame.get::<M>(0), ty.unwrap_or(Type::Int));
                    Ok(Some(result.into()))
                }
                (Resume::STOPPED, End::Halt(result)) => Ok(result.map(Value::from)),
                (Resume::STOPPED, End::Trap(kind, offset)) => {
                    let callers = context.callers().map(|index| self.offsets[index]);
                    Err(Trap::new(kind, offset).with_callers(callers))
                }
                (index, _) => unreachable!("no chain starts at statement {index}"),
            }
        }
    }

    fn walker(&mut self) -> Option<Walker> {
        let (context, chain) = (self.context.clone(), self.chain.clone());
        let first = self.calls.start().forward(1).pointer().addr();
        let offsets = self.offsets.clone();
        Some(Box::new(move |snapshot, report| {
            report(Level::Guess(chain.get()));
            let top = offset_of!(Context, next_call) + Cursor::<Resume>::POINTER;
            let calls = records::<Resume>(first, snapshot.read(context.get(), top).unwrap_or(0));
            (calls.map_while(|call| snapshot.read(call, offset_of!(Resume, index))))
                .map_while(|after| offsets.get(after.wrapping_sub(1)))
                .all(|&offset| report(Level::Caller(offset as usize)));
        }))
    }
}
