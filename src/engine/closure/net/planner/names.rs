//! Which private names to pin.
//!
//! A place goes through about as many states as its guards can be in together. So a name is pinned if
//! it ties a good share of all guards. Pinned look-alikes spell one state in many ways, so the more a name
//! has, the more guards it must tie. That leaves the names of anonymous clients alone.

use super::Runs;
use crate::base::deep::descend;
use crate::calculus::term::names::local_names;
use crate::calculus::term::{Bag, Kind, Part, Terms};
use crate::engine::closure::net::pins::Roles;
use crate::engine::closure::{Closures, Id};
use ahash::{AHashMap, AHashSet};
use indexmap::IndexMap;
use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

const FEWEST_GUARDS: u64 = 4;
const FEW_ALIKE: usize = 4;
const FEW_ROOMS: usize = 24;
const MOST_PINS: usize = 128;
const STATES_LOOKED_AT: usize = 24;

/// For each name, the most that were there at once and were of its kind when they were made.
pub(super) type LookAlikes = AHashMap<u32, Rc<[u32]>>;

/// Some copies of a guard, with the private names that it has or that an ambient around it has.
struct Guard {
    /// A replicated guard never changes, and so has none.
    weight: u64,
    names: Vec<u32>,
}

/// Guards that private names tie together.
struct Group {
    /// The name that they use most.
    hub: u32,
    weight: u64,
    names: BTreeSet<u32>,
}

pub(super) fn worth_pinning(terms: &Closures, runs: &Runs) -> Vec<u32> {
    let states = runs.states().filter(|state| terms.bag_summary(state).locals > 0).collect_vec();
    if states.is_empty() {
        return Vec::new();
    }
    let (alike, mut pinned) = (runs.look_alikes(terms), Vec::new());
    let kin = |name: u32| kin(alike, name);
    // Parts that only wait would make any name seem light. But short runs leave most parts waiting, so both views count.
    for left_out in [AHashSet::new(), still_parts(terms, runs)].iter().dedup() {
        let looked_at = sample(&states).map(|state| guards(terms, state, left_out));
        add_hubs(&looked_at.collect_vec(), &kin, &mut pinned);
    }
    // A pinned ambient can be a frame only in a frame.
    let mut hosts = Vec::new();
    states
        .iter()
        .filter(|_| !pinned.is_empty())
        .for_each(|state| _ = add_hosts(terms, state, &pinned, &mut hosts));
    let hosts = hosts.into_iter().unique().map(kin).filter(|kin| kin.len() <= FEW_ALIKE);
    let hosts = hosts.flat_map(|kin| kin.to_vec()).take(MOST_PINS);
    pinned.into_iter().chain(hosts).unique().collect()
}

fn sample<T: Copy>(states: &[T]) -> impl ExactSizeIterator<Item = T> {
    states.iter().copied().step_by(states.len() / STATES_LOOKED_AT + 1)
}

/// The names that the guards of most states have, and that have few look-alikes.
pub(super) fn lasting(terms: &Closures, runs: &Runs) -> Vec<u32> {
    let states = runs.after_prologues().flatten().collect_vec();
    let names_in = |left_out: AHashSet<Id>| {
        let names = |state: &Bag<Closures>| {
            guards(terms, state, &left_out).into_iter().flat_map(|guard| guard.names).unique()
        };
        sample(&states).flat_map(names).counts()
    };
    let kin = |name: u32| kin(runs.look_alikes(terms), name);
    let mut found = names_in(AHashSet::new());
    found.retain(|&name, &mut count| {
        2 * count > sample(&states).len() && kin(name).len() <= FEW_ALIKE
    });
    if found.len() > FEW_ROOMS {
        let busy = names_in(still_parts(terms, runs));
        found.retain(|name, _| busy.contains_key(name));
    }
    found.into_keys().flat_map(|name| kin(name).to_vec()).sorted().dedup().take(MOST_PINS).collect()
}

/// A name and its look-alikes.
fn kin(alike: &LookAlikes, name: u32) -> Rc<[u32]> {
    alike.get(&name).cloned().unwrap_or_else(|| Rc::new([name]))
}

