//! Exploring a model's whole graph.

use super::{Model, Options, Representation, Space, Status};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::output::write_atomically;
use crate::base::threads::drop_in_background;
use crate::engine::{Engine, closure::Closures, load, naive::Naive};
use crate::explore::count::{Wanted, count_in_bounds, count_in_full};
use crate::explore::crew::Crew;
use crate::explore::export::{self, Format};
use crate::explore::graph::Graph;
use crate::explore::shelf::Evidence;
use crate::term::readback::show;
use std::path::Path;
use std::sync::Arc;

/// The size of a state graph. Unless `status` is complete, each count is a lower bound.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Exploration {
    /// How the run ended.
    pub status: Status,
    /// Reachable processes up to structural congruence, the initial one included.
    pub states: u64,
    /// Distinct pairs of states with a reduction from the first to the second.
    pub transitions: u64,
    /// States with no reduction.
    pub terminal: u64,
    /// Distinct insides of ambients in any state, and the states themselves, if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sublocations: Option<u64>,
    /// The stuck states in the model language, sorted, if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub terminals: Option<Vec<String>>,
    /// The memory that one state needs by itself, if asked for: the most among the first 64 states
    /// expanded and one in 1024 after them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub largest_state_bytes: Option<u64>,
    /// In bounded mode, what the run held and repeated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounded: Option<Evidence>,
}

impl Exploration {
    /// The counts that have reached the budget.
    pub(crate) fn so_far(budget: &Budget, options: &Options) -> Result<Self> {
        let counts = budget.counts();
        Ok(Self {
            status: Status::of(budget.stopped())?,
            states: counts.states,
            transitions: counts.transitions,
            terminal: counts.terminal,
            sublocations: options.sublocations.then_some(counts.states),
            terminals: options.terminals.then(Vec::new),
            largest_state_bytes: None,
            bounded: None,
        })
    }
}

/// Counts the states that `model` can reach.
///
/// Hitting a limit is not an error: it shows in [`Exploration::status`].
pub fn explore(model: &Model, options: &Options) -> Result<Exploration> {
    let budget = options.budget();
    budget.watch(|| explore_within(model, options, None, &budget))
}

pub(crate) fn explore_within(
    model: &Model,
    options: &Options,
    graph: Option<&Path>,
    budget: &Arc<Budget>,
) -> Result<Exploration> {
    model.admit(options)?;
    let graph = graph.map(|path| Ok((path, Format::of(path)?))).transpose()?;
    if graph.is_some() && options.space == Space::Bounded {
        return Err(Error::new("--graph holds every state, so it needs --space full"));
    }
    let run = || match options.representation {
        Representation::Closure => explore_in::<Closures>(model, options, graph, budget),
        Representation::Naive => explore_in::<Naive>(model, options, graph, budget),
    };
    budget.guard(run).unwrap_or_else(|_| Exploration::so_far(budget, options))
}

fn explore_in<E: Engine>(
    model: &Model,
    options: &Options,
    graph: Option<(&Path, Format)>,
    budget: &Arc<Budget>,
) -> Result<Exploration> {
    let threads = options.thread_pool();
    let mut engine: E = options.engine(budget, &threads);
    let (start, symbols) = load(&mut engine, &model.script, options.purpose());
    let wanted = Wanted {
        sublocations: options.sublocations,
        terminals: options.terminals,
        state_size: options.state_size,
    };
    let mut shelf = options.shelf(&engine, &threads);
    let found = match &mut shelf {
        Some(shelf) => {
            shelf.pins.push(start.clone());
            count_in_bounds(&mut engine, shelf, budget, (&start, model.script.is_graded()), wanted)
        }
        None => count_in_full(&engine, start.clone(), wanted, &threads),
    };
    let mut result = Exploration::so_far(budget, options)?;
    result.sublocations = found.sublocations.or(result.sublocations);
    result.bounded = shelf.map(|shelf| Evidence {
        steps_recomputed: shelf.evidence.steps.saturating_sub(result.states),
        ..shelf.evidence
    });
    let measured =
        result.bounded.map(|evidence| evidence.largest_state_bytes).filter(|_| options.state_size);
    result.largest_state_bytes = found.largest_state_bytes.or(measured);
    if result.status == Status::Complete {
        if let Some(terminals) = &mut result.terminals {
            terminals.extend(
                found.terminals.iter().map(|state| show(&engine, &symbols, &engine.parts(state))),
            );
            terminals.sort();
        }
        if let Some((path, format)) = graph {
            budget.restart_count();
            let crew = &mut Crew::new(&threads, engine.fork(), E::fork);
            let graph = Graph::build(&engine, start, &threads).canonical(crew);
            write_atomically(path, |out| export::write(crew, &symbols, &graph, format, out))?;
        }
    }
    if engine.shared_bytes().is_some_and(|bytes| bytes > 8 << 20) {
        drop_in_background(engine);
    }
    Ok(result)
}
