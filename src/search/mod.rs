//! All the states: in parallel with a visited set, or in bounded space without one.

pub(crate) mod bounded;
pub(crate) mod count;
pub(crate) mod crew;
pub(crate) mod edges;
pub(crate) mod export;
pub(crate) mod graph;
pub(crate) mod parallel;
pub(crate) mod specimen;
pub(crate) mod step;
pub(crate) mod story;
