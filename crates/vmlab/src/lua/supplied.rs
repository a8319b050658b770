//! A Rust closure as a Lua function: a native whose upvalue is a userdata that owns the closure.
//!
//! No panic of the closure's gets into the machine, whose stacks it would leave in no known state.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use vmlab_dynamic::{self as dynamic, Call, Native, Reply};

use super::state::{Access, Work, push_all, with_room};
use super::value::Roots;
use super::{Error, Lua, Result, Value};

pub type Body = dyn Fn(&mut Lua<'_>, Vec<Value>) -> Result<Vec<Value>>;

struct Supplied {
    /// Nothing only while it is being dropped.
    body: Option<Rc<Body>>,
    roots: Rc<Roots>,
}

static SUPPLIED: Native = Native::new("supplied function", enter);

pub fn function<'h>(
    call: &'h Call<'_>,
    body: Rc<Body>,
    roots: &Rc<Roots>,
) -> dynamic::Result<dynamic::Value<'h>> {
    let (body, roots) = (Some(body), Rc::clone(roots));
    let owner = call.userdata(Supplied { body, roots }, 0)?;
    Ok(call.native(&SUPPLIED, &[owner.into()])?.into())
}

/// The collector drops it, and what the closure has captured may panic then.
impl Drop for Supplied {
    fn drop(&mut self) {
        let _ = catch_unwind(AssertUnwindSafe(|| drop(self.body.take())));
    }
}

fn enter(call: &mut Call<'_>) -> dynamic::Result<Reply> {
    let supplied = call
        .upvalue(0)
        .as_userdata()
        .and_then(|it| it.data::<Supplied>());
    // A second owner, in case the script takes the upvalue away meanwhile.
    let Some(own) = supplied.map(|it| Supplied {
        body: it.body.clone(),
        roots: Rc::clone(&it.roots),
    }) else {
        return Err(call.fail("the upvalue of a supplied function was changed"));
    };
    let (body, roots) = (own.body.as_deref().expect("it is alive"), &own.roots);
    // A script may call this for ever without coming back to the embedder.
    roots.clear_released(call)?;
    let args =
        with_room(call, |call| roots.export_slots(call, 0))?.ok_or(dynamic::Error::Memory)?;

    let mut failure = None;
    let lent = Lent {
        call,
        failure: &mut failure,
    };
    let mut lua = Lua {
        access: Box::new(lent),
        roots: Rc::clone(roots),
    };
    let outcome = catch_unwind(AssertUnwindSafe(move || body(&mut lua, args)));
    failure.map_or(Ok(()), Err)?;

    let (values, has_returned) = match outcome.unwrap_or_else(|panic| Err(describe(&*panic).into()))
    {
        Ok(results) => (results, true),
        Err(Error::Thrown(value)) => (vec![value], false),
        Err(other) => return Err(call.fail(other.to_string())),
    };
    (roots.check_all(&values)).map_err(|foreign| call.fail(foreign.to_string()))?;
    call.truncate(0);
    with_room(call, |call| push_all(call, &values))?.ok_or(dynamic::Error::Memory)?;
    match has_returned {
        true => Ok(Reply::Return(values.len())),
        false => Err(call.throw(call.arg(0))),
    }
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let message = panic.downcast_ref::<String>().map(String::as_str);
    let message = message.or(panic.downcast_ref::<&str>().copied());
    format!(
        "a supplied function panicked: {}",
        message.unwrap_or("with no message")
    )
}

struct Lent<'a, 'v> {
    call: &'a mut Call<'v>,
    /// What the machine must be told when the closure returns.
    failure: &'a mut Option<dynamic::Error>,
}

impl Access for Lent<'_, '_> {
    fn enter(&mut self, work: &mut Work<'_>) -> Result<()> {
        if self.failure.is_none() {
            // It stays so if `work` panics, as a stream of the host's may.
            *self.failure = Some(dynamic::Error::Stopped);
            *self.failure = work(self.call).err();
        }
        self.failure.map_or(Ok(()), |_| Err(Error::Interrupted))
    }
}
