//! A sweep from its plan to its last record, on this machine or through Slurm.

use super::folder::Folder;
use super::record::{Job, Record};
use super::schedule::{self, Capacity};
use super::{plan, slurm};
use crate::base::error::{Error, Result};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Every Nth run, starting with run I. It is parsed from `I/N`, with I counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let read = |(index, count): (&str, &str)| {
            Some(Self { index: index.parse().ok()?, count: count.parse().ok()? })
        };
        let shard = text.split_once('/').and_then(read).filter(|shard| shard.index < shard.count);
        shard.ok_or_else(|| Error::new("write I/N with I from 0 to N - 1, such as 0/4"))
    }
}

impl Shard {
    fn pick<T>(self, all: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        all.into_iter().skip(self.index).step_by(self.count)
    }
}

/// How a sweep's runs are started. Start from `Setup::default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The `ambit` command that does each run. By default it is looked for on the path.
    pub program: PathBuf,
    /// The runs to do. By default, all.
    pub shard: Shard,
    /// The most runs at once on this machine. By default, the CPUs.
    pub jobs: Option<usize>,
    /// The most tasks in a Slurm array.
    pub max_tasks: usize,
    /// Passed to `sbatch` after ambit's own options.
    pub sbatch: Vec<String>,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            program: "ambit".into(),
            shard: Shard { index: 0, count: 1 },
            jobs: None,
            max_tasks: slurm::MAX_TASKS,
            sbatch: Vec::new(),
        }
    }
}

