//! Questions about a state graph: whether a formula holds, and whether two processes are the same.

pub(crate) mod equiv;
pub(crate) mod logic;
