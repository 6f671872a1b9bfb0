//! `sweep` and `report`, and the task that a Slurm job runs.

use super::supervisor::interruption;
use super::{NO, NO_ANSWER, Outcome, YES, say, warn};
use crate::base::error::{Error, Result};
use crate::base::units::flag_value;
use crate::report;
use crate::sweep::audit::{Disagreement, disagreements};
use crate::sweep::folder::Folder;
use crate::sweep::record::{Job, Record};
use crate::sweep::schedule::{self, Progress, Room};
use crate::sweep::{plan, slurm};
use clap::builder::RangedU64ValueParser;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    fn parse(text: &str) -> std::result::Result<Self, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        let shard = numbers
            .map(|(index, count)| Self { index, count })
            .filter(|shard| shard.index < shard.count);
        shard.ok_or_else(|| "write I/N with I from 0 to N - 1, such as 0/4".into())
    }

    fn pick<T>(self, all: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        all.into_iter().skip(self.index).step_by(self.count)
    }
}

/// Do every run of a plan that its folder does not hold yet
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ambit sweep scripts/quick.toml --out quick
  ambit sweep scripts/qbf-study.toml --out study --slurm --wait -- --partition=long
  seq 0 3 | parallel ambit sweep scripts/quick.toml --out quick --jobs 1 --shard {}/4")]
pub(super) struct Sweep {
    /// A TOML file
    plan: PathBuf,
    /// The folder for the records
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The most runs at once; cores and memory are never oversubscribed [default: the CPUs]
    #[arg(long, value_name = "N", conflicts_with = "slurm", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    jobs: Option<usize>,
    /// Do only every Nth run, starting with run I, counted from 0
    #[arg(long, value_name = "I/N", default_value = "0/1", value_parser = Shard::parse)]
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
    #[arg(long, value_name = "N", requires = "slurm", default_value_t = slurm::MAX_TASKS, value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    max_tasks: usize,
    /// Passed to sbatch after ambit's own options
    #[arg(last = true, value_name = "SBATCH OPTIONS", requires = "slurm")]
    sbatch: Vec<String>,
}

fn missing(jobs: impl Iterator<Item = Job>, folder: &Folder) -> Result<Vec<Job>> {
    jobs.filter_map(|job| {
        folder.holds(&job.run).map(|is_done| (!is_done).then_some(job)).transpose()
    })
    .collect()
}

impl Sweep {
    pub fn run(self) -> Result<Outcome> {
        let (planned, folder) =
            (Vec::from_iter(self.shard.pick(plan::read(&self.plan)?)), Folder::new(&self.out));
        let total = planned.len();
        let jobs = missing(planned.into_iter(), &folder)?;
        say(format_args!("{total} runs: {} done, {} to do", total - jobs.len(), jobs.len()));
        let arrays = if self.slurm { slurm::arrays(&jobs, self.max_tasks) } else { Vec::new() };
        if self.dry_run {
            arrays.iter().for_each(|array| {
                say(format_args!(
                    "sbatch {}",
                    [array.options(), self.sbatch.clone()].concat().join(" ")
                ))
            });
            return Ok(Outcome::done(String::from_iter(
                jobs.iter().map(|job| format!("{}\n", job.run)),
            )));
        }
        let left = if self.slurm {
            let submit = |array: &slurm::Array| {
                array
                    .submit(&folder, &self.sbatch)
                    .inspect(|id| say(format_args!("submitted job {id}")))
            };
            let ids = arrays.iter().map(submit).collect::<Result<Vec<_>>>()?;
            if self.wait { await_records(jobs, &folder, &ids)? } else { 0 }
        } else {
            run_here(&jobs, &folder, Room::of_this_machine(self.jobs, &jobs)?)?
        };
        if left > 0 {
            say(format_args!("stopped: {left} runs have no record yet; the same command resumes"));
            return Ok(Outcome { text: String::new(), exit: NO_ANSWER });
        }
        let (records, found) = audit(&folder)?;
        Ok(Outcome {
            text: format!("{} records in {}\n", records.len(), self.out.display()),
            exit: if found.is_empty() { YES } else { NO },
        })
    }
}

fn audit(folder: &Folder) -> Result<(Vec<Record>, Vec<Disagreement>)> {
    let (records, warnings) = folder.records()?;
    let found = disagreements(&records);
    warn(&warnings);
    found.iter().for_each(|disagreement| say(format_args!("disagreement: {}", disagreement.text)));
    Ok((records, found))
}

/// A bar on a terminal, and plain lines elsewhere.
struct Log {
    bar: Option<ProgressBar>,
    total: usize,
}

