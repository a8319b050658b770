//! A time or a speed-up against the value of a global, one line for each contender.

use super::axis::{self, LogAxis};
use super::figure::{Anchor, Colour, FAINT_INK, Figure, GRID, INK, MARGIN};
use super::figure::{Pen, Position, Shape, WHITE};
use super::font::Style;

// The lengths of these three have no common factor, so neighbours differ in all of them.
const COLOURS: [Colour; 3] = [INK, 0x2166ac, 0xb2561a];
const DASHES: [&[f64]; 4] = [&[], &[4.0, 1.5], &[1.0, 1.5], &[4.0, 1.5, 1.0, 1.5]];
/// Regular polygons: the corners, and the part of a turn from the top to the first.
const MARKERS: [(u8, f64); 5] = [(16, 0.0), (4, 0.125), (3, 0.0), (4, 0.0), (3, 0.5)];

/// From the plot's edge to a label: a leader, then the line's marker.
const LEADER: f64 = 16.0;

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub value: f64,
    pub interval: Option<(f64, f64)>,
}

#[derive(Debug)]
pub struct Line {
    pub label: String,
    /// One for each step.
    pub points: Vec<Option<Point>>,
}

#[derive(Debug)]
pub struct Lines {
    /// What changes from step to step.
    pub variable: String,
    /// Its values in ascending order, each as a number and as it was written.
    pub steps: Vec<(f64, String)>,
    /// What is measured, and how to write a value of it.
    pub quantity: String,
    pub write: fn(f64) -> String,
    pub lines: Vec<Line>,
}

impl Lines {
    fn points(&self) -> impl Iterator<Item = &Point> {
        self.lines.iter().flat_map(|line| &line.points).flatten()
    }

    pub fn has_intervals(&self) -> bool {
        self.points().any(|point| point.interval.is_some())
    }

    pub fn draw(&self, width: f64) -> Figure {
        let mut figure = Figure::new(width);
        let bars = if self.has_intervals() {
            ", with 95% intervals"
        } else {
            ""
        };
        figure.footnote(&format!("{}{bars} (log scale)", self.quantity));

        let room = Style::Plain.widest(self.lines.iter().map(|line| &line.label));
        let room = room.min(width * 0.33);
        let wrap = |line: &Line| Style::Plain.wrap(&line.label, room);
        let labels: Vec<Vec<String>> = self.lines.iter().map(wrap).collect();
        let label_height = |index: usize| labels[index].len() as f64 * Style::Plain.line_height();
        let height = (0..labels.len()).map(label_height).sum::<f64>();
        let height = height.max((width * 0.5).min(190.0));
        let (top, bottom) = (figure.height + 2.0, figure.height + 2.0 + height);

        let axis = LogAxis::around(self.points().flat_map(|point| {
            let (low, high) = point.interval.unwrap_or((point.value, point.value));
            [low.max(point.value / 2.0), high.min(point.value * 2.0)]
        }));
        let ticks = axis.ticks(13.0 / height);
        let left = MARGIN + Style::Faint.widest(ticks.iter().map(|&it| (self.write)(it))) + 3.0;
        let right = width - MARGIN - room - LEADER;
        let y = |value| bottom - axis.fraction(value) * height;
        for tick in ticks {
            figure.line([(left, y(tick)), (right, y(tick))], Pen::solid(GRID, 0.5));
            let label = (self.write)(tick);
            figure.text((left - 3.0, y(tick)), Anchor::End, Style::Faint, &label);
        }
        let frame = [(left, top), (left, bottom), (right, bottom)];
        figure.line(frame, Pen::solid(INK, 0.6));
        let xs = self.lower_axis(&mut figure, (left, right), bottom);

        let mut ends = Vec::new();
        for (index, line) in self.lines.iter().enumerate() {
            let colour = COLOURS[index % COLOURS.len()];
            let mut positions = Vec::new();
            for (&x, point) in xs.iter().zip(&line.points) {
                let Some(point) = point else { continue };
                positions.push((x, y(point.value)));
                if let Some((low, high)) = point.interval {
                    let caps = [low, high].map(|end| axis.holds(end));
                    figure.whisker((x, y(low)), (x, y(high)), caps, colour);
                }
            }
            let pen = Pen {
                dashes: DASHES[index % DASHES.len()],
                ..Pen::solid(colour, 0.8)
            };
            figure.line(positions.clone(), pen);
            for &position in &positions {
                marker(&mut figure, position, index);
            }
            ends.extend(positions.last().map(|&end| (end, index)));
        }

        ends.sort_by(|a, b| a.0.1.total_cmp(&b.0.1));
        let wanted = ends.iter().map(|&((_, y), index)| (y, label_height(index)));
        let middles = push_apart(&wanted.collect::<Vec<_>>(), (top, bottom));
        for (&((x, y), index), middle) in ends.iter().zip(middles) {
            // A line that ends early gets no leader, which would pass for more of it.
            if xs.last() == Some(&x) {
                let leader = [(x + 3.0, y), (right + LEADER - 8.0, middle)];
                figure.line(leader, Pen::solid(FAINT_INK, 0.25));
            }
            marker(&mut figure, (right + LEADER - 4.5, middle), index);
            let start = (right + LEADER, middle);
            figure.texts(start, Anchor::Start, Style::Plain, &labels[index]);
        }
        figure
    }

    /// Marks the steps, labels those that there is room for, and gives the x of each.
    fn lower_axis(&self, figure: &mut Figure, (left, right): (f64, f64), y: f64) -> Vec<f64> {
        let values: Vec<f64> = self.steps.iter().map(|(value, _)| *value).collect();
        let (places, is_logarithmic) = axis::spread(&values);
        let x = |place: &f64| left + 5.0 + place * (right - left - 7.0);
        let xs: Vec<f64> = places.iter().map(x).collect();
        let mut free_until = f64::INFINITY;
        for (&x, (_, label)) in xs.iter().zip(&self.steps).rev() {
            figure.line([(x, y), (x, y + 2.0)], Pen::solid(INK, 0.6));
            let half = Style::Faint.width(label) / 2.0;
            if x + half <= free_until && x >= half {
                figure.text((x, y + 6.5), Anchor::Middle, Style::Faint, label);
                free_until = x - half - 3.0;
            }
        }
        let scale = if is_logarithmic { " (log scale)" } else { "" };
        figure.height = y + 11.0;
        figure.axis_title((left, right), &format!("{}{scale}", self.variable));
        xs
    }
}

fn marker(figure: &mut Figure, at: Position, index: usize) {
    let (corners, turn) = MARKERS[index % MARKERS.len()];
    let radius = if corners > 4 { 1.6 } else { 2.1 };
    let colour = COLOURS[index % COLOURS.len()];
    let fill = if index.is_multiple_of(2) {
        colour
    } else {
        WHITE
    };
    let outline = Some(Pen::solid(colour, 0.5));
    figure
        .shapes
        .push(Shape::regular(at, radius, (corners, turn), fill, outline));
}

/// The middles of labels, each given with the middle that it wants and its height. They keep their
/// order, and move just enough not to overlap or leave the range.
fn push_apart(labels: &[(f64, f64)], (mut top, mut bottom): (f64, f64)) -> Vec<f64> {
    let mut middles = Vec::new();
    for (wanted, height) in labels {
        let middle = wanted.max(top + height / 2.0);
        middles.push(middle);
        top = middle + height / 2.0;
    }
    for (middle, (_, height)) in middles.iter_mut().zip(labels).rev() {
        *middle = middle.min(bottom - height / 2.0);
        bottom = *middle - height / 2.0;
    }
    middles
}
