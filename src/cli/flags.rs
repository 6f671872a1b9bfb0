//! The flags that several commands share.

use super::output::{Result, warn};
use ambit::{Calculus, Cluster, Model, Options, Representation, Source, Space, units};
use clap::builder::RangedU64ValueParser;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Clone, clap::Args)]
pub(super) struct ModelFile {
    /// The model, perhaps compressed, or - for standard input
    pub file: PathBuf,
    /// For a file that names none: mobile, safe, robust, boxed, nba or wagon
    #[arg(long, value_name = "NAME")]
    pub calculus: Option<Calculus>,
    /// Set a `param` of the model, as in -D N=8
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = parse_parameter)]
    pub parameters: Vec<(String, i64)>,
    /// Say nothing of likely mistakes in the model or its checks
    #[arg(long)]
    pub no_warnings: bool,
}

fn parse_parameter(text: &str) -> std::result::Result<(String, i64), &'static str> {
    let read = |(name, value): (&str, &str)| Some((name.trim().into(), value.trim().parse().ok()?));
    text.split_once('=').and_then(read).ok_or("write a name and a whole number, as in N=8")
}

impl ModelFile {
    pub fn read(&self) -> Result<Model> {
        self.read_or(None)
    }

    /// `usual` is the calculus if neither the file nor the flag names one.
    pub fn read_or(&self, usual: Option<Calculus>) -> Result<Model> {
        self.read_quietly(usual).inspect(|model| self.warn(model))
    }

    /// For a command that runs the model by itself.
    pub fn vet(&self, model: Model) -> Model {
        self.warn(&model);
        if !self.no_warnings {
            warn(&model.likely_mistakes());
        }
        model
    }

    fn warn(&self, model: &Model) {
        if !self.no_warnings {
            warn(model.warnings());
        }
    }

    pub fn read_quietly(&self, usual: Option<Calculus>) -> Result<Model> {
        let given = Vec::from_iter(self.given());
        let source = Source::read(&self.file)?;
        let Some(usual) = usual.filter(|_| self.calculus.is_none()) else {
            return Ok(Model::instantiate(source, self.calculus, &given)?);
        };
        let model = Model::instantiate(source.clone(), Some(usual), &given)?;
        // No flag was given, so none may be said to be ignored.
        Ok(if model.calculus() == usual {
            model
        } else {
            Model::instantiate(source, None, &given)?
        })
    }

    pub fn refuse_as_output(&self, output: &Path) -> Result<()> {
        let identity = |path: &Path| {
            let facts = path.metadata().ok().filter(|facts| facts.is_file())?;
            Some((facts.dev(), facts.ino()))
        };
        let input = identity(if self.file == Path::new("-") {
            Path::new("/dev/stdin")
        } else {
            &self.file
        });
        if input.is_some() && input == identity(output) {
            return Err(format!(
                "{} is the model itself; choose another name for the output",
                output.display()
            )
            .into());
        }
        Ok(())
    }

    /// This model and another. A parameter that only one of them has is given to that one.
    pub fn read_with(&self, other: &Path) -> Result<[Model; 2]> {
        let sources = [Source::read(&self.file)?, Source::read(other)?];
        let [first, second] =
            sources.clone().map(|source| Model::from_source(source, self.calculus));
        let mut models = [first?, second?];
        let has = |model: &Model, name: &str| model.parameters().any(|own| own.0 == name);
        let given = [[0, 1], [1, 0]].map(|[own, other]| {
            let is_its = |name| has(&models[own], name) || !has(&models[other], name);
            Vec::from_iter(self.given().filter(|&(name, _)| is_its(name)))
        });
        for ((model, source), given) in models.iter_mut().zip(sources).zip(given) {
            if !given.is_empty() {
                *model = Model::instantiate(source, self.calculus, &given)?;
            }
            self.warn(model);
        }
        Ok(models)
    }

    fn given(&self) -> impl Iterator<Item = (&str, i64)> {
        self.parameters.iter().map(|(name, value)| (&**name, *value))
    }
}

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct Limits {
    /// Stop after finding more than N states
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_states: Option<u64>,
    /// Stop after this long, such as 90s or 2h
    #[arg(long, value_name = "TIME", value_parser = units::parse_timeout)]
    timeout: Option<Duration>,
    /// Stop at this much resident memory, such as 2GiB [default: 85% of what the process may use;
    /// 64MiB in bounded mode]
    #[arg(long, value_name = "SIZE", value_parser = units::parse_memory_limit)]
    max_memory: Option<u64>,
}

impl Limits {
    pub fn options(&self) -> Options {
        self.options_in(Space::Full)
    }

