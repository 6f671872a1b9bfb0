//! The summary table, with a row for each run's repeats, in Markdown and LaTeX.

use super::facets::FACETS;
use super::groups::{Figure, Group, MEBIBYTES, SECONDS};
use itertools::Itertools;

pub(super) const HEADINGS: [&str; 10] = [
    "instance",
    "task",
    "encoding",
    "repr",
    "space",
    "threads",
    "runs",
    "states or verdict",
    "seconds",
    "peak MiB",
];
/// The columns from this one on are figures.
const FIGURES_FROM: usize = 7;

pub(super) const LEGEND: &str = "Times and memory are medians of the repeats that finished, with their least and greatest. \
    Where none finished, ≥ marks how far one came.";

/// Three significant digits.
pub(super) fn rounded(value: f64) -> String {
    let decimals = (2.0 - value.max(1e-4).log10().floor()).max(0.0);
    format!("{value:.0$}", decimals as usize)
}

fn figure(group: &Group, figure: Figure) -> String {
    match (group.spread(figure), group.reached(figure)) {
        (Some(spread), _) if rounded(spread.least) == rounded(spread.most) => {
            rounded(spread.median)
        }
        (Some(spread), _) => format!(
            "{} ({}–{})",
            rounded(spread.median),
            rounded(spread.least),
            rounded(spread.most)
        ),
        (None, reached) => {
            reached.map_or_else(String::new, |reached| format!("≥ {}", rounded(reached)))
        }
    }
}

pub(super) fn cells(group: &Group) -> [String; 10] {
    let [task, encoding, repr, space, threads] = FACETS.map(|facet| facet.cell(group.run));
    [
        group.name.clone(),
        task,
        encoding,
        repr,
        space,
        threads,
        group.endings(),
        group.answer() + if group.is_disputed { " DISAGREES" } else { "" },
        figure(group, SECONDS),
        figure(group, MEBIBYTES),
    ]
}

fn escaped(text: &str, escape: impl Fn(char) -> Option<String>) -> String {
    let mut result = String::with_capacity(text.len());
    for letter in text.chars().map(|letter| if letter.is_control() { ' ' } else { letter }) {
        match escape(letter) {
            Some(replacement) => result += &replacement,
            None => result.push(letter),
        }
    }
    result
}

pub(super) fn markdown(groups: &[Group]) -> String {
    let escape = |letter| r"\`*_[]<>|&~$".contains(letter).then(|| format!("\\{letter}"));
    let rule = (0..HEADINGS.len())
        .map(|column| if column < FIGURES_FROM { "---" } else { "--:" })
        .join(" | ");
    let rows = groups
        .iter()
        .map(|group| cells(group).iter().map(|cell| escaped(cell, escape)).join(" | "));
    [HEADINGS.join(" | "), rule].into_iter().chain(rows).map(|row| format!("| {row} |\n")).join("")
        + "\n"
        + LEGEND
        + "\n"
}

pub(super) fn latex(groups: &[Group]) -> String {
    let escape = |letter| {
        Some(match letter {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
            '[' | ']' | '*' => format!("{{{letter}}}"),
            '\\' => r"\textbackslash{}".into(),
            '~' => r"\textasciitilde{}".into(),
            '^' => r"\textasciicircum{}".into(),
            '<' => r"\textless{}".into(),
            '>' => r"\textgreater{}".into(),
            '|' => r"\textbar{}".into(),
            '≥' => r"$\geq$".into(),
            '–' => "--".into(),
            _ => return None,
        })
    };
    let columns = "l".repeat(FIGURES_FROM) + &"r".repeat(HEADINGS.len() - FIGURES_FROM);
    let row = |group| cells(group).iter().map(|cell| escaped(cell, escape)).join(" & ") + " \\\\\n";
    format!(
        "% {}\n\\begin{{tabular}}{{{columns}}}\n\\hline\n{} \\\\\n\\hline\n{}\\hline\n\\end{{tabular}}\n",
        escaped(LEGEND, escape),
        HEADINGS.join(" & "),
        groups.iter().map(row).join("")
    )
}
