//! Plots of what `count` and `layers` ask. All runs of one instance agree on those, so the first is shown.

use super::chart::{Axis, Chart, Point, Series};
use super::charts::{scale, subject, task, title_of};
use super::facets::Facet;
use super::groups::{Group, Spread};
use crate::study::sweep::record::Stored;
use itertools::Itertools;

/// Only the largest instances have their layers drawn.
const MOST_PROFILES: usize = 8;

/// A count may be too large for any format, so the plots have its logarithm.
fn point(x: f64, count: &Stored, group: &Group) -> Option<Point> {
    let y = (count.0.to_u64() != Some(0)).then(|| Spread::exactly(count.0.log10()))?;
    Some(Point { x, y, is_finished: true, run: format!("{}: {count} states", group.name) })
}

fn chart(
    section: &'static str,
    stem: &str,
    group: &Group,
    across: &str,
    series: Vec<Series>,
) -> Chart {
    Chart {
        section,
        file_stem: format!("{stem}-{}-{}", task(group), subject(group)),
        title: title_of(subject(group)).into(),
        axes: [Axis::linear(across), Axis::linear("log10 of states")],
        is_scatter: false,
        series,
        limits: Vec::new(),
    }
}

/// `first`, with what else changes a count.
fn label(first: &str, group: &Group) -> String {
    let dropped = if group.first.run.options.drop_dead { "drop-dead" } else { "" };
    let others = [Facet::Encoding, Facet::Parameters].map(|facet| facet.label(group.first));
    [first, &others[0], &others[1], dropped].into_iter().filter(|word| !word.is_empty()).join(", ")
}

pub(super) fn counted(groups: &[&Group]) -> Chart {
    let points = groups
        .iter()
        .filter_map(|&group| Some((group, scale(group)?.size, group.answered()?)))
        .flat_map(|(group, size, measured)| {
            let counts = group.first.run.options.count.iter().zip(&measured.counted);
            counts.filter_map(move |(formula, count)| {
                Some((label(formula, group), point(size as f64, count, group)?))
            })
        });
    let series = points.into_group_map().into_iter().sorted_by(|a, b| a.0.cmp(&b.0)).map(
        |(label, mut points)| {
            points.sort_by(|a, b| a.x.total_cmp(&b.x));
            points.dedup_by(|a, b| a.x == b.x);
            Series { label, is_baseline: false, twin: None, points }
        },
    );
    let across = scale(groups[0]).and_then(|scale| scale.parameter.as_deref()).unwrap_or("size");
    chart("States that satisfy a formula", "counted", groups[0], across, series.collect())
}

pub(super) fn layers(groups: &[&Group]) -> Chart {
    let profile = |group: &&Group| {
        let layers = Some(&group.answered()?.layers).filter(|layers| !layers.is_empty())?;
        let points = (0..)
            .zip(layers)
            .filter_map(|(distance, count)| point(f64::from(distance), count, group));
        Some(Series {
            label: label(title_of(&group.name), group),
            is_baseline: false,
            twin: None,
            points: points.collect(),
        })
    };
    let series = groups
        .iter()
        .filter_map(profile)
        .unique_by(|series| series.label.clone())
        .tail(MOST_PROFILES);
    chart("States at each distance", "layers", groups[0], "distance", series.collect())
}
