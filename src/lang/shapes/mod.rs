//! The wagon calculus's logic of shapes, and its discipline of unique sibling names.

mod matcher;
mod parse;
mod siblings;
mod solution;

pub(crate) use matcher::satisfies;
pub(crate) use parse::parse;
pub(crate) use siblings::sibling_clash;

use crate::base::deep::Deep;
use crate::lang::syntax::ast::{Ident, Op, Text};
use ahash::AHashMap;

/// A union. Each word is a set variable or a bound name if one is in scope, or else a public name.
type Union = Vec<Text>;

enum HopShape {
    Enter(Union),
    Do(Op),
}

enum Shape {
    /// `0` if empty.
    Par(Deep<Vec<Shape>>),
    Location(Union, Deep<Shape>),
    At(Deep<Shape>, Union),
    Packet {
        header: Vec<HopShape>,
        payload: Deep<Shape>,
        replicated: bool,
    },
    Star(Deep<Shape>),
    /// One part for each name in the set.
    Each(Text, Union, Deep<Shape>),
    New(Text, Deep<Shape>),
    /// Any set of private names.
    FreshSet(Text, Deep<Shape>),
    Call(Ident, Vec<Union>),
}

/// A `.shape` file.
pub(crate) struct Specification {
    definitions: AHashMap<Text, (Vec<Text>, Shape)>,
    invariant: Shape,
}
