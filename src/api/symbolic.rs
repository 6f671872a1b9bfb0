//! Exploring and checking with decision diagrams.

use super::check::{Decider, LoadedChecks};
use super::model::Model;
use super::options::Options;
use super::results::{CheckReport, Exploration, Status};
use super::runner::Runner;
use super::unbounded::Unbounded;
use crate::analysis::logic::{Decision, Doubt, Explanation, Formula, Verdict};
use crate::base::count::Count;
use crate::base::error::Result;
use crate::calculus::term::readback::show;
use crate::engine::Codec;
use crate::engine::Representation;
use crate::engine::closure::Closures;
use crate::search::largest::Sampler;
use crate::search::symbolic::{Learnt, Needs, NetModel, Refusal, net_of};

/// The nets that earlier formulas have needed.
type Nets = Vec<(Needs, std::result::Result<NetModel, Refusal>)>;

const MOST_TERMINALS: u64 = 1_000_000;

const OWN_STATES: Refusal = "symbolic search has a representation of its own; leave out --repr";

/// What stands in the way of counting.
fn obstacle(options: &Options) -> Option<Refusal> {
    let obstacles = [
        (options.representation != Representation::Closure, OWN_STATES),
        (options.sublocations, "symbolic search does not count sublocations; use --space full"),
        (options.graph.is_some(), "--graph lists every state; use --space full"),
        (options.state_size, "symbolic search holds no state by itself; use --space full"),
    ];
    obstacles.into_iter().find_map(|(stands, reason)| stands.then_some(reason))
}

/// Decides with diagrams.
struct Symbolic<'a> {
    runner: &'a Runner,
    unbounded: Unbounded<'a>,
    nets: Nets,
    has_refused: bool,
}

impl Decider for Symbolic<'_> {
    fn decide(&mut self, loaded: &mut LoadedChecks, index: usize) {
        let Self { runner, unbounded, nets, has_refused } = self;
        let decided = unbounded.unless_infinite(|| runner.decide_symbolically(loaded, index, nets));
        if let Err(reason) =
            decided.unwrap_or_else(|| runner.decide_by_proof(loaded, index, unbounded))
        {
            (runner.checks()[index].reason, *has_refused) = (Some(reason.into()), true);
        }
    }

    fn confirms(&mut self, loaded: &mut LoadedChecks, doubt: &Doubt, _: u64) -> bool {
        let Some(formula) = doubt.reassurance().filter(|_| !self.unbounded.is_infinite()) else {
            return loaded.checker.confirms(loaded.start, doubt, 0);
        };
        let net = self.runner.net_for(loaded, formula, false, &mut self.nets);
        let decision = net.and_then(|(terms, net_model)| {
            loaded.checker.decide_symbolically(&terms, net_model, formula, false)
        });
        decision.is_ok_and(|decision| !decision.holds)
    }
}

impl Runner {
    pub(super) fn count_symbolically(&self, model: &Model) -> Result<Exploration> {
        let refuse = |found: Exploration, reason: Refusal| {
            Ok(Exploration { status: Status::Unsupported, reason: Some(reason.into()), ..found })
        };
        let (options, budget) = (self.options(), self.budget());
        if let Some(reason) = obstacle(options) {
            return refuse(self.counts_so_far()?, reason);
        }
        let resources = options.resources(budget, &options.thread_pool());
        let (engine, system, symbols) = Closures::load(&model.script, resources);
        let sampler = Sampler::new(self.largest(), &symbols);
        let Learnt { mut net_model, reachable } =
            match net_of(&engine, &system, Needs::COUNTING, sampler) {
                Ok(learnt) => learnt,
                Err(reason) => return refuse(self.counts_so_far()?, reason),
            };
        let mut reachable = reachable.unwrap_or_else(|| net_model.reachable(&engine));
        let counts = [reachable.markings(), reachable.steps(), reachable.dead_ends()].map(Count);
        let mut found = self.counts_so_far()?.with_counts(counts);
        if options.terminals && found.terminal > MOST_TERMINALS {
            return refuse(found, "there are too many stuck states to list; leave out --terminals");
        }
        if let Some(terminals) = &mut found.terminals {
            terminals.extend(
                reachable
                    .dead_markings()
                    .map(|dead| show(&engine, &symbols, &net_model.process(&dead))),
            );
            terminals.sort();
        }
        found.layers = options.layers.then(|| reachable.layers().into_iter().map(Count).collect());
        if options.count.is_empty() {
            return Ok(found);
        }
        match self
            .with_checks_on_terms(&model.script, |loaded| self.count_checks_symbolically(loaded))
        {
            Ok(counted) => Ok(Exploration { counted: Some(counted), ..found }),
            Err(reason) => refuse(found, reason),
        }
    }

