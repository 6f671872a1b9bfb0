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
mod differential;
mod equivalence;
mod examples;
mod fuzz;
mod input;
mod laws;
mod library;
mod limits;
mod liveness;
mod logic;
mod outputs;
mod parameters;
mod pi;
mod printing;
mod qbf;
mod report;
mod shapes;
mod slurm;
mod support;
mod sweep;
mod symbolic;
mod traces;
mod transitions;
mod translations;
mod tutorial;
mod types;
