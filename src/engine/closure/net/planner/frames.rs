//! Which ambients to make frames.
//!
//! An ambient can be one if some [`Description`] fitted it alone in every state of the runs. It is worth
//! it if it holds much, or if it stays put and others come to it.

use super::Runs;
use super::ambients::{Ambient, History, MANY_GUARDS, ambients, can_name, frames_of};
use super::twins::{Loosening, Twins, number_twins, worth_loosening};
use crate::calculus::term::{Kind, Part, Terms};
use crate::engine::closure::net::plan::tag_among;
use crate::engine::closure::net::{Description, Frame, Plan, ROOT};
use crate::engine::closure::{Closures, Id};
use ahash::{AHashMap, AHashSet, RandomState};
use indexmap::IndexMap;
use itertools::Itertools;
use std::cell::LazyCell;
use std::collections::BTreeSet;

/// An ambient that moves is worth a frame if it had this many insides.
const MANY_INSIDES: usize = 9;

/// What the runs showed of the ambients that fit a description.
#[derive(Default)]
struct Record {
    is_shared: bool,
    /// Nothing stands for an ambient that has no description.
    parents: BTreeSet<Option<Frame>>,
    insides: AHashSet<Id>,
    most_guards: u64,
    most_parts: usize,
    changes: bool,
    moves: bool,
    vanishes: bool,
    /// Whether it came into a home that was there before.
    arrives: bool,
    /// Whether it was there when a run had its first real choice.
    is_early: bool,
}

/// For each ambient of a state that has a description, its parent and its prime. Both go by their numbers.
type Census = AHashMap<Frame, (Option<Frame>, Id)>;
type Tags = AHashMap<Id, Vec<Id>>;
type Records = IndexMap<Description, Record, RandomState>;

pub(super) fn with_frames(terms: &Closures, runs: &Runs, bare: &Plan, may_loosen: bool) -> Plan {
    let census = |run: &[Vec<_>]| run.iter().map(|state| ambients(terms, state)).collect_vec();
    let (mut history, mut bare) = (runs.after_prologues().map(census).collect_vec(), bare.clone());
    let names = history.iter().flatten().flatten().map(|one| *terms.head(&one.prime));
    let loose = names.filter(|&name| bare.is_loose(name)).unique().collect_vec();
    loose.into_iter().for_each(|name| number_twins(terms, &mut history, name, usize::MAX));
    let mut plan = chosen(terms, runs, &history, &bare);
    while may_loosen
        && let Some(Loosening { name, least_size, frames }) =
            worth_loosening(terms, &history, &plan)
        && !bare.is_loose(name)
    {
        bare.loosen(name, least_size);
        number_twins(terms, &mut history, name, frames);
        plan = chosen(terms, runs, &history, &bare);
    }
    // A twin claims nothing where it lies in no frame, so it needs no home or tag to tell it apart.
    let mut has_changed = false;
    for state in history.iter_mut().flatten() {
        let frames = frames_of(terms, state, &plan);
        let is_buried = |one: &Ambient| one.parent.is_some_and(|parent| frames[parent].is_none());
        let names = state.iter().filter(|one| !is_buried(one)).map(|one| *terms.head(&one.prime));
        let names = AHashSet::from_iter(names.filter(|&name| plan.is_frame_name(name)));
        for one in
            state.iter_mut().filter(|one| is_buried(one) && names.contains(terms.head(&one.prime)))
        {
            has_changed |= !std::mem::replace(&mut one.is_ignored, true);
        }
    }
    if has_changed { chosen(terms, runs, &history, &bare) } else { plan }
}

/// Each of the twins gets a frame, even if the runs never saw it apart from the others.
pub(super) fn with_twins(terms: &Closures, runs: &Runs, mut bare: Plan, twins: &[Twins]) -> Plan {
    let twins = twins.iter().filter(|one| can_name(terms, &bare, one.name)).collect_vec();
    twins.iter().for_each(|one| bare.loosen(one.name, 1));
    let mut plan = with_frames(terms, runs, &bare, true);
    for &Twins { name, count } in twins {
        plan.loosen(name, 1);
        (0..count as u32)
            .for_each(|index| _ = plan.add(Description { index, ..Description::named(name) }, &[]));
    }
    plan
}

