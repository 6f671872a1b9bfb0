//! The question that a comparison asks, and its answer.

use serde::Serialize;

/// A sense in which two processes may be the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Relation {
    /// Structural congruence
    Structural,
    /// Barbed bisimilarity, step for step
    Barbed,
    /// Barbed bisimilarity, with any number of steps for one
    WeakBarbed,
    /// The same barbs are reachable in every context
    Contextual,
    /// Reduction barbed congruence: strong for mobile, weak for the others
    Congruence,
}

/// Whether they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Answer {
    /// They are, by a proof.
    Equivalent,
    /// They are not, and the comparison shows why.
    Different,
    /// Neither a proof nor a difference was found.
    #[default]
    Unknown,
}

/// One of two models.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    /// The one that was given first.
    First,
    /// The other.
    Second,
}

/// An answer with its evidence.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The answer.
    pub result: Answer,
    /// How the answer was reached, or how far the search went.
    pub method: String,
    /// A process with one hole.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub context: Option<String>,
    /// The word for that hole: `_`, with primes if the context has a name `_`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hole: Option<String>,
    /// Reachable on one side only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub barb: Option<String>,
    /// True of one side only, inside the context if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub formula: Option<String>,
    /// The `prop` items that the formula uses.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub props: Vec<String>,
    /// The side that the formula is true of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holds_for: Option<Side>,
}

impl Comparison {
    pub(super) fn new(result: Answer, method: impl Into<String>) -> Self {
        Self { result, method: method.into(), ..Self::default() }
    }
}

/// How closely one process must follow the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strength {
    Strong,
    Weak,
    /// Only what can be reached counts.
    May,
}
