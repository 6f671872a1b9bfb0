//! The model language: text to a tree, and back.

pub(crate) mod ast;
mod calculus;
pub(crate) mod cursor;
mod formula;
mod integers;
mod items;
pub(crate) mod lexer;
mod message;
pub(crate) mod print;
mod process;
mod ranges;
mod resolve;
mod templates;
mod types;

pub use calculus::Calculus;
pub(crate) use items::{parse_check, parse_model, parse_process};
