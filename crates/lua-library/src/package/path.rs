//! Search paths: templates such as `./?.lua`, with `;` between them.

use memchr::memmem;
use vmlab_dynamic::{Call, Reply, Result};

use crate::arguments::Arguments;
use crate::buffer::Buffer;
use crate::state::State;
use crate::system::files::{self, Mode};

/// Lua's own. The absolute templates find something only in a folder that the host has opened.
pub const DEFAULT: &str = "/usr/local/share/lua/5.4/?.lua;/usr/local/share/lua/5.4/?/init.lua;\
    /usr/local/lib/lua/5.4/?.lua;/usr/local/lib/lua/5.4/?/init.lua;./?.lua;./?/init.lua";
pub const DEFAULT_FOR_C: &str =
    "/usr/local/lib/lua/5.4/?.so;/usr/local/lib/lua/5.4/loadall.so;./?.so";

/// The path that an environment variable sets, in which `;;` stands for the default.
pub fn initial(call: &Call, variable: &str, default: &str) -> Vec<u8> {
    let get = |name: &str| State::of(call).system.variable(name.as_bytes());
    let Some(path) = get(&format!("{variable}_5_4")).or_else(|| get(variable)) else {
        return default.into();
    };
    let Some(at) = memmem::find(path, b";;") else {
        return path.into();
    };
    let parts = [&path[..at], default.as_bytes(), &path[at + 2..]];
    let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    parts.join(&b';')
}

pub fn replace(call: &Call, text: &[u8], old: &[u8], new: &[u8]) -> Result<Buffer> {
    let mut result = Buffer::new();
    let mut done = 0;
    for at in memmem::find_iter(text, old).take_while(|_| !old.is_empty()) {
        result.add(call, &text[done..at])?;
        result.add(call, new)?;
        done = at + old.len();
    }
    result.add(call, &text[done..])?;
    Ok(result)
}

pub fn is_readable(call: &Call, path: &[u8]) -> Result<bool> {
    match files::open(call, path, Mode::READ).and_then(|descriptor| files::close(call, descriptor))
    {
        Ok(()) => Ok(true),
        Err(failure) => failure.errno().map(|_| false),
    }
}

/// The first file that can be read, or else a list of those that were tried.
pub type Found = std::result::Result<Vec<u8>, Buffer>;

pub fn search(call: &Call, name: &[u8], path: &[u8]) -> Result<Found> {
    let mut tried = Buffer::new();
    for file in replace(call, path, b"?", name)?.split(|&byte| byte == b';') {
        if is_readable(call, file)? {
            return Ok(Ok(file.into()));
        }
        let separator: &[u8] = if tried.is_empty() { b"" } else { b"\n\t" };
        for part in [separator, b"no file '", file, b"'"] {
            tried.add(call, part)?;
        }
    }
    Ok(Err(tried))
}

pub fn searchpath(call: &mut Call) -> Result<Reply> {
    let (name, path) = (call.check_bytes(0)?, call.check_bytes(1)?);
    let name = replace(call, name, call.bytes_or(2, ".")?, call.bytes_or(3, "/")?)?;
    match search(call, &name, path)? {
        Ok(file) => call.give_bytes(&file),
        Err(tried) => call.give_failure(&tried),
    }
}
