//! The steps of a whole process, from what each prime is known to do.
//!
//! This is exact for any process, but rebuilds every ambient around a step. The layouts use it for
//! the inside of a part, and for the states that they cannot step themselves.

use super::Closures;
use super::store::Port;
use super::store::{Behaviour, VOID};
use super::trial::{BESIDE, Trial, port};
use crate::base::cache::remembered;
use crate::base::deep::descend;
use crate::calculus::rules::dead;
use crate::calculus::rules::key::key_of;
use crate::calculus::rules::site::Site;
use crate::calculus::term::{Bag, Kind, Part, Terms, build, scope};
use crate::engine::storage::{Id, pair_key};
use smallvec::SmallVec;

/// What an actor and its partner can become, each as one [`Closures::group`].
pub(super) type Outcomes = SmallVec<[Id; 4]>;

/// In place of a prime or a place, where nothing is taken.
pub(super) const NOTHING: Id = 0;

/// The owners of `port` in the sorted `offers`.
#[inline]
pub(super) fn offering<P: Copy + Ord>(offers: &[(P, Id)], port: P) -> impl Iterator<Item = Id> {
    let from_port = &offers[offers.partition_point(|offer| offer.0 < port)..];
    from_port.iter().take_while(move |offer| offer.0 == port).map(|offer| offer.1)
}

