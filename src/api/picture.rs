//! Pictures of a process, or of a trace.

use super::model::Model;
use super::results::Status;
use super::runner::Runner;
use crate::base::error::{Error, Result};
use crate::base::output::{check_writable, write_text};
use crate::calculus::term::readback::Paths;
use crate::lang::draw::{self, Frame};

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

    /// Says before any drawing whether a picture can be saved there, under a name that suits SVG.
    pub fn check_path(path: impl AsRef<Path>) -> Result<()> {
        const OTHERS: [&str; 10] =
            ["pdf", "png", "jpg", "jpeg", "gif", "webp", "eps", "ps", "tex", "dot"];
        let path = path.as_ref();
        if path
            .extension()
            .is_some_and(|found| OTHERS.iter().any(|other| found.eq_ignore_ascii_case(other)))
        {
            let (name, svg) = (path.display(), path.with_extension("svg"));
            return Err(Error::new(format!(
                "{name}: a picture is SVG; name it {}, and convert that",
                svg.display()
            )));
        }
        check_writable(path)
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
                false => vec![Frame::alone(model.normal_form(Paths::Abbreviated, budget))],
            };
            Ok(Picture { svg: draw::picture(&frames) })
        })
    }

    /// Each state under the step that led to it.
    fn first_trace(&self, model: &Model) -> Result<Vec<Frame>> {
        let report = self.decide_checks(model)?;
        let mut checks = report.checks.into_iter();
        let found =
            checks.find_map(|check| Some((check.name, check.trace?, check.steps?, check.loops_to)));
        let Some((name, trace, steps, loops_to)) = found else {
            if report.status != Status::Complete {
                self.budget().poll();
            }
            return Err(Error::new(format!(
                "{}: no check has a trace; that takes a `sometime` that holds or an `everytime`, `inevitably` or `until` that fails",
                model.name()
            )));
        };
        let captions = [name]
            .into_iter()
            .chain(steps.iter().map(|step| format!("{step}: {}", step.event())))
            .enumerate();
        let frame = |((index, caption), state): ((usize, String), &String)| {
            let back = loops_to
                .filter(|_| index + 1 == trace.len())
                .map(|to| format!(", and then back to {to}"));
            let caption = format!("{index}. {caption}{}", back.unwrap_or_default());
            let mover = index.checked_sub(1).and_then(|before| steps[before].path_of_mover());
            Ok(Frame::of_a_run(
                caption,
                parse_process(&model.script, state)?,
                mover.unwrap_or_default(),
            ))
        };
        captions.zip(&trace).map(frame).collect()
    }
}
