//! GitHub's Markdown.

use crate::{
    document::Block,
    printable,
    table::{Align, Table},
};

pub fn write(blocks: &[Block]) -> String {
    let write = |block: &Block| {
        Some(match block {
            Block::Heading(level, text) => format!(
                "{} {}\n",
                "#".repeat(*level),
                escape(text).replace('#', "\\#")
            ),
            Block::Text(text) => paragraph(text),
            Block::Caution(text) => format!("> **Warning:** {}\n", escape(text)),
            Block::Table(cells) => table(cells),
            Block::Provenance(facts) => facts
                .iter()
                .map(|(name, fact)| format!("- {name}: {}\n", escape(fact)))
                .collect(),
            Block::Verbatim(text) => format!("```bibtex\n{text}\n```\n"),
            Block::Chart(_) => return None,
        })
    };
    blocks
        .iter()
        .filter_map(write)
        .collect::<Vec<_>>()
        .join("\n")
}

/// A paragraph may start with a user's name, and so with the mark of a heading or a list.
fn paragraph(text: &str) -> String {
    let text = escape(text.trim_start());
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let (number, rest) = text.split_at(digits);
    let guard = if rest.starts_with(['#', '-', '+', '=', '.', ')']) {
        "\\"
    } else {
        ""
    };
    format!("{number}{guard}{rest}\n")
}

fn table(table: &Table) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let rule = |align: &Align| if *align == Align::Right { "--:" } else { "---" };
    let mut text = line(
        table
            .columns
            .iter()
            .map(|(heading, _)| escape(heading))
            .collect(),
    );
    text += &line(
        table
            .columns
            .iter()
            .map(|(_, align)| rule(align).into())
            .collect(),
    );
    text.extend(
        table
            .rows()
            .map(|row| line(row.iter().map(|cell| escape(cell)).collect())),
    );
    text
}

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in printable(text).chars() {
        match c {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' => escaped.extend(['\\', c]),
            _ => escaped.push(c),
        }
    }
    // GitHub would make a link of a bare address.
    escaped.replace("://", "\\://").replace("www.", "www\\.")
}
