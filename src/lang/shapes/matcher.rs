//! Whether a process has a shape, by backtracking.
//!
//! A fresh set is not guessed: it claims a private name when a test for membership needs it to. No
//! shape is a wildcard, so a name that one binder has claimed can be matched nowhere outside it.

use super::solution::{Atom, Content, Move, Solutions};
use super::{HopShape, Shape, Specification, Union};
use crate::base::budget::Budget;
use crate::base::deep::descend;
use crate::lang::syntax::ast::{Process, Text};

/// The set variable for the public names of the top-level locations.
const LOCATIONS: &str = "locations";

pub(crate) fn satisfies(process: &Process, specification: &Specification, budget: &Budget) -> bool {
    let all = Solutions::of(process);
    let top = all.solutions.len() - 1;
    let is_public = |name: &Atom| all.public.values().any(|public| public == name);
    let locations =
        all.items[all.solutions[top].items.clone()].iter().filter_map(|item| match item.content {
            Content::Location(name) if item.address.is_empty() && is_public(&name) => {
                Some(Member::Name(name))
            }
            _ => None,
        });
    let scope = Scope {
        variables: vec![(LOCATIONS.into(), locations.collect())],
        address: Vec::new(),
        solution: top,
    };
    let mut matcher = Matcher {
        all: &all,
        specification,
        budget,
        taken: vec![false; all.items.len()],
        is_claimed: vec![false; all.atoms],
        sets: Vec::new(),
    };
    matcher.whole(&specification.invariant, &scope, &mut |_| true)
}

#[derive(Clone, Copy, PartialEq)]
enum Member {
    Name(Atom),
    FreshSet(usize),
}

/// Stands for any name that the process does not use.
const UNUSED: Atom = Atom::MAX;

#[derive(Clone)]
struct Scope {
    variables: Vec<(Text, Vec<Member>)>,
    address: Vec<Atom>,
    solution: usize,
}

impl Scope {
    fn with(&self, variable: &Text, member: Member) -> Self {
        let mut scope = self.clone();
        scope.variables.push((variable.clone(), vec![member]));
        scope
    }

    fn inside(&self, location: Atom) -> Self {
        Self { address: [&self.address[..], &[location]].concat(), ..self.clone() }
    }
}

struct FreshSet {
    names: Vec<Atom>,
    /// The solution whose private names it may still claim. Nothing once its size has mattered.
    open_in: Option<usize>,
}

struct Matcher<'a> {
    all: &'a Solutions,
    specification: &'a Specification,
    budget: &'a Budget,
    taken: Vec<bool>,
    is_claimed: Vec<bool>,
    sets: Vec<FreshSet>,
}

/// The rest of the match. Every method leaves the matcher as it found it.
type Then<'t, 'a> = &'t mut dyn FnMut(&mut Matcher<'a>) -> bool;

impl<'a> Matcher<'a> {
    fn left_in(&self, solution: usize) -> usize {
        self.taken[self.all.solutions[solution].items.clone()]
            .iter()
            .filter(|&&taken| !taken)
            .count()
    }

    fn unclaimed(&self, solution: usize) -> Vec<Atom> {
        self.all.solutions[solution]
            .private
            .iter()
            .copied()
            .filter(|&name| !self.is_claimed[name])
            .collect()
    }

    fn resolve(&self, union: &Union, scope: &Scope) -> Vec<Member> {
        let members =
            |word: &Text| match scope.variables.iter().rfind(|(variable, _)| variable == word) {
                Some((_, members)) => members.clone(),
                None => vec![Member::Name(self.all.public.get(word).copied().unwrap_or(UNUSED))],
            };
        union.iter().flat_map(members).collect()
    }

    fn known(&self, set: &[Member]) -> Vec<Atom> {
        let names = |member: &Member| match *member {
            Member::Name(name) => vec![name],
            Member::FreshSet(index) => self.sets[index].names.clone(),
        };
        set.iter().flat_map(names).collect()
    }

    /// Each name that `set` could still claim, with the fresh set that would hold it.
    fn claimable(&self, set: &[Member]) -> Vec<(Atom, usize)> {
        let mut claims = Vec::new();
        for &member in set {
            if let Member::FreshSet(index) = member
                && let Some(solution) = self.sets[index].open_in
            {
                claims.extend(self.unclaimed(solution).into_iter().map(|name| (name, index)));
            }
        }
        claims
    }

