//! What the records of a report say of each other: their order, which version of a file is current,
//! and what the size of an instance is.

use crate::study::sweep::folder::Versions;
use crate::study::sweep::record::{Instance, Record, Scale, UNREADABLE, Version};
use ahash::{AHashMap, AHashSet};
use itertools::Itertools;
use std::cmp::Ordering;

/// The records must be of one folder. Where it has noted no version, the last to be run is current.
pub(super) fn mark_versions(records: &mut [Record], noted: &Versions) {
    let mut by_file = AHashMap::<String, Vec<&mut Record>>::new();
    for record in records {
        by_file.entry(record.run.instance.name.clone()).or_default().push(record);
    }
    for (name, records) in by_file {
        let runs = records.iter().map(|record| (&record.run.instance.hash, &record.finished));
        let latest = runs.max_by_key(|&(hash, finished)| (hash != UNREADABLE, finished));
        let current = noted.get(&name).or(latest.map(|latest| latest.0)).cloned();
        let is_current = |record: &Record| Some(&record.run.instance.hash) == current.as_ref();
        if !records.iter().all(|record| is_current(record)) {
            for record in records {
                record.standing.version =
                    if is_current(record) { Version::Current } else { Version::Old };
            }
        }
    }
}

pub(super) fn order(first: &Record, second: &Record) -> Ordering {
    fn member(instance: &Instance) -> impl Ord {
        (instance.family, instance.size, instance.seed, instance.clauses, instance.blocks)
    }
    fn rest(Record { run, standing, .. }: &Record) -> impl Ord {
        let Instance { name, params, hash, .. } = &run.instance;
        (name, params, hash, &run.options, run.budget(), standing.folder.0, run.repeat)
    }
    let by_number = |piece| match is_number(piece) {
        true => (piece.trim_start_matches('0').len(), piece.trim_start_matches('0')),
        false => (usize::MAX, piece),
    };
    let [one, other] = [first, second].map(|record| &record.run.instance);
    (member(one).cmp(&member(other)))
        .then_with(|| pieces(&one.name).map(by_number).cmp(pieces(&other.name).map(by_number)))
        .then_with(|| rest(first).cmp(&rest(second)))
}

/// Runs of digits, and of other characters.
fn pieces(mut name: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let end = name.find(|c: char| c.is_ascii_digit() != is_number(name)).unwrap_or(name.len());
        let piece;
        (piece, name) = name.split_at(end);
        (!piece.is_empty()).then_some(piece)
    })
}

fn is_number(piece: &str) -> bool {
    piece.starts_with(|c: char| c.is_ascii_digit())
}

/// The size is a family's own, or the parameter with most values, or the number in which file names differ.
pub(super) fn find_scales(records: &mut [Record]) {
    let files = records
        .iter()
        .map(|record| &record.run.instance)
        .filter(|instance| instance.family.is_none());
    let (by_parameter, by_name) = (size_parameters(files.clone()), numbered_files(files));
    for Record { run, standing, .. } in records {
        let Instance { family, size, name, params, .. } = &run.instance;
        let of_family =
            || Some(Scale { subject: (*family)?.name(), parameter: None, size: (*size)?.into() });
        let of_parameter = || {
            let (parameter, values) = by_parameter.get(name)?;
            let size =
                *params.get(parameter).filter(|_| *values > 1 || !by_name.contains_key(name))?;
            Some(Scale { subject: name.clone(), parameter: Some(parameter.clone()), size })
        };
        standing.scale = of_family().or_else(of_parameter).or_else(|| by_name.get(name).cloned());
    }
}

/// For each file, the parameter that takes most values, and how many.
fn size_parameters<'a>(
    files: impl Iterator<Item = &'a Instance>,
) -> AHashMap<String, (String, usize)> {
    let given =
        files.flat_map(|file| file.params.iter().map(|(name, value)| (&file.name, name, value)));
    let counts = given.unique().counts_by(|(file, name, _)| (file, name));
    // Of two that vary alike, `N` is more likely the size.
    let rising =
        counts.into_iter().sorted_by_key(|&((_, name), values)| (values, name == "N", name));
    rising.map(|((file, name), values)| (file.clone(), (name.clone(), values))).collect()
}

fn numbered_files<'a>(files: impl Iterator<Item = &'a Instance>) -> AHashMap<String, Scale> {
    let names = files.map(|file| &*file.name).unique().map(|name| pieces(name).collect_vec());
    let without_numbers = |name: &Vec<&'a str>| {
        name.iter().map(|&piece| if is_number(piece) { "" } else { piece }).collect_vec()
    };
    let mut scales = AHashMap::new();
    for alike in names.into_group_map_by(without_numbers).into_values() {
        let values = |&at: &usize| AHashSet::from_iter(alike.iter().map(|name| name[at])).len();
        let varying = (0..alike[0].len()).filter(|at| values(at) > 1).collect_vec();
        let Some(at) = varying.iter().copied().max_by_key(values) else { continue };
        let subject = |name: &&Vec<&str>| [&name[..at], &["N"], &name[at + 1..]].concat().concat();
        // Where other numbers differ too, two names alike may be chance.
        let fewest = if varying.len() == 1 { 2 } else { 3 };
        for (subject, series) in alike.iter().into_group_map_by(subject) {
            let sized =
                series.iter().filter_map(|name| Some((name.concat(), name[at].parse().ok()?)));
            let scale = |size| Scale { subject: subject.clone(), parameter: None, size };
            scales.extend(
                sized.filter(|_| series.len() >= fewest).map(|(name, size)| (name, scale(size))),
            );
        }
    }
    scales
}
