//! Whether two processes are the same. `docs/equivalence.md` says why each answer is sound.

mod barbed;
mod barbs;
mod difference;
mod game;
mod laws;
mod numbering;
mod pair;
mod probes;
mod proof;
mod search;
mod strong;
mod weak;

use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::threads::Threads;
use crate::engine::Purpose;
use crate::syntax::Calculus;
use crate::syntax::ast::Script;
use pair::Pair;
use serde::Serialize;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Relation {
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Answer {
    Equivalent,
    Different,
    #[default]
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Side {
    First,
    Second,
}

/// An answer with its evidence.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Comparison {
    pub result: Answer,
    /// How the answer was reached, or how far the search went.
    pub method: String,
    /// A process with `_` for the hole.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub context: Option<String>,
    /// Reachable on one side only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub barb: Option<String>,
    /// True of one side only, inside the context if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub formula: Option<String>,
    /// The `prop` items that the formula uses.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub props: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holds_for: Option<Side>,
}

impl Comparison {
    pub fn new(result: Answer, method: impl Into<String>) -> Self {
        Self { result, method: method.into(), ..Self::default() }
    }
}

pub(crate) fn compare(
    scripts: [&Script; 2],
    relation: Relation,
    budget: &Arc<Budget>,
    threads: &Threads,
) -> Result<Comparison> {
    let [first, second] = scripts;
    if first.calculus != second.calculus {
        return Err(Error::new(format!(
            "{} is in the calculus `{}` and {} in `{}`; both must be in one",
            first.source.name, first.calculus, second.source.name, second.calculus
        )));
    }
    let explores = matches!(relation, Relation::Barbed | Relation::WeakBarbed);
    let purpose = if explores { Purpose::Search } else { Purpose::Terms };
    let mut pair = Pair::load(scripts, purpose, budget, threads);
    let is_congruent = pair.states[0] == pair.states[1];
    Ok(match relation {
        _ if is_congruent => {
            Comparison::new(Answer::Equivalent, "structural congruence: the normal forms are equal")
        }
        Relation::Structural => {
            Comparison::new(Answer::Different, "structural congruence: the normal forms differ")
        }
        Relation::Barbed => game::short_loss(&pair, pair.states)
            .unwrap_or_else(|| barbed::compare(&pair, pair.states, Strength::Strong, threads)),
        Relation::WeakBarbed => barbed::compare(&pair, pair.states, Strength::Weak, threads),
        Relation::Contextual | Relation::Congruence => {
            let strength = match (relation, first.calculus) {
                (Relation::Contextual, _) => Strength::May,
                (_, Calculus::Mobile) => Strength::Strong,
                _ => Strength::Weak,
            };
            match proof::prove(&pair, strength) {
                Some(method) => Comparison::new(Answer::Equivalent, method),
                None => search::distinguish(&mut pair, strength),
            }
        }
    })
}

/// How closely one process must follow the other.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Strength {
    Strong,
    Weak,
    /// Only what can be reached counts.
    May,
}
