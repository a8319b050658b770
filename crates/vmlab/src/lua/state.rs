//! The way into the machine. Every use of a state is a protected call, so that no error leaves it
//! half way through something.

use std::rc::Rc;

use vmlab_dynamic::{self as dynamic, Call, Program};
use vmlab_lua_library::LIBRARY;
use vmlab_wasi::Files;

use super::{Callee, Error, Lua, Result, Value};
use crate::{Engine, Format, Imports, Instance, Linked, Loader, PrepareError, TrapKind};

pub type Work<'a> = dyn FnMut(&mut Call<'_>) -> dynamic::Result<()> + 'a;

/// The machine: as its owner has it, or as it is lent to a supplied function.
pub trait Access {
    /// An error of `work` is one that the machine must see, since the call has to end.
    fn enter(&mut self, work: &mut Work<'_>) -> Result<()>;

    fn files(&self) -> Option<&Files> {
        None
    }
}

pub struct State<'a> {
    instance: Instance,
    host: Linked<'a>,
}

impl<'a> State<'a> {
    /// An empty script carries the limits.
    pub fn new(engine: &dyn Engine, loader: &Loader, imports: Imports<'a>) -> Result<Self> {
        let empty = loader.clone().format(Format::Lua).load_bytes("", b"")?;
        let mut instance = engine.instantiate(empty.module())?;
        if instance.executor_as::<Program>().is_none() {
            return Err(
                PrepareError::Unsupported("the engine has no state to embed".into()).into(),
            );
        }
        let host = imports.link(empty.module()).map_err(PrepareError::from)?;
        Ok(State { instance, host })
    }
}

impl Access for State<'_> {
    fn enter(&mut self, work: &mut Work<'_>) -> Result<()> {
        let program: &mut Program = self.instance.executor_as().expect("`new` found it");
        let ended = program.vm().enter(&mut self.host, work);
        ended.map_err(|trap| match (trap.kind, self.host.exit_status()) {
            (TrapKind::HostStopped, Some(status)) => Error::Exit(status),
            (TrapKind::UncaughtError, _) => trap.message().into(),
            (kind, _) => Error::Stopped(kind),
        })
    }

    fn files(&self) -> Option<&Files> {
        self.host.files()
    }
}

impl Drop for State<'_> {
    fn drop(&mut self) {
        // Nobody is left to hear of a failure.
        let _ = self.enter(&mut |call| {
            call.close_state()?;
            call.push(call.native(LIBRARY.close, &[])?.into());
            call.call(0)
        });
    }
}

impl Lua<'_> {
    /// Leaves the slots as they were.
    fn enter<R>(
        &mut self,
        mut work: impl FnMut(&mut Call<'_>) -> dynamic::Result<Option<R>>,
    ) -> Result<R> {
        let (roots, mut result) = (&self.roots, None);
        self.access.enter(&mut |call| {
            let len = call.len();
            roots.clear_released(call)?;
            result = work(call)?;
            call.truncate(len);
            Ok(())
        })?;
        result.ok_or_else(|| "not enough memory".into())
    }

    /// For work that runs no Lua.
    pub(super) fn allocate<R>(
        &mut self,
        work: impl Fn(&Call<'_>) -> dynamic::Result<R>,
    ) -> Result<R> {
        self.enter(|call| with_room(call, &work))
    }

    pub(super) fn invoke(&mut self, callee: Callee<'_>, args: &[Value]) -> Result<Vec<Value>> {
        let roots = Rc::clone(&self.roots);
        roots.check_all(args)?;
        if let Callee::Held(handle) = callee {
            roots.check(handle)?;
        }
        self.enter(|call| {
            let slot = call.len();
            let push = |call: &Call<'_>| {
                call.push(match callee {
                    Callee::Held(handle) => handle.import(call),
                    Callee::Native(native) => call.native(native, &[])?.into(),
                });
                push_all(call, args)
            };
            if with_room(call, push)?.is_none() {
                return Ok(None);
            }
            let has_returned = call.try_call(slot)?;
            let values = with_room(call, |call| roots.export_slots(call, slot))?;
            Ok(values.map(|mut values| match has_returned {
                true => Ok(values),
                false => Err(Error::Thrown(values.swap_remove(0))),
            }))
        })?
    }
}

pub fn push_all(call: &Call<'_>, values: &[Value]) -> dynamic::Result<()> {
    // `try_call` takes one more.
    if !call.reserve(values.len() + 1) {
        return Err(dynamic::Error::Memory);
    }
    values
        .iter()
        .try_for_each(|value| value.import(call).map(|it| call.push(it)))
}

/// Tries again after a collection if the heap is full, and gives nothing if it is still so.
pub fn with_room<R>(
    call: &mut Call<'_>,
    work: impl Fn(&Call<'_>) -> dynamic::Result<R>,
) -> dynamic::Result<Option<R>> {
    let len = call.len();
    call.collect_if_due()?;
    let mut done = work(call);
    if matches!(done, Err(dynamic::Error::Memory)) {
        call.truncate(len);
        call.collect()?;
        done = work(call);
    }
    match done {
        Err(dynamic::Error::Memory) => Ok(None),
        done => done.map(Some),
    }
}
