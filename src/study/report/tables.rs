//! The summary tables, and their Markdown.

use super::facets::{FACETS, Facet};
use super::groups::{Figure, Group, MEBIBYTES, SECONDS, STATES};
use itertools::Itertools;

pub(super) const LEGEND: &str = "Times and memory are medians of the repeats that finished, with their least and greatest. \
    Where none finished, ≥ marks how far one came.";

const SIDE_BY_SIDE: &str = "Times and memory are medians of the repeats that finished. Where none finished, \
    ≥ and ≤ mark a bound.";

pub(super) struct Table {
    pub headings: Vec<String>,
    /// The columns from this one on are figures.
    pub figures_from: usize,
    pub rows: Vec<Row>,
    pub legend: &'static str,
}

pub(super) struct Row {
    /// For the page's style: what is wrong with it, if anything.
    pub class: &'static str,
    pub cells: Vec<Cell>,
}

#[derive(Default)]
pub(super) struct Cell {
    pub text: String,
    /// What a figure sorts by.
    pub value: Option<f64>,
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self { text, value: None }
    }
}

/// Three significant digits.
pub(super) fn rounded(value: f64) -> String {
    let decimals = (2.0 - value.max(1e-4).log10().floor()).max(0.0);
    format!("{value:.0$}", decimals as usize)
}

pub(super) fn median(group: &Group, figure: Figure) -> Cell {
    let cell = |(value, is_exact)| Cell {
        text: format!("{}{}", if is_exact { "" } else { "≥ " }, rounded(value)),
        value: Some(value),
    };
    group.best(figure).map(cell).unwrap_or_default()
}

fn with_range(group: &Group, figure: Figure) -> Cell {
    let mut cell = median(group, figure);
    let ends = group.spread(figure).map(|spread| [spread.least, spread.most].map(rounded));
    cell.text.extend(
        ends.filter(|[least, most]| least != most)
            .map(|[least, most]| format!(" ({least}–{most})")),
    );
    cell
}

pub(super) fn answer(group: &Group) -> Cell {
    let marks = [(group.is_disputed, " DISAGREES"), (group.has_warnings(), " (warning)")];
    let marks = marks.into_iter().filter(|mark| mark.0).map(|mark| mark.1).join("");
    Cell { text: group.answer() + &marks, value: group.best(STATES).map(|(value, _)| value) }
}

pub(super) fn class(groups: &[&Group]) -> &'static str {
    match groups {
        _ if groups.iter().any(|group| group.is_disputed) => "disputed",
        _ if groups.iter().any(|group| group.is_old()) => "old",
        _ if groups.iter().any(|group| !group.is_finished()) => "unfinished",
        _ => "",
    }
}

/// An instance's name has its parameters, and one folder needs no column.
pub(super) fn facets(groups: &[Group]) -> Vec<Facet> {
    let has_one_folder = groups.iter().map(|group| group.first.standing.folder.0).all_equal();
    let is_shown = |facet: &Facet| match facet {
        Facet::Parameters => false,
        Facet::Folder => !has_one_folder,
        _ => true,
    };
    FACETS.into_iter().filter(is_shown).collect()
}

pub(super) fn headings<'a>(
    facets: &[Facet],
    rest: impl IntoIterator<Item = &'a str>,
) -> Vec<String> {
    let settings = facets.iter().map(|facet| facet.heading()).collect_vec();
    ["instance"].into_iter().chain(settings).chain(rest).map(String::from).collect()
}

pub(super) fn settings(group: &Group, facets: &[Facet]) -> Vec<String> {
    [group.name.clone()]
        .into_iter()
        .chain(facets.iter().map(|facet| facet.cell(group.first)))
        .collect()
}

/// A row for the repeats of each run.
pub(super) fn of_runs(groups: &[Group]) -> Table {
    let facets = facets(groups);
    let row = |group: &Group| {
        let words = settings(group, &facets).into_iter().chain([group.endings()]).map(Cell::from);
        let figures = [answer(group), with_range(group, SECONDS), with_range(group, MEBIBYTES)];
        Row { class: class(&[group]), cells: words.chain(figures).collect() }
    };
    Table {
        headings: headings(&facets, ["runs", "states or verdict", "seconds", "peak MiB"]),
        figures_from: facets.len() + 2,
        rows: groups.iter().map(row).collect(),
        legend: LEGEND,
    }
}

