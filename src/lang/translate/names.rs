//! Names for a translation: helpers that clash with nothing, and the source's own, kept apart from
//! each other and from the target's keywords.

use crate::base::error::Result;
use crate::base::source::Source;
use crate::lang::syntax::Calculus;
use crate::lang::syntax::ast::{Binder, Ident, Text};
use crate::lang::syntax::lexer::tokenize;
use ahash::{AHashMap, AHashSet};

pub(super) struct Names {
    target: Calculus,
    /// Every word of the source, and every name given out.
    taken: AHashSet<Text>,
    last_suffix: AHashMap<Text, u32>,
    /// The new spelling of each free name that needed one.
    respelt: AHashMap<Text, Ident>,
    /// The binders in scope, by their spelling in the source.
    scope: AHashMap<Text, Vec<Ident>>,
}

impl Names {
    pub fn new(source: &Source, target: Calculus) -> Result<Self> {
        let word = |start, end| source.text[start as usize..end as usize].trim_start_matches('ν');
        let tokens = tokenize(source)?;
        let taken = tokens.iter().map(|token| word(token.start, token.end).into()).collect();
        let (last_suffix, respelt, scope) = Default::default();
        Ok(Self { target, taken, last_suffix, respelt, scope })
    }

    /// `stem`, or `stem` with a number if that is taken.
    pub fn fresh(&mut self, stem: &str) -> Ident {
        let suffix = self.last_suffix.entry(stem.into()).or_default();
        let mut name = Text::from(stem);
        while self.target.keywords().contains(&&*name) || !self.taken.insert(name.clone()) {
            *suffix += 1;
            name = format!("{stem}'{suffix}").into();
        }
        Ident::made(name)
    }

    /// The spelling of a name that no binder holds.
    pub fn global(&mut self, name: &Ident) -> Ident {
        if !self.target.keywords().contains(&&*name.text) {
            return name.clone();
        }
        if !self.respelt.contains_key(&name.text) {
            let new = self.fresh(&name.text);
            self.respelt.insert(name.text.clone(), new);
        }
        self.respelt[&name.text].clone()
    }

    pub fn is_bound(&self, name: &Ident) -> bool {
        self.scope.get(&name.text).is_some_and(|binders| !binders.is_empty())
    }

    pub fn of(&mut self, name: &Ident) -> Ident {
        let bound = self.scope.get(&name.text).and_then(|binders| binders.last().cloned());
        bound.unwrap_or_else(|| self.global(name))
    }

    /// A translation moves terms under binders and may mention an ambient inside itself, so every
    /// binder gets a name of its own.
    pub fn bind(&mut self, binders: &[Binder]) -> Vec<Binder> {
        let renamed = |Binder { name, .. }: &Binder| {
            let new = self.fresh(&name.text);
            self.scope.entry(name.text.clone()).or_default().push(new.clone());
            Binder::from(new)
        };
        binders.iter().map(renamed).collect()
    }

    pub fn unbind(&mut self, binders: &[Binder]) {
        for binder in binders {
            self.scope.get_mut(&binder.name.text).and_then(Vec::pop);
        }
    }
}
