//! Exploring and checking with decision diagrams.

use super::check::LoadedChecks;
use super::model::Model;
use super::options::Options;
use super::results::{CheckReport, Exploration, Status};
use super::runner::Runner;
use crate::analysis::logic::{Decision, Verdict};
use crate::base::count::Count;
use crate::base::error::Result;
use crate::calculus::term::readback::show;
use crate::engine::Codec;
use crate::engine::Representation;
use crate::engine::closure::Closures;
use crate::search::largest::Sampler;
use crate::search::symbolic::{Learnt, Needs, NetModel, Refusal, net_of};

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
        Ok(found)
    }

    pub(super) fn check_symbolically(&self, model: &Model) -> Result<CheckReport> {
        let (mut nets, mut has_refused) = (Vec::new(), false);
        let mut report = self.work_through(model, |queue| {
            self.take_turns(queue, None, |loaded, index| {
                if let Err(reason) = self.decide_symbolically(loaded, index, &mut nets) {
                    (self.checks()[index].reason, has_refused) = (Some(reason.into()), true);
                }
            })
        })?;
        if has_refused && report.status == Status::Complete {
            report.status = Status::Unsupported;
        }
        Ok(report)
    }

    /// `nets` has those that earlier checks have learnt.
    fn decide_symbolically(
        &self,
        loaded: &mut LoadedChecks,
        index: usize,
        nets: &mut Vec<(Needs, std::result::Result<NetModel, Refusal>)>,
    ) -> std::result::Result<(), Refusal> {
        let LoadedChecks { checker, script, symbols, start, formulas, .. } = loaded;
        let formula = formulas[index];
        let terms = Closures::of(&*checker.engine)
            .filter(|_| self.options().representation == Representation::Closure)
            .ok_or(OWN_STATES)?
            .share();
        self.budget().restart_count();
        let needs = checker.needs_of(formula, script.has_restriction());
        let known = nets.iter().position(|net| net.0 == needs).unwrap_or_else(|| {
            let (engine, sampler) = (&terms, Sampler::new(self.largest(), symbols));
            nets.push((
                needs,
                net_of(engine, &engine.process(*start), needs, sampler)
                    .map(|learnt| learnt.net_model),
            ));
            nets.len() - 1
        });
        let net_model = nets[known].1.as_ref().map_err(|&reason| reason)?;
        let Decision { holds, run } =
            checker.decide_symbolically(&terms, net_model, formula, self.options().trace)?;
        self.checks()[index].result = Verdict::of(holds);
        if let Some(run) = run {
            self.add_trace(
                index,
                run.map(|run| (net_model.tell(&terms, script, symbols, &run), run.loops_to)),
            );
        }
        Ok(())
    }
}
