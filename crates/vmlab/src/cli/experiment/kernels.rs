//! Each technique's gain, against how much code a program spends its time in.

use std::collections::BTreeMap;

use vmlab_report::page::{Axes, Page, Reading, count};

use super::{Counts, Design, Times, change, geometric_mean, times};
use crate::cli::explain::figures::{CODE_HOT, DISPATCHES};

/// Its instructions are the bytecode's, so it gives the amount of hot code.
const PLAIN: &str = "predecoded";
/// Each technique, the engine that has it and the one that lacks it, and whether it saves dispatches.
const TECHNIQUES: [(&str, [&str; 2], bool); 3] = [
    ("threading", ["tail", PLAIN], false),
    ("registers", ["register-tail", "tail"], true),
    ("passes", ["fast", "register-tail"], true),
];
/// Each band of hot code ends at this many times where the one before ended.
const BAND: u64 = 4;

pub fn design() -> Design {
    Design {
        engines: [PLAIN, "tail", "register-tail", "fast"]
            .map(String::from)
            .into(),
        uses_cachegrind: false,
        uses_times: true,
        page,
    }
}

fn page(counts: &Counts, times: &Times) -> Page {
    let hot = |program: &&str| counts.get(program, PLAIN, CODE_HOT);
    let mut bands = BTreeMap::<u32, Vec<&str>>::new();
    for program in counts.programs() {
        if let Some(band) = hot(&program).and_then(|it| (it as u64).checked_ilog(BAND)) {
            bands.entry(band).or_default().push(program);
        }
    }

    let saving = || TECHNIQUES.iter().filter(|&&(.., saves)| saves);
    let mut headings = vec![">hot instructions".to_owned(), "programs".into()];
    headings.extend(saving().map(|(name, ..)| format!(">dispatches, {name}")));
    headings.extend(TECHNIQUES.map(|(name, ..)| format!(">speed-up, {name}")));
    let rows = bands.iter().map(|(&band, programs)| {
        let [least, end] = [band, band + 1].map(|it| BAND.saturating_pow(it));
        let mut cells = vec![
            format!("{}–{}", count(least), count(end - 1)),
            programs.join(", "),
        ];
        cells.extend(saving().map(|&(_, it, _)| change(counts.ratio(programs, it, DISPATCHES))));
        cells.extend(TECHNIQUES.map(|(_, pair, _)| times::cell(times.speedup(programs, pair))));
        cells
    });
    let mut page = Page::default();
    page.table(headings, [rows.collect()]);
    let steps =
        TECHNIQUES.map(|(name, [with, without], _)| format!("{name} is {with} over {without}"));
    page.text(format!(
        "The hot instructions are the fewest of the bytecode's that take 90% of its dispatches. \
         Figures are geometric means, in which {}. {}",
        steps.join(", "),
        counts.scope()
    ));

    let line = |gain: &dyn Fn(&[&str]) -> Option<Reading>| {
        Vec::from_iter(bands.values().map(|programs| gain(programs)))
    };
    let faster = TECHNIQUES.map(|(name, pair, _)| {
        (
            format!("{name}: faster, warm"),
            line(&|it| times.speedup(it, pair)),
        )
    });
    let fewer = saving().map(|&(name, [with, without], _)| {
        let gain = |it: &[&str]| Some((counts.ratio(it, [without, with], DISPATCHES)?, None));
        (format!("{name}: fewer dispatches"), line(&gain))
    });
    let is_timed = faster.iter().any(|(_, it)| it.iter().any(Option::is_some));
    times.account(&mut page, is_timed);
    let middles = bands
        .values()
        .filter_map(|it| geometric_mean(it.iter().map(hot)));
    let axes = Axes {
        variable: "hot instructions",
        steps: middles.map(|it| (it, format!("{it:.0}"))).collect(),
        quantity: "Times the gain",
    };
    let lines = faster.into_iter().chain(fewer).collect();
    page.lines("Gains against the amount of hot code", axes, lines);
    page
}
