//! Which plots the records allow, and what goes into each. Old versions of a file go into none.

use super::chart::{Axis, Chart, Point, Series};
use super::facets::{FACETS, Facet};
use super::groups::{
    BYTES_A_STATE, CPU_SECONDS, DIGITS, Figure, Group, Limit, MEBIBYTES, MEMORY_LIMIT,
    MICROSECONDS_A_STATE, SECONDS, STATES, Spread, TIME_LIMIT,
};
use super::questions;
use crate::base::units::flag_value;
use crate::engine::Representation;
use crate::study::sweep::record::Scale;
use ahash::{AHashMap, AHashSet};
use itertools::Itertools;
use std::collections::BTreeMap;

type Groups<'a> = Vec<&'a Group<'a>>;

const FILES: &str = "files";
/// A plot with a larger count is of logarithms, which no format overflows on.
const EXACT_IN_F64: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// One kind of plot of a figure.
#[derive(Clone, Copy)]
struct Plot {
    section: &'static str,
    stem: &'static str,
    axis: &'static str,
    figure: Figure,
    limit: Limit,
    /// The facet that is compared, with its baseline dashed.
    compared: Option<Facet>,
}

/// A figure, with its axis and its limit.
type Quantity = (&'static str, Figure, Limit);

const NO_LIMIT: Limit = |_| None;
const TIME: Quantity = ("seconds", SECONDS, TIME_LIMIT);
const MEMORY: Quantity = ("peak MiB", MEBIBYTES, MEMORY_LIMIT);

const KINDS: [Plot; 9] = {
    use Facet::{Folder, Repr, Space};
    [
        Plot::of("States against size", "states", ("states", STATES, NO_LIMIT), None),
        Plot::of("Representations: time", "time", TIME, Some(Repr)),
        Plot::of("Representations: memory", "memory", MEMORY, Some(Repr)),
        Plot::of(
            "Representations: CPU time",
            "cpu",
            ("CPU seconds", CPU_SECONDS, NO_LIMIT),
            Some(Repr),
        ),
        Plot::of(
            "Representations: time for each state",
            "state-time",
            ("μs a state", MICROSECONDS_A_STATE, NO_LIMIT),
            Some(Repr),
        ),
        Plot::of(
            "Representations: memory for each state",
            "state-bytes",
            ("peak bytes a state", BYTES_A_STATE, NO_LIMIT),
            Some(Repr),
        ),
        Plot::of("Full against bounded or symbolic: memory", "space", MEMORY, Some(Space)),
        Plot::of("Full against bounded or symbolic: time", "space-time", TIME, Some(Space)),
        Plot::of("Folder against folder: time", "folder-time", TIME, Some(Folder)),
    ]
};

/// They follow the charts `first`.
pub(super) fn all<'a>(first: Vec<Chart>, groups: &'a [Group]) -> Vec<Chart> {
    let groups: Groups<'a> = groups.iter().filter(|group| !group.is_old()).collect();
    let subjects =
        by(&groups, |group| (task(group), subject(group).to_owned())).into_values().collect_vec();
    let files = groups.iter().copied().filter(|group| group.first.run.instance.family.is_none());
    let files =
        by(&files.filter(|group| group.first.run.instance.params.is_empty()).collect_vec(), task);
    let mut charts = first;
    for kind in &KINDS {
        charts.extend(subjects.iter().filter_map(|groups| kind.against_size(groups)));
        charts.extend(files.values().filter_map(|groups| kind.against_baseline(groups)));
    }
    charts.extend(subjects.iter().map(|groups| questions::counted(groups)));
    charts.extend(subjects.iter().map(|groups| questions::layers(groups)));
    charts.extend(subjects.iter().map(|groups| speed_up(groups)));
    charts.extend(by(&groups, task).values().flat_map(|groups| cacti(groups)));
    charts.retain(|chart| chart.series.iter().any(|series| !series.points.is_empty()));
    let mut taken = AHashSet::new();
    for chart in &mut charts {
        let stem = file_name(&chart.file_stem);
        let stems =
            [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}-{number}")));
        chart.file_stem =
            stems.into_iter().find(|stem| taken.insert(stem.to_lowercase())).unwrap_or_default();
    }
    charts
}

/// One that any file system and LaTeX's `\input` take.
fn file_name(text: &str) -> String {
    let words = text
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !["", "amb", "qdimacs"].contains(word));
    words.collect_vec().join("-").chars().take(100).collect()
}

fn by<'a, K: Ord>(
    groups: &[&'a Group<'a>],
    key: impl Fn(&'a Group<'a>) -> K,
) -> BTreeMap<K, Groups<'a>> {
    let mut sorted = BTreeMap::<K, Groups>::new();
    groups.iter().for_each(|&group| sorted.entry(key(group)).or_default().push(group));
    sorted
}

