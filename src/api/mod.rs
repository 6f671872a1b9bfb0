//! The front door: every question about one model. The command line and the sweeps both come in here.

mod behaviour;
mod bounded;
mod check;
mod counting;
mod explore;
#[cfg(test)]
mod layout_tests;
mod model;
mod options;
mod picture;
mod results;
mod rounds;
mod runner;
mod simulate;
mod state;
mod supervise;
mod symbolic;
mod terminals;
mod translate;
mod unbounded;
mod wellformed;

pub use check::check;
pub use explore::explore;
pub use model::Model;
pub use options::{Options, Space};
pub use picture::Picture;
pub use results::{CheckReport, Checked, Exploration, Growth, Status};
pub use runner::{Progress, Runner, Stopped};
pub use simulate::Simulation;
pub use state::State;
pub use translate::Target;
pub use wellformed::{Invariant, ShapeReport, Typing};
