//! The repeats of each run, summed up.

use crate::base::units::flag_value;
use crate::study::sweep::audit::{Disagreement, disputed_records};
use crate::study::sweep::record::{Ending, Measurement, Record, Run};
use ahash::{AHashMap, AHashSet};
use itertools::Itertools;

pub(super) struct Group<'a> {
    /// The instance's name, with the start of its hash if a file of that name has changed.
    pub name: String,
    pub run: &'a Run,
    repeats: &'a [Record],
    pub is_disputed: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub least: f64,
    pub median: f64,
    pub most: f64,
}

impl Spread {
    pub fn of(values: impl Iterator<Item = f64>) -> Option<Self> {
        let sorted = values.sorted_by(f64::total_cmp).collect_vec();
        let (least, most) = (*sorted.first()?, *sorted.last()?);
        Some(Self {
            least,
            most,
            median: sorted[sorted.len() / 2].midpoint(sorted[(sorted.len() - 1) / 2]),
        })
    }
}

pub(super) type Figure = fn(&Measurement) -> Option<f64>;

pub(super) const STATES: Figure = |measured| measured.states.map(|states| states as f64);
pub(super) const SECONDS: Figure = |measured| Some(measured.seconds);
pub(super) const MEBIBYTES: Figure =
    |measured| Some(measured.peak_memory_bytes as f64 / f64::from(1 << 20));

/// Such as `3 complete`, or `2 complete, 1 time-limit`.
pub(super) fn endings(records: &[Record]) -> String {
    let counts = records.iter().map(|record| record.measured.status).sorted().dedup_with_count();
    counts.map(|(count, ending)| format!("{count} {}", flag_value(&ending))).join(", ")
}

/// What the repeats of one run share.
fn identity(Record { run, .. }: &Record) -> impl PartialEq {
    (&run.instance, &run.options, run.budget())
}

/// The records must be sorted.
pub(super) fn of<'a>(records: &'a [Record], disagreements: &[Disagreement]) -> Vec<Group<'a>> {
    let disputed = disputed_records(disagreements);
    let mut hashes = AHashMap::<&str, AHashSet<&str>>::new();
    records.iter().for_each(|Record { run, .. }| {
        _ = hashes.entry(&run.instance.name).or_default().insert(&run.instance.hash)
    });
    let mut start = 0;
    let group = |repeats: &'a [Record]| {
        let (run, indices) = (&repeats[0].run, start..start + repeats.len());
        start = indices.end;
        let mut name = run.instance.name.clone();
        if hashes[&*name].len() > 1 {
            name += &format!(" ({})", run.instance.hash.chars().take(6).collect::<String>());
        }
        Group {
            name,
            run,
            repeats,
            is_disputed: indices.into_iter().any(|index| disputed.contains(&index)),
        }
    };
    records.chunk_by(|a, b| identity(a) == identity(b)).map(group).collect()
}

impl Group<'_> {
    fn measurements(&self, finished: bool) -> impl Iterator<Item = &Measurement> {
        let all = self.repeats.iter().map(|record| &record.measured);
        all.filter(move |measured| (measured.status == Ending::Complete) == finished)
    }

    /// Over the repeats that finished.
    pub fn spread(&self, figure: Figure) -> Option<Spread> {
        Spread::of(self.measurements(true).filter_map(figure))
    }

    /// The most that an unfinished repeat had reached, which is a lower bound.
    pub fn reached(&self, figure: Figure) -> Option<f64> {
        self.measurements(false).filter_map(figure).reduce(f64::max)
    }

    pub fn is_finished(&self) -> bool {
        self.measurements(false).next().is_none()
    }

    pub fn endings(&self) -> String {
        endings(self.repeats)
    }

    /// The count or the verdict, with each value that a finished repeat gave.
    pub fn answer(&self) -> String {
        let answers = self.measurements(true).filter_map(|measured| {
            measured.result.clone().or(measured.states.map(|states| states.to_string()))
        });
        match (
            answers.unique().join(" / "),
            self.measurements(false).filter_map(|measured| measured.states).max(),
        ) {
            (answer, Some(states)) if answer.is_empty() => format!("≥ {states}"),
            (answer, _) => answer,
        }
    }
}
