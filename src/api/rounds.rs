//! Exploring and checking with a checkpoint, or in a cluster.

use super::check::LoadedChecks;
use super::model::Model;
use super::options::{Options, Space};
use super::results::{CheckReport, Exploration, Status};
use super::runner::Runner;
use crate::analysis::logic::Verdict;
use crate::base::budget::{Counts, Stop};
use crate::base::error::{Error, Result};
use crate::base::units::flag_value;
use crate::calculus::term::compile::Symbols;
use crate::engine::{Loaded, Purpose};
use crate::search::checkpoint::{FORMULA, Finished};
use crate::search::cluster::Identity;
use crate::search::largest::Sampler;
use crate::search::parallel::{Order, Settings};
use crate::search::query::everything;
use crate::search::rounds::{Abort, Communicator, Rounds};
use itertools::Itertools;
use std::time::Duration;
use xxhash_rust::xxh3::xxh3_128;

const USUAL_INTERVAL: Duration = Duration::from_secs(600);

fn flag(options: &Options) -> &'static str {
    if options.cluster.is_some() { "--cluster" } else { "--checkpoint" }
}

fn refuse_others(options: &Options) -> Result<()> {
    let others = [
        (options.space != Space::Full, format!("--space {}", flag_value(&options.space))),
        (options.graph.is_some(), "--graph".into()),
        (options.state_size, "--state-size".into()),
        (options.sublocations && options.cluster.is_some(), "--sublocations".into()),
    ];
    let other = others.into_iter().find_map(|(is_given, other)| is_given.then_some(other));
    other.map_or(Ok(()), |other| {
        Err(Error::unsupported(format!("{} does not go with {other}", flag(options))))
    })
}

fn hash(text: &str) -> String {
    format!("{:032x}", xxh3_128(text.as_bytes()))
}

/// Checkpoints hold this, so none of its text may change. `task` is a line for each thing that is asked.
fn identity(model: &Model, symbols: &Symbols, task: &str) -> Identity {
    let task = &(task.to_owned() + if model.script.drops_dead { "\ndrop dead" } else { "" });
    let parameters = model.parameters().map(|(name, value)| format!("{name}={value}")).join(" ");
    let names = symbols.names.iter().chain(symbols.calls.iter().map(|call| &call.0)).join(" ");
    Identity::from([
        (
            "model".into(),
            hash(&format!("{}\n{parameters}\n{}", model.calculus(), model.script.source.text)),
        ),
        ("question".into(), hash(task)),
        ("spelling of the names".into(), hash(&names)),
    ])
}

impl Runner {
    /// Meets the other processes and opens the checkpoint, does `work`, and parts from them. A stop unwinds.
    fn with_communicator<T>(
        &self,
        identity: &Identity,
        work: impl FnOnce(&mut Communicator) -> std::result::Result<T, Abort>,
    ) -> Result<T> {
        let (options, budget) = (self.options(), self.budget());
        let manner = Identity::from([
            ("choice of --repr".into(), flag_value(&options.representation)),
            ("choice of --trace".into(), options.trace.to_string()),
            ("choice of --checkpoint".into(), options.checkpoint.is_some().to_string()),
        ]);
        let mut communicator = Communicator::meet(
            options.cluster.as_ref(),
            [identity, &manner],
            self.alarm(),
            self.rounds_log(),
        )?;
        let every = options.checkpoint_every.unwrap_or(USUAL_INTERVAL);
        budget.deferring(move || {
            let kept = options
                .checkpoint
                .iter()
                .try_for_each(|path| communicator.keep_checkpoint(path, every, identity));
            let outcome = kept.and_then(|()| work(&mut communicator));
            communicator.part();
            outcome.map_err(|abort| match abort {
                Abort::Stop(stop) => budget.halt(stop),
                Abort::Fault { message, may_pass: true, kind } => {
                    Error::passing(message).with_kind(kind)
                }
                Abort::Fault { message, kind, .. } => Error::of(kind, message),
            })
        })
    }

    pub(super) fn count_in_rounds(&self, model: &Model) -> Result<Exploration> {
        refuse_others(self.options())?;
        let mut counts = Counts::default();
        let ended = self.budget().catch_stop(|| self.count_together(model, &mut counts));
        let so_far = self.counts_so_far()?;
        let Counts { states, transitions, terminal } = counts;
        let together = Exploration { states, transitions, terminal, ..so_far.clone() };
        Ok(match ended {
            Ok(finished) => {
                let Finished { sublocations, terminals, .. } = finished?;
                let terminals = self.options().terminals.then_some(terminals);
                Exploration { status: Status::Complete, sublocations, terminals, ..together }
            }
            Err(Stop::StateLimit) if self.options().cluster.is_none() => so_far,
            Err(_) => {
                if states > so_far.states {
                    together
                } else {
                    so_far
                }
            }
        })
    }

