//! Exploring a model's whole graph.

use super::model::Model;
use super::options::{Options, Representation, Space};
use super::results::{Exploration, Status};
use super::runner::Runner;
use crate::base::error::{Error, Result};
use crate::base::output::{check_writable, is_standard_output, write_output};
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::readback::show;
use crate::engine::{Engine, Purpose, closure::Closures, load, naive::Naive};
use crate::search::bounded::{Allowance, BatchStack, Counter, Evidence, Meter};
use crate::search::count::{self, Found, Wanted};
use crate::search::crew::Crew;
use crate::search::export::{self, Format};
use crate::search::graph::Graph;
use crate::search::specimen::Sampler;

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
        if options.goes_in_rounds() {
            return self.job(|_| self.count_in_rounds(model));
        }
        if options.space == Space::Symbolic {
            let run = || self.count_symbolically(model);
            return self.job(|budget| budget.guard(run).unwrap_or_else(|_| self.counts_so_far()));
        }
        let format = options.graph.as_deref().map(Format::of).transpose()?;
        if format.is_some() && options.space == Space::Bounded {
            return Err(Error::new("--graph holds every state, so it needs --space full"));
        }
        options
            .graph
            .as_deref()
            .filter(|path| !is_standard_output(path))
            .map_or(Ok(()), check_writable)?;
        let run = || match options.representation {
            Representation::Closure => self.explore_in::<Closures>(model, format),
            Representation::Naive => self.explore_in::<Naive>(model, format),
        };
        self.job(|budget| budget.guard(run).unwrap_or_else(|_| self.counts_so_far()))
    }

    fn explore_in<E: Engine>(&self, model: &Model, format: Option<Format>) -> Result<Exploration> {
        if self.options().space == Space::Full {
            return self.count_in_full::<E>(model, format);
        }
        let mut tried = Evidence::default();
        let fitted = self.if_it_fits(|| {
            let found = self.budget().guard(|| self.count_in_full::<E>(model, None));
            let found = found.unwrap_or_else(|_| self.counts_so_far())?;
            tried = Evidence::of_full_count(found.states, found.largest_state_bytes.unwrap_or(0));
            Ok(Exploration { bounded: Some(tried), ..found })
        });
        let mut found = fitted
            .unwrap_or_else(|| self.count_in_bounds::<E>(model, || self.allowance(), tried))?;
        if found.status != Status::Complete {
            // A limit may have come while the try in full was ending.
            found.status = Status::of(self.budget().stopped())?;
        }
        found.largest_state_bytes = found
            .bounded
            .map(|evidence| evidence.largest_state_bytes)
            .filter(|_| self.options().state_size);
        Ok(found)
    }

    fn count_in_full<E: Engine>(
        &self,
        model: &Model,
        format: Option<Format>,
    ) -> Result<Exploration> {
        let (options, budget) = (self.options(), self.budget());
        let threads = options.thread_pool();
        let mut engine: E = options.engine(budget, &threads);
        let (start, symbols) = load(&mut engine, &model.script, Purpose::Search);
        let found = count::in_full(
            &engine,
            start.clone(),
            self.wanted(),
            Sampler::new(self.largest(), &symbols),
            &threads,
        );
        let result = self.exploration(&engine, &symbols, found)?;
        if let Some((path, format)) = options.graph.as_deref().zip(format)
            && result.status == Status::Complete
        {
            budget.restart_count();
            let crew = &mut Crew::new(&threads, engine.fork(), E::fork);
            let graph = Graph::build(&engine, start, &threads).canonical(crew);
            write_output(path, |out| export::write(crew, &symbols, &graph, format, out))?;
        }
        if engine.shared_bytes().is_some_and(|bytes| bytes > 8 << 20) {
            budget.discard(engine);
        }
        Ok(result)
    }

    /// `tried` is of the try in full that came before.
    pub(super) fn count_in_bounds<E: Engine>(
        &self,
        model: &Model,
        allowance: impl FnOnce() -> Allowance,
        tried: Evidence,
    ) -> Result<Exploration> {
        let (options, budget) = (self.options(), self.budget());
        let (threads, meter) = (options.thread_pool(), Meter::default());
        let mut engine: E = options.engine(budget, &threads);
        let (start, symbols) = load(&mut engine, &model.script, Purpose::BoundedSearch);
        let mut stack = BatchStack::for_counting(&engine, allowance(), &threads, &meter);
        let found = Counter::new(&mut engine, &mut stack, &start).count(self.wanted(), budget);
        let result = self.exploration(&engine, &symbols, found)?;
        let evidence = stack.evidence().and(tried);
        let steps_recomputed = evidence.steps.saturating_sub(result.states);
        Ok(Exploration { bounded: Some(Evidence { steps_recomputed, ..evidence }), ..result })
    }

    pub(super) fn wanted(&self) -> Wanted {
        let &Options { sublocations, terminals, state_size, space, .. } = self.options();
        Wanted { sublocations, terminals, state_size: state_size || space == Space::Bounded }
    }

    fn exploration<E: Engine>(
        &self,
        engine: &E,
        symbols: &Symbols,
        found: Found<E::State>,
    ) -> Result<Exploration> {
        let mut result = self.counts_so_far()?;
        result.sublocations = found.sublocations.or(result.sublocations);
        result.largest_state_bytes = found.largest_state_bytes;
        if let Some(terminals) =
            result.terminals.as_mut().filter(|_| result.status == Status::Complete)
        {
            terminals.extend(
                found.terminals.iter().map(|state| show(engine, symbols, &engine.parts(state))),
            );
            terminals.sort();
        }
        Ok(result)
    }
}
