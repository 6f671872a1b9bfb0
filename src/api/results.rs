//! What a search reports, and how it ended.

use crate::analysis::logic::Verdict;
use crate::base::budget::Stop;
use crate::base::error::Result;
use crate::search::bounded::Evidence;
use crate::search::step::Step;
use serde::Serialize;

/// How a run ended. Unless it is complete, its counts are lower bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// It ran to the end.
    Complete,
    /// It found more states than `max_states`, or than there are ids for.
    StateLimit,
    /// It ran out of time.
    TimeLimit,
    /// It ran out of memory.
    MemoryLimit,
    /// It was told to stop.
    Interrupted,
}

impl Status {
    pub(super) fn of(stop: Option<Stop>) -> Result<Self> {
        Ok(match stop {
            None => Self::Complete,
            Some(Stop::StateLimit | Stop::IdLimit) => Self::StateLimit,
            Some(Stop::TimeLimit) => Self::TimeLimit,
            Some(Stop::MemoryLimit | Stop::Outgrown) => Self::MemoryLimit,
            Some(Stop::Interrupted | Stop::DigestTie) => Self::Interrupted,
            Some(stop @ Stop::Unguarded) => return Err(stop.into()),
        })
    }
}

/// The size of a state graph. Unless `status` is complete, each count is a lower bound.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Exploration {
    /// How the run ended.
    pub status: Status,
    /// Reachable processes up to structural congruence, the initial one included.
    pub states: u64,
    /// Distinct pairs of states with a reduction from the first to the second.
    pub transitions: u64,
    /// States with no reduction.
    pub terminal: u64,
    /// Distinct insides of ambients in any state, and the states themselves, if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sublocations: Option<u64>,
    /// The stuck states in the model language, sorted, if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub terminals: Option<Vec<String>>,
    /// The memory that one state needs by itself, if asked for: the most among the first 64 states
    /// expanded and one in 1024 after them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub largest_state_bytes: Option<u64>,
    /// In bounded mode, what the run held and repeated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounded: Option<Evidence>,
}

/// The outcome of one check.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Checked {
    /// The check's label, or else its formula.
    pub name: String,
    /// Whether the formula is true of the system.
    pub result: Verdict,
    /// Why the result is unknown, if it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// A shortest path to the witness or counterexample, in the model language, if asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace: Option<Vec<String>>,
    /// The reduction between each two states of the trace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steps: Option<Vec<Step>>,
    /// If the run has no end, the position in the trace that its last state steps back to.
    #[serde(rename = "loop", skip_serializing_if = "Option::is_none")]
    pub loops_to: Option<usize>,
    /// The reduction that takes it there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loop_step: Option<Step>,
    /// Why a verdict has no trace, if one was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub no_trace: Option<String>,
}

/// The outcome of a model's checks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// How the run ended. A verdict other than unknown is exact even if a later check hit a limit.
    pub status: Status,
    /// One for each check, in order.
    pub checks: Vec<Checked>,
    /// In bounded mode, what the run held and repeated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounded: Option<Evidence>,
}
