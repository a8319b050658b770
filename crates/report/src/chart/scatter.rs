//! One time against another, with a labelled mark for each contender.

use std::f64::consts::TAU;

use super::axis::LogAxis;
use super::bars::ENGINE_FILL;
use super::figure::{Anchor, FAINT_INK, Figure, GRID, INK, MARGIN, Pen, Position, Shape, WHITE};
use super::font::Style;
use super::legend::{self, Entry};
use crate::words;

const RADIUS: f64 = 2.2;
/// How far from its mark a label may stand. Beyond the first, it has a leader.
const DISTANCES: [f64; 6] = [3.5, 9.0, 16.0, 24.0, 34.0, 46.0];
const DIRECTIONS: u8 = 16;
/// A longer label is wrapped.
const WIDEST_LABEL: f64 = 90.0;

#[derive(Debug)]
pub struct Mark {
    pub label: String,
    pub peer: bool,
    /// In nanoseconds, as is `tail`.
    pub at: Position,
    /// A part of the time across, from which a line leads to the mark.
    pub tail: Option<f64>,
}

#[derive(Debug)]
pub struct Scatter {
    /// The titles of the axes, and what a tail's end is.
    pub across: String,
    pub up: String,
    pub tail: &'static str,
    pub marks: Vec<Mark>,
}

/// A rectangle that labels keep off.
#[derive(Clone, Copy)]
struct Area {
    middle: Position,
    /// Half its width and half its height.
    reach: Position,
}

impl Area {
    fn between((x0, y0): Position, (x1, y1): Position, spare: f64) -> Self {
        Area {
            middle: ((x0 + x1) / 2.0, (y0 + y1) / 2.0),
            reach: ((x1 - x0).abs() / 2.0 + spare, (y1 - y0).abs() / 2.0 + spare),
        }
    }

    fn size(self) -> f64 {
        4.0 * self.reach.0 * self.reach.1
    }

    fn overlap(self, other: Area) -> f64 {
        let along =
            |a: f64, b: f64, r: f64, s: f64| ((a + r).min(b + s) - (a - r).max(b - s)).max(0.0);
        along(self.middle.0, other.middle.0, self.reach.0, other.reach.0)
            * along(self.middle.1, other.middle.1, self.reach.1, other.reach.1)
    }

    fn nearest_to(self, (x, y): Position) -> Position {
        let (middle, reach) = (self.middle, self.reach);
        (
            x.clamp(middle.0 - reach.0, middle.0 + reach.0),
            y.clamp(middle.1 - reach.1, middle.1 + reach.1),
        )
    }

    fn distance_to(self, point: Position) -> f64 {
        let (x, y) = self.nearest_to(point);
        (x - point.0).hypot(y - point.1)
    }
}

impl Scatter {
    pub fn draw(&self, width: f64) -> Figure {
        let mut figure = Figure::new(width);
        figure.footnote(&format!("{} (log scale)", self.up));
        let height = (width * 0.62).clamp(110.0, 300.0);
        let (top, bottom) = (figure.height + 2.0, figure.height + 2.0 + height);

        // With room for the labels of the outermost marks.
        let axis =
            |times: Vec<f64>| LogAxis::around(times.iter().flat_map(|it| [it / 1.2, it * 1.2]));
        let marks = || self.marks.iter();
        let up = axis(marks().map(|it| it.at.1).collect());
        let across = axis(
            marks()
                .flat_map(|it| it.tail.into_iter().chain([it.at.0]))
                .collect(),
        );
        let ticks = up.ticks(13.0 / height);
        let left =
            MARGIN + Style::Faint.widest(ticks.iter().map(|&it| words::round_time(it))) + 3.0;
        let right = width - MARGIN - 8.0;
        let x = |time| left + across.fraction(time) * (right - left);
        let y = |time| bottom - up.fraction(time) * height;
        for tick in ticks {
            figure.line([(left, y(tick)), (right, y(tick))], Pen::solid(GRID, 0.5));
            let label = words::round_time(tick);
            figure.text((left - 3.0, y(tick)), Anchor::End, Style::Faint, &label);
        }
        for tick in across.ticks(24.0 / (right - left)) {
            figure.line(
                [(x(tick), top), (x(tick), bottom + 2.0)],
                Pen::solid(GRID, 0.5),
            );
            let label = words::round_time(tick);
            figure.text(
                (x(tick), bottom + 6.5),
                Anchor::Middle,
                Style::Faint,
                &label,
            );
        }
        figure.line(
            [(left, top), (left, bottom), (right, bottom)],
            Pen::solid(INK, 0.6),
        );
        figure.height = bottom + 11.0;
        figure.axis_title((left, right), &format!("{} (log scale)", self.across));

        let places = Vec::from_iter(marks().map(|it| (x(it.at.0), y(it.at.1))));
        let mut taken =
            Vec::from_iter(places.iter().map(|&it| Area::between(it, it, RADIUS + 0.5)));
        for (mark, &at) in marks().zip(&places) {
            if let Some(from) = mark.tail.map(x).filter(|from| at.0 - from > RADIUS) {
                tail(&mut figure, (from, at.0), at.1);
                taken.push(Area::between((from, at.1), at, 1.0));
            }
        }
        let frame = Area::between((left + 1.0, top), (width - MARGIN, bottom - 1.0), 0.0);
        for (mark, &at) in marks().zip(&places) {
            let lines = Style::Plain.wrap(&mark.label, WIDEST_LABEL.min(width / 3.0));
            let area = place_label(&lines, at, frame, &taken, &places);
            if area.distance_to(at) > DISTANCES[0] + 1.0 {
                let end = area.nearest_to(at);
                figure.line([at, end], Pen::solid(FAINT_INK, 0.25));
                taken.extend(along(at, end));
            }
            figure.texts(area.middle, Anchor::Middle, Style::Plain, &lines);
            taken.push(area);
        }
        for (mark, &at) in marks().zip(&places) {
            disc(&mut figure, at, mark.peer);
        }
        figure
    }

