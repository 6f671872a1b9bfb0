//! Explicit substitutions: an input keeps its values beside the code that follows it.
//!
//! Firing a guard pushes the values down as far as the next guards, and the ambients in which
//! nothing happens. Those become closures, if they are large. A closure has the id of the process
//! that it denotes, so it is interned by that process's digest, which [`Denotation`] works out
//! without building it. An exact comparison decides each hit, and the first pair of code and values
//! that is met stands for the process from then on.

use super::Closures;
use super::denotation::Denotation;
use super::steps::NOTHING;
use super::store::{Body, Closure, Node};
use crate::base::cache::remembered;
use crate::base::deep::descend;
use crate::calculus::term::summary::mix;
use crate::calculus::term::{Bag, Kind, Part, Terms, build, subst};
use crate::engine::storage::{Id, Link};
use smallvec::SmallVec;
use std::sync::atomic::Ordering::{Acquire, Release};

/// A value for each dangling index, from 0 up.
type Values = SmallVec<[Id; 64]>;

/// Values, and what a [`Closure`] keeps of them.
struct Environment {
    all: Values,
    /// The first of them as a tuple, and how many those are.
    newest: (Id, usize),
    outer: Id,
}

/// Which large guards become closures.
#[derive(Clone, Copy, PartialEq)]
enum Waiting {
    AllGuards,
    /// Each closure costs a walk of its code, so a chain of other guards is unfolded at one go.
    Binders,
}

impl Closures {
    /// As [`Terms::receive`]. `made` gives what is to stand for each new closure.
    pub(super) fn receive_with(
        &self,
        guard: Id,
        values: &[Id],
        made: &mut dyn FnMut(Id) -> Id,
    ) -> Bag<Self> {
        let node = self.node(guard);
        if node.summary.bound > 0 || !self.can_wait(node, values) {
            return subst::instantiate(self, self.body_of(node), values);
        }
        let mut all = Values::from_slice(values);
        let (code, outer) = match node.body {
            Body::Parts(parts) => (parts, NOTHING),
            Body::Closure(closure) => {
                let gather = || {
                    let mut own = Values::new();
                    self.add_values(closure, &mut own);
                    own[..].into()
                };
                all.extend_from_slice(&remembered(&self.own.environments, guard.into(), gather));
                (self.body(&closure.code), guard)
            }
        };
        let newest = (self.tuple(values.to_vec()), values.len());
        self.pushed(code, &Environment { all, newest, outer }, Waiting::AllGuards, made)
    }

    /// As [`Terms::with_values`].
    pub(super) fn closure_of(&self, code: Id, values: &[Id]) -> Bag<Self> {
        if !self.can_wait(self.node(code), values) {
            return subst::instantiate(self, &[Part::one(code)], values);
        }
        let newest = (self.tuple(values.to_vec()), values.len());
        let environment = Environment { all: values.into(), newest, outer: NOTHING };
        self.pushed(&[Part::one(code)], &environment, Waiting::AllGuards, &mut |closure| closure)
    }

    /// As [`Terms::as_closure`].
    pub(super) fn code_and_values(&self, prime: Id) -> Option<(Id, Vec<Id>)> {
        let Body::Closure(closure) = self.node(prime).body else { return None };
        let needed = self.node(closure.code).summary.bound as usize;
        Some((closure.code, self.environment(closure).all[..needed].to_vec()))
    }

    /// Whether the values may stay beside the code. One with no letters makes an action vanish, and a private name may be
    /// respelt.
    fn can_wait(&self, code: &Node, values: &[Id]) -> bool {
        let is_lasting = |value| {
            let summary = self.message_summary(value);
            summary.is_ground() && summary.has_letters()
        };
        code.is_large()
            && code.summary.locals == 0
            && !code.summary.has_hole()
            && values.iter().all(is_lasting)
    }

