//! What each representation adds to the one below it, for every family.

use super::chart::{Axis, Chart, Point, Series};
use super::charts::title_of;
use super::facets::Facet;
use super::groups::{Figure, Group, MEBIBYTES, SECONDS, Spread};
use super::tables::{Cell, Row, Table, answer, class, facets, headings, median, ratio, settings};
use crate::base::units::flag_value;
use crate::engine::Representation;
use itertools::Itertools;

const LEGEND: &str = "Each row is the largest instance of its family on which the most representations finished. \
    A factor is the median of the nearest representation to the left that has one, divided by the column's own, \
    so above 1 is a gain. An empty cell was refused or not run, and ≥ and ≤ mark a bound.";

const FIGURES: [(&str, &str, Figure); 2] = [("time", "s", SECONDS), ("memory", "MiB", MEBIBYTES)];

pub(super) struct Ablation<'a> {
    /// The representations that were run, from the bottom of the ladder.
    rungs: Vec<Representation>,
    facets: Vec<Facet>,
    /// The runs of one instance with one setting, from the bottom of the ladder.
    rows: Vec<Vec<&'a Group<'a>>>,
}

fn rung(group: &Group) -> Representation {
    group.first.run.options.repr
}

impl<'a> Ablation<'a> {
    /// Nothing unless some instance was run with several representations.
    pub fn of(groups: &'a [Group<'a>]) -> Option<Self> {
        let usable =
            groups.iter().filter(|group| !group.is_old() && !group.is_refused()).collect_vec();
        let mut facets = facets(groups);
        facets.retain(|&facet| facet != Facet::Repr);
        let alike = usable.iter().copied().into_group_map_by(|group| settings(group, &facets));
        let mut rows = alike.into_values().filter(|row| row.len() > 1).collect_vec();
        rows.iter_mut()
            .for_each(|row| row.sort_by_key(|group| u64::MAX - Facet::Repr.rank(group.first)));
        // Groups lie in the order of the report.
        let position = |row: &Vec<&Group>| std::ptr::from_ref(row[0]).addr();
        rows.sort_by_key(position);
        let series = |row: &Vec<&Group>| {
            let (first, mut key) = (row[0].first, settings(row[0], &facets));
            key[0] =
                first.standing.scale.as_ref().map_or(&row[0].name, |scale| &scale.subject).clone();
            (key, Facet::Parameters.cell(first))
        };
        let merit = |row: &Vec<&Group>| {
            let size = row[0].first.standing.scale.as_ref().map(|scale| scale.size);
            (row.iter().filter(|group| group.is_finished()).count(), size)
        };
        let best = rows.into_iter().into_grouping_map_by(series).max_by_key(|_, row| merit(row));
        let rows = best.into_values().sorted_by_key(position).collect_vec();
        facets.retain(|facet| !rows.iter().map(|row| facet.cell(row[0].first)).all_equal());
        let is_used =
            |wanted: &Representation| rows.iter().flatten().any(|group| rung(group) == *wanted);
        let rungs = Representation::LADDER.iter().copied().filter(is_used).collect();
        (!rows.is_empty()).then_some(Self { rungs, facets, rows })
    }

    /// With two representations, the table that has them side by side says it all.
    pub fn is_ladder(&self) -> bool {
        self.rungs.len() > 2
    }

    pub fn table(&self) -> Table {
        let (names, mut headings) = (
            self.rungs.iter().map(flag_value).collect_vec(),
            headings(&self.facets, ["states or verdict"]),
        );
        for (figure, unit, _) in FIGURES {
            headings.push(format!("{} {unit}", names[0]));
            headings.extend(names[1..].iter().map(|name| format!("{figure}: {name}")));
        }
        let row = |row: &Vec<&Group>| {
            let best =
                row.iter().min_by_key(|group| !group.is_finished()).map(|group| answer(group));
            let mut cells = settings(row[0], &self.facets)
                .into_iter()
                .map(Cell::from)
                .chain(best)
                .collect_vec();
            for (.., figure) in FIGURES {
                cells.extend(self.rungs.iter().map(|&own| {
                    match row.iter().position(|group| rung(group) == own) {
                        Some(0) if own == self.rungs[0] => median(row[0], figure),
                        Some(index @ 1..) => ratio(Some(row[index - 1]), Some(row[index]), figure)
                            .unwrap_or_default(),
                        _ => Cell::default(),
                    }
                }));
            }
            Row { class: class(row), cells }
        };
        Table {
            headings,
            figures_from: self.facets.len() + 1,
            rows: self.rows.iter().map(row).collect(),
            legend: LEGEND,
        }
    }

    /// The gain over the lowest representation, in time and in memory.
    pub fn charts(&self) -> Vec<Chart> {
        let names = self.rungs.iter().map(flag_value).collect_vec();
        let chart = |(name, _, figure): (&str, &str, Figure)| Chart {
            section: "What each representation adds",
            file_stem: format!("ablation-{name}"),
            title: format!("Gain in {name}"),
            axes: [
                Axis { names: names.clone(), ..Axis::linear("representation") },
                Axis::log(format!("times less than {}", names[0])),
            ],
            is_scatter: false,
            series: self.rows.iter().filter_map(|row| self.gains(row, figure)).collect(),
            limits: Vec::new(),
        };
        FIGURES.map(chart).into()
    }

    fn gains(&self, row: &[&Group], figure: Figure) -> Option<Series> {
        let (base, is_exact) = row[0].best(figure).filter(|_| rung(row[0]) == self.rungs[0])?;
        let mut words = settings(row[0], &self.facets);
        words[0] = title_of(&words[0]).into();
        let label = words.iter().filter(|word| !word.is_empty()).join(", ");
        let point = |group: &&Group| {
            Some(Point {
                x: self.rungs.iter().position(|&own| own == rung(group))? as f64,
                y: Spread::exactly(
                    base / group.spread(figure).filter(|own| own.median > 0.0)?.median,
                ),
                is_finished: is_exact,
                run: format!("{label}: {}", flag_value(&rung(group))),
            })
        };
        let points = row.iter().filter_map(point).collect();
        Some(Series { label, is_baseline: false, twin: None, points })
    }
}
