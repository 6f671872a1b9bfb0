//! All the states: in parallel with a visited set, in bounded space without one, or as a decision diagram.

pub(crate) mod bounded;
pub(crate) mod checkpoint;
pub(crate) mod cluster;
pub(crate) mod count;
pub(crate) mod crew;
pub(crate) mod edges;
pub(crate) mod export;
pub(crate) mod graph;
pub(crate) mod parallel;
pub(crate) mod rounds;
pub(crate) mod specimen;
pub(crate) mod step;
pub(crate) mod story;
pub(crate) mod symbolic;
