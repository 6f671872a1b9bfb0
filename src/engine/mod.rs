//! How states are stored and stepped.
//!
//! A *representation* is a module here: [`closure`], [`paper`] or [`naive`]. It gives each state an 8-byte
//! handle, a [`State`], and implements the traits of [`interface`]. Everything above this folder
//! works on handles through `dyn Engine`, and so is compiled once for all representations.

pub(crate) mod closure;
pub(crate) mod cone;
mod frames;
mod interface;
mod load;
mod naive;
pub(crate) mod narration;
mod owned;
mod paper;
pub(crate) mod portable;
mod state;
pub(crate) mod step;
mod storage;
mod view;

pub(crate) use interface::{Collect, Collected, Engine, Observe, Roots, StateSpace, Successors};
pub use load::Representation;
pub(crate) use load::{Loaded, Pattern, PatternCompiler, Purpose, Resources};
pub(crate) use state::State;
pub(crate) use storage::Visited;
pub(crate) use view::{Codec, ENDLESS_PARTS, TermStore, View};
