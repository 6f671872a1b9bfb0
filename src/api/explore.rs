//! Exploring a model's whole graph.

use super::model::Model;
use super::options::{Options, Space};
use super::results::{Exploration, Status};
use super::runner::Runner;
use crate::base::error::{Error, Result};
use crate::base::output::{check_writable, is_standard_output, write_output};
use crate::base::per_thread::PerThread;
use crate::base::threads::Threads;
use crate::calculus::term::compile::Symbols;
use crate::engine::{Engine, Loaded, Purpose, State};
use crate::search::bounded::{Allowance, BatchStack, Counter, Evidence, Meter};
use crate::search::export::{self, Format};
use crate::search::graph::Graph;
use crate::search::largest::Sampler;
use crate::search::parallel::{Found, Order, Search, Settings, Wanted};
use crate::search::query::everything;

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
        let (options, model) = (self.options(), &*self.prepared(model));
        let counting = self.with_counted_formulas(model)?;
        let model = counting.as_ref().unwrap_or(model);
        model.admit(options.space)?;
        model.admit_representation(options.representation, counting.is_some())?;
        let is_explicit = !options.goes_in_rounds() && options.space != Space::Symbolic;
        let graph = options.graph.as_deref().filter(|_| is_explicit);
        let format = graph.map(Format::of).transpose()?;
        if format.is_some() && options.space == Space::Bounded {
            return Err(Error::unsupported("--graph holds every state, so it needs --space full"));
        }
        graph.filter(|path| !is_standard_output(path)).map_or(Ok(()), check_writable)?;
        let run = || match options.space {
            _ if options.goes_in_rounds() => self.count_in_rounds(model),
            Space::Symbolic => self.count_symbolically(model),
            _ => self.count(model, format),
        };
        self.job(|budget| {
            let mut found = self.unless_infinite(model, || {
                budget.catch_stop(run).unwrap_or_else(|_| self.counts_so_far())
            })?;
            if let Some(terminals) = &mut found.terminals
                && let Err(stop) = budget.catch_stop(|| self.respell(model, terminals))
            {
                terminals.clear();
                found.status = Status::of(Some(stop))?;
            }
            Ok(found)
        })
    }

    fn count(&self, model: &Model, format: Option<Format>) -> Result<Exploration> {
        if self.options().space == Space::Full {
            return self.count_in_full(model, format);
        }
        let mut tried = Evidence::default();
        let fitted = self.if_it_fits(|| {
            let found = self.budget().catch_stop(|| self.count_in_full(model, None));
            let found = found.unwrap_or_else(|_| self.counts_so_far())?;
            tried = Evidence::of_full_count(found.states, found.largest_state_bytes.unwrap_or(0));
            Ok(Exploration { bounded: Some(tried), ..found })
        });
        let mut found =
            fitted.unwrap_or_else(|| self.count_in_bounds(model, || self.allowance(), tried))?;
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

    fn count_in_full(&self, model: &Model, format: Option<Format>) -> Result<Exploration> {
        if self.options().count.is_empty() {
            let threads = self.options().thread_pool();
            let Loaded { engine, start, symbols } = self.load(model, &threads, Purpose::Search);
            let found =
                self.search_all((&*engine, start, &symbols), &threads, format, |_, found| found);
            if engine.heap_bytes() > 8 << 20 {
                self.budget().discard(engine);
            }
            return found;
        }
        let mut found = self.counts_so_far();
        self.with_checks_loaded(&model.script, None, |loaded| {
            let count = |search: &Search, found| self.count_satisfying(loaded, search, found);
            found = self.search_all(
                (&*loaded.checker.engine, loaded.start, loaded.symbols),
                loaded.threads,
                format,
                count,
            );
        });
        found
    }

    /// `finish` adds to the result of a search that is complete.
    fn search_all(
        &self,
        (engine, start, symbols): (&dyn Engine, State, &Symbols),
        threads: &Threads,
        format: Option<Format>,
        finish: impl FnOnce(&Search, Exploration) -> Exploration,
    ) -> Result<Exploration> {
        let (options, budget) = (self.options(), self.budget());
        let order = if options.layers { Order::Layers } else { Order::Newest };
        let search = Search::from(
            start,
            everything(engine),
            Settings { order, ..self.settings(threads, symbols) },
        );
        let result = self.exploration(engine, symbols, search.found());
        let result = result.map(|found| {
            if found.status == Status::Complete { finish(&search, found) } else { found }
        });
        search.discard();
        let result = result?;
        if let Some((path, format)) = options.graph.as_deref().zip(format)
            && result.status == Status::Complete
        {
            budget.restart_count();
            let engines = &mut PerThread::new(threads, engine.fork());
            let graph = Graph::build(engine, start, threads).canonical(engines);
            write_output(path, |out| export::write(engines, symbols, &graph, format, out))?;
        }
        Ok(result)
    }

    /// `tried` is of the try in full that came before.
    pub(super) fn count_in_bounds(
        &self,
        model: &Model,
        allowance: impl FnOnce() -> Allowance,
        tried: Evidence,
    ) -> Result<Exploration> {
        let (threads, meter) = (self.options().thread_pool(), Meter::default());
        let mut loaded = self.load(model, &threads, Purpose::BoundedSearch);
        let mut stack = BatchStack::new(&*loaded.engine, allowance(), false, &threads, &meter);
        let counter = Counter::new(&mut *loaded.engine, &mut stack, loaded.start);
        let found = counter.count(self.wanted(), self.budget());
        let result = self.exploration(&*loaded.engine, &loaded.symbols, found)?;
        let evidence = stack.evidence().and(tried);
        let steps_recomputed = evidence.steps.saturating_sub(result.states);
        Ok(Exploration { bounded: Some(Evidence { steps_recomputed, ..evidence }), ..result })
    }

    pub(super) fn load(&self, model: &Model, threads: &Threads, purpose: Purpose) -> Loaded {
        let resources = self.options().resources(self.budget(), threads);
        self.options().representation.load(&model.script, resources, purpose)
    }

    /// Those of a search that counts.
    pub(super) fn settings<'a>(
        &'a self,
        threads: &'a Threads,
        symbols: &'a Symbols,
    ) -> Settings<'a> {
        let sampler = Sampler::new(self.largest(), symbols);
        Settings { wanted: self.wanted(), ..Settings::new(self.budget(), threads, sampler) }
    }

    fn wanted(&self) -> Wanted {
        let &Options { sublocations, terminals, state_size, space, .. } = self.options();
        Wanted { sublocations, terminals, state_size: state_size || space == Space::Bounded }
    }

    fn exploration(
        &self,
        engine: &dyn Engine,
        symbols: &Symbols,
        found: Found,
    ) -> Result<Exploration> {
        let mut result = self.counts_so_far()?;
        result.sublocations = found.sublocations.or(result.sublocations);
        result.largest_state_bytes = found.largest_state_bytes;
        let has_layers = self.options().layers && result.status == Status::Complete;
        result.layers = has_layers.then(|| found.layers.into_iter().map(Into::into).collect());
        if let Some(terminals) =
            result.terminals.as_mut().filter(|_| result.status == Status::Complete)
        {
            terminals.extend(found.terminals.iter().map(|&state| engine.text(state, symbols)));
            terminals.sort();
        }
        Ok(result)
    }
}
