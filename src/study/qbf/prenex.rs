//! A quantified Boolean formula as a value.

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

    pub fn greatest_variable(&self) -> i64 {
        self.prefix.iter().map(|&(_, variable)| variable).max().unwrap_or(0)
    }
}
