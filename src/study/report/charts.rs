//! Which plots the records allow, and what goes into each.

use super::chart::{Chart, Scale, Series};
use super::facets::{FACETS, Facet};
use super::groups::{Figure, Group, MEBIBYTES, SECONDS, STATES, Spread};
use crate::api::{Representation, Space};
use crate::base::units::flag_value;
use crate::study::sweep::record::Task;
use ahash::AHashMap;
use itertools::Itertools;
use std::collections::BTreeMap;

fn label(group: &Group, facets: &[Facet]) -> String {
    facets.iter().map(|facet| facet.label(group.run)).filter(|value| !value.is_empty()).join(", ")
}

/// The facets in which the groups differ, but for those left out.
fn varying(groups: &[&Group], left_out: &[Facet]) -> Vec<Facet> {
    let differs = |facet: &Facet| {
        !left_out.contains(facet) && !groups.iter().map(|group| facet.label(group.run)).all_equal()
    };
    FACETS.into_iter().filter(differs).collect()
}

fn by<'a, 'g, K: Ord>(
    groups: &[&'a Group<'g>],
    key: impl Fn(&Group) -> K,
) -> BTreeMap<K, Vec<&'a Group<'g>>> {
    let mut sorted = BTreeMap::<K, Vec<_>>::new();
    groups.iter().for_each(|&group| sorted.entry(key(group)).or_default().push(group));
    sorted
}

fn subject(group: &Group) -> String {
    group.run.instance.family.map_or("files".into(), |family| family.name())
}

/// One kind of plot of a figure against size.
struct Plot {
    section: &'static str,
    stem: &'static str,
    axis: &'static str,
    figure: Figure,
    /// The facet that is compared, with its baseline dashed.
    compared: Option<Facet>,
}

const KINDS: [Plot; 5] = [
    Plot {
        section: "States against size",
        stem: "states",
        axis: "states",
        figure: STATES,
        compared: None,
    },
    Plot {
        section: "Closure against naive: time",
        stem: "time",
        axis: "seconds",
        figure: SECONDS,
        compared: Some(Facet::Repr),
    },
    Plot {
        section: "Closure against naive: memory",
        stem: "memory",
        axis: "peak MiB",
        figure: MEBIBYTES,
        compared: Some(Facet::Repr),
    },
    Plot {
        section: "Full against bounded: memory",
        stem: "space",
        axis: "peak MiB",
        figure: MEBIBYTES,
        compared: Some(Facet::Space),
    },
    Plot {
        section: "Full against bounded: time",
        stem: "space-time",
        axis: "seconds",
        figure: SECONDS,
        compared: Some(Facet::Space),
    },
];

pub(super) fn all(groups: &[Group]) -> Vec<Chart> {
    let groups = groups.iter().collect_vec();
    let by_task = by(&groups, |group| (group.run.options.task, subject(group)));
    let mut charts = Vec::new();
    for kind in &KINDS {
        charts.extend(
            by_task
                .iter()
                .filter_map(|((task, subject), groups)| kind.chart(*task, subject, groups)),
        );
    }
    charts.extend(by_task.iter().map(|((task, subject), groups)| speed_up(*task, subject, groups)));
    charts.extend(
        by(&groups, |group| group.run.options.task)
            .iter()
            .map(|(task, groups)| cactus(*task, groups)),
    );
    charts.retain(|chart| {
        chart.series.iter().any(|series| series.points.len() + series.unfinished.len() > 0)
    });
    charts
}

fn is_baseline(group: &Group, compared: Facet) -> bool {
    match compared {
        Facet::Repr => group.run.options.repr == Representation::Naive,
        _ => group.run.options.space == Space::Full,
    }
}

