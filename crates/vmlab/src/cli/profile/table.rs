//! Profiles as text.

use std::collections::{BTreeMap, HashMap};

use vmlab_bytecode::PlaceUnit;
use vmlab_profile::Profile;
use vmlab_report::page::{Page, count};

use super::guest::{Counted, Executed};
use crate::Program;
use crate::cli::disasm::{shortened, source_line};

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

    let module = program.module();
    let mut lines = BTreeMap::<(&str, u32), u64>::new();
    for Executed { module, by_offset } in &counted.modules {
        for (offset, instructions) in (0..).zip(by_offset).filter(|(_, n)| **n > 0) {
            if let Some(line) = module.line_at(offset) {
                *lines.entry((&module.origin().name, line)).or_default() += instructions;
            }
        }
    }
    if lines.is_empty() || module.origin().unit == PlaceUnit::Byte {
        page.text("It was not compiled from text that vmlab has read, so it has no source lines.");
    } else {
        let mut lines = Vec::from_iter(lines);
        lines.sort_by_key(|&(_, instructions)| std::cmp::Reverse(instructions));
        let mut sources = HashMap::new();
        let row = |((file, line), own): ((&str, u32), _)| {
            let source = sources
                .entry(file.to_owned())
                .or_insert_with(|| program.source_of(file));
            let place = match (
                module.is_dynamic(),
                source.as_deref().and_then(|it| it.line(line)),
            ) {
                (false, _) => source_line(program, line),
                (true, Some(text)) => format!("{file}:{line}: {}", shortened(text)),
                (true, None) => format!("{}:{line}", shortened(file)),
            };
            vec![share(own, total), count(own), place]
        };
        let rows = lines.into_iter().map(row).collect();
        page.table([">share", ">instructions", "line"], [rows]);
    }
    page.to_text()
}

fn share(part: u64, whole: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / whole as f64)
}
