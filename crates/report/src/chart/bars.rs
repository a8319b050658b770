//! Speed-ups as bars that grow from 1×, with their intervals as error bars.
//!
//! Panels stand side by side, and share their rows and their scale.

use super::axis::LogAxis;
use super::figure::{Anchor, Colour, Figure, GRID, INK, MARGIN, Pen, WHITE};
use super::font::Style;
use super::legend::{self, Sample};
use crate::words;
use vmlab_measure::Speedup;

pub const ENGINE_FILL: Colour = 0x86b1dc;
const STRIPE: Colour = 0xf3f5f7;
/// Between lines of a row's label and the next row's.
const ROW_GAP: f64 = 1.6;
const GROUP_GAP: f64 = 4.0;
const GUTTER: f64 = 6.0;
const SHORTEST_AXIS: f64 = 50.0;
const NOISE: &str = "n.s.";

#[derive(Clone, Copy, Debug)]
pub struct Bar {
    pub speedup: Speedup,
    pub peer: bool,
}

impl Bar {
    /// A contender is exactly as fast as itself, which is no estimate.
    fn interval(&self) -> Option<(f64, f64)> {
        self.speedup.interval.filter(|&it| it != (1.0, 1.0))
    }

    fn is_noise(&self) -> bool {
        self.interval().is_some() && self.speedup.interleaved && !self.speedup.significant
    }
}

#[derive(Debug)]
struct Row {
    label: String,
    /// One for each panel.
    bars: Vec<Option<Bar>>,
    starts_group: bool,
}

#[derive(Debug)]
pub struct Bars {
    headings: Vec<String>,
    rows: Vec<Row>,
    /// Says what kind of times these are and what they are relative to, since a chart may lose its title.
    pub axis_title: String,
}

/// The horizontal measures of a chart.
struct Layout {
    labels: f64,
    panels_across: usize,
    panel: f64,
    /// The room at a panel's right for the figure, and within that for "n.s.".
    figures: f64,
    noise: f64,
}

impl Bars {
    /// One panel for each heading. An empty heading takes no room.
    pub fn new(headings: impl IntoIterator<Item = String>) -> Self {
        Self {
            headings: headings.into_iter().collect(),
            rows: Vec::new(),
            axis_title: String::new(),
        }
    }

    /// Adds rows that belong together, each with a bar or none for every panel.
    pub fn group(&mut self, rows: impl IntoIterator<Item = (String, Vec<Option<Bar>>)>) {
        for (index, (label, bars)) in rows.into_iter().enumerate() {
            self.rows.push(Row {
                label,
                bars,
                starts_group: index == 0 && !self.rows.is_empty(),
            });
        }
    }

    /// Puts the fastest first, by the first bar of each row.
    pub fn sort(&mut self) {
        let ratio = |row: &Row| {
            let first = row.bars.iter().flatten().next();
            first.map_or(0.0, |bar| bar.speedup.ratio)
        };
        self.rows.sort_by(|a, b| ratio(b).total_cmp(&ratio(a)));
    }

    pub fn is_empty(&self) -> bool {
        self.bars().next().is_none()
    }

    pub fn has_intervals(&self) -> bool {
        self.bars().any(|bar| bar.interval().is_some())
    }

    /// Whether all the panels can stand side by side in `width`.
    pub fn fits(&self, width: f64) -> bool {
        self.layout(width).panels_across >= self.headings.len()
    }

    fn bars(&self) -> impl Iterator<Item = &Bar> {
        self.rows.iter().flat_map(|row| &row.bars).flatten()
    }

    fn layout(&self, width: f64) -> Layout {
        let wrap = |row: &Row| Style::Plain.wrap(&row.label, width * 0.4);
        let labels = Style::Plain.widest(self.rows.iter().flat_map(wrap));
        let noise = match self.bars().any(Bar::is_noise) {
            true => Style::Faint.width(NOISE) + 2.0,
            false => 0.0,
        };
        let ratios = self.bars().map(|bar| words::ratio(&bar.speedup));
        let figures = 2.0 + Style::Plain.widest(ratios) + noise;
        let room = width - 2.0 * MARGIN - labels;
        let most = ((room / (GUTTER + SHORTEST_AXIS + figures)) as usize).max(1);
        // As few bands as possible, evenly filled.
        let count = self.headings.len().max(1);
        let panels_across = count.div_ceil(count.div_ceil(most));
        Layout {
            labels,
            panels_across,
            panel: room / panels_across as f64,
            figures,
            noise,
        }
    }

    /// An interval more than twice as wide as its ratio runs off the edge rather than squash the rest.
    fn axis(&self) -> LogAxis {
        let ends = self.bars().flat_map(|bar| {
            let ratio = bar.speedup.ratio;
            let (low, high) = bar.interval().unwrap_or((ratio, ratio));
            [low.max(ratio / 2.0), high.min(ratio * 2.0)]
        });
        LogAxis::around(ends.chain([1.0]))
    }

