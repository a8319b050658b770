//! From the chosen sections of some results to a text in one format.

use clap::ValueEnum;

use super::document::Block;
use super::labels::Labelled;
use super::pictures::{self, Sheet};
use super::presentation::WIDTHS;
use super::sections::{self, Context};
use super::{Format, Presentation, Section, formats, notes};
use vmlab_measure::{Results, Warmth};

/// The sections of a whole report.
const WHOLE: [Section; 16] = {
    use Section::*;
    [
        Overview,
        Ladder,
        Peers,
        Speedups,
        Sweep,
        SweepSpeedup,
        Prepare,
        OneRun,
        TradeOff,
        Memory,
        Work,
        Counts,
        Layout,
        Contenders,
        Method,
        Provenance,
    ]
};

/// One or more results, to be rendered side by side. They are never pooled.
///
/// ```
/// # use {vmlab_measure::{Contender, Results}, vmlab_report::{Format, Report}};
/// # let results = Results::new(vec![], vec![Contender::engine("match")]);
/// let page = Report::new([("laptop", &results)]).render(Format::Html);
/// assert!(page.starts_with("<!DOCTYPE html>"));
/// ```
pub struct Report<'a> {
    files: Vec<(&'a str, &'a Results)>,
    sections: Vec<Section>,
    presentation: Presentation,
    is_cold: bool,
}

impl<'a> Report<'a> {
    /// A whole report on results, each with a name to tell it from the others.
    pub fn new(files: impl IntoIterator<Item = (&'a str, &'a Results)>) -> Self {
        Self {
            files: files.into_iter().collect(),
            is_cold: false,
            sections: Vec::new(),
            presentation: Presentation::default(),
        }
    }

    /// Only these sections and no headings, for pasting into a document. None means all.
    #[must_use]
    pub fn with_sections(self, sections: impl IntoIterator<Item = Section>) -> Self {
        Self {
            sections: sections.into_iter().collect(),
            ..self
        }
    }

    /// Sets the caption, the width and the like.
    #[must_use]
    pub fn with_presentation(mut self, presentation: Presentation) -> Self {
        let (least, most) = WIDTHS.into_inner();
        let width = presentation.width.filter(|it| !it.is_nan());
        self.presentation = Presentation {
            width: width.map(|it| it.clamp(least, most)),
            ..presentation
        };
        self
    }

    /// Makes every speed-up one of cold times. Otherwise they are warm, if the results have any.
    #[must_use]
    pub fn with_cold_times(self, is_cold: bool) -> Self {
        Self { is_cold, ..self }
    }

    /// The report's text.
    pub fn render(&self, format: Format) -> String {
        self.with_draft(format, |draft| draft.render(format))
    }

    /// What [`render`](Self::render) would leave unsaid: chosen sections that have nothing in this
    /// format, and cautions that have no footer to stand in.
    ///
    /// # Errors
    /// Why there would be nothing to show at all.
    pub fn omissions(&self, format: Format) -> Result<Vec<String>, String> {
        let mut files = self.files.iter();
        match files.find(|(_, results)| self.is_cold && !results.has_first_runs()) {
            Some((name, _)) => Err(format!(
                "{}: {}",
                super::printable(name),
                notes::NO_FIRST_RUNS
            )),
            None => self.with_draft(format, |draft| draft.omissions(format)),
        }
    }

    fn with_draft<T>(&self, format: Format, work: impl FnOnce(&Draft) -> T) -> T {
        let labelled = Vec::from_iter(self.files.iter().map(|(_, results)| match format {
            Format::Csv => Labelled::by_name(results),
            _ => Labelled::new(results),
        }));
        let files = self
            .files
            .iter()
            .zip(&labelled)
            .map(|(&(name, results), labelled)| {
                let warmth = if self.is_cold {
                    Warmth::Cold
                } else {
                    results.warmth()
                };
                let mut context = Context::new(labelled, warmth);
                context.keep_order = self.presentation.keep_order;
                context.is_transposed = self.presentation.transpose;
                (name, context)
            });
        work(&Draft {
            files: files.collect(),
            sections: &self.sections,
            presentation: &self.presentation,
        })
    }
}

/// A report whose results have been analysed.
struct Draft<'a> {
    files: Vec<(&'a str, Context<'a>)>,
    sections: &'a [Section],
    presentation: &'a Presentation,
}

