//! `vmlab::Lua`: what crosses between Rust and a state, and what keeps it alive.

use std::cell::Cell;
use std::io;
use std::rc::Rc;

use vmlab::lua::{Error, Lua, Value};
use vmlab::wasi::Config;
use vmlab::{Imports, Loader};

use crate::lua_extremes::engines;

fn states(loader: Loader) -> impl Iterator<Item = Lua<'static>> {
    engines().into_iter().map(move |engine| {
        let imports = Imports::new()
            .wasi(&Config::new())
            .streams(io::sink(), io::sink());
        Lua::with(&*engine, &loader, imports).unwrap()
    })
}

fn stressed() -> impl Iterator<Item = Lua<'static>> {
    states(Loader::new().gc_stress())
}

fn supply(
    lua: &mut Lua,
    name: &str,
    body: impl Fn(&mut Lua, Vec<Value>) -> Result<Vec<Value>, Error> + 'static,
) {
    let function = lua.function(body).unwrap();
    lua.set_global(name, function).unwrap();
}

/// Supplies `call(f, ...)`.
fn supply_call(lua: &mut Lua) {
    supply(lua, "call", |lua, args| match &args[..] {
        [Value::Function(function), rest @ ..] => lua.call(function, rest),
        _ => Err("no function".into()),
    });
}

/// The results, or the error.
fn shown(lua: &mut Lua, source: &str) -> String {
    match lua.run("t.lua", source) {
        Ok(values) => Vec::from_iter(values.iter().map(Value::to_string)).join(" "),
        Err(error) => format!("error: {error}"),
    }
}

#[test]
fn every_kind_of_value_comes_back_as_it_went() {
    for mut lua in stressed() {
        supply_call(&mut lua);
        let echo = lua
            .load("echo", "return call(function(...) return ... end, ...)")
            .unwrap();
        let mut values = lua
            .run("t", "return {}, print, coroutine.running(), io.stdout")
            .unwrap();
        values.extend([
            Value::Nil,
            i64::MIN.into(),
            0.5.into(),
            b"\0\xFF"[..].into(),
            Value::Nil,
        ]);
        values.extend((0..300).map(Value::from));
        assert_eq!(lua.call(&echo, &values).unwrap(), values);
        assert_ne!(Value::from(lua.table().unwrap()), values[0]);
    }
}

#[test]
fn tables_and_globals_obey_their_metamethods() {
    for mut lua in stressed() {
        let list = lua.list(["a", "b"]).unwrap();
        lua.set(&list, 2.0, "c").unwrap();
        lua.set_global("list", &list).unwrap();
        let source = "setmetatable(list, { __index = function(_, key) return key:upper() end })
            setmetatable(_G, { __newindex = function(_, name) error('no ' .. name, 0) end })
            return table.concat(list)";
        assert_eq!(shown(&mut lua, source), "ac");
        assert_eq!(lua.get(&list, "key").unwrap().as_str(), Some("KEY"));
        assert_eq!(lua.length(&list).unwrap(), Value::Int(2));
        assert_eq!(
            lua.entries(&list).unwrap(),
            [(1.into(), "a".into()), (2.into(), "c".into())]
        );
        assert_eq!(lua.global("list").unwrap(), (&list).into());
        assert_eq!(lua.set_global("new", 1).unwrap_err().to_string(), "no new");
        assert_eq!(
            lua.set(&list, Value::Nil, 1).unwrap_err().to_string(),
            "table index is nil"
        );
    }
}

#[test]
fn a_handle_keeps_its_object_until_its_last_clone_is_dropped() {
    for mut lua in stressed() {
        let held = lua.run(
            "t",
            "weak = setmetatable({ {} }, { __mode = 'v' }) return weak[1]",
        );
        let clone = held.unwrap().clone();
        assert_eq!(shown(&mut lua, "collectgarbage() return weak[1]"), "table");
        drop(clone);
        assert_eq!(shown(&mut lua, "collectgarbage() return weak[1]"), "nil");

        let captured = Rc::new(());
        let clone = Rc::clone(&captured);
        let function = lua.function(move |_, _| Ok(vec![(Rc::strong_count(&clone) == 2).into()]));
        lua.collect().unwrap();
        assert_eq!(lua.call(&function.unwrap(), &[]).unwrap(), [true.into()]);
        lua.collect().unwrap();
        assert_eq!(Rc::strong_count(&captured), 1);
    }
}

#[test]
fn a_handle_of_another_state_is_an_error_even_once_that_is_gone() {
    for (mut lua, mut other) in stressed().zip(stressed()) {
        let (table, function) = (other.table().unwrap(), other.load("t", "").unwrap());
        drop(other);
        for result in [
            lua.get(&table, 1).map(drop),
            lua.entries(&table).map(drop),
            lua.set_global("x", &table),
            lua.call(&function, &[]).map(drop),
        ] {
            assert!(matches!(result, Err(Error::ForeignHandle)), "{result:?}");
        }
        supply(&mut lua, "leak", move |_, _| Ok(vec![(&table).into()]));
        let expected = "error: t.lua:1: the value belongs to another Lua state";
        assert_eq!(shown(&mut lua, "local x = leak()"), expected);
    }
}

