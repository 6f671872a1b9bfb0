//! Random runs on whole terms. They depend on the model alone.

use super::names::{LookAlikes, look_alikes};
use crate::base::deep::descend;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Bag, Kind, Message, Part, Terms, build, scope};
use crate::engine::closure::store::Port;
use crate::engine::closure::{Closures, Id};
use crate::lang::syntax::ast::Op;
use ahash::{AHashMap, AHashSet};
use std::cell::OnceCell;

/// A step counts once more for every so many active parts of its state, since it rebuilds them.
const PARTS_A_STEP: usize = 1024;
const RUNS: u64 = 8;
const SHORT_RUNS: u64 = 3;
const STEPS_A_RUN: u64 = 96;
/// The first run ends once it has looked at this many steps. The next few get a fifth as many each, which is enough to
/// see where an early choice leads.
const MOST_STEPS: usize = 800;
/// What it costs to look at a state, in steps.
const LEAST_STEPS_A_STATE: usize = 6;
/// If an ambient holds more idle ones than this, the runs leave them out.
const MOST_IDLE: usize = 16;

pub(crate) struct Runs {
    /// The initial state, with its names open as in the runs.
    pub(super) start: Bag<Closures>,
    /// Each starts with the initial state.
    runs: Vec<Vec<Bag<Closures>>>,
    /// For each run, how many steps each of its states had, but for the last.
    widths: Vec<Vec<usize>>,
    /// The names that some message of the model has in it.
    pub(super) mentioned: AHashSet<Id>,
    /// The names that an `open` has, or nothing for a variable.
    pub(super) opened: AHashSet<Option<Id>>,
    look_alikes: OnceCell<LookAlikes>,
}

impl Runs {
    /// They end once they have made `most_terms`.
    pub fn of(terms: &Closures, system: &[Part<Id>], most_terms: u32) -> Self {
        let (runs, widths, mentioned, opened, look_alikes) = Default::default();
        let mut names = Names::default();
        let start = names.open(terms, system.to_vec());
        let mut found = Self { start, runs, widths, mentioned, opened, look_alikes };
        found.note_messages(terms);
        // A fault of the model, such as a count that overflows, is left for the search to find.
        terms.budget.attempt(|| found.walk(terms, names, most_terms));
        found.note_messages(terms);
        found.note_private_openings(terms);
        found
    }

    fn note_messages(&mut self, terms: &Closures) {
        for message in &terms.store.messages.ids() {
            terms.shape(message).map(|&&inner| self.mentioned.insert(inner));
            if let Message::Cap(Op::Open, target) = terms.shape(message)
                && terms.local_name(*target).is_none()
            {
                self.opened
                    .insert(Some(*target).filter(|_| terms.message_summary(target).bound == 0));
            }
        }
    }

    /// The rules spell any private name with the first local ones, so only the states of the runs say which is meant.
    fn note_private_openings(&mut self, terms: &Closures) {
        let mut primes = Vec::from_iter(self.states().flatten().map(|part| part.prime));
        let (mut messages, mut seen) = (Vec::new(), AHashSet::new());
        while let Some(prime) = primes.pop() {
            if terms.summary(&prime).locals > 0 && seen.insert(prime) {
                messages.push(terms.whole_head(&prime));
                primes.extend(terms.body(&prime).iter().map(|part| part.prime));
            }
        }
        seen.clear();
        while let Some(message) = messages.pop() {
            if terms.message_summary(&message).locals > 0 && seen.insert(message) {
                match terms.shape(&message) {
                    Message::Cap(Op::Open, &target) => _ = self.opened.insert(Some(target)),
                    shape => _ = shape.map(|&&inner| messages.push(inner)),
                }
            }
        }
    }

    pub fn states(&self) -> impl Iterator<Item = &Bag<Closures>> + Clone {
        self.runs.iter().flatten()
    }

    pub(super) fn look_alikes(&self, terms: &Closures) -> &LookAlikes {
        self.look_alikes.get_or_init(|| look_alikes(terms, self))
    }

    /// Each run from the state at which it has a real choice. Few states come before that.
    pub(super) fn after_prologues(&self) -> impl Iterator<Item = &[Bag<Closures>]> {
        let widest = self.widths.iter().flatten().copied().max().unwrap_or(0);
        let is_wide = move |&width: &usize| width >= widest.min(2).max(widest / 4);
        let runs = self.runs.iter().zip(&self.widths);
        runs.filter_map(move |(run, widths)| match widest {
            ..2 => Some(&run[..]),
            _ => Some(&run[widths.iter().position(is_wide)?..]),
        })
    }