    fn claim(&mut self, (name, index): (Atom, usize), then: Then<'_, 'a>) -> bool {
        self.is_claimed[name] = true;
        self.sets[index].names.push(name);
        let matched = then(self);
        self.sets[index].names.pop();
        self.is_claimed[name] = false;
        matched
    }

    fn contains(&mut self, set: &[Member], name: Atom, then: Then<'_, 'a>) -> bool {
        if self.known(set).contains(&name) {
            return then(self);
        }
        self.claimable(set).into_iter().any(|claim| claim.0 == name && self.claim(claim, then))
    }

    /// Goes on with no more names for `set` than it has now.
    fn closed(&mut self, set: &[Member], then: Then<'_, 'a>) -> bool {
        let Some((first, rest)) = set.split_first() else { return then(self) };
        let &Member::FreshSet(index) = first else { return descend(|| self.closed(rest, then)) };
        let was_open_in = self.sets[index].open_in.take();
        let matched = descend(|| self.closed(rest, then));
        self.sets[index].open_in = was_open_in;
        matched
    }

    /// A packet or a part at a place from an empty set is `0`.
    fn if_empty(&mut self, set: &[Member], then: Then<'_, 'a>) -> bool {
        self.known(set).is_empty() && self.closed(set, then)
    }

    fn take(&mut self, item: usize, then: Then<'_, 'a>) -> bool {
        let was_taken = std::mem::replace(&mut self.taken[item], true);
        let matched = then(self);
        self.taken[item] = was_taken;
        matched
    }

    /// Matches all of a solution. One that is a payload is left free to be matched again.
    fn whole(&mut self, shape: &'a Shape, scope: &Scope, then: Then<'_, 'a>) -> bool {
        let solution = &self.all.solutions[scope.solution];
        let outer = self.sets.len();
        let commitments = |matcher: &Self| -> usize {
            matcher.sets[..outer]
                .iter()
                .map(|set| set.names.len() + usize::from(set.open_in.is_none()))
                .sum()
        };
        let (before, mut matched) = (commitments(self), false);
        self.part(shape, scope, &mut |matcher| {
            if matcher.left_in(scope.solution) > 0 {
                return false;
            }
            let claimed = matcher.is_claimed.clone();
            matcher.taken[solution.items.clone()].fill(false);
            solution.private.iter().for_each(|&name| matcher.is_claimed[name] = false);
            matched = then(matcher);
            matcher.taken[solution.items.clone()].fill(true);
            matcher.is_claimed = claimed;
            // If this way asked nothing of the sets outside, no other way can do better.
            matched || commitments(matcher) == before
        });
        matched
    }

    fn part(&mut self, shape: &'a Shape, scope: &Scope, then: Then<'_, 'a>) -> bool {
        self.budget.poll();
        descend(|| match shape {
            Shape::Par(parts) => self.parts(parts, scope, then),
            Shape::Star(body) => self.rounds(body, scope, 0, then),
            Shape::Each(name, set, body) => {
                self.each((name, &self.resolve(set, scope), body), scope, &[], 0, then)
            }
            Shape::Location(set, inside) => {
                let set = self.resolve(set, scope);
                self.items_at(scope).any(|(item, content)| {
                    let &Content::Location(name) = content else { return false };
                    !self.taken[item]
                        && self.contains(&set, name, &mut |matcher| {
                            matcher.take(item, &mut |matcher| {
                                matcher.part(inside, &scope.inside(name), then)
                            })
                        })
                })
            }
            Shape::At(body, set) => {
                let set = self.resolve(set, scope);
                self.known(&set).into_iter().any(|name| self.part(body, &scope.inside(name), then))
                    || self.claimable(&set).into_iter().any(|claim| {
                        self.claim(claim, &mut |matcher| {
                            matcher.part(body, &scope.inside(claim.0), then)
                        })
                    })
                    || self.if_empty(&set, then)
            }
            Shape::Packet { header, payload, replicated } => {
                self.packet(header, payload, *replicated, scope, then)
            }
            Shape::New(variable, body) => {
                self.unclaimed(scope.solution).into_iter().any(|name| {
                    self.is_claimed[name] = true;
                    let matched = self.part(body, &scope.with(variable, Member::Name(name)), then);
                    self.is_claimed[name] = false;
                    matched
                }) || self.part(body, &scope.with(variable, Member::Name(UNUSED)), then)
            }
            Shape::FreshSet(variable, body) => {
                self.sets.push(FreshSet { names: Vec::new(), open_in: Some(scope.solution) });
                let matched = self.part(
                    body,
                    &scope.with(variable, Member::FreshSet(self.sets.len() - 1)),
                    then,
                );
                self.sets.pop();
                matched
            }
            Shape::Call(name, arguments) => {
                let (parameters, body) = &self.specification.definitions[&name.text];
                let given = parameters
                    .iter()
                    .cloned()
                    .zip(arguments.iter().map(|set| self.resolve(set, scope)));
                let variables = scope.variables[..1].iter().cloned().chain(given).collect();
                self.part(body, &Scope { variables, ..scope.clone() }, then)
            }
        })
    }

