//! Search with no visited set. `docs/bounded.md` has the algorithm and its bounds.

mod batch;
mod count;
pub(crate) mod savitch;
mod stack;

pub(crate) use count::Counter;
pub use stack::Evidence;
pub(crate) use stack::{BatchStack, DEFAULT_MEMORY};
