//! Successors from remembered steps.
//!
//! Each prime and each half of a state knows its own steps and its ports. A step across the two
//! halves is then one remembered reaction and two remembered edits.

use super::ports::{Port, Ports, offering};
use super::store::Id;
use super::{Closures, State, VOID};
use crate::base::deep::descend;
use crate::engine::dedup_from;
use crate::rules;
use crate::term::{Kind, Part, Terms, build, scope};
use smallvec::SmallVec;

pub(super) struct Facts {
    /// What the node becomes without help from outside.
    steps: &'static [State],
    seeks: &'static [Port],
    /// Sorted.
    offers: &'static [Port],
}

pub(super) type Outcomes = SmallVec<[State; 2]>;
type Scratch = SmallVec<[Part<Id>; 16]>;

/// In place of a prime, where nothing is taken.
const NOTHING: Id = 0;

impl Closures {
    #[inline]
    pub(super) fn add_successors(&self, state: State, out: &mut Vec<State>) {
        let start = out.len();
        let halves = state.0;
        let facts = halves.map(|half| self.facts(half));
        for (own, other) in [(0, 1), (1, 0)] {
            for step in facts[own].steps {
                let mut next = *step;
                next.0[other] = self.edit(halves[other], NOTHING, step.0[other]);
                out.push(next);
            }
            for seek in facts[own].seeks {
                for partner in offering(facts[other].offers, seek.key) {
                    self.react(seek.prime, partner, |mut next| {
                        next.0[own] = self.edit(halves[own], seek.prime, next.0[own]);
                        next.0[other] = self.edit(halves[other], partner, next.0[other]);
                        out.push(next);
                    });
                }
            }
        }
        dedup_from(out, start);
    }

    #[inline]
    fn facts(&self, id: Id) -> &Facts {
        self.node(id).facts.get().unwrap_or_else(|| self.learn(id))
    }

    /// Two threads may learn one node at once. They find the same facts, so either may win.
    #[inline(never)]
    fn learn(&self, id: Id) -> &Facts {
        self.budget.poll();
        let node = self.node(id);
        let (mut steps, mut ports) = (SmallVec::<[State; 16]>::new(), Ports::default());
        descend(|| match node.kind {
            None => self.each_reaction(node.body, &mut ports, |taken, mut products| {
                let side = self.side(node.body[0].prime);
                products.0[side] =
                    self.group(&self.edited(node.body, taken, &products.0[side..=side]));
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
        let arena = &self.arena;
        let facts = arena.alloc(Facts {
            steps: arena.alloc_slice(&steps),
            seeks: arena.alloc_slice(&ports.seeks),
            offers: arena.alloc_slice(&ports.offers),
        });
        node.facts.set(facts);
        facts
    }

    fn each_own_step(&self, prime: Id, kind: Kind, mut step: impl FnMut(State)) {
        let node = self.node(prime);
        match kind {
            Kind::Ambient if self.is_name(&node.head) => {
                self.each_reaction(node.body, &mut Ports::default(), |taken, products| {
                    let inside = self.edited(node.body, taken, &products.0);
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
                    let result = self.edited(&opened, taken, &products.0).to_vec();
                    step(self.split(&scope::close(self, result, first)));
                });
            }
            Kind::Replicate => {
                for copy in self.facts(node.body[0].prime).steps {
                    step(self.split(&self.edited(&[Part::one(prime)], [NOTHING; 2], &copy.0)));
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
            facts.steps.iter().for_each(|&step| reaction([prime, NOTHING], step));
            ports.seeks.extend(facts.seeks.iter().copied());
            ports.offers.extend(facts.offers.iter().copied());
        }
        ports.offers.sort_unstable();
        let has_twin = |prime: Id| {
            let index = parts.partition_point(|part| part.prime < prime);
            parts[index].count > 1 || self.kind(&prime) == Kind::Replicate
        };
        for &Port { key, prime: actor } in &ports.seeks {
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
        let hash =
            State([half, taken]).key() ^ u64::from(added).wrapping_mul(0x2545_f491_4f6c_dd1d);
        let known = self.edits.borrow().get(hash, [half, taken, added]).copied();
        known.unwrap_or_else(|| self.edit_anew(hash, [half, taken, added]))
    }

    #[inline(never)]
    fn edit_anew(&self, hash: u64, edit @ [half, taken, added]: [Id; 3]) -> Id {
        self.budget.poll();
        let result =
            self.group(&self.edited(self.members(half, &mut None), [taken, NOTHING], &[added]));
        self.edits.borrow_mut().put(hash, edit, result);
        result
    }

    /// `parts` without one copy of each prime `taken`, and with the members of the halves `added`.
    #[inline]
    fn edited(&self, parts: &[Part<Id>], taken: [Id; 2], added: &[Id]) -> Scratch {
        const FEW: usize = 8;
        let mut result = Scratch::with_capacity(parts.len() + 2);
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
                match result.binary_search_by_key(&part.prime, |kept| kept.prime) {
                    Ok(index) => {
                        result[index].count =
                            build::add_counts(self, result[index].count, part.count)
                    }
                    Err(index) => result.insert(index, part),
                }
            }
        }
        if needs_laws { build::compose(self, result.into_vec()).into() } else { result }
    }
}
