//! How a run is set up, and how it ended.

use crate::base::budget::{Budget, Stop};
use crate::base::error::{Error, Result};
use crate::base::threads::{self, Threads};
use crate::engine::{Engine, Purpose};
use crate::explore::shelf::{DEFAULT_MEMORY, Shelf};
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::time::Duration;

/// How states are stored.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Representation {
    /// Hash-consed terms with shared paths and remembered steps.
    #[default]
    Closure,
    /// Owned trees with eager substitution.
    Naive,
}

/// How much a search remembers.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Space {
    /// Every visited state.
    #[default]
    Full,
    /// A few batches of states, at the price of recomputing them.
    Bounded,
}

/// How a run ended. Unless it is complete, its counts are lower bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// It ran to the end.
    Complete,
    /// It found more states than `max_states`, or than there are ids for.
    StateLimit,
    /// It ran out of time.
    TimeLimit,
    /// It ran out of memory.
    MemoryLimit,
    /// It was told to stop.
    Interrupted,
}

impl Status {
    pub(crate) fn of(stop: Option<Stop>) -> Result<Self> {
        Ok(match stop {
            None => Self::Complete,
            Some(Stop::StateLimit | Stop::IdLimit) => Self::StateLimit,
            Some(Stop::TimeLimit) => Self::TimeLimit,
            Some(Stop::MemoryLimit) => Self::MemoryLimit,
            Some(Stop::Interrupted | Stop::DigestTie) => Self::Interrupted,
            Some(stop @ Stop::Unguarded) => return Err(Error::new(stop.explain())),
        })
    }
}

/// The settings of a run. Start from `Options::default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// By default, the CPUs that the process may use.
    pub threads: Option<usize>,
    /// How states are stored.
    pub representation: Representation,
    /// How much the search remembers.
    pub space: Space,
    /// In bounded mode, the states held at each level. By default it follows from the memory.
    pub batch: Option<usize>,
    /// Stop after finding more states than this.
    pub max_states: Option<u64>,
    /// Stop after this long.
    pub timeout: Option<Duration>,
    /// Stop when the whole process has this many bytes resident. Without it, bounded mode plans
    /// for 64 MiB.
    pub max_memory: Option<u64>,
    /// Whether [`explore`](crate::explore()) counts sublocations.
    pub sublocations: bool,
    /// Whether [`explore`](crate::explore()) lists the stuck states.
    pub terminals: bool,
    /// Whether [`explore`](crate::explore()) measures the size of one state.
    pub state_size: bool,
    /// Whether [`check`](crate::check()) gives shortest witnesses and counterexamples.
    pub trace: bool,
}

impl Options {
    pub(crate) fn budget(&self) -> Arc<Budget> {
        Arc::new(Budget::new(self.max_states, self.timeout, self.max_memory))
    }

    pub(crate) fn thread_pool(&self) -> Threads {
        Threads::new(self.threads.unwrap_or_else(threads::available))
    }

    /// What each thread may spend on caches.
    pub(crate) fn cache_bytes(&self, threads: &Threads) -> usize {
        const AMPLE: u64 = 32 << 20;
        let memory = self.max_memory.or((self.space == Space::Bounded).then_some(DEFAULT_MEMORY));
        memory.map_or(AMPLE, |memory| AMPLE.min(memory / 10 / threads.count() as u64)) as usize
    }

    pub(crate) fn purpose(&self) -> Purpose {
        match self.space {
            Space::Full => Purpose::Search,
            Space::Bounded => Purpose::BoundedSearch,
        }
    }

    pub(crate) fn engine<E: Engine>(&self, budget: &Arc<Budget>, threads: &Threads) -> E {
        E::new(budget.clone(), threads.count(), self.cache_bytes(threads))
    }

    pub(crate) fn shelf<'a, E: Engine>(
        &self,
        engine: &E,
        threads: &'a Threads,
    ) -> Option<Shelf<'a, E>> {
        let memory = self.max_memory.unwrap_or(DEFAULT_MEMORY);
        (self.space == Space::Bounded).then(|| Shelf::new(engine, memory, self.batch, threads))
    }
}
