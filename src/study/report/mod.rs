//! Tables, plots and a page, from a sweep's records.

mod chart;
mod charts;
mod facets;
mod groups;
mod page;
mod rows;
mod tables;

use super::sweep::Record;
use super::sweep::audit::{Disagreement, disagreements};
use super::sweep::folder::Folder;
use crate::base::error::Result;
use crate::base::output::write_text;
use groups::Group;
use rayon::prelude::*;
use std::path::{Path, PathBuf};

/// All that a sweep's folder holds, checked against each other and against known answers.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/format-1");
/// let records = ambit::sweep::Records::read(folder)?;
/// assert_eq!(records.disagreements().len(), 0);
///
/// for record in records.all() {
///     println!("{:?} took {:?} s", record.get("instance"), record.get("seconds"));
/// }
/// assert_eq!(records.csv().lines().count(), 1 + records.all().len());
/// # Ok::<(), ambit::Error>(())
/// ```
#[derive(Debug)]
pub struct Records {
    folder: PathBuf,
    all: Vec<Record>,
    warnings: Vec<String>,
    disagreements: Vec<Disagreement>,
}

impl Records {
    /// A folder that is not there holds none.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref().to_owned();
        let (all, warnings) = Folder::new(&folder).records()?;
        Ok(Self { disagreements: disagreements(&all), folder, all, warnings })
    }

    /// Sorted by instance and then by settings.
    pub fn all(&self) -> &[Record] {
        &self.all
    }

    /// One for each file that is damaged, and so left out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A line for each two figures that cannot both be right.
    pub fn disagreements(&self) -> impl ExactSizeIterator<Item = &str> {
        self.disagreements.iter().map(|found| &*found.text)
    }

    /// A row for each run.
    pub fn csv(&self) -> String {
        rows::csv(&self.all, &self.disagreements)
    }

    /// A table of medians.
    pub fn markdown(&self) -> String {
        tables::markdown(&self.groups())
    }

    /// The same table.
    pub fn latex(&self) -> String {
        tables::latex(&self.groups())
    }

    /// Writes `report.html` into the folder, and each of its plots as a file of its own. It gives the
    /// page's path.
    pub fn write_report(&self) -> Result<PathBuf> {
        let (groups, page) = (self.groups(), self.folder.join("report.html"));
        let draw = |chart: chart::Chart| {
            let svg = chart.draw()?;
            write_text(&self.folder.join(format!("{}.svg", chart.file_stem)), &svg)
                .map(|()| (chart.section, svg))
        };
        let plots = charts::all(&groups).into_par_iter().map(draw).collect::<Result<Vec<_>>>()?;
        write_text(&page, &page::html(&self.all, &groups, &self.disagreements, &plots))?;
        Ok(page)
    }

    fn groups(&self) -> Vec<Group<'_>> {
        groups::of(&self.all, &self.disagreements)
    }
}
