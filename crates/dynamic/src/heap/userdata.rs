//! Objects that hold a Rust value, such as an open file.

use std::any::Any;
use std::cell::Cell;

use super::{Heap, Table};
use crate::Result;
use crate::value::{Slot, Tag, Value};

/// Its user values follow it.
pub struct UserdataObject {
    data: Box<dyn Any>,
    pub metatable: Cell<Option<Table<'static>>>,
    user_values: usize,
}

#[derive(Clone, Copy)]
pub struct Userdata<'h>(Value<'h>);

impl<'h> Value<'h> {
    #[inline]
    pub fn as_userdata(self) -> Option<Userdata<'h>> {
        (self.tag() == Tag::Userdata).then_some(Userdata(self))
    }
}

impl<'h> From<Userdata<'h>> for Value<'h> {
    fn from(userdata: Userdata<'h>) -> Self {
        userdata.0
    }
}

impl<'h> Userdata<'h> {
    pub(crate) fn object(self) -> &'h UserdataObject {
        // SAFETY: it was made from a value with that tag.
        unsafe { self.0.deref() }
    }

    pub(crate) fn slots(self) -> &'h [Slot] {
        // SAFETY: so many follow it.
        unsafe {
            self.0
                .trailing::<UserdataObject, _>(self.object().user_values)
        }
    }

    pub fn data<T: Any>(self) -> Option<&'h T> {
        self.object().data.downcast_ref()
    }

    /// They count from 0.
    pub fn user_value(self, index: usize) -> Option<Value<'h>> {
        self.slots().get(index).map(Slot::get)
    }

    /// Says whether it has such a value.
    pub fn set_user_value(self, index: usize, value: Value<'_>) -> bool {
        self.slots().get(index).map(|it| it.set(value)).is_some()
    }
}

impl Heap {
    /// The data is dropped when the object is collected, or with the heap.
    pub fn userdata(&self, data: impl Any, user_values: usize) -> Result<Userdata<'_>> {
        let head = UserdataObject {
            data: Box::new(data),
            metatable: Cell::new(None),
            user_values,
        };
        let value = self.object(
            Tag::Userdata,
            head,
            (0..user_values).map(|_| Slot::default()),
        )?;
        self.owned.borrow_mut().with_drop.push(value);
        Ok(Userdata(value))
    }
}
