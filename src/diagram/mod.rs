//! Decision diagrams for the reachable markings of a Petri net. Nothing here knows of ambients.
//!
//! The places are grouped into *levels*, and a level's *value* is the tokens on its places. A set of
//! markings is a graph with one path for each, which passes every level from the top down. Any grouping
//! and any order give the same answers. They decide only how large the graph is.

mod claim;
mod count;
mod cover;
mod forest;
mod groups;
mod levels;
mod meetings;
mod net;
mod order;
mod reachable;
mod relation;
mod saturate;
mod sequences;
#[cfg(test)]
mod tests;
mod verdict;
mod witness;

pub(crate) use claim::{Claim, Claims, Zone};
pub(crate) use cover::Invariant;
pub(crate) use meetings::Interest;
pub(crate) use net::{ENDLESS, Marking, Net, Place, Transition, marking};
pub(crate) use reachable::{BestOrder, Reachable};
pub(crate) use verdict::Verdicts;
pub(crate) use witness::Run;

/// It numbers its members in the order in which they came, so no result depends on a hash.
pub(crate) type Numbered<T> = indexmap::IndexSet<T, ahash::RandomState>;
