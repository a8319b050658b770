//! One program at several values of a variable.
//!
//! Where `{NAME}` stands in the guest's arguments, each value takes its place. Otherwise NAME is a
//! global, as for `--set`.

use std::ffi::OsString;

use vmlab_programs::SIZE_GLOBAL;
use vmlab_source::quote;

/// A variable and its values, as they were written.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Sweep {
    pub variable: String,
    pub values: Vec<String>,
}

impl Sweep {
    /// From the items of `[NAME=]A,B`, of which any may repeat the name.
    pub(crate) fn of_items(items: &[String]) -> Result<Sweep, String> {
        let split = |item: &str| {
            // A value such as `--depth=3` has no name.
            let named = item.split_once('=').filter(|_| !item.starts_with('-'));
            let (name, value) = named.map_or((None, item), |(name, value)| (Some(name), value));
            (name.map(|it| it.trim().to_owned()), value.trim().to_owned())
        };
        let (names, values): (Vec<_>, Vec<_>) = items.iter().map(|it| split(it)).unzip();
        let variable = names.first().ok_or("a sweep needs values")?.as_deref();
        let variable = variable.unwrap_or(SIZE_GLOBAL);
        if let Some(other) = names.iter().flatten().find(|other| *other != variable) {
            let [first, second] = [variable, other].map(quote);
            return Err(format!(
                "a sweep is over one global or argument, and this one has {first} and {second}"
            ));
        }
        Ok(Sweep {
            variable: variable.into(),
            values,
        })
    }

    pub(crate) fn placeholder(&self) -> String {
        format!("{{{}}}", self.variable)
    }

    /// `args` at one value, if the sweep is over any of them.
    pub(crate) fn in_arguments(&self, args: &[OsString], value: &str) -> Option<Vec<OsString>> {
        let placeholder = self.placeholder();
        let fill = |arg: &OsString| {
            let text = arg.to_str().filter(|it| it.contains(&placeholder))?;
            Some(OsString::from(text.replace(&placeholder, value)))
        };
        let filled = args.iter().map(|arg| fill(arg).unwrap_or(arg.clone()));
        (args.iter().any(|arg| fill(arg).is_some())).then(|| filled.collect())
    }
}
