//! What a sweep tells its caller.

use super::record::Record;
use crate::base::error::Error;

/// News of a sweep that is going on.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A run has ended here.
    Ran(&'a Record),
    /// Other processes have recorded this many more.
    Found(usize),
    /// Slurm has taken an array, under this id.
    Submitted(&'a str),
    /// Slurm did not answer a question, and will be asked again.
    Unanswered(&'a Error),
    /// A line for the user, such as why a run has no record, or why a job has not started.
    Notice(&'a str),
}
