//! The report as one HTML page that needs no other file.

use super::groups::{Group, endings};
use super::tables::{HEADINGS, LEGEND, cells};
use crate::base::output::escape_markup;
use crate::study::sweep::audit::Disagreement;
use crate::study::sweep::record::Record;
use itertools::Itertools;

const STYLE: &str = "
body { font: 15px/1.5 system-ui, sans-serif; color: #1b2430; background: white; margin: 2em auto; padding: 0 1em; max-width: 1340px }
h2 { margin-top: 1.6em; border-bottom: 1px solid #ccd }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr)); gap: 1em; align-items: start }
.plots svg { width: 100%; height: auto }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; width: 100% }
th, td { padding: 2px 10px; text-align: left; white-space: nowrap; border-bottom: 1px solid #e4e6ee }
th:nth-child(n+8), td:nth-child(n+8) { text-align: right }
.unfinished { background: #fff4d6 }
.disputed { background: #ffd9d9 }
";

/// `plots` are in order, each with the heading of its section.
pub(super) fn html(
    records: &[Record],
    groups: &[Group],
    disagreements: &[Disagreement],
    plots: &[(&str, String)],
) -> String {
    let endings = endings(records);
    let machines =
        records.iter().map(|record| (&record.machine.ambit, &record.machine.cpu)).unique();
    let machines = machines
        .map(|(version, cpu)| escape_markup(&format!("ambit {version} on {cpu}")))
        .join("; ");
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>Sweep report</title>\n<style>{STYLE}</style>\n<h1>Sweep report</h1>\n<p>{} runs: {endings}. Measured with {machines}.</p>\n",
        records.len()
    );
    let list = |items: Vec<String>| {
        items.iter().map(|item| format!("<li>{}</li>\n", escape_markup(item))).join("")
    };
    page += &match disagreements {
        [] => "<p>No run disagrees with another, or with a known answer.</p>\n".into(),
        _ => format!(
            "<h2>Disagreements</h2>\n<ul class=\"disputed\">\n{}</ul>\n",
            list(disagreements.iter().map(|found| found.text.clone()).collect())
        ),
    };
    page += "<p>In the plots, a point is the median of the repeats that finished, and its bar spans them. \
             A cross is how far an unfinished run came, so it is a lower bound.</p>\n";
    for section in plots.chunk_by(|a, b| a.0 == b.0) {
        page += &format!(
            "<h2>{}</h2>\n<div class=\"plots\">\n{}</div>\n",
            section[0].0,
            section.iter().map(|plot| &plot.1).join("")
        );
    }
    let faults = records.iter().filter_map(|record| {
        Some(format!("{}: {}", record.run, record.measured.message.as_ref()?.lines().next()?))
    });
    let faults = list(faults.collect());
    if !faults.is_empty() {
        page += &format!("<h2>Errors and crashes</h2>\n<ul>\n{faults}</ul>\n");
    }
    page += &format!(
        "<h2>All runs</h2>\n<p>{LEGEND}</p>\n<div class=\"wide\"><table>\n<tr><th>{}\n",
        HEADINGS.join("<th>")
    );
    for group in groups {
        let class = match (group.is_disputed, group.is_finished()) {
            (true, _) => " class=\"disputed\"",
            (_, false) => " class=\"unfinished\"",
            _ => "",
        };
        page += &format!(
            "<tr{class}><td>{}\n",
            cells(group).iter().map(|cell| escape_markup(cell)).join("<td>")
        );
    }
    page + "</table></div>\n</html>\n"
}
