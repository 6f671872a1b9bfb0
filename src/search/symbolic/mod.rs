//! The model's [net](crate::engine::closure::net) in full, so that decision diagrams can hold its states.
//!
//! A diagram cannot open a frame or step a whole process. So a frame that is opened or upset becomes an
//! ordinary part, and the net is learnt again. `!P` is an endless supply of tokens on the place of `P`.

mod covering;
mod learn;
mod molecules;
mod narration;
mod net_model;
mod search;

pub(crate) use covering::Covering;
pub(crate) use net_model::NetModel;
pub(crate) use search::{Learnt, Needs, net_of};

/// Why symbolic search has no answer.
pub(crate) type Refusal = &'static str;
