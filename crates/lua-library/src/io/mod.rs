//! The `io` library.

mod file;
mod methods;
mod read;
mod stream;

use vmlab_dynamic::{Call, Native, Reply, Result, Table, Value};

use self::file::{File, TYPE_NAME, stream_at};
pub use self::file::{Streams, flush_all};
pub use self::read::read_whole;
pub use self::stream::print;
use self::stream::{STDERR, STDIN, STDOUT};
use crate::arguments::Arguments;
use crate::system::files::{self, Mode};
use crate::{register, table_of};

/// The upvalue of each is a list of the default files.
static FUNCTIONS: &[Native] = &[
    Native::new("close", close),
    Native::new("flush", |call| {
        methods::flush(call, Role::Output.open_file(call)?)
    }),
    Native::new("input", |call| choose(call, Role::Input, Mode::READ)),
    Native::new("lines", lines),
    Native::new("open", open_path),
    Native::new("output", |call| choose(call, Role::Output, Mode::WRITE)),
    Native::new("popen", popen),
    Native::new("read", |call| {
        read::read(call, &mut *Role::Input.open_file(call)?.stream(call)?, 0)
    }),
    Native::new("tmpfile", tmpfile),
    Native::new("type", type_of),
    Native::new("write", write),
];

/// A place in the list of the default files.
#[derive(Clone, Copy)]
enum Role {
    Input = 1,
    Output,
}

impl Role {
    #[inline]
    fn value<'h>(self, call: &'h Call) -> Value<'h> {
        let defaults = call.upvalue(0).as_table();
        defaults.map_or(Value::NIL, |defaults| defaults.get_int(self as i64))
    }

    #[inline]
    fn open_file<'h>(self, call: &'h Call) -> Result<&'h File> {
        let file = File::of(self.value(call)).filter(|file| file.is_open());
        file.ok_or_else(|| match self {
            Self::Input => call.fail("default input file is closed"),
            Self::Output => call.fail("default output file is closed"),
        })
    }
}

pub fn open<'h>(call: &'h Call) -> Result<Table<'h>> {
    let metatable = table_of(call, methods::METAMETHODS)?;
    metatable.set_name(call, "__index", table_of(call, methods::METHODS)?.into())?;
    metatable.set_name(call, "__name", call.string(TYPE_NAME.as_bytes())?.into())?;
    call.registry()
        .set_name(call, TYPE_NAME, metatable.into())?;

    let (library, defaults) = (call.table()?, call.table()?);
    register(call, library, FUNCTIONS, &[defaults.into()])?;
    for (name, descriptor, mode, role) in [
        ("stdin", STDIN, Mode::READ, Some(Role::Input)),
        ("stdout", STDOUT, Mode::WRITE, Some(Role::Output)),
        ("stderr", STDERR, Mode::WRITE, None),
    ] {
        let file = File::adopt(call, descriptor, mode)?;
        library.set_name(call, name, file)?;
        if let Some(role) = role {
            defaults.set_int(call, role as i64, file)?;
        }
    }
    Ok(library)
}

/// Writes to standard error, if the host has one.
pub fn print_error(call: &Call, bytes: &[u8]) -> Result<()> {
    match stream_at(call, STDERR as usize).map(|mut stream| stream.write(call, bytes)) {
        Some(Err(failure)) => failure.errno().map(drop),
        _ => Ok(()),
    }
}

fn write(call: &mut Call) -> Result<Reply> {
    methods::write(
        call,
        Role::Output.open_file(call)?,
        Role::Output.value(call),
        0,
    )
}

fn close(call: &mut Call) -> Result<Reply> {
    if call.is_empty() {
        call.push(Role::Output.value(call));
    }
    File::check(call, 0)?.close(call)
}

fn open_path(call: &mut Call) -> Result<Reply> {
    let path = call.check_bytes(0)?;
    let mode = Mode::parse(call.bytes_or(1, "r")?);
    match File::open(
        call,
        path,
        mode.ok_or_else(|| call.bad_argument(1, "invalid mode"))?,
    ) {
        Ok(file) => call.give(file),
        Err(failure) => failure.give(call, Some(path)),
    }
}

/// Opens the file that the first slot names, into that slot, or raises an error.
fn open_in_place(call: &Call, mode: Mode) -> Result<()> {
    let path = call.check_bytes(0)?;
    let file = File::open(call, path, mode).or_else(|failure| {
        let why = failure.errno()?.words().as_bytes();
        Err(call.fail([b"cannot open file '", path, b"' (", why, b")"].concat()))
    })?;
    call.set(0, file);
    Ok(())
}

fn choose(call: &Call, role: Role, mode: Mode) -> Result<Reply> {
    if call.arg(0).is_nil() {
        return call.give(role.value(call));
    }
    if call.to_str(call.arg(0))?.is_some() {
        open_in_place(call, mode)?;
    }
    File::check(call, 0)?.stream(call)?;
    if let Some(defaults) = call.upvalue(0).as_table() {
        defaults.set_int(call, role as i64, call.arg(0))?;
    }
    call.give(call.arg(0))
}

fn lines(call: &mut Call) -> Result<Reply> {
    if call.arg(0).is_nil() {
        call.resize(call.len().max(1));
        call.set(0, Role::Input.value(call));
        return call.give(methods::line_iterator(call, false)?);
    }
    open_in_place(call, Mode::READ)?;
    call.give_all([
        methods::line_iterator(call, true)?,
        Value::NIL,
        Value::NIL,
        call.arg(0),
    ])
}

fn tmpfile(call: &mut Call) -> Result<Reply> {
    let nameless = files::create_temporary(call)
        .and_then(|(descriptor, path)| files::remove(call, &path).map(|()| descriptor));
    match nameless {
        Ok(descriptor) => call.give(File::adopt(
            call,
            descriptor,
            Mode {
                reads: true,
                ..Mode::WRITE
            },
        )?),
        Err(failure) => failure.give(call, None),
    }
}

fn type_of(call: &mut Call) -> Result<Reply> {
    match File::of(call.check_any(0)?).map(File::is_open) {
        Some(true) => call.give_bytes(b"file"),
        Some(false) => call.give_bytes(b"closed file"),
        None => call.give(Value::NIL),
    }
}

fn popen(call: &mut Call) -> Result<Reply> {
    call.check_bytes(0)?;
    call.require(
        matches!(call.bytes_or(1, "r")?, b"r" | b"w"),
        1,
        "invalid mode",
    )?;
    Err(call.fail("'popen' not supported"))
}
