//! An explanation as a page, and as CSV.

use vmlab_measure::{Results, Speedup};
use vmlab_profile::predictors::{MODELS, Sizes};
use vmlab_report::page::{self, Page, csv_text};

use super::figures::{self, Figure, Figures, Source};
use super::handlers::Differences;

pub(super) struct Explanation<'a> {
    pub program: &'a str,
    /// The engines' names, told apart if they are the same.
    pub names: [String; 2],
    pub figures: [Figures; 2],
    pub sizes: Sizes,
    /// The second over the first.
    pub speedup: Option<Speedup>,
    pub results: Option<Results>,
    pub differences: Differences,
    pub left_out: Vec<String>,
}

/// The rows of the table in their groups: each figure's name and its words.
const LAYOUT: [&[(&str, &str)]; 4] = [
    &[
        (figures::TIME, "warm time"),
        (figures::DISPATCHES, "dispatches"),
        (figures::TIME_PER_DISPATCH, "time per dispatch"),
        (figures::CYCLES, "cycles"),
        (figures::INSTRUCTIONS, "machine instructions"),
        (
            figures::INSTRUCTIONS_PER_DISPATCH,
            "machine instructions per dispatch",
        ),
    ],
    &[
        (figures::CODE_INSTRUCTIONS, "code: instructions"),
        (
            figures::CODE_HOT,
            "code: instructions that take 90% of dispatches",
        ),
        (figures::CODE_BYTES, "code: bytes"),
        (figures::HANDLERS, "handlers used"),
        (figures::MACHINE_CODE_BYTES, "machine code: bytes"),
    ],
    &[
        (figures::CACHE_HITS, "inline caches: hits"),
        (figures::CACHE_MISSES, "inline caches: misses"),
        (figures::LIBRARY_FRAMES, "library calls that made a frame"),
        (figures::ALLOCATIONS, "heap: allocations"),
        (figures::HEAP_ALLOCATED, "heap: bytes allocated"),
        (figures::HEAP_PEAK, "heap: most bytes in use"),
        (figures::COLLECTIONS, "heap: collections"),
        (
            figures::COLLECTOR_PERCENT,
            "heap: collector's share of the time",
        ),
    ],
    &[
        (figures::INDIRECT_BRANCHES, "indirect branches"),
        (
            figures::INDIRECT_MISSES,
            "indirect branches missed by Cachegrind",
        ),
        (
            figures::CONDITIONAL_MISSES,
            "conditional branches missed by Cachegrind",
        ),
        (figures::BRANCH_MISSES, "branches missed by this processor"),
    ],
];

