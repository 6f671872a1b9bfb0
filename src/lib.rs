//! A parallel state-space explorer and model checker for the mobile ambient calculus and its
//! relatives. The library does all that the `ambit` command does.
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
//! | To | Use |
//! |---|---|
//! | get a model | [`Model`], [`Family::generate`], [`Qbf::model`] |
//! | count its states, or decide its formulas | [`explore()`], [`check()`] |
//! | step through it, or see each state | [`Model::initial_state`], [`State::successors`], [`Runner::visit`] |
//! | watch a run, or stop it | [`Runner::progress`], [`Runner::cancel`], [`Runner::supervise`] |
//! | save a search, or share it among processes | [`Options::checkpoint`], [`Cluster`] |
//! | compare two, or list labelled transitions | [`Runner::compare`], [`Runner::transitions`] |
//! | check types or shapes | [`Runner::typecheck`], [`Runner::check_shape`] |
//! | translate or draw it | [`Runner::translate`], [`Runner::translate_pi`], [`Runner::draw`] |
//! | do many runs, and report on them | [`sweep::Sweep`], [`sweep::Records`] |
//!
//! A limit stops a run by unwinding, so a program that sets one must not use `panic = "abort"`. The
//! memory limit is on the whole process.

// Each imports only from those before it.
mod base;

mod diagram;

mod lang;

mod calculus;

mod engine;

mod search;

mod analysis;

mod api;

mod study;

pub use analysis::equiv::{Answer, Comparison, Relation, Side};
pub use analysis::logic::Verdict;
pub use api::*;
pub use base::count::Count;
pub use base::error::{Error, ErrorKind};
pub use base::source::Source;
pub use base::units;
pub use calculus::lts::TransitionSystem;
pub use calculus::lts::listing::{Hardening, LabelledStep, Listing};
pub use engine::Representation;
pub use engine::step::Step;
pub use lang::syntax::Calculus;
pub use search::bounded::Evidence;
pub use search::cluster::Cluster;
pub use search::rounds::Journey;
pub use study::families::{Family, Randomness};
pub use study::qbf::{Encoding, Qbf};
#[doc(hidden)]
pub use study::workloads;

pub mod sweep {
    //! Many runs from one plan, each in a process of its own, and the records that they leave.

    pub use crate::study::report::{Contrast, Records};
    pub use crate::study::sweep::{Event, Record, Setup, Shard, Sweep, work};
}

/// As in the command.
#[cfg(test)]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
