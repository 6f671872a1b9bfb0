//! A state's successors, from the facts of its two halves.
//!
//! A step inside one half is read off its facts. A step that reaches the other half costs one lookup
//! in the thread's cache of crossings.

use super::facts::{Caller, Facts};
use super::ports::offering;
use super::steps::{NOTHING, Outcomes, Scratch};
use super::store::{ID_LIMIT, Id};
use super::{Closures, State, VOID};
use crate::base::hardware::prefetch;
use crate::engine::dedup_from;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// In place of a state, for an actor that has no result with a half, or has several.
const NO_RESULT: State = State([NOTHING, 0]);
const SEVERAL: State = State([NOTHING, 1]);

/// The cache's key for `half` being called on by `actor`.
#[inline]
fn call_key(half: Id, actor: Id) -> u64 {
    State([half, actor]).key()
}

/// The cache's key for `half` being sent the half `added`.
#[inline]
fn arrival_key(half: Id, added: Id) -> u64 {
    call_key(half, added | ID_LIMIT)
}

impl Closures {
    #[inline]
    pub(super) fn add_successors(&self, State(halves): State, out: &mut Vec<State>) {
        let (start, facts) = (out.len(), [self.facts(halves[0]), self.facts(halves[1])]);
        self.add_steps_from::<0>(halves, facts, out);
        self.add_steps_from::<1>(halves, facts, out);
        if may_repeat(&out[start..]) {
            dedup_from(out, start);
        }
    }

    /// The steps whose actor is in the half `OWN`.
    #[inline(always)]
    fn add_steps_from<const OWN: usize>(
        &self,
        halves: [Id; 2],
        facts: [&Facts; 2],
        out: &mut Vec<State>,
    ) {
        let (own, other) = (halves[OWN], halves[1 - OWN]);
        let (quiet, sending) = facts[OWN].quiet_and_sending_steps();
        out.extend(quiet.iter().map(|step| State::with::<OWN>(step[OWN], other)));
        out.extend(
            sending
                .iter()
                .map(|step| State::with::<OWN>(step[OWN], self.with_added(other, step[1 - OWN]))),
        );
        let mut push = |rest, State(next): State| {
            out.push(State::with::<OWN>(self.with_added(rest, next[OWN]), next[1 - OWN]))
        };
        if facts[1 - OWN].has_strays {
            // A prime that seeks a name of its own half is no caller, but a stray may answer it.
            for &[key, actor] in facts[OWN].seeks() {
                if self.side_of_key(key) == Some(OWN)
                    && offering(facts[1 - OWN].offers(), key).next().is_some()
                {
                    let rest = self.edited_half(own, actor, VOID);
                    self.each_meeting(other, 1 - OWN, actor, |next| push(rest, next));
                }
            }
        }
        for caller in
            facts[OWN].callers.iter().filter(|caller| caller.sought & facts[1 - OWN].offered != 0)
        {
            let key = call_key(other, caller.actor);
            let known = if caller.forks.load(Relaxed) {
                Some(SEVERAL)
            } else {
                self.crossings.borrow().get(key, key).copied()
            };
            match known.unwrap_or_else(|| self.call_anew(other, 1 - OWN, caller)) {
                NO_RESULT => {}
                SEVERAL => {
                    let rest = self.rest(own, caller);
                    self.each_meeting(other, 1 - OWN, caller.actor, |next| push(rest, next));
                }
                only => push(self.rest(own, caller), only),
            }
        }
    }

    #[inline]
    fn rest(&self, half: Id, caller: &Caller) -> Id {
        match caller.rest.load(Acquire) {
            0 => {
                let rest = self.edited_half(half, caller.actor, VOID);
                caller.rest.store(rest, Release);
                rest
            }
            rest => rest,
        }
    }

    #[inline(always)]
    fn with_added(&self, half: Id, added: Id) -> Id {
        if added == VOID {
            return half;
        }
        let key = arrival_key(half, added);
        let known = self.crossings.borrow().get(key, key).copied();
        known.map_or_else(|| self.with_added_anew(half, added), |known| known.0[0])
    }

    #[inline(never)]
    fn with_added_anew(&self, half: Id, added: Id) -> Id {
        let (key, result) = (arrival_key(half, added), self.edited_half(half, NOTHING, added));
        self.crossings.borrow_mut().put(key, key, State([result; 2]));
        result
    }

    /// The products of each meeting of `actor` with a prime of `half`, which is on the side `side`,
    /// with the rest of that half among them.
    #[inline(always)]
    fn each_meeting(&self, half: Id, side: usize, actor: Id, meeting: impl FnMut(State)) {
        let key = call_key(half, actor);
        if let Some(known) = self.meetings.borrow().get(key, key) {
            return known.iter().copied().for_each(meeting);
        }
        let found = self.meetings_anew(half, side, actor);
        found.iter().copied().for_each(meeting);
        self.meetings.borrow_mut().put(key, key, found);
    }

    #[inline(never)]
    fn meetings_anew(&self, half: Id, side: usize, actor: Id) -> Outcomes {
        let (offers, mut found) = (self.facts(half).offers(), Outcomes::new());
        for partner in self.facts(actor).seeks().iter().flat_map(|port| offering(offers, port[0])) {
            self.react(actor, partner, |mut next| {
                next.0[side] = self.edited_half(half, partner, next.0[side]);
                found.push(next);
            });
        }
        found
    }

    #[inline(never)]
    fn call_anew(&self, half: Id, side: usize, caller: &Caller) -> State {
        let key = call_key(half, caller.actor);
        let result = match self.meetings_anew(half, side, caller.actor)[..] {
            [] => NO_RESULT,
            [only] => only,
            _ => {
                caller.forks.store(true, Relaxed);
                return SEVERAL;
            }
        };
        self.crossings.borrow_mut().put(key, key, result);
        result
    }

    /// A half without one copy of `taken`, and with the half `added`.
    fn edited_half(&self, half: Id, taken: Id, added: Id) -> Id {
        self.budget.poll();
        if half == taken || half == VOID {
            return added;
        }
        let mut parts = Scratch::new();
        self.edit_into(&mut parts, self.members(half, &mut None), [taken, NOTHING], &[added]);
        self.group(&parts)
    }

    #[inline]
    pub(super) fn prefetch_facts(&self, half: Id) {
        if let Some(facts) = self.node(half).facts.get() {
            let address = std::ptr::from_ref(facts).addr();
            prefetch(address);
            prefetch(address + 64);
        }
    }

    /// Starts to fetch the cache entries that [`Self::add_steps_from`] will read.
    #[inline]
    pub(super) fn prefetch_crossings(&self, halves: [Id; 2]) {
        let crossings = self.crossings.borrow();
        for (own, other) in [(0, 1), (1, 0)] {
            let Some(facts) = self.node(halves[own]).facts.get() else { continue };
            facts
                .quiet_and_sending_steps()
                .1
                .iter()
                .for_each(|step| crossings.prefetch(arrival_key(halves[other], step[other])));
            facts
                .callers
                .iter()
                .for_each(|caller| crossings.prefetch(call_key(halves[other], caller.actor)));
        }
    }
}

/// False only if the states are distinct. It has no branch to mispredict.
#[inline]
fn may_repeat(states: &[State]) -> bool {
    let (mut seen, mut clashes) = ([0u64; 8], 0);
    for state in states {
        let hash = state.key().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 55;
        let (word, bit) = (&mut seen[hash as usize / 64], 1 << (hash % 64));
        clashes |= *word & bit;
        *word |= bit;
    }
    clashes != 0
}
