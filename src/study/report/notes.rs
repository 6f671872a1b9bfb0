//! What a reader should know before trusting the figures.

use crate::study::sweep::record::{Record, Version};
use itertools::Itertools;

/// As a report names it.
pub(super) fn build(record: &Record) -> &str {
    record.machine.build.as_deref().unwrap_or("unrecorded")
}

/// One for each folder with runs by several builds, one for the runs that met accidents, and one for each
/// that was resumed.
pub(super) fn on_folders(records: &[Record]) -> Vec<String> {
    let counts = records.iter().counts_by(|record| (&record.standing.folder, build(record)));
    let counts = counts.into_iter().sorted().collect_vec();
    let folders = counts.chunk_by(|a, b| a.0.0 == b.0.0).filter(|builds| builds.len() > 1);
    let mut notes = Vec::from_iter(folders.map(|builds| {
        let each =
            builds.iter().map(|((_, build), runs)| format!("{runs} runs by {build}")).join(", ");
        format!("{} mixes builds of ambit: {each}", builds[0].0.0.1)
    }));
    let accidents = records
        .iter()
        .filter(|record| record.measured.accident && record.standing.version != Version::Old);
    notes.extend(Some(accidents.count()).filter(|&count| count > 0).map(|count| {
        format!("{count} runs were ended by something around them; the next sweep tries them again")
    }));
    let resumed = records.iter().filter(|record| record.measured.resumed_states.is_some());
    notes.extend(resumed.map(|record| {
        format!("{} went on from a checkpoint; its time is that of all its parts, and its memory that of the last", record.run)
    }));
    notes
}

/// The first line of each distinct warning of a run, with its instance.
pub(super) fn on_runs(records: &[Record]) -> Vec<String> {
    let current = records.iter().filter(|record| record.standing.version != Version::Old);
    let warnings = current.flat_map(|Record { run, measured, .. }| {
        measured.warnings.iter().filter_map(|warning| warning.lines().next()).map(|line| match line
            .starts_with(&run.instance.name)
        {
            true => line.to_owned(),
            false => format!("{}: {line}", run.instance),
        })
    });
    warnings.unique().collect()
}
