//! Short labels in place of long names.
//!
//! A rung's name lists every technique below it, and its label only what it adds: `+types`. Tables
//! and charts are made from a copy of the results in which labels have taken the names' place.

use std::borrow::Cow;

use vmlab_measure::{Contender, Results};

/// Results as tables and charts show them.
pub struct Labelled<'a> {
    pub results: Cow<'a, Results>,
    /// What each label stands for, as `+types is register-tail+fuse+types`.
    pub key: Vec<String>,
}

impl<'a> Labelled<'a> {
    pub fn new(results: &'a Results) -> Self {
        let all = &results.contenders;
        let labels = all
            .iter()
            .filter_map(|it| Some((&*it.name, label(it, all)?)));
        let labels: Vec<(&str, &str)> = labels.collect();
        let mut labelled = Self::by_name(results);
        if !labels.is_empty() {
            let label = |name: &str| Some(labels.iter().find(|it| it.0 == name)?.1.to_owned());
            labelled.results.to_mut().rename_contenders(label);
        }
        labelled.key.extend(
            labels
                .iter()
                .map(|(name, label)| format!("{label} is {name}")),
        );
        labelled
    }

    /// With no labels, for a format that programs read.
    pub fn by_name(results: &'a Results) -> Self {
        Self {
            results: Cow::Borrowed(results),
            key: Vec::new(),
        }
    }
}

/// The contender's label, unless a reader could take it for something else.
fn label<'a>(contender: &'a Contender, all: &[Contender]) -> Option<&'a str> {
    let label = contender.label.as_deref()?;
    // Beside `match` alone, `+types` would read as `match+types`.
    let has_neighbour = |it: &Contender| {
        all.iter()
            .any(|other| it.differs_from.as_ref() == Some(&other.name))
    };
    let wants_it = |it: &&Contender| {
        it.label.as_deref() == Some(label) && (!label.starts_with('+') || has_neighbour(it))
    };
    // Of two with one label, the longer name needs it more.
    let holder = all.iter().filter(wants_it).max_by_key(|it| it.name.len())?;
    (holder.name == contender.name && all.iter().all(|it| it.name != label)).then_some(label)
}