    fn parts(&mut self, parts: &'a [Shape], scope: &Scope, then: Then<'_, 'a>) -> bool {
        match parts.split_first() {
            Some((first, rest)) => {
                self.part(first, scope, &mut |matcher| matcher.parts(rest, scope, then))
            }
            None => then(self),
        }
    }

    /// `A*` takes as many as it can first. Each round must begin later in the solution than the last
    /// did, so no order is tried twice.
    fn rounds(&mut self, body: &'a Shape, scope: &Scope, from: usize, then: Then<'_, 'a>) -> bool {
        let items = self.all.solutions[scope.solution].items.clone();
        let before = self.taken[items.clone()].to_vec();
        self.part(body, scope, &mut |matcher| {
            let first = matcher.taken[items.clone()]
                .iter()
                .zip(&before)
                .position(|(now, before)| now != before);
            first.is_some_and(|first| first >= from && matcher.rounds(body, scope, first + 1, then))
        }) || then(self)
    }

    /// Matches the body for the members that are not `done`. Then the set may claim more names,
    /// from `least` up, before it closes.
    fn each(
        &mut self,
        product @ (variable, set, body): (&Text, &[Member], &'a Shape),
        scope: &Scope,
        done: &[Atom],
        least: Atom,
        then: Then<'_, 'a>,
    ) -> bool {
        if let Some(name) = self.known(set).into_iter().find(|name| !done.contains(name)) {
            return self.part(body, &scope.with(variable, Member::Name(name)), &mut |matcher| {
                matcher.each(product, scope, &[done, &[name]].concat(), least, then)
            });
        }
        self.claimable(set).into_iter().any(|claim| {
            claim.0 >= least
                && self.claim(claim, &mut |matcher| {
                    matcher.each(product, scope, done, claim.0 + 1, then)
                })
        }) || self.closed(set, then)
    }

    fn items_at<'s>(
        &self,
        scope: &'s Scope,
    ) -> impl Iterator<Item = (usize, &'a Content)> + use<'a, 's> {
        let all = self.all;
        let here = all.solutions[scope.solution]
            .items
            .clone()
            .filter(move |&item| all.items[item].address == scope.address);
        here.map(move |item| (item, &all.items[item].content))
    }

    /// A replicated packet may be matched any number of times, and also lends copies of itself.
    fn packet(
        &mut self,
        hops: &[HopShape],
        inside: &'a Shape,
        is_server: bool,
        scope: &Scope,
        then: Then<'_, 'a>,
    ) -> bool {
        let found = self.items_at(scope).any(|(item, content)| {
            let &Content::Packet { ref header, payload, replicated } = content else {
                return false;
            };
            let inner = Scope {
                variables: scope.variables.clone(),
                address: Vec::new(),
                solution: payload,
            };
            (replicated || !(is_server || self.taken[item]))
                && self.header(hops, header, scope, &mut |matcher| {
                    matcher.whole(inside, &inner, &mut |matcher| {
                        if replicated == is_server {
                            matcher.take(item, then)
                        } else {
                            then(matcher)
                        }
                    })
                })
        });
        found || hops.iter().any(|hop| matches!(hop, HopShape::Enter(set) if self.if_empty(&self.resolve(set, scope), then)))
    }

    fn header(
        &mut self,
        hops: &[HopShape],
        steps: &[Move],
        scope: &Scope,
        then: Then<'_, 'a>,
    ) -> bool {
        descend(|| match (hops, steps) {
            ([], []) => then(self),
            ([HopShape::Do(op), hops @ ..], [step, steps @ ..]) => {
                *step == Move::Do(*op) && self.header(hops, steps, scope, then)
            }
            ([HopShape::Enter(set), hops @ ..], [Move::Enter(name), steps @ ..]) => {
                self.contains(&self.resolve(set, scope), *name, &mut |matcher| {
                    matcher.header(hops, steps, scope, then)
                })
            }
            _ => false,
        })
    }
}
