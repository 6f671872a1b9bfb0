//! What a process is, and one step of it, for any representation.

pub(crate) mod lts;
pub(crate) mod rules;
pub(crate) mod term;