    /// Bands of panels, to stand one under another.
    pub fn draw(&self, width: f64) -> Vec<Figure> {
        let (layout, axis) = (self.layout(width), self.axis());
        let panels: Vec<usize> = (0..self.headings.len()).collect();
        let bands = panels.chunks(layout.panels_across);
        bands
            .map(|panels| self.band(panels, &layout, axis, width))
            .collect()
    }

    fn band(&self, panels: &[usize], layout: &Layout, axis: LogAxis, width: f64) -> Figure {
        let mut figure = Figure::new(width);
        let left = |column: usize| MARGIN + layout.labels + column as f64 * layout.panel + GUTTER;
        let inner = layout.panel - GUTTER;
        let heading = |&panel: &usize| Style::Strong.wrap(&self.headings[panel], inner);
        let headings: Vec<Vec<String>> = panels.iter().map(heading).collect();
        let height = |lines: &[String]| lines.len() as f64 * Style::Plain.line_height();
        let top = MARGIN + headings.iter().map(|it| height(it)).fold(0.0, f64::max);

        let mut bottom = top;
        let mut placed = Vec::new();
        let is_needed = |row: &&Row| panels.iter().any(|&panel| row.bars[panel].is_some());
        for (index, row) in self.rows.iter().filter(is_needed).enumerate() {
            let lines = Style::Plain.wrap(&row.label, layout.labels);
            let start = bottom + if row.starts_group { GROUP_GAP } else { 0.0 };
            bottom = start + height(&lines).max(Style::Plain.line_height()) + ROW_GAP;
            if index % 2 == 0 {
                let right = left(panels.len()) - GUTTER;
                figure.rectangle((MARGIN, start), (right, bottom), STRIPE, None);
            }
            let middle = (start + bottom) / 2.0;
            let end = (MARGIN + layout.labels, middle);
            figure.texts(end, Anchor::End, Style::Plain, &lines);
            placed.push((row, middle));
        }

        let length = (inner - layout.figures).max(1.0);
        for (column, (&panel, heading)) in panels.iter().zip(&headings).enumerate() {
            let middle = top - 1.0 - height(heading) / 2.0;
            figure.texts(
                (left(column) + inner / 2.0, middle),
                Anchor::Middle,
                Style::Strong,
                heading,
            );
            let x = |value| left(column) + axis.fraction(value) * length;
            let upright = |value| [(x(value), top), (x(value), bottom + 2.0)];
            for tick in axis.ticks(17.0 / length) {
                figure.line(upright(tick), Pen::solid(GRID, 0.5));
                let label = words::round_ratio(tick);
                figure.text(
                    (x(tick), bottom + 6.5),
                    Anchor::Middle,
                    Style::Faint,
                    &label,
                );
            }
            for &(row, middle) in &placed {
                let end = (left(column) + inner - layout.noise, middle);
                let Some(bar) = row.bars[panel] else {
                    figure.text(end, Anchor::End, Style::Faint, "–");
                    continue;
                };
                block(
                    &mut figure,
                    (x(1.0), x(bar.speedup.ratio)),
                    middle,
                    bar.peer,
                );
                if let Some((low, high)) = bar.interval() {
                    let caps = [low, high].map(|end| axis.holds(end));
                    figure.whisker((x(low), middle), (x(high), middle), caps, INK);
                }
                figure.text(end, Anchor::End, Style::Plain, &words::ratio(&bar.speedup));
                if bar.is_noise() {
                    figure.text((end.0 + 2.0, middle), Anchor::Start, Style::Faint, NOISE);
                }
            }
            figure.line(upright(1.0), Pen::solid(INK, 0.6));
        }
        figure.height = bottom + 13.0;
        figure
    }

    /// The title of the axis, and a key to what is drawn and to nothing else.
    pub fn legend(&self, width: f64) -> Figure {
        let has = |peer| self.bars().any(|bar| bar.peer == peer);
        let is_mixed = has(false) && has(true);
        let engine: Sample = |figure, ends, y| block(figure, ends, y, false);
        let peer: Sample = |figure, ends, y| block(figure, ends, y, true);
        let interval: Sample =
            |figure, (from, to), y| figure.whisker((from, y), (to, y), [true; 2], INK);
        let has_noise = self.bars().any(Bar::is_noise);
        let entries = [
            (is_mixed, Some(engine), "engine"),
            (is_mixed, Some(peer), "peer"),
            (self.has_intervals(), Some(interval), "95% interval"),
            (true, None, "log scale, right is faster"),
            (has_noise, None, "n.s.: no significant difference"),
        ];
        let mut figure = Figure::new(width);
        let left = MARGIN + self.layout(width).labels + GUTTER;
        figure.axis_title((left, width - MARGIN), &self.axis_title);
        figure.append(legend::draw(entries, width));
        figure
    }
}

fn block(figure: &mut Figure, (from, to): (f64, f64), middle: f64, peer: bool) {
    let fill = if peer { WHITE } else { ENGINE_FILL };
    let outline = Some(Pen::solid(INK, 0.35));
    figure.rectangle((from, middle - 3.1), (to, middle + 3.1), fill, outline);
}
