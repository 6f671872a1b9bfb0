//! The flags that several commands share.

use super::warn;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::threads::{self, MAX_THREADS};
use crate::base::{memory, units};
use crate::explore::shelf::DEFAULT_MEMORY;
use crate::{Calculus, Model, Options, Representation, Space};
use clap::builder::RangedU64ValueParser;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

#[derive(Clone, clap::Args)]
pub(super) struct ModelFile {
    /// The model, perhaps compressed, or - for standard input
    pub file: PathBuf,
    /// For a file that names none: mobile, safe, robust, boxed, nba or wagon
    #[arg(long, value_name = "NAME")]
    pub calculus: Option<Calculus>,
}

impl ModelFile {
    pub fn read(&self) -> Result<Model> {
        Model::read(&self.file, self.calculus).inspect(|model| warn(model.warnings()))
    }
}

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct Limits {
    /// Stop after finding more than N states
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_states: Option<u64>,
    /// Stop after this long, such as 90s or 2h
    #[arg(long, value_name = "TIME", value_parser = units::parse_duration)]
    timeout: Option<Duration>,
    /// Stop at this much resident memory, such as 2GiB [default: 85% of what the process may use;
    /// 64MiB in bounded mode]
    #[arg(long, value_name = "SIZE", value_parser = units::parse_bytes)]
    max_memory: Option<u64>,
}

impl Limits {
    pub fn budget(&self) -> Arc<Budget> {
        self.options(Space::Full).budget()
    }

    pub fn options(&self, space: Space) -> Options {
        let default = match space {
            Space::Bounded => Some(DEFAULT_MEMORY),
            Space::Full => memory::allowed_bytes().map(|allowed| allowed / 100 * 85),
        };
        Options {
            space,
            max_states: self.max_states,
            timeout: self.timeout,
            max_memory: self.max_memory.or(default),
            ..Options::default()
        }
    }
}

#[derive(Clone, Copy, clap::Args)]
pub(super) struct ThreadCount {
    /// [default: the CPUs that the process may use]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_THREADS as u64))]
    threads: Option<usize>,
}

impl ThreadCount {
    pub fn get(self) -> usize {
        self.threads.unwrap_or_else(threads::available)
    }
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
    /// How much the search remembers
    #[arg(long, value_enum, default_value_t)]
    space: Space,
    /// Bounded mode: states held at each level; 1 is textbook Savitch [default: from --max-memory]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    batch: Option<usize>,
    #[command(flatten)]
    limits: Limits,
}

impl RunFlags {
    pub fn options(&self) -> Result<Options> {
        if self.batch.is_some() && self.space != Space::Bounded {
            return Err(Error::new("--batch applies to bounded mode; add --space bounded"));
        }
        let threads = Some(self.threads.get());
        Ok(Options {
            threads,
            representation: self.repr,
            batch: self.batch,
            ..self.limits.options(self.space)
        })
    }
}
