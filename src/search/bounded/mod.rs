//! Search within a fixed memory. `docs/bounded.md` has the algorithms and their bounds.

mod batch;
mod count;
mod dive;
mod evidence;
mod expand;
mod frontier;
mod pile;
mod ration;
mod route;
mod savitch;
mod stack;
mod table;

pub(crate) use count::Counter;
pub(crate) use dive::{Turn, reaches};
pub use evidence::Evidence;
pub(crate) use evidence::Meter;
pub(crate) use ration::{Allowance, DEFAULT_MEMORY};
pub(crate) use route::shortest_route;
pub(crate) use stack::{BatchStack, Host};
