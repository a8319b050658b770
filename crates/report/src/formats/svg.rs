//! A figure as one SVG element.

use crate::chart::figure::{Anchor, FAINT_INK, Figure, INK, Pen, Position, Shape};
use crate::chart::font::{Style, Weight};
use crate::words::markup;

/// Each named font fits the room that text is given. DejaVu Sans, which is all that `sans-serif`
/// finds on many Linux machines, would run over the edge.
const FONTS: &str = "Helvetica, Arial, 'Noto Sans', 'DejaVu Sans Condensed', sans-serif";

/// How large a figure asks to be shown.
#[derive(Clone, Copy)]
pub enum Size {
    /// As it will be printed.
    Print,
    /// Twice that or so, since small print is hard to read on a screen.
    Screen,
}

/// The figure is on white, so that it reads on a dark page too.
pub fn write(figure: &Figure, title: &str, size: Size) -> String {
    let (width, height) = (figure.width.ceil(), figure.height.ceil());
    let [shown_width, shown_height] = [width, height].map(|length| match size {
        Size::Print => format!("{length}pt"),
        Size::Screen => (length * 2.0).to_string(),
    });
    let shapes: String = figure.shapes.iter().map(shape).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{shown_width}\" height=\"{shown_height}\" viewBox=\"0 0 {width} {height}\" \
         role=\"img\" font-family=\"{FONTS}\" font-size=\"{}\" fill=\"#{INK:06x}\">\n\
         <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{shapes}</svg>\n",
        Style::Plain.size(),
        markup(title),
    )
}

fn shape(shape: &Shape) -> String {
    match shape {
        Shape::Text((x, y), anchor, style, text) => {
            let mut attributes = String::from(match anchor {
                Anchor::Start => "",
                Anchor::Middle => r#" text-anchor="middle""#,
                Anchor::End => r#" text-anchor="end""#,
            });
            if style.size() != Style::Plain.size() {
                attributes += &format!(r#" font-size="{}""#, style.size());
            }
            if style.weight() == Weight::Bold {
                attributes += r#" font-weight="bold""#;
            }
            if *style == Style::Faint {
                attributes += &format!(" fill=\"#{FAINT_INK:06x}\"");
            }
            let text = markup(text);
            format!("<text x=\"{x:.1}\" y=\"{y:.1}\"{attributes}>{text}</text>\n")
        }
        Shape::Line(points, pen) => {
            let (points, stroke) = (list(points), stroke(*pen));
            format!("<polyline points=\"{points}\" fill=\"none\"{stroke}/>\n")
        }
        Shape::Polygon(points, fill, pen) => {
            let (points, stroke) = (list(points), pen.map(stroke).unwrap_or_default());
            format!("<polygon points=\"{points}\" fill=\"#{fill:06x}\"{stroke}/>\n")
        }
    }
}

fn list(points: &[Position]) -> String {
    let points = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}"));
    points.collect::<Vec<_>>().join(" ")
}

fn stroke(pen: Pen) -> String {
    let mut stroke = format!(
        " stroke=\"#{:06x}\" stroke-width=\"{}\"",
        pen.colour, pen.width
    );
    if !pen.dashes.is_empty() {
        let dashes: Vec<String> = pen.dashes.iter().map(f64::to_string).collect();
        stroke += &format!(" stroke-dasharray=\"{}\"", dashes.join(" "));
    }
    stroke
}