impl Closures {
    #[inline]
    pub(super) fn behaviour(&self, prime: Id) -> &Behaviour<'_> {
        self.node(prime).behaviour.get().unwrap_or_else(|| self.learn_prime(prime))
    }

    /// Two threads may learn one prime at once. They find the same, so either may win.
    #[inline(never)]
    fn learn_prime(&self, prime: Id) -> &Behaviour<'_> {
        self.budget.poll();
        // Pinning again inside a pin is nearly free.
        let _pinned = crossbeam::epoch::pin();
        let (nodes, link) = (&self.store.nodes.directory, &self.node(prime).behaviour);
        if let Some(bare) = self.bare_guard(prime).filter(|&bare| bare != prime) {
            self.behaviour(bare);
            return nodes.fill(prime, link, &self.arena, |arena| {
                nodes.get_in(arena, bare).behaviour.get().expect("it was just learnt")
            });
        }
        let mut lists: [SmallVec<[Id; 8]>; 3] = Default::default();
        let [steps, seeks, offers] = &mut lists;
        if self.summary(&prime).has_guard() {
            descend(|| self.each_own_step(prime, |step| steps.push(step)));
            let asked = self.run(Trial::with(prime, self.hole(BESIDE))).asked;
            seeks.extend(asked.into_iter().map(|(_, port)| port));
        }
        let locals = self.summary(&prime).locals;
        Site::new(self, &self.program, locals).actives_of(&prime, &mut |active, _| {
            let is_own = self.message_summary(self.head(active)).locals > locals;
            let key = key_of(self, active).filter(|_| !is_own || self.kind(active).is_guard());
            offers.extend(key.map(port));
        });
        for list in &mut lists {
            list.sort_unstable();
            list.dedup();
        }
        let starts = [lists[0].len(), lists[0].len() + lists[1].len()];
        nodes.fill(prime, link, &self.arena, |arena| {
            arena.alloc(Behaviour {
                ids: arena.alloc_filled(starts[1] + lists[2].len(), |ids| {
                    ids.iter_mut().zip(lists.iter().flatten()).for_each(|(slot, &id)| *slot = id);
                }),
                starts: starts.map(|start| u32::try_from(start).expect("ids are fewer than 2^31")),
            })
        })
    }

    /// A guard with nothing after it. No rule looks further before it fires, so this meets the same
    /// partners as `prime` does.
    pub(super) fn bare_guard(&self, prime: Id) -> Option<Id> {
        let node = self.node(prime);
        match node.kind.filter(|kind| kind.is_guard())? {
            Kind::Action => Some(self.action(node.head, Vec::new())),
            kind => Some(self.intern(Some(kind), node.head, &[])),
        }
    }

    fn each_own_step(&self, prime: Id, mut step: impl FnMut(Id)) {
        let node = self.node(prime);
        match self.kind(&prime) {
            Kind::Ambient if self.is_name(&node.head) => {
                self.each_step(self.body_of(node), |inside| {
                    step(self.intern(node.kind, node.head, &inside))
                });
                let exits = self.run(Trial::alone(prime)).outcomes;
                exits.iter().for_each(|products| step(self.group(products)));
            }
            Kind::New { .. } => {
                let first = node.summary.locals;
                self.each_step(&scope::open(self, &prime, first), |result| {
                    step(self.group(&dead::settled(
                        self,
                        &self.program,
                        scope::close(self, result, first),
                    )))
                });
            }
            Kind::Replicate => {
                // Two copies may meet. The products have the replication among them again.
                self.meetings_of_primes(prime, prime).into_iter().for_each(&mut step);
                for &copy in self.behaviour(self.body_of(node)[0].prime).steps() {
                    let both = self.replaced(&[Part::one(prime)], [NOTHING; 2], copy);
                    step(self.group(&dead::settled(self, &self.program, both)));
                }
            }
            _ => {}
        }
    }

    /// The result of each step of a composition, perhaps more than once.
    pub(crate) fn each_step(&self, parts: &[Part<Id>], mut step: impl FnMut(Bag<Self>)) {
        let mut offers = SmallVec::<[(Port, Id); 16]>::new();
        for &Part { prime, .. } in parts {
            let behaviour = self.behaviour(prime);
            offers.extend(behaviour.offers().iter().map(|&port| (port, prime)));
            for &products in behaviour.steps() {
                step(self.replaced(parts, [prime, NOTHING], products));
            }
        }
        offers.sort_unstable();
        for &Part { prime: actor, count } in parts {
            let sought = self.behaviour(actor).seeks().iter();
            for partner in sought.flat_map(|&port| offering(&offers, port)) {
                if partner != actor || count > 1 {
                    for products in self.meetings_of_primes(actor, partner) {
                        step(self.replaced(parts, [actor, partner], products));
                    }
                }
            }
        }
    }

    fn meetings_of_primes(&self, actor: Id, partner: Id) -> Outcomes {
        remembered(&self.own.prime_meetings, pair_key(actor, partner), || {
            let products = self.run(Trial::with(actor, partner)).outcomes;
            products.iter().map(|products| self.group(products)).collect()
        })
    }

    /// `parts` without one copy of each prime `taken`, and with the group `added`.
    fn replaced(&self, parts: &[Part<Id>], taken: [Id; 2], added: Id) -> Bag<Self> {
        let lone = &mut None;
        let added = self.members(added, lone);
        let mut result = Vec::with_capacity(parts.len() + added.len());
        result.extend(without(parts, taken));
        result.extend_from_slice(added);
        build::compose(self, result)
    }

    /// One id for a composition in normal form.
    #[inline]
    pub(super) fn group(&self, parts: &[Part<Id>]) -> Id {
        match parts {
            [] => VOID,
            [Part { prime, count: 1 }] => *prime,
            _ => self.intern(None, self.nil, parts),
        }
    }

    /// The parts of a group. A lone prime is lent from `lone`.
    #[inline]
    pub(super) fn members<'a>(
        &'a self,
        group: Id,
        lone: &'a mut Option<Part<Id>>,
    ) -> &'a [Part<Id>] {
        let node = self.node(group);
        if node.kind.is_none() {
            self.body_of(node)
        } else {
            std::slice::from_ref(lone.insert(Part::one(group)))
        }
    }
}

/// `parts` without one copy of each id `taken`.
#[inline]
pub(super) fn without(parts: &[Part<Id>], taken: [Id; 2]) -> impl Iterator<Item = Part<Id>> {
    parts.iter().filter_map(move |&Part { prime, count }| {
        let gone = u32::from(prime == taken[0]) + u32::from(prime == taken[1]);
        (count > gone).then(|| Part { prime, count: count - gone })
    })
}