/// `bare` with the frames that suit the history.
fn chosen(terms: &Closures, runs: &Runs, history: &History, bare: &Plan) -> Plan {
    let states = history.iter().flatten().map(Vec::as_slice).collect_vec();
    // A tag that can change places with another name would keep their markings from being respelt cheaply.
    let can_tag = |name: Id| {
        can_name(terms, bare, name)
            && !runs.opened.contains(&Some(name))
            && terms.local_name(name).is_none_or(|pin| bare.pins.is_unlike_others(pin))
    };
    let mut tags = tags(terms, &states, &can_tag);
    tags.retain(|&name, _| !bare.is_loose(name));
    let tags_of = |name| tags.get(&name).map_or(&[][..], Vec::as_slice);
    let label = |one: &Ambient| {
        let name = *terms.head(&one.prime);
        (name, tag_among(terms, tags_of(name), one.prime))
    };
    let shared = shared(&states, label);
    let mut records = Records::default();
    for run in history {
        let mut before = AHashMap::new();
        for (step, state) in run.iter().enumerate() {
            let describe = |one: &Ambient, parent: Option<Frame>| {
                let is_fit = |label: &(Id, _)| !one.is_ignored && can_name(terms, bare, label.0);
                let (name, tag) = Some(label(one)).filter(is_fit)?;
                let has_home = shared.contains(&(name, tag)) && !bare.is_loose(name);
                Some(Description {
                    name,
                    tag,
                    home: if has_home { Some(parent?) } else { None },
                    index: one.index,
                })
            };
            let now = observe(terms, state, describe, &mut records);
            if step > 0 {
                compare(&before, &now, &mut records);
            } else {
                now.keys().for_each(|&frame| records[frame as usize - 1].is_early = true);
            }
            before = now;
        }
    }
    let (is_wanted, mut all) = (wanted(runs, &records, bare), bare.clone());
    records.keys().for_each(|&frame| _ = all.add(frame, tags_of(frame.name)));
    all.kept(|frame| is_wanted[frame as usize])
}

/// The labels that several ambients of some state have.
fn shared<L: Copy + Eq + std::hash::Hash>(
    states: &[&[Ambient]],
    label: impl Fn(&Ambient) -> L,
) -> AHashSet<L> {
    let (mut shared, mut seen) = (AHashSet::new(), AHashSet::new());
    for state in states {
        seen.clear();
        let labels =
            state.iter().filter(|one| !one.is_ignored).map(|one| (label(one), one.is_single()));
        shared.extend(
            labels.filter(|&(label, is_single)| !seen.insert(label) || !is_single).map(|one| one.0),
        );
    }
    shared
}

/// For each shared name, the children that one ambient of that name had throughout.
fn tags(terms: &Closures, states: &[&[Ambient]], can_tag: &impl Fn(Id) -> bool) -> Tags {
    let name = |one: &Ambient| *terms.head(&one.prime);
    let side_by_side = |state| shared(&[state], |one| (one.parent, name(one)));
    let (shared, mut tags) = (shared(states, name), Tags::new());
    // For each name, the states that have it. For each pair of a parent and a child, those that have it just once.
    let (mut with_name, mut with_pair) =
        (AHashMap::<Id, usize>::new(), AHashMap::<(Id, Id), usize>::new());
    for state in states.iter().filter(|_| !shared.is_empty()) {
        state.iter().map(name).unique().for_each(|name| *with_name.entry(name).or_default() += 1);
        let mut pairs = AHashMap::<(Id, Id), bool>::new();
        for (one, parent) in state.iter().filter_map(|one| Some((one, name(&state[one.parent?])))) {
            let is_fit = one.is_single() && shared.contains(&parent) && can_tag(name(one));
            pairs.entry((parent, name(one))).and_modify(|is_fit| *is_fit = false).or_insert(is_fit);
        }
        pairs
            .into_iter()
            .for_each(|(pair, is_fit)| *with_pair.entry(pair).or_default() += usize::from(is_fit));
    }
    let mut settled = AHashSet::new();
    for state in states.iter().filter(|_| !shared.is_empty()) {
        let side_by_side = LazyCell::new(|| side_by_side(state));
        for one in
            state.iter().filter(|one| shared.contains(&name(one)) && !settled.contains(&name(one)))
        {
            let is_tag =
                |child: &Id| with_pair.get(&(name(one), *child)) == Some(&with_name[&name(one)]);
            let children = terms
                .body(&one.prime)
                .iter()
                .filter(|part| terms.kind(&part.prime) == Kind::Ambient);
            // A child with no guard of its own cannot leave.
            let guards = |child: &&Part<Id>| {
                let inside = terms.body(&child.prime).iter().map(|part| terms.kind(&part.prime));
                inside.filter(|kind| !matches!(kind, Kind::Ambient | Kind::Replicate)).count()
            };
            // Any other is worth the risk only where no home would tell the twins apart.
            let children = children.filter(|child| {
                guards(child) == 0 || side_by_side.contains(&(one.parent, name(one)))
            });
            let tag =
                children.sorted_by_key(guards).map(|child| *terms.head(&child.prime)).find(is_tag);
            tags.entry(name(one)).or_default().extend(tag);
        }
        settled.extend(state.iter().map(name));
    }
    tags
}

