//! A table of plain text, which each format escapes and lays out in its own way.

use unicode_width::UnicodeWidthStr;

use super::printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub columns: Vec<(String, Align)>,
    /// Runs of rows that belong together.
    pub groups: Vec<Vec<Vec<String>>>,
}

impl Table {
    /// A heading that starts with `>` is of a column aligned to the right.
    pub fn new(headings: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let column = |heading: &str| match heading.strip_prefix('>') {
            Some(heading) => (heading.to_owned(), Align::Right),
            None => (heading.to_owned(), Align::Left),
        };
        let columns = headings
            .into_iter()
            .map(|heading| column(heading.as_ref()))
            .collect();
        Self {
            columns,
            groups: Vec::new(),
        }
    }

    /// Adds rows, padding short ones with empty cells.
    pub fn group(&mut self, rows: impl IntoIterator<Item = Vec<String>>) {
        let mut rows: Vec<_> = rows.into_iter().collect();
        rows.iter_mut()
            .for_each(|row| row.resize(self.columns.len(), String::new()));
        if !rows.is_empty() {
            self.groups.push(rows);
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = &Vec<String>> {
        self.groups.iter().flatten()
    }

    /// Drops the columns in which no row has anything.
    pub fn without_empty_columns(mut self) -> Self {
        for index in (0..self.columns.len()).rev() {
            if self.rows().all(|row| row[index].is_empty()) {
                self.columns.remove(index);
                self.groups
                    .iter_mut()
                    .flatten()
                    .for_each(|row| drop(row.remove(index)));
            }
        }
        self
    }

    /// Aligned columns for a terminal.
    pub fn to_text(&self) -> String {
        let headings: Vec<String> = self.columns.iter().map(|(name, _)| name.clone()).collect();
        let width = |index: usize| {
            let cells = self
                .rows()
                .chain([&headings])
                .map(|row| printable(&row[index]).width());
            cells.max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..headings.len()).map(width).collect();
        let line = |row: &Vec<String>| {
            let cells = row.iter().zip(&widths).zip(&self.columns);
            let cells = cells.map(|((cell, width), (_, align))| {
                let cell = printable(cell);
                let padding = " ".repeat(width - cell.width());
                if *align == Align::Left {
                    cell + &padding
                } else {
                    padding + &cell
                }
            });
            cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
        };
        let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
        let groups = self
            .groups
            .iter()
            .map(|rows| rows.iter().map(line).collect::<String>());
        line(&headings) + &line(&rule) + &groups.collect::<Vec<_>>().join("\n")
    }
}
