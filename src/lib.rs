//! A parallel state-space explorer and model checker for the mobile ambient calculus and its
//! relatives.
//!
//! Parse a [`Model`], then [`explore()`] its graph or [`check()`] its formulas:
//!
//! ```
//! use ambit::{Model, Options, Status, Verdict};
//!
//! let model = Model::parse(
//!     "system a[p[out a.in b.<m>]] | b[open p.(x).x[]];
//!      check delivered: sometime {a[] | b[m[]]};",
//! )?;
//! let mut options = Options::default();
//! options.threads = Some(2);
//!
//! let graph = ambit::explore(&model, &options)?;
//! assert_eq!((graph.status, graph.states, graph.transitions), (Status::Complete, 5, 4));
//!
//! let report = ambit::check(&model, &options)?;
//! assert_eq!(report.checks[0].result, Verdict::Holds);
//! # Ok::<(), ambit::Error>(())
//! ```
//!
//! A limit stops a run by unwinding, so a program that sets one must not use `panic = "abort"`.

mod api;
mod base;
#[doc(hidden)]
pub mod cli;
mod draw;
mod engine;
mod equiv;
mod explore;
mod families;
mod logic;
mod lts;
mod qbf;
mod report;
mod rules;
mod shapes;
mod sweep;
mod syntax;
mod term;
mod translate;
mod types;
#[doc(hidden)]
pub mod workloads;

pub use api::{
    CheckReport, Checked, Exploration, Model, Options, Representation, Space, Status, check,
    explore,
};
pub use base::error::Error;
pub use explore::graph::Step;
pub use explore::shelf::Evidence;
pub use logic::Verdict;
pub use syntax::Calculus;