/// Pins the names that tie a good share of the guards of some state. `kin` gives a name's look-alikes.
fn add_hubs(looked_at: &[Vec<Guard>], kin: &impl Fn(u32) -> Rc<[u32]>, pinned: &mut Vec<u32>) {
    let weight =
        |guards: &Vec<Guard>| guards.iter().map(|guard| guard.weight).fold(0, u64::saturating_add);
    let total = looked_at.iter().map(weight).max().unwrap_or(0);
    let is_heavy = |name: u32, weight: u64| {
        weight >= FEWEST_GUARDS
            && weight > total / 6
            && (weight >= 2 * kin(name).len() as u64 || weight > total / 3 * 2)
    };
    for guards in looked_at {
        while pinned.len() < MOST_PINS {
            let known = pinned.len();
            for Group { hub, weight, names } in groups(guards, pinned) {
                if !is_heavy(hub, weight) {
                    continue;
                }
                // The plan should treat look-alikes alike. Many are worth it if they are tied to each other, as in a ring.
                let kin = kin(hub);
                let tied = kin.iter().filter(|name| names.contains(name)).count();
                let is_whole = kin.len() <= FEW_ALIKE || tied > FEW_ALIKE && kin.len() <= MOST_PINS;
                let new = if is_whole { &kin[..] } else { &[hub] };
                pinned.extend(Vec::from_iter(new.iter().filter(|name| !pinned.contains(name))));
            }
            if pinned.len() == known {
                break;
            }
        }
    }
}

/// The parts outside guards that most states have, once their run has had a real choice.
fn still_parts(terms: &Closures, runs: &Runs) -> AHashSet<Id> {
    let parts_of = |state: &Bag<Closures>| {
        let (mut found, mut pending) = (AHashSet::new(), vec![&state[..]]);
        while let Some(parts) = pending.pop() {
            terms.budget().poll();
            let new = parts.iter().map(|part| &part.prime).filter(|&&prime| found.insert(prime));
            pending.extend(
                new.filter(|prime| terms.kind(prime) == Kind::Ambient)
                    .map(|prime| terms.body(prime)),
            );
        }
        found
    };
    let states = runs.after_prologues().flatten().collect_vec();
    let all = sample(&states).map(parts_of);
    let (looked_at, counts) = (all.len(), all.flatten().counts());
    counts
        .into_iter()
        .filter(|&(_, count)| 3 * count > 2 * looked_at)
        .map(|(part, _)| part)
        .collect()
}

/// The private names of the ambients that stay, and that others may come to. None has a look-alike.
pub(super) fn rooms(terms: &Closures, runs: &Runs) -> Vec<u32> {
    let (mut found, mut states) = (BTreeMap::new(), 0);
    for state in runs.after_prologues().flatten() {
        add_ambients(terms, state, &mut found);
        states += 1;
    }
    let is_alone = |&name: &u32| kin(runs.look_alikes(terms), name).len() == 1;
    found.retain(|name, all| 2 * all.len() > states && is_alone(name));
    // Where there are many, most are seldom visited.
    let are_few = found.len() <= FEW_ROOMS;
    found.retain(|_, all| {
        !all.iter().all_equal() || are_few && runs.mentioned.contains(terms.head(&all[0]))
    });
    found.into_keys().take(MOST_PINS).collect()
}

/// Adds each ambient with a private name to those of its name.
fn add_ambients(terms: &Closures, parts: &[Part<Id>], found: &mut BTreeMap<u32, Vec<Id>>) {
    for Part { prime, .. } in parts {
        if terms.kind(prime) == Kind::Ambient && terms.summary(prime).locals > 0 {
            let name = terms.local_name(*terms.head(prime));
            name.inspect(|&name| found.entry(name).or_default().push(*prime));
            descend(|| add_ambients(terms, terms.body(prime), found));
        }
    }
}

