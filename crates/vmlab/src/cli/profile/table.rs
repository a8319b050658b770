//! Profiles as text.

use std::collections::{BTreeMap, HashMap};

use vmlab_bytecode::PlaceUnit;
use vmlab_profile::Profile;
use vmlab_report::page::{Page, count};

use super::guest::{Counted, Executed};
use crate::cli::disasm::{shortened, source_line};
use crate::{Program, VerifiedModule};

pub fn of_engine(title: &str, profile: &Profile) -> String {
    let (mut page, total) = (Page::default(), profile.total());
    page.text(format!("{title}: {} samples", count(total)));
    let frames = profile.frames().into_iter().filter(|&(_, own, _)| own > 0);
    let rows = frames.map(|(name, own, _)| vec![share(own, total), count(own), name.into()]);
    page.table(
        [">time", ">samples", "handler or function"],
        [rows.collect()],
    );
    page.to_text()
}

pub fn of_guest(title: &str, program: &Program, counted: &Counted) -> String {
    let (mut page, total) = (Page::default(), counted.profile.total());
    page.text(format!("{title}: {}", count(total)));
    let rows = (counted.profile.frames().into_iter())
        .filter(|(name, ..)| *name != super::guest::GAP)
        .map(|(name, own, all)| {
            vec![
                share(own, total),
                count(own),
                share(all, total),
                name.into(),
            ]
        });
    let headings = [">share", ">instructions", ">with callees", "function"];
    page.table(headings, [rows.collect()]);

    if counted.has_gaps {
        page.text("Some stacks lost their middle, so a share with callees may be too low.");
    }

    let mut lines = Lines::default();
    for Executed { module, by_offset } in &counted.modules {
        for (offset, &instructions) in (0..).zip(by_offset).filter(|(_, n)| **n > 0) {
            lines.add(module, offset, instructions);
        }
    }
    if lines.0.is_empty() || program.module().origin().unit == PlaceUnit::Byte {
        page.text("It was not compiled from text that vmlab has read, so it has no source lines.");
    } else {
        let row = |(place, own)| vec![share(own, total), count(own), place];
        let rows = lines.ranked(program).into_iter().map(row).collect();
        page.table([">share", ">instructions", "line"], [rows]);
    }
    page.to_text()
}

/// Sums by file and line.
#[derive(Default)]
pub struct Lines(BTreeMap<(String, u32), u64>);

impl Lines {
    pub fn add(&mut self, module: &VerifiedModule, offset: u32, weight: u64) {
        if let Some(line) = module.line_at(offset) {
            *self
                .0
                .entry((module.origin().name.clone(), line))
                .or_default() += weight;
        }
    }

    /// Each with its text, from the greatest.
    pub fn ranked(self, program: &Program) -> Vec<(String, u64)> {
        let mut lines = Vec::from_iter(self.0);
        lines.sort_by_key(|&(_, weight)| std::cmp::Reverse(weight));
        let mut sources = HashMap::new();
        let row = |((file, line), weight): ((String, u32), _)| {
            let source = (sources.entry(file.clone())).or_insert_with(|| program.source_of(&file));
            let text = source.as_deref().and_then(|it| it.line(line));
            let place = match (program.module().is_dynamic(), text) {
                (false, _) => source_line(program, line),
                (true, Some(text)) => format!("{file}:{line}: {}", shortened(text)),
                (true, None) => format!("{}:{line}", shortened(&file)),
            };
            (place, weight)
        };
        lines.into_iter().map(row).collect()
    }
}

pub fn share(part: u64, whole: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / whole as f64)
}