    fn options_in(&self, space: Space) -> Options {
        let mut options = Options::default();
        options.space = space;
        options.max_states = self.max_states;
        options.timeout = self.timeout;
        options.max_memory = self.max_memory.or_else(|| space.usual_memory());
        options
    }
}

#[derive(Clone, Copy, clap::Args)]
pub(super) struct ThreadCount {
    /// [default: the CPUs that the process may use]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=Options::MAX_THREADS as u64))]
    pub threads: Option<usize>,
}

#[derive(Clone, clap::Args)]
pub(super) struct RunFlags {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    threads: ThreadCount,
    /// How states are stored
    #[arg(long, value_enum, default_value_t)]
    repr: Representation,
    /// Drop the parts that can never act again; this changes the counts
    #[arg(long)]
    drop_dead: bool,
    /// How much the search remembers
    #[arg(long, value_enum, default_value_t)]
    space: Space,
    /// Bounded mode: use only Savitch's recursion, with N states at each level; 1 is the textbook's
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    batch: Option<usize>,
    /// Where standard error is no terminal, print a line of progress this often, such as 60s
    #[arg(long, value_name = "TIME", value_parser = units::parse_timeout)]
    pub progress: Option<Duration>,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    beyond: BeyondOneMemory,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Checkpoints and clusters")]
struct BeyondOneMemory {
    /// Save the search in this folder, and go on from what it holds
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,
    /// How often to save; a signal or a limit saves too [default: 10m]
    #[arg(long, value_name = "TIME", requires = "checkpoint", value_parser = units::parse_timeout)]
    checkpoint_every: Option<Duration>,
    /// Share the search with other processes, which meet through this folder
    #[arg(long, value_name = "DIR")]
    cluster: Option<PathBuf>,
    /// Which of them this is, from 0 [default: what srun or mpirun says]
    #[arg(long, value_name = "I/N", requires = "cluster", value_parser = parse_rank)]
    rank: Option<(usize, usize)>,
    /// The interface, host or address at which the others reach this one [default: the host's own]
    #[arg(long, value_name = "ADDRESS", requires = "cluster")]
    listen: Option<String>,
    /// Give up if another stays away or silent for this long [default: 2m away, 30s silent]
    #[arg(long, value_name = "TIME", requires = "cluster", value_parser = units::parse_timeout)]
    peer_timeout: Option<Duration>,
}

fn parse_rank(text: &str) -> std::result::Result<(usize, usize), &'static str> {
    const MOST_PROCESSES: usize = 1 << 16;
    let read = |(rank, count): (&str, &str)| rank.parse().ok().zip(count.parse().ok());
    let is_possible = |&(rank, count): &(usize, usize)| rank < count && count <= MOST_PROCESSES;
    text.split_once('/')
        .and_then(read)
        .filter(is_possible)
        .ok_or("write I/N, with I from 0 to N - 1, as in 0/4")
}

impl BeyondOneMemory {
    fn cluster(&self) -> Result<Option<Cluster>> {
        let Some(folder) = &self.cluster else { return Ok(None) };
        let given = self.rank.map(|(rank, processes)| Cluster::new(folder, rank, processes));
        let mut cluster = given
            .or_else(|| Cluster::as_launched(folder))
            .ok_or("--cluster needs --rank I/N, unless srun or mpirun starts it")?;
        cluster.listen = self.listen.clone();
        cluster.peer_timeout = self.peer_timeout.unwrap_or(cluster.peer_timeout);
        cluster.meeting_timeout = self.peer_timeout;
        Ok(Some(cluster))
    }
}

impl RunFlags {
    /// Whether another process of the cluster prints the result and the warnings.
    pub fn is_follower(&self) -> bool {
        self.beyond.cluster().is_ok_and(|cluster| cluster.is_some_and(|cluster| cluster.rank > 0))
    }

    pub fn options(&self) -> Result<Options> {
        if self.batch.is_some() && self.space != Space::Bounded {
            return Err("--batch applies to bounded mode; add --space bounded".into());
        }
        let mut options = self.limits.options_in(self.space);
        options.threads = self.threads.threads;
        options.representation = self.repr;
        options.drop_dead = self.drop_dead;
        options.batch = self.batch;
        options.checkpoint = self.beyond.checkpoint.clone();
        options.checkpoint_every = self.beyond.checkpoint_every;
        options.cluster = self.beyond.cluster()?;
        let is_usual = self.limits.max_memory.is_none();
        options.cluster.iter_mut().for_each(|cluster| cluster.shares_host_memory = is_usual);
        Ok(options)
    }
}
