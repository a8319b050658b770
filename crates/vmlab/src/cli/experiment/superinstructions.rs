//! What `fast` gains as its list of superinstructions grows.

use vmlab_engines::{Engine, family};
use vmlab_report::page::{Axes, Page, count};

use super::{Counts, Design, Times, change, geometric_mean, times};
use crate::cli::explain::figures::{CODE_BYTES, DISPATCHES, MACHINE_CODE_BYTES};

pub fn design() -> Design {
    Design {
        engines: by_list_length().map(|(_, name)| name).collect(),
        uses_cachegrind: false,
        uses_times: true,
        page,
    }
}

fn by_list_length() -> impl Iterator<Item = (usize, String)> {
    family::by_list_length().map(|(length, engine)| (length, engine.name().into()))
}

/// The list was mined from the tuning set.
fn set_of(program: &str) -> &'static str {
    match vmlab_programs::guest(program) {
        Some(guest) if guest.is_held_out() => "held out",
        Some(_) => "tuning",
        None => "others",
    }
}

fn page(counts: &Counts, times: &Times) -> Page {
    let all = counts.programs();
    let sets = ["tuning", "held out", "others"].map(|set| {
        let members = all.iter().copied().filter(|it| set_of(it) == set);
        (set, Vec::from_iter(members))
    });
    let lists = Vec::from_iter(by_list_length());
    let none = &lists[0].1;
    let lists = &lists[1..];

    let mut headings = vec![">superinstructions".to_owned()];
    for quantity in ["dispatches", "speed-up"] {
        headings.extend(sets.iter().map(|(set, _)| format!(">{quantity}, {set}")));
    }
    headings.extend([">code size", ">machine code in use"].map(String::from));
    let rows = lists.iter().map(|(length, engine)| {
        let pair = [&**engine, none];
        let mut cells = vec![count(*length as u64)];
        cells.extend(
            sets.iter()
                .map(|(_, it)| change(counts.ratio(it, pair, DISPATCHES))),
        );
        cells.extend(
            sets.iter()
                .map(|(_, it)| times::cell(times.speedup(it, pair))),
        );
        cells.push(change(counts.ratio(&all, pair, CODE_BYTES)));
        let bytes = geometric_mean(
            all.iter()
                .map(|it| counts.get(it, engine, MACHINE_CODE_BYTES)),
        );
        cells.extend(bytes.map(|bytes| format!("{:.1} KiB", bytes / 1024.0)));
        cells
    });
    let mut page = Page::default();
    page.table(headings, [rows.collect()]);
    page.text(format!(
        "Geometric means, relative to fast with no superinstructions. The machine code is that of \
         the handlers which a program dispatches to. {}",
        counts.scope()
    ));

    let (mut fewer, mut faster) = (Vec::new(), Vec::new());
    for (set, programs) in &sets {
        let engines = || lists.iter().map(|(_, engine)| &**engine);
        let ratio = |it| Some((counts.ratio(programs, [none, it], DISPATCHES)?, None));
        fewer.push((
            format!("fewer dispatches, {set}"),
            engines().map(ratio).collect(),
        ));
        let speedups = Vec::from_iter(engines().map(|it| times.speedup(programs, [it, none])));
        faster.push((format!("faster warm, {set}"), speedups));
    }
    let is_timed = faster.iter().any(|(_, it)| it.iter().any(Option::is_some));
    times.account(&mut page, is_timed);
    let axes = Axes {
        variable: "superinstructions",
        steps: (lists.iter().map(|&(it, _)| (it as f64, it.to_string()))).collect(),
        quantity: "Times the gain over none",
    };
    page.lines(
        "How many superinstructions pay",
        axes,
        [fewer, faster].concat(),
    );
    page
}
