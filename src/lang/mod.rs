//! Text and trees. Nothing here knows how a process runs.

pub(crate) mod draw;
pub(crate) mod lint;
pub(crate) mod shapes;
pub(crate) mod syntax;
pub(crate) mod translate;
pub(crate) mod types;
