//! Random runs that are held against a model's invariants.

use super::check::LoadedChecks;
use super::model::Model;
use super::runner::Runner;
use super::state::State;
use crate::analysis::logic::{Formula, Verdict};
use crate::base::error::Result;
use crate::engine::step::Step;
use crate::lang::syntax::ast::Check;
use crate::lang::syntax::parse_process;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The terms of earlier runs are dropped once they take this much.
const TERM_BYTES: usize = 64 << 20;

/// One random run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Simulation {
    /// It gives the same run on every machine.
    pub seed: u64,
    /// Its states in the model language.
    pub trace: Vec<String>,
    /// The reduction between each two.
    pub steps: Vec<Step>,
    /// Whether the last has no reduction.
    pub stuck: bool,
    /// The check that the last breaks, if it breaks one.
    pub broken: Option<String>,
}

/// What each check forbids of any one state, with the check's name.
fn invariants<'a>(loaded: &LoadedChecks<'a>) -> Vec<(&'a str, Formula)> {
    let forbidden = |(check, &formula): (&'a Check, _)| {
        loaded.checker.forbidden_by(formula).into_iter().map(|goal| (&*check.name, goal))
    };
    loaded.script.checks.iter().zip(&loaded.formulas).flat_map(forbidden).collect()
}

impl Runner {
    /// Follows `runs` random runs of at most `steps` steps, with the seeds from `seed` up. It gives the first that
    /// breaks a check `everytime A` with no search in A, up to the state that does, or else the last.
    ///
    /// ```
    /// let model = ambit::Model::parse("system a[in b + in c] | b[] | c[]; check out: everytime not (c[a[]] | T);")?;
    /// let run = ambit::Runner::default().simulate(&model, 0, 50, 10)?;
    /// assert_eq!((run.broken.as_deref(), run.steps.len()), (Some("out"), 1));
    /// # Ok::<(), ambit::Error>(())
    /// ```
    pub fn simulate(
        &self,
        model: &Model,
        seed: u64,
        runs: u64,
        steps: usize,
    ) -> Result<Simulation> {
        let (model, mut seeds) =
            (&*self.prepared(model), (0..runs.max(1)).map(|run| seed.wrapping_add(run)).peekable());
        let mut some_runs = |loaded: &mut LoadedChecks| {
            let invariants = invariants(loaded);
            while let Some(seed) = seeds.next() {
                let mut run = vec![loaded.start];
                let (stuck, broken) = loop {
                    self.budget().poll();
                    let (taken, mut onward) =
                        (run.len() - 1, loaded.checker.engine.successors_of(run[run.len() - 1]));
                    let mut breaks =
                        |goal| loaded.checker.decide_among_many(run[taken], goal) == Verdict::Holds;
                    let broken =
                        invariants.iter().find(|one| breaks(one.1)).map(|one| one.0.to_owned());
                    if broken.is_some() || onward.is_empty() || taken == steps {
                        break (onward.is_empty(), broken);
                    }
                    loaded.checker.engine.sort(&mut onward);
                    let throw = xxh3_64_with_seed(&(taken as u64).to_le_bytes(), seed);
                    run.push(onward[(throw % onward.len() as u64) as usize]);
                };
                if broken.is_some() || seeds.peek().is_none() {
                    let (trace, steps) =
                        loaded.checker.engine.tell(&run, loaded.script, loaded.symbols);
                    return Some(Simulation { seed, trace, steps, stuck, broken });
                } else if loaded.checker.engine.heap_bytes() > TERM_BYTES {
                    break;
                }
            }
            None
        };
        self.job(|_| {
            loop {
                if let Some(run) = self.with_checks_on_terms(&model.script, &mut some_runs) {
                    return Ok(run);
                }
            }
        })
    }

    /// The first check that `state` breaks by itself, as [`Runner::simulate`] would find.
    pub fn broken_check(&self, model: &Model, state: &State) -> Result<Option<String>> {
        let mut there = model.clone();
        there.script.system = parse_process(&model.script, &state.to_string())?;
        Ok(self.simulate(&there, 0, 1, 0)?.broken)
    }
}
