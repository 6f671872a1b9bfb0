//! `--count` and `--layers`: numbers of states beyond the three that every run gives.

use super::check::LoadedChecks;
use super::model::Model;
use super::options::{Options, Space};
use super::results::{Exploration, Status};
use super::runner::Runner;
use crate::analysis::logic::{Checker, Verdict};
use crate::base::count::Count;
use crate::base::error::{Error, Result};
use crate::base::per_thread::{Fork, PerThread};
use crate::engine::State;
use crate::search::parallel::Search;

const UNDECIDED: &str =
    "a formula to count is undecided of some state, as it can be of a replicated part";

impl Runner {
    /// The model with the formulas to count as its checks. Nothing if there are none.
    pub(super) fn with_counted_formulas(&self, model: &Model) -> Result<Option<Model>> {
        let options @ Options { layers, count, .. } = self.options();
        let hindrances = [
            (options.space == Space::Bounded, "--space bounded"),
            (options.checkpoint.is_some(), "--checkpoint"),
            (options.cluster.is_some(), "--cluster"),
        ];
        if let Some((_, other)) =
            hindrances.into_iter().find(|one| one.0 && (*layers || !count.is_empty()))
        {
            return Err(Error::unsupported(format!(
                "{} does not go with {other}",
                if *layers { "--layers" } else { "--count" }
            )));
        }
        if count.is_empty() {
            return Ok(None);
        }
        let counting = model.clone().with_formulas(count)?;
        counting.warnings()[model.warnings().len()..]
            .iter()
            .for_each(|warning| self.rounds_log().warn(warning.clone()));
        Ok(Some(counting))
    }

    /// `found` with the number of states of a finished search that satisfy each check.
    pub(super) fn count_satisfying(
        &self,
        loaded: &LoadedChecks,
        search: &Search,
        found: Exploration,
    ) -> Exploration {
        const AT_A_TIME: usize = 1 << 16;
        let (budget, counts) = (self.budget(), self.budget().counts());
        let mut checkers = PerThread::new(loaded.threads, loaded.checker.fork());
        let mut count = |&formula| {
            let (mut batch, mut total) = (Vec::new(), Some(0));
            let in_piece = |checker: &mut Checker, piece: &[State]| {
                let verdicts = piece.iter().map(|&state| checker.decide_among_many(state, formula));
                verdicts
                    .map(|verdict| {
                        (verdict != Verdict::Unknown).then(|| u64::from(verdict == Verdict::Holds))
                    })
                    .sum()
            };
            let mut flush = |batch: &mut Vec<State>| {
                // The searches in a formula count their own visits.
                budget.restart_count();
                budget.poll();
                total = checkers
                    .map(batch, 1024, in_piece)
                    .into_iter()
                    .chain([total])
                    .sum::<Option<u64>>();
                batch.clear();
            };
            search.for_each_state(|state| {
                batch.push(state);
                if batch.len() == AT_A_TIME {
                    flush(&mut batch);
                }
            });
            flush(&mut batch);
            total.map(Count::from)
        };
        let counted = budget
            .catch_stop(|| loaded.formulas.iter().map(&mut count).collect::<Option<Vec<_>>>());
        drop(checkers);
        budget.restart_count();
        budget.add(counts);
        match counted {
            Ok(None) => {
                Exploration { status: Status::Unsupported, reason: Some(UNDECIDED.into()), ..found }
            }
            Ok(counted) => Exploration { counted, ..found },
            Err(stop) => {
                budget.raise(stop);
                Exploration {
                    status: Status::of(Some(stop)).unwrap_or(Status::Interrupted),
                    ..found
                }
            }
        }
    }
}
