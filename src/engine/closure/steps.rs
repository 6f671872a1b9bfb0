//! What each prime and each half of a state does by itself. It is worked out once, from the facts
//! of its parts and from remembered reactions.

use super::facts::Facts;
use super::ports::{Ports, offering};
use super::store::{Id, Node};
use super::terms::node_hash;
use super::{Closures, State, VOID};
use crate::base::deep::descend;
use crate::rules;
use crate::term::{Kind, Part, Terms, build, scope};
use smallvec::SmallVec;
use std::ops::Range;

pub(super) type Outcomes = SmallVec<[State; 2]>;
pub(super) type Scratch = SmallVec<[Part<Id>; 16]>;

/// In place of a prime, where nothing is taken.
pub(super) const NOTHING: Id = 0;

impl Closures {
    #[inline]
    pub(super) fn facts(&self, id: Id) -> &Facts {
        self.node(id).facts.get().unwrap_or_else(|| self.learn(id))
    }

    /// Two threads may learn one node at once. They find the same facts, so either may win.
    #[inline(never)]
    fn learn(&self, id: Id) -> &Facts {
        self.budget.poll();
        // Pinning again inside a pin is nearly free.
        let _pinned = crossbeam::epoch::pin();
        let node = self.node(id);
        let side = node.kind.map_or_else(
            || node.body.first().map_or(0, |part| self.side(part.prime)),
            |_| self.side(id),
        );
        let (mut steps, mut ports) = (SmallVec::<[State; 16]>::new(), Ports::default());
        descend(|| match node.kind {
            None => self.each_rewritten(node, side..side + 1, &mut ports, |parts, mut products| {
                products.0[side] = self.group(parts);
                steps.push(products);
            }),
            Some(kind) => {
                self.each_own_step(id, kind, |step| steps.push(step));
                self.add_ports(id, id, &mut ports);
                ports.offers.sort_unstable();
                ports.offers.dedup();
            }
        });
        // The quiet steps come first, since no id is below `VOID`.
        steps.sort_unstable_by_key(|step| (step.0[1 - side], step.0[side]));
        steps.dedup();
        let quiet = steps.partition_point(|step| step.0[1 - side] == VOID);
        ports.seeks.sort_unstable();
        ports.seeks.dedup();
        let is_own = |key| self.side_of_key(key).map(|home| home == side);
        let facts = Facts::store(&self.arena, (&steps, quiet), &ports, is_own);
        node.facts.set(facts);
        facts
    }

    fn each_own_step(&self, prime: Id, kind: Kind, mut step: impl FnMut(State)) {
        let node = self.node(prime);
        match kind {
            Kind::Ambient if self.is_name(&node.head) => {
                self.each_rewritten(node, 0..2, &mut Ports::default(), |inside, _| {
                    let mut halves = [VOID; 2];
                    halves[self.side(prime)] = self.intern(node.kind, node.head, inside);
                    step(State(halves));
                });
                rules::alone(self, &self.program, &prime, &mut |_, products| {
                    step(self.split(&products))
                });
            }
            Kind::New { .. } => {
                let first = node.summary.locals;
                let opened = scope::open(self, &prime, first);
                self.each_reaction(&opened, &mut Ports::default(), |taken, products| {
                    let mut result = Scratch::new();
                    self.edit_into(&mut result, &opened, taken, &products.0);
                    step(self.split(&scope::close(self, result.into_vec(), first)));
                });
            }
            Kind::Replicate => {
                // Two copies may meet. The products have the replication among them again.
                self.react(prime, prime, &mut step);
                for copy in self.facts(node.body[0].prime).steps() {
                    let mut result = Scratch::new();
                    self.edit_into(&mut result, &[Part::one(prime)], [NOTHING; 2], &copy.0);
                    step(self.split(&result));
                }
            }
            _ => {}
        }
    }

