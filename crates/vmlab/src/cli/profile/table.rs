//! Profiles as text.

use std::collections::{BTreeMap, HashMap};

use vmlab_bytecode::PlaceUnit;
use vmlab_profile::Profile;
use vmlab_report::page::{Page, count};

use super::calls::UNKNOWN;
use super::guest::{Counted, Executed, GAP};
use super::timed::Stack;
use crate::cli::disasm::{shortened, source_line};
use crate::{Program, VerifiedModule};

/// How many functions have their handlers listed, and how many handlers or callers each has.
const DETAILED: usize = 10;
const BENEATH: usize = 5;
const CALLERS: usize = 3;

pub fn heading(title: &str, samples: u64, caption: &str) -> String {
    let mut page = Page::default();
    page.text(format!("{title}: {} samples. {caption}.", count(samples)));
    page.to_text()
}

pub fn of_handlers(profile: &Profile) -> String {
    let (mut page, total) = (Page::default(), profile.total());
    let frames = profile.frames().into_iter().filter(|&(_, own, _)| own > 0);
    let rows = frames.map(|(name, own, _)| vec![share(own, total), count(own), name.into()]);
    let headings = [">time", ">samples", "handler or function"];
    page.table(headings, [rows.collect()]);
    page.to_text()
}

/// The functions with their callers, the handlers beneath the first few, and then all handlers.
pub fn of_calls(samples: &BTreeMap<Stack, u64>) -> String {
    let [mut functions, mut handlers] = [(); 2].map(|()| Profile::new("samples"));
    let [mut callers, mut beneath] = [(); 2].map(|()| HashMap::<&str, Sums>::new());
    for (stack, &weight) in samples {
        functions.add(stack.calls.clone(), weight);
        let handler = stack.handler.as_ref().or(stack.native.last());
        let handler = handler.map_or(UNKNOWN, String::as_str);
        handlers.add(vec![handler.into()], weight);
        let own = &stack.calls[stack.calls.len() - 1];
        *beneath.entry(own).or_default().entry(handler).or_default() += weight;
        // A function that is on the stack twice goes to its innermost caller.
        let calls = HashMap::<_, _>::from_iter(stack.calls.windows(2).map(|it| (&it[1], &it[0])));
        for (callee, caller) in calls {
            *callers
                .entry(callee)
                .or_default()
                .entry(caller)
                .or_default() += weight;
        }
    }

    let (mut page, total) = (Page::default(), functions.total());
    let mut frames = functions.frames();
    frames.retain(|(name, ..)| *name != GAP);
    let rows = frames.iter().map(|&(name, own, all)| {
        let caller = |(name, weight)| format!("{} {}", shortened(name), share(weight, all));
        let callers = greatest(callers.get(name), CALLERS).map(caller);
        let callers = Vec::from_iter(callers).join(", ");
        vec![
            share(own, total),
            share(all, total),
            shortened(name),
            callers,
        ]
    });
    let headings = [">time", ">with callees", "function", "called from"];
    page.table(headings, [rows.collect()]);
    if samples
        .keys()
        .any(|it| it.calls.iter().any(|name| name == GAP))
    {
        page.text(HAS_GAPS);
    }

    let groups = frames.iter().take(DETAILED).map(|&(name, ..)| {
        let names = std::iter::once(shortened(name)).chain(std::iter::repeat(String::new()));
        let rows = greatest(beneath.get(name), BENEATH).zip(names);
        Vec::from_iter(
            rows.map(|((handler, own), name)| vec![share(own, total), name, handler.into()]),
        )
    });
    let groups = groups.filter(|rows| !rows.is_empty());
    page.table([">time", "in", "handler"], groups);
    format!("{}\n{}", page.to_text(), of_handlers(&handlers))
}

type Sums<'a> = BTreeMap<&'a str, u64>;

fn greatest<'a>(sums: Option<&Sums<'a>>, most: usize) -> impl Iterator<Item = (&'a str, u64)> {
    let mut sums = Vec::from_iter(sums.into_iter().flatten().map(|(&name, &sum)| (name, sum)));
    sums.sort_by_key(|&(_, sum)| std::cmp::Reverse(sum));
    sums.into_iter().take(most)
}

const HAS_GAPS: &str = "Some stacks lost their middle, so a share with callees may be too low.";

pub fn of_guest(title: &str, program: &Program, counted: &Counted) -> String {
    let (mut page, total) = (Page::default(), counted.profile.total());
    page.text(format!("{title}: {}", count(total)));
    let rows = (counted.profile.frames().into_iter())
        .filter(|(name, ..)| *name != GAP)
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
        page.text(HAS_GAPS);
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