/// Adds the private names of the ambients that hold a busy one with a pinned name. Says whether `parts` do.
fn add_hosts(terms: &Closures, parts: &[Part<Id>], pinned: &[u32], hosts: &mut Vec<u32>) -> bool {
    let is_open =
        |prime: &&Id| terms.kind(prime) == Kind::Ambient && terms.summary(prime).locals > 0;
    parts.iter().map(|part| &part.prime).filter(is_open).fold(false, |holds_one, prime| {
        let name = terms.local_name(*terms.head(prime));
        let is_host = descend(|| add_hosts(terms, terms.body(prime), pinned, hosts));
        hosts.extend(name.filter(|_| is_host));
        holds_one
            | is_host
            | (name.is_some_and(|name| pinned.contains(&name)) && terms.body(prime).len() > 2)
    })
}

fn guards(terms: &Closures, state: &[Part<Id>], left_out: &AHashSet<Id>) -> Vec<Guard> {
    let mut guards = Vec::new();
    add_guards(terms, state, left_out, 1, &mut Vec::new(), &mut guards);
    guards
}

fn add_guards(
    terms: &Closures,
    parts: &[Part<Id>],
    left_out: &AHashSet<Id>,
    copies: u64,
    around: &mut Vec<u32>,
    guards: &mut Vec<Guard>,
) {
    terms.budget().poll();
    for Part { prime, count } in parts
        .iter()
        .filter(|part| terms.summary(&part.prime).has_guard() && !left_out.contains(&part.prime))
    {
        let (copies, depth) = (copies.saturating_mul((*count).into()), around.len());
        if terms.kind(prime) == Kind::Ambient {
            around.extend(terms.local_name(*terms.head(prime)));
            descend(|| add_guards(terms, terms.body(prime), left_out, copies, around, guards));
            around.truncate(depth);
        } else {
            // Only the nearest names are listed, or a deep nest would take quadratic time.
            let nearest = around.iter().rev().take(8).copied();
            let names =
                local_names(terms, prime, 0).into_iter().chain(nearest).sorted().dedup().collect();
            let weight = if terms.kind(prime) == Kind::Replicate { 0 } else { copies };
            guards.push(Guard { weight, names });
        }
    }
}

/// The groups that names other than `pinned` tie.
fn groups(guards: &[Guard], pinned: &[u32]) -> Vec<Group> {
    let (mut links, mut uses) =
        (UnionFind::new(guards.len()), BTreeMap::<u32, (usize, u64)>::new());
    for (index, guard) in guards.iter().enumerate() {
        for &name in guard.names.iter().filter(|name| !pinned.contains(name)) {
            let (first, weight) = uses.entry(name).or_insert((index, 0));
            links.union(index, *first);
            *weight = weight.saturating_add(guard.weight);
        }
    }
    let mut weights = vec![0u64; guards.len()];
    for (index, guard) in guards.iter().enumerate() {
        let group = &mut weights[links.find_mut(index)];
        *group = group.saturating_add(guard.weight);
    }
    let mut groups = IndexMap::new();
    for (name, (first, _)) in uses.into_iter().sorted_by_key(|&(_, (_, weight))| !weight) {
        let root = links.find_mut(first);
        let group = Group { hub: name, weight: weights[root], names: BTreeSet::new() };
        groups.entry(root).or_insert(group).names.insert(name);
    }
    groups.into_values().collect()
}

pub(super) fn look_alikes(terms: &Closures, runs: &Runs) -> LookAlikes {
    let (roles, mut kinds, mut alike) = (Roles::default(), AHashMap::new(), LookAlikes::new());
    for state in runs.states().filter(|state| terms.bag_summary(state).locals > 0) {
        // Names are numbered as they are made.
        if !kinds.contains_key(&(terms.bag_summary(state).locals - 1)) {
            let found = roles.of(terms, state);
            let by_kind =
                found.iter().map(|(&name, uses)| (*kinds.entry(name).or_insert(uses.kind), name));
            for names in by_kind.into_group_map().into_values().map(Rc::<[u32]>::from) {
                for &name in &*names {
                    let known = alike.entry(name).or_insert_with(|| names.clone());
                    *known = if known.len() < names.len() { names.clone() } else { known.clone() };
                }
            }
        }
    }
    alike
}
