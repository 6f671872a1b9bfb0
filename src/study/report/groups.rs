//! The repeats of each run, summed up.

use crate::base::units::flag_value;
use crate::study::sweep::audit::{Disagreement, disputed_records};
use crate::study::sweep::record::{Ending, Measurement, Record, Version};
use ahash::{AHashMap, AHashSet};
use itertools::Itertools;

pub(super) struct Group<'a> {
    /// The instance, with its version if a file of that name has changed.
    pub name: String,
    /// The first repeat, which stands for what they share.
    pub first: &'a Record,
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
    pub fn exactly(value: f64) -> Self {
        Self { least: value, median: value, most: value }
    }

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

/// Infinite past 10^308.
pub(super) const STATES: Figure = |measured| measured.states.as_ref()?.to_string().parse().ok();
pub(super) const DIGITS: Figure = |measured| Some(measured.states.as_ref()?.0.log10());
pub(super) const SECONDS: Figure = |measured| Some(measured.seconds);
pub(super) const MEBIBYTES: Figure =
    |measured| Some(measured.peak_memory_bytes as f64 / f64::from(1 << 20));

pub(super) const CPU_SECONDS: Figure = |measured| Some(measured.cpu_seconds);
pub(super) const MICROSECONDS_A_STATE: Figure =
    |measured| for_each_state(1e6 * measured.seconds, measured);
pub(super) const BYTES_A_STATE: Figure =
    |measured| for_each_state(measured.peak_memory_bytes as f64, measured);

/// An unfinished run has none, since its figure would be no bound on that of the whole run.
fn for_each_state(total: f64, measured: &Measurement) -> Option<f64> {
    let states = STATES(measured)
        .filter(|states| measured.status == Ending::Complete && states.is_normal())?;
    Some(total / states)
}

/// The limit that ended a run, in the unit of a figure.
pub(super) type Limit = fn(&Record) -> Option<f64>;

pub(super) const TIME_LIMIT: Limit = |Record { run, measured, .. }| {
    (measured.status == Ending::TimeLimit).then_some(run.limits.timeout_seconds)
};
pub(super) const MEMORY_LIMIT: Limit = |Record { run, measured, .. }| {
    (measured.status == Ending::MemoryLimit)
        .then_some(run.limits.max_memory_bytes as f64 / f64::from(1 << 20))
};

/// Such as `3 complete`, or `2 complete, 1 time-limit`.
pub(super) fn endings(records: &[Record]) -> String {
    let counts = records.iter().map(|record| record.measured.status).sorted().dedup_with_count();
    counts.map(|(count, ending)| format!("{count} {}", flag_value(&ending))).join(", ")
}

/// Such as `safe: holds; live: fails`.
pub(super) fn verdicts(measured: &Measurement) -> String {
    let word = |verdict: &Option<bool>| {
        verdict.map_or("unknown", |holds| if holds { "holds" } else { "fails" })
    };
    let each = measured.verdicts.iter().enumerate().map(|(index, verdict)| {
        match measured.checks.get(index) {
            Some(name) => format!("{name}: {}", word(verdict)),
            None => format!("check {}: {}", index + 1, word(verdict)),
        }
    });
    each.collect_vec().join("; ")
}

/// What the repeats of one run share.
fn identity(Record { run, standing, .. }: &Record) -> impl PartialEq {
    (&run.instance, &run.options, run.budget(), standing.folder.0)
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
        let (first, indices) = (&repeats[0], start..start + repeats.len());
        start = indices.end;
        let instance = &first.run.instance;
        let hash = String::from_iter(instance.hash.chars().take(6));
        let name = match first.standing.version {
            Version::Current => format!("{instance} ({hash}, current)"),
            Version::Old => format!("{instance} ({hash}, old)"),
            Version::Only if hashes[&*instance.name].len() > 1 => format!("{instance} ({hash})"),
            Version::Only => instance.to_string(),
        };
        Group {
            name,
            first,
            repeats,
            is_disputed: indices.into_iter().any(|index| disputed.contains(&index)),
        }
    };
    records.chunk_by(|a, b| identity(a) == identity(b)).map(group).collect()
}

impl Group<'_> {
    fn measurements(&self, finished: bool) -> impl Iterator<Item = &Measurement> {
        let all = self.repeats.iter().map(|record| &record.measured);
        all.filter(move |measured| measured.status.is_answer() == finished)
    }

    /// Over the repeats that finished.
    pub fn spread(&self, figure: Figure) -> Option<Spread> {
        Spread::of(self.measurements(true).filter_map(figure))
    }

    /// The most that an unfinished repeat had reached, which is a lower bound.
    pub fn reached(&self, figure: Figure) -> Option<f64> {
        self.measurements(false)
            .filter(|measured| !measured.accident && measured.status != Ending::Unsupported)
            .filter_map(figure)
            .reduce(f64::max)
    }

    /// The median, or else a lower bound, and whether it is the median.
    pub fn best(&self, figure: Figure) -> Option<(f64, bool)> {
        let median = self.spread(figure).map(|spread| (spread.median, true));
        median.or_else(|| Some((self.reached(figure)?, false)))
    }

    pub fn is_finished(&self) -> bool {
        self.measurements(false).next().is_none()
    }

    /// A repeat that finished.
    pub fn answered(&self) -> Option<&Measurement> {
        self.measurements(true).next()
    }

    pub fn is_refused(&self) -> bool {
        self.first.measured.status == Ending::Unsupported
    }

    pub fn limits(&self, limit: Limit) -> impl Iterator<Item = f64> {
        self.repeats.iter().filter_map(limit)
    }

    pub fn is_old(&self) -> bool {
        self.first.standing.version == Version::Old
    }

    pub fn has_warnings(&self) -> bool {
        self.repeats.iter().any(|record| !record.measured.warnings.is_empty())
    }

    pub fn endings(&self) -> String {
        endings(self.repeats)
    }

    /// The count or the verdicts, with each value that a finished repeat gave.
    pub fn answer(&self) -> String {
        let has_finished = self.measurements(true).next().is_some();
        let several =
            self.measurements(has_finished).filter(|measured| measured.verdicts.len() > 1);
        let verdicts = several.map(verdicts).unique().join(" / ");
        if !verdicts.is_empty() {
            return verdicts;
        }
        let answers = self.measurements(true).filter_map(|measured| {
            measured.result.clone().or(measured.states.as_ref().map(ToString::to_string))
        });
        match (
            answers.unique().join(" / "),
            self.measurements(false).filter_map(|measured| measured.states.as_ref()).max(),
        ) {
            (answer, Some(states)) if answer.is_empty() => format!("≥ {states}"),
            (answer, _) => answer,
        }
    }
}
