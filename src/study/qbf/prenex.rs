//! A quantified Boolean formula as a value.

use ahash::AHashSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    Exists,
    Forall,
}

/// A closed formula in prenex conjunctive form. A negative literal is a negated variable.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Prenex {
    /// Outermost first, with every variable of the clauses once.
    pub prefix: Vec<(Quantifier, i64)>,
    pub clauses: Vec<Vec<i64>>,
}

impl Prenex {
    pub fn blocks(&self) -> impl Iterator<Item = &[(Quantifier, i64)]> {
        self.prefix.chunk_by(|a, b| a.0 == b.0)
    }

    /// The same truth in the form that QDIMACS 1.1 demands: each variable of the prefix occurs, the last
    /// block is existential, and there is a clause.
    pub fn standardised(mut self) -> Self {
        let (spare, used) = (
            self.greatest_variable() + 1,
            AHashSet::from_iter(self.clauses.iter().flatten().map(|literal| literal.abs())),
        );
        self.prefix.retain(|(_, variable)| used.contains(variable));
        if self.prefix.last().is_none_or(|last| last.0 == Quantifier::Forall) {
            self.prefix.push((Quantifier::Exists, spare));
            self.clauses.push(vec![spare]);
        }
        self
    }

    pub fn greatest_variable(&self) -> i64 {
        self.prefix.iter().map(|&(_, variable)| variable).max().unwrap_or(0)
    }
}
