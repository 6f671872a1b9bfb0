//! Checking a model's formulas.

use super::{Model, Options, Representation, Status};
use crate::base::budget::{Budget, Stop};
use crate::base::error::Result;
use crate::base::threads::drop_in_background;
use crate::engine::{Engine, Purpose, closure::Closures, load_with, naive::Naive};
use crate::explore::graph::{Step, steps_between};
use crate::explore::shelf::Evidence;
use crate::logic::Verdict;
use crate::logic::checker::{Checker, Context};
use crate::logic::formula::Formulas;
use crate::logic::temporal::Memos;
use crate::syntax::ast::Check;
use crate::term::readback::show;
use std::sync::{Arc, Mutex, PoisonError};

/// The outcome of one check.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Checked {
    /// The check's label, or else its formula.
    pub name: String,
    /// Whether the formula is true of the system.
    pub result: Verdict,
    /// Why the result is unknown, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// A shortest path to the witness or counterexample, in the model language, if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace: Option<Vec<String>>,
    /// The reduction between each two states of the trace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steps: Option<Vec<Step>>,
}

/// The outcome of a model's checks.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// How the run ended. A verdict other than unknown is exact even if a later check hit a limit.
    pub status: Status,
    /// One for each check, in order.
    pub checks: Vec<Checked>,
    /// In bounded mode, what the run held and repeated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounded: Option<Evidence>,
}

impl CheckReport {
    /// The verdicts reached until `stop`.
    pub(crate) fn so_far(checks: &Mutex<Vec<Checked>>, stop: Option<Stop>) -> Result<Self> {
        let mut checks = checks.lock().unwrap_or_else(PoisonError::into_inner).clone();
        for check in checks.iter_mut().filter(|check| check.result == Verdict::Unknown) {
            check.reason = check.reason.take().or(stop.map(|stop| stop.explain().into()));
        }
        Ok(Self { status: Status::of(stop)?, checks, bounded: None })
    }
}

/// Decides each of the model's checks.
///
/// Hitting a limit is not an error: it gives [`Verdict::Unknown`].
pub fn check(model: &Model, options: &Options) -> Result<CheckReport> {
    let budget = options.budget();
    budget.watch(|| check_within(model, options, &budget, &Mutex::default()))
}

/// Keeps `progress` up to date, so that another thread can report it at any moment.
pub(crate) fn check_within(
    model: &Model,
    options: &Options,
    budget: &Arc<Budget>,
    progress: &Mutex<Vec<Checked>>,
) -> Result<CheckReport> {
    model.admit(options)?;
    let undecided = model
        .script
        .checks
        .iter()
        .map(|check| Checked { name: check.name.clone(), ..Checked::default() });
    *progress.lock().unwrap_or_else(PoisonError::into_inner) = undecided.collect();
    let run = || match options.representation {
        Representation::Closure => check_in::<Closures>(model, options, budget, progress),
        Representation::Naive => check_in::<Naive>(model, options, budget, progress),
    };
    let (stop, bounded) = budget.guard(run).unwrap_or_else(|stop| (Some(stop), None));
    Ok(CheckReport { bounded, ..CheckReport::so_far(progress, stop)? })
}

fn check_in<E: Engine>(
    model: &Model,
    options: &Options,
    budget: &Arc<Budget>,
    progress: &Mutex<Vec<Checked>>,
) -> (Option<Stop>, Option<Evidence>) {
    const UNDECIDED: &str =
        "a replicated part splits in infinitely many ways, and none of those tried was a witness";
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
    let memos = Memos::new(&formulas);
    let terminates = script.source_of_loops().is_none();
    let context = Context::new(
        &formulas,
        &memos,
        (budget, &threads),
        symbols.names.len(),
        terminates,
        options.cache_bytes(&threads),
    );
    let shelf = options.shelf(&engine, &threads);
    let mut checker = Checker::new(engine, &context, shelf);
    let mut last_stop = None;
    for (index, formula) in roots.into_iter().enumerate() {
        let update = |change: &dyn Fn(&mut Checked)| {
            change(&mut progress.lock().unwrap_or_else(PoisonError::into_inner)[index])
        };
        let outcome = budget.guard(|| {
            let verdict = checker.decide(&start, formula);
            update(&|check| {
                (check.result, check.reason) =
                    (verdict, (verdict == Verdict::Unknown).then(|| UNDECIDED.into()))
            });
            if let Some(path) =
                options.trace.then(|| checker.trace(&start, formula, verdict)).flatten()
            {
                let engine = &checker.engine;
                let trace: Vec<_> =
                    path.iter().map(|state| show(engine, &symbols, &engine.parts(state))).collect();
                let steps: Vec<_> = path
                    .windows(2)
                    .flat_map(|pair| steps_between(engine, &symbols, &pair[0], pair[1..].iter()))
                    .collect();
                update(&|check| {
                    (check.trace, check.steps) = (Some(trace.clone()), Some(steps.clone()))
                });
            }
        });
        last_stop = outcome.err().or(last_stop);
        // A state limit ends one check; the next one gets its own count.
        if outcome.is_err_and(|stop| stop != Stop::StateLimit) {
            break;
        }
    }
    let evidence = checker.shelf.as_ref().map(|shelf| shelf.evidence);
    let is_large = budget.counts().states > 10_000 || last_stop.is_some();
    let engine = checker.into_engine();
    if is_large {
        drop_in_background((engine, memos));
    }
    (last_stop, evidence)
}
