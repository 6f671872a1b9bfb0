//! A branching-time logic of markings.

use super::Numbered;
use super::net::{Marking, Place};
use itertools::Itertools;
use std::ops::Not;

/// A [`Form`], or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Claim {
    pub(super) form: u32,
    pub(super) is_negated: bool,
}

impl Claim {
    pub const TRUE: Self = Self { form: 0, is_negated: false };
    pub const FALSE: Self = Self { form: 0, is_negated: true };

    pub fn of(holds: bool) -> Self {
        if holds { Self::TRUE } else { Self::FALSE }
    }
}

impl Not for Claim {
    type Output = Self;

    fn not(self) -> Self {
        Self { is_negated: !self.is_negated, ..self }
    }
}

/// The transitions that a claim about time may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Zone(usize);

#[derive(PartialEq, Eq, Hash)]
pub(super) enum Form {
    All(Vec<Claim>),
    Iff(Claim, Claim),
    /// The marking has at least the tokens of one of these.
    Covers(Vec<Marking>),
    /// The tokens on these sorted places, and one for each of these claims that is true, are at least so many.
    Holds(Vec<Place>, Vec<Claim>, u64),
    Next(Zone, Claim),
    /// Some run keeps to `way` until it comes to `goal`. If it may be endless, a fair one need not come there.
    Run {
        zone: Zone,
        way: Claim,
        goal: Claim,
        may_be_endless: bool,
    },
}

pub(crate) struct Claims {
    forms: Numbered<Form>,
    zones: Numbered<Vec<usize>>,
    /// An endless run is fair if, for each of these, it meets the first again and again, or the second only so often.
    pub fairness: Vec<[Claim; 2]>,
}

impl Claims {
    pub fn new() -> Self {
        Self {
            forms: Numbered::from_iter([Form::All(Vec::new())]),
            zones: Numbered::default(),
            fairness: Vec::new(),
        }
    }

    pub(super) fn form(&self, claim: Claim) -> &Form {
        &self.forms[claim.form as usize]
    }

    pub(super) fn transitions(&self, zone: Zone) -> &[usize] {
        &self.zones[zone.0]
    }

    fn add(&mut self, form: Form) -> Claim {
        Claim { form: self.forms.insert_full(form).0 as u32, is_negated: false }
    }

    pub fn zone(&mut self, transitions: Vec<usize>) -> Zone {
        Zone(self.zones.insert_full(transitions).0)
    }

    pub fn covers(&mut self, markings: Vec<Marking>) -> Claim {
        match markings.iter().map(Vec::len).min() {
            None => Claim::FALSE,
            Some(0) => Claim::TRUE,
            Some(_) => {
                self.add(Form::Covers(markings.into_iter().sorted_unstable().dedup().collect()))
            }
        }
    }

    pub fn holds(&mut self, places: Vec<Place>, others: Vec<Claim>, tokens: u64) -> Claim {
        match tokens == 0 || places.is_empty() && (others.len() as u64) < tokens {
            true => Claim::of(tokens == 0),
            false => self.add(Form::Holds(places, others, tokens)),
        }
    }

    pub fn iff(&mut self, left: Claim, right: Claim) -> Claim {
        self.add(Form::Iff(left, right))
    }

    pub fn next(&mut self, zone: Zone, goal: Claim) -> Claim {
        self.add(Form::Next(zone, goal))
    }

    pub fn run(&mut self, zone: Zone, [way, goal]: [Claim; 2], may_be_endless: bool) -> Claim {
        self.add(Form::Run { zone, way, goal, may_be_endless })
    }

    pub fn any(&mut self, claims: impl IntoIterator<Item = Claim>) -> Claim {
        !self.all(claims.into_iter().map(Not::not))
    }

    /// One walk of a diagram tests any number of covers, so they are joined where they can be.
    pub fn all(&mut self, claims: impl IntoIterator<Item = Claim>) -> Claim {
        const MOST_PRODUCTS: usize = 8;
        let (mut parts, mut forbidden, mut required) =
            (Vec::new(), Vec::new(), vec![Marking::new()]);
        for claim in claims.into_iter().filter(|&claim| claim != Claim::TRUE).unique() {
            match self.form(claim) {
                _ if claim == Claim::FALSE => return claim,
                Form::Covers(markings) if claim.is_negated => forbidden.extend_from_slice(markings),
                Form::Covers(markings) if markings.len() * required.len() <= MOST_PRODUCTS => {
                    required =
                        required.iter().cartesian_product(markings).map(least_above).collect();
                }
                _ => parts.push(claim),
            }
        }
        parts.splice(..0, [self.covers(required), !self.covers(forbidden)]);
        parts.retain(|&part| part != Claim::TRUE);
        if let [only] = parts[..] { only } else { self.add(Form::All(parts)) }
    }

    /// The places of each small part of the claims.
    pub(super) fn ties(&self) -> Vec<Vec<Place>> {
        const MOST_PLACES: usize = 64;
        let (mut supports, mut ties) = (Vec::<Option<Vec<Place>>>::new(), Vec::new());
        for form in &self.forms {
            let of = |parts: &[Claim]| {
                parts
                    .iter()
                    .map(|part| supports[part.form as usize].clone())
                    .collect::<Option<Vec<_>>>()
            };
            let parts = match form {
                Form::All(parts) => of(parts),
                &Form::Iff(left, right) => of(&[left, right]),
                Form::Covers(markings) => {
                    let places = |least: &Marking| least.iter().map(|held| held.0).collect_vec();
                    ties.extend(markings.iter().filter(|least| least.len() > 1).map(places));
                    Some(markings.iter().map(places).collect())
                }
                Form::Holds(..) | Form::Next(..) | Form::Run { .. } => None,
            };
            let support = parts.map(|parts| parts.concat().into_iter().unique().collect_vec());
            supports.push(support.filter(|places| places.len() <= MOST_PLACES));
        }
        ties.extend(supports.into_iter().flatten());
        ties
    }
}

fn least_above((first, second): (&Marking, &Marking)) -> Marking {
    let both = first.iter().merge(second).copied();
    both.coalesce(|low, high| if low.0 == high.0 { Ok(high) } else { Err((low, high)) }).collect()
}
