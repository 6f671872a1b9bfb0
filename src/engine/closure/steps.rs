//! Successors from remembered steps.
//!
//! Each prime and each half of a state knows its own steps and its ports. A step across the two
//! halves is then one remembered reaction and two remembered edits.

use super::facts::Facts;
use super::ports::{Ports, offering};
use super::store::Id;
use super::{Closures, State, VOID};
use crate::base::deep::descend;
use crate::base::hardware::prefetch;
use crate::engine::dedup_from;
use crate::rules;
use crate::term::{Kind, Part, Terms, build, scope};
use smallvec::SmallVec;

pub(super) type Outcomes = SmallVec<[State; 2]>;
type Scratch = SmallVec<[Part<Id>; 16]>;

/// In place of a prime, where nothing is taken.
const NOTHING: Id = 0;

impl Closures {
    #[inline]
    pub(super) fn add_successors(&self, state: State, out: &mut Vec<State>) {
        let start = out.len();
        let halves = state.0;
        let facts = [self.facts(halves[0]), self.facts(halves[1])];
        self.add_steps_from::<0>(halves, facts, out);
        self.add_steps_from::<1>(halves, facts, out);
        dedup_from(out, start);
    }

    /// The steps whose actor is in the half `OWN`.
    #[inline(always)]
    fn add_steps_from<const OWN: usize>(
        &self,
        halves: [Id; 2],
        facts: [&Facts; 2],
        out: &mut Vec<State>,
    ) {
        let other = 1 - OWN;
        for State(step) in facts[OWN].steps() {
            out.push(State::with::<OWN>(step[OWN], self.edit(halves[other], NOTHING, step[other])));
        }
        for &[key, actor] in facts[OWN].seeks() {
            for partner in offering(facts[other].offers(), key) {
                self.receive(halves[other], other, [actor, partner], |State(next)| {
                    out.push(State::with::<OWN>(
                        self.edit(halves[OWN], actor, next[OWN]),
                        next[other],
                    ));
                });
            }
        }
    }

    #[inline]
    pub(super) fn prefetch_facts(&self, half: Id) {
        if let Some(facts) = self.node(half).facts.get() {
            let address = std::ptr::from_ref(facts).addr();
            prefetch(address);
            prefetch(address + 64);
        }
    }

    /// Starts to fetch the cache entries that [`Self::add_steps_from`] will most likely read.
    #[inline]
    pub(super) fn prefetch_crossings(&self, halves: [Id; 2]) {
        let (edits, receptions) = (self.edits.borrow(), self.receptions.borrow());
        if !edits.is_large() && !receptions.is_large() {
            return;
        }
        let facts = [self.facts(halves[0]), self.facts(halves[1])];
        for (own, other) in [(0, 1), (1, 0)] {
            for step in facts[own].steps() {
                let half = if step.0[other] == VOID { VOID } else { halves[other] };
                edits.prefetch(triple_hash([half, NOTHING, step.0[other]]));
            }
            for &[key, actor] in facts[own].seeks() {
                for partner in offering(facts[other].offers(), key) {
                    receptions.prefetch(triple_hash([halves[other], actor, partner]));
                    edits.prefetch(triple_hash([halves[own], actor, VOID]));
                }
            }
        }
    }

    /// Each result of `actor` meeting `partner`, with all of the partner's `half` on its `side`.
    #[inline]
    fn receive(
        &self,
        half: Id,
        side: usize,
        [actor, partner]: [Id; 2],
        mut outcome: impl FnMut(State),
    ) {
        let key = [half, actor, partner];
        let known = self.receptions.borrow().get(triple_hash(key), key).copied();
        match known {
            Some(only) => outcome(only),
            None => self.receive_anew(side, key).into_iter().for_each(outcome),
        }
    }

