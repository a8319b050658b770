//! Numbers for shapes that stay the same from run to run.
//!
//! Machine code outlives a heap, so it cannot hold a shape's address. But where a field lies depends
//! only on the shape's list of keys, its *form*. The first tier writes the form's number into each
//! shape that it meets. A region compares that with a constant, and then knows every field's place.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use vmlab_dynamic::engine::Shape;

/// The most bytes that are spent on lists of keys.
const BUDGET: usize = 8 << 20;
const PER_FORM: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form(pub u32);

/// The mark of a new shape, and of one that has no form.
const UNSEEN: u32 = 0;
const FORMLESS: u32 = 1;

impl Form {
    pub const EMPTY: Form = Form(2);
}

#[derive(Default)]
pub struct Forms {
    numbers: RefCell<HashMap<Vec<u8>, u32>>,
    spent: Cell<usize>,
}

impl Forms {
    /// A dictionary has none.
    #[inline]
    pub fn of(&self, shape: &Shape) -> Option<Form> {
        if shape.mark.get() == UNSEEN {
            shape.mark.set(self.number(shape));
        }
        Some(Form(shape.mark.get())).filter(|form| form.0 != FORMLESS)
    }

    #[cold]
    fn number(&self, shape: &Shape) -> u32 {
        match (shape.is_dictionary, shape.len) {
            (true, _) => return FORMLESS,
            (false, 0) => return Form::EMPTY.0,
            _ => {}
        }
        let mut keys = Vec::new();
        for key in (0..shape.len as usize).filter_map(|position| shape.key(position)) {
            keys.push(u8::try_from(key.bytes().len()).expect("a field's name is short"));
            keys.extend(key.bytes());
        }
        let numbers = &mut *self.numbers.borrow_mut();
        match numbers.get(&keys) {
            Some(&number) => number,
            None if self.spent.get() > BUDGET => FORMLESS,
            None => {
                let number = Form::EMPTY.0 + 1 + numbers.len() as u32;
                self.spent.update(|it| it + PER_FORM + keys.len());
                numbers.insert(keys, number);
                number
            }
        }
    }
}