impl Plot {
    /// A comparison uses the fewest threads, and the usual value of the facet that it does not
    /// compare, so that few lines remain.
    fn chart(&self, task: Task, subject: &str, groups: &[&Group]) -> Option<Chart> {
        let mut groups = groups.to_vec();
        if let Some(compared) = self.compared {
            let rank = |group: &Group| {
                let options = &group.run.options;
                (
                    compared == Facet::Repr && options.space != Space::Full,
                    compared == Facet::Space && options.repr != Representation::Closure,
                    options.threads,
                )
            };
            let has_both = |groups: &Vec<&Group>| {
                !groups.iter().map(|group| is_baseline(group, compared)).all_equal()
            };
            let mut ranked = by(&groups, rank).into_values().collect_vec();
            // The time and memory of one representation are worth a plot too.
            let index =
                ranked.iter().position(has_both).or((compared == Facet::Repr).then_some(0))?;
            groups = ranked.swap_remove(index);
        }
        let has_sizes = groups[0].run.instance.size.is_some();
        let fixed = if self.compared.is_some() {
            format!(", {}", Facet::Threads.label(groups[0].run))
        } else {
            String::new()
        };
        let (axes, scale, series) = match (has_sizes, self.compared) {
            (true, _) => (["size", self.axis], Scale::LogY, self.against_size(&groups)),
            (false, Some(compared)) => {
                let axes = if compared == Facet::Repr {
                    ["naive", "closure"]
                } else {
                    ["full", "bounded"]
                };
                (axes, Scale::Scatter, self.against_baseline(&groups, compared))
            }
            (false, None) => return None,
        };
        let (task, unit) = (
            flag_value(&task),
            if has_sizes { String::new() } else { format!(" ({})", self.axis) },
        );
        let (file_stem, title) =
            (format!("{}-{task}-{subject}", self.stem), format!("{subject}: {task}{fixed}{unit}"));
        Some(Chart { section: self.section, file_stem, title, axes, scale, series })
    }

    /// Where a size has several seeds, its point is the median of their medians.
    fn against_size(&self, groups: &[&Group]) -> Vec<Series> {
        let facets = varying(
            groups,
            &self
                .compared
                .map_or(vec![Facet::Repr, Facet::Space, Facet::Threads], |compared| vec![compared]),
        );
        let mut all = Vec::new();
        for (colour, (shared, groups)) in
            by(groups, |group| label(group, &facets)).into_iter().enumerate()
        {
            for (own, groups) in
                by(&groups, |group| self.compared.map(|compared| compared.label(group.run)))
            {
                let label = [Some(shared.clone()), own]
                    .into_iter()
                    .flatten()
                    .filter(|part| !part.is_empty())
                    .join(", ");
                let is_baseline =
                    self.compared.is_some_and(|compared| is_baseline(groups[0], compared));
                let mut series = Series {
                    label: if label.is_empty() { self.axis.into() } else { label },
                    colour,
                    is_baseline,
                    ..Series::default()
                };
                for (size, groups) in by(&groups, |group| group.run.instance.size.unwrap_or(0)) {
                    let spreads =
                        groups.iter().filter_map(|group| group.spread(self.figure)).collect_vec();
                    let ends =
                        Spread::of(spreads.iter().flat_map(|spread| [spread.least, spread.most]));
                    let middle = Spread::of(spreads.iter().map(|spread| spread.median));
                    series.points.extend(middle.zip(ends).map(|(middle, ends)| {
                        (size.into(), Spread { median: middle.median, ..ends })
                    }));
                    // A count that one run finished is exact, whatever the others reached.
                    let reached = groups
                        .iter()
                        .filter_map(|group| group.reached(self.figure))
                        .reduce(f64::max);
                    series.unfinished.extend(
                        reached
                            .filter(|_| self.compared.is_some() || spreads.is_empty())
                            .map(|reached| (size.into(), reached)),
                    );
                }
                all.push(series);
            }
        }
        all
    }

