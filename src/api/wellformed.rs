//! The types of `nba` and `boxed`, and the shapes of `wagon`.

use super::model::Model;
use super::runner::Runner;
use crate::analysis::logic::Verdict;
use crate::base::budget::Tally;
use crate::base::error::Result;
use crate::base::source::Source;
use crate::calculus::term::readback::{Paths, read_back, show};
use crate::engine::{Engine, Purpose, closure::Closures, load};
use crate::lang::shapes;
use crate::lang::syntax::Calculus;
use crate::lang::types::{self, Fault};
use crate::search::graph::shortest_path;
use std::collections::BTreeMap;

/// Whether a model is well typed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Typing {
    /// If it is not: the place, and the two types that clash there.
    pub clash: Option<String>,
    /// If it is: the type of each public name.
    pub names: BTreeMap<String, String>,
}

/// Which states must have the shape that a `.shape` file gives.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Invariant<'a> {
    /// The first one.
    Initially(&'a Source),
    /// All that are reachable.
    Always(&'a Source),
}

/// Whether a model has its shape.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct ShapeReport {
    /// Never unknown.
    pub result: Verdict,
    /// How many states were held against the invariant.
    pub states: u64,
    /// Why it fails, if it does.
    pub reason: Option<String>,
    /// A shortest path to a state that lacks the shape, or nothing.
    pub trace: Vec<String>,
}

impl Runner {
    /// Checks a model in `nba` or `boxed` against its type declarations, and infers the rest.
    ///
    /// ```
    /// let typing = |system| {
    ///     let model = ambit::Model::parse(&format!("calculus nba; system {system};"))?;
    ///     ambit::Runner::default().typecheck(&model)
    /// };
    /// assert!(typing("<a> | (x).0")?.clash.is_none());
    /// assert!(typing("<a, b> | (x).0")?.clash.is_some());
    /// # Ok::<(), ambit::Error>(())
    /// ```
    pub fn typecheck(&self, model: &Model) -> Result<Typing> {
        model.require(&[Calculus::Nba, Calculus::Boxed])?;
        self.job(|_| match types::check(&model.script) {
            Ok(names) => Ok(Typing { clash: None, names }),
            Err(Fault::IllTyped(clash)) => Ok(Typing { clash: Some(clash), ..Typing::default() }),
            Err(Fault::BadInput(error)) => Err(error),
        })
    }

    /// Checks that the siblings of a model in `wagon` have different names, and then the invariant.
    ///
    /// ```
    /// use ambit::{Invariant, Model, Runner, Source, Verdict};
    ///
    /// let model = Model::parse("calculus wagon; system a[] | b[];")?;
    /// let shape = Source::new("shape", "invariant a[0];")?;
    /// let result = |invariant| Runner::default().check_shape(&model, invariant);
    ///
    /// assert_eq!(result(None)?.result, Verdict::Holds);
    /// assert_eq!(result(Some(Invariant::Always(&shape)))?.result, Verdict::Fails);
    /// # Ok::<(), ambit::Error>(())
    /// ```
    pub fn check_shape(&self, model: &Model, invariant: Option<Invariant>) -> Result<ShapeReport> {
        const CACHE_BYTES: usize = 8 << 20;
        model.require(&[Calculus::Wagon])?;
        let takes_steps = matches!(invariant, Some(Invariant::Always(_)));
        let parse = |(Invariant::Initially(text) | Invariant::Always(text))| shapes::parse(text);
        let shape = invariant.map(parse).transpose()?;
        self.job(|budget| {
            let mut engine = Closures::new(budget.clone(), 1, CACHE_BYTES);
            let (start, symbols) = load(&mut engine, &model.script, Purpose::Terms);
            let tree =
                |state: &_| read_back(&engine, &symbols, &engine.parts(state), Paths::WrittenOut);
            let mut reason = shapes::sibling_clash(&tree(&start));
            let (mut states, mut trace, mut tally) = (0, Vec::new(), Tally::new(budget));
            if let (None, Some(shape)) = (&reason, &shape)
                && let Some(path) = shortest_path(&start, |state| {
                    let mut successors = Vec::new();
                    states += 1;
                    tally.add_states(1);
                    if takes_steps {
                        engine.successors(state, &mut successors);
                    }
                    shapes::satisfies(&tree(state), shape, budget).then_some(successors)
                })
            {
                reason = Some("the last state of the trace does not have the shape".into());
                let text = |state| show(&engine, &symbols, &engine.parts(state));
                trace.extend(path.iter().map(text));
            }
            Ok(ShapeReport { result: Verdict::of(reason.is_none()), states, reason, trace })
        })
    }
}
