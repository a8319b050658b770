//! A table in parts that each fit a page.

use std::ops::Range;

use super::escape;
use crate::{
    chart::font::Style,
    table::{Align, Table},
};

/// A `tabular` cannot cross a page, so a longer table is cut into several.
const LINES_PER_PART: usize = 48;
/// The percentages of the room at which a column of text may wrap.
const WRAPS: Range<u32> = 15..100;
/// No more than this goes to a column that leaves others to a further part.
const WRAP_IN_PARTS: u32 = 45;
/// Text at `\footnotesize` in a 10-point document, against the same in a chart.
const TEXT_SCALE: f64 = 1.1;
/// How much wider TeX sets `×` and `±`, in points.
const SIGN_EXCESS: f64 = 2.2;
/// The space around a cell, in points: twice the default `\tabcolsep`.
const PADDING: f64 = 12.0;
/// The `\quad` before a cell's further lines, in points.
const INDENT: f64 = 8.5;

pub struct Tabular {
    pub text: String,
    /// An estimate, in points.
    pub width: f64,
}

/// The columns that name a row stand in every part.
pub fn tabulars(table: &Table, room: f64) -> Vec<Tabular> {
    let layout = Layout::within(table, room);
    let mut tabulars = Vec::new();
    for part in layout.parts(room) {
        let columns: Vec<usize> = (0..layout.names).chain(part.clone()).collect();
        let specifier = |&index: &usize| match table.columns[index].1 {
            Align::Right => 'r',
            Align::Left => 'l',
        };
        let specifiers: String = columns.iter().map(specifier).collect();
        let headings: Vec<String> = table.columns.iter().map(|it| it.0.clone()).collect();
        let headings = layout.lines(&headings, &columns).concat();
        let groups = (table.groups.iter())
            .map(|rows| rows.iter().map(|row| layout.lines(row, &columns)).collect());
        tabulars.extend(pages(groups).into_iter().map(|rows| Tabular {
            text: format!(
                "\\begin{{tabular}}{{{specifiers}}}\n\\toprule\n{headings}\\midrule\n{rows}\\bottomrule\n\\end{{tabular}}\n"
            ),
            width: layout.width(part.clone()),
        }));
    }
    tabulars
}

struct Layout<'a> {
    table: &'a Table,
    /// How many columns stand before the first of figures.
    names: usize,
    /// Of each column, if nothing wrapped.
    natural_widths: Vec<f64>,
    /// The width at which text wraps.
    wrap: f64,
}

impl<'a> Layout<'a> {
    /// Wraps as little as lets the table stand whole, or else lets each of its parts fit.
    fn within(table: &'a Table, room: f64) -> Self {
        let count = table.columns.len();
        let natural_width = |index: usize| {
            let cells = table.rows().map(|row| &row[index]);
            let cells = cells.chain([&table.columns[index].0]);
            cells.map(|cell| text_width(cell)).fold(0.0, f64::max)
        };
        let first_figure = table.columns.iter().position(|it| it.1 == Align::Right);
        let mut layout = Self {
            table,
            names: first_figure.unwrap_or(count),
            natural_widths: (0..count).map(natural_width).collect(),
            wrap: room,
        };
        for percent in WRAPS.rev() {
            layout.wrap = room * f64::from(percent) / 100.0;
            let parts = layout.parts(room);
            if (parts.len() == 1 || percent <= WRAP_IN_PARTS)
                && parts.into_iter().all(|part| layout.width(part) <= room)
            {
                break;
            }
        }
        layout
    }

    fn wraps(&self, column: usize) -> bool {
        self.table.columns[column].1 == Align::Left && self.natural_widths[column] > self.wrap
    }

    /// Of the names and `part` together.
    fn width(&self, part: Range<usize>) -> f64 {
        let width = |column| match self.wraps(column) {
            true => PADDING + self.wrap,
            false => PADDING + self.natural_widths[column],
        };
        (0..self.names).chain(part).map(width).sum()
    }

    /// The columns that follow the names in each part.
    fn parts(&self, room: f64) -> Vec<Range<usize>> {
        let mut parts = Vec::new();
        let mut part = self.names..self.names;
        for column in self.names..self.natural_widths.len() {
            if !part.is_empty() && self.width(part.start..column + 1) > room {
                parts.push(std::mem::replace(&mut part, column..column));
            }
            part.end += 1;
        }
        parts.push(part);
        parts
    }

    /// Lines are broken here, since TeX lets a long name overrun a `p` column.
    fn lines(&self, row: &[String], columns: &[usize]) -> Vec<String> {
        let cell = |&column: &usize| {
            let text = &row[column];
            match self.wraps(column) && text_width(text) > self.wrap {
                true => Style::Plain.wrap(text, (self.wrap - INDENT) / TEXT_SCALE),
                false => vec![text.clone()],
            }
        };
        let cells: Vec<Vec<String>> = columns.iter().map(cell).collect();
        let line = |number: usize| {
            let indent = if number == 0 { "" } else { r"\quad " };
            let piece = |cell: &Vec<String>| match cell.get(number) {
                Some(text) => indent.to_owned() + &escape(text),
                None => String::new(),
            };
            cells.iter().map(piece).collect::<Vec<_>>().join(" & ") + " \\\\\n"
        };
        let height = cells.iter().map(Vec::len).max().unwrap_or(1);
        (0..height).map(line).collect()
    }
}

fn text_width(text: &str) -> f64 {
    Style::Plain.width(text) * TEXT_SCALE + text.matches(['×', '±']).count() as f64 * SIGN_EXCESS
}

/// Takes the lines of each row of each group. A group is cut only if no page can hold it.
fn pages(groups: impl Iterator<Item = Vec<Vec<String>>>) -> Vec<String> {
    let mut pages: Vec<String> = Vec::new();
    let mut lines_left = 0;
    for rows in groups {
        let height: usize = rows.iter().map(Vec::len).sum();
        match pages.last_mut() {
            Some(page) if height < lines_left => {
                *page += "\\addlinespace\n";
                lines_left -= 1;
            }
            _ => lines_left = 0,
        }
        for lines in rows {
            match pages.last_mut() {
                Some(page) if lines.len() <= lines_left => *page += &lines.concat(),
                _ => {
                    pages.push(lines.concat());
                    lines_left = LINES_PER_PART;
                }
            }
            lines_left = lines_left.saturating_sub(lines.len());
        }
    }
    pages
}
