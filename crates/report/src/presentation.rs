//! How a report is dressed for the document that it goes into.

/// The width of a column in a two-column paper, in points of 1/72 inch. That is 240 of TeX's.
pub(super) const COLUMN: f64 = 239.0;
/// The width of both columns.
pub(super) const PAGE: f64 = 502.0;

/// The widths that can be laid out, in points.
pub(super) const WIDTHS: std::ops::RangeInclusive<f64> = 140.0..=2000.0;

/// Choices for a [`Report`](super::Report) that is to go into a paper. A caption, a label or
/// `bare` is for one section, which is the overview unless others are chosen.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[non_exhaustive]
pub struct Presentation {
    /// The caption of a table, which then floats in LaTeX, or the title of a chart
    #[arg(long, value_name = "TEXT", conflicts_with = "bare")]
    pub caption: Option<String>,

    /// A caption that is LaTeX, and is not escaped
    #[arg(long, value_name = "MARKUP", value_parser = markup, conflicts_with_all = ["bare", "caption"])]
    pub latex_caption: Option<String>,

    /// The key by which LaTeX refers to the table
    #[arg(long, value_name = "KEY", value_parser = label, conflicts_with = "bare")]
    pub label: Option<String>,

    /// Only the table or chart, with no title or notes; in LaTeX, only the `tabular`
    #[arg(long)]
    pub bare: bool,

    /// Leave out the small print under charts and the notes under tables
    #[arg(long)]
    pub no_footer: bool,

    /// The printed width of a chart, or the most for a LaTeX table: `column`, `page`, or a length
    /// such as 85mm; a number alone is in points
    #[arg(long, value_name = "WIDTH", value_parser = width)]
    pub width: Option<f64>,

    /// In the `grid`, put workloads down and engines across
    #[arg(long)]
    pub transpose: bool,

    /// Charts have the contenders in the order of the results, not by speed.
    #[arg(skip)]
    pub keep_order: bool,
}

impl Presentation {
    pub(super) fn is_for_one_section(&self) -> bool {
        self.bare || self.is_floating()
    }

    pub(super) fn is_floating(&self) -> bool {
        self.caption.is_some() || self.latex_caption.is_some() || self.label.is_some()
    }

    pub(super) fn has_footer(&self) -> bool {
        !self.bare && !self.no_footer
    }

    /// A label is not typeset, so it cannot be escaped.
    pub(super) fn suits_label(c: char) -> bool {
        c.is_ascii_alphanumeric() || ":-_.+/".contains(c)
    }
}

fn label(text: &str) -> Result<String, &'static str> {
    match !text.is_empty() && text.chars().all(Presentation::suits_label) {
        true => Ok(text.into()),
        false => Err("a label is made of ASCII letters, digits and : - _ . + /"),
    }
}

/// Refuses what would not end with the caption's own brace, which LaTeX reports far from the cause.
fn markup(text: &str) -> Result<String, &'static str> {
    let (mut depth, mut chars) = (0_usize, text.chars());
    while let Some(c) = chars.next() {
        match c {
            '\\' => _ = chars.next().ok_or("it ends in a backslash")?,
            '%' => return Err("`%` would start a comment; write `\\%`"),
            '{' => depth += 1,
            '}' => depth = depth.checked_sub(1).ok_or("a `}` closes nothing")?,
            _ => {}
        }
    }
    match depth {
        0 => Ok(text.into()),
        _ => Err("a `{` is not closed"),
    }
}

fn width(text: &str) -> Result<f64, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let points = match (number.trim().parse::<f64>(), &text[number.len()..]) {
        (Err(_), "column") => COLUMN,
        (Err(_), "page") => PAGE,
        (Ok(length), "" | "pt") => length,
        (Ok(length), "in") => length * 72.0,
        (Ok(length), "cm") => length * 72.0 / 2.54,
        (Ok(length), "mm") => length * 72.0 / 25.4,
        _ => return Err("give `column`, `page`, or a length in pt, in, cm or mm".into()),
    };
    let (least, most) = WIDTHS.into_inner();
    match WIDTHS.contains(&points) {
        true => Ok(points),
        false => Err(format!("a width is from {least}pt to {most}pt")),
    }
}
