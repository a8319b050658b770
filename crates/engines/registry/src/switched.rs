//! An engine with some of the heap's techniques turned off, so that their worth can be measured.
//!
//! | suffix | without |
//! |---|---|
//! | `-ic` | inline caches |
//! | `-shortcuts` | calls of library functions that make no frame |

use std::sync::Arc;

use vmlab_bytecode::VerifiedModule;
use vmlab_dynamic::{Program, Techniques};

use crate::tracing::Traced;
use crate::{Counts, Engine, Instance, Listing, PrepareError, Prepared};

struct Switch {
    suffix: &'static str,
    /// What it turns off.
    words: &'static str,
    flag: fn(&mut Techniques) -> &mut bool,
}

const SWITCHES: [Switch; 2] = [
    Switch {
        suffix: "-ic",
        words: "inline caches",
        flag: |it| &mut it.inline_caches,
    },
    Switch {
        suffix: "-shortcuts",
        words: "short cuts for library functions",
        flag: |it| &mut it.short_cuts,
    },
];

/// The plain engine's name and what stays on, if `name` ends in switches. Each may come once.
pub(crate) fn parse(mut name: &str) -> Option<(&str, Techniques)> {
    let mut techniques = Techniques::ALL;
    while let Some(switch) = SWITCHES.iter().find(|it| name.ends_with(it.suffix)) {
        if !std::mem::take((switch.flag)(&mut techniques)) {
            return None;
        }
        name = name.strip_suffix(switch.suffix)?;
    }
    (techniques != Techniques::ALL).then_some((name, techniques))
}

pub(crate) struct Switched {
    plain: Arc<dyn Engine>,
    techniques: Techniques,
    /// If not, its figures would be the plain engine's under another name.
    obeys: bool,
    name: String,
    label: Option<String>,
    description: String,
}

impl Switched {
    /// `plain` with each set of one or more switches.
    pub fn all(plain: &Arc<dyn Engine>, obeys: bool) -> impl Iterator<Item = Switched> {
        (1..1 << SWITCHES.len()).map(move |set: usize| {
            let (mut techniques, mut suffixes, mut words) =
                (Techniques::ALL, String::new(), Vec::new());
            for (switch, _) in SWITCHES.iter().zip(0..).filter(|it| set >> it.1 & 1 == 1) {
                *(switch.flag)(&mut techniques) = false;
                suffixes += switch.suffix;
                words.push(switch.words);
            }
            Switched {
                plain: Arc::clone(plain),
                techniques,
                obeys,
                name: format!("{}{suffixes}", plain.name()),
                label: plain.label().map(|label| format!("{label}{suffixes}")),
                description: format!("{}, without {}", plain.name(), words.join(" or ")),
            }
        })
    }

    fn check(&self, module: &VerifiedModule) -> Result<(), PrepareError> {
        if self.obeys || !module.is_dynamic() {
            return Ok(());
        }
        let switches = &self.name[self.plain.name().len()..];
        let why = format!("`{}` has no `{switches}` switch", self.plain.name());
        Err(PrepareError::Unsupported(why))
    }

    fn apply(&self, instance: &mut Instance) {
        if let Some(program) = instance.executor_as::<Program>() {
            program.techniques = self.techniques;
            // An embedder enters the machine without starting a run.
            program.vm().techniques = self.techniques;
        }
    }
}

impl Engine for Switched {
    fn name(&self) -> &str {
        &self.name
    }

    fn description(&self) -> &str {
        &self.description
    }

    fn differs_from(&self) -> Option<&str> {
        Some(self.plain.name())
    }

    fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    fn answers_to(&self, name: &str) -> bool {
        parse(name).is_some_and(|(plain, it)| it == self.techniques && self.plain.answers_to(plain))
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        self.check(module)?;
        let mut instance = self.plain.instantiate(module)?;
        self.apply(&mut instance);
        Ok(instance)
    }

    fn prepare(&self, module: &VerifiedModule) -> Result<Box<dyn Prepared>, PrepareError> {
        match module.is_dynamic() {
            true => Ok(Box::new(self.instantiate(module)?)),
            false => self.plain.prepare(module),
        }
    }

    fn listing(&self, module: &VerifiedModule) -> Option<Listing> {
        self.check(module).ok()?;
        self.plain.listing(module)
    }

    fn traced(&self, module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        let traced = self.plain.traced(module)?;
        Some(self.check(module).and(traced).map(|mut traced| {
            self.apply(&mut traced.instance);
            traced
        }))
    }

    fn count(&self, module: &VerifiedModule) -> Option<Counts> {
        match module.is_dynamic() {
            true => Some(self.traced(module)?.ok()?.count()),
            false => self.plain.count(module),
        }
    }
}
