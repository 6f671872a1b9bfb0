//! Benchmark sweeps: a plan becomes jobs, each job a process, and each process a record.

pub(crate) mod audit;
mod capacity;
mod conduct;
mod event;
pub(crate) mod folder;
mod inputs;
mod launch;
mod migrate;
mod plan;
mod program;
mod queue;
pub(crate) mod record;
mod schedule;
mod section;
mod slurm;
mod stopwatch;
mod wait;
mod worker;

pub use conduct::{Setup, Shard, Sweep};
pub use event::Event;
pub use record::Record;
pub use worker::work;
