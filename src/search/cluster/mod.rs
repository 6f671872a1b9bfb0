//! The processes that share one search: how they meet, talk, and notice that one is gone.

mod handshake;
mod link;
mod meeting;
mod watchdog;

pub(crate) use link::{Letter, Link};
pub(crate) use watchdog::Alarm;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

/// One process's part in a search that several share. Start from [`Cluster::new`] and set fields.
///
/// ```
/// use ambit::{Cluster, Model, Options};
///
/// let (folder, model) = (tempfile::tempdir()?, Model::parse("a[in c] | b[in c] | c[]")?);
/// let take_part = |rank| {
///     let (mut options, mut cluster) = (Options::default(), Cluster::new(folder.path(), rank, 2));
///     cluster.listen = Some("127.0.0.1".into());
///     options.cluster = Some(cluster);
///     assert_eq!(ambit::explore(&model, &options).unwrap().states, 4);
/// };
/// std::thread::scope(|scope| {
///     scope.spawn(|| take_part(0));
///     take_part(1);
/// });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cluster {
    /// Where they meet. All must see it.
    pub folder: PathBuf,
    /// Which one this is, from 0.
    pub rank: usize,
    /// How many there are.
    pub processes: usize,
    /// The host or address at which the others reach this one, perhaps with a port. By default, the host's name.
    pub listen: Option<String>,
    /// How long another may stay away or silent before the search is given up. By default, 30 seconds.
    pub peer_timeout: Duration,
}

impl Cluster {
    /// The process `rank` of so many.
    pub fn new(folder: impl Into<PathBuf>, rank: usize, processes: usize) -> Self {
        Self {
            folder: folder.into(),
            rank,
            processes,
            listen: None,
            peer_timeout: Duration::from_secs(30),
        }
    }

    /// The same, with the rank that `mpirun` or `srun` has given this process, if one has.
    pub fn as_launched(folder: impl Into<PathBuf>) -> Option<Self> {
        // Within a Slurm job, mpirun's processes also have Slurm's variables, which are not about them.
        const VARIABLES: [[&str; 2]; 4] = [
            ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
            ["PMI_RANK", "PMI_SIZE"],
            ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
            ["SLURM_PROCID", "SLURM_NTASKS"],
        ];
        let number = |name| std::env::var(name).ok()?.parse().ok();
        let (rank, processes) =
            VARIABLES.into_iter().find_map(|[rank, size]| number(rank).zip(number(size)))?;
        Some(Self::new(folder, rank, processes))
    }
}

/// What must be the same in two runs for one to join the other, or go on from it. Each key follows "another".
pub(crate) type Identity = BTreeMap<String, String>;

/// Such as "another model".
pub(crate) fn difference(own: &Identity, other: &Identity) -> Option<String> {
    let key = ["model"].into_iter().chain(own.keys().chain(other.keys()).map(String::as_str));
    key.into_iter().find(|&key| own.get(key) != other.get(key)).map(|key| format!("another {key}"))
}
