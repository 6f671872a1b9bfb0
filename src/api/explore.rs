//! Exploring a model's whole graph.

use super::model::Model;
use super::options::{Options, Representation, Space};
use super::results::{Exploration, Status};
use super::runner::Runner;
use crate::base::error::{Error, Result};
use crate::base::output::write_atomically;
use crate::base::threads::drop_in_background;
use crate::calculus::term::readback::show;
use crate::engine::{Engine, closure::Closures, load, naive::Naive};
use crate::search::bounded::{self, Evidence};
use crate::search::count::{self, Wanted};
use crate::search::crew::Crew;
use crate::search::export::{self, Format};
use crate::search::graph::Graph;

/// Counts the states that `model` can reach.
///
/// Hitting a limit is not an error: it shows in [`Exploration::status`].
///
/// ```
/// let model = ambit::Model::parse("a[in c] | b[in c] | c[]")?;
/// let graph = ambit::explore(&model, &Default::default())?;
/// assert_eq!((graph.states, graph.transitions, graph.terminal), (4, 4, 1));
/// # Ok::<(), ambit::Error>(())
/// ```
pub fn explore(model: &Model, options: &Options) -> Result<Exploration> {
    Runner::new(options.clone()).explore(model)
}

impl Runner {
    /// As [`explore()`].
    pub fn explore(&self, model: &Model) -> Result<Exploration> {
        let options = self.options();
        model.admit(options.space)?;
        let format = options.graph.as_deref().map(Format::of).transpose()?;
        if format.is_some() && options.space == Space::Bounded {
            return Err(Error::new("--graph holds every state, so it needs --space full"));
        }
        let run = || match options.representation {
            Representation::Closure => self.explore_in::<Closures>(model, format),
            Representation::Naive => self.explore_in::<Naive>(model, format),
        };
        self.job(|budget| budget.guard(run).unwrap_or_else(|_| self.counts_so_far()))
    }

    fn explore_in<E: Engine>(&self, model: &Model, format: Option<Format>) -> Result<Exploration> {
        let (options, budget) = (self.options(), self.budget());
        let threads = options.thread_pool();
        let mut engine: E = options.engine(budget, &threads);
        let (start, symbols) = load(&mut engine, &model.script, options.purpose());
        let wanted = Wanted {
            sublocations: options.sublocations,
            terminals: options.terminals,
            state_size: options.state_size,
        };
        let mut stack = options.batch_stack(&engine, &threads);
        let found = match &mut stack {
            Some(stack) => {
                let counter = bounded::Counter::new(&mut engine, stack, &start);
                counter.count(wanted, model.script.is_graded(), budget)
            }
            None => count::in_full(&engine, start.clone(), wanted, &threads),
        };
        let mut result = self.counts_so_far()?;
        result.sublocations = found.sublocations.or(result.sublocations);
        result.bounded = stack.map(|stack| Evidence {
            steps_recomputed: stack.evidence.steps.saturating_sub(result.states),
            ..stack.evidence
        });
        let measured = result.bounded.map(|evidence| evidence.largest_state_bytes);
        result.largest_state_bytes =
            found.largest_state_bytes.or(measured.filter(|_| options.state_size));
        if result.status == Status::Complete {
            if let Some(terminals) = &mut result.terminals {
                let text = |state| show(&engine, &symbols, &engine.parts(state));
                terminals.extend(found.terminals.iter().map(text));
                terminals.sort();
            }
            if let Some((path, format)) = options.graph.as_deref().zip(format) {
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
}
