//! LaTeX that needs only booktabs. It compiles alone, and can be `\input` as it is.

mod tabular;

use crate::{COLUMN, PAGE, Presentation, document::Block, printable};
use tabular::{Tabular, tabulars};

/// LaTeX stops if over 52 floats wait for a place, and the rest of a paper has some too.
const FLOATS_AT_ONCE: usize = 16;

const OPENING: &str = r"% Compile this file alone, or \input it into a document that loads booktabs.
\ifdefined\toprule
  \def\vmlabend{}
\else
  \documentclass{article}
  \usepackage[margin=15mm]{geometry}
  \usepackage{booktabs}
  \def\vmlabend{\end{document}}
  \begin{document}\raggedright
\fi
";

pub fn write(blocks: &[Block], presentation: &Presentation) -> String {
    let room = presentation.width.unwrap_or(PAGE);
    let mut floats = 0;
    let mut body = Vec::new();
    let mut blocks = blocks.iter().peekable();
    while let Some(block) = blocks.next() {
        let Block::Table(table) = block else {
            body.extend(prose(block));
            continue;
        };
        let mut tabulars = tabulars(table, room).into_iter().peekable();
        while let Some(tabular) = tabulars.next() {
            body.push(if presentation.bare {
                tabular.text
            } else if presentation.is_floating() {
                // A table's notes float with its last part.
                let is_note = |it: &&Block| matches!(it, Block::Text(_));
                let notes = std::iter::from_fn(|| blocks.next_if(is_note));
                let notes = tabulars.peek().is_none().then(|| notes.filter_map(prose));
                floats += 1;
                let notes: String = notes.into_iter().flatten().collect();
                float(&tabular, &notes, presentation, floats)
            } else {
                let text = tabular.text;
                format!("\\begin{{center}}\\footnotesize\n{text}\\end{{center}}\n")
            });
        }
    }
    let body = body.join("\n");
    match presentation.bare {
        true => body,
        false => format!("{OPENING}\n{body}\n\\vmlabend\n"),
    }
}

fn prose(block: &Block) -> Option<String> {
    Some(match block {
        Block::Heading(level, text) => {
            let depth = "sub".repeat(level - 1);
            format!("\\{depth}section*{{{}}}\n", escape(text))
        }
        Block::Text(text) => escape(text) + "\n",
        Block::Caution(text) => format!("\\textbf{{Warning:}} {}\n", escape(text)),
        Block::Provenance(facts) => {
            let items: String = facts
                .iter()
                .map(|(name, fact)| format!("\\item[{name}] {}\n", escape(fact)))
                .collect();
            format!("\\begin{{description}}\n{items}\\end{{description}}\n")
        }
        Block::Verbatim(text) => format!("\\begin{{verbatim}}\n{text}\n\\end{{verbatim}}\n"),
        Block::Table(_) | Block::Chart(_) => return None,
    })
}

/// The float of this `number`, from 1. A wide one spans both columns of a paper that has two.
fn float(tabular: &Tabular, notes: &str, presentation: &Presentation, number: usize) -> String {
    let environment = if tabular.width > COLUMN {
        "table*"
    } else {
        "table"
    };
    let (continued, suffix) = match number {
        1 => ("", String::new()),
        _ => (" (continued)", format!("-{number}")),
    };
    // A label refers to the number that a caption gives.
    let plain = || escape(presentation.caption.as_deref().unwrap_or_default());
    let caption = presentation.latex_caption.clone().unwrap_or_else(plain);
    let mut text = format!("\\begin{{{environment}}}[tp]\n\\centering\n");
    text += &format!("\\caption{{{caption}{continued}}}\n");
    if let Some(label) = &presentation.label {
        let label = label.replace(|c| !Presentation::suits_label(c), "-");
        text += &format!("\\label{{{label}{suffix}}}\n");
    }
    text += &format!("\\footnotesize\n{}", tabular.text);
    if !notes.is_empty() {
        text += &format!("\\par\\smallskip\\scriptsize\\raggedright\n{notes}");
    }
    text += &format!("\\end{{{environment}}}\n");
    if number.is_multiple_of(FLOATS_AT_ONCE) {
        text += "\\clearpage\n";
    }
    text
}

/// Text that pdfLaTeX sets as written in its default fonts. What they lack is given by number.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in printable(text).chars() {
        match c {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => escaped.extend(['\\', c]),
            // Braces keep these from being read as options of `\\`, or joined in a ligature.
            '[' | ']' | '*' | '`' => escaped.extend(['{', c, '}']),
            '-' if escaped.ends_with('-') => escaped += "{}-",
            '\\' => escaped += r"\textbackslash{}",
            '~' => escaped += r"\textasciitilde{}",
            '^' => escaped += r"\textasciicircum{}",
            '<' => escaped += r"\textless{}",
            '>' => escaped += r"\textgreater{}",
            '|' => escaped += r"\textbar{}",
            '"' => escaped += r"\texttt{\char34}",
            '×' => escaped += r"$\times$",
            '±' => escaped += r"$\pm$",
            'µ' => escaped += r"$\mu$",
            '–' => escaped += r"\textendash{}",
            '…' => escaped += r"\dots{}",
            ' '..='~' | 'À'..='ÿ' if !"ÐÞðþ÷".contains(c) => escaped.push(c),
            _ => escaped += &format!("{{[}}U+{:04X}{{]}}", u32::from(c)),
        }
    }
    escaped
}
