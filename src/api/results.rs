//! What a search reports, and how it ended.

use crate::analysis::logic::Verdict;
use crate::base::budget::Stop;
use crate::base::count::Count;
use crate::base::error::Result;
use crate::engine::step::Step;
use crate::search::bounded::Evidence;
use serde::{Serialize, Serializer};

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
    /// What was asked cannot be done, mostly in symbolic mode. The result gives the reason.
    Unsupported,
    /// The graph has no end. [`Exploration::growth`] shows why.
    Infinite,
}

impl Status {
    pub(super) fn of(stop: Option<Stop>) -> Result<Self> {
        Ok(match stop {
            None => Self::Complete,
            Some(Stop::StateLimit | Stop::IdLimit) => Self::StateLimit,
            Some(Stop::Infinite) => Self::Infinite,
            Some(Stop::TimeLimit) => Self::TimeLimit,
            Some(Stop::MemoryLimit | Stop::Outgrown) => Self::MemoryLimit,
            Some(Stop::Interrupted | Stop::Abandoned | Stop::DigestTie) => Self::Interrupted,
            Some(stop @ Stop::Unguarded) => return Err(stop.into()),
        })
    }
}

/// The size of a state graph. Unless `status` is complete, each count is a lower bound.
///
/// In symbolic mode a count may be too large for its field, which then holds `u64::MAX`.
/// [`Exploration::counts`] and the JSON have all its digits. From 2^53 on, the JSON also has it as a string,
/// such as `states_digits`.
#[derive(Clone, Debug, PartialEq, Eq)]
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
    pub sublocations: Option<u64>,
    /// The stuck states in the model language, sorted, if asked for.
    pub terminals: Option<Vec<String>>,
    /// The memory that one state needs by itself, if asked for: the most among the first 64 states
    /// expanded and one in 1024 after them.
    pub largest_state_bytes: Option<u64>,
    /// In bounded mode, what the run held and repeated.
    pub bounded: Option<Evidence>,
    /// Why the status is [`Status::Unsupported`], if it is.
    pub reason: Option<String>,
    /// How many states lie at each distance from the initial one, from 0, if asked for and complete.
    pub layers: Option<Vec<Count>>,
    /// For each formula of [`Options::count`](crate::Options::count), how many states satisfy it, if complete.
    pub counted: Option<Vec<Count>>,
    /// Why the status is [`Status::Infinite`], if it is.
    pub growth: Option<Growth>,
    /// The three counts, if one is too large for its field.
    pub(super) large_counts: Option<[Count; 3]>,
}

/// A run whose end can be repeated for ever, and adds parts each time.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Growth {
    /// Its states in the model language, from the initial one.
    pub trace: Vec<String>,
    /// The reduction between each two.
    pub steps: Vec<Step>,
    /// The position from which its steps can be repeated.
    pub pump: usize,
    /// What they add, and where.
    pub adds: String,
    /// Whether all of that is dead, so that [`Options::drop_dead`](crate::Options::drop_dead) may make the graph finite.
    pub adds_only_dead: bool,
}

impl Exploration {
    /// `states`, `transitions` and `terminal`, however large they are.
    ///
    /// ```
    /// let model = ambit::Model::parse("(for i in 1..100) a$i[in b] | b[]")?;
    /// let mut options = ambit::Options::default();
    /// options.space = ambit::Space::Symbolic;
    ///
    /// let [states, ..] = ambit::explore(&model, &options)?.counts();
    /// assert_eq!(states.to_string(), (1u128 << 100).to_string());
    /// # Ok::<(), ambit::Error>(())
    /// ```
    pub fn counts(&self) -> [Count; 3] {
        let small = || [self.states, self.transitions, self.terminal].map(Count::from);
        self.large_counts.clone().unwrap_or_else(small)
    }

    pub(super) fn with_counts(self, counts: [Count; 3]) -> Self {
        let small = counts.each_ref().map(Count::to_u64);
        let [states, transitions, terminal] = small.map(|count| count.unwrap_or(u64::MAX));
        Self {
            states,
            transitions,
            terminal,
            large_counts: small.contains(&None).then_some(counts),
            ..self
        }
    }
}

impl Serialize for Exploration {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        #[serde(rename = "Exploration")]
        struct Fields<'a> {
            status: Status,
            states: Count,
            transitions: Count,
            terminal: Count,
            #[serde(skip_serializing_if = "Option::is_none")]
            states_digits: Option<String>,
            #[serde(skip_serializing_if = "Option::is_none")]
            transitions_digits: Option<String>,
            #[serde(skip_serializing_if = "Option::is_none")]
            terminal_digits: Option<String>,
            #[serde(skip_serializing_if = "Option::is_none")]
            sublocations: Option<u64>,
            #[serde(skip_serializing_if = "Option::is_none")]
            terminals: &'a Option<Vec<String>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            largest_state_bytes: Option<u64>,
            #[serde(skip_serializing_if = "Option::is_none")]
            bounded: Option<Evidence>,
            #[serde(skip_serializing_if = "Option::is_none")]
            reason: &'a Option<String>,
            #[serde(skip_serializing_if = "Option::is_none")]
            layers: &'a Option<Vec<Count>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            counted: &'a Option<Vec<Count>>,
            #[serde(flatten)]
            growth: &'a Option<Growth>,
        }
        let Self {
            status,
            sublocations,
            ref terminals,
            largest_state_bytes,
            bounded,
            ref reason,
            ..
        } = *self;
        let [states, transitions, terminal] = self.counts();
        Fields {
            status,
            states_digits: states.digits_if_large(),
            transitions_digits: transitions.digits_if_large(),
            terminal_digits: terminal.digits_if_large(),
            states,
            transitions,
            terminal,
            sublocations,
            terminals,
            largest_state_bytes,
            bounded,
            reason,
            layers: &self.layers,
            counted: &self.counted,
            growth: &self.growth,
        }
        .serialize(serializer)
    }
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
    /// With a trace: the conjuncts that fail along it, the outermost first, each with the values of its indices.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub failing: Vec<String>,
    /// How the verdict was proved, if the graph is infinite.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof: Option<String>,
    /// What the search has shown of a check that could not have failed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Why there is no proof, if the graph is known to be infinite.
    #[serde(skip)]
    pub(super) no_proof: Option<&'static str>,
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
