//! Finds records that contradict each other, or what is known of their family.

use super::record::{Ending, Record, Stored, Task};
use crate::base::units::flag_value;
use ahash::{AHashMap, AHashSet};
use itertools::Itertools;

/// Two figures that cannot both be right.
#[derive(Debug)]
pub(crate) struct Disagreement {
    /// Indices of the records concerned.
    pub records: Vec<usize>,
    pub text: String,
}

/// Indices of the records that take part in some disagreement.
pub(crate) fn disputed_records(disagreements: &[Disagreement]) -> AHashSet<usize> {
    disagreements.iter().flat_map(|found| found.records.iter().copied()).collect()
}

pub(crate) fn disagreements(records: &[Record]) -> Vec<Disagreement> {
    let (mut found, mut first_seen) = (Vec::new(), AHashMap::new());
    for (index, Record { run, measured, .. }) in records.iter().enumerate() {
        let (options, expected) = (&run.options, &run.expected);
        let counts = [
            ("states", &measured.states, &expected.states),
            ("transitions", &measured.transitions, &expected.transitions),
            ("terminal", &measured.terminal, &None),
        ];
        // Counts belong to one encoding, and are exact only in a complete run. Verdicts are neither.
        let counts = counts.into_iter().filter(|_| measured.status == Ending::Complete).filter_map(
            |(what, count, known)| {
                Some((
                    (what.to_owned(), 0, options.encoding),
                    count.as_ref()?.to_string(),
                    known.as_ref().map(Stored::to_string),
                ))
            },
        );
        let verdicts = measured.verdicts.iter().enumerate().filter_map(|(check, verdict)| {
            Some((
                ("verdict".to_owned(), check, None),
                (*verdict)?.to_string(),
                expected.holds.map(|known| known.to_string()),
            ))
        });
        let counted = options
            .count
            .iter()
            .zip(&measured.counted)
            .map(|(formula, count)| (format!("for `{formula}` the count"), count.to_string()));
        let layers = (!measured.layers.is_empty())
            .then(|| ("the layers".to_owned(), measured.layers.iter().join(" ")));
        let is_explored = options.task == Task::Explore && measured.status.is_answer();
        let extent = is_explored.then(|| ("the status".to_owned(), flag_value(&measured.status)));
        let others = counted
            .chain(layers)
            .chain(extent)
            .map(|(what, value)| ((what, 0, options.encoding), value, None));
        for (figure, value, known) in counts.chain(verdicts).chain(others) {
            let what = figure.0.clone();
            if let Some(known) = known.filter(|known| *known != value) {
                found.push(Disagreement {
                    records: vec![index],
                    text: format!("{run} has {what} {value}, but the known answer is {known}"),
                });
            }
            let question = (
                &run.instance.hash,
                &run.instance.params,
                &options.calculus,
                &options.formula,
                options.drop_dead,
                figure,
            );
            let (first, its_value) =
                first_seen.entry(question).or_insert_with(|| (index, value.clone()));
            if *its_value != value {
                let text = format!(
                    "{run} has {what} {value}, but {} has {its_value}",
                    records[*first].run
                );
                found.push(Disagreement { records: vec![*first, index], text });
            }
        }
    }
    found
}
