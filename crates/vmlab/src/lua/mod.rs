//! Lua inside a Rust program, on any engine.
//!
//! ```
//! use vmlab::lua::{Lua, Value};
//!
//! let mut lua = Lua::new(&**vmlab::registry().get("reference").unwrap())?;
//! let twice = lua.function(|_lua, args| match args[..] {
//!     [Value::Int(n)] => Ok(vec![n.wrapping_mul(2).into()]),
//!     _ => Err("twice takes one int".into()),
//! })?;
//! lua.set_global("twice", twice)?;
//! assert_eq!(lua.run("sum.lua", "return twice(20) + 2")?, [Value::Int(42)]);
//! # Ok::<(), vmlab::lua::Error>(())
//! ```
//!
//! Numbers and strings are copied in and out. A table or a function stays in the state's heap, and
//! Rust holds a handle, which keeps it from the collector until the last clone is dropped.

mod error;
mod operations;
mod state;
mod supplied;
mod value;

use std::rc::Rc;

use vmlab_bytecode::{Origin, PlaceUnit};
use vmlab_dynamic::Native;
use vmlab_lua_library::LIBRARY;
use vmlab_wasi::{Config, Files};

pub use self::error::{Error, Result};
use self::state::{Access, State};
use self::value::Roots;
pub use self::value::{Function, Handle, Table, Value};
use crate::{Engine, Imports, Loader};

/// A Lua state with the standard library. Dropping it runs its finalisers.
///
/// The lifetime is that of the streams that it writes to. A [supplied function](Self::function)
/// is lent the state for a shorter one.
pub struct Lua<'a> {
    access: Box<dyn Access + 'a>,
    roots: Rc<Roots>,
}

impl<'a> Lua<'a> {
    /// A state with this process's standard streams and real clocks, and with no files.
    pub fn new(engine: &dyn Engine) -> Result<Self> {
        let imports = Imports::new().wasi(&Config::new().live());
        Lua::with(engine, &Loader::new(), imports)
    }

    /// A state with the limits of `loader`, and with the streams and the WASI of `imports`.
    pub fn with(engine: &dyn Engine, loader: &Loader, imports: Imports<'a>) -> Result<Self> {
        let mut lua = Lua {
            access: Box::new(State::new(engine, loader, imports)?),
            roots: Rc::default(),
        };
        lua.apply(LIBRARY.open, &[])?;
        Ok(lua)
    }

    /// Runs a chunk, and gives what it returns. Messages call it `name`.
    pub fn run(&mut self, name: &str, source: impl AsRef<[u8]>) -> Result<Vec<Value>> {
        let chunk = self.load(name, source)?;
        self.call(&chunk, &[])
    }

    /// Compiles a chunk into a function, without running it.
    pub fn load(&mut self, name: &str, source: impl AsRef<[u8]>) -> Result<Function> {
        let origin = Origin::new(name, PlaceUnit::Line, source.as_ref());
        let text = vmlab_lua::script_text(source.as_ref());
        let compiled = text.and_then(|text| vmlab_lua::compile(&text, origin));
        let syntax = |line, message| Error::Syntax {
            chunk: name.into(),
            line,
            message,
        };
        let module = compiled.map_err(|it| syntax(it.line, it.message))?.verify();
        let module = module.map_err(|it| syntax(it.line.unwrap_or(1), it.message))?;
        let (name, roots) = (format!("@{name}"), Rc::clone(&self.roots));
        self.allocate(|call| {
            let chunk = call.load(
                module.clone(),
                name.as_bytes(),
                vmlab_lua_library::globals(call),
            )?;
            Ok(Function(roots.hold(call, chunk.into())?))
        })
    }

    /// Calls a function, and gives all its results. It cannot yield to Rust.
    pub fn call(&mut self, function: &Function, args: &[Value]) -> Result<Vec<Value>> {
        self.invoke(Callee::Held(&function.0), args)
    }

    /// Makes a Lua function of a closure, which gets the state and the arguments.
    ///
    /// Its error is thrown in Lua, and so is the message of its panic. It may be called again
    /// while it runs, so it keeps what it changes in a `Cell` or a `RefCell`. A handle that it
    /// captures is a root, so a cycle through one lasts as long as the state.
    pub fn function(
        &mut self,
        body: impl Fn(&mut Lua<'_>, Vec<Value>) -> Result<Vec<Value>> + 'static,
    ) -> Result<Function> {
        let (body, roots): (Rc<supplied::Body>, _) = (Rc::new(body), Rc::clone(&self.roots));
        self.allocate(|call| {
            let function = supplied::function(call, Rc::clone(&body), &roots)?;
            Ok(Function(roots.hold(call, function)?))
        })
    }

    /// The value of a global.
    pub fn global(&mut self, name: &str) -> Result<Value> {
        self.apply_for_one(&operations::GET_GLOBAL, &[name.into()])
    }

    /// Assigns a global.
    pub fn set_global(&mut self, name: &str, value: impl Into<Value>) -> Result<()> {
        self.apply(&operations::SET_GLOBAL, &[name.into(), value.into()])
            .map(drop)
    }

    /// A new, empty table.
    pub fn table(&mut self) -> Result<Table> {
        let roots = Rc::clone(&self.roots);
        self.allocate(|call| Ok(Table(roots.hold(call, call.table()?.into())?)))
    }

    /// A new table with these items, from the key 1 up.
    pub fn list(&mut self, items: impl IntoIterator<Item: Into<Value>>) -> Result<Table> {
        let list = self.table()?;
        (1_i64..)
            .zip(items)
            .try_for_each(|(key, item)| self.set(&list, key, item))?;
        Ok(list)
    }

    /// `table[key]`, with any metamethod.
    pub fn get(&mut self, table: &Table, key: impl Into<Value>) -> Result<Value> {
        self.apply_for_one(&operations::GET, &[table.into(), key.into()])
    }

    /// `table[key] = value`, with any metamethod.
    pub fn set(
        &mut self,
        table: &Table,
        key: impl Into<Value>,
        value: impl Into<Value>,
    ) -> Result<()> {
        self.apply(&operations::SET, &[table.into(), key.into(), value.into()])
            .map(drop)
    }

    /// `#table`, with any metamethod.
    pub fn length(&mut self, table: &Table) -> Result<Value> {
        self.apply_for_one(&operations::LENGTH, &[table.into()])
    }

    /// Each key and value of the table itself, in the order of `next`.
    pub fn entries(&mut self, table: &Table) -> Result<Vec<(Value, Value)>> {
        let roots = Rc::clone(&self.roots);
        roots.check(&table.0)?;
        self.allocate(|call| operations::entries(call, &roots, &table.0))
    }

    /// Collects all garbage now, and runs its finalisers.
    pub fn collect(&mut self) -> Result<()> {
        self.apply(&operations::COLLECT, &[]).map(drop)
    }

    /// What the state has written, if it has WASI. That is in memory until it is saved or applied.
    /// A supplied function gets nothing here.
    pub fn files(&self) -> Option<&Files> {
        self.access.files()
    }

    fn apply(&mut self, native: &'static Native, args: &[Value]) -> Result<Vec<Value>> {
        self.invoke(Callee::Native(native), args)
    }

    fn apply_for_one(&mut self, native: &'static Native, args: &[Value]) -> Result<Value> {
        Ok(self.apply(native, args)?.pop().unwrap_or_default())
    }
}

#[derive(Clone, Copy)]
enum Callee<'a> {
    Held(&'a Handle),
    Native(&'static Native),
}

impl std::fmt::Debug for Lua<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Lua").finish_non_exhaustive()
    }
}
