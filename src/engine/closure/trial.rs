//! Runs the rules on primes in which *holes* stand for whatever takes no part in a step.
//!
//! To learn what `a[in r]` does, the rules are run on it beside a hole. They give no step, but ask the
//! hole for an ambient `r`. A second trial, beside `r[hole]`, gives `r[a[] | hole]`. That holds whatever
//! is in the hole, so one trial serves many states. All that the layouts know of a calculus comes from here.

use super::Closures;
use super::store::Port;
use crate::calculus::rules;
use crate::calculus::rules::key::{Guard, Key};
use crate::calculus::rules::site::Site;
use crate::calculus::term::{Bag, Channel, Kind, Part, Terms, build};
use crate::engine::storage::Id;
use crate::lang::syntax::ast::Op;
use smallvec::SmallVec;
use std::cell::RefCell;

/// The ports of guards: 0 is none, and then come inputs, outputs and operations.
const FIRST_INPUT_PORT: Port = 1;
const FIRST_OUTPUT_PORT: Port = FIRST_INPUT_PORT + Channel::ALL.len() as Port;
const FIRST_OPERATION_PORT: Port = FIRST_OUTPUT_PORT + Channel::ALL.len() as Port;
/// An ambient's port is the id of its name, so message ids start here.
pub(super) const FIRST_NAME_PORT: Port = FIRST_OPERATION_PORT + Op::ALL.len() as Port;

/// The number of the hole that stands for any sibling of the actor.
pub(super) const BESIDE: u32 = u32::MAX;

/// How many ambients may lie between an actor's guard or part and the level of the step.
pub(super) const REACH: usize = 2;

pub(super) fn port(key: Key<&Id>) -> Port {
    match key {
        Key::Ambient(&name) => name,
        Key::Guard(Guard::Input(channel)) => FIRST_INPUT_PORT + channel as Port,
        Key::Guard(Guard::Output(channel)) => FIRST_OUTPUT_PORT + channel as Port,
        Key::Guard(Guard::Does(op)) => FIRST_OPERATION_PORT + op as Port,
    }
}

/// An actor alone, or with its sibling.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Trial {
    actor: Id,
    partner: Option<Id>,
}

impl Trial {
    pub fn alone(actor: Id) -> Self {
        Self { actor, partner: None }
    }

    pub fn with(actor: Id, partner: Id) -> Self {
        Self { actor, partner: Some(partner) }
    }
}

pub(super) struct Findings {
    /// What may replace the actor and the partner.
    pub outcomes: SmallVec<[Bag<Closures>; 2]>,
    /// The holes in which a part could lead to further outcomes, with the port that it must offer.
    pub asked: SmallVec<[(u32, Port); 4]>,
}

impl Closures {
    pub(super) fn hole(&self, number: u32) -> Id {
        match self.beside {
            Some(beside) if number == BESIDE => beside,
            _ => self.intern(Some(Kind::Hole(number)), self.nil, &[]),
        }
    }

    /// `name[inner | hole]`
    pub(super) fn around(&self, name: Id, inner: Option<Id>, hole: Id) -> Id {
        let mut body =
            SmallVec::<[_; 2]>::from_iter(inner.into_iter().chain([hole]).map(Part::one));
        body.sort_unstable();
        self.intern(Some(Kind::Ambient), name, &body)
    }

    pub(super) fn run(&self, Trial { actor, partner }: Trial) -> Findings {
        self.budget.poll();
        let (mut outcomes, asked) = (SmallVec::new(), RefCell::new(SmallVec::<[_; 4]>::new()));
        let listener = |hole, key: Key<&Id>| asked.borrow_mut().push((hole, port(key)));
        let site = Site::between(self, &self.program, [&actor, &partner.unwrap_or(actor)]);
        let (site, emit) = (&site.heard_by(&listener), &mut |_, products| {
            outcomes.push(rules::dead::settled(self, &self.program, products))
        });
        match partner {
            Some(partner) => rules::together(site, &actor, &partner, emit),
            None => rules::alone(site, &actor, emit),
        }
        let mut asked = asked.into_inner();
        asked.sort_unstable();
        asked.dedup();
        Findings { outcomes, asked }
    }

    /// The same trial with `prime` where a rule asked for it.
    pub(super) fn answered(&self, trial: Trial, hole: u32, prime: Id) -> Trial {
        if hole == BESIDE {
            return Trial::with(trial.actor, prime);
        }
        let hole = self.hole(hole);
        let fill = |fragment| self.with_part_beside(fragment, hole, prime);
        match trial.partner.and_then(fill) {
            Some(partner) => Trial::with(trial.actor, partner),
            None => Trial { actor: fill(trial.actor).expect("a rule asked at this hole"), ..trial },
        }
    }

    /// Nothing if the hole is not in the fragment. Each ambient around a hole has one of its own.
    fn with_part_beside(&self, fragment: Id, hole: Id, prime: Id) -> Option<Id> {
        let mut body = self.body(&fragment).to_vec();
        if body.contains(&Part::one(hole)) {
            body.push(Part::one(prime));
        } else if body.iter().any(|part| matches!(self.kind(&part.prime), Kind::Hole(_))) {
            let filled = |part: &Part<Id>| self.with_part_beside(part.prime, hole, prime);
            let (index, inner) = (0..).zip(&body).find_map(|(i, part)| Some((i, filled(part)?)))?;
            body[index] = Part::one(inner);
        } else {
            return None;
        }
        Some(build::ambient(self, *self.head(&fragment), body).prime)
    }
}
