//! The library's public face, on which the command line is built too.

mod check;
mod explore;
#[cfg(test)]
mod layout_tests;
mod model;
mod options;

pub(crate) use check::check_within;
pub use check::{CheckReport, Checked, check};
pub(crate) use explore::explore_within;
pub use explore::{Exploration, explore};
pub use model::Model;
pub use options::{Options, Representation, Space, Status};
