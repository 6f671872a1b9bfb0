//! `sweep` and `report`, and the task that a Slurm job runs.

use super::output::{NO, NO_ANSWER, Outcome, Result, YES, say, warn};
use super::watch::{heed_children, interruption};
use ambit::sweep::{Contrast, Event, Records, Setup, Shard, Sweep};
use clap::builder::RangedU64ValueParser;
use indicatif::{ProgressBar, ProgressStyle};
use std::collections::HashSet;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// Do every run of a plan that its folder does not hold yet
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ambit sweep PLAN.toml --out runs
  ambit sweep PLAN.toml --out runs --slurm --wait -- --partition=long
  seq 0 3 | parallel ambit sweep PLAN.toml --out runs --jobs 1 --shard {}/4

A small plan:
  [[runs]]
  family = 'couriers'
  sizes = '2..=6'
  repr = ['closure', 'naive']")]
pub(super) struct RunSweep {
    /// A TOML file
    plan: PathBuf,
    /// The folder for the records
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The most runs at once; cores and memory are never oversubscribed [default: the cores]
    #[arg(long, value_name = "N", conflicts_with = "slurm", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    jobs: Option<usize>,
    /// Do only every Nth run, starting with run I, counted from 0
    #[arg(long, value_name = "I/N", default_value = "0/1")]
    shard: Shard,
    /// List the runs still to do, and do none
    #[arg(long)]
    dry_run: bool,
    /// Submit the runs as job arrays
    #[arg(long)]
    slurm: bool,
    /// With --slurm, return when the records are in
    #[arg(long, requires = "slurm")]
    wait: bool,
    /// With --slurm, the most tasks in an array
    #[arg(long, value_name = "N", requires = "slurm", default_value_t = Setup::default().max_tasks, value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    max_tasks: usize,
    /// Passed to sbatch after ambit's own options
    #[arg(last = true, value_name = "SBATCH OPTIONS", requires = "slurm")]
    sbatch: Vec<String>,
}

impl RunSweep {
    pub fn run(self) -> Result<Outcome> {
        let mut setup = setup(self.shard, self.slurm)?;
        (setup.jobs, setup.max_tasks) = (self.jobs, self.max_tasks);
        setup.sbatch = self.sbatch.clone();
        let sweep = Sweep::open(&self.plan, &self.out, setup)?;
        warn(sweep.warnings());
        let (total, to_do) = (sweep.planned(), sweep.pending().len());
        say(format_args!("{total} runs: {} done, {to_do} to do", total - to_do));
        if self.dry_run {
            for options in if self.slurm { sweep.sbatch_options() } else { Vec::new() } {
                say(format_args!("sbatch {}", options.join(" ")));
            }
            return Ok(Outcome::done(String::from_iter(sweep.pending().map(|run| run + "\n"))));
        }
        let left = if self.slurm { self.run_on_slurm(&sweep)? } else { run_here(&sweep)? };
        if left > 0 {
            say(format_args!("stopped: {left} runs have no record yet; the same command resumes"));
            return Ok(Outcome { text: String::new(), exit: NO_ANSWER });
        }
        let (records, exit) = audit(std::slice::from_ref(&self.out))?;
        let text = format!("{} records in {}\n", records.all().len(), self.out.display());
        Ok(Outcome { text, exit })
    }

    /// Says how many runs were waited for in vain.
    fn run_on_slurm(&self, sweep: &Sweep) -> Result<usize> {
        let ids = sweep.submit(tell)?;
        if !self.wait {
            return Ok(0);
        }
        let (mut log, interrupted) = (Log::new(sweep, "recorded"), interruption());
        let left = sweep.wait(&ids, &interrupted, |event| log.hear(event))?;
        if interrupted.load(Relaxed) {
            say(format_args!("the jobs go on; `scancel {}` ends them", ids.join(" ")));
        } else if left > 0 {
            let logs = self.out.join("slurm");
            say(format_args!("the jobs have ended; their logs are in {}", logs.display()));
        }
        Ok(left)
    }
}

/// The runs are done by this very program.
fn setup(shard: Shard, is_for_other_machines: bool) -> Result<Setup> {
    heed_children();
    let mut setup = Setup::default();
    setup.shard = shard;
    setup.program = if cfg!(target_os = "linux") && !is_for_other_machines {
        // This is the running program, even if a rebuild has replaced its file.
        "/proc/self/exe".into()
    } else {
        std::env::current_exe().map_err(|cause| format!("cannot find ambit itself: {cause}"))?
    };
    Ok(setup)
}

/// Says how many runs have no record.
fn run_here(sweep: &Sweep) -> Result<usize> {
    let mut log = Log::new(sweep, "done by another sweep");
    Ok(sweep.run(&interruption(), |event| log.hear(event))?)
}

