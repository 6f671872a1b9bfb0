//! Benchmark sweeps: a plan becomes jobs, each job a process, and each process a record.

pub(crate) mod audit;
pub(crate) mod folder;
mod launch;
pub(crate) mod plan;
pub(crate) mod record;
pub(crate) mod schedule;
mod section;
pub(crate) mod slurm;