#[test]
fn errors_are_values_in_both_directions() {
    for mut lua in stressed() {
        supply_call(&mut lua);
        assert_eq!(
            shown(&mut lua, "\nx = = 1"),
            "error: t.lua:2: unexpected symbol near '='"
        );
        let Err(Error::Thrown(Value::Table(thrown))) = lua.run("t", "call(error, { code = 7 })")
        else {
            panic!("no table was thrown");
        };
        assert_eq!(lua.get(&thrown, "code").unwrap(), Value::Int(7));
        assert_eq!(shown(&mut lua, "return pcall(call)"), "false no function");
        let yielding = "return coroutine.wrap(pcall)(call, coroutine.yield)";
        assert_eq!(
            shown(&mut lua, yielding),
            "false attempt to yield across a C-call boundary"
        );
    }
}

#[test]
fn recursion_through_rust_ends_in_an_error() {
    for mut lua in states(Loader::new()) {
        supply_call(&mut lua);
        let source = "local function down(n) return n == 0 and 0 or 1 + call(down, n - 1) end
            return down(50), select(2, pcall(down, -1)):match 'stack overflow', down(3)";
        assert_eq!(shown(&mut lua, source), "50 stack overflow 3");
    }
}

#[test]
fn a_panic_is_a_lua_error_and_the_state_goes_on() {
    struct PanicsWhenDropped;
    impl Drop for PanicsWhenDropped {
        fn drop(&mut self) {
            panic!("in a drop");
        }
    }
    for mut lua in stressed() {
        supply_call(&mut lua);
        let captured = PanicsWhenDropped;
        supply(&mut lua, "fail", move |lua, _| {
            let _held = (&captured, lua.table()?);
            panic!("on purpose")
        });
        let source =
            "local _ <close> = setmetatable({}, { __close = function() closed = true end })
            coroutine.wrap(call)(table.sort, { 1, 2 }, fail)";
        assert!(shown(&mut lua, source).ends_with("a supplied function panicked: on purpose"));
        let after = "fail = nil collectgarbage() return closed, call(math.max, 1, 2)";
        assert_eq!(shown(&mut lua, after), "true 2");
    }
}

#[test]
fn an_exit_ends_the_call_even_if_rust_ignores_it() {
    for mut lua in stressed() {
        supply(&mut lua, "ignore", |lua, _| {
            assert!(matches!(
                lua.run("t", "os.exit(3)"),
                Err(Error::Interrupted)
            ));
            assert!(matches!(
                lua.set_global("went_on", 1),
                Err(Error::Interrupted)
            ));
            Ok(Vec::new())
        });
        let ran = lua.run("t", "coroutine.wrap(pcall)(ignore) went_on = true");
        assert!(matches!(ran, Err(Error::Exit(3))), "{ran:?}");
        assert_eq!(
            shown(&mut lua, "return went_on, coroutine.isyieldable()"),
            "nil false"
        );
    }
}

#[test]
fn the_heap_is_bounded_and_garbage_made_from_rust_is_collected() {
    for mut lua in states(Loader::new().max_memory(1 << 20)) {
        let too_large = lua.set_global("text", vec![0_u8; 2 << 20]);
        assert_eq!(too_large.unwrap_err().to_string(), "not enough memory");
        supply(&mut lua, "make", |lua, _| {
            Ok(vec![lua.list([vec![0_u8; 100_000]])?.into()])
        });
        for _ in 0..30 {
            lua.list([vec![0_u8; 100_000]]).unwrap();
        }
        assert_eq!(
            shown(&mut lua, "for _ = 1, 30 do make() end return #make()[1]"),
            "100000"
        );
    }
}

#[test]
fn dropping_a_state_runs_its_finalisers_and_flushes_its_files() {
    let folder = tempfile::tempdir().unwrap();
    for engine in engines() {
        let (mut output, finalised) = (Vec::new(), Rc::new(Cell::new(false)));
        let imports = Imports::new().wasi(&Config::new().dir(&folder, ".").unwrap());
        let imports = imports.streams(&mut output, io::sink());
        let mut lua = Lua::with(&*engine, &Loader::new(), imports).unwrap();
        let flag = Rc::clone(&finalised);
        supply(&mut lua, "note", move |_, _| {
            Ok(vec![flag.replace(true).into()])
        });
        let source =
            "kept = setmetatable({ io.open('out', 'w'):write 'text' }, { __gc = note }) print 'hi'";
        lua.run("t", source).unwrap();
        let files = lua.files().unwrap().clone();
        assert!(!finalised.get());
        drop(lua);
        assert!(finalised.get());
        assert_eq!(output, b"hi\n");
        let saved = tempfile::tempdir().unwrap();
        files.changes().save(saved.path()).unwrap();
        assert_eq!(std::fs::read(saved.path().join("out")).unwrap(), b"text");
    }
}