    fn count_checks_symbolically(
        &self,
        loaded: &mut LoadedChecks,
    ) -> std::result::Result<Vec<Count>, Refusal> {
        let (mut nets, formulas) = (Nets::new(), loaded.formulas.clone());
        let count = |formula| {
            let (terms, net_model) = self.net_for(loaded, formula, true, &mut nets)?;
            loaded.checker.count_symbolically(&terms, net_model, formula).map(Count)
        };
        formulas.into_iter().map(count).collect()
    }

    pub(super) fn check_symbolically(&self, model: &Model) -> Result<CheckReport> {
        let unbounded = Unbounded::new(self, &model.script);
        let mut decider =
            Symbolic { runner: self, unbounded, nets: Nets::new(), has_refused: false };
        let mut report =
            self.work_through(model, |queue| self.take_turns(queue, None, &mut decider))?;
        if decider.has_refused && report.status == Status::Complete {
            report.status = Status::Unsupported;
        }
        Ok(report)
    }

    /// No diagram holds an infinite graph, but the check may have a proof.
    fn decide_by_proof(
        &self,
        loaded: &mut LoadedChecks,
        index: usize,
        unbounded: &Unbounded,
    ) -> std::result::Result<(), Refusal> {
        unbounded.prove(loaded, index);
        let verdict = loaded.checker.decide_within(loaded.start, loaded.formulas[index], 1);
        if verdict == Verdict::Unknown {
            return Err("symbolic search needs the whole graph; --space full may find a witness");
        }
        self.note_verdict(index, verdict);
        self.trace_here(loaded, index, verdict);
        Ok(())
    }

    fn net_for<'n>(
        &self,
        loaded: &LoadedChecks,
        formula: Formula,
        counts: bool,
        nets: &'n mut Nets,
    ) -> std::result::Result<(Closures, &'n NetModel), Refusal> {
        let LoadedChecks { checker, script, symbols, start, .. } = loaded;
        let terms = Closures::of(&*checker.engine)
            .filter(|_| self.options().representation == Representation::Closure);
        let terms = terms.ok_or(OWN_STATES)?.share();
        self.budget().restart_count();
        let needs = Needs { counts, ..checker.needs_of(formula, script.has_restriction()) };
        let known = nets.iter().position(|net| net.0 == needs).unwrap_or_else(|| {
            let sampler = Sampler::new(self.largest(), symbols);
            nets.push((
                needs,
                net_of(&terms, &terms.process(*start), needs, sampler)
                    .map(|learnt| learnt.net_model),
            ));
            nets.len() - 1
        });
        Ok((terms, nets[known].1.as_ref().map_err(|&reason| reason)?))
    }

    fn decide_symbolically(
        &self,
        loaded: &mut LoadedChecks,
        index: usize,
        nets: &mut Nets,
    ) -> std::result::Result<(), Refusal> {
        let formula = loaded.formulas[index];
        let (terms, net_model) = self.net_for(loaded, formula, false, nets)?;
        let Decision { holds, explanation } =
            loaded.checker.decide_symbolically(&terms, net_model, formula, self.options().trace)?;
        self.checks()[index].result = Verdict::of(holds);
        if let Some(Explanation { run, conjuncts }) = explanation {
            self.checks()[index].failing = conjuncts;
            self.add_trace(
                index,
                run.map(|run| {
                    (net_model.tell(&terms, loaded.script, loaded.symbols, &run), run.loops_to)
                }),
            );
        }
        Ok(())
    }
}
