//! One page that needs nothing else: no script, no font and no request.

use super::svg;
use crate::{
    chart::Chart,
    document::Block,
    table::{Align, Table},
    words::markup,
};

/// A longer table starts folded, so that the charts are not pages apart.
const LONGEST_OPEN_TABLE: usize = 40;

/// In points. A page has more room than a paper's column.
const NARROWEST_CHART: f64 = 380.0;

const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n",
    "<link rel=\"icon\" href=\"data:,\">\n<title>vmlab results</title>\n<style>\n",
    include_str!("page.css"),
    "</style>\n</head>\n"
);

pub fn write(blocks: &[Block]) -> String {
    let link = |(index, block): (usize, &Block)| match block {
        Block::Heading(2, text) => Some(format!("<a href=\"#part{index}\">{}</a>\n", markup(text))),
        _ => None,
    };
    let links: String = blocks.iter().enumerate().filter_map(link).collect();
    let write = |(index, block): (usize, &Block)| match block {
        Block::Heading(1, text) => format!("<h1>{}</h1>\n<nav>\n{links}</nav>\n", markup(text)),
        Block::Heading(level, text) => {
            format!("<h{level} id=\"part{index}\">{}</h{level}>\n", markup(text))
        }
        Block::Text(text) => format!("<p>{}</p>\n", markup(text)),
        Block::Caution(text) => format!(
            "<p class=\"caution\"><b>Warning:</b> {}</p>\n",
            markup(text)
        ),
        Block::Table(cells) => table(cells),
        Block::Provenance(facts) => {
            let items = facts
                .iter()
                .map(|(name, fact)| format!("<dt>{name}</dt><dd>{}</dd>\n", markup(fact)));
            format!("<dl>\n{}</dl>\n", items.collect::<String>())
        }
        Block::Verbatim(text) => format!(
            "<pre>{}</pre>\n",
            text.lines().map(markup).collect::<Vec<_>>().join("\n")
        ),
        Block::Chart(chart) => figure(chart),
    };
    let body: String = blocks.iter().enumerate().map(write).collect();
    format!("{HEAD}<body>\n{body}</body>\n</html>\n")
}

fn figure(chart: &Chart) -> String {
    let figures = chart.draw(chart.natural_width().max(NARROWEST_CHART), f64::INFINITY);
    let write = |figure| svg::write(figure, &chart.title, svg::Size::Screen);
    let svg: String = figures.iter().map(write).collect();
    format!("<figure>\n{svg}</figure>\n")
}

fn table(table: &Table) -> String {
    let row = |tag: &str, cells: &[String]| {
        let cell = |(text, (_, align)): (&String, &(String, Align))| {
            let class = if *align == Align::Right {
                " class=\"figure\""
            } else {
                ""
            };
            format!("<{tag}{class}>{}</{tag}>", markup(text))
        };
        format!(
            "<tr>{}</tr>\n",
            cells
                .iter()
                .zip(&table.columns)
                .map(cell)
                .collect::<String>()
        )
    };
    let headings: Vec<String> = table
        .columns
        .iter()
        .map(|(heading, _)| heading.clone())
        .collect();
    let group = |rows: &Vec<Vec<String>>| {
        format!(
            "<tbody>\n{}</tbody>\n",
            rows.iter()
                .map(|cells| row("td", cells))
                .collect::<String>()
        )
    };
    let groups: String = table.groups.iter().map(group).collect();
    let html = format!(
        "<div class=\"wide\"><table>\n<thead>{}</thead>\n{groups}</table></div>\n",
        row("th", &headings)
    );
    match table.rows().count() {
        ..=LONGEST_OPEN_TABLE => html,
        rows => format!("<details><summary>The table ({rows} rows)</summary>\n{html}</details>\n"),
    }
}
