//! The list of engines that tests, benchmarks and the command line walk.

use std::sync::{Arc, LazyLock, OnceLock};

use vmlab_cells::family;

use crate::Engine;
use crate::reference::Reference;
use crate::switched::{self, Switched};

/// Engines in the order that tables show them. Cloning it is cheap.
#[derive(Clone, Default)]
pub struct Registry {
    engines: Vec<Arc<dyn Engine>>,
    variants: Vec<Arc<dyn Engine>>,
    /// The names of the engines that a comparison leaves out unless asked.
    minor: Vec<String>,
    /// Whether any combination of the register passes can be named. They are too many to list.
    has_every_combination: bool,
    /// The names of those that were added one by one. Only the other interpreters obey switches.
    added: Vec<String>,
    /// Every engine with every set of switches, once one has been asked for.
    switched: OnceLock<Vec<Arc<dyn Engine>>>,
}

fn shared(engine: impl Engine + 'static) -> Arc<dyn Engine> {
    Arc::new(engine)
}

impl Registry {
    /// No engines.
    pub fn new() -> Self {
        Registry::default()
    }

    /// The ladder of interpreters, from `reference` up to `fast`.
    pub fn interpreters() -> Self {
        let mut registry = Registry::new().with(Reference);
        registry.minor.push(Reference.name().into());
        registry.engines.extend(vmlab_stack::engines());
        registry.engines.push(shared(vmlab_tree::ClosureTree));
        for (rung, gains) in family::ladder() {
            registry.minor.extend((!gains).then(|| rung.name().into()));
            registry.engines.push(shared(rung));
        }
        registry.variants.extend(family::variants().map(shared));
        registry.engines.extend(family::compiled().map(shared));
        registry.engines.push(shared(vmlab_stencil::Stencil::LAZY));
        registry
            .variants
            .push(shared(vmlab_stencil::Stencil::EAGER));
        registry.has_every_combination = true;
        registry
    }

    /// Adds an engine at the end, or in the place of one with the same name.
    #[must_use]
    pub fn with(mut self, engine: impl Engine + 'static) -> Self {
        self.note_added(&engine);
        match self
            .engines
            .iter_mut()
            .find(|other| other.name() == engine.name())
        {
            Some(other) => *other = Arc::new(engine),
            None => self.engines.push(Arc::new(engine)),
        }
        self
    }

    /// Adds a [variant](Self::with_variants).
    #[must_use]
    pub fn with_variant(mut self, engine: impl Engine + 'static) -> Self {
        self.note_added(&engine);
        self.variants.push(Arc::new(engine));
        self
    }

    fn note_added(&mut self, engine: &dyn Engine) {
        self.added.push(engine.name().into());
        self.switched.take();
    }

    /// The engines.
    pub fn iter(&self) -> impl Iterator<Item = &Arc<dyn Engine>> {
        self.engines.iter()
    }

    /// Those worth timing when none is named: not `reference`, which is no baseline that anyone would
    /// ship, nor the rungs that gain nothing.
    pub fn major(&self) -> impl Iterator<Item = &Arc<dyn Engine>> {
        (self.iter()).filter(|engine| !self.minor.iter().any(|it| it == engine.name()))
    }

    /// The engines, and then their variants: those that can be selected by name and are tested,
    /// but that lists and tables leave out unless asked.
    pub fn with_variants(&self) -> impl Iterator<Item = &Arc<dyn Engine>> {
        self.engines.iter().chain(&self.variants)
    }

    /// Further variants, which differ from their engines only on dynamic modules.
    pub fn dynamic_variants(&self) -> impl Iterator<Item = &Arc<dyn Engine>> {
        let names = ["match-ic", "fast-ic", "fast-shortcuts"];
        names.into_iter().filter_map(|name| self.get(name))
    }

    /// The engine or variant that `name` selects. After any name, `-ic` turns off the inline caches
    /// of dynamic modules, and `-shortcuts` their calls of library functions that make no frame.
    pub fn get(&self, name: &str) -> Option<&Arc<dyn Engine>> {
        let answers = |engine: &&Arc<dyn Engine>| engine.answers_to(name);
        self.unswitched().find(answers).or_else(|| {
            switched::parse(name)?;
            let all = self.switched.get_or_init(|| {
                let obeys = |name: &str| !self.added.iter().any(|it| it == name);
                let all = self
                    .unswitched()
                    .flat_map(|it| Switched::all(it, obeys(it.name())));
                all.map(shared).collect()
            });
            all.iter().find(answers)
        })
    }

    fn unswitched(&self) -> impl Iterator<Item = &Arc<dyn Engine>> {
        static COMBINATIONS: LazyLock<Vec<Arc<dyn Engine>>> =
            LazyLock::new(|| family::all().map(shared).collect());
        let unlisted = self.has_every_combination.then_some(&COMBINATIONS);
        self.with_variants()
            .chain(unlisted.into_iter().flat_map(|it| it.iter()))
    }
}

impl std::fmt::Debug for Registry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list()
            .entries(self.iter().map(|engine| engine.name()))
            .finish()
    }
}
