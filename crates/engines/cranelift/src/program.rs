//! A compiled module, with the memory that its code refers to.

use std::rc::Rc;

use corosensei::stack::DefaultStack;
use vmlab_bytecode::{Tagged, VerifiedModule};
use vmlab_runtime::raw::Region;
use vmlab_runtime::sampling::Walker;
use vmlab_runtime::{
    Counts, Executor, Host, Listing, Outcome, PrepareError, Reserve, Store, Symbol, function_title,
};

use crate::callees::Tables;
use crate::compile::compile;
use crate::executable::Executable;
use crate::link::link;
use crate::runtime::native_stack::StackSize;
use crate::runtime::stacks::{Needs, Stacks};
use crate::runtime::{self, Image, State};
use crate::target::Target;
use crate::unit::Unit;

/// Cranelift's own frames are large, and the calling thread's stack may be small.
pub const COMPILER_STACK: usize = 16 << 20;

/// About the most bytecode that the budget lets Cranelift have at once.
const LARGEST_WHOLE: usize = 1 << 20;

pub struct Program {
    module: VerifiedModule,
    /// The one store whose addresses the code holds.
    store_id: u64,
    image: Rc<Image>,
    /// The code reads these.
    _tables: Tables,
    instructions: usize,
    stacks: Stacks,
}

impl Program {
    pub fn new(
        module: &VerifiedModule,
        inlines: bool,
        listing: Option<&mut Listing>,
    ) -> Result<(Store, Self), PrepareError> {
        let target = Target::host()?;
        let module = &module.whole().with_fixed_depths()?;
        let stack = DefaultStack::new(COMPILER_STACK)
            .map_err(|_| PrepareError::out_of_memory(COMPILER_STACK, "compiling"))?;
        // Cranelift cannot be told that memory has run out, and a linear memory takes what address
        // space it can get. So what compiling will want is asked for first, and then given back.
        let room = Region::<u8>::new(room_to_compile(module), "compiling")?;
        let store = match module.is_typed() && vmlab_signals::catch() {
            true => Store::reserving(module, Reserve::Guarded)?,
            false => Store::new(module)?,
        };
        drop(room);

        let state = Rc::new(State::default());
        let unit = Unit::new(&store, target, &state);
        let (functions, origins) =
            corosensei::on_stack(stack, || compile(&unit, inlines, listing))?;
        let (code, map) = link(&functions, &*target.optimising);
        let text = Executable::new(&code, &target.optimising)?;
        let mut addresses = vec![None; module.functions().len()];
        for (index, extent) in map.functions.iter().rev() {
            let is_in_table = unit.roles[*index].signature.is_some();
            addresses[*index] = is_in_table.then(|| text.start().addr() + extent.start);
        }
        (unit.tables).fill(module, |index| *addresses.get(index)?);

        let frames: Vec<_> = functions.iter().map(|function| function.frame).collect();
        let needs = Needs {
            native: StackSize::of(&frames, module),
            largest_frame: functions.iter().filter_map(|it| it.stacked_slots).max(),
        };
        let own = functions.iter().filter(|function| function.piece.is_some());
        let program = Program {
            module: module.clone(),
            store_id: store.id(),
            image: Rc::new(Image {
                text,
                state,
                map,
                origins,
            }),
            _tables: unit.tables,
            instructions: own.map(|it| it.instructions).sum(),
            stacks: Stacks::new(needs, module)?,
        };
        Ok((store, program))
    }

    pub fn counts(&self) -> Counts {
        Counts::new(0, self.instructions, self.image.text.len())
    }
}

/// A generous guess at the bytes that compiling takes.
fn room_to_compile(module: &VerifiedModule) -> usize {
    let largest = module.functions().iter().map(|it| it.code.len()).max();
    (16 << 20) + 64 * module.code().len() + 1_024 * largest.unwrap_or(0).min(LARGEST_WHOLE)
}

impl Executor for Program {
    #[allow(unsafe_code)]
    fn execute(
        &mut self,
        store: &mut Store,
        function: u32,
        args: &[Tagged],
        host: &mut dyn Host,
    ) -> Outcome {
        store.check_entry(self.store_id, function, args);
        // SAFETY: `new` made all these for one another, and the store and the arguments are checked.
        let result =
            unsafe { runtime::run(&self.image, &mut self.stacks, store, (function, args), host) }?;
        Ok(result.map(Into::into))
    }

    fn walker(&mut self) -> Option<Walker> {
        Some(runtime::walker::walker(Rc::clone(&self.image)))
    }

    /// Inlined code is named after the function that it came from, too.
    fn symbols(&self) -> Vec<Symbol> {
        let Image { map, origins, .. } = &*self.image;
        let mut symbols = Vec::new();
        for (index, extent) in &map.functions {
            let outer = &self.module.functions()[*index];
            let inner = |origin| {
                self.module
                    .function_at(origins.offset(origin))
                    .unwrap_or(outer)
            };
            let mut runs = vec![(extent.start, outer)];
            runs.extend((map.runs(extent.clone())).map(|(start, origin)| (start, inner(origin))));
            runs.dedup_by_key(|(_, function)| function.code.start);
            let ends = runs[1..].iter().map(|run| run.0).chain([extent.end]);
            for (&(start, function), end) in runs.iter().zip(ends) {
                let mut name = function_title(function);
                if function.code != outer.code {
                    name += &format!(", inlined in {}", function_title(outer));
                }
                let address = self.image.text.start().addr() + start;
                symbols.push(Symbol::new(address, Some(end - start), name));
            }
        }
        symbols
    }
}