    fn add_values<'a>(&'a self, mut closure: &'a Closure, all: &mut Values) {
        let recent = self.own.environments.borrow();
        loop {
            all.extend(self.items(&closure.values).copied());
            if closure.outer == NOTHING {
                return;
            } else if let Some(known) = recent.get(closure.outer.into()) {
                return all.extend_from_slice(known);
            }
            let Body::Closure(outer) = self.node(closure.outer).body else {
                unreachable!("it is an outer closure")
            };
            closure = outer;
        }
    }

    fn environment(&self, closure: &Closure) -> Environment {
        let mut all = Values::new();
        self.add_values(closure, &mut all);
        let newest = (closure.values, self.items(&closure.values).count());
        Environment { all, newest, outer: closure.outer }
    }

    /// `code` with the values for all its variables.
    fn pushed(
        &self,
        code: &[Part<Id>],
        environment: &Environment,
        waiting: Waiting,
        made: &mut dyn FnMut(Id) -> Id,
    ) -> Bag<Self> {
        let (values, mut result) = (&environment.all[..], Vec::with_capacity(code.len()));
        for &Part { prime, count } in code {
            let (node, kind) = (self.node(prime), self.kind(&prime));
            let waits = || match kind {
                Kind::Ambient => self.is_large_and_inert(node),
                _ => kind.is_guard() && (waiting == Waiting::AllGuards || kind.binders() > 0),
            };
            if node.summary.bound == 0 || node.keeps_shape && !node.is_large() {
                result.push(Part { prime: self.instance(prime, 0, values), count });
            } else if node.keeps_shape && waits() {
                result.push(Part { prime: made(self.suspend(prime, environment)), count });
            } else {
                let mut inner =
                    |parts: &[Part<Id>]| descend(|| self.pushed(parts, environment, waiting, made));
                let process = match kind {
                    _ if !node.is_large() || kind.binders() > 0 => {
                        subst::instantiate(self, &[Part::one(prime)], values)
                    }
                    Kind::Choice => build::map_choice(self, self.body_of(node), inner),
                    _ => build::process(
                        self,
                        kind,
                        self.head_with(prime, 0, values),
                        inner(self.body_of(node)),
                    ),
                };
                build::extend(self, &mut result, process, count);
            }
        }
        build::compose(self, result)
    }

    /// Whether this is an ambient in which nothing happens, and that is large though no part of it is.
    pub(super) fn is_large_and_inert(&self, node: &Node) -> bool {
        node.is_large()
            && node.kind == Some(Kind::Ambient)
            && !node.summary.has_guard()
            && !node.summary.has_unguarded_call()
            && match node.body {
                Body::Parts(parts) => parts.iter().all(|part| !self.node(part.prime).is_large()),
                Body::Closure(_) => true,
            }
    }

    /// The prime that `code` is with these values.
    fn suspend(&self, code: Id, environment: &Environment) -> Id {
        let (values, source, kind) = (&environment.all[..], self.node(code), self.kind(&code));
        let summary = Denotation::new(self, values).summary(code, 0);
        let path = self.head_with(code, 0, values);
        let is_plainly_same = |node: &Node| match node.body {
            Body::Closure(other) if other.code == code => Denotation::new(self, values)
                .is_plainly_as_with(&self.environment(other).all, code, 0),
            _ => false,
        };
        let is_same = |node: &Node| {
            let body = self.unfold_code(code, environment);
            match kind {
                Kind::Action => self.spells(node, path, 0, &body),
                _ => node.kind == source.kind && node.head == path && self.body_of(node) == body,
            }
        };
        let matches = |node: &Node| {
            node.summary.digest == summary.digest && (is_plainly_same(node) || is_same(node))
        };
        let (tuple, length) = environment.newest;
        let outer =
            if source.summary.bound as usize > length { environment.outer } else { NOTHING };
        self.store.nodes.intern(
            mix(summary.digest),
            self.supply(&self.own.node_ids),
            matches,
            |arena| {
                let closure = Closure { code, values: tuple, outer, unfolded: NOTHING.into() };
                arena.alloc(Node {
                    summary,
                    head: if kind == Kind::Action { self.seek(path, 0, |_| {}) } else { path },
                    body: Body::Closure(arena.alloc(closure)),
                    path,
                    offset: 0,
                    behaviour: Link::empty(),
                    ..*source
                })
            },
        )
    }

    fn unfold_code(&self, code: Id, environment: &Environment) -> Bag<Self> {
        descend(|| match self.kind(&code).binders() {
            0 => {
                self.pushed(self.body(&code), environment, Waiting::Binders, &mut |closure| closure)
            }
            binders => subst::instantiate_under(self, self.body(&code), binders, &environment.all),
        })
    }

    /// The node of the composition that a closure denotes. Threads that race here find the same.
    pub(super) fn unfolded(&self, closure: &Closure) -> Id {
        if closure.unfolded.load(Acquire) == NOTHING {
            let parts = self.unfold_code(closure.code, &self.environment(closure));
            closure.unfolded.store(self.intern(None, self.nil, &parts), Release);
        }
        closure.unfolded.load(Acquire)
    }

    #[cold]
    pub(super) fn unfolded_parts(&self, closure: &Closure) -> &[Part<Id>] {
        self.body_of(self.node(self.unfolded(closure)))
    }

    /// A closure has as much left to do as its code, unless a value brings in capabilities.
    pub(super) fn code_with_same_progress(&self, node: &Node) -> Option<Id> {
        let Body::Closure(closure) = node.body else { return None };
        self.environment(closure)
            .all
            .iter()
            .all(|value| self.is_name(value))
            .then_some(closure.code)
    }
}