    pub fn legend(&self, width: f64) -> Figure {
        let has = |peer| self.marks.iter().any(|it| it.peer == peer);
        let is_mixed = has(false) && has(true);
        let entries: [Entry; 4] = [
            (
                is_mixed,
                Some(|it, (_, x), y| disc(it, (x - RADIUS, y), false)),
                "engine",
            ),
            (
                is_mixed,
                Some(|it, (_, x), y| disc(it, (x - RADIUS, y), true)),
                "peer",
            ),
            (
                self.marks.iter().any(|it| it.tail.is_some()),
                Some(tail),
                self.tail,
            ),
            (true, None, "lower left is better"),
        ];
        legend::draw(entries, width)
    }
}

/// The nearest place that covers nothing, and where the label will not pass for another mark's.
fn place_label(
    lines: &[String],
    at: Position,
    frame: Area,
    taken: &[Area],
    marks: &[Position],
) -> Area {
    let height = lines.len() as f64 * Style::Plain.line_height();
    let reach = (Style::Plain.widest(lines) / 2.0 + 0.5, height / 2.0);
    let candidate = |distance: f64, direction: u8| {
        let (sin, cos) = (f64::from(direction) / f64::from(DIRECTIONS) * TAU).sin_cos();
        // The side or the corner that faces the mark stands at that distance.
        let side = |part: f64| (part * 2.0).clamp(-1.0, 1.0);
        let middle = (
            at.0 + distance * cos + reach.0 * side(cos),
            at.1 - distance * sin - reach.1 * side(sin),
        );
        let area = Area { middle, reach };
        let covered = |it: Area| taken.iter().map(|other| it.overlap(*other)).sum::<f64>();
        let crossed: f64 = along(at, area.nearest_to(at)).map(covered).sum();
        let is_near = |it: &&Position| **it != at && area.distance_to(**it) < DISTANCES[0] + 1.5;
        let cost = 20.0 * (area.size() - area.overlap(frame))
            + 5.0 * covered(area)
            + 2.0 * crossed
            + 8.0 * marks.iter().filter(is_near).count() as f64
            + distance
            + f64::from(!direction.is_multiple_of(4))
            + (1.0 - cos) / 2.0;
        (cost, area)
    };
    let all = DISTANCES
        .iter()
        .flat_map(|&it| (0..DIRECTIONS).map(move |direction| (it, direction)));
    let all = all.map(|(distance, direction)| candidate(distance, direction));
    all.min_by(|a, b| a.0.total_cmp(&b.0))
        .expect("there are candidates")
        .1
}

/// Dots that cover a leader, outside its mark.
fn along(from: Position, to: Position) -> impl Iterator<Item = Area> {
    let length = (to.0 - from.0).hypot(to.1 - from.1);
    (3..=(length / 2.0) as u32).map(move |step| {
        let part = 2.0 * f64::from(step) / length;
        let at = (
            from.0 + part * (to.0 - from.0),
            from.1 + part * (to.1 - from.1),
        );
        Area::between(at, at, 0.7)
    })
}

/// Dotted, so that it does not pass for an error bar.
fn tail(figure: &mut Figure, (from, to): (f64, f64), y: f64) {
    let pen = Pen::solid(FAINT_INK, 0.6);
    figure.line(
        [(from, y), (to, y)],
        Pen {
            dashes: &[0.8, 1.2],
            ..pen
        },
    );
    figure
        .shapes
        .push(Shape::regular((from, y), 1.6, (3, 0.25), FAINT_INK, None));
}

fn disc(figure: &mut Figure, at: Position, peer: bool) {
    let fill = if peer { WHITE } else { ENGINE_FILL };
    let outline = Some(Pen::solid(INK, 0.5));
    figure
        .shapes
        .push(Shape::regular(at, RADIUS, (16, 0.0), fill, outline));
}
