//! Sections of results that hold outside commands.
//!
//! Those results speak in whole-process times, which are all that a command has. A section that
//! looks inside a run is made from the engines' own times instead, so that the two never mix.

use vmlab_measure::Warmth;

use super::{Context, Section};
use crate::{chart::Chart, document::Block, labels::Labelled, notes};

/// The blocks of `section`, if it cannot be told in the times of `context`.
pub fn of_engines_alone(section: Section, context: &Context) -> Option<Vec<Block>> {
    use Section::*;
    let looks_inside = matches!(
        section,
        Sweep | Prepare | OneRun | TradeOff | Memory | Work | Counts
    );
    if context.warmth != Warmth::Process || !looks_inside {
        return None;
    }
    let results = context.results.in_process();
    let labelled = Labelled::by_name(&results);
    let mut inner = Context::new(&labelled, results.warmth());
    inner.keep_order = context.keep_order;
    let mut blocks = (inner.warmth != Warmth::Process).then(|| section.blocks(&inner))?;
    let mut commands = context.timed.clone();
    commands.retain(|name| results.contenders.iter().all(|it| it.name != *name));
    if blocks.is_empty() || commands.is_empty() {
        return Some(blocks);
    }
    let left_out = format!(
        "Timed only as whole processes, and so not shown here: {}.",
        commands.join(", ")
    );
    for block in &mut blocks {
        match block {
            Block::Chart(Chart { note, .. }) | Block::Text(note)
                if note != notes::NO_FIRST_RUNS =>
            {
                *note += &format!(" {left_out}")
            }
            _ => {}
        }
    }
    // A command's start cannot be told from its run, but their sum can be set beside an engine's.
    if section == TradeOff {
        blocks.extend(Overview.blocks(context));
    }
    Some(blocks)
}
