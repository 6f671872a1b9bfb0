//! What each calculus observes of a state.

use super::numbering::Numbering;
use crate::base::deep::descend;
use crate::calculus::term::active::any_active;
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Channel, Kind, Message, Name, Parts, Terms};
use crate::engine::State;
use crate::engine::TermStore;
use crate::engine::closure::{Closures, Layout};
use crate::lang::syntax::Calculus;
use crate::lang::syntax::ast::Op;
use ahash::AHashMap;

/// A public name. In the wagon calculus, the path to a location where a `get` waits.
type Barb = Vec<u32>;

/// Sets of barbs, by number.
#[derive(Default)]
pub(super) struct Observations {
    barbs: Numbering,
    sets: Numbering,
    of_halves: AHashMap<State, u32>,
    unions: AHashMap<(u32, u32), u32>,
}

impl Observations {
    pub fn of(&mut self, engine: &dyn Layout, state: State) -> u32 {
        if let Some([left, right]) = engine.halves(state) {
            let (left, right) = (self.of_half(engine, left), self.of_half(engine, right));
            return self.union(left, right);
        }
        let mut found = Vec::new();
        observe(engine.terms(), &engine.open_process(state), &mut Vec::new(), &mut found);
        let members = found.iter().map(|barb| self.barbs.number(barb)).collect();
        self.set(members)
    }

    fn of_half(&mut self, engine: &dyn Layout, half: State) -> u32 {
        self.of_halves.get(&half).copied().unwrap_or_else(|| {
            let set = self.of(engine, half);
            self.of_halves.insert(half, set);
            set
        })
    }

    fn set(&mut self, mut members: Vec<u32>) -> u32 {
        members.sort_unstable();
        members.dedup();
        self.sets.number(&members)
    }

    pub fn union(&mut self, left: u32, right: u32) -> u32 {
        if left == right {
            return left;
        }
        self.unions.get(&(left, right)).copied().unwrap_or_else(|| {
            let union = self.set([left, right].map(|set| self.sets.list(set)).concat());
            self.unions.insert((left, right), union);
            union
        })
    }

    /// It depends on the barbs, and not on their numbers.
    pub fn digest(&self, set: u32) -> u64 {
        let digest = |&barb: &u32| {
            self.barbs.list(barb).iter().fold(1, |digest, &name| combine(digest, name.into()))
        };
        self.sets.list(set).iter().map(digest).fold(0, u64::wrapping_add)
    }

    /// The least barb of `set` that `other` lacks.
    pub fn only_in(&self, set: u32, other: u32) -> Option<&[u32]> {
        let [set, other] = [set, other].map(|set| self.sets.list(set));
        let missing = set.iter().filter(|barb| other.binary_search(barb).is_err());
        missing.map(|&barb| self.barbs.list(barb)).min()
    }
}

pub(super) fn spell(barb: &[u32], symbols: &Symbols, calculus: Calculus) -> String {
    let path = Vec::from_iter(barb.iter().map(|&name| &*symbols.names[name as usize])).join("/");
    if calculus == Calculus::Wagon { format!("/{path}") } else { path }
}

fn observe(terms: &Closures, parts: &Parts<Closures>, path: &mut Barb, found: &mut Vec<Barb>) {
    let calculus = terms.program().calculus;
    any_active(terms, parts, &mut |active| {
        match (terms.kind(active), terms.shape(terms.head(active))) {
            (Kind::Packet, Message::Cap(Op::Get, _)) => found.push(path.clone()),
            (Kind::Ambient, Message::Name(Name::Public(name))) if calculus == Calculus::Wagon => {
                path.push(name);
                descend(|| observe(terms, terms.body(active), path, found));
                path.pop();
            }
            (Kind::Ambient, Message::Name(Name::Public(name))) => {
                let shows = &mut |inner: &u32| shows_ambient(terms, terms.head(active), inner);
                if calculus == Calculus::Mobile || any_active(terms, terms.body(active), shows) {
                    found.push(vec![name]);
                }
            }
            _ => {}
        }
        false
    });
}

/// Whether an active inside the ambient `name` offers the context a way to interact with it.
fn shows_ambient(terms: &Closures, name: &u32, active: &u32) -> bool {
    let is_public = |message| matches!(terms.shape(message), Message::Name(Name::Public(_)));
    let (kind, head) = (terms.kind(active), terms.head(active));
    let consent = match (kind, terms.shape(head)) {
        (Kind::Action, Message::Cap(op @ (Op::CoIn | Op::CoOpen), named)) => Some((op, named)),
        _ => None,
    };
    let is_for_itself = |(_, named)| named == name || terms.shape(named) == Message::Nil;
    match terms.program().calculus {
        Calculus::Safe => consent.is_some_and(is_for_itself),
        Calculus::Robust => consent.is_some_and(|(op, named)| {
            is_for_itself((op, named)) || op == Op::CoIn && is_public(named)
        }),
        Calculus::Boxed => kind == Kind::Output(Channel::Parent),
        Calculus::Nba => kind == Kind::Accept(Op::CoIn) && is_public(head),
        Calculus::Mobile | Calculus::Wagon => unreachable!("`observe` needs no thread for these"),
    }
}
