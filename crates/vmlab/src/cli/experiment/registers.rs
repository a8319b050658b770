//! Shi, Casey, Ertl and Gregg's comparison of register code with stack code.

use vmlab_report::page::{Page, Reading};

use super::{Counts, Design, Times, change, times};
use crate::cli::explain::figures::{CODE_BYTES, DISPATCHES, INSTRUCTIONS};

/// Register code and stack code, and what both have.
const PAIRS: [([&str; 2], &str); 3] = [
    (["register", "match"], "switch"),
    (["register", "predecoded"], "switch"),
    (["register-tail", "tail"], "tail calls"),
];

/// From the abstract: the dispatch, and the speed-up under it.
const THEIRS: [(&str, f64); 2] = [("switch", 1.48), ("inline threading", 1.15)];
const THEIR_DISPATCHES: f64 = 1.0 - 0.46;
const THEIR_CODE: f64 = 1.26;

pub fn design() -> Design {
    let engines = ["match", "predecoded", "tail", "register", "register-tail"];
    Design {
        engines: engines.map(String::from).into(),
        uses_cachegrind: true,
        uses_times: true,
        page,
    }
}

struct Row {
    label: String,
    dispatch: &'static str,
    /// Dispatches, code size and machine instructions.
    ratios: [Option<f64>; 3],
    speedup: Option<Reading>,
}

fn page(counts: &Counts, times: &Times) -> Page {
    let programs = counts.programs();
    let theirs = THEIRS.map(|(dispatch, speedup)| Row {
        label: "Shi et al.".into(),
        dispatch,
        ratios: [Some(THEIR_DISPATCHES), Some(THEIR_CODE), None],
        speedup: Some((speedup, None)),
    });
    let ours = PAIRS.map(|(pair, dispatch)| Row {
        label: pair.join(" over "),
        dispatch,
        ratios: [DISPATCHES, CODE_BYTES, INSTRUCTIONS].map(|it| counts.ratio(&programs, pair, it)),
        speedup: times.speedup(&programs, pair),
    });
    let groups = [&theirs[..], &ours[..]];

    let mut page = Page::default();
    let cells = |row: &Row| {
        let mut cells = vec![row.label.clone(), row.dispatch.into()];
        cells.extend(row.ratios.map(change));
        cells.push(times::cell(row.speedup));
        cells
    };
    let headings = [
        "register code over stack code",
        "dispatch",
        ">dispatches",
        ">code size",
        ">machine instructions",
        ">speed-up",
    ];
    page.table(headings, groups.map(|it| it.iter().map(cells).collect()));
    page.text(format!("Ours are geometric means. {}", counts.scope()));
    times.account(&mut page, ours.iter().any(|row| row.speedup.is_some()));

    let bars = |row: &Row| {
        let [dispatches, code, _] = row.ratios.map(|ratio| ratio.map(|it| (1.0 / it, None)));
        let label = format!("{} ({})", row.label, row.dispatch);
        (label, vec![dispatches, code, row.speedup])
    };
    page.bars(
        "What register code gains over stack code",
        ["fewer dispatches", "smaller code", "faster, warm"]
            .map(String::from)
            .into(),
        groups.map(|it| it.iter().map(bars).collect()),
    );
    page
}
