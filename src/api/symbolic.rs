//! Exploring and checking with decision diagrams.

use super::check::Court;
use super::model::Model;
use super::options::{Options, Representation};
use super::results::{CheckReport, Exploration, Status};
use super::runner::Runner;
use crate::analysis::logic::{Decision, Verdict};
use crate::base::count::Count;
use crate::base::error::Result;
use crate::calculus::term::readback::show;
use crate::engine::closure::Closures;
use crate::engine::{Engine, Purpose, load};
use crate::search::specimen::Sampler;
use crate::search::symbolic::{Atlas, Learnt, Names, Refusal, net_of};

const MOST_TERMINALS: u64 = 1_000_000;

const NAIVE: Refusal = "symbolic search has no naive representation; leave out --repr";

/// What stands in the way of counting.
fn obstacle(options: &Options) -> Option<Refusal> {
    let obstacles = [
        (options.representation == Representation::Naive, NAIVE),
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
        let mut engine: Closures = options.engine(budget, &options.thread_pool());
        let (start, symbols) = load(&mut engine, &model.script, Purpose::Terms);
        let sampler = Sampler::new(self.largest(), &symbols);
        let Learnt { mut atlas, reachable } =
            match net_of(&engine, &engine.parts(&start), Names::OpenIfDistinct, sampler) {
                Ok(learnt) => learnt,
                Err(reason) => return refuse(self.counts_so_far()?, reason),
            };
        let mut reachable = reachable.unwrap_or_else(|| atlas.reachable(&engine));
        let counts = [reachable.markings(), reachable.steps(), reachable.dead_ends()].map(Count);
        let mut found = self.counts_so_far()?.with_counts(counts);
        if options.terminals && found.terminal > MOST_TERMINALS {
            return refuse(found, "there are too many stuck states to list; leave out --terminals");
        }
        if let Some(terminals) = &mut found.terminals {
            terminals.extend(
                reachable
                    .dead_markings()
                    .map(|dead| show(&engine, &symbols, &atlas.process(&engine, &dead))),
            );
            terminals.sort();
        }
        Ok(found)
    }

    pub(super) fn check_symbolically(&self, model: &Model) -> Result<CheckReport> {
        let (mut nets, mut has_refused) = (Vec::new(), false);
        let mut report = self.work_through(model, |docket| {
            self.take_turns(docket, None, |court, index| {
                if let Err(reason) = self.decide_symbolically(court, index, &mut nets) {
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
        court: &mut Court<Closures>,
        index: usize,
        nets: &mut Vec<(Names, std::result::Result<Atlas, Refusal>)>,
    ) -> std::result::Result<(), Refusal> {
        let Court { checker, script, symbols, start, formulas, .. } = court;
        let formula = formulas[index];
        if self.options().representation == Representation::Naive {
            return Err(NAIVE);
        }
        self.budget().restart_count();
        let names =
            if script.has_restriction() { checker.names_for(formula) } else { Names::Closed };
        let known = nets.iter().position(|net| net.0 == names).unwrap_or_else(|| {
            let (engine, sampler) = (&checker.engine, Sampler::new(self.largest(), symbols));
            nets.push((
                names,
                net_of(engine, &engine.parts(start), names, sampler).map(|learnt| learnt.atlas),
            ));
            nets.len() - 1
        });
        let atlas = nets[known].1.as_ref().map_err(|&reason| reason)?;
        let Decision { holds, run } =
            checker.decide_symbolically(atlas, formula, self.options().trace)?;
        self.checks()[index].result = Verdict::of(holds);
        if let Some(run) = run {
            self.add_trace(
                index,
                run.map(|run| (atlas.tell(&checker.engine, script, symbols, &run), run.loops_to)),
            );
        }
        Ok(())
    }
}