impl Explanation<'_> {
    pub fn to_csv(&self) -> String {
        let mut rows = vec![Vec::from(
            ["engine", "figure", "value", "source"].map(String::from),
        )];
        for (side, name) in self.names.iter().enumerate() {
            let mut all = self.figures[side].clone();
            if let Some(speedup) = self.speedup.filter(|_| side == 1) {
                all.add("speedup", speedup.ratio, Source::Measured);
                if let Some((low, high)) = speedup.interval {
                    all.add("speedup.ci-low", low, Source::Measured);
                    all.add("speedup.ci-high", high, Source::Measured);
                }
            }
            for row in &self.differences.rows {
                let (handler, time) = (&row.name, row.time_ns[side].unwrap_or(f64::NAN));
                let dispatches = row.dispatches[side];
                all.add_count(
                    format!("handler.dispatches.{handler}"),
                    dispatches,
                    Source::Counted,
                );
                all.add(format!("handler.time.ns.{handler}"), time, Source::Measured);
            }
            let fields = |it: &Figure| [csv_text(name)].into_iter().chain(it.fields()).collect();
            rows.extend(all.0.iter().map(fields));
        }
        figures::to_csv(rows)
    }

    pub fn to_page(&self) -> Page {
        let ([a, b], mut page) = (&self.names, Page::default());
        page.heading(1, format!("{a} and {b} on {}", self.program));
        if let Some(speedup) = &self.speedup {
            let verdict = match speedup.significant {
                true => "",
                false => " That is not shown to be more than noise.",
            };
            let ratio = page::ratio_and_interval(speedup);
            page.text(format!(
                "{b} is {ratio} as fast as {a} on a warm run.{verdict}"
            ));
        }

        let group = |rows: &[(&str, &str)]| {
            Vec::from_iter(
                rows.iter()
                    .filter_map(|(name, words)| self.row(name, words)),
            )
        };
        let models = MODELS.iter().filter_map(|model| {
            self.row(
                &figures::misses(model),
                &format!("dispatches missed by {model}"),
            )
        });
        let models = Vec::from_iter(models);
        let has_models = !models.is_empty();
        let headings = [
            "figure",
            &format!(">{a}"),
            &format!(">{b}"),
            ">ratio",
            "source",
        ];
        page.table(headings, LAYOUT.map(group).into_iter().chain([models]));
        if (self.figures.iter()).any(|it| it.find(figures::ALLOCATIONS).is_some()) {
            page.text("The figures of caches, library calls and the heap are of one whole run, marked or not.");
        }
        if has_models {
            let models = MODELS.iter().zip(self.sizes.descriptions());
            let models = Vec::from_iter(models.map(|(name, words)| format!("{name}: {words}.")));
            page.text(format!("The models. {}", models.join(" ")));
        }

        self.add_handlers(&mut page);
        if !self.left_out.is_empty() {
            page.heading(2, "Left out");
            self.left_out.iter().for_each(|note| page.text(note));
        }
        self.results.iter().for_each(|it| page.provenance(it));
        page
    }

    fn row(&self, name: &str, words: &str) -> Option<Vec<String>> {
        let [a, b] = self.figures.each_ref().map(|figures| figures.find(name));
        let cell = |side: usize| {
            let Some(value) = self.figures[side].get(name) else {
                return "-".into();
            };
            match self.figures[side].get(figures::DISPATCHES) {
                _ if name.ends_with(".ns") => page::time(value),
                _ if name == figures::INSTRUCTIONS_PER_DISPATCH => page::figure(value),
                _ if name == figures::COLLECTOR_PERCENT => format!("{value:.1}%"),
                Some(all) if name.starts_with(&figures::misses("")) && all > 0.0 => {
                    format!(
                        "{} ({:.1}%)",
                        page::count(value as u64),
                        100.0 * value / all
                    )
                }
                _ => page::count(value as u64),
            }
        };
        let ratio = a.zip(b).filter(|(a, _)| a.value > 0.0);
        let ratio = ratio.map(|(a, b)| format!("{}×", page::figure(b.value / a.value)));
        let source = a.or(b)?.source.name().into();
        Some(vec![
            words.into(),
            cell(0),
            cell(1),
            ratio.unwrap_or_default(),
            source,
        ])
    }

    fn add_handlers(&self, page: &mut Page) {
        let Differences { rows, methods } = &self.differences;
        if rows.is_empty() {
            return;
        }
        let rows = rows.iter().map(|row| {
            let sign = if row.difference() < 0.0 { '-' } else { '+' };
            let mut cells = vec![row.name.clone()];
            cells.extend(row.dispatches.map(|it| it.map_or("-".into(), page::count)));
            cells.extend(row.time_ns.map(|it| it.map_or("-".into(), page::time)));
            cells.push(format!("{sign}{}", page::time(row.difference().abs())));
            cells
        });
        let mut headings = vec!["handler".to_owned()];
        headings.extend(self.names.iter().map(|it| format!(">dispatches, {it}")));
        headings.extend(self.names.iter().map(|it| format!(">time, {it}")));
        headings.push(">difference".into());
        page.heading(2, "Where the time differs most");
        page.table(headings, [rows.collect()]);
        let methods = methods.join("; ");
        page.text(format!(
            "Dispatches are counted. Times are warm, and measured as shares of {methods}."
        ));
    }
}
