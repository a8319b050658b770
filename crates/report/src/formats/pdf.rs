//! Figures as a PDF, each on a page of its own size. The font is embedded, as publishers require.

use std::collections::BTreeMap;

use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str, TextStr};
use subsetter::GlyphRemapper;
use ttf_parser::GlyphId;

use crate::chart::figure::{Anchor, Colour, FAINT_INK, Figure, INK, Pen, Position, Shape};
use crate::chart::font::{Style, Weight};

const IDENTITY: SystemInfo = SystemInfo {
    registry: Str(b"Adobe"),
    ordering: Str(b"Identity"),
    supplement: 0,
};

/// The glyphs of one weight that are in use.
#[derive(Default)]
struct Subset {
    numbers: GlyphRemapper,
    characters: BTreeMap<u16, char>,
}

type Fonts = BTreeMap<Weight, Subset>;

/// The file is valid UTF-8, like every other format of a report.
pub fn write(figures: &[Figure], title: &str) -> String {
    let mut fonts = Fonts::new();
    let contents = figures.iter().map(|figure| content(figure, &mut fonts));
    let contents: Vec<Content> = contents.collect();

    let mut pdf = Pdf::new();
    // pdfTeX warns of a figure in a later version than its own output.
    pdf.set_version(1, 4);
    // Four bytes above 127 tell tools to leave the line ends alone.
    pdf.set_binary_marker(b"\xC3\xA2\xC3\xA3");
    let mut next = Ref::new(1);
    let (catalog, tree) = (next.bump(), next.bump());
    pdf.catalog(catalog).pages(tree);
    pdf.document_info(next.bump()).title(TextStr(title));
    let mut embedded = Vec::new();
    for (&weight, subset) in &fonts {
        embedded.push((
            font_name(weight),
            embed(&mut pdf, &mut next, weight, subset),
        ));
    }
    let mut pages = Vec::new();
    for (figure, content) in figures.iter().zip(contents) {
        let (id, stream) = (next.bump(), next.bump());
        pdf.stream(stream, &content.finish());
        let size = Rect::new(0.0, 0.0, figure.width as f32, figure.height as f32);
        let mut page = pdf.page(id);
        page.parent(tree).media_box(size).contents(stream);
        page.resources().fonts().pairs(embedded.iter().copied());
        pages.push(id);
    }
    pdf.pages(tree).count(pages.len() as i32).kids(pages);
    String::from_utf8(pdf.finish()).expect("all binary data is written in hexadecimal")
}

/// Six capitals and a `+` mark a font as a subset.
fn font_name(weight: Weight) -> Name<'static> {
    Name(match weight {
        Weight::Regular => b"VMLABR+NotoSans",
        Weight::Bold => b"VMLABB+NotoSans-Bold",
    })
}

fn content(figure: &Figure, fonts: &mut Fonts) -> Content {
    let mut content = Content::new();
    let round = |length: f64| ((length * 100.0).round() / 100.0) as f32;
    let place = |(x, y): Position| (round(x), round(figure.height - y));
    let trace = |content: &mut Content, points: &[Position]| {
        for (index, (x, y)) in points.iter().copied().map(place).enumerate() {
            match index {
                0 => content.move_to(x, y),
                _ => content.line_to(x, y),
            };
        }
    };
    for shape in &figure.shapes {
        match shape {
            Shape::Text((x, y), anchor, style, text) => {
                let before = match anchor {
                    Anchor::Start => 0.0,
                    Anchor::Middle => style.width(text) / 2.0,
                    Anchor::End => style.width(text),
                };
                let (x, y) = place((x - before, *y));
                let weight = style.weight();
                let codes = fonts.entry(weight).or_default().encode(weight, text);
                set_fill(
                    &mut content,
                    if *style == Style::Faint {
                        FAINT_INK
                    } else {
                        INK
                    },
                );
                content.begin_text();
                content.set_font(font_name(weight), style.size() as f32);
                content.next_line(x, y).show(Str(&codes)).end_text();
            }
            Shape::Line(points, pen) => {
                set_pen(&mut content, *pen);
                trace(&mut content, points);
                content.stroke();
            }
            Shape::Polygon(points, fill, pen) => {
                set_fill(&mut content, *fill);
                pen.iter().for_each(|pen| set_pen(&mut content, *pen));
                trace(&mut content, points);
                match pen {
                    Some(_) => content.close_fill_nonzero_and_stroke(),
                    None => content.fill_nonzero(),
                };
            }
        }
    }
    content
}