/// In the order of the records, and not of the words.
fn by_label<'a>(groups: &[&'a Group<'a>], facets: &[Facet]) -> Vec<(String, Groups<'a>)> {
    let position = |group: &Group| {
        let Group { first, .. } = group;
        let values = first.run.instance.params.iter().filter(|(name, _)| {
            facets.contains(&Facet::Parameters)
                && scale(group).is_none_or(|scale| scale.parameter.as_ref() != Some(name))
        });
        let values = values.map(|(_, value)| *value).collect_vec();
        (values, facets.iter().map(|facet| (facet.rank(first), facet.label(first))).collect_vec())
    };
    by(groups, position).into_values().map(|groups| (label(groups[0], facets), groups)).collect()
}

fn label(group: &Group, facets: &[Facet]) -> String {
    facets.iter().map(|facet| facet.label(group.first)).filter(|value| !value.is_empty()).join(", ")
}

/// The facets in which the groups differ, but for those left out.
fn varying(groups: &[&Group], left_out: &[Facet]) -> Vec<Facet> {
    let differs = |facet: &Facet| {
        !left_out.contains(facet)
            && !groups.iter().map(|group| facet.label(group.first)).all_equal()
    };
    FACETS.into_iter().filter(differs).collect()
}

pub(super) fn task(group: &Group) -> String {
    flag_value(&group.first.run.options.task)
}

pub(super) fn scale<'a>(group: &Group<'a>) -> Option<&'a Scale> {
    group.first.standing.scale.as_ref()
}

pub(super) fn subject<'a>(group: &Group<'a>) -> &'a str {
    scale(group).map_or(FILES, |scale| &scale.subject)
}

fn is_baseline(group: &Group, compared: Facet) -> bool {
    match compared {
        Facet::Repr => group.first.run.options.repr == Representation::Naive,
        _ => compared.rank(group.first) == 0,
    }
}

/// A file goes by its name alone, without its folder and extensions.
pub(super) fn title_of(subject: &str) -> &str {
    let mut name = subject.rsplit('/').next().unwrap_or(subject);
    for extension in [".gz", ".xz", ".bz2", ".amb", ".qdimacs"] {
        name = name.strip_suffix(extension).filter(|rest| !rest.is_empty()).unwrap_or(name);
    }
    name
}

fn point(x: f64, y: Spread, is_finished: bool, groups: &[&Group]) -> Point {
    let facets =
        [Facet::Task, Facet::Encoding, Facet::Repr, Facet::Space, Facet::Threads, Facet::Folder];
    let more =
        if groups.len() > 1 { format!(", and {} more", groups.len() - 1) } else { String::new() };
    Point {
        x,
        y,
        is_finished,
        run: format!("{}: {}{more}", groups[0].name, label(groups[0], &facets)),
    }
}

impl Plot {
    const fn of(
        section: &'static str,
        stem: &'static str,
        (axis, figure, limit): Quantity,
        compared: Option<Facet>,
    ) -> Self {
        Self { section, stem, axis, figure, limit, compared }
    }

    /// A comparison uses the usual value of each facet that it does not compare, so that few lines remain.
    fn narrowed<'a>(&self, groups: &[&'a Group<'a>]) -> Option<Groups<'a>> {
        let Some(compared) = self.compared else { return Some(groups.to_vec()) };
        let fixed = [Facet::Space, Facet::Repr, Facet::Threads]
            .into_iter()
            .filter(|&facet| facet != compared);
        let rank = |group: &Group| fixed.clone().map(|facet| facet.rank(group.first)).collect_vec();
        let has_both =
            |groups: &Groups| !groups.iter().map(|group| compared.rank(group.first)).all_equal();
        let mut ranked = by(groups, rank).into_values().collect_vec();
        // The time and memory of one representation are worth a plot too.
        let index = ranked.iter().position(has_both).or((compared == Facet::Repr).then_some(0))?;
        Some(ranked.swap_remove(index))
    }

    fn chart(
        &self,
        subject: &str,
        groups: &[&Group],
        axes: [Axis; 2],
        series: Vec<Series>,
    ) -> Chart {
        let (group, limits) = (groups[0], groups.iter().flat_map(|group| group.limits(self.limit)));
        let threads = self.compared.map(|_| format!(", {}", Facet::Threads.label(group.first)));
        Chart {
            section: self.section,
            file_stem: format!("{}-{}-{subject}", self.stem, task(group)),
            title: format!("{}: {}{}", title_of(subject), task(group), threads.unwrap_or_default()),
            limits: limits.sorted_by(f64::total_cmp).dedup().collect(),
            axes,
            is_scatter: subject == FILES,
            series,
        }
    }