impl Draft<'_> {
    fn render(&self, format: Format) -> String {
        let presentation = self.presentation;
        match format {
            Format::Markdown => formats::markdown::write(&self.captioned()),
            Format::Csv => formats::csv::write(&self.files, self.chosen()),
            Format::Latex => {
                let mut presentation = presentation.clone();
                if let (Some(_), [section, ..]) = (&presentation.label, self.chosen()) {
                    presentation.caption.get_or_insert(section.heading().into());
                }
                formats::latex::write(&self.document(), &presentation)
            }
            Format::Svg => pictures::svg(&self.sheets(), presentation),
            Format::Pdf => pictures::pdf(&self.sheets(), presentation),
            Format::Html => formats::html::write(&self.captioned()),
            Format::Text => formats::text(&self.captioned()),
        }
    }

    fn omissions(&self, format: Format) -> Result<Vec<String>, String> {
        let is_picture = matches!(format, Format::Svg | Format::Pdf);
        let lack = |&section: &Section| self.lack(section, format);
        let mut omissions: Vec<String> = self.chosen().iter().filter_map(lack).collect();
        if !omissions.is_empty() && omissions.len() == self.chosen().len() {
            return Err(omissions.join("; "));
        }
        if is_picture && self.chosen().is_empty() && WHOLE.iter().all(|it| lack(it).is_some()) {
            return Err("these results have no times to draw".into());
        }
        if !self.presentation.has_footer() {
            let files = self.files.iter();
            let cautions = files.flat_map(|(_, context)| context.cautions());
            omissions.extend(cautions.map(|caution| super::printable(&caution)));
        }
        Ok(omissions)
    }

    /// Why `section` gives nothing in `format`, if it does not.
    fn lack(&self, section: Section, format: Format) -> Option<String> {
        let name = section.to_possible_value()?.get_name().to_owned();
        let contexts = || self.files.iter().map(|(_, context)| context);
        let blocks: Vec<Block> = contexts().flat_map(|it| content(section, it)).collect();
        if blocks.is_empty() {
            let needs = section.needs();
            return Some(format!(
                "these results have nothing for `{name}`, which needs {needs}"
            ));
        }
        let cannot_tell =
            |it: &Block| matches!(it, Block::Text(text) if text == notes::NO_FIRST_RUNS);
        let has_room_to_say_so = !matches!(format, Format::Svg | Format::Pdf | Format::Csv)
            && !self.presentation.is_for_one_section();
        if blocks.iter().all(cannot_tell) && !has_room_to_say_so {
            return Some(format!("`{name}`: {}", notes::NO_FIRST_RUNS));
        }
        let has_chart = blocks.iter().any(|it| matches!(it, Block::Chart(_)));
        let has_table = blocks.iter().any(|it| matches!(it, Block::Table(_)));
        let lacking = match format {
            Format::Svg | Format::Pdf if !has_chart => "no chart",
            Format::Csv if contexts().all(|it| section.comparisons(it).is_empty()) => {
                "no rows of CSV"
            }
            Format::Svg | Format::Pdf | Format::Csv => return None,
            _ if !has_table && self.presentation.is_for_one_section() => {
                return Some(format!(
                    "`{name}` has no table to stand bare or take a caption"
                ));
            }
            _ => return None,
        };
        Some(format!(
            "`{name}` has {lacking}, but can be written as md, latex, html or text"
        ))
    }

    /// The sections that were asked for, or none for a whole report.
    fn chosen(&self) -> &[Section] {
        match self.sections.is_empty() && self.presentation.is_for_one_section() {
            true => &[Section::Overview],
            false => self.sections,
        }
    }

    /// The blocks of each section that has any, as they are to be presented.
    fn parts(&self, context: &Context) -> Vec<(Section, Vec<Block>)> {
        let presentation = self.presentation;
        let part = |&section: &Section| {
            let mut blocks = content(section, context);
            let has_table = blocks.iter().any(|it| matches!(it, Block::Table(_)));
            if presentation.bare || presentation.no_footer && has_table {
                blocks.retain(|it| matches!(it, Block::Table(_) | Block::Chart(_)));
            }
            for block in &mut blocks {
                if let (Block::Chart(chart), true) = (block, presentation.bare) {
                    chart.title.clear();
                }
            }
            (!blocks.is_empty()).then_some((section, blocks))
        };
        let sections = match self.chosen() {
            [] => &WHOLE,
            chosen => chosen,
        };
        sections.iter().filter_map(part).collect()
    }

    fn document(&self) -> Vec<Block> {
        let (whole, several) = (self.chosen().is_empty(), self.files.len() > 1);
        let mut document = Vec::new();
        if whole {
            document.push(Block::Heading(1, "vmlab results".into()));
        }
        if whole && several {
            document.extend(sections::side_by_side(&self.files));
        }
        for (name, context) in &self.files {
            document.extend(self.heading(name, context).map(|it| Block::Heading(2, it)));
            // Cautions go with the provenance, and at the top of a whole report.
            if whole || self.chosen().contains(&Section::Provenance) {
                document.extend(context.cautions().into_iter().map(Block::Caution));
            }
            for (section, blocks) in self.parts(context) {
                let level = 2 + usize::from(several);
                document.extend(whole.then(|| Block::Heading(level, section.heading().into())));
                document.extend(blocks);
            }
        }
        document
    }

    /// The document, for a format in which a caption is a paragraph like any other.
    fn captioned(&self) -> Vec<Block> {
        let caption = self.presentation.caption.clone().map(Block::Text);
        caption.into_iter().chain(self.document()).collect()
    }

    fn sheets(&self) -> Vec<Sheet<'_>> {
        let mut sheets = Vec::new();
        for (name, context) in &self.files {
            let blocks = self.parts(context).into_iter().flat_map(|(_, it)| it);
            let charts = blocks.filter_map(|block| match block {
                Block::Chart(chart) => Some(chart),
                _ => None,
            });
            let mut charts: Vec<_> = charts.collect();
            // Several charts need their own titles too, to tell them apart.
            match (&self.presentation.caption, &mut charts[..]) {
                (Some(caption), [only]) => only.title.clone_from(caption),
                (Some(caption), charts) => (charts.iter_mut())
                    .for_each(|chart| chart.title = format!("{caption}: {}", chart.title)),
                (None, _) => {}
            }
            sheets.push(Sheet {
                heading: self.heading(name, context),
                context,
                charts,
            });
        }
        sheets
    }

    fn heading(&self, name: &str, context: &Context) -> Option<String> {
        let is_needed = self.files.len() > 1 && !self.presentation.bare;
        is_needed.then(|| format!("{name}: {}", context.results.machine.cpu))
    }
}

fn content(section: Section, context: &Context) -> Vec<Block> {
    let mut blocks = section.blocks(context);
    blocks.retain(|block| !matches!(block, Block::Table(table) if table.groups.is_empty()));
    blocks
}