    #[inline(never)]
    fn receive_anew(&self, side: usize, key @ [half, actor, partner]: [Id; 3]) -> Outcomes {
        let mut outcomes = Outcomes::new();
        self.react(actor, partner, |mut next| {
            next.0[side] = self.edit_now(half, partner, next.0[side]);
            outcomes.push(next);
        });
        if let [only] = outcomes[..] {
            self.receptions.borrow_mut().put(triple_hash(key), key, only);
        }
        outcomes
    }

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
        let (mut steps, mut ports) = (SmallVec::<[State; 16]>::new(), Ports::default());
        descend(|| match node.kind {
            None => self.each_reaction(node.body, &mut ports, |taken, mut products| {
                let side = self.side(node.body[0].prime);
                let mut parts = Scratch::new();
                self.edit_into(&mut parts, node.body, taken, &products.0[side..=side]);
                products.0[side] = self.group(&parts);
                steps.push(products);
            }),
            Some(kind) => {
                self.each_own_step(id, kind, |step| steps.push(step));
                self.add_ports(id, id, &mut ports);
                ports.offers.sort_unstable();
                ports.offers.dedup();
            }
        });
        steps.sort_unstable();
        steps.dedup();
        ports.seeks.sort_unstable();
        ports.seeks.dedup();
        let facts = Facts::store(&self.arena, &steps, &ports);
        node.facts.set(facts);
        facts
    }

    fn each_own_step(&self, prime: Id, kind: Kind, mut step: impl FnMut(State)) {
        let node = self.node(prime);
        match kind {
            Kind::Ambient if self.is_name(&node.head) => {
                self.each_reaction(node.body, &mut Ports::default(), |taken, products| {
                    let mut inside = Scratch::new();
                    self.edit_into(&mut inside, node.body, taken, &products.0);
                    let mut halves = [VOID; 2];
                    halves[self.side(prime)] = self.intern(node.kind, node.head, &inside);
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
                for copy in self.facts(node.body[0].prime).steps() {
                    let mut result = Scratch::new();
                    self.edit_into(&mut result, &[Part::one(prime)], [NOTHING; 2], &copy.0);
                    step(self.split(&result));
                }
            }
            _ => {}
        }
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
        let has_twin = |prime: Id| {
            let index = parts.partition_point(|part| part.prime < prime);
            parts[index].count > 1 || self.kind(&prime) == Kind::Replicate
        };
        for &[key, actor] in &ports.seeks {
            for partner in offering(&ports.offers, key).filter(|&p| p != actor || has_twin(actor)) {
                self.react(actor, partner, |products| reaction([actor, partner], products));
            }
        }
    }

    /// Each result of `actor` meeting `partner`.
    #[inline]
    fn react(&self, actor: Id, partner: Id, mut outcome: impl FnMut(State)) {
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

    /// A half of a state without one copy of `taken`, and with the half `added`.
    #[inline]
    fn edit(&self, half: Id, taken: Id, added: Id) -> Id {
        if half == taken || half == VOID {
            return added;
        }
        if taken == NOTHING && added == VOID {
            return half;
        }
        let key = [half, taken, added];
        let known = self.edits.borrow().get(triple_hash(key), key).copied();
        known.unwrap_or_else(|| self.edit_anew(key))
    }

    #[inline(never)]
    fn edit_anew(&self, key @ [half, taken, added]: [Id; 3]) -> Id {
        let result = self.edit_now(half, taken, added);
        self.edits.borrow_mut().put(triple_hash(key), key, result);
        result
    }

    fn edit_now(&self, half: Id, taken: Id, added: Id) -> Id {
        self.budget.poll();
        if half == taken {
            return added;
        }
        let mut parts = Scratch::new();
        self.edit_into(&mut parts, self.members(half, &mut None), [taken, NOTHING], &[added]);
        self.group(&parts)
    }

    /// `parts` without one copy of each prime `taken`, and with the members of the halves `added`.
    #[inline]
    fn edit_into(&self, result: &mut Scratch, parts: &[Part<Id>], taken: [Id; 2], added: &[Id]) {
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

#[inline]
fn triple_hash([first, second, third]: [Id; 3]) -> u64 {
    State([first, second]).key() ^ u64::from(third).wrapping_mul(0x2545_f491_4f6c_dd1d)
}