/// News of a sweep that is going on.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A run has ended here.
    Ran(&'a Record),
    /// Other processes have recorded this many more.
    Found(usize),
    /// Slurm has taken an array, under this id.
    Submitted(&'a str),
    /// Slurm did not answer a question, and will be asked again.
    Unanswered(&'a Error),
}

/// The runs of a plan that its folder does not hold yet.
///
/// ```
/// use ambit::sweep::{Setup, Sweep};
///
/// let folder = tempfile::tempdir()?;
/// let plan = folder.path().join("plan.toml");
/// std::fs::write(&plan, "[[runs]]\nfamily = 'couriers'\nsizes = [2, 3]")?;
///
/// let sweep = Sweep::open(&plan, folder.path().join("out"), Setup::default())?;
/// assert_eq!((sweep.planned(), sweep.pending().len()), (2, 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Sweep {
    folder: Folder,
    setup: Setup,
    planned: usize,
    pending: Vec<Job>,
    /// Whether a cluster has already given this process room for one run.
    is_task: bool,
}

impl Sweep {
    /// Reads a plan, and looks in the folder `out` for its records. It writes nothing.
    pub fn open(plan: impl AsRef<Path>, out: impl AsRef<Path>, setup: Setup) -> Result<Self> {
        let planned = Vec::from_iter(setup.shard.pick(plan::read(plan.as_ref())?));
        let folder = Folder::new(out.as_ref());
        let (planned, pending) = (planned.len(), missing(planned, &folder)?);
        Ok(Self { folder, setup, planned, pending, is_task: false })
    }

    /// One Slurm task's shard of a list that [`Sweep::submit`] wrote. This is `ambit task`.
    pub fn open_task(list: impl AsRef<Path>, out: impl AsRef<Path>, setup: Setup) -> Result<Self> {
        let (list, folder) = (list.as_ref(), Folder::new(out.as_ref()));
        let text = std::fs::read_to_string(list).map_err(|cause| Error::io("read", list, cause))?;
        let jobs: serde_json::Result<Vec<Job>> =
            setup.shard.pick(text.lines()).map(serde_json::from_str).collect();
        let pending = jobs.map_err(|cause| Error::io("read", list, cause))?;
        Ok(Self { folder, setup, planned: pending.len(), pending, is_task: true })
    }

    /// How many runs the shard has, done or not.
    pub fn planned(&self) -> usize {
        self.planned
    }

    /// A line for each run that was still to do when the sweep was opened.
    pub fn pending(&self) -> impl ExactSizeIterator<Item = String> {
        self.pending.iter().map(|job| job.run.to_string())
    }

    /// Does the runs here, never with more cores or memory than there are, until each has a record
    /// or `cancelled` is set. It says how many have none.
    ///
    /// ```no_run
    /// use ambit::sweep::{Event, Setup, Sweep};
    ///
    /// let sweep = Sweep::open("plan.toml", "out", Setup::default())?;
    /// let left = sweep.run(&false.into(), |event| {
    ///     if let Event::Ran(record) = event {
    ///         println!("{record}");
    ///     }
    /// })?;
    /// assert_eq!(left, 0);
    /// # Ok::<(), ambit::Error>(())
    /// ```
    pub fn run(&self, cancelled: &AtomicBool, mut hear: impl FnMut(Event)) -> Result<usize> {
        let capacity = match self.is_task {
            true => Capacity::for_one(),
            false => Capacity::of_this_machine(self.setup.jobs, &self.pending)?,
        };
        self.folder.make("records")?;
        let report = |record: Option<&Record>| hear(record.map_or(Event::Found(1), Event::Ran));
        schedule::run(&self.setup.program, &self.pending, &self.folder, capacity, cancelled, report)
    }

    /// The options with which [`Sweep::submit`] would call `sbatch`, for each job array.
    pub fn sbatch_options(&self) -> Vec<Vec<String>> {
        let options = |array: slurm::Array| [array.options(), self.setup.sbatch.clone()].concat();
        self.arrays().into_iter().map(options).collect()
    }

    /// Submits the runs to Slurm as job arrays, and gives their ids.
    ///
    /// ```no_run
    /// let sweep = ambit::sweep::Sweep::open("plan.toml", "out", Default::default())?;
    /// let ids = sweep.submit(|_| {})?;
    /// let left = sweep.wait(&ids, &false.into(), |_| {})?;
    /// # Ok::<(), ambit::Error>(())
    /// ```
    pub fn submit(&self, mut hear: impl FnMut(Event)) -> Result<Vec<String>> {
        let submit = |array: slurm::Array| {
            let id = array.submit(&self.setup.program, &self.folder, &self.setup.sbatch)?;
            hear(Event::Submitted(&id));
            Ok(id)
        };
        self.arrays().into_iter().map(submit).collect()
    }

    /// Returns when each run has a record, those jobs have ended, or `cancelled` is set. It says how
    /// many runs have no record.
    pub fn wait(
        &self,
        ids: &[String],
        cancelled: &AtomicBool,
        mut hear: impl FnMut(Event),
    ) -> Result<usize> {
        const BETWEEN_QUESTIONS: Duration = Duration::from_secs(10);
        let mut jobs = self.pending.clone();
        let (mut asked, mut was_active) = (Instant::now(), true);
        while !jobs.is_empty() {
            std::thread::sleep(Duration::from_millis(500));
            let before = jobs.len();
            jobs = missing(jobs, &self.folder)?;
            if jobs.len() < before {
                hear(Event::Found(before - jobs.len()));
            }
            let is_time_to_ask = asked.elapsed() > BETWEEN_QUESTIONS;
            // A shared file system may show a record late, so it gets one more interval.
            if cancelled.load(Relaxed) || is_time_to_ask && !was_active {
                break;
            }
            if is_time_to_ask {
                // A busy controller may fail to answer, and the jobs are no worse for it.
                let answer = slurm::any_active(ids);
                was_active =
                    answer.inspect_err(|cause| hear(Event::Unanswered(cause))) != Ok(false);
                asked = Instant::now();
            }
        }
        Ok(jobs.len())
    }

    fn arrays(&self) -> Vec<slurm::Array<'_>> {
        slurm::arrays(&self.pending, self.setup.max_tasks.max(1))
    }
}

fn missing(jobs: Vec<Job>, folder: &Folder) -> Result<Vec<Job>> {
    let unless_done = |job: Job| folder.holds(&job.run).map(|is_done| (!is_done).then_some(job));
    jobs.into_iter().map(unless_done).filter_map(Result::transpose).collect()
}
