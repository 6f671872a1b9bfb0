//! How a run is set up.

use crate::base::budget::Budget;
use crate::base::quota;
use crate::base::threads::{self, Threads};
use crate::engine::{Representation, Resources};
use crate::search::bounded::DEFAULT_MEMORY;
use crate::search::cluster::Cluster;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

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
    /// As much as fits in the memory limit. The rest is recomputed.
    Bounded,
    /// Sets of states, as decision diagrams. It suits many agents that seldom meet.
    Symbolic,
}

impl Space {
    /// The memory limit that the `ambit` command sets by default: 64 MiB in bounded mode, and
    /// otherwise 85% of what the machine, a cgroup, a ulimit or Slurm lets the process use, if that is known.
    pub fn usual_memory(self) -> Option<u64> {
        match self {
            Self::Bounded => Some(DEFAULT_MEMORY),
            Self::Full | Self::Symbolic => quota::allowed_bytes().map(quota::usual_part),
        }
    }
}

/// The settings of a run. Start from `Options::default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// By default, the CPUs that the process may use.
    pub threads: Option<usize>,
    /// How [`explore`](crate::explore()) and [`check`](crate::check()) store states.
    pub representation: Representation,
    /// How much those two remember.
    pub space: Space,
    /// In bounded mode, the states held at each level of Savitch's recursion, with no table of verdicts
    /// or visited states. By default the memory is used as it serves best.
    pub batch: Option<usize>,
    /// Stop after finding more states than this. With it, no run looks for a proof that the graph is infinite.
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
    /// Whether [`explore`](crate::explore()) counts the states at each distance from the initial one.
    pub layers: bool,
    /// Formulas. [`explore`](crate::explore()) counts the states that satisfy each.
    pub count: Vec<String>,
    /// Whether states lose the parts that can never act again. That changes the counts.
    pub drop_dead: bool,
    /// Whether [`explore`](crate::explore()) measures the size of one state.
    pub state_size: bool,
    /// The `.dot`, `.aut` or `.json` file to which [`explore`](crate::explore()) writes the graph,
    /// if it is complete. `-` is DOT on standard output.
    pub graph: Option<PathBuf>,
    /// Whether [`check`](crate::check()) gives shortest witnesses and counterexamples, and
    /// [`Runner::draw`](crate::Runner::draw) draws one.
    pub trace: bool,
    /// Whether [`check`](crate::check()) goes on to search for [`Checked::warnings`](crate::Checked::warnings).
    pub warnings: bool,
    /// The folder in which [`explore`](crate::explore()) and [`check`](crate::check()) save their search, and from
    /// which they go on. Each check must be a `sometime` or an `everytime`, with no other modality of time inside.
    pub checkpoint: Option<PathBuf>,
    /// How often they save, besides when they are stopped. By default, every ten minutes.
    pub checkpoint_every: Option<Duration>,
    /// The other processes, if several share the search of [`explore`](crate::explore()) or
    /// [`check`](crate::check()). Limits apply to each process, and each gets the whole result.
    pub cluster: Option<Cluster>,
    /// Whether checks that cannot be saved are decided all the same, as a sweep wants.
    pub(crate) can_do_without_checkpoint: bool,
}

impl Options {
    /// More threads than this are not started.
    pub const MAX_THREADS: usize = threads::MAX_THREADS;

    /// How many threads a run will use.
    pub fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(threads::available).clamp(1, Self::MAX_THREADS)
    }

    pub(crate) fn goes_in_rounds(&self) -> bool {
        self.checkpoint.is_some() || self.cluster.is_some()
    }

    pub(crate) fn thread_pool(&self) -> Threads {
        const BYTES_A_THREAD: u64 = 8 << 20;
        let affordable = match self.space {
            Space::Full => usize::MAX,
            Space::Symbolic => 1,
            Space::Bounded => (self.max_memory.unwrap_or(DEFAULT_MEMORY) / BYTES_A_THREAD)
                .saturating_sub(1) as usize,
        };
        Threads::new(self.thread_count().min(affordable))
    }

    pub(crate) fn resources(&self, budget: &Arc<Budget>, threads: &Threads) -> Resources {
        const AMPLE: u64 = 64 << 20;
        /// The code and the allocator may take this much, which matters under a very low limit.
        const PROGRAM: u64 = 14 << 20;
        let memory = self.max_memory.or((self.space == Space::Bounded).then_some(DEFAULT_MEMORY));
        let affordable =
            |memory: u64| (memory / 5).min(memory.saturating_sub(PROGRAM).max(1 << 20) / 3);
        let cache_bytes =
            memory.map_or(AMPLE, |memory| AMPLE.min(affordable(memory) / threads.count() as u64));
        Resources {
            budget: budget.clone(),
            threads: threads.count(),
            cache_bytes: cache_bytes as usize,
        }
    }
}
