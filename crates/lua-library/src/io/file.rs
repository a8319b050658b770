//! Files as a script holds them.
//!
//! A userdata only names its stream. The streams are kept together, so that all can be flushed when
//! the script exits.

use std::cell::{Cell, RefCell, RefMut};

use vmlab_dynamic::{Call, Reply, Result, Value};

use super::stream::{STDERR, Stream};
use crate::arguments::Arguments;
use crate::state::State;
use crate::system::files::{self, Mode, Whence};
use crate::system::{Outcome, give_outcome};

/// The name of the files' metatable, and its key in the registry.
pub const TYPE_NAME: &str = "FILE*";

#[derive(Default)]
pub struct Streams {
    /// A closed file leaves a gap for the next.
    open: RefCell<Vec<Option<Stream>>>,
}

/// A place among the [`Streams`], until the file is closed.
pub struct File(Cell<Option<usize>>);

impl File {
    /// Makes a file of an open descriptor.
    pub fn adopt<'h>(call: &'h Call, descriptor: u32, mode: Mode) -> Result<Value<'h>> {
        let mut open = State::of(call).streams.open.borrow_mut();
        let place = open.iter().position(Option::is_none).unwrap_or(open.len());
        let file = call.userdata(Self(Cell::new(Some(place))), 0)?.into();
        call.set_metatable(file, call.registry().get_name(call, TYPE_NAME).as_table());
        if place == open.len() {
            open.push(None);
        }
        open[place] = Some(Stream::new(descriptor, mode));
        Ok(file)
    }

    pub fn open<'h>(call: &'h Call, path: &[u8], mode: Mode) -> Outcome<Value<'h>> {
        let descriptor = files::open(call, path, mode)?;
        if mode.appends && !mode.reads {
            files::seek(call, descriptor, Whence::End, 0)?;
        }
        Ok(Self::adopt(call, descriptor, mode)?)
    }

    #[inline]
    pub fn of(value: Value<'_>) -> Option<&Self> {
        value.as_userdata()?.data()
    }

    #[inline]
    pub fn check<'h>(call: &'h Call, slot: usize) -> Result<&'h Self> {
        Self::of(call.arg(slot)).ok_or_else(|| call.wrong_type(slot, TYPE_NAME))
    }

    pub fn is_open(&self) -> bool {
        self.0.get().is_some()
    }

    #[inline]
    pub fn stream<'h>(&self, call: &'h Call) -> Result<RefMut<'h, Stream>> {
        let stream = self.0.get().and_then(|place| stream_at(call, place));
        stream.ok_or_else(|| call.fail("attempt to use a closed file"))
    }

    pub fn close(&self, call: &Call) -> Result<Reply> {
        if self.stream(call)?.descriptor <= STDERR {
            return call.give_failure(b"cannot close standard file");
        }
        let open = &State::of(call).streams.open;
        let stream = self
            .0
            .take()
            .and_then(|place| open.borrow_mut()[place].take());
        give_outcome(
            call,
            stream.map_or(Ok(()), |stream| stream.close(call)),
            None,
        )
    }
}

/// The standard streams are opened first and never closed, so each one's place is its descriptor.
#[inline]
pub fn stream_at<'h>(call: &'h Call, place: usize) -> Option<RefMut<'h, Stream>> {
    let open = State::of(call).streams.open.borrow_mut();
    RefMut::filter_map(open, |open| open.get_mut(place)?.as_mut()).ok()
}

/// As C does at exit, where a file that cannot be written goes unreported.
pub fn flush_all(call: &Call) -> Result<()> {
    // Standard output is last, since a failure there ends the run.
    for stream in State::of(call)
        .streams
        .open
        .borrow_mut()
        .iter_mut()
        .rev()
        .flatten()
    {
        if let Err(failure) = stream.flush(call) {
            failure.errno()?;
        }
    }
    Ok(())
}
