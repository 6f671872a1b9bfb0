//! Which ambients of one name to make loose frames.

use super::Runs;
use super::ambients::{Ambient, History, MANY_GUARDS, ambients, can_name, frames_of};
use crate::calculus::term::{Part, Terms, build};
use crate::engine::closure::net::Plan;
use crate::engine::closure::{Closures, Id};
use ahash::AHashMap;
use itertools::Itertools;
use std::collections::BTreeMap;

/// More frames than this would spell one state in too many ways. Those that lie in each other seldom change places.
const FEW_SIDE_BY_SIDE: usize = 4;
const FEW_IN_ALL: usize = 12;
/// Each costs a short search.
const MOST_NAMES: usize = 4;

/// A name, and the most ambients that had it at once.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Twins {
    pub(super) name: Id,
    pub(super) count: usize,
}

/// What the runs showed of the ambients of one name.
#[derive(Default)]
struct Record {
    most: usize,
    most_side_by_side: usize,
    most_guards: u64,
    lacks_frames: bool,
}

/// Those that are no good frames of `plan`, busiest first.
pub(super) fn worth_trying(terms: &Closures, runs: &Runs, plan: &Plan, upset: &[Id]) -> Vec<Twins> {
    let (mut found, name_of) =
        (BTreeMap::<Id, Record>::new(), |one: &Ambient| *terms.head(&one.prime));
    for state in runs.after_prologues().flatten().map(|state| ambients(terms, state)) {
        let mut counts = AHashMap::<Id, (usize, usize)>::new();
        for (one, frame) in state.iter().zip(frames_of(terms, &state, plan)) {
            let name = name_of(one);
            let ((all, side_by_side), record) =
                (counts.entry(name).or_default(), found.entry(name).or_default());
            let is_nested = one.parent.is_some_and(|parent| name_of(&state[parent]) == name);
            *all += one.copies as usize;
            *side_by_side += if is_nested { 0 } else { one.copies as usize };
            record.most = record.most.max(*all);
            record.most_side_by_side = record.most_side_by_side.max(*side_by_side);
            record.most_guards = record.most_guards.max(one.guards);
            record.lacks_frames |= frame.is_none() || plan.is_loose(name) || upset.contains(&name);
        }
    }
    found.retain(|name, record| {
        record.lacks_frames
            && (2..=FEW_IN_ALL).contains(&record.most)
            && record.most_side_by_side <= FEW_SIDE_BY_SIDE
            && (runs.mentioned.contains(name) || record.most_guards >= MANY_GUARDS)
            && can_name(terms, plan, *name)
    });
    let busiest =
        found.into_iter().sorted_by_key(|(_, record)| !record.most_guards).take(MOST_NAMES);
    busiest.map(|(name, record)| Twins { name, count: record.most }).collect()
}

/// Gives the busiest ambients of a name one of so many loose frames each.
pub(super) fn number_twins(terms: &Closures, history: &mut History, name: Id, frames: usize) {
    for state in history.iter_mut().flatten() {
        let twins = state.iter_mut().filter(|one| *terms.head(&one.prime) == name);
        for (index, one) in twins.sorted_by_key(|one| (!one.is_single(), !one.guards)).enumerate() {
            (one.index, one.is_ignored) = (index as u32, index >= frames || !one.is_single());
        }
    }
}

/// A name for loose frames.
pub(super) struct Loosening {
    pub name: Id,
    /// Only the busy ambients of that name are so large.
    pub least_size: u64,
    /// How many are busy. They lie in each other.
    pub frames: usize,
}

/// For an ambient that is no frame, yet holds most guards of a busy state.
pub(super) fn worth_loosening(
    terms: &Closures,
    history: &History,
    plan: &Plan,
) -> Option<Loosening> {
    const LARGE: u64 = 1 << 12;
    const EARLY_STATES: usize = 3;
    let at_top = |state: &[Ambient]| {
        state
            .iter()
            .filter(|one| one.parent.is_none())
            .map(|one| one.guards)
            .fold(0, u64::saturating_add)
    };
    // One that only fills up in mid-run may do so as well as its twins, and their markings would then often be one state.
    let early = history.iter().flat_map(|run| run.iter().take(EARLY_STATES));
    let state = early.rev().max_by_key(|state| at_top(state))?;
    let (frames, most) = (frames_of(terms, state, plan), at_top(state) / 5 * 3 + 1);
    let is_busy = |one: &Ambient| one.is_single() && one.guards >= MANY_GUARDS.max(most);
    let (busy, _) = state.iter().zip(&frames).find(|(one, frame)| {
        frame.is_none()
            && is_busy(one)
            && one.parent.is_none_or(|parent| frames[parent].is_some())
            && can_name(terms, plan, *terms.head(&one.prime))
    })?;
    let name = *terms.head(&busy.prime);
    let twins = state.iter().filter(|one| *terms.head(&one.prime) == name);
    let (busy, idle): (Vec<_>, Vec<_>) = twins.partition(|one| is_busy(one));
    let size = |one: &Ambient| build::size(terms, &[Part::one(one.prime)], LARGE).unwrap_or(LARGE);
    let least_size = idle.into_iter().map(size).max()? + 1;
    Some(Loosening { name, least_size, frames: busy.len() })
}
