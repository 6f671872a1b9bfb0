//! The types of a model in `boxed`, as the types of its translation to `nba`.
//!
//! `amb[E, F]` becomes `N[E]`, since taxis carry the upward exchanges, and `cap[E]` becomes `C[shh]`.

use super::unify::{Form, Ty, Types};
use super::{Inference, Result};
use crate::base::deep::descend;
use crate::lang::syntax::ast::{Prefix, Script, Text};
use ahash::AHashMap;
use indexmap::IndexSet;
use std::collections::BTreeMap;

/// One of NBA's message types, with the numbers of those in it.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Encoded {
    /// With a tuple, or nothing for `shh`.
    Name(Option<Vec<usize>>),
    Capability,
}

#[derive(Default)]
pub(crate) struct Encoding {
    /// Each comes after those in it.
    pub types: IndexSet<Encoded>,
    pub names: BTreeMap<Text, usize>,
    /// For each input and output that is reached, the type of a taxi that carries its message.
    taxis: AHashMap<*const Prefix, usize>,
    done: AHashMap<Ty, usize>,
}

impl Encoding {
    pub fn of(script: &Script) -> Result<Self> {
        let Inference { mut types, globals, exchanges, .. } = Inference::run(script)?;
        let mut encoding = Self::default();
        for (name, ty) in BTreeMap::from_iter(globals) {
            let number = encoding.message(&mut types, ty);
            encoding.names.insert(name, number);
        }
        for (prefix, exchange) in exchanges {
            let number = encoding.name(&mut types, exchange);
            encoding.taxis.insert(prefix, number);
        }
        Ok(encoding)
    }

    pub fn taxi(&self, prefix: &Prefix) -> Option<usize> {
        self.taxis.get(&std::ptr::from_ref(prefix)).copied()
    }

    fn message(&mut self, types: &mut Types, ty: Ty) -> usize {
        if let Some(&number) = self.done.get(&ty) {
            return number;
        }
        let number = match types.form(ty) {
            Form::Ambient([local, _]) => descend(|| self.name(types, local)),
            Form::Capability(_) => self.types.insert_full(Encoded::Capability).0,
            _ => self.types.insert_full(Encoded::Name(None)).0,
        };
        self.done.insert(ty, number);
        number
    }

    fn name(&mut self, types: &mut Types, exchange: Ty) -> usize {
        let tuple = match types.form(exchange) {
            Form::Tuple(items) => Some(items.iter().map(|&ty| self.message(types, ty)).collect()),
            _ => None,
        };
        self.types.insert_full(Encoded::Name(tuple)).0
    }
}