    fn against_size(&self, groups: &[&Group]) -> Option<Chart> {
        let (Scale { subject, parameter, .. }, groups) =
            (scale(groups[0])?, self.narrowed(groups)?);
        let has_long_counts =
            |group: &&Group| group.best(STATES).is_some_and(|best| best.0 > EXACT_IN_F64);
        let (plot, up) = match self.compared.is_none() && groups.iter().any(has_long_counts) {
            true => (Self { figure: DIGITS, ..*self }, Axis::linear("log10 of states")),
            false => (*self, Axis::log(self.axis)),
        };
        let ignored = [Facet::Repr, Facet::Space, Facet::Threads, Facet::Folder];
        let facets =
            varying(&groups, self.compared.as_ref().map_or(&ignored, std::slice::from_ref));
        let settings =
            by_label(&groups, &facets).into_iter().map(|setting| setting.0).collect_vec();
        let twin = |group: &Group| {
            let (compared, own) = (self.compared?, label(group, &facets));
            let ranks = groups
                .iter()
                .map(|group| compared.rank(group.first))
                .sorted()
                .dedup()
                .collect_vec();
            let side = ranks.binary_search(&compared.rank(group.first)).ok()?;
            (settings.len() > 1 && ranks.len() > 1)
                .then_some((settings.iter().position(|other| *other == own)?, side))
        };
        let facets = facets.iter().copied().chain(self.compared).collect_vec();
        let size = |group: &Group| scale(group).map_or(0, |scale| scale.size);
        let series = |(label, groups): (String, Groups)| Series {
            label: if label.is_empty() { self.axis.into() } else { label },
            is_baseline: self.compared.is_some_and(|compared| is_baseline(groups[0], compared)),
            twin: twin(groups[0]),
            points: by(&groups, size)
                .iter()
                .flat_map(|(&size, groups)| plot.points_at(size, groups))
                .collect(),
        };
        let (least, most) = groups.iter().map(|group| size(group)).minmax().into_option()?;
        let is_log = least > 0
            && most / least >= 100
            && groups.iter().map(|group| size(group)).unique().count() < 20;
        let across = Axis { is_log, ..Axis::linear(parameter.as_deref().unwrap_or("size")) };
        let series = by_label(&groups, &facets).into_iter().map(series).collect();
        Some(self.chart(subject, &groups, [across, up], series))
    }

    /// Where a size has several seeds, its point is the median of their medians.
    fn points_at(&self, size: i64, groups: &[&Group]) -> impl Iterator<Item = Point> + use<> {
        let spreads = groups.iter().filter_map(|group| group.spread(self.figure)).collect_vec();
        let ends = Spread::of(spreads.iter().flat_map(|spread| [spread.least, spread.most]));
        let middle = Spread::of(spreads.iter().map(|spread| spread.median));
        let finished =
            middle.zip(ends).map(|(middle, ends)| Spread { median: middle.median, ..ends });
        // A count that one run finished is exact, whatever the others reached.
        let reached = groups.iter().filter_map(|group| group.reached(self.figure)).reduce(f64::max);
        let reached =
            reached.filter(|_| self.compared.is_some() || finished.is_none()).map(Spread::exactly);
        let at_size = |(y, is_finished): (Option<Spread>, bool)| {
            Some(point(size as f64, y?, is_finished, groups))
        };
        [(finished, true), (reached, false)].map(at_size).into_iter().flatten()
    }

    /// A point for each file, with the baseline's figure across.
    fn against_baseline(&self, groups: &[&Group]) -> Option<Chart> {
        let (compared, groups) = (self.compared?, self.narrowed(groups)?);
        let shared = varying(&groups, &[compared]);
        let (baselines, others): (Groups, Groups) =
            groups.iter().partition(|group| is_baseline(group, compared));
        let key = |group: &Group| (group.name.clone(), label(group, &shared));
        let titles =
            [*baselines.first()?, *others.first()?].map(|group| compared.label(group.first));
        let baselines = AHashMap::from_iter(baselines.into_iter().map(|group| (key(group), group)));
        let beside_baseline = |group: &&Group| {
            let ((x, is_x_exact), (y, is_y_exact)) =
                (baselines.get(&key(group))?.best(self.figure)?, group.best(self.figure)?);
            let y = group.spread(self.figure).unwrap_or(Spread::exactly(y));
            Some(point(x, y, is_x_exact && is_y_exact, &[group]))
        };
        let series = |(label, groups): (String, Groups)| Series {
            label: if label.is_empty() { "one file".into() } else { label },
            is_baseline: false,
            twin: None,
            points: groups
                .iter()
                .filter_map(beside_baseline)
                .sorted_by(|a, b| a.x.total_cmp(&b.x))
                .collect(),
        };
        let facets = varying(&others, &[]);
        let up = if facets.contains(&compared) {
            self.axis.into()
        } else {
            format!("{}, {}", titles[1], self.axis)
        };
        let axes = [Axis::log(format!("{}, {}", titles[0], self.axis)), Axis::log(up)];
        Some(self.chart(
            FILES,
            &groups,
            axes,
            by_label(&others, &facets).into_iter().map(series).collect(),
        ))
    }
}