    /// The body of `node` after each of its steps, with the products on the `kept` sides. All are
    /// worked out before any is interned, so that their cache misses overlap.
    fn each_rewritten(
        &self,
        node: &Node,
        kept: Range<usize>,
        ports: &mut Ports,
        mut rewritten: impl FnMut(&[Part<Id>], State),
    ) {
        const AT_ONCE: usize = 8;
        let mut waiting = SmallVec::<[(Scratch, State); AT_ONCE]>::new();
        let mut flush = |waiting: &mut SmallVec<_>| {
            waiting
                .iter()
                .for_each(|(parts, products): &(Scratch, State)| rewritten(parts, *products));
            waiting.clear();
        };
        self.each_reaction(node.body, ports, |taken, products| {
            if waiting.len() == AT_ONCE {
                flush(&mut waiting);
            }
            waiting.push((Scratch::new(), products));
            let parts = &mut waiting.last_mut().expect("it was just pushed").0;
            self.edit_into(parts, node.body, taken, &products.0[kept.clone()]);
            self.store.nodes.prefetch(node_hash(node.kind, node.head, parts));
        });
        flush(&mut waiting);
    }

    /// Each step of a composition, as the primes that it takes and the products that it adds.
    /// `ports` is left with those of all the parts.
    fn each_reaction(
        &self,
        parts: &[Part<Id>],
        ports: &mut Ports,
        mut reaction: impl FnMut([Id; 2], State),
    ) {
        for &Part { prime, .. } in parts {
            // A guard has no steps, and its ports are cheaper to find than to store.
            if self.kind(&prime).is_guard() {
                self.add_ports(prime, prime, ports);
                continue;
            }
            let facts = self.facts(prime);
            facts.steps().for_each(|step| reaction([prime, NOTHING], step));
            facts.seeks().iter().for_each(|&port| ports.seeks.push(port));
            facts.offers().iter().for_each(|&port| ports.offers.push(port));
        }
        ports.offers.sort_unstable();
        let has_twin =
            |prime: Id| parts[parts.partition_point(|part| part.prime < prime)].count > 1;
        for &[key, actor] in &ports.seeks {
            for partner in offering(&ports.offers, key).filter(|&p| p != actor || has_twin(actor)) {
                self.react(actor, partner, |products| reaction([actor, partner], products));
            }
        }
    }

    /// Each result of `actor` meeting `partner`.
    #[inline]
    pub(super) fn react(&self, actor: Id, partner: Id, mut outcome: impl FnMut(State)) {
        let key = State([actor, partner]).key();
        let single = self.reactions.borrow().get(key, key).and_then(|known| match known[..] {
            [only] => Some(only),
            _ => None,
        });
        match single {
            Some(only) => outcome(only),
            None => self.outcomes(actor, partner).into_iter().for_each(outcome),
        }
    }

    #[inline(never)]
    fn outcomes(&self, actor: Id, partner: Id) -> Outcomes {
        self.budget.poll();
        let key = State([actor, partner]).key();
        if let Some(known) = self.reactions.borrow().get(key, key) {
            return known.clone();
        }
        let mut outcomes = Outcomes::new();
        rules::together(self, &self.program, &actor, &partner, &mut |_, products| {
            outcomes.push(self.split(&products));
        });
        outcomes.sort_unstable();
        outcomes.dedup();
        self.reactions.borrow_mut().put(key, key, outcomes.clone());
        outcomes
    }

    /// `parts` without one copy of each prime `taken`, and with the members of the halves `added`.
    #[inline]
    pub(super) fn edit_into(
        &self,
        result: &mut Scratch,
        parts: &[Part<Id>],
        taken: [Id; 2],
        added: &[Id],
    ) {
        const FEW: usize = 8;
        for &Part { prime, count } in parts {
            let gone = u32::from(prime == taken[0]) + u32::from(prime == taken[1]);
            if count > gone {
                result.push(Part { prime, count: count - gone });
            }
        }
        let mut needs_laws = self.replicates;
        for &half in added.iter().filter(|&&half| half != VOID) {
            let lone = &mut None;
            let members = self.members(half, lone);
            needs_laws |= members.len() > FEW;
            if needs_laws {
                result.extend_from_slice(members);
                continue;
            }
            for &part in members {
                self.add_part(result, part);
            }
        }
        if needs_laws {
            *result = build::compose(self, result.to_vec()).into();
        }
    }

    /// Searches from the end, since a product is usually newer than the parts beside it.
    #[inline]
    fn add_part(&self, sorted: &mut Scratch, part: Part<Id>) {
        let index = sorted.iter().rposition(|kept| kept.prime <= part.prime).map_or(0, |i| i + 1);
        match sorted[..index].last_mut() {
            Some(kept) if kept.prime == part.prime => {
                kept.count = build::add_counts(self, kept.count, part.count)
            }
            _ => sorted.insert(index, part),
        }
    }
}
