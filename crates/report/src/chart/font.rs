//! The font that a PDF embeds, and the room that text takes in it.
//!
//! An SVG embeds none, and asks for fonts that are no wider.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

use crate::printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weight {
    Regular,
    Bold,
}

impl Weight {
    pub fn face(self) -> &'static Face<'static> {
        static FACES: LazyLock<[Face; 2]> = LazyLock::new(|| {
            [ttf_noto_sans::REGULAR, ttf_noto_sans::BOLD]
                .map(|file| Face::parse(file, 0).expect("the built-in font is sound"))
        });
        &FACES[self as usize]
    }

    /// The glyphs of `text`. A character that the font lacks is given by number, as in LaTeX.
    pub fn glyphs(self, text: &str) -> Vec<(char, GlyphId)> {
        let glyph = |c: char| Some((c, self.face().glyph_index(c)?));
        let mut glyphs = Vec::new();
        for c in printable(text).chars() {
            match glyph(c) {
                Some(glyph) => glyphs.push(glyph),
                None => glyphs.extend(format!("[U+{:04X}]", c as u32).chars().filter_map(glyph)),
            }
        }
        glyphs
    }

    /// As a fraction of the font's size.
    pub fn advance(self, glyph: GlyphId) -> f64 {
        let advance = self.face().glyph_hor_advance(glyph).unwrap_or_default();
        f64::from(advance) / f64::from(self.face().units_per_em())
    }
}

/// The sizes are those of a figure in a paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Title,
    /// The heading of a panel.
    Strong,
    Plain,
    Faint,
}

impl Style {
    pub fn size(self) -> f64 {
        match self {
            Self::Title => 8.0,
            Self::Strong | Self::Plain => 7.0,
            Self::Faint => 6.0,
        }
    }

    pub fn line_height(self) -> f64 {
        self.size() * 1.2
    }

    pub fn weight(self) -> Weight {
        match self {
            Self::Title | Self::Strong => Weight::Bold,
            Self::Plain | Self::Faint => Weight::Regular,
        }
    }

    pub fn width(self, text: &str) -> f64 {
        let glyphs = self.weight().glyphs(text).into_iter();
        let advances = glyphs.map(|(_, glyph)| self.weight().advance(glyph));
        advances.sum::<f64>() * self.size()
    }

    /// The width of the widest of `texts`.
    pub fn widest(self, texts: impl IntoIterator<Item = impl AsRef<str>>) -> f64 {
        let widths = texts.into_iter().map(|text| self.width(text.as_ref()));
        widths.fold(0.0, f64::max)
    }

    /// Lines no wider than `room`, broken at a space or before a `+`, or failing that anywhere.
    pub fn wrap(self, text: &str, room: f64) -> Vec<String> {
        let mut lines = Vec::new();
        let mut rest = text.trim();
        while !rest.is_empty() {
            let (mut width, mut seam, mut end) = (0.0, None, rest.len());
            for (index, c) in rest.char_indices() {
                if index > 0 && matches!(c, ' ' | '+') {
                    seam = Some(index);
                }
                width += self.width(c.encode_utf8(&mut [0; 4]));
                if index > 0 && width > room + 0.01 {
                    end = seam.unwrap_or(index);
                    break;
                }
            }
            lines.push(rest[..end].trim_end().to_owned());
            rest = rest[end..].trim_start();
        }
        lines
    }
}
