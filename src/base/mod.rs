//! What every layer needs and none owns: errors, files, limits and deep recursion.

pub(crate) mod bits;
pub(crate) mod budget;
pub(crate) mod cache;
pub(crate) mod count;
pub(crate) mod deep;
pub(crate) mod error;
pub(crate) mod files;
pub(crate) mod hardware;
pub(crate) mod memory;
pub(crate) mod output;
pub(crate) mod per_thread;
pub(crate) mod quota;
pub(crate) mod source;
pub(crate) mod threads;
pub mod units;
