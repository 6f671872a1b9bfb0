//! The ways in which the runs of one instance can differ, in words.

use crate::base::units::{flag_value, show_bytes};
use crate::study::sweep::record::Run;
use itertools::Itertools;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Facet {
    Task,
    Encoding,
    Repr,
    Space,
    Threads,
}

pub(super) const FACETS: [Facet; 5] =
    [Facet::Task, Facet::Encoding, Facet::Repr, Facet::Space, Facet::Threads];

impl Facet {
    /// For a table, where the column has a heading.
    pub fn cell(self, run: &Run) -> String {
        self.words(run).join(if self == Self::Space { ", " } else { " " })
    }

    /// For a plot, where commas part the facets.
    pub fn label(self, run: &Run) -> String {
        let unit = match (self, run.options.threads) {
            (Self::Threads, 1) => Some("thread"),
            (Self::Threads, _) => Some("threads"),
            _ => None,
        };
        self.words(run).chain(unit.map(String::from)).join(" ")
    }

    fn words(self, run: &Run) -> impl Iterator<Item = String> {
        let options = &run.options;
        let words = match self {
            Self::Task => vec![Some(flag_value(&options.task)), options.formula.clone()],
            Self::Encoding => {
                vec![options.encoding.as_ref().map(flag_value).or(options.calculus.clone())]
            }
            Self::Repr => vec![Some(flag_value(&options.repr))],
            Self::Space => vec![
                Some(flag_value(&options.space)),
                run.budget().map(show_bytes),
                options.batch.map(|batch| format!("batch {batch}")),
            ],
            Self::Threads => vec![Some(options.threads.to_string())],
        };
        words.into_iter().flatten()
    }
}