impl Log {
    fn new(total: usize) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}")
            .expect("the template is valid");
        let bar = std::io::stderr()
            .is_terminal()
            .then(|| ProgressBar::new(total as u64).with_style(style));
        bar.iter().for_each(|bar| bar.enable_steady_tick(Duration::from_millis(500)));
        Self { bar, total }
    }

    fn note(&self, done: usize, text: String) {
        match &self.bar {
            Some(bar) => {
                bar.set_position(done as u64);
                bar.set_message(text);
            }
            None => say(format_args!("[{done}/{}] {text}", self.total)),
        }
    }
}

/// Says how many jobs have no record.
fn run_here(jobs: &[Job], folder: &Folder, room: Room) -> Result<usize> {
    let (log, mut done) = (Log::new(jobs.len()), 0);
    folder.make("records")?;
    schedule::run(jobs, folder, room, &interruption(), |progress| {
        done += 1;
        log.note(
            done,
            match progress {
                Progress::Ran(record) => format!(
                    "{}: {} in {:.3} s",
                    record.run,
                    flag_value(&record.measured.status),
                    record.measured.seconds
                ),
                Progress::FoundDone => "done by another sweep".into(),
            },
        );
    })
}

fn await_records(mut jobs: Vec<Job>, folder: &Folder, ids: &[String]) -> Result<usize> {
    const BETWEEN_QUESTIONS: Duration = Duration::from_secs(10);
    let (log, interrupted) = (Log::new(jobs.len()), interruption());
    let (mut asked, mut was_active) = (Instant::now(), true);
    while !jobs.is_empty() {
        std::thread::sleep(Duration::from_millis(500));
        let before = jobs.len();
        jobs = missing(jobs.into_iter(), folder)?;
        if jobs.len() < before {
            log.note(log.total - jobs.len(), "recorded".into());
        }
        if interrupted.load(Relaxed) {
            say(format_args!("the jobs go on; `scancel {}` ends them", ids.join(" ")));
            break;
        }
        if asked.elapsed() > BETWEEN_QUESTIONS {
            // A shared file system may show a record late, so it gets one more interval.
            if !was_active {
                say(format_args!(
                    "the jobs have ended; their logs are in {}",
                    folder.root.join("slurm").display()
                ));
                break;
            }
            // A busy controller may fail to answer, and the jobs are no worse for it.
            (asked, was_active) = (
                Instant::now(),
                slurm::any_active(ids)
                    .inspect_err(|cause| warn(&[cause.to_string()]))
                    .unwrap_or(true),
            );
        }
    }
    Ok(jobs.len())
}

/// Do one task's share of a submitted list of runs
#[derive(clap::Args)]
#[command(hide = true)]
pub(super) struct Task {
    list: PathBuf,
    #[arg(long)]
    out: PathBuf,
    #[arg(long, value_parser = Shard::parse)]
    shard: Shard,
}

impl Task {
    pub fn run(self) -> Result<Outcome> {
        let text = std::fs::read_to_string(&self.list)
            .map_err(|cause| Error::io("read", &self.list, cause))?;
        let jobs: serde_json::Result<Vec<Job>> =
            self.shard.pick(text.lines()).map(serde_json::from_str).collect();
        let left = run_here(
            &jobs.map_err(|cause| Error::io("read", &self.list, cause))?,
            &Folder::new(&self.out),
            Room::for_one(),
        )?;
        Ok(Outcome { text: String::new(), exit: if left == 0 { YES } else { NO_ANSWER } })
    }
}

/// Write a sweep's report.html and its plots, or print a table
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ambit report quick
  ambit report quick --csv > runs.csv")]
pub(super) struct Report {
    /// A sweep's output folder
    dir: PathBuf,
    /// Print a row for each run
    #[arg(long, group = "table")]
    csv: bool,
    /// Print a Markdown table of medians
    #[arg(long, group = "table")]
    markdown: bool,
    /// Print a LaTeX table of medians
    #[arg(long, group = "table")]
    latex: bool,
}

impl Report {
    pub fn run(self) -> Result<Outcome> {
        let (records, found) = audit(&Folder::new(&self.dir))?;
        if records.is_empty() {
            return Err(Error::new(format!(
                "{0} holds no records; make them with `ambit sweep PLAN --out {0}`",
                self.dir.display()
            )));
        }
        let text = match (self.csv, self.markdown, self.latex) {
            (true, ..) => report::rows::csv(&records, &found),
            (_, true, _) => report::markdown(&records, &found),
            (.., true) => report::latex(&records, &found),
            _ => report::write_page(&self.dir, &records, &found)
                .map(|()| format!("{}\n", self.dir.join("report.html").display()))?,
        };
        Ok(Outcome { text, exit: if found.is_empty() { YES } else { NO } })
    }
}
