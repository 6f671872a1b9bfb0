//! The few connectives that formulas compile to.

use std::ops::Not;

/// A node or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Formula(u32);

impl Formula {
    pub(super) const TRUE: Self = Self(0);

    pub(super) fn of_index(index: usize) -> Self {
        Self(2 * index as u32)
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for Formula {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    Name(u32),
    /// The variable of the quantifier at this depth.
    Variable(u32),
}

impl Operand {
    /// `variables` has the name that each stands for, by depth.
    #[inline]
    pub fn value(self, variables: &[u32]) -> u32 {
        match self {
            Self::Name(name) => name,
            Self::Variable(depth) => variables[depth as usize],
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    True,
    Void,
    Stuck,
    Barb(Operand),
    Equal(Operand, Operand),
    /// `{Q}`, by the index of its pattern.
    Is(usize),
    And(Vec<Formula>),
    Iff(Formula, Formula),
    Ambient(Operand, Formula),
    /// `n[A] | T`.
    Has(Operand, Formula),
    /// The first side is the one that allows fewer parts.
    Split(Formula, Formula),
    /// So many parts, which is not 0, each satisfy it.
    AtLeast(u64, Formula),
    At(Operand, Formula),
    Hide(Operand, Formula),
    Reveal(Operand, Formula),
    /// With the depth of its variable.
    Exists(u32, Formula),
    Fresh(u32, Formula),
    Next(Formula),
    Sometime(Formula),
    /// Some run avoids `avoid` until it comes to `goal`. It is the negation of `unless`.
    Until {
        goal: Formula,
        avoid: Formula,
    },
    /// The same, or some fair run avoids it for ever. It is the negation of `until`.
    WeakUntil {
        goal: Formula,
        avoid: Formula,
    },
    Somewhere(Formula),
    /// Of the process with its private names made public. A blind formula cannot tell one such name from
    /// another.
    Opened {
        inner: Formula,
        is_blind: bool,
    },
}

/// What a node does with the state at which it is evaluated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    /// It evaluates its operands at the same state, if it looks at that at all.
    Logical,
    /// It looks at the state as it is, and has no formula inside.
    Atomic,
    /// It evaluates its operands at parts or insides of the state.
    Spatial,
    /// It evaluates its operand at a state that it builds.
    Building,
    Temporal,
}

impl Node {
    pub fn class(&self) -> Class {
        use Node::*;
        match self {
            True | Equal(..) | And(_) | Iff(..) | Exists(..) | Fresh(..) => Class::Logical,
            Void | Stuck | Barb(_) | Is(_) => Class::Atomic,
            Ambient(..) | Has(..) | Split(..) | AtLeast(..) | Somewhere(_) => Class::Spatial,
            At(..) | Hide(..) | Reveal(..) | Opened { .. } => Class::Building,
            Next(_) | Sometime(_) | Until { .. } | WeakUntil { .. } => Class::Temporal,
        }
    }

    /// Whether it takes a search of the graph.
    pub fn is_search(&self) -> bool {
        self.class() == Class::Temporal && !matches!(self, Self::Next(_))
    }

    pub fn operands(&self) -> (Vec<Operand>, Vec<Formula>) {
        use Node::*;
        match *self {
            True | Void | Stuck | Is(_) => (vec![], vec![]),
            Barb(name) => (vec![name], vec![]),
            Equal(left, right) => (vec![left, right], vec![]),
            And(ref all) => (vec![], all.clone()),
            Iff(left, right)
            | Split(left, right)
            | Until { goal: left, avoid: right }
            | WeakUntil { goal: left, avoid: right } => (vec![], vec![left, right]),
            Ambient(name, inner)
            | Has(name, inner)
            | At(name, inner)
            | Hide(name, inner)
            | Reveal(name, inner) => (vec![name], vec![inner]),
            AtLeast(_, inner)
            | Exists(_, inner)
            | Fresh(_, inner)
            | Next(inner)
            | Sometime(inner)
            | Opened { inner, .. }
            | Somewhere(inner) => (vec![], vec![inner]),
        }
    }
}
