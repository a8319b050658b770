//! Tables and charts of figures that are not in a results file, in the style of those that are.

use super::chart::{Bar, Bars, Chart, Figure, Line, Lines, Plot, Point};
use super::document::Block;
use super::formats::{self, markdown, svg};
use super::table::Table;
use super::{COLUMN, notes};
use vmlab_measure::{Results, Speedup};

pub use super::words::{count, figure, ratio_and_interval, time};

/// All text is plain, and is escaped when it is written.
#[derive(Debug, Default)]
pub struct Page(Vec<Block>);

/// A value above 0, with its 95% interval if it has one.
pub type Reading = (f64, Option<(f64, f64)>);

/// What a chart of lines has along its axes.
pub struct Axes<'a> {
    /// What changes from step to step.
    pub variable: &'a str,
    /// Its values in ascending order, each with its label.
    pub steps: Vec<(f64, String)>,
    /// What the lines show.
    pub quantity: &'a str,
}

impl Page {
    /// Level 1 is the title.
    pub fn heading(&mut self, level: usize, text: impl Into<String>) {
        self.0.push(Block::Heading(level, text.into()));
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: impl Into<String>) {
        self.0.push(Block::Text(text.into()));
    }

    /// A heading that starts with `>` is of a column aligned to the right. Each group is a run of
    /// rows that belong together. Columns with nothing in them are left out.
    pub fn table(
        &mut self,
        headings: impl IntoIterator<Item = impl AsRef<str>>,
        groups: impl IntoIterator<Item = Vec<Vec<String>>>,
    ) {
        let mut table = Table::new(headings);
        groups.into_iter().for_each(|rows| table.group(rows));
        if !table.groups.is_empty() {
            self.0.push(Block::Table(table.without_empty_columns()));
        }
    }

    /// Says where times came from, and what to beware of in them.
    pub fn provenance(&mut self, results: &Results) {
        let mut facts = notes::provenance(results);
        facts.retain(|(name, _)| ["Machine", "Build", "Date"].contains(name));
        self.0.push(Block::Provenance(facts));
        (self.0).extend(notes::cautions(results).into_iter().map(Block::Caution));
    }

    /// Adds a chart with a line for each label, which has a reading or none at each step.
    pub fn lines(&mut self, title: &str, axes: Axes, lines: Vec<(String, Vec<Option<Reading>>)>) {
        let point = |reading: Option<Reading>| {
            let (value, interval) = reading.filter(|it| it.0 > 0.0)?;
            Some(Point { value, interval })
        };
        let lines = lines.into_iter().map(|(label, readings)| Line {
            label,
            points: readings.into_iter().map(point).collect(),
        });
        let lines = Vec::from_iter(lines.filter(|it| it.points.iter().any(Option::is_some)));
        if !lines.is_empty() {
            let lines = Lines {
                variable: axes.variable.into(),
                steps: axes.steps,
                quantity: axes.quantity.into(),
                write: |value| (value as f32).to_string(),
                lines,
            };
            self.chart(title, Plot::Lines(lines));
        }
    }

    /// Adds a chart of ratios with a panel for each heading. Each row has a ratio or none for each.
    pub fn bars(
        &mut self,
        title: &str,
        headings: Vec<String>,
        groups: impl IntoIterator<Item = Vec<(String, Vec<Option<Reading>>)>>,
    ) {
        let bar = |(ratio, interval): Reading| Bar {
            speedup: Speedup::unjudged(ratio, interval),
            peer: false,
        };
        let mut bars = Bars::new(headings);
        for rows in groups {
            bars.group(rows.into_iter().map(|(label, readings)| {
                (label, readings.into_iter().map(|it| it.map(bar)).collect())
            }));
        }
        if !bars.is_empty() {
            self.chart(title, Plot::Bars(bars));
        }
    }

    fn chart(&mut self, title: &str, plot: Plot) {
        let (title, note) = (title.into(), String::new());
        self.0.push(Block::Chart(Chart { title, note, plot }));
    }

    /// All but the charts.
    pub fn to_markdown(&self) -> String {
        markdown::write(&self.0)
    }

    /// All but the charts. It compiles alone, and can be `\input` into a paper that loads booktabs.
    pub fn to_latex(&self) -> String {
        formats::latex::write(&self.0, &crate::Presentation::default())
    }

    /// All but the charts, for a terminal.
    pub fn to_text(&self) -> String {
        formats::text(&self.0)
    }

    /// The charts, one under another, if there are any.
    pub fn to_svg(&self) -> Option<String> {
        let charts = Vec::from_iter(self.0.iter().filter_map(|block| match block {
            Block::Chart(chart) => Some(chart),
            _ => None,
        }));
        let title = &charts.first()?.title;
        let width = (charts.iter().map(|it| it.natural_width())).fold(COLUMN, f64::max);
        let mut picture = Figure::new(width);
        for figure in charts.iter().flat_map(|it| it.draw(width, f64::INFINITY)) {
            picture.append(figure);
            picture.height += 4.0;
        }
        Some(svg::write(&picture, title, svg::Size::Print))
    }
}

/// A user's text as a CSV field that no spreadsheet takes for a formula.
pub fn csv_text(text: &str) -> String {
    formats::csv::text(text)
}
