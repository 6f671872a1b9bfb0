//! The report as one HTML page that needs no other file.

use super::ablation::Ablation;
use super::facets::Facet;
use super::groups::{Group, endings};
use super::tables::{self, LEGEND, Row, Table};
use super::{Records, notes};
use crate::base::output::escape_markup;
use crate::study::sweep::record::Record;
use itertools::Itertools;

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");
const COMPARISONS: [(&str, Facet); 3] = [
    ("Representations side by side", Facet::Repr),
    ("Full beside bounded or symbolic", Facet::Space),
    ("Folder beside folder", Facet::Folder),
];

/// `plots` are in order, each with the heading of its section.
pub(super) fn html(
    records: &Records,
    groups: &[Group],
    ablation: Option<&Ablation>,
    plots: &[(&str, String)],
) -> String {
    let Records { all, warnings, .. } = records;
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>Sweep report</title>\n<style>\n{STYLE}</style>\n<h1>Sweep report</h1>\n<p>{} runs: {}.</p>\n",
        all.len(),
        endings(all)
    );
    page += &list("", "", all.iter().map(origin).unique().sorted());
    if records.disagreements().len() == 0 {
        page += "<p>No run disagrees with another, or with a known answer.</p>\n";
    }
    page += &list("Disagreements", "disputed", records.disagreements());
    page += &list("Warnings", "warnings", warnings);
    page += "<p>In the plots, a point is the median of the repeats that finished, and its bar spans them. \
             A cross is how far an unfinished run came, so it is a lower bound, and a dotted line is the limit that ended it. Series that would hide each other \
             are moved a little apart. Hover over a point to see its run.</p>\n";
    for section in plots.chunk_by(|a, b| a.0 == b.0) {
        let pictures = section.iter().map(|plot| &plot.1).join("");
        page += &format!("<h2>{}</h2>\n<div class=\"plots\">\n{pictures}</div>\n", section[0].0);
    }
    let fault = |record: &Record| {
        Some(format!("{}: {}", record.run, record.measured.message.as_ref()?.lines().next()?))
    };
    page += &list("Errors, crashes and refusals", "", all.iter().filter_map(fault));
    page += &format!(
        "<h2>Tables</h2>\n<p>{LEGEND} Click a heading to sort. To filter, type part of a text, a whole one such as \
         <code>=io</code>, or a bound such as <code>&gt;10</code>; <code>!</code> in front negates.</p>\n"
    );
    if let Some(ablation) = ablation.map(Ablation::table) {
        page += &(table("What each representation adds", &ablation)
            + &format!("<p>{}</p>\n", ablation.legend));
    }
    for (heading, compared) in COMPARISONS {
        page.extend(tables::comparing(groups, compared).map(|found| table(heading, &found)));
    }
    page + &table("All runs", &tables::of_runs(groups))
        + "<script>\n"
        + SCRIPT
        + "</script>\n</html>\n"
}

fn origin(record: &Record) -> String {
    let (folder, machine) = (&record.standing.folder.1, &record.machine);
    format!("{folder}: ambit {}, build {}, on {}", machine.ambit, notes::build(record), machine.cpu)
}

/// Nothing at all if there are no items.
fn list(heading: &str, class: &str, items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let items = items
        .into_iter()
        .map(|item| format!("<li>{}</li>\n", escape_markup(item.as_ref())))
        .join("");
    let heading = if heading.is_empty() { String::new() } else { format!("<h2>{heading}</h2>\n") };
    if items.is_empty() {
        items
    } else {
        format!("{heading}<ul{}>\n{items}</ul>\n", attribute("class", class))
    }
}

fn attribute(name: &str, value: &str) -> String {
    if value.is_empty() { String::new() } else { format!(" {name}=\"{value}\"") }
}

fn table(heading: &str, table: &Table) -> String {
    let class =
        |column: usize| attribute("class", if column < table.figures_from { "" } else { "figure" });
    let headings = table.headings.iter().map(|heading| escape_markup(heading)).collect_vec();
    let buttons = headings
        .iter()
        .enumerate()
        .map(|(column, text)| format!("<th{}><button>{text}</button>", class(column)));
    let boxes = headings
        .iter()
        .map(|text| format!("<td><input size=\"1\" aria-label=\"Filter by {text}\">"));
    let row = |row: &Row| {
        let cells = row.cells.iter().enumerate().map(|(column, cell)| {
            let value = attribute(
                "data-value",
                &cell
                    .value
                    .filter(|value| value.is_finite())
                    .map(|value| value.to_string())
                    .unwrap_or_default(),
            );
            let is_long = column >= table.figures_from && cell.text.len() > 40;
            let class = if is_long { attribute("class", "figure long") } else { class(column) };
            format!("<td{class}{value}>{}", escape_markup(&cell.text))
        });
        format!("<tr{}>{}</tr>\n", attribute("class", row.class), String::from_iter(cells))
    };
    format!(
        "<h3>{heading}</h3>\n<div class=\"wide\"><table>\n<thead><tr>{}</tr>\n<tr>{}</tr></thead>\n<tbody>\n{}</tbody></table></div>\n",
        String::from_iter(buttons),
        String::from_iter(boxes),
        table.rows.iter().map(row).join("")
    )
}
