//! A report before it has a format. All text in it is plain, and is escaped by the format.

use super::{chart::Chart, table::Table};

#[derive(Debug)]
pub enum Block {
    /// Level 1 is the report's own title.
    Heading(usize, String),
    Text(String),
    Caution(String),
    Table(Table),
    /// Names and values, which say where the figures came from.
    Provenance(Vec<(&'static str, String)>),
    /// Text to be copied as it is. It holds nothing from a results file but digits and dots.
    Verbatim(String),
    Chart(Chart),
}

impl Table {
    /// This table with a note under it, or nothing if it has no rows.
    pub fn explained(self, note: String) -> Vec<Block> {
        if self.groups.is_empty() {
            return Vec::new();
        }
        vec![
            Block::Table(self.without_empty_columns()),
            Block::Text(note),
        ]
    }
}
