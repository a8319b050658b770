//! A drawing that has no format yet. Lengths are in points, and y grows downwards.

use std::f64::consts::TAU;

use super::font::Style;

/// Keeps the ink off the edge. The document that takes the figure gives it its white space.
pub const MARGIN: f64 = 2.0;

/// As `0xRRGGBB`.
pub type Colour = u32;

pub const INK: Colour = 0x1b1f24;
pub const FAINT_INK: Colour = 0x484f58;
pub const GRID: Colour = 0xd5d9de;
pub const WHITE: Colour = 0xffffff;

pub type Position = (f64, f64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// Lengths of ink and gap by turns, or none for a solid line.
    pub dashes: &'static [f64],
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self {
            colour,
            width,
            dashes: &[],
        }
    }
}

#[derive(Clone, Debug)]
pub enum Shape {
    /// One line of text, whose position is on its baseline.
    Text(Position, Anchor, Style, String),
    Line(Vec<Position>, Pen),
    /// Filled, and perhaps outlined.
    Polygon(Vec<Position>, Colour, Option<Pen>),
}

impl Shape {
    /// A regular polygon, by its corners and the part of a turn from the top to the first.
    pub fn regular(
        (x, y): Position,
        radius: f64,
        (corners, turn): (u8, f64),
        fill: Colour,
        pen: Option<Pen>,
    ) -> Self {
        let corner = |number: u8| {
            let angle = (f64::from(number) / f64::from(corners) + turn) * TAU;
            (x + radius * angle.sin(), y - radius * angle.cos())
        };
        Shape::Polygon((0..corners).map(corner).collect(), fill, pen)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Figure {
    pub width: f64,
    pub height: f64,
    pub shapes: Vec<Shape>,
}

impl Figure {
    pub fn new(width: f64) -> Self {
        Self {
            width,
            ..Self::default()
        }
    }

    /// One line of text, whose middle is at the height `y`.
    pub fn text(&mut self, (x, y): Position, anchor: Anchor, style: Style, text: &str) {
        let baseline = y + style.size() * 0.35;
        let shape = Shape::Text((x, baseline), anchor, style, text.into());
        self.shapes.push(shape);
    }

    /// Lines of text, whose middle is at the height `y`.
    pub fn texts(&mut self, (x, y): Position, anchor: Anchor, style: Style, lines: &[String]) {
        for (index, line) in lines.iter().enumerate() {
            let below = index as f64 - (lines.len() - 1) as f64 / 2.0;
            self.text((x, y + below * style.line_height()), anchor, style, line);
        }
    }

    pub fn line(&mut self, points: impl Into<Vec<Position>>, pen: Pen) {
        self.shapes.push(Shape::Line(points.into(), pen));
    }

    /// The rectangle that has these opposite corners.
    pub fn rectangle(&mut self, from: Position, to: Position, fill: Colour, pen: Option<Pen>) {
        let corners = vec![from, (to.0, from.1), to, (from.0, to.1)];
        self.shapes.push(Shape::Polygon(corners, fill, pen));
    }

    /// An error bar, level or upright. An end that was cut short by the axis must have no cap.
    pub fn whisker(&mut self, from: Position, to: Position, caps: [bool; 2], colour: Colour) {
        let pen = Pen::solid(colour, 0.6);
        let (dx, dy) = if from.1 == to.1 {
            (0.0, 1.8)
        } else {
            (1.8, 0.0)
        };
        self.line([from, to], pen);
        for ((x, y), _) in [from, to].into_iter().zip(caps).filter(|it| it.1) {
            self.line([(x - dx, y - dy), (x + dx, y + dy)], pen);
        }
    }

    /// Adds `other` underneath.
    pub fn append(&mut self, mut other: Self) {
        for shape in &mut other.shapes {
            let points = match shape {
                Shape::Text(at, ..) => std::slice::from_mut(at),
                Shape::Line(points, _) | Shape::Polygon(points, ..) => points,
            };
            points.iter_mut().for_each(|(_, y)| *y += self.height);
        }
        self.shapes.extend(other.shapes);
        self.width = self.width.max(other.width);
        self.height += other.height;
    }

    /// Adds the title of an axis underneath, in the middle of its two ends.
    pub fn axis_title(&mut self, (left, right): (f64, f64), text: &str) {
        let lines = Style::Plain.wrap(text, right - left);
        let height = lines.len() as f64 * Style::Plain.line_height();
        let middle = ((left + right) / 2.0, self.height + height / 2.0);
        self.texts(middle, Anchor::Middle, Style::Plain, &lines);
        self.height += height + 2.0;
    }

    /// Adds a heading underneath.
    pub fn heading(&mut self, text: &str) {
        self.paragraph(Style::Title, text);
    }

    /// Adds small print underneath.
    pub fn footnote(&mut self, text: &str) {
        self.paragraph(Style::Faint, text);
    }

    fn paragraph(&mut self, style: Style, text: &str) {
        let lines = style.wrap(text, self.width - 2.0 * MARGIN);
        if !lines.is_empty() {
            let height = lines.len() as f64 * style.line_height() + style.size() / 2.0;
            let middle = self.height + height / 2.0;
            self.texts((MARGIN, middle), Anchor::Start, style, &lines);
            self.height += height;
        }
    }
}
