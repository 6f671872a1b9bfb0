//! The kinds of reduction, and how a rule hands one over.

use crate::calculus::term::Bag;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rule {
    In,
    Out,
    Open,
    Comm,
    /// A message from a child to its parent.
    CommUp,
    CommDown,
    GetPut,
}

impl Rule {
    pub fn name(self) -> &'static str {
        ["in", "out", "open", "comm", "comm-up", "comm-down", "get-put"][self as usize]
    }
}

/// Takes a rule and the parts that replace its reactants.
pub(crate) type Emit<'a, T> = &'a mut dyn FnMut(Rule, Bag<T>);
