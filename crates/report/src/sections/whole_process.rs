//! Sections of results that hold outside commands.
//!
//! Those results speak in whole-process times, which are all that a command has. A section that
//! looks inside a run is made from the engines' own times instead, so that the two never mix.

use vmlab_measure::Warmth;

use super::{Context, Section};
use crate::{document::Block, labels::Labelled};

/// The blocks of `section`, if it cannot be told in the times of `context`.
pub fn of_engines_alone(section: Section, context: &Context) -> Option<Vec<Block>> {
    use Section::*;
    let looks_inside = matches!(section, Sweep | Prepare | OneRun | Memory | Work | Counts);
    if context.warmth != Warmth::Process || !looks_inside {
        return None;
    }
    let results = context.results.in_process();
    let labelled = Labelled::by_name(&results);
    let mut inner = Context::new(&labelled, results.warmth());
    inner.keep_order = context.keep_order;
    (inner.warmth != Warmth::Process).then(|| section.blocks(&inner))
}