    fn against_baseline(&self, groups: &[&Group], compared: Facet) -> Vec<Series> {
        let facets = varying(groups, &[compared]);
        let series = |(colour, (label, groups)): (usize, (String, Vec<&Group>))| {
            let (baselines, others): (Vec<&Group>, Vec<&Group>) =
                groups.into_iter().partition(|group| is_baseline(group, compared));
            let baselines: AHashMap<_, _> =
                baselines.into_iter().map(|group| (&group.name, group)).collect();
            let mut series = Series {
                label: if label.is_empty() { "one file".into() } else { label },
                colour,
                ..Series::default()
            };
            for (baseline, other) in
                others.into_iter().filter_map(|other| Some((*baselines.get(&other.name)?, other)))
            {
                let best = |group: &Group| {
                    group
                        .spread(self.figure)
                        .map(|spread| spread.median)
                        .or(group.reached(self.figure))
                };
                match (baseline.spread(self.figure), other.spread(self.figure)) {
                    (Some(x), Some(y)) => series.points.push((x.median, y)),
                    _ => series.unfinished.extend(best(baseline).zip(best(other))),
                }
            }
            series.points.sort_by(|a, b| a.0.total_cmp(&b.0));
            series
        };
        by(groups, |group| label(group, &facets)).into_iter().enumerate().map(series).collect()
    }
}

/// For each setting, the instance that took longest with one thread and finished with more.
fn speed_up(task: Task, subject: &str, groups: &[&Group]) -> Chart {
    let facets = varying(groups, &[Facet::Threads]);
    let series = |(colour, (setting, groups)): (usize, (String, Vec<&Group>))| {
        let timed =
            by(&groups, |group| group.name.clone()).into_iter().filter_map(|(name, groups)| {
                let times = groups
                    .iter()
                    .filter_map(|group| Some((group.run.options.threads, group.spread(SECONDS)?)))
                    .collect_vec();
                let alone =
                    times.iter().find(|time| time.0 == 1).filter(|_| times.len() > 1)?.1.median;
                Some((alone, name, times))
            });
        let (alone, name, times) = timed.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let ratio = |seconds: f64| alone / seconds.max(1e-6);
        let points = times.iter().map(|&(threads, time)| {
            (
                threads as f64,
                Spread {
                    least: ratio(time.most),
                    median: ratio(time.median),
                    most: ratio(time.least),
                },
            )
        });
        let label = [name.replace(char::is_control, " "), setting]
            .iter()
            .filter(|part| !part.is_empty())
            .join(", ");
        Some(Series { label, colour, points: points.collect(), ..Series::default() })
    };
    let task = flag_value(&task);
    Chart {
        section: "Speed-up against threads",
        file_stem: format!("speed-up-{task}-{subject}"),
        title: format!("{subject}: {task}"),
        axes: ["threads", "times faster than one thread"],
        scale: Scale::Linear,
        series: by(groups, |group| label(group, &facets))
            .into_iter()
            .enumerate()
            .filter_map(series)
            .collect(),
    }
}

/// An instance counts as solved if all of its repeats finished.
fn cactus(task: Task, groups: &[&Group]) -> Chart {
    let facets = varying(groups, &[]);
    let others = facets.iter().copied().filter(|&facet| facet != Facet::Repr).collect_vec();
    let colours = by(groups, |group| label(group, &others)).into_keys().collect_vec();
    let series = |(setting, groups): (String, Vec<&Group>)| {
        let times = groups
            .iter()
            .filter(|group| group.is_finished())
            .filter_map(|group| group.spread(SECONDS));
        let points = (1..)
            .map(f64::from)
            .zip(times.sorted_by(|a, b| a.median.total_cmp(&b.median)))
            .collect_vec();
        Series {
            label: format!("{setting} ({} of {})", points.len(), groups.len()).trim().into(),
            colour: colours.partition_point(|colour| *colour < label(groups[0], &others)),
            is_baseline: is_baseline(groups[0], Facet::Repr),
            points,
            unfinished: Vec::new(),
        }
    };
    let task = flag_value(&task);
    Chart {
        section: "Cactus plot",
        file_stem: format!("cactus-{task}"),
        title: format!("all instances: {task}"),
        axes: ["instances solved", "seconds"],
        scale: Scale::LogY,
        series: by(groups, |group| label(group, &facets)).into_iter().map(series).collect(),
    }
}
