//! Checking a model's formulas.

use super::model::Model;
use super::options::{Options, Space};
use super::results::{CheckReport, Checked};
use super::runner::Runner;
use super::unbounded::Unbounded;
use crate::analysis::logic::{
    Checker, Context, Doubt, Explanation, Formula, Formulas, Memos, Run, Verdict,
};
use crate::base::budget::Stop;
use crate::base::error::Result;
use crate::base::threads::Threads;
use crate::calculus::term::compile::Symbols;
use crate::engine::narration::Narration;
use crate::engine::{Loaded, Purpose, Representation, State};
use crate::lang::syntax::ast::Script;
use crate::search::bounded::{Allowance, BatchStack, Evidence, Meter};
use crate::search::largest::Sampler;

const UNDECIDED: &str = "a replicated part splits in infinitely many ways, and none of those tried was a witness; \
    or `anywhere` would have to tell its copies' private names apart";

/// How far a job has come through the checks of a model.
pub(super) struct CheckQueue<'a> {
    model: &'a Model,
    /// The first that has not had its turn.
    next: usize,
    last_stop: Option<Stop>,
    /// Of each part of a bounded job.
    evidence: Vec<Evidence>,
}

/// All that it takes to decide a model's checks.
pub(super) struct LoadedChecks<'a> {
    pub checker: Checker<'a>,
    pub script: &'a Script,
    pub symbols: &'a Symbols,
    pub threads: &'a Threads,
    pub start: State,
    /// One for each check.
    pub formulas: Vec<Formula>,
}

/// One way to decide checks.
pub(super) trait Decider {
    /// Notes the verdict of the check with that index.
    fn decide(&mut self, loaded: &mut LoadedChecks, index: usize);

    /// As [`Checker::confirms`].
    fn confirms(&mut self, loaded: &mut LoadedChecks, doubt: &Doubt, states: u64) -> bool {
        loaded.checker.confirms(loaded.start, doubt, states)
    }
}

/// Decides by visiting states.
struct Explicit<'a> {
    runner: &'a Runner,
    unbounded: Unbounded<'a>,
}

impl Decider for Explicit<'_> {
    fn decide(&mut self, loaded: &mut LoadedChecks, index: usize) {
        let decide =
            |loaded: &mut LoadedChecks| loaded.checker.decide(loaded.start, loaded.formulas[index]);
        let verdict = self.unbounded.unless_infinite(|| decide(loaded)).unwrap_or_else(|| {
            self.unbounded.prove(loaded, index);
            decide(loaded)
        });
        self.runner.note_verdict(index, verdict);
        self.runner.trace_here(loaded, index, verdict);
    }
}

