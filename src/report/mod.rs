//! Tables, plots and a page, from a sweep's records.

mod chart;
mod charts;
mod groups;
mod page;
pub(crate) mod rows;
mod tables;

use crate::base::error::Result;
use crate::base::output::write_text;
use crate::sweep::audit::Disagreement;
use crate::sweep::record::Record;
use rayon::prelude::*;
use std::path::Path;

pub(crate) fn markdown(records: &[Record], disagreements: &[Disagreement]) -> String {
    tables::markdown(&groups::of(records, disagreements))
}

pub(crate) fn latex(records: &[Record], disagreements: &[Disagreement]) -> String {
    tables::latex(&groups::of(records, disagreements))
}

/// Writes `report.html`, and each of its plots as a file of its own.
pub(crate) fn write_page(
    folder: &Path,
    records: &[Record],
    disagreements: &[Disagreement],
) -> Result<()> {
    let groups = groups::of(records, disagreements);
    let draw = |chart: chart::Chart| {
        let svg = chart.draw()?;
        write_text(&folder.join(format!("{}.svg", chart.file_stem)), &svg)
            .map(|()| (chart.section, svg))
    };
    let plots = charts::all(&groups).into_par_iter().map(draw).collect::<Result<Vec<_>>>()?;
    write_text(&folder.join("report.html"), &page::html(records, &groups, disagreements, &plots))
}