fn channels(colour: Colour) -> [f32; 3] {
    let [_, channels @ ..] = colour.to_be_bytes();
    channels.map(|channel| (f32::from(channel) / 2.55).round() / 100.0)
}

fn set_fill(content: &mut Content, colour: Colour) {
    let [red, green, blue] = channels(colour);
    content.set_fill_rgb(red, green, blue);
}

fn set_pen(content: &mut Content, pen: Pen) {
    let [red, green, blue] = channels(pen.colour);
    content.set_stroke_rgb(red, green, blue);
    content.set_line_width(pen.width as f32);
    content.set_dash_pattern(pen.dashes.iter().map(|&dash| dash as f32), 0.0);
}

impl Subset {
    /// Two bytes for each glyph: its number within the subset.
    fn encode(&mut self, weight: Weight, text: &str) -> Vec<u8> {
        let glyphs = weight.glyphs(text).into_iter();
        let codes = glyphs.flat_map(|(character, glyph)| {
            let number = self.numbers.remap(glyph.0);
            self.characters.insert(number, character);
            number.to_be_bytes()
        });
        codes.collect()
    }
}

/// Writes the subset as a composite font, with the map that lets its text be searched and copied.
fn embed(pdf: &mut Pdf, next: &mut Ref, weight: Weight, subset: &Subset) -> Ref {
    let [font, glyphs, descriptor, file, to_unicode] = [(); 5].map(|()| next.bump());
    let (name, face) = (font_name(weight), weight.face());
    pdf.type0_font(font)
        .base_font(name)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(glyphs)
        .to_unicode(to_unicode);

    let widths = subset.numbers.remapped_gids();
    let widths = widths.map(|glyph| (weight.advance(GlyphId(glyph)) * 1000.0) as f32);
    let mut cid_font = pdf.cid_font(glyphs);
    cid_font
        .subtype(CidFontType::Type2)
        .base_font(name)
        .system_info(IDENTITY)
        .font_descriptor(descriptor)
        .cid_to_gid_map_predefined(Name(b"Identity"));
    cid_font.widths().consecutive(0, widths);
    cid_font.finish();

    let scale = |units: i16| f32::from(units) * 1000.0 / f32::from(face.units_per_em());
    let bounds = face.global_bounding_box();
    let [left, bottom, right, top] =
        [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max].map(scale);
    pdf.font_descriptor(descriptor)
        .name(name)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(left, bottom, right, top))
        .italic_angle(0.0)
        .ascent(scale(face.ascender()))
        .descent(scale(face.descender()))
        .cap_height(scale(face.capital_height().unwrap_or(face.ascender())))
        // Required, but used only to find a stand-in for a font that is not embedded.
        .stem_v(0.0)
        .font_file2(file);

    let bytes = subsetter::subset(face.raw_face().data, 0, &subset.numbers);
    let bytes = bytes.expect("the built-in font is sound");
    let digits = bytes.iter().map(|byte| format!("{byte:02x}"));
    let hexadecimal = digits.collect::<String>() + ">";
    pdf.stream(file, hexadecimal.as_bytes())
        .filter(Filter::AsciiHexDecode)
        .pair(Name(b"Length1"), bytes.len() as i32);

    let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
    for (&number, &character) in &subset.characters {
        map.pair(number, character);
    }
    pdf.cmap(to_unicode, &map.finish());
    font
}
