//! One module for each way of writing a report down.

pub mod csv;
pub mod html;
pub mod latex;
pub mod markdown;
pub mod pdf;
pub mod svg;

use super::{document::Block, printable};

/// For a terminal.
pub fn text(blocks: &[Block]) -> String {
    let write = |block: &Block| match block {
        Block::Heading(_, text) => format!("\n{}\n\n", printable(text)),
        Block::Text(text) => printable(text) + "\n",
        Block::Caution(text) => format!("warning: {}\n", printable(text)),
        Block::Table(table) => format!("\n{}\n", table.to_text()),
        Block::Provenance(facts) => {
            let lines = facts
                .iter()
                .map(|(name, fact)| format!("{name}: {}\n", printable(fact)));
            format!("\n{}", lines.collect::<String>())
        }
        Block::Verbatim(text) => format!("\n{text}\n"),
        Block::Chart(_) => String::new(),
    };
    blocks
        .iter()
        .map(write)
        .collect::<String>()
        .replace("\n\n\n", "\n\n")
        .trim_start()
        .into()
}
