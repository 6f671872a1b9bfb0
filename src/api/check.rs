//! Checking a model's formulas.

use super::model::Model;
use super::options::{Options, Representation};
use super::results::{CheckReport, Checked};
use super::runner::Runner;
use crate::analysis::logic::{Checker, Context, Formulas, Memos, Verdict};
use crate::base::budget::Stop;
use crate::base::error::Result;
use crate::base::threads::drop_in_background;
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::readback::show;
use crate::engine::{Engine, Purpose, closure::Closures, load_with, naive::Naive};
use crate::lang::syntax::ast::Check;
use crate::search::bounded::Evidence;
use crate::search::graph::steps_between;

const UNDECIDED: &str =
    "a replicated part splits in infinitely many ways, and none of those tried was a witness";

/// Decides each of the model's checks.
///
/// Hitting a limit is not an error: it gives [`Verdict::Unknown`].
///
/// ```
/// let model = ambit::Model::parse("a[in b] | b[]")?.with_formulas(["everytime barb a"])?;
/// let mut options = ambit::Options::default();
/// options.trace = true;
///
/// let checked = &ambit::check(&model, &options)?.checks[0];
/// assert_eq!(checked.result, ambit::Verdict::Fails);
/// assert_eq!(checked.trace.as_ref().and_then(|states| states.last()).unwrap(), "b[a[]]");
/// # Ok::<(), ambit::Error>(())
/// ```
pub fn check(model: &Model, options: &Options) -> Result<CheckReport> {
    Runner::new(options.clone()).check(model)
}

impl Runner {
    /// As [`check()`].
    pub fn check(&self, model: &Model) -> Result<CheckReport> {
        self.job(|_| self.decide_checks(model))
    }

    pub(super) fn decide_checks(&self, model: &Model) -> Result<CheckReport> {
        model.admit(self.options().space)?;
        let undecided = |name: &str| Checked { name: name.into(), ..Checked::default() };
        *self.checks() = model.check_names().map(undecided).collect();
        let bounded = self.budget().guard(|| match self.options().representation {
            Representation::Closure => self.check_in::<Closures>(model),
            Representation::Naive => self.check_in::<Naive>(model),
        });
        let (stop, bounded) = bounded.unwrap_or_else(|stop| (Some(stop), None));
        // Each check clears the state limit of the one before it.
        stop.into_iter().for_each(|stop| self.budget().raise(stop));
        Ok(CheckReport { bounded, ..self.verdicts_until(stop)? })
    }

    /// Gives the last stop, if there was one.
    fn check_in<E: Engine>(&self, model: &Model) -> (Option<Stop>, Option<Evidence>) {
        let (options, budget) = (self.options(), self.budget());
        let (script, threads) = (&model.script, options.thread_pool());
        let mut engine: E = options.engine(budget, &threads);
        let (mut formulas, mut roots) = (Formulas::new(), Vec::new());
        let (start, symbols) = load_with(&mut engine, script, |engine, compiler| {
            let add = |check: &Check| formulas.add(engine, compiler, script, &check.formula);
            roots.extend(script.checks.iter().map(add));
            match options.purpose() {
                Purpose::Search if formulas.search_inside() => Purpose::NestedSearches,
                purpose => purpose,
            }
        });
        let memos = Memos::new(&formulas, threads.count());
        let context = Context {
            formulas: &formulas,
            budget,
            threads: &threads,
            memos: &memos,
            signals: Default::default(),
            first_fresh: symbols.names.len() as u32,
            terminates: script.source_of_loops().is_none(),
            cache_bytes: options.cache_bytes(&threads),
        };
        let stack = options.batch_stack(&engine, &threads);
        let mut checker = Checker::new(engine, &context, stack);
        let mut last_stop = None;
        for (index, formula) in roots.into_iter().enumerate() {
            let outcome = budget.guard(|| {
                let verdict = checker.decide(&start, formula);
                let mut checks = self.checks();
                checks[index].result = verdict;
                checks[index].reason = (verdict == Verdict::Unknown).then(|| UNDECIDED.into());
                drop(checks);
                if options.trace
                    && let Some(path) = checker.trace(&start, formula, verdict)
                {
                    self.add_trace(index, &checker.engine, &symbols, &path);
                }
            });
            last_stop = outcome.err().or(last_stop);
            // A state limit ends one check; the next one gets its own count.
            if outcome.is_err_and(|stop| stop != Stop::StateLimit) {
                break;
            }
        }
        let evidence = checker.stack.as_ref().map(|stack| stack.evidence);
        let is_large = budget.counts().states > 10_000 || last_stop.is_some();
        let engine = checker.into_engine();
        if is_large {
            drop_in_background((engine, memos));
        }
        (last_stop, evidence)
    }

    fn add_trace<E: Engine>(&self, check: usize, engine: &E, symbols: &Symbols, path: &[E::State]) {
        let trace = path.iter().map(|state| show(engine, symbols, &engine.parts(state))).collect();
        let step = |pair: &[E::State]| steps_between(engine, symbols, &pair[0], pair[1..].iter());
        let steps = path.windows(2).flat_map(step).collect();
        let checked = &mut self.checks()[check];
        (checked.trace, checked.steps) = (Some(trace), Some(steps));
    }
}
