//! Processes as nested boxes in SVG.

use crate::base::deep::{Deep, descend};
use crate::base::output::escape_markup;
use crate::lang::syntax::ast::Process;
use crate::lang::syntax::print::wrap;
use std::fmt::Write;
use unicode_width::UnicodeWidthStr;

const LETTER: f64 = 8.0;
const LINE: f64 = 20.0;
const GAP: f64 = 8.0;
/// A row of parts wraps at this width, and a thread's text at this many letters.
const ROW: f64 = 880.0;
const LETTERS_A_LINE: usize = 56;
const FILLS: [&str; 4] = ["#e8f1fb", "#fdf3dc", "#e6f5e6", "#f6e9f4"];

/// A picture of the processes, one below the other, each under its caption.
pub(crate) fn picture(frames: &[(String, Process)]) -> String {
    let frames = frames.iter().map(|(caption, process)| {
        let title = Vec::from_iter((!caption.is_empty()).then(|| caption.clone()));
        Figure::around(Border::None, title, process)
    });
    let page = Figure::arranged(Border::None, Vec::new(), frames.collect(), 0.0);
    let (width, height) = (page.width, page.height);
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"monospace\" font-size=\"13\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
    );
    page.draw(0.0, 0.0, 0, &mut svg);
    svg + "</svg>\n"
}

#[derive(Clone, Copy, PartialEq)]
enum Border {
    None,
    Ambient,
    /// Around the scope of `new`, `let` or `!`.
    Dashed,
}

struct Figure {
    border: Border,
    lines: Vec<String>,
    /// With their offsets.
    inside: Deep<Vec<(f64, f64, Figure)>>,
    width: f64,
    height: f64,
}

impl Figure {
    fn of(process: &Process) -> Self {
        descend(|| match process {
            Process::Ambient(name, body) => {
                Self::around(Border::Ambient, vec![name.to_string()], body)
            }
            Process::New(names, body) => {
                let names = Vec::from_iter(names.iter().map(ToString::to_string)).join(", ");
                Self::around(Border::Dashed, vec![format!("new {names}")], body)
            }
            Process::Let(abbreviations, body) => {
                let line =
                    |(name, message): &_| wrap(&format!("let {name} = {message}"), LETTERS_A_LINE);
                Self::around(Border::Dashed, abbreviations.iter().flat_map(line).collect(), body)
            }
            Process::Replicate(body)
                if matches!(**body, Process::Ambient(..) | Process::New(..)) =>
            {
                Self::around(Border::Dashed, vec!["!".into()], body)
            }
            _ => Self::arranged(
                Border::None,
                wrap(&process.to_string(), LETTERS_A_LINE),
                Vec::new(),
                ROW,
            ),
        })
    }

    fn around(border: Border, title: Vec<String>, body: &Process) -> Self {
        let parts = match body {
            Process::Par(parts) if border != Border::None || !parts.is_empty() => parts,
            _ => std::slice::from_ref(body),
        };
        Self::arranged(border, title, parts.iter().map(Self::of).collect(), ROW)
    }

    /// Lays the parts out in rows below the lines of text.
    fn arranged(border: Border, lines: Vec<String>, parts: Vec<Figure>, row_width: f64) -> Self {
        let text_width = lines.iter().map(|line| line.width()).max().unwrap_or(0) as f64 * LETTER;
        let (mut x, mut y) = (GAP, GAP / 2.0 + lines.len() as f64 * LINE);
        let (mut width, mut height) = (text_width + 2.0 * GAP, y + GAP / 2.0);
        let mut inside = Vec::new();
        for part in parts {
            if x > GAP && x + part.width > row_width {
                (x, y) = (GAP, height);
            }
            let left = x;
            x += part.width + GAP;
            (width, height) = (width.max(x), height.max(y + part.height + GAP));
            inside.push((left, y, part));
        }
        Self { border, lines, inside: inside.into(), width, height }
    }

    fn draw(&self, x: f64, y: f64, depth: usize, svg: &mut String) {
        let Self { width, height, .. } = self;
        let (style, weight) = match self.border {
            Border::None => (None, "normal"),
            Border::Ambient => (Some(format!("fill=\"{}\"", FILLS[depth % FILLS.len()])), "bold"),
            Border::Dashed => (Some("fill=\"none\" stroke-dasharray=\"4 3\"".into()), "normal"),
        };
        // Writing to a string cannot fail.
        if let Some(style) = style {
            let _ = writeln!(
                svg,
                "<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" rx=\"6\" stroke=\"#456\" {style}/>"
            );
        }
        for (row, line) in (1..).zip(&self.lines) {
            let (left, base) = (x + GAP, y + f64::from(row) * LINE - 2.0);
            let _ = writeln!(
                svg,
                "<text x=\"{left}\" y=\"{base}\" font-weight=\"{weight}\">{}</text>",
                escape_markup(line)
            );
        }
        let depth = depth + usize::from(self.border == Border::Ambient);
        for (right, down, part) in self.inside.iter() {
            descend(|| part.draw(x + right, y + down, depth, svg));
        }
    }
}
