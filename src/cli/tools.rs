//! The commands that print models and pictures.

use super::flags::{Limits, ModelFile};
use super::supervisor::all_or_nothing;
use super::{Outcome, say};
use crate::api::check_within;
use crate::base::budget::{Budget, Stop};
use crate::base::error::{Error, Result};
use crate::base::output::write_text;
use crate::base::source::Source;
use crate::families::{Family, Randomness};
use crate::syntax::ast::Process;
use crate::syntax::parse_process;
use crate::translate::{self, maude};
use crate::{Calculus, Model, Options, Status, draw};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// Print an instance of a benchmark family
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ambit gen couriers 8 > couriers.amb
  ambit gen random-qbf 12 --clauses 30 --blocks 3 --seed 7 | ambit qbf -")]
pub(super) struct Gen {
    family: Family,
    /// The size
    n: u32,
    #[command(flatten)]
    random: Randomness,
}

impl Gen {
    pub fn run(self) -> Result<Outcome> {
        Ok(Outcome::done(self.family.generate(self.n, self.random)?.text()))
    }
}

/// Draw a process, or each step of a trace, as nested boxes in SVG
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit show examples/firewall.amb -o firewall.svg
  ambit show examples/packet.amb -f 'sometime stuck' > steps.svg")]
pub(super) struct Show {
    #[command(flatten)]
    model: ModelFile,
    /// Draw the trace of the first check that has one
    #[arg(long)]
    trace: bool,
    /// Draw the trace of this formula
    #[arg(short, long)]
    formula: Option<String>,
    /// Write to a file, in place of standard output
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    limits: Limits,
}

impl Show {
    pub fn run(self) -> Result<Outcome> {
        all_or_nothing(&self.limits.clone(), move |budget| self.draw(budget), |_, _| String::new())
    }

    fn draw(&self, budget: &Arc<Budget>) -> Result<Outcome> {
        let model = self.model.read()?;
        let frames = match &self.formula {
            Some(formula) => traced(&model.with_formulas([formula])?, budget)?,
            None if self.trace => traced(&model, budget)?,
            None => vec![(String::new(), model.normal_form(budget))],
        };
        let svg = draw::picture(&frames);
        match &self.out {
            Some(path) => write_text(path, &svg).map(|()| Outcome::done("")),
            None => Ok(Outcome::done(svg)),
        }
    }
}

/// The states of the first trace among the model's checks, each under the step that led to it.
fn traced(model: &Model, budget: &Arc<Budget>) -> Result<Vec<(String, Process)>> {
    let options = Options { trace: true, ..Options::default() };
    let report = check_within(model, &options, budget, &Mutex::default())?;
    let found =
        report.checks.into_iter().find_map(|check| Some((check.name, check.trace?, check.steps?)));
    let Some((name, trace, steps)) = found else {
        if report.status != Status::Complete {
            budget.halt(budget.stopped().unwrap_or(Stop::StateLimit));
        }
        return Err(Error::new(format!(
            "{}: no check has a trace; that takes a `sometime` that holds or an `everytime` that fails",
            model.script.source.name
        )));
    };
    let captions = [name].into_iter().chain(steps.iter().map(ToString::to_string)).enumerate();
    let frame = |((index, caption), state): ((usize, String), &String)| {
        Ok((format!("{index}. {caption}"), parse_process(&model.script, state)?))
    };
    captions.zip(&trace).map(frame).collect()
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// From the π-calculus or from boxed
    Nba,
    /// From wagon
    Safe,
    /// From the finite asynchronous π-calculus
    Wagon,
    /// From finite mobile: a program that counts the states
    Maude,
}

/// Print a model in another calculus, or as a Maude program
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit translate examples/relay.pi --to wagon | ambit explore -
  ambit translate examples/couriers.amb --to maude > couriers.maude")]
pub(super) struct Translate {
    #[command(flatten)]
    model: ModelFile,
    #[arg(long, value_enum)]
    to: Target,
    /// Read the π-calculus, although the file's name has no .pi
    #[arg(long, conflicts_with = "calculus")]
    pi: bool,
    #[command(flatten)]
    limits: Limits,
}

impl Translate {
    pub fn run(self) -> Result<Outcome> {
        let limits = self.limits.clone();
        all_or_nothing(
            &limits,
            move |budget| self.text(budget).map(Outcome::done),
            |_, _| String::new(),
        )
    }

    fn text(&self, budget: &Arc<Budget>) -> Result<String> {
        let target = match self.to {
            Target::Nba => Calculus::Nba,
            Target::Safe => Calculus::Safe,
            Target::Wagon => Calculus::Wagon,
            Target::Maude => return self.maude(budget),
        };
        if self.reads_pi() {
            return translate::from_pi(&Source::read(&self.model.file)?, target);
        }
        let script = self.model.read()?.script;
        let text = translate::from_model(&script, target)?;
        if !script.checks.is_empty() {
            say("warning: the checks speak of the source's shape, so they are left out");
        }
        Ok(text)
    }

    fn reads_pi(&self) -> bool {
        let name = self.model.file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        self.pi || name.split('.').skip(1).any(|extension| extension == "pi")
    }

    fn maude(&self, budget: &Arc<Budget>) -> Result<String> {
        let refuse = |what: &str| {
            let file = self.model.file.display();
            Error::new(format!(
                "{file}: --to maude takes the finite mobile calculus, and this uses {what}"
            ))
        };
        if self.reads_pi() {
            return Err(refuse("the π-calculus"));
        }
        let model = self.model.read()?;
        match model.calculus() {
            Calculus::Mobile => maude::program(&model.normal_form(budget)).map_err(refuse),
            other => Err(refuse(&format!("the calculus `{other}`"))),
        }
    }
}