/// For each setting, the instance that took longest with one thread and finished with more.
fn speed_up(groups: &[&Group]) -> Chart {
    let series = |(setting, groups): (String, Groups)| {
        let timed = by(&groups, |group| &group.name).into_values().filter_map(|groups| {
            let times = groups
                .into_iter()
                .filter_map(|group| Some((group, group.spread(SECONDS)?)))
                .collect_vec();
            let alone =
                times.iter().find(|(group, _)| group.first.run.options.threads == 1)?.1.median;
            (times.len() > 1).then_some((alone, times))
        });
        let (alone, times) = timed.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let points = times.iter().map(|&(group, time)| {
            let [most, median, least] =
                [time.least, time.median, time.most].map(|time| alone / time.max(1e-6));
            point(
                group.first.run.options.threads as f64,
                Spread { least, median, most },
                true,
                &[group],
            )
        });
        let label =
            [&times[0].0.name, &setting].into_iter().filter(|part| !part.is_empty()).join(", ");
        Some(Series { label, is_baseline: false, twin: None, points: points.collect() })
    };
    let (task, subject) = (task(groups[0]), subject(groups[0]));
    let settings = by_label(groups, &varying(groups, &[Facet::Threads, Facet::Parameters]));
    Chart {
        section: "Speed-up against threads",
        file_stem: format!("speed-up-{task}-{subject}"),
        title: format!("{}: {task}", title_of(subject)),
        axes: [Axis::linear("threads"), Axis::linear("times faster than one thread")],
        is_scatter: false,
        limits: Vec::new(),
        series: settings.into_iter().filter_map(series).collect(),
    }
}

/// Lines are comparable only over one set of instances. So the instances that were run with the same
/// settings get a plot of their own, the largest first.
fn cacti(groups: &[&Group]) -> Vec<Chart> {
    let facets = varying(groups, &[Facet::Parameters]);
    let mut sets = BTreeMap::<Vec<String>, Groups>::new();
    for runs in groups.chunk_by(|a, b| a.first.run.instance == b.first.run.instance) {
        sets.entry(runs.iter().map(|group| label(group, &facets)).collect())
            .or_default()
            .extend(runs);
    }
    let sets = sets
        .into_iter()
        .sorted_by_key(|(settings, groups)| (settings.len() < 2, usize::MAX - groups.len()));
    let is_telling = |(index, (settings, groups)): &(usize, (Vec<String>, Groups))| {
        *index == 0 || settings.len() > 1 && groups.len() > settings.len()
    };
    sets.enumerate().filter(is_telling).map(|(_, (_, groups))| cactus(&groups)).collect()
}

/// An instance counts as solved if all of its repeats finished.
fn cactus(groups: &[&Group]) -> Chart {
    let series = |(setting, groups): (String, Groups)| {
        let solved = groups.iter().filter(|group| group.is_finished());
        let times = solved.filter_map(|&group| Some((group, group.spread(SECONDS)?)));
        let times = times.sorted_by(|a, b| a.1.median.total_cmp(&b.1.median));
        let points = (1..)
            .zip(times)
            .map(|(count, (group, time))| point(f64::from(count), time, true, &[group]))
            .collect_vec();
        Series {
            label: format!("{setting} ({} of {})", points.len(), groups.len()).trim().into(),
            is_baseline: is_baseline(groups[0], Facet::Repr),
            twin: None,
            points,
        }
    };
    let (task, settings) =
        (task(groups[0]), by_label(groups, &varying(groups, &[Facet::Parameters])));
    let subjects = groups.iter().map(|group| title_of(subject(group))).unique().collect_vec();
    let subjects =
        if subjects.len() > 2 { format!("{} kinds", subjects.len()) } else { subjects.join(", ") };
    Chart {
        section: "Cactus plots",
        file_stem: format!("cactus-{task}"),
        title: format!("{task}, {} instances: {subjects}", settings[0].1.len()),
        axes: [Axis::linear("instances solved"), Axis::log("seconds")],
        is_scatter: false,
        limits: Vec::new(),
        series: settings.into_iter().map(series).collect(),
    }
}
