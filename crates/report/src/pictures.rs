//! The charts of a report with their small print, as an SVG or a PDF.

use super::chart::{Chart, Figure};
use super::formats::{pdf, svg};
use super::sections::Context;
use super::{COLUMN, Presentation, notes};

/// In points. What is left of a page for a chart, after its legend and caption.
const TALLEST: f64 = 560.0;

/// The charts of one results file.
pub struct Sheet<'a> {
    /// Tells it from other files, if there are any.
    pub heading: Option<String>,
    pub context: &'a Context<'a>,
    pub charts: Vec<Chart>,
}

impl Sheet<'_> {
    /// A picture travels alone, so it says how to read it and where it came from.
    fn footer(&self, charts: &[Chart], presentation: &Presentation, figure: &mut Figure) {
        if !presentation.has_footer() {
            return;
        }
        let results = self.context.results;
        let mut sentences: Vec<String> = Vec::new();
        for chart in charts {
            if !chart.note.is_empty() && !sentences.contains(&chart.note) {
                sentences.push(chart.note.clone());
            }
        }
        if charts.iter().any(Chart::has_intervals) {
            // Each chart names what it is relative to, which need not be the baseline.
            let relative = format!("Speed-ups are relative to {}. ", results.baseline);
            sentences.push(notes::reading(results).replace(&relative, ""));
        }
        let facts = notes::provenance(results).into_iter();
        let facts = facts.filter(|(name, _)| ["Machine", "Build", "Date"].contains(name));
        sentences.extend(facts.map(|(name, fact)| format!("{name}: {fact}.")));
        figure.footnote(&sentences.join(" "));
        for caution in self.context.cautions() {
            figure.footnote(&format!("Warning: {caution}"));
        }
    }
}

/// All the charts in one picture, one under another.
pub fn svg(sheets: &[Sheet], presentation: &Presentation) -> String {
    let charts = sheets.iter().flat_map(|sheet| &sheet.charts);
    let widest = charts.map(Chart::natural_width).fold(COLUMN, f64::max);
    let width = presentation.width.unwrap_or(widest);
    let mut picture = Figure::new(width);
    for sheet in sheets {
        picture.heading(sheet.heading.as_deref().unwrap_or_default());
        for (index, chart) in sheet.charts.iter().enumerate() {
            picture.height += if index == 0 { 0.0 } else { 8.0 };
            for figure in chart.draw(width, f64::INFINITY) {
                picture.append(figure);
            }
        }
        sheet.footer(&sheet.charts, presentation, &mut picture);
    }
    let size = presentation
        .width
        .map_or(svg::Size::Screen, |_| svg::Size::Print);
    svg::write(&picture, title(sheets), size)
}

/// A page for each chart, and more for one that would not fit on paper.
pub fn pdf(sheets: &[Sheet], presentation: &Presentation) -> String {
    let mut pages = Vec::new();
    for sheet in sheets {
        for chart in &sheet.charts {
            let width = presentation.width.unwrap_or(chart.natural_width());
            for figure in chart.draw(width, TALLEST) {
                let mut page = Figure::new(width);
                page.heading(sheet.heading.as_deref().unwrap_or_default());
                page.append(figure);
                sheet.footer(std::slice::from_ref(chart), presentation, &mut page);
                pages.push(page);
            }
        }
    }
    pdf::write(&pages, title(sheets))
}

fn title<'a>(sheets: &'a [Sheet]) -> &'a str {
    let first = sheets.iter().flat_map(|sheet| &sheet.charts).next();
    let title = first.map(|chart| &*chart.title);
    title.filter(|it| !it.is_empty()).unwrap_or("vmlab results")
}