    fn count_together(&self, model: &Model, counts: &mut Counts) -> Result<Finished> {
        let (options, budget) = (self.options(), self.budget());
        let threads = options.thread_pool();
        let Loaded { engine, start, symbols } = self.load(model, &threads, Purpose::SharedSearch);
        let task = format!(
            "explore\nsublocations {}\nterminals {}",
            options.sublocations, options.terminals
        );
        let ended = budget.catch_stop(|| {
            self.with_communicator(&identity(model, &symbols, &task), |communicator| {
                let settings = self.settings(&threads, &symbols);
                let mut rounds = Rounds::new(communicator, &*engine, start, settings)?;
                let finished = rounds.search(everything(&*engine), Order::Newest);
                *counts = rounds.counts;
                finished
            })
        });
        budget.discard(engine);
        ended.unwrap_or_else(|stop| budget.halt(stop))
    }

    /// Nothing if the checks cannot be saved, and need not be.
    pub(super) fn check_in_rounds(&self, model: &Model) -> Result<Option<CheckReport>> {
        refuse_others(self.options())?;
        let mut ended = Ok(true);
        let report = self.work_through(model, |_| {
            self.with_checks_loaded(&model.script, None, |loaded| {
                ended = self.check_together(model, loaded)
            });
        });
        ended?.then_some(report).transpose()
    }

    /// Says whether it took them on.
    fn check_together(&self, model: &Model, loaded: &mut LoadedChecks) -> Result<bool> {
        let query = |(&formula, name): (_, &str)| {
            loaded.checker.sole_query(formula).ok_or_else(|| {
                let rule = "takes only a `sometime` or an `everytime` with no such modality inside";
                let flag = flag(self.options());
                let advice = match model.check_names().len() {
                    1 => format!("run it without {flag}"),
                    _ => "choose others with --only".into(),
                };
                let name = if name.chars().count() > 80 {
                    "this formula".into()
                } else {
                    format!("`{name}`")
                };
                Error::unsupported(format!("{flag} {rule}, and {name} is not one; {advice}"))
            })
        };
        let queries = match loaded
            .formulas
            .iter()
            .zip(model.check_names())
            .map(query)
            .collect::<Result<Vec<_>>>()
        {
            Err(_) if self.options().can_do_without_checkpoint => return Ok(false),
            queries => queries?,
        };
        let task = ["check"].into_iter().chain(model.check_names()).join("\n");
        let mut identity = identity(model, loaded.symbols, &task);
        let texts = Vec::from_iter(model.script.checks.iter().map(|check| &check.text));
        if texts.iter().any(|text| text.is_some()) {
            identity.insert(FORMULA.into(), hash(&serde_json::json!(texts).to_string()));
        }
        let is_alone = self.options().cluster.as_ref().is_none_or(|cluster| cluster.processes == 1);
        let left_to_trace = self.with_communicator(&identity, |communicator| {
            let LoadedChecks { checker, script, symbols, threads, start, formulas } = &*loaded;
            let sampler = Sampler::new(self.largest(), symbols);
            let settings = Settings::new(self.budget(), threads, sampler);
            let mut rounds = Rounds::new(communicator, &*checker.engine, *start, settings)?;
            let mut left_to_trace = Vec::new();
            for (index, query) in queries.into_iter().enumerate() {
                let Finished { has_found, has_doubts, .. } =
                    rounds.search(query.another(), checker.order())?;
                let verdict = match has_doubts && !has_found {
                    true => Verdict::Unknown,
                    false => Verdict::of(has_found != formulas[index].is_negated()),
                };
                self.note_verdict(index, verdict);
                let is_traced_together = self.options().trace && has_found && !is_alone;
                match is_traced_together.then(|| rounds.shortest_path(query)).transpose()?.flatten()
                {
                    Some(run) => self
                        .add_trace(index, Ok((checker.engine.tell(&run, script, symbols), None))),
                    None => left_to_trace.push((index, verdict)),
                }
            }
            Ok(left_to_trace)
        })?;
        left_to_trace
            .into_iter()
            .for_each(|(index, verdict)| self.trace_here(loaded, index, verdict));
        Ok(true)
    }
}
