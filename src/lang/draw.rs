//! Processes as nested boxes in SVG.

use crate::base::deep::{Deep, descend};
use crate::base::output::escape_markup;
use crate::lang::syntax::ast::Process;
use crate::lang::syntax::print::wrap;
use itertools::Itertools;
use std::fmt::Write;
use unicode_width::UnicodeWidthStr;

const LETTER: f64 = 8.0;
const LINE: f64 = 20.0;
const GAP: f64 = 8.0;
/// A row of parts wraps at this width, and a thread's text at this many letters.
const ROW: f64 = 880.0;
const LETTERS_A_LINE: usize = 56;
const FILLS: [&str; 4] = ["#e8f1fb", "#fdf3dc", "#e6f5e6", "#f6e9f4"];

/// One process of a picture, under some lines of text.
pub(crate) struct Frame {
    lines: Vec<String>,
    process: Process,
    /// The names of the ambient to mark and of those around it, the outermost first.
    marked: Vec<String>,
}

impl Frame {
    pub fn alone(process: Process) -> Self {
        Self { lines: Vec::new(), process, marked: Vec::new() }
    }

    /// Boxes are in the order of their names, so that they keep their places from step to step. The private
    /// names of a run have a scope around everything, so each gets a line with those who know it instead.
    pub fn of_a_run(caption: String, mut process: Process, marked: Vec<String>) -> Self {
        let mut lines = vec![caption];
        if let Process::New(names, body) = &mut process {
            for name in names.iter().map(ToString::to_string) {
                let mut knowers = Vec::new();
                find_knowers(body, &name, "the top level", &mut knowers);
                lines.extend(wrap(
                    &format!("new {name}: known to {}", knowers.iter().sorted().dedup().join(", ")),
                    2 * LETTERS_A_LINE,
                ));
            }
            process = std::mem::replace(body, Process::nil());
        }
        sort_boxes(&mut process);
        Self { lines, process, marked }
    }
}

/// The ambients that are called `name`, or whose own threads have it.
fn find_knowers(process: &Process, name: &str, host: &str, found: &mut Vec<String>) {
    descend(|| match process {
        Process::Ambient(own, inside) => {
            let own = own.to_string();
            found.extend((own == name).then(|| own.clone()));
            find_knowers(inside, name, &own, found);
        }
        Process::Par(parts) => parts.iter().for_each(|part| find_knowers(part, name, host, found)),
        Process::Let(_, body) => find_knowers(body, name, host, found),
        thread => {
            let is_sign = |c: char| c.is_whitespace() || "()[]<>|+!.,@^".contains(c);
            found.extend(thread.to_string().split(is_sign).contains(&name).then(|| host.into()));
        }
    });
}

fn sort_boxes(process: &mut Process) {
    process.children_mut().iter_mut().for_each(|child| descend(|| sort_boxes(child)));
    if let Process::Par(parts) = process {
        parts.sort_by_cached_key(|part| match part {
            Process::Ambient(name, _) => (false, name.to_string().len(), name.to_string()),
            _ => (true, 0, String::new()),
        });
    }
}

/// A picture of the frames, one below the other.
pub(crate) fn picture(frames: &[Frame]) -> String {
    let mut figures = Vec::new();
    for Frame { lines, process, marked } in frames {
        let mut figure = Figure::around(Border::None, lines.clone(), process);
        let mut before = figures.last().map_or_else(Vec::new, |last: &Figure| {
            last.at(marked).iter().map(|one| one.text()).collect()
        });
        // Of several with one name, the mover is the one that was not there before.
        let is_new = &mut |one: &Figure| {
            before
                .iter()
                .position(|old| *old == one.text())
                .map(|old| before.swap_remove(old))
                .is_none()
        };
        figure.mark(marked, is_new);
        figures.push(figure);
    }
    let page = Figure::arranged(Border::None, Vec::new(), figures, 0.0);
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
    /// Around the ambient that has just moved.
    Mover,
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

    /// The ambients at the end of a path of names.
    fn at(&self, path: &[String]) -> Vec<&Self> {
        let parts = self.inside.iter().map(|part| &part.2);
        let Some((name, rest)) = path.split_first() else { return vec![self] };
        parts
            .filter(|part| part.lines.first() == Some(name))
            .flat_map(|part| descend(|| part.at(rest)))
            .collect()
    }

    fn text(&self) -> String {
        format!(
            "{}[{}]",
            self.lines.concat(),
            descend(|| self.inside.iter().map(|part| part.2.text()).join("|"))
        )
    }

    /// Marks the first ambient at the end of the path that passes `test`, and says whether there is one.
    fn mark(&mut self, path: &[String], test: &mut dyn FnMut(&Self) -> bool) -> bool {
        let Some((name, rest)) = path.split_first() else {
            let is_mover = self.border == Border::Ambient && test(self);
            self.border = if is_mover { Border::Mover } else { self.border };
            return is_mover;
        };
        self.inside
            .iter_mut()
            .any(|(.., part)| part.lines.first() == Some(name) && descend(|| part.mark(rest, test)))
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
            Border::Mover => (Some("fill=\"#ffd9b3\" stroke-width=\"3\"".into()), "bold"),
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
        let depth = depth + usize::from(matches!(self.border, Border::Ambient | Border::Mover));
        for (right, down, part) in self.inside.iter() {
            descend(|| part.draw(x + right, y + down, depth, svg));
        }
    }
}