impl CheckQueue<'_> {
    fn is_open(&self) -> bool {
        self.next < self.model.script.checks.len()
    }
}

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
        let model = &*self.prepared(model);
        if self.options().goes_in_rounds()
            && let Some(report) = self.check_in_rounds(model)?
        {
            return Ok(report);
        }
        if self.options().space == Space::Symbolic {
            return self.check_symbolically(model);
        }
        self.work_through(model, |queue| self.check_in(queue))
    }

    pub(super) fn work_through(
        &self,
        model: &Model,
        work: impl FnOnce(&mut CheckQueue),
    ) -> Result<CheckReport> {
        model.admit(self.options().space)?;
        model.admit_representation(self.options().representation, true)?;
        let undecided = |name: &str| Checked { name: name.into(), ..Checked::default() };
        *self.checks() = model.check_names().map(undecided).collect();
        let mut queue = CheckQueue { model, next: 0, last_stop: None, evidence: Vec::new() };
        let stop = self.budget().catch_stop(|| work(&mut queue)).err().or(queue.last_stop);
        // Each check clears the state limit of the one before it.
        stop.into_iter().for_each(|stop| self.budget().raise(stop));
        let evidence = queue.evidence.into_iter().reduce(Evidence::and).unwrap_or_default();
        let bounded = (self.options().space == Space::Bounded).then_some(evidence);
        Ok(CheckReport { bounded, ..self.verdicts_until(stop)? })
    }

    fn check_in(&self, queue: &mut CheckQueue) {
        if self.options().space == Space::Full {
            return self.decide(queue, None);
        }
        while queue.is_open() {
            let (earlier, try_in_full) = (queue.evidence.len(), || self.decide(queue, None));
            if self.if_it_fits(|| self.budget().catch_stop(try_in_full)).is_none()
                && queue.is_open()
            {
                queue.evidence[earlier..].iter_mut().for_each(|tried| *tried = tried.abandoned());
            }
            if queue.is_open() {
                self.decide(queue, Some(&|| self.allowance()));
            }
        }
    }

    /// Decides the checks that are left, in full unless there is an allowance. With one, it stops after
    /// a check if the next might fit in full.
    pub(super) fn decide(&self, queue: &mut CheckQueue, allowance: Option<&dyn Fn() -> Allowance>) {
        let unbounded = Unbounded::new(self, &queue.model.script);
        self.take_turns(queue, allowance, &mut Explicit { runner: self, unbounded });
    }

    pub(super) fn take_turns(
        &self,
        queue: &mut CheckQueue,
        allowance: Option<&dyn Fn() -> Allowance>,
        decider: &mut dyn Decider,
    ) {
        let (options, budget) = (self.options(), self.budget());
        let evidence = self.with_checks_loaded(&queue.model.script, allowance, |loaded| {
            let turns = if allowance.is_some() && options.batch.is_none() { 1 } else { usize::MAX };
            let mut decided = Vec::new();
            for index in (queue.next..loaded.formulas.len()).take(turns) {
                let stop = budget.catch_stop(|| decider.decide(loaded, index)).err();
                queue.last_stop = stop.filter(|&stop| stop != Stop::Outgrown).or(queue.last_stop);
                // A state limit ends one check; the next one gets its own count.
                if stop.is_some_and(|stop| stop != Stop::StateLimit) {
                    break;
                }
                queue.next += 1;
                decided.push((index, budget.counts().states));
            }
            // Doubts come last, so that they take no time from a check. No verdict depends on them.
            if options.warnings && options.space != Space::Bounded && queue.last_stop.is_none() {
                let counts = budget.counts();
                for (index, states) in
                    decided.into_iter().filter(|own| self.checks()[own.0].result == Verdict::Holds)
                {
                    for doubt in loaded.checker.doubts_of(loaded.formulas[index]) {
                        if budget.catch_stop(|| decider.confirms(loaded, doubt, states)) == Ok(true)
                        {
                            self.checks()[index].warnings.push(doubt.warning());
                        }
                    }
                }
                budget.restart_count();
                budget.add(counts);
            }
        });
        queue.evidence.extend(evidence);
    }

    /// Compiles a model with its checks, for `work`. In bounded mode, it gives what that held and repeated.
    pub(super) fn with_checks_loaded(
        &self,
        script: &Script,
        allowance: Option<&dyn Fn() -> Allowance>,
        work: impl FnOnce(&mut LoadedChecks),
    ) -> Option<Evidence> {
        let purpose = match allowance {
            Some(_) => Purpose::BoundedSearch,
            None if self.options().space == Space::Symbolic => Purpose::Terms,
            None if self.options().goes_in_rounds() => Purpose::SharedSearch,
            None => Purpose::Search,
        };
        self.with_checks_loaded_as(
            script,
            (self.options().representation, purpose),
            allowance,
            work,
        )
    }

    /// The same for work on whole terms, whatever the options say.
    pub(super) fn with_checks_on_terms<R>(
        &self,
        script: &Script,
        work: impl FnOnce(&mut LoadedChecks) -> R,
    ) -> R {
        let mut result = None;
        self.with_checks_loaded_as(
            script,
            (Representation::Closure, Purpose::Terms),
            None,
            |loaded| result = Some(work(loaded)),
        );
        result.expect("the work was done")
    }

    fn with_checks_loaded_as(
        &self,
        script: &Script,
        (representation, purpose): (Representation, Purpose),
        allowance: Option<&dyn Fn() -> Allowance>,
        work: impl FnOnce(&mut LoadedChecks),
    ) -> Option<Evidence> {
        self.budget().restart_count();
        self.budget().poll();
        let (options, budget) = (self.options(), self.budget());
        let threads = options.thread_pool();
        let resources = options.resources(budget, &threads);
        let cache_bytes = resources.cache_bytes;
        let (mut formulas, mut roots) = (Formulas::new(), Vec::new());
        let Loaded { engine, start, symbols } =
            representation.load_with(script, resources, &mut |compiler| {
                (formulas, roots) = Formulas::of(compiler, script);
                purpose
            });
        let (memos, meter) = (Memos::new(&formulas, threads.count()), Meter::default());
        let context = Context {
            formulas: &formulas,
            budget,
            threads: &threads,
            memos: &memos,
            signals: Default::default(),
            first_fresh: symbols.names.len() as u32,
            terminates: script.source_of_loops().is_none(),
            cache_bytes,
            sampler: Sampler::new(self.largest(), &symbols),
            meter: (options.space == Space::Bounded).then_some(&meter),
        };
        let stack = allowance
            .map(|allowance| BatchStack::new(&*engine, allowance(), true, &threads, &meter));
        let checker = Checker::new(engine, &context, stack);
        let checker = {
            let mut loaded = LoadedChecks {
                checker,
                script,
                symbols: &symbols,
                threads: &threads,
                start,
                formulas: roots,
            };
            work(&mut loaded);
            loaded.checker
        };
        let evidence = context.meter.map(|meter| {
            meter.note_held(memos.count());
            checker.stack.as_ref().map_or_else(|| meter.evidence(), BatchStack::evidence)
        });
        let is_large = budget.counts().states > 10_000 || budget.stopped().is_some();
        let engine = { checker }.engine;
        if is_large && allowance.is_none() {
            budget.discard((engine, memos));
        }
        evidence
    }

    pub(super) fn note_verdict(&self, index: usize, verdict: Verdict) {
        let checked = &mut self.checks()[index];
        (checked.result, checked.reason) =
            (verdict, (verdict == Verdict::Unknown).then(|| UNDECIDED.into()));
    }

    pub(super) fn trace_here(&self, loaded: &mut LoadedChecks, index: usize, verdict: Verdict) {
        let LoadedChecks { checker, script, symbols, start, formulas, .. } = loaded;
        if self.options().trace && verdict != Verdict::Unknown {
            let Explanation { run, conjuncts } = checker.trace(*start, formulas[index], verdict);
            let told = run.map(|Run { mut states, loops_to }| {
                states.extend(loops_to.map(|position| states[position]));
                (checker.engine.tell(&states, script, symbols), loops_to)
            });
            self.checks()[index].failing = conjuncts;
            self.add_trace(index, told);
        }
    }

    /// A run with no end is told as far as the state that it comes back to, whose position is given.
    pub(super) fn add_trace(
        &self,
        check: usize,
        told: std::result::Result<(Narration, Option<usize>), &str>,
    ) {
        let checked = &mut self.checks()[check];
        let ((mut trace, mut steps), loops_to) = match told {
            Ok(told) => told,
            Err(why) => return checked.no_trace = Some(why.into()),
        };
        trace.pop_if(|_| loops_to.is_some());
        (checked.loops_to, checked.loop_step) = (loops_to, steps.pop_if(|_| loops_to.is_some()));
        (checked.trace, checked.steps) = (Some(trace), Some(steps));
    }
}
