//! The commands that print models and pictures.

use super::flags::{Limits, ModelFile};
use super::output::{Outcome, Result, say};
use super::watch::all_or_nothing;
use ambit::{Family, Randomness, Runner, Source, Target};
use std::path::PathBuf;

/// Print an instance of a benchmark family
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ambit gen couriers 8 > couriers.amb
  ambit gen random-qbf 12 --clauses 30 --blocks 3 --seed 7 | ambit qbf -")]
pub(super) struct Gen {
    family: Family,
    /// The size
    n: u32,
    /// random-qbf: the number of clauses [default: 2N]
    #[arg(long, value_name = "M", value_parser = clap::value_parser!(u64).range(..=Randomness::MAX_CLAUSES))]
    clauses: Option<u64>,
    /// random-qbf: the number of quantifier blocks [default: 3]
    #[arg(long, value_name = "B", value_parser = clap::value_parser!(u32).range(1..))]
    blocks: Option<u32>,
    /// random-qbf: the seed [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Print a family of processes with ranges, and its size as `param N`
    #[arg(long, conflicts_with_all = ["clauses", "blocks", "seed"])]
    parametric: bool,
}

impl Gen {
    pub fn run(self) -> Result<Outcome> {
        if self.parametric {
            return Ok(Outcome::done(self.family.parametric(self.n)?.text()));
        }
        let mut random = Randomness::default();
        (random.clauses, random.blocks, random.seed) = (self.clauses, self.blocks, self.seed);
        Ok(Outcome::done(self.family.generate(self.n, random)?.text()))
    }
}

/// Draw a process, or each step of a trace, as nested boxes in SVG
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  ambit gen couriers 2 | ambit show - -o couriers.svg
  echo 'a[in b] | b[open a]' | ambit show - -f 'sometime stuck' > steps.svg")]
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
    pub fn run(mut self) -> Result<Outcome> {
        self.out.take_if(|path| path.as_os_str() == "-");
        if let Some(path) = &self.out {
            self.model.refuse_as_output(path)?;
            ambit::Picture::check_path(path)?;
        }
        let mut options = self.limits.options();
        options.trace = self.trace || self.formula.is_some();
        all_or_nothing(options, move |runner| self.draw(runner), |_| String::new())
    }

    fn draw(&self, runner: &Runner) -> Result<Outcome> {
        let mut model = self.model.read()?;
        if let Some(formula) = &self.formula {
            model = model.with_formulas([formula])?;
        }
        let picture = runner.draw(&model)?;
        match &self.out {
            Some(path) => Ok(picture.save(path).map(|()| Outcome::done(""))?),
            None => Ok(Outcome::done(picture.svg)),
        }
    }
}

/// Print a model in another calculus, or as a Maude program
#[derive(Clone, clap::Args)]
#[command(after_help = "Examples:
  echo 'a<b> | a(x).x<c>' | ambit translate - --pi --to wagon | ambit explore -
  ambit gen couriers 4 | ambit translate - --to maude > couriers.maude")]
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
        all_or_nothing(self.limits.options(), move |runner| self.print(runner), |_| String::new())
    }

    fn print(&self, runner: &Runner) -> Result<Outcome> {
        if self.reads_pi() {
            if !self.model.parameters.is_empty() {
                return Err("a π-calculus process has no parameters; remove -D".into());
            }
            let process = Source::read(&self.model.file)?;
            return Ok(Outcome::done(runner.translate_pi(&process, self.to)?));
        }
        let model = self.model.read()?;
        let text = runner.translate(&model, self.to)?;
        if self.to != Target::Maude && model.check_names().len() > 0 {
            say("warning: the checks speak of the source's shape, so they are left out");
        }
        Ok(Outcome::done(text))
    }

    fn reads_pi(&self) -> bool {
        let name = self.model.file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        self.pi || name.split('.').skip(1).any(|extension| extension == "pi")
    }
}
