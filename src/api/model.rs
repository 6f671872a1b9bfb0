//! A parsed model.

use super::Options;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::source::Source;
use crate::engine::{Engine, Purpose, closure::Closures, load};
use crate::syntax::ast::{Process, Script};
use crate::syntax::{Calculus, parse_check, parse_model};
use crate::term::readback::read_back;
use std::path::Path;
use std::sync::Arc;

/// A system with its definitions and checks, as a `.amb` file gives them.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) script: Script,
}

impl Model {
    /// Parses the text of a model, in the mobile calculus unless it names another.
    pub fn parse(text: &str) -> Result<Self> {
        Self::from_source(Source::new("<model>", text)?, None)
    }

    /// Reads a file, which may be compressed. `calculus` applies if the file names none.
    pub fn read(path: impl AsRef<Path>, calculus: Option<Calculus>) -> Result<Self> {
        Self::from_source(Source::read(path.as_ref())?, calculus)
    }

    pub(crate) fn from_source(source: Source, calculus: Option<Calculus>) -> Result<Self> {
        Ok(Self { script: parse_model(source, calculus)? })
    }

    /// The same model with these formulas in place of its own checks.
    pub fn with_formulas(
        mut self,
        formulas: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self> {
        self.script.checks.clear();
        for formula in formulas {
            let (check, warnings) =
                parse_check(&self.script, &Source::new("<formula>", formula.as_ref())?)?;
            self.script.checks.push(check);
            self.script.warnings.extend(warnings);
        }
        Ok(self)
    }

    /// The calculus that the model runs under.
    pub fn calculus(&self) -> Calculus {
        self.script.calculus
    }

    /// Likely mistakes that do not stop a run, each with its place in the text.
    pub fn warnings(&self) -> &[String] {
        &self.script.warnings
    }

    /// The system in normal form, with its macros expanded.
    pub(crate) fn normal_form(&self, budget: &Arc<Budget>) -> Process {
        let mut engine = Closures::new(budget.clone(), 1, 0);
        let (start, symbols) = load(&mut engine, &self.script, Purpose::Terms);
        read_back(&engine, &symbols, &engine.parts(&start))
    }

    /// Bounded mode needs a graph with no cycles.
    pub(crate) fn admit(&self, options: &Options) -> Result<()> {
        match self.script.source_of_loops().filter(|_| options.space == super::Space::Bounded) {
            Some(loops) => Err(crate::Error::new(format!(
                "{}: bounded mode needs a model whose runs all end, and this one uses {loops}; use --space full",
                self.script.source.name
            ))),
            None => Ok(()),
        }
    }
}
