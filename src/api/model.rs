//! A parsed model.

use super::options::Space;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result, suggestion};
use crate::base::source::Source;
use crate::calculus::term::readback::{Paths, read_back};
use crate::engine::Representation;
use crate::engine::{Resources, closure::Closures};
use crate::lang::lint::likely_mistakes;
use crate::lang::syntax::ast::{Process, Script};
use crate::lang::syntax::{Calculus, parse_check, parse_model};
use std::path::Path;
use std::sync::Arc;

/// A system with its definitions and checks, as a `.amb` file gives them.
///
/// ```
/// let model = ambit::Model::parse("calculus safe; system a[in b] | b[in_ b];")?;
/// assert_eq!(model.calculus(), ambit::Calculus::Safe);
///
/// let model = model.with_formulas(["sometime stuck"])?;
/// assert!(model.check_names().eq(["sometime stuck"]));
/// # Ok::<(), ambit::Error>(())
/// ```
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
        Self::from_source(Source::read(path)?, calculus)
    }

    /// Parses a model. `calculus` applies if the text names none.
    pub fn from_source(source: Source, calculus: Option<Calculus>) -> Result<Self> {
        Self::instantiate(source, calculus, &[])
    }

    /// The same, with these values for some of its parameters, as `-D` gives them.
    ///
    /// ```
    /// let source = ambit::Source::new("crowd", "param N = 2; system (for i in 1..N) a$i[in r] | r[];")?;
    /// let model = ambit::Model::instantiate(source, None, &[("N", 5)])?;
    /// assert!(model.parameters().eq([("N", 5)]));
    /// assert_eq!(ambit::explore(&model, &Default::default())?.states, 32);
    /// # Ok::<(), ambit::Error>(())
    /// ```
    pub fn instantiate(
        source: Source,
        calculus: Option<Calculus>,
        parameters: &[(&str, i64)],
    ) -> Result<Self> {
        Ok(Self { script: parse_model(source, calculus, parameters)? })
    }

    /// Each `param` with its value, in the order of the file.
    pub fn parameters(&self) -> impl ExactSizeIterator<Item = (&str, i64)> {
        self.script.parameters.iter().map(|(name, value)| (&**name, *value))
    }

    /// The same model with these formulas in place of its own checks.
    pub fn with_formulas(
        mut self,
        formulas: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self> {
        self.script.checks.clear();
        for formula in formulas {
            let (check, warnings) =
                parse_check(&mut self.script, &Source::new("<formula>", formula.as_ref())?)?;
            self.script.checks.push(check);
            self.script.warnings.extend(warnings);
        }
        Ok(self)
    }

    /// The same model with only those of its checks that have one of these labels.
    pub fn with_only(mut self, labels: &[impl AsRef<str>]) -> Result<Self> {
        let labels = || labels.iter().map(AsRef::as_ref);
        if let Some(absent) = labels().find(|label| self.check_names().all(|name| name != *label)) {
            let hint = suggestion(absent, self.check_names());
            return Err(Error::new(format!("{} has no check `{absent}`{hint}", self.name())));
        }
        self.script.checks.retain(|check| labels().any(|label| label == check.name));
        Ok(self)
    }

    /// The name of its file, as messages give it.
    pub fn name(&self) -> &str {
        &self.script.source.name
    }

    /// The label of each check, or else its formula.
    pub fn check_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.script.checks.iter().map(|check| &*check.name)
    }

    /// The calculus that the model runs under.
    pub fn calculus(&self) -> Calculus {
        self.script.calculus
    }

    /// Likely mistakes that do not stop a run, each with its place in the text.
    pub fn warnings(&self) -> &[String] {
        &self.script.warnings
    }

    /// More warnings, for a model that is to run by itself: partners that can never exist, and checks that
    /// would hold for the wrong reason.
    ///
    /// ```
    /// let mistakes = ambit::Model::parse("a[in room] | rooom[]")?.likely_mistakes();
    /// assert!(mistakes[0].contains("did you mean `rooom`?"));
    /// # Ok::<(), ambit::Error>(())
    /// ```
    pub fn likely_mistakes(&self) -> Vec<String> {
        likely_mistakes(&self.script)
    }

    /// The system in normal form, with its macros expanded.
    pub(crate) fn normal_form(&self, paths: Paths, budget: &Arc<Budget>) -> Process {
        let (terms, system, symbols) = Closures::load(&self.script, Resources::modest(budget));
        read_back(&terms, &symbols, &system, paths)
    }

    /// For a question that is about one calculus.
    pub(super) fn require(&self, calculi: &[Calculus]) -> Result<()> {
        if calculi.contains(&self.calculus()) {
            return Ok(());
        }
        let (name, found) = (self.name(), self.calculus());
        let wanted = Vec::from_iter(calculi.iter().map(|one| format!("`{one}`"))).join(" and ");
        Err(Error::unsupported(format!(
            "{name} is in the calculus `{found}`, and this command is for {wanted}"
        )))
    }

    /// Bounded mode needs a graph with no cycles.
    pub(crate) fn admit(&self, space: Space) -> Result<()> {
        match self.script.source_of_loops().filter(|_| space == Space::Bounded) {
            Some(loops) => Err(Error::unsupported(format!(
                "{}: bounded mode needs a model whose runs all end, and this one uses {loops}; use --space full",
                self.name()
            ))),
            None => Ok(()),
        }
    }

    /// The paper's closures are those of the paper's calculus. `with_checks` is for a run of the checks.
    pub(crate) fn admit_representation(
        &self,
        representation: Representation,
        with_checks: bool,
    ) -> Result<()> {
        let is_paper = representation == Representation::Paper;
        match is_paper.then(|| self.script.beyond_finite_public_ambients(with_checks)).flatten() {
            Some(beyond) => Err(Error::unsupported(format!(
                "{}: --repr paper has only finite mobile ambients with public names, and this model uses {beyond}; use another --repr",
                self.name()
            ))),
            None => Ok(()),
        }
    }
}
