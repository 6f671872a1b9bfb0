//! Tests of the library and the command, as their users see them. They form one crate, so that they
//! are linked once.

mod accidents;
mod advice;
mod architecture;
mod attack;
mod bounded;
mod checkpoints;
mod cluster;
mod commands;
mod congruence;
mod dead;
mod differential;
mod equivalence;
mod examples;
mod fairness;
mod fuzz;
mod input;
mod laws;
mod library;
mod limits;
mod liveness;
mod logic;
mod mixtures;
mod outputs;
mod parameters;
mod pi;
mod printing;
mod qbf;
mod questions;
mod report;
mod shapes;
mod slurm;
mod support;
mod sweep;
mod symbolic;
mod templates;
mod traces;
mod transitions;
mod translations;
mod tutorial;
mod types;
mod unbounded;
mod vacuity;

/// As in the command.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
