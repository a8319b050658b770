//! Finds the form that does what a cell needs.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use vmlab_steps::catalogue::{FORMS, Found};
use vmlab_steps::form::Form;

pub type Forms = FxHashMap<Form, Found>;

/// Every form that has a handler, with its operands in either order.
pub static KNOWN: LazyLock<Forms> = LazyLock::new(|| {
    let forms = || FORMS.iter().zip(0..);
    let exchanged = forms().filter_map(|(form, id)| Some((form.mirrored()?, Found::new(id, true))));
    let mut known = Forms::with_capacity_and_hasher(2 * FORMS.len(), Default::default());
    known.extend(exchanged.chain(forms().map(|(&form, id)| (form, Found::new(id, false)))));
    known
});
