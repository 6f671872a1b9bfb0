//! How far the searches for `sometime` may go, and how they tell each other to stop.

use std::sync::atomic::AtomicBool;

const FIRST_STATE_BOUND: u64 = 64;

/// What the searches on one thread hand down to those nested in them.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Whether a search is running above the evaluation in hand.
    pub is_nested: bool,
    /// How many states a search of an infinite graph may visit before it gives up.
    pub state_bound: u64,
    pub depth_first: DepthFirst,
}

#[derive(Clone, Copy)]
pub(super) struct DepthFirst {
    /// How many more states may be visited before the threads are called in.
    pub fuel: u64,
    /// How many have been.
    pub visits: u64,
    /// Shuffles the order, in each thread of a swarm.
    pub seed: u64,
}

impl Effort {
    pub const FRESH: Self = Self {
        is_nested: false,
        state_bound: FIRST_STATE_BOUND,
        depth_first: DepthFirst { fuel: u64::MAX, visits: 0, seed: 0 },
    };

    /// For another thread, which works inside the current search.
    pub fn of_helper(self) -> Self {
        Self { is_nested: true, state_bound: self.state_bound, ..Self::FRESH }
    }
}

#[derive(Default)]
pub(crate) struct Signals {
    /// Set when a search stops at the state bound, so that a higher one may still find an answer.
    pub(super) cut_short: AtomicBool,
    /// Set when the threads of a swarm may give up.
    pub(super) swarm_is_done: AtomicBool,
}
