//! Quarters, and the edits that turn one into another.

use super::Markings;
use super::moves::Moves;
use super::packing::{Code, Quarters};
use crate::base::budget::Stop;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Part, Summary, Terms, build};
use crate::engine::State;
use crate::engine::closure::net::{Change, Changes, settle};
use crate::engine::closure::terms::parts_hash;
use crate::engine::portable::Half;
use crate::engine::storage::{Id, Link, pair_key, resident};
use smallvec::SmallVec;
use std::array::from_fn;
use std::sync::atomic::Ordering::Relaxed;

/// The sides of the quarters are 0 to 3.
pub(super) const CONTEXT: usize = 4;

/// On each side, the quarter with no tokens, not even in its context.
pub(super) const EMPTY: Code = 1;

pub(super) const NO_EDIT: Id = 0;

pub(super) struct Quarter<'h> {
    pub moves: Link<Moves<'h>>,
    /// Sorted, and without those of the context.
    pub members: &'h [Part<Id>],
    pub context: Code,
    /// That of the first side takes in its context.
    pub summary: Summary,
}
resident!(Quarter<'h>);

pub(super) struct Edit<'h> {
    /// Sorted.
    pub changes: &'h [Change],
    /// The edit of the context that goes with it.
    pub context: Id,
}
resident!(Edit<'h>);

impl Markings {
    #[inline(always)]
    pub(super) fn quarter(&self, side: usize, code: Code) -> &Quarter<'_> {
        self.shared.quarters[side].directory.get(Half::number(code))
    }

    #[inline]
    pub(super) fn context_of(&self, quarters: Quarters) -> Code {
        self.quarter(0, quarters[0]).context
    }

    /// By side.
    #[inline]
    pub(super) fn members(&self, quarters: Quarters) -> [&[Part<Id>]; 5] {
        let code =
            |side: usize| quarters.get(side).copied().unwrap_or_else(|| self.context_of(quarters));
        from_fn(|side| self.quarter(side, code(side)).members)
    }

    pub(super) fn tokens(&self, state: State) -> impl Iterator<Item = Part<Id>> + Clone {
        self.members(self.unpack(state)).into_iter().flatten().copied()
    }

    /// Its digest is that of its places, and so not that of its process.
    #[inline(always)]
    pub(super) fn marking_summary(&self, state: State) -> Summary {
        let of_half = |half: usize| {
            self.of_half(&self.own.summaries, (half, state), 0, |[first, second]| {
                self.quarter(2 * half, first)
                    .summary
                    .beside(self.quarter(2 * half + 1, second).summary)
            })
        };
        of_half(0).beside(of_half(1))
    }

    pub(super) fn intern_quarter(&self, side: usize, context: Code, members: &[Part<Id>]) -> Code {
        let (quarters, ids) = (
            &self.shared.quarters[side],
            self.net.terms.supply_for(members.len(), &self.own.quarter_ids[side]),
        );
        debug_assert!(build::is_normal(members));
        let matches = |known: &Quarter| known.context == context && known.members == members;
        let id = quarters.intern(parts_hash(context.into(), members), ids, matches, |arena| {
            let base =
                if side == 0 { self.quarter(CONTEXT, context).summary } else { Summary::VOID };
            let add = |sum: Summary, one: &Part<Id>| {
                sum.with(self.net.node(one.prime).summary, one.count)
            };
            let summary = members.iter().fold(base, add);
            arena.alloc(Quarter {
                moves: Link::empty(),
                members: arena.alloc_slice(members),
                context,
                summary,
            })
        });
        Half::code(self.checked(id))
    }

    pub(super) fn intern_edit(&self, changes: &[Change], context: Id) -> Id {
        if changes.is_empty() && context == NO_EDIT {
            return NO_EDIT;
        }
        let add = |hash, &(place, gain): &Change| combine(hash, pair_key(place, gain as u32));
        let (hash, ids) =
            (changes.iter().fold(combine(context.into(), 0), add), &self.own.edit_ids);
        let matches = |edit: &Edit| edit.context == context && edit.changes == changes;
        self.checked(self.shared.edits.intern(hash, self.net.terms.supply(ids), matches, |arena| {
            arena.alloc(Edit { changes: arena.alloc_slice(changes), context })
        }))
    }

    /// As [`Self::edit_anew`], but remembered.
    #[inline(always)]
    pub(super) fn edited(&self, side: usize, quarter: Code, edit: Id) -> Code {
        if edit == NO_EDIT {
            return quarter;
        }
        let key = pair_key(quarter, edit);
        let known = self.own.edited[side].borrow().get(key).copied();
        known.unwrap_or_else(|| self.edit_and_remember(side, quarter, edit))
    }

    #[inline(never)]
    fn edit_and_remember(&self, side: usize, quarter: Code, edit: Id) -> Code {
        let (key, result) = (pair_key(quarter, edit), self.edit_anew(side, quarter, edit));
        self.own.edited[side].borrow_mut().put(key, result);
        result
    }

    pub(super) fn edit_anew(&self, side: usize, quarter: Code, edit: Id) -> Code {
        if edit == NO_EDIT {
            return quarter;
        }
        let (old, edit) = (self.quarter(side, quarter), self.shared.edits.directory.get(edit));
        let context = self.edited(CONTEXT, old.context, edit.context);
        self.changed(side, context, old.members, edit.changes)
    }

    /// The quarter with these members after the sorted changes. A place that would have fewer has no tokens.
    fn changed(
        &self,
        side: usize,
        context: Code,
        mut old: &[Part<Id>],
        changes: &[Change],
    ) -> Code {
        let terms = &self.net.terms;
        terms.budget.poll();
        let (mut members, mut may_absorb) = (SmallVec::<[Part<Id>; 32]>::new(), false);
        for &(place, gain) in changes {
            let before = old.iter().take_while(|member| member.prime < place).count();
            members.extend_from_slice(&old[..before]);
            let held = old.get(before).filter(|member| member.prime == place);
            old = &old[before + usize::from(held.is_some())..];
            let count = gain + held.map_or(0, |held| i64::from(held.count));
            if count > 0 {
                let count =
                    u32::try_from(count).unwrap_or_else(|_| terms.budget.halt(Stop::IdLimit));
                members.push(Part { prime: place, count });
            }
            may_absorb |= gain > 0 && terms.may_replicate() && {
                let node = self.net.node(place);
                node.copy.is_some() || node.is_absorbable.load(Relaxed)
            };
        }
        members.extend_from_slice(old);
        if may_absorb {
            let mut members = members.into_vec();
            self.net.normalise(&mut members);
            return self.intern_quarter(side, context, &members);
        }
        self.intern_quarter(side, context, &members)
    }

    /// The changes of each side. A place that has no side yet gets the one that `side_for` gives, if any.
    pub(super) fn by_side(
        &self,
        changes: impl IntoIterator<Item = Change>,
        side_for: impl Fn(Id) -> Option<usize>,
    ) -> [Changes; 5] {
        let mut sides: [Changes; 5] = Default::default();
        changes.into_iter().for_each(|change| sides[self.side(change.0, &side_for)].push(change));
        sides.iter_mut().for_each(settle);
        sides
    }

    fn with_changes(&self, marking: Quarters, changes: &[Changes; 5]) -> Quarters {
        let (old, members) = (self.context_of(marking), self.members(marking));
        let context = match changes[CONTEXT].is_empty() {
            true => old,
            false => self.changed(CONTEXT, EMPTY, members[CONTEXT], &changes[CONTEXT]),
        };
        from_fn(|side| match context == old && changes[side].is_empty() {
            true => marking[side],
            false => self.changed(side, context, members[side], &changes[side]),
        })
    }

    /// `side_for` is as in [`Self::by_side`].
    pub(super) fn with_tokens(
        &self,
        marking: Quarters,
        tokens: &[Part<Id>],
        side_for: impl Fn(Id) -> Option<usize>,
    ) -> Quarters {
        let gains = tokens.iter().map(|token| (token.prime, token.count.into()));
        self.with_changes(marking, &self.by_side(gains, side_for))
    }

    /// `base` with what each of four markings adds to it. Mostly each adds to its own side only.
    #[inline(always)]
    pub(super) fn joined(&self, base: Quarters, pieces: [&Quarters; 4]) -> Quarters {
        let differences = |own: usize| {
            (0..4)
                .filter(|&side| side != own)
                .fold(0, |bits, side| bits | pieces[own][side] ^ base[side])
        };
        match differences(0) | differences(1) | differences(2) | differences(3) {
            0 => from_fn(|side| pieces[side][side]),
            _ => self.join_anew(base, pieces),
        }
    }

    #[inline(never)]
    fn join_anew(&self, base: Quarters, pieces: [&Quarters; 4]) -> Quarters {
        let (mut changes, old): ([Changes; 5], _) = (Default::default(), self.members(base));
        for new in pieces[1..].iter().map(|&&piece| self.members(piece)) {
            for side in (0..5).filter(|&side| !std::ptr::eq(old[side], new[side])) {
                // Only what differs is sorted, since a context may have thousands of idle places.
                let pairs = itertools::merge_join_by(new[side], old[side], |new, old| {
                    new.prime.cmp(&old.prime)
                });
                let gains = pairs.map(|pair| {
                    pair.map_any(
                        |new| (new.prime, i64::from(new.count)),
                        |old| (old.prime, -i64::from(old.count)),
                    )
                    .reduce(|new, old| (new.0, new.1 + old.1))
                });
                changes[side].extend(gains.filter(|gain| gain.1 != 0));
            }
        }
        changes.iter_mut().for_each(settle);
        self.with_changes(*pieces[0], &changes)
    }
}
