//! Pictures of a process, or of a trace.

use super::model::Model;
use super::results::Status;
use super::runner::Runner;
use crate::base::error::{Error, Result};
use crate::base::output::write_text;
use crate::calculus::term::readback::Paths;
use crate::lang::draw;
use crate::lang::syntax::ast::Process;
use crate::lang::syntax::parse_process;
use std::path::Path;

/// Nested boxes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// A whole SVG document.
    pub svg: String,
}

impl Picture {
    /// Writes the file whole, or leaves what was there.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_text(path.as_ref(), &self.svg)
    }
}

impl Runner {
    /// Draws the model's system. With [`Options::trace`](crate::Options::trace), it draws each state
    /// of the first trace among the model's checks.
    ///
    /// ```
    /// let picture = ambit::Runner::default().draw(&ambit::Model::parse("harbour[boat[]]")?)?;
    /// assert!(picture.svg.contains("<svg") && picture.svg.contains("boat"));
    /// # Ok::<(), ambit::Error>(())
    /// ```
    pub fn draw(&self, model: &Model) -> Result<Picture> {
        self.job(|budget| {
            let frames = match self.options().trace {
                true => self.first_trace(model)?,
                false => vec![(String::new(), model.normal_form(Paths::Abbreviated, budget))],
            };
            Ok(Picture { svg: draw::picture(&frames) })
        })
    }

    /// Each state under the step that led to it.
    fn first_trace(&self, model: &Model) -> Result<Vec<(String, Process)>> {
        let report = self.decide_checks(model)?;
        let mut checks = report.checks.into_iter();
        let found = checks.find_map(|check| Some((check.name, check.trace?, check.steps?)));
        let Some((name, trace, steps)) = found else {
            if report.status != Status::Complete {
                self.budget().poll();
            }
            return Err(Error::new(format!(
                "{}: no check has a trace; that takes a `sometime` that holds or an `everytime` that fails",
                model.name()
            )));
        };
        let captions = [name].into_iter().chain(steps.iter().map(ToString::to_string)).enumerate();
        let frame = |((index, caption), state): ((usize, String), &String)| {
            Ok((format!("{index}. {caption}"), parse_process(&model.script, state)?))
        };
        captions.zip(&trace).map(frame).collect()
    }
}
