//! `package.searchers`. Each gives a loader and where it came from, or says where it has looked.

use vmlab_dynamic::{Call, Error, Native, Reply, Result};

use super::path::{Found, is_readable, replace, search};
use super::{NAME, NO_C_MODULES, OPEN_BENCH, preload, push_entry, push_setting};
use crate::arguments::Arguments;
use crate::base::load_file;
use crate::state::State;

/// The upvalue of each is `package`.
pub static ALL: &[Native] = &[
    Native::new("search_preload", preloaded),
    Native::new("search_lua", lua_file),
    Native::new("search_c", |call| c_library(call, false)),
    Native::new("search_c_root", |call| c_library(call, true)),
];

fn preloaded(call: &mut Call) -> Result<Reply> {
    call.check_bytes(NAME)?;
    push_entry(call, preload)?;
    let (loader, name) = (call.pop(), call.check_bytes(NAME)?);
    let loader = match name {
        _ if !loader.is_nil() => loader,
        b"bench" => call.native(&OPEN_BENCH, &[])?.into(),
        _ => return call.give_bytes(&[b"no field package.preload['", name, b"']"].concat()),
    };
    call.give_all([loader, call.string(b":preload:")?.into()])
}

/// Looks for `name`, which has slashes for its dots, along the path in a field of `package`.
fn along(call: &mut Call, field: &str, name: &[u8]) -> Result<Found> {
    push_setting(call, field)?;
    match call.to_str(call.pop())? {
        Some(path) => search(call, name, path.bytes()),
        None => Err(call.fail(format!("'package.{field}' must be a string"))),
    }
}

fn beside_script(call: &Call, name: &[u8]) -> Result<Option<Vec<u8>>> {
    let Some(script) = State::of(call).system.arguments().first() else {
        return Ok(None);
    };
    let slash = script.iter().rposition(|&byte| byte == b'/');
    let folder = slash.map_or(&b"./"[..], |slash| &script[..=slash]);
    for ending in [".lua", "/init.lua"] {
        let file = [folder, name, ending.as_bytes()].concat();
        if is_readable(call, &file)? {
            return Ok(Some(file));
        }
    }
    Ok(None)
}

fn lua_file(call: &mut Call) -> Result<Reply> {
    let name = replace(call, call.check_bytes(NAME)?, b".", b"/")?;
    let found = match beside_script(call, &name)? {
        Some(file) => Ok(file),
        None => along(call, "path", &name)?,
    };
    match found {
        Ok(file) => match load_file(call, Some(&file))? {
            Ok(loader) => call.give_all([loader.into(), call.string(&file)?.into()]),
            Err(why) => Err(cannot_load(call, &file, &why)),
        },
        Err(tried) => call.give_bytes(&tried),
    }
}

/// None can be loaded, but one that is found is named, so that the user learns what is missing.
fn c_library(call: &mut Call, takes_root: bool) -> Result<Reply> {
    let name = call.check_bytes(NAME)?;
    let name = match name.iter().position(|&byte| byte == b'.') {
        Some(dot) if takes_root => &name[..dot],
        None if takes_root => return Ok(Reply::Return(0)),
        _ => name,
    };
    let name = replace(call, name, b".", b"/")?;
    match along(call, "cpath", &name)? {
        Ok(file) => Err(cannot_load(call, &file, NO_C_MODULES.as_bytes())),
        Err(tried) => call.give_bytes(&tried),
    }
}

fn cannot_load(call: &Call, file: &[u8], why: &[u8]) -> Error {
    let name = call.arg(NAME).as_str().map_or(&[][..], |name| name.bytes());
    call.fail(
        [
            b"error loading module '",
            name,
            b"' from file '",
            file,
            b"':\n\t",
            why,
        ]
        .concat(),
    )
}
