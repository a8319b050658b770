//! Time by guest function, with its callers and the handlers beneath it.

use std::collections::{BTreeMap, HashMap};
use std::io;

use vmlab_engines::sampling::Anchor;
use vmlab_engines::tracing::Dispatch;
use vmlab_profile::machine_code::function_name;
use vmlab_profile::{Profile, Sample, Sampler};
use vmlab_wasi::Mark;

use super::calls::Calls;
use super::sampling::Repeats;
use crate::Engine;
use crate::handlers::{HandlerMap, short_name};
use crate::launch::{Listener, Ran, Runner};

pub(super) struct Timed {
    pub samples: BTreeMap<Stack, u64>,
    /// The last run.
    pub ran: Ran,
    /// It is of a traced instance, and not of the engine's own machine code.
    pub is_traced: bool,
}

/// Each list begins with the outermost.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stack {
    /// It is never empty.
    pub calls: Vec<String>,
    pub handler: Option<String>,
    /// The functions of vmlab's that the handler called, or that ran outside any.
    pub native: Vec<String>,
}

impl Timed {
    /// Samples `runner`, or a traced instance of `tracing` if it is given and `map` shows no handlers. It
    /// fails before any run, if at all.
    pub fn sample(
        repeats: &mut Repeats,
        runner: &mut Runner,
        map: &HandlerMap,
        tracing: Option<&dyn Engine>,
    ) -> io::Result<Timed> {
        let tracing = tracing.filter(|_| map.pieces.is_empty());
        let traced = tracing.and_then(|it| it.traced(runner.program().module())?.ok());
        let (mut traced, names) = match traced {
            Some(it) => (Some(repeats.launch.on(it.instance)), it.handlers),
            None => (None, Vec::new()),
        };
        let is_traced = traced.is_some();
        let runner = traced.as_mut().unwrap_or(runner);
        let walker = runner.walker();
        let walker = walker.ok_or_else(|| io::Error::other("the engine has no `walker`"))?;
        let handlers = Vec::from_iter(runner.symbols().iter().map(|it| it.address));
        let handler = Anchor::default();
        let mut listener = Sampling {
            sampler: Sampler::start(walker, handlers, handler.clone())?,
            handler,
        };

        let (calls, mut code) = (Calls::new(runner.instance()), NativeCode::new(map));
        let (mut samples, mut is_current) = (BTreeMap::new(), false);
        let ran = repeats.profiled_runs(runner, &mut listener, |listener, runner| {
            // An engine may compile as it runs, and a script is compiled anew for each run.
            is_current &= !runner.program().module().is_dynamic();
            listener.sampler.drain(|sample| {
                if code.is_generated(sample) && !std::mem::replace(&mut is_current, true) {
                    code = NativeCode::new(&HandlerMap::new(runner.symbols()));
                }
                let (handler, native) = match is_traced {
                    true => (
                        sample.note.checked_sub(1).map(|it| names[it].name.clone()),
                        vec![],
                    ),
                    false => code.names(sample),
                };
                let stack = Stack {
                    calls: calls.names(sample, runner.instance()),
                    handler,
                    native,
                };
                *samples.entry(stack).or_default() += sample.weight;
            });
        });
        Ok(Timed {
            samples,
            ran,
            is_traced,
        })
    }

    /// Whole stacks, in names that fit a flamegraph.
    pub fn profile(&self) -> Profile {
        let mut profile = Profile::new("samples");
        for (stack, &weight) in &self.samples {
            let handler = stack.handler.as_deref().and_then(short_name);
            let beneath = handler.iter().chain(&stack.native);
            (beneath.clone())
                .for_each(|name| profile.set_apart(name, Some(name) == handler.as_ref()));
            profile.add(stack.calls.iter().chain(beneath).cloned().collect(), weight);
        }
        profile
    }
}

struct Sampling {
    sampler: Sampler,
    /// One more than the handler that a traced instance last dispatched to, or 0.
    handler: Anchor,
}

impl Listener for Sampling {
    fn began(&mut self, _: &vmlab_wasi::Wasi) {
        self.handler.set(0);
    }

    fn mark(&mut self, mark: Mark) {
        self.sampler.set_paused(mark != Mark::Start);
    }

    fn dispatched(&mut self, dispatch: Dispatch) {
        self.handler.set(dispatch.handler as usize + 1);
    }
}

/// Names for addresses of machine code.
struct NativeCode {
    /// The end and the label of each stretch of a handler, by its start.
    handlers: BTreeMap<usize, (usize, String)>,
    functions: HashMap<usize, Option<String>>,
}

/// The frames from these outwards are the same in every sample.
const DRIVERS: [&str; 3] = ["Backend>::run", "Executor>::execute", "Runner::run"];

impl NativeCode {
    fn new(map: &HandlerMap) -> NativeCode {
        let stretches = map.pieces.iter().flat_map(|piece| {
            let extents = piece.extents().into_iter().flatten();
            extents.map(|it| (it.start, (it.end, piece.label())))
        });
        NativeCode {
            handlers: stretches.collect(),
            functions: HashMap::new(),
        }
    }

    fn handler(&self, address: usize) -> Option<&String> {
        let (_, (end, label)) = self.handlers.range(..=address).next_back()?;
        (address < *end).then_some(label)
    }

    fn function(&mut self, address: usize) -> Option<&String> {
        let known = self.functions.entry(address);
        known.or_insert_with(|| function_name(address)).as_ref()
    }

    fn is_generated(&mut self, sample: &Sample) -> bool {
        (sample.native.last()).is_some_and(|&it| self.function(it).is_none())
    }

    fn names(&mut self, sample: &Sample) -> (Option<String>, Vec<String>) {
        let (mut handler, mut native) = (None, Vec::new());
        for &address in &sample.native {
            handler = self.handler(address).cloned();
            let Some(name) = self.function(address).filter(|_| handler.is_none()) else {
                break;
            };
            let is_driver = DRIVERS.iter().any(|it| name.ends_with(it));
            if native.is_empty() || !is_driver {
                native.push(without_modules(name));
            }
            if is_driver {
                break;
            }
        }
        native.reverse();
        (handler, native)
    }
}

/// The last two parts of a Rust path, with an `impl` known by its type.
fn without_modules(path: &str) -> String {
    let (owner, function) = match path.rsplit_once(">::") {
        Some((owner, function)) => (owner.split(" as ").next().unwrap_or(owner), function),
        None => path.rsplit_once("::").unwrap_or(("", path)),
    };
    let owner = owner.rsplit_once("<impl ").map_or(owner, |it| it.1);
    let mut names = owner.split(['<', '>']).filter(|it| !it.is_empty());
    match names.next().and_then(|it| it.rsplit("::").next()) {
        Some(owner) => format!("{owner}::{function}"),
        None => function.into(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_native_function_goes_by_its_type_or_module() {
        for (path, short) in [
            ("a::heap::Heap::collect", "Heap::collect"),
            ("a::vm::calls::<impl a::vm::Vm>::drive_on", "Vm::drive_on"),
            ("<a::Session<L> as b::Host>::call", "Session::call"),
            ("alloc::vec::Vec<T,A>::push", "Vec::push"),
            ("libc.so.6", "libc.so.6"),
        ] {
            assert_eq!(super::without_modules(path), short);
        }
    }
}
