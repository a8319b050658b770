//! Compiling at run time: `load`, `loadfile` and `dofile`.

use vmlab_bytecode::{Origin, PlaceUnit};
use vmlab_dynamic::{Call, Function, Reply, Result, Value, short_source};
use vmlab_lua::SyntaxError;

use crate::arguments::Arguments;
use crate::buffer::Buffer;
use crate::{globals, io};

/// A chunk's function, or why there is none.
pub type Loaded<'h> = std::result::Result<Function<'h>, Vec<u8>>;

const ANY_MODE: &str = "bt";
const BINARY_MARK: u8 = 0x1B;

pub fn load(call: &mut Call) -> Result<Reply> {
    call.bytes_or(2, ANY_MODE)?;
    let mut pieces = Buffer::new();
    let (source, name) = match call.to_str(call.arg(0))? {
        Some(source) => (
            source.bytes(),
            call.optional_bytes(1)?.unwrap_or(source.bytes()),
        ),
        None => {
            call.optional_bytes(1)?;
            call.check_function(0)?;
            if !gather(call, &mut pieces)? {
                return call.give_all([Value::NIL, call.arg(call.len() - 1)]);
            }
            (&*pieces, call.bytes_or(1, "=(load)")?)
        }
    };
    let mode = call.bytes_or(2, ANY_MODE)?;
    give(
        call,
        compile(call, source, name, mode, environment(call, 3))?,
    )
}

/// Calls the reader in the first slot until it ends. If that fails, the error is left on top.
fn gather(call: &mut Call, pieces: &mut Buffer) -> Result<bool> {
    let top = call.len();
    loop {
        call.push(call.arg(0));
        if !call.try_call(top)? {
            return Ok(false);
        }
        let (piece, before) = (call.arg(top), pieces.len());
        call.truncate(top);
        if !piece.is_nil() && !pieces.add_value(call, piece)? {
            let message =
                call.join(&[&call.position(1), b"reader function must return a string"])?;
            call.push(message.into());
            return Ok(false);
        }
        if pieces.len() == before {
            return Ok(true);
        }
    }
}

pub fn loadfile(call: &mut Call) -> Result<Reply> {
    let (path, mode) = (call.optional_bytes(0)?, call.bytes_or(1, ANY_MODE)?);
    give(call, compile_file(call, path, mode, environment(call, 2))?)
}

pub fn dofile(call: &mut Call) -> Result<Reply> {
    match load_file(call, call.optional_bytes(0)?)? {
        Ok(function) => call.push(function.into()),
        Err(message) => return Err(call.throw(call.string(&message)?.into())),
    }
    Ok(Reply::Call(call.len() - 1))
}

/// Compiles a file, or standard input, to run among the globals.
pub fn load_file<'h>(call: &'h Call, path: Option<&[u8]>) -> Result<Loaded<'h>> {
    compile_file(call, path, ANY_MODE.as_bytes(), globals(call))
}

/// A nil that is given is an environment too.
fn environment<'h>(call: &'h Call, slot: usize) -> Value<'h> {
    if slot < call.len() {
        call.arg(slot)
    } else {
        globals(call)
    }
}

fn give(call: &Call, loaded: Loaded) -> Result<Reply> {
    match loaded {
        Ok(function) => call.give(function),
        Err(message) => call.give_failure(&message),
    }
}

fn compile_file<'h>(
    call: &'h Call,
    path: Option<&[u8]>,
    mode: &[u8],
    environment: Value<'h>,
) -> Result<Loaded<'h>> {
    let mut file = Buffer::new();
    if let Err(message) = io::read_whole(call, path, &mut file)? {
        return Ok(Err(message));
    }
    let name = path.map_or(b"=stdin".to_vec(), |path| [b"@", path].concat());
    match vmlab_lua::script_text(&file) {
        Ok(source) => compile(call, &source, &name, mode, environment),
        Err(error) => Ok(Err(describe(&name, &error))),
    }
}

fn compile<'h>(
    call: &'h Call,
    source: &[u8],
    name: &[u8],
    mode: &[u8],
    environment: Value<'h>,
) -> Result<Loaded<'h>> {
    let is_binary = source.first() == Some(&BINARY_MARK);
    let kind = if is_binary { "binary" } else { "text" };
    if !mode.contains(&kind.as_bytes()[0]) {
        let attempt = format!("attempt to load a {kind} chunk (mode is '");
        return Ok(Err([attempt.as_bytes(), mode, b"')"].concat()));
    }
    if is_binary {
        return Ok(Err(
            "attempt to load a binary chunk (binary chunks are not supported)".into(),
        ));
    }
    call.admit(source.len())?;
    let shown = match name {
        [b'@', path @ ..] => path.to_vec(),
        _ => short_source(name),
    };
    let origin = Origin::new(String::from_utf8_lossy(&shown), PlaceUnit::Line, source);
    let module = match vmlab_lua::compile(source, origin) {
        Ok(module) => module,
        Err(error) => return Ok(Err(describe(name, &error))),
    };
    match module.verify() {
        Ok(module) => call.load(module, name, environment).map(Ok),
        Err(error) => Ok(Err(
            [short_source(name), format!(": {error}").into()].concat()
        )),
    }
}

fn describe(name: &[u8], error: &SyntaxError) -> Vec<u8> {
    [
        short_source(name),
        format!(":{}: {}", error.line, error.message).into(),
    ]
    .concat()
}
