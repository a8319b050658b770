//! The key under a chart.

use super::figure::{Anchor, Figure, MARGIN};
use super::font::Style;

/// Draws a specimen between two values of x, at a value of y.
pub type Sample = fn(&mut Figure, (f64, f64), f64);

/// Whether the chart needs it, and what it shows and says.
pub type Entry<'a> = (bool, Option<Sample>, &'a str);

pub fn draw<'a>(entries: impl IntoIterator<Item = Entry<'a>>, width: f64) -> Figure {
    let mut figure = Figure::new(width);
    let (mut left, mut middle) = (MARGIN, 4.0);
    for (_, sample, text) in entries.into_iter().filter(|entry| entry.0) {
        let indent = if sample.is_some() { 13.0 } else { 0.0 };
        let length = indent + Style::Faint.width(text);
        if left + length > width - MARGIN {
            (left, middle) = (MARGIN, middle + 8.5);
        }
        if let Some(sample) = sample {
            sample(&mut figure, (left, left + 10.0), middle);
        }
        figure.text((left + indent, middle), Anchor::Start, Style::Faint, text);
        left += length + 8.0;
    }
    figure.height = middle + 5.5;
    figure
}
