//! Many runs: their instances, plans, records and plots. Each run goes through [`crate::api`].

pub(crate) mod families;
pub(crate) mod qbf;
pub(crate) mod report;
pub(crate) mod sweep;
pub mod workloads;