fn tell(event: Event) {
    match event {
        Event::Submitted(id) => say(format_args!("submitted job {id}")),
        Event::Unanswered(cause) => warn(&[cause.to_string()]),
        Event::Notice(text) => say(text),
        _ => {}
    }
}

/// The records of some folders, and the exit status that says whether they agree.
fn audit(folders: &[PathBuf]) -> Result<(Records, u8)> {
    const MOST_WARNINGS: usize = 20;
    let records = Records::read_all(folders)?;
    let (shown, more) = records.warnings().split_at(records.warnings().len().min(MOST_WARNINGS));
    warn(shown);
    if !more.is_empty() {
        say(format_args!("warning: the report's page has {} more", more.len()));
    }
    records.disagreements().for_each(|text| say(format_args!("disagreement: {text}")));
    let exit = if records.disagreements().len() == 0 { YES } else { NO };
    Ok((records, exit))
}

/// A bar on a terminal, and plain lines elsewhere.
struct Log {
    bar: Option<ProgressBar>,
    done: usize,
    total: usize,
    /// What to say of a record that another process made.
    found: &'static str,
}

impl Log {
    fn new(sweep: &Sweep, found: &'static str) -> Self {
        let total = sweep.pending().len();
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}")
            .expect("the template is valid");
        let bar = std::io::stderr()
            .is_terminal()
            .then(|| ProgressBar::new(total as u64).with_style(style));
        bar.iter().for_each(|bar| bar.enable_steady_tick(Duration::from_millis(500)));
        Self { bar, done: 0, total, found }
    }

    fn hear(&mut self, event: Event) {
        let (more, text) = match event {
            Event::Ran(record) => (1, record.to_string()),
            Event::Found(more) => (more, self.found.into()),
            _ => {
                return self
                    .bar
                    .as_ref()
                    .map_or_else(|| tell(event), |bar| bar.suspend(|| tell(event)));
            }
        };
        self.done += more;
        match &self.bar {
            Some(bar) => {
                bar.set_position(self.done as u64);
                bar.set_message(text);
            }
            None => say(format_args!("[{}/{}] {text}", self.done, self.total)),
        }
    }
}

/// Do one task's share of a submitted list of runs
#[derive(clap::Args)]
#[command(hide = true)]
pub(super) struct Task {
    list: PathBuf,
    #[arg(long)]
    out: PathBuf,
    #[arg(long, default_value = "0/1")]
    shard: Shard,
}

impl Task {
    pub fn run(self) -> Result<Outcome> {
        let left = run_here(&Sweep::open_task(self.list, self.out, setup(self.shard, false)?)?)?;
        Ok(Outcome { text: String::new(), exit: if left == 0 { YES } else { NO_ANSWER } })
    }
}

/// Write a sweep's report.html and its plots, or print a table
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ambit report runs
  ambit report runs --csv > runs.csv
  ambit report before after --out comparison")]
pub(super) struct Report {
    /// A sweep's output folder, or several to compare
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Where to write the page and its plots [default: the first folder]
    #[arg(long, value_name = "DIR", conflicts_with = "table")]
    out: Option<PathBuf>,
    /// Print a row for each run
    #[arg(long, group = "table")]
    csv: bool,
    /// Print a Markdown table of medians
    #[arg(long, group = "table")]
    markdown: bool,
    /// Print a LaTeX table of medians, for booktabs
    #[arg(long, group = "table")]
    latex: bool,
    /// With --markdown or --latex: put the representations in one row
    #[arg(long, value_name = "HOW", requires = "table", conflicts_with = "csv")]
    compare: Option<Contrast>,
}

impl Report {
    pub fn run(self) -> Result<Outcome> {
        let (records, exit) = audit(&self.folders)?;
        let found =
            HashSet::<_>::from_iter(records.all().iter().filter_map(|record| record.get("folder")));
        let is_empty = |folder: &&PathBuf| {
            !found.contains(&folder.display().to_string())
                && Records::read(folder).is_ok_and(|own| own.all().is_empty())
        };
        if let Some(dir) = self.folders.iter().find(is_empty).map(|folder| folder.display()) {
            let advice = format!("make them with `ambit sweep PLAN --out {dir}`");
            return Err(format!("{dir} holds no records; {advice}").into());
        }
        let text = match (self.csv, self.markdown, self.latex) {
            (true, ..) => records.csv(),
            (_, true, _) if let Some(how) = self.compare => records.markdown_comparing(how)?,
            (.., true) if let Some(how) = self.compare => records.latex_comparing(how)?,
            (_, true, _) => records.markdown(),
            (.., true) => records.latex(),
            _ => format!(
                "{}\n",
                records.write_report_in(self.out.as_ref().unwrap_or(&self.folders[0]))?.display()
            ),
        };
        Ok(Outcome { text, exit })
    }
}
