//! Tables, plots and a page, from a sweep's records.

mod ablation;
mod chart;
mod charts;
mod facets;
mod groups;
mod latex;
mod notes;
mod page;
mod questions;
mod rows;
mod standing;
mod svg;
mod tables;

use super::sweep::Record;
use super::sweep::audit::{Disagreement, disagreements};
use super::sweep::folder::Folder;
use crate::base::error::{Error, Result};
use crate::base::output::write_text;
use crate::base::threads::{self, Threads};
use ablation::Ablation;
use facets::Facet;
use groups::Group;
use itertools::Itertools;
use std::path::{Path, PathBuf};

/// How a table sets representations against each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Contrast {
    /// A row for each instance, with each representation's figures and their ratios to those of the best
    SideBySide,
    /// A row for each family, with the factor that each representation gains over the one below it
    Ablation,
}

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
        Self::read_all([folder])
    }

    /// Those of several folders, to compare builds or machines.
    pub fn read_all(folders: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        let folders = folders.into_iter().map(|folder| folder.as_ref().to_owned());
        let folders =
            folders.unique_by(|path| path.canonicalize().unwrap_or(path.clone())).collect_vec();
        let (threads, mut all, mut warnings) =
            (Threads::new(threads::available()), Vec::new(), Vec::new());
        for (index, folder) in folders.iter().map(|path| Folder::new(path)).enumerate() {
            let (mut records, damaged) = folder.records(&threads)?;
            let place = (index, folder.root.display().to_string());
            records.iter_mut().for_each(|record| record.standing.folder = place.clone());
            standing::mark_versions(&mut records, &folder.versions());
            all.extend(records);
            warnings.extend(damaged);
        }
        all.sort_by(standing::order);
        standing::find_scales(&mut all);
        warnings.extend(notes::on_folders(&all).into_iter().chain(notes::on_runs(&all)));
        let folder = folders.into_iter().next().unwrap_or_default();
        Ok(Self { disagreements: disagreements(&all), folder, all, warnings })
    }

    /// Sorted by instance and then by settings.
    pub fn all(&self) -> &[Record] {
        &self.all
    }

    /// Of damaged files that are left out, folders that mix builds, accidents, and the runs' own inputs.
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
        tables::markdown(&tables::of_runs(&self.groups()), &self.warnings)
    }

    /// The same for booktabs, without the columns that are empty or constant.
    pub fn latex(&self) -> String {
        latex::table(&tables::of_runs(&self.groups()), &self.warnings)
    }

    /// The representations in one row, as Markdown. It fails if no instance was run with several.
    pub fn markdown_comparing(&self, comparison: Contrast) -> Result<String> {
        Ok(tables::markdown(&self.comparing(comparison)?, &self.warnings))
    }

    /// The same for booktabs.
    pub fn latex_comparing(&self, comparison: Contrast) -> Result<String> {
        Ok(latex::table(&self.comparing(comparison)?, &self.warnings))
    }

    fn comparing(&self, comparison: Contrast) -> Result<tables::Table> {
        let table = match comparison {
            Contrast::SideBySide => tables::comparing(&self.groups(), Facet::Repr),
            Contrast::Ablation => Ablation::of(&self.groups()).map(|ablation| ablation.table()),
        };
        table.ok_or_else(|| {
            Error::new(
                "no instance was run with two representations; give `repr` a list in the plan",
            )
        })
    }

    /// As [`Records::write_report_in`] the folder that was read, or the first of them.
    pub fn write_report(&self) -> Result<PathBuf> {
        self.write_report_in(&self.folder)
    }

    /// Writes `report.html`, and each of its plots as SVG, CSV and pgfplots. It gives the page's path.
    pub fn write_report_in(&self, folder: impl AsRef<Path>) -> Result<PathBuf> {
        let (folder, groups) = (Folder::new(folder.as_ref()).make("")?, self.groups());
        let write = |chart: &chart::Chart| {
            let texts = [
                ("svg", svg::draw(chart)?),
                ("csv", rows::of_chart(chart)),
                ("tex", latex::plot(chart)),
            ];
            for (extension, text) in &texts {
                write_text(&folder.join(format!("{}.{extension}", chart.file_stem)), text)?;
            }
            let [(_, svg), ..] = texts;
            Ok((chart.section, svg))
        };
        let ablation = Ablation::of(&groups).filter(Ablation::is_ladder);
        let charts = charts::all(ablation.iter().flat_map(Ablation::charts).collect(), &groups);
        let plots = Threads::new(threads::available()).map(&charts, write);
        let (plots, page) =
            (plots.into_iter().collect::<Result<Vec<_>>>()?, folder.join("report.html"));
        write_text(&page, &page::html(self, &groups, ablation.as_ref(), &plots))?;
        Ok(page)
    }

    fn groups(&self) -> Vec<Group<'_>> {
        groups::of(&self.all, &self.disagreements)
    }
}