    fn walk(&mut self, terms: &Closures, mut names: Names, most_terms: u32) {
        let (start, mut visits) =
            (self.without_idle(terms, &self.start), AHashMap::<u64, u64>::new());
        let (openings, first_term) = (names.openings.clone(), terms.store.nodes.high_water());
        let has_terms_left = || terms.store.nodes.high_water() - first_term <= most_terms;
        let mut steps_left = MOST_STEPS;
        for run in (0..RUNS).take_while(|_| has_terms_left()) {
            names.openings.clone_from(&openings);
            let (mut state, known, mut last) = (start.clone(), visits.len(), 0);
            self.runs.push(vec![state.clone()]);
            self.widths.push(Vec::new());
            let mut in_run = AHashSet::new();
            for step in 0..STEPS_A_RUN {
                let is_affordable = |&cost: &usize| {
                    steps_left > 0
                        && has_terms_left()
                        && count_steps(terms, &state, 2 * MOST_STEPS / cost).is_some()
                };
                let Some(cost) = cost_of_a_step(terms, &state).filter(is_affordable) else { break };
                let mut all = Vec::new();
                terms.each_step(&state, |next| all.push((terms.bag_summary(&next).digest, next)));
                all.sort_unstable_by_key(|next| next.0);
                all.dedup();
                steps_left = steps_left.saturating_sub(cost * all.len().max(LEAST_STEPS_A_STATE));
                self.widths[run as usize].push(all.len());
                // The state that the runs have been to least comes first, and one that is known to be stuck last.
                let rank = |next: &(u64, _)| {
                    (visits.get(&next.0).copied(), combine(combine(run, step), next.0))
                };
                let Some((digest, next)) = all.into_iter().min_by_key(rank) else {
                    visits.insert(last, RUNS * STEPS_A_RUN);
                    break;
                };
                *visits.entry(digest).or_default() += 1;
                // A clock or the like would use up the steps of all the runs.
                if !in_run.insert(digest) {
                    break;
                }
                (state, last) = (self.without_idle(terms, &names.open(terms, next)), digest);
                self.runs[run as usize].push(state.clone());
            }
            steps_left += if run < SHORT_RUNS { MOST_STEPS / 5 } else { 0 };
            if visits.len() == known || steps_left == 0 {
                break;
            }
        }
    }

    fn without_idle(&self, terms: &Closures, parts: &[Part<Id>]) -> Bag<Closures> {
        let busy = parts
            .iter()
            .filter(|part| parts.len() > MOST_IDLE && terms.summary(&part.prime).has_guard());
        let busy = AHashSet::from_iter(busy.map(|part| terms.head(&part.prime)));
        let is_idle = |Part { prime, .. }: &Part<Id>| {
            terms.kind(prime) == Kind::Ambient
                && terms.summary(prime).is_ground()
                && !terms.summary(prime).has_guard()
                && !self.mentioned.contains(terms.head(prime))
                && !busy.contains(terms.head(prime))
        };
        terms.budget.poll();
        let has_many = parts.len() > MOST_IDLE
            && parts.iter().filter(|part| is_idle(part)).count() > MOST_IDLE;
        let kept = parts.iter().filter(|part| !(has_many && is_idle(part))).map(|&part| {
            let kind = terms.kind(&part.prime);
            if kind != Kind::Ambient || !terms.summary(&part.prime).has_guard() {
                return part;
            }
            let body = terms.body(&part.prime);
            let inside = descend(|| self.without_idle(terms, body));
            let is_same = inside == body;
            let prime = if is_same {
                part.prime
            } else {
                terms.prime(kind, *terms.head(&part.prime), inside)
            };
            Part { prime, ..part }
        });
        build::compose(terms, kept.collect())
    }
}

/// Gives a restriction the same local names in every run.
#[derive(Default)]
struct Names {
    /// By the restriction, and how often its run has opened it before.
    first: AHashMap<(Id, u32), u32>,
    openings: AHashMap<Id, u32>,
    next: u32,
}

impl Names {
    fn open(&mut self, terms: &Closures, process: Bag<Closures>) -> Bag<Closures> {
        if !terms.bag_summary(&process).has_restriction() {
            return process;
        }
        scope::extrude_with(terms, &process, &mut |prime| {
            let times = self.openings.entry(*prime).or_default();
            *times += 1;
            let first = *self.first.entry((*prime, *times)).or_insert(self.next);
            self.next = self.next.max(first + terms.kind(prime).binders());
            first
        })
    }
}

/// In steps of a small state. Nothing if the runs could not afford a few.
fn cost_of_a_step(terms: &Closures, process: &[Part<Id>]) -> Option<usize> {
    const MOST_PARTS: usize = 16 * PARTS_A_STEP;
    /// Each level would become a frame, and a formula that looks so deep pays for all those around each.
    const MOST_LEVELS: usize = 512;
    let (mut pending, mut parts) = (vec![(process, 0)], 0);
    while let Some((level, depth)) = pending.pop().filter(|_| parts <= MOST_PARTS) {
        (depth < MOST_LEVELS).then_some(())?;
        parts += level.len();
        let active =
            level.iter().take(MOST_PARTS).filter(|part| !terms.kind(&part.prime).is_guard());
        pending.extend(active.map(|part| (terms.body(&part.prime), depth + 1)));
    }
    (parts <= MOST_PARTS).then_some(1 + parts / PARTS_A_STEP)
}

/// About how many steps `parts` has, unless that is more than `most`.
fn count_steps(terms: &Closures, parts: &[Part<Id>], most: usize) -> Option<usize> {
    let (mut steps, mut offers) = (0, AHashMap::<Port, usize>::new());
    // The insides come first, since learning what an ambient does takes all their steps.
    for Part { prime, .. } in parts.iter().filter(|part| terms.kind(&part.prime) == Kind::Ambient) {
        steps += descend(|| count_steps(terms, terms.body(prime), most.checked_sub(steps)?))?;
    }
    let behaviours = || parts.iter().map(|part| terms.behaviour(part.prime));
    behaviours()
        .flat_map(|one| one.offers())
        .for_each(|&port| *offers.entry(port).or_default() += 1);
    steps +=
        behaviours().flat_map(|one| one.seeks()).filter_map(|port| offers.get(port)).sum::<usize>();
    (steps <= most).then_some(steps)
}
