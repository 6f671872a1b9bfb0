//! Benchmark sweeps: a plan becomes jobs, each job a process, and each process a record.

pub(crate) mod audit;
mod conduct;
pub(crate) mod folder;
mod launch;
mod plan;
pub(crate) mod record;
mod schedule;
mod section;
mod slurm;
mod worker;

pub use conduct::{Event, Setup, Shard, Sweep};
pub use record::Record;
pub use worker::work;
