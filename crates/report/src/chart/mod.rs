//! Charts, laid out in points for the width at which they will be printed.
//!
//! Nothing in them rests on colour: fills differ in lightness, and lines have their own dashes,
//! markers and labels.

mod axis;
mod bars;
pub mod figure;
pub mod font;
mod legend;
mod lines;
mod scatter;

pub use bars::{Bar, Bars};
pub use figure::Figure;
pub use lines::{Line, Lines, Point};
pub use scatter::{Mark, Scatter};

/// More marks than this need the width of a page for their labels.
const MARKS_IN_A_COLUMN: usize = 14;

#[derive(Debug)]
pub struct Chart {
    pub title: String,
    /// What the figures cover, for the small print.
    pub note: String,
    pub plot: Plot,
}

#[derive(Debug)]
pub enum Plot {
    Bars(Bars),
    Lines(Lines),
    Scatter(Scatter),
}

impl Chart {
    pub fn has_intervals(&self) -> bool {
        match &self.plot {
            Plot::Bars(bars) => bars.has_intervals(),
            Plot::Lines(lines) => lines.has_intervals(),
            Plot::Scatter(_) => false,
        }
    }

    /// A column's width, or a page's if the chart needs it.
    pub fn natural_width(&self) -> f64 {
        match &self.plot {
            Plot::Bars(bars) if !bars.fits(super::COLUMN) => super::PAGE,
            Plot::Scatter(scatter) if scatter.marks.len() > MARKS_IN_A_COLUMN => super::PAGE,
            _ => super::COLUMN,
        }
    }

    /// The chart as one figure, or as several if it can be cut to stay within `height`.
    pub fn draw(&self, width: f64, height: f64) -> Vec<Figure> {
        let (bands, legend) = match &self.plot {
            Plot::Bars(bars) => (bars.draw(width), bars.legend(width)),
            Plot::Lines(lines) => (vec![lines.draw(width)], Figure::new(width)),
            Plot::Scatter(scatter) => (vec![scatter.draw(width)], scatter.legend(width)),
        };
        let mut pages: Vec<Figure> = Vec::new();
        for band in bands {
            match pages.last_mut() {
                Some(page) if page.height + band.height <= height => page.append(band),
                _ => {
                    let mut page = Figure::new(width);
                    page.heading(&self.title);
                    page.append(band);
                    pages.push(page);
                }
            }
        }
        for page in &mut pages {
            page.append(legend.clone());
        }
        pages
    }
}
