//! The ways in which the runs of one instance can differ, in words.

use crate::base::units::{flag_value, show_bytes};
use crate::engine::Representation;
use crate::study::sweep::record::Record;
use itertools::Itertools;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Facet {
    Task,
    Encoding,
    Repr,
    Space,
    Threads,
    Folder,
    /// Those that are not the size.
    Parameters,
}

pub(super) const FACETS: [Facet; 7] = {
    use Facet::*;
    [Task, Encoding, Repr, Space, Threads, Folder, Parameters]
};

impl Facet {
    pub fn heading(self) -> &'static str {
        match self {
            Self::Task => "task",
            Self::Encoding => "encoding",
            Self::Repr => "repr",
            Self::Space => "space",
            Self::Threads => "threads",
            Self::Folder => "folder",
            Self::Parameters => "parameters",
        }
    }

    /// The order of its values. The usual one is 0.
    pub fn rank(self, Record { run, standing, .. }: &Record) -> u64 {
        match self {
            Self::Repr => Representation::LADDER
                .iter()
                .rev()
                .take_while(|&&above| above != run.options.repr)
                .count() as u64,
            Self::Space => run.budget().unwrap_or(run.options.space as u64),
            Self::Threads => run.options.threads as u64 - 1,
            Self::Folder => standing.folder.0 as u64,
            Self::Task | Self::Encoding | Self::Parameters => 0,
        }
    }

    /// For a table, where the column has a heading.
    pub fn cell(self, record: &Record) -> String {
        self.words(record).join(if self == Self::Space { ", " } else { " " })
    }

    /// For a plot, where commas part the facets.
    pub fn label(self, record: &Record) -> String {
        let unit = match (self, record.run.options.threads) {
            (Self::Threads, 1) => Some("thread"),
            (Self::Threads, _) => Some("threads"),
            _ => None,
        };
        self.words(record).chain(unit.map(String::from)).join(" ")
    }

    fn words(self, Record { run, standing, .. }: &Record) -> impl Iterator<Item = String> {
        let options = &run.options;
        let words = match self {
            Self::Task => {
                let flags = [(options.layers, "layers"), (options.drop_dead, "drop-dead")]
                    .map(|(is_on, flag)| is_on.then(|| flag.into()));
                let counted = options.count.iter().map(|formula| Some(format!("count {formula}")));
                [Some(flag_value(&options.task)), options.formula.clone()]
                    .into_iter()
                    .chain(counted)
                    .chain(flags)
                    .collect()
            }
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
            Self::Folder => vec![Some(standing.folder.1.clone())],
            Self::Parameters => {
                let size = standing.scale.as_ref().and_then(|scale| scale.parameter.as_ref());
                let word = |(name, value)| (Some(name) != size).then(|| format!("{name}={value}"));
                run.instance.params.iter().map(word).collect()
            }
        };
        words.into_iter().flatten()
    }
}
