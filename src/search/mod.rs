//! Searches of a state space. They see states only as handles, through `dyn Engine`.
//!
//! | Module | Search |
//! |---|---|
//! | [`parallel`] | every reachable state, on all threads, with a visited set |
//! | [`rounds`] | the same in rounds, to be [saved](checkpoint) or shared in a [cluster] |
//! | [`graph`] | breadth first, numbering the states and keeping the edges |
//! | [`path`] | a shortest path to a goal |
//! | [`bounded`] | within a fixed memory, by recomputing |
//! | [`symbolic`] | sets of states as decision diagrams; this one does know of ambients |

pub(crate) mod bounded;
pub(crate) mod checkpoint;
pub(crate) mod cluster;
pub(crate) mod edges;
pub(crate) mod export;
pub(crate) mod graph;
pub(crate) mod largest;
pub(crate) mod parallel;
pub(crate) mod path;
pub(crate) mod pump;
pub(crate) mod query;
pub(crate) mod rounds;
mod sublocations;
pub(crate) mod symbolic;