/// The runs that differ only in one facet, side by side, each with its ratio to the first. Nothing if
/// there are none.
pub(super) fn comparing(groups: &[Group], compared: Facet) -> Option<Table> {
    let sides = groups.iter().unique_by(|group| compared.cell(group.first));
    let sides = sides.sorted_by_key(|group| compared.rank(group.first));
    let sides = sides.map(|group| compared.cell(group.first)).collect_vec();
    if sides.len() < 2 {
        return None;
    }
    let varies = |facet: &Facet| !groups.iter().map(|group| facet.cell(group.first)).all_equal();
    let facets =
        facets(groups).into_iter().filter(|&facet| facet != compared).filter(varies).collect_vec();
    let mut headings = headings(&facets, ["states or verdict"]);
    for unit in ["s", "MiB"] {
        headings.extend(sides.iter().map(|side| format!("{side} {unit}")));
        headings.extend(sides[1..].iter().map(|side| format!("{side} ÷ {}", sides[0])));
    }
    let row = |(settings, alike): (Vec<String>, Vec<&Group>)| {
        let side =
            |side: &String| alike.iter().copied().find(|group| compared.cell(group.first) == *side);
        let (sides, best) = (
            sides.iter().map(side).collect_vec(),
            alike.iter().min_by_key(|group| !group.is_finished()),
        );
        let mut cells = settings
            .into_iter()
            .map(Cell::from)
            .chain(best.map(|group| answer(group)))
            .collect_vec();
        for unit in [SECONDS, MEBIBYTES] {
            cells.extend(
                sides.iter().map(|side| side.map(|group| median(group, unit)).unwrap_or_default()),
            );
            cells.extend(
                sides[1..].iter().map(|&side| ratio(side, sides[0], unit).unwrap_or_default()),
            );
        }
        Row { class: class(&alike), cells }
    };
    let instances = groups.chunk_by(|a, b| a.first.run.instance == b.first.run.instance);
    let sets = instances.flat_map(|groups| {
        let sets = groups.iter().into_group_map_by(|group| settings(group, &facets));
        sets.into_iter().filter(|(_, alike)| alike.len() > 1).sorted_by(|a, b| a.0.cmp(&b.0))
    });
    let rows = sets.map(row).collect_vec();
    (!rows.is_empty()).then(|| Table {
        headings,
        figures_from: facets.len() + 1,
        rows,
        legend: SIDE_BY_SIDE,
    })
}

pub(super) fn ratio(above: Option<&Group>, below: Option<&Group>, figure: Figure) -> Option<Cell> {
    let ((above, is_above_exact), (below, is_below_exact)) =
        (above?.best(figure)?, below?.best(figure)?);
    let sign = match (is_above_exact, is_below_exact) {
        (true, true) => "",
        (false, true) => "≥ ",
        (true, false) => "≤ ",
        (false, false) => return None,
    };
    (below > 0.0).then(|| Cell {
        text: format!("{sign}{}", rounded(above / below)),
        value: Some(above / below),
    })
}

pub(super) fn markdown(table: &Table, warnings: &[String]) -> String {
    let escaped = |text: &str| {
        let letter = |c: char| match c {
            _ if c.is_control() => " ".into(),
            _ if r"\`*_[]<>|&~$".contains(c) => format!("\\{c}"),
            _ => c.to_string(),
        };
        String::from_iter(text.chars().map(letter))
    };
    let rule = (0..table.headings.len())
        .map(|column| if column < table.figures_from { "---" } else { "--:" })
        .join(" | ");
    let rows =
        table.rows.iter().map(|row| row.cells.iter().map(|cell| escaped(&cell.text)).join(" | "));
    let lines = [table.headings.join(" | "), rule].into_iter().chain(rows);
    let warnings =
        warnings.iter().map(|warning| format!("\nWarning: {}\n", escaped(warning))).join("");
    format!("{}\n{}\n{warnings}", lines.map(|line| format!("| {line} |\n")).join(""), table.legend)
}
