//! Two studies of how well dispatch is predicted. `docs/explain.md` gives the sources of their figures.

use vmlab_profile::predictors::MODELS;
use vmlab_report::page::{Axes, Page, Reading};

use super::{Counts, Design};
use crate::cli::explain::figures::{self, DISPATCHES, INDIRECT_BRANCHES, INSTRUCTIONS};

/// Each engine, and how it dispatches.
const ENGINES: [(&str, &str); 5] = [
    ("match", "switch"),
    ("tail", "threaded"),
    ("register", "switch"),
    ("register-tail", "threaded"),
    ("fast", "threaded"),
];

const ERTL_AND_GREGG: &str = "Ertl and Gregg";
/// Mispredictions per thousand instructions.
const ROHOU: [(&str, f64, &str); 3] = [
    ("CPython on Nehalem", 12.8, ""),
    ("CPython on Haswell", 1.4, ""),
    ("ITTAGE, at best", 0.5, "under "),
];

fn design(page: fn(&Counts, &super::Times) -> Page) -> Design {
    Design {
        engines: ENGINES.map(|(name, _)| name.into()).into(),
        uses_cachegrind: true,
        uses_times: false,
        page,
    }
}

pub fn ertl_and_gregg() -> Design {
    design(|counts, _| {
        let missed = |engine: &str, model: &str| {
            Spread::of(counts, engine, [&figures::misses(model), DISPATCHES], 100.0)
        };
        let ours = ENGINES.map(|(engine, style)| {
            let branches = Spread::of(counts, engine, [INDIRECT_BRANCHES, INSTRUCTIONS], 100.0);
            let predicted = |model: &&str| missed(engine, model).map(Spread::complement);
            let spreads = [branches]
                .into_iter()
                .chain(MODELS[..3].iter().map(predicted));
            let cells = spreads.map(|spread| Spread::cell(spread, "%"));
            [engine.into(), style.into()]
                .into_iter()
                .chain(cells)
                .collect()
        });
        let theirs = [ERTL_AND_GREGG, "both", "3.2–13%", "2–50%"].map(String::from);
        let headings = [
            "interpreter",
            "dispatch",
            ">indirect branches, of all instructions",
            ">predicted by btb",
            ">by btb2",
            ">by two-level",
        ];
        let mut page = Page::default();
        page.table(headings, [vec![theirs.into()], ours.into()]);
        account(&mut page, counts);

        let mut lines = model_lines(missed);
        for (end, missed) in [("worst", 98.0), ("best", 50.0)] {
            let label = format!("{ERTL_AND_GREGG}, {end} BTB");
            lines.push((label, vec![Some((missed, None)); 2]));
        }
        let axes = model_axes("Dispatches mispredicted, in percent");
        page.lines("What a branch target buffer misses", axes, lines);
        page
    })
}

pub fn rohou() -> Design {
    design(|counts, _| {
        let per_thousand = |engine: &str, model: &str| {
            Spread::of(
                counts,
                engine,
                [&figures::misses(model), INSTRUCTIONS],
                1000.0,
            )
        };
        let ours = ENGINES.map(|(engine, _)| {
            let work = Spread::of(counts, engine, [INSTRUCTIONS, DISPATCHES], 1.0);
            let spreads = [work]
                .into_iter()
                .chain(MODELS.map(|it| per_thousand(engine, it)));
            let cells = spreads.map(|spread| Spread::cell(spread, ""));
            [engine.into()].into_iter().chain(cells).collect()
        });
        let theirs =
            ROHOU.map(|(what, misses, bound)| vec![what.into(), format!("{bound}{misses}")]);
        let mut page = Page::default();
        let headings = ["Rohou et al.", ">misses per 1,000 instructions"];
        page.table(headings, [theirs.into()]);
        let mut headings = vec!["vmlab".into(), ">instructions per dispatch".into()];
        headings.extend(MODELS.map(|model| format!(">{model}")));
        if per_thousand(ENGINES[0].0, MODELS[0]).is_some() {
            page.table(headings, [ours.into()]);
            page.text(
                "Under each model stand the dispatches that it misses per 1,000 instructions.",
            );
        }
        account(&mut page, counts);

        let mut lines = model_lines(per_thousand);
        let flat = |misses| vec![Some((misses, None)); MODELS.len()];
        lines.extend(ROHOU.map(|(what, misses, _)| (format!("Rohou: {what}"), flat(misses))));
        let axes = model_axes("Mispredictions per 1,000 instructions");
        page.lines("What a history removes", axes, lines);
        page
    })
}

fn account(page: &mut Page, counts: &Counts) {
    let programs = counts.programs();
    let lacks = |it: &&str| counts.get(it, ENGINES[0].0, INDIRECT_BRANCHES).is_none();
    let cachegrind = match programs.iter().any(lacks) {
        true => "What needs Cachegrind is left out, since it did not run on every program.",
        false => "Branches and instructions are of the machine code.",
    };
    page.text(format!(
        "Each of our figures is the mean over the programs, then the least and the most. Predictions \
         are simulated. {cachegrind} {} {}",
        counts.models(),
        counts.scope(),
    ));
}

fn model_axes(quantity: &str) -> Axes<'_> {
    let steps = (0..).zip(MODELS).map(|(x, it)| (f64::from(x), it.into()));
    Axes {
        variable: "model of the predictor",
        steps: steps.collect(),
        quantity,
    }
}

fn model_lines(
    spread: impl Fn(&str, &str) -> Option<Spread>,
) -> Vec<(String, Vec<Option<Reading>>)> {
    let line = |engine| MODELS.map(|model| Some((spread(engine, model)?.mean, None)));
    Vec::from(ENGINES.map(|(engine, _)| (engine.into(), line(engine).into())))
}

/// One figure over another, across the programs.
#[derive(Clone, Copy)]
struct Spread {
    mean: f64,
    least: f64,
    most: f64,
}

impl Spread {
    fn of(counts: &Counts, engine: &str, [part, whole]: [&str; 2], scale: f64) -> Option<Spread> {
        let value =
            |it| Some(scale * counts.get(it, engine, part)? / counts.get(it, engine, whole)?);
        let values: Vec<f64> = counts
            .programs()
            .into_iter()
            .map(value)
            .collect::<Option<_>>()?;
        Some(Spread {
            mean: values.iter().sum::<f64>() / values.len() as f64,
            least: values.iter().copied().reduce(f64::min)?,
            most: values.iter().copied().reduce(f64::max)?,
        })
    }

    /// What is left of 100%.
    fn complement(self) -> Spread {
        Spread {
            mean: 100.0 - self.mean,
            least: 100.0 - self.most,
            most: 100.0 - self.least,
        }
    }

    fn cell(spread: Option<Spread>, unit: &str) -> String {
        spread.map_or(String::new(), |Spread { mean, least, most }| {
            format!("{mean:.1}{unit} ({least:.1}–{most:.1})")
        })
    }
}
