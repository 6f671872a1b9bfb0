//! The model checker for the ambient logic.

mod checker;
mod compile;
mod coverability;
mod effort;
mod formula;
mod influence;
mod memo;
mod monotone;
mod node;
mod split;
mod static_analysis;
mod symbolic;
mod temporal;
mod vacuity;
mod verdict_cache;

pub(crate) use checker::{Checker, Context};
pub(crate) use formula::Formulas;
#[cfg(test)]
pub(crate) use formula::Shortcut;
pub(crate) use memo::Memos;
pub(crate) use node::Formula;
pub(crate) use symbolic::Decision;
pub(crate) use temporal::{Explanation, Run};
pub(crate) use vacuity::Doubt;

/// Ordered by truth, so that `and` is `min` and `or` is `max`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// The formula is false of the system.
    Fails,
    /// A limit was hit, or the question is one that ambit cannot decide.
    #[default]
    Unknown,
    /// The formula is true of the system.
    Holds,
}

impl Verdict {
    pub(crate) fn of(holds: bool) -> Self {
        if holds { Self::Holds } else { Self::Fails }
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Holds => Self::Fails,
            Self::Fails => Self::Holds,
            Self::Unknown => Self::Unknown,
        }
    }
}