/// Notes one state.
fn observe(
    terms: &Closures,
    state: &[Ambient],
    describe: impl Fn(&Ambient, Option<Frame>) -> Option<Description>,
    records: &mut Records,
) -> Census {
    let (mut numbers, mut parents) =
        (Vec::<Option<Frame>>::with_capacity(state.len()), AHashMap::new());
    for one in state {
        let parent = one.parent.map_or(Some(ROOT), |parent| numbers[parent]);
        numbers.push(describe(one, parent).map(|description| {
            let entry = records.entry(description);
            let (number, record) = (entry.index() as Frame + 1, entry.or_default());
            record.is_shared |=
                parents.insert(number, (parent, one.prime)).is_some() || !one.is_single();
            record.parents.insert(parent);
            record.insides.insert(one.prime);
            record.most_guards = record.most_guards.max(one.guards);
            record.most_parts = record.most_parts.max(terms.body(&one.prime).len());
            number
        }));
    }
    parents
}

fn compare(before: &Census, now: &Census, records: &mut Records) {
    let is_in = |state: &AHashMap<_, _>, frame: Option<Frame>| {
        frame.is_none_or(|frame| frame == ROOT || state.contains_key(&frame))
    };
    for (&frame, &(parent, prime)) in before {
        let record = &mut records[frame as usize - 1];
        record.vanishes |= !now.contains_key(&frame);
        record.moves |=
            now.get(&frame).is_some_and(|later| later.0 != parent) && is_in(now, parent);
        record.changes |= now.get(&frame).is_some_and(|later| later.1 != prime);
    }
    for (&frame, &(parent, _)) in now {
        records[frame as usize - 1].arrives |=
            !before.contains_key(&frame) && is_in(before, parent);
    }
}

/// By number.
fn wanted(runs: &Runs, records: &Records, bare: &Plan) -> Vec<bool> {
    let mut can_be = vec![true];
    for (frame, record) in records {
        // Of ambients that share a name, one that leaves its home is soon beside another.
        let is_at_home =
            |home: Frame| can_be[home as usize] && !(record.arrives && record.vanishes);
        can_be.push(!record.is_shared && frame.home.is_none_or(is_at_home));
    }
    let can_hold = |parent: &Option<Frame>| parent.is_some_and(|parent| can_be[parent as usize]);
    let is_host = |frame: &Description, record: &Record| {
        runs.mentioned.contains(&frame.name)
            && record.insides.len() >= MANY_INSIDES
            && record.most_parts > 2
    };
    let is_busy =
        |(frame, record): (&Description, &Record)| match record.parents.iter().all(can_hold) {
            true => record.most_guards >= MANY_GUARDS || is_host(frame, record),
            // The steps into an ambient that is no frame are slow, but all would be otherwise.
            false => record.most_guards >= 2 * MANY_GUARDS && record.parents.iter().any(can_hold),
        };
    let (mut stays, mut pending) = (vec![true], Vec::new());
    for (number, (frame, record)) in (1..).zip(records) {
        let is_firm = |parent: &Option<Frame>| {
            can_hold(parent)
                && parent.is_some_and(|parent| {
                    stays.get(parent as usize) == Some(&true)
                        || records.get_index(parent as usize - 1).is_some_and(is_busy)
                })
        };
        let stays_put = !record.moves
            && !record.vanishes
            && (record.changes || !record.arrives)
            && record.parents.iter().all(is_firm);
        let may_be_opened = runs.opened.contains(&None) || runs.opened.contains(&Some(frame.name));
        // What agents build as they go often has the name of a room in it, and is no room.
        let is_room = frame.home.is_none() || record.is_early;
        let is_visited =
            record.changes || is_room && runs.mentioned.contains(&frame.name) && !may_be_opened;
        // Twins come in numbers, so each must be seen to hold something that is worth taking apart.
        let is_visited = is_visited && (frame.tag.is_none() || record.most_guards > 1);
        let is_worth =
            bare.is_loose(frame.name) || is_busy((frame, record)) || stays_put && is_visited;
        pending.extend(is_worth.then_some(number));
        stays.push(stays_put);
    }
    // A frame that moves may enter any ambient of a name that it was seen in.
    let by_name =
        (1..).zip(records.keys()).map(|(number, frame)| (frame.name, number)).into_group_map();
    let mut is_wanted = vec![false; can_be.len()];
    is_wanted[ROOT as usize] = true;
    while let Some(number) = pending.pop() {
        if can_be[number] && !std::mem::replace(&mut is_wanted[number], true) {
            let record = &records[number - 1];
            for parent in record.parents.iter().flatten().map(|&parent| parent as usize) {
                let name = parent
                    .checked_sub(1)
                    .and_then(|index| records.get_index(index))
                    .map(|one| one.0.name);
                pending.push(parent);
                pending.extend(
                    name.filter(|_| record.moves).into_iter().flat_map(|name| &by_name[&name]),
                );
            }
        }
    }
    is_wanted
}
