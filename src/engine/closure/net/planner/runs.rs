//! Random runs on whole terms. They depend on the model alone.

use crate::base::deep::descend;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Bag, Kind, Message, Part, Terms, build, scope};
use crate::engine::closure::{Closures, Id};
use crate::lang::syntax::ast::Op;
use ahash::{AHashMap, AHashSet};

/// A state with more active parts than this is not stepped: that could take too long.
const MOST_PARTS: usize = 512;
const RUNS: u64 = 8;
const STEPS_A_RUN: u64 = 96;
/// The runs end once they have looked at this many steps.
const MOST_STEPS: usize = 1200;
/// What it costs to look at a state, in steps.
const LEAST_STEPS_A_STATE: usize = 6;
/// If an ambient holds more idle ones than this, the runs leave them out.
const MOST_IDLE: usize = 16;

pub(crate) struct Runs {
    /// The initial state, with its names open as in the runs.
    pub(super) start: Bag<Closures>,
    /// Each starts with the initial state.
    pub runs: Vec<Vec<Bag<Closures>>>,
    /// How many steps come before the first choice.
    pub prologue: usize,
    /// The names that some message of the model has in it.
    pub(super) mentioned: AHashSet<Id>,
    /// The names that an `open` has, or nothing for a variable.
    pub(super) opened: AHashSet<Option<Id>>,
}

impl Runs {
    /// They end once they have made `most_terms`.
    pub fn of(terms: &Closures, system: &[Part<Id>], most_terms: u32) -> Self {
        let (mentioned, opened) = Default::default();
        let mut names = Names::default();
        let start = names.open(terms, system.to_vec());
        let mut found = Self { start, runs: Vec::new(), prologue: 0, mentioned, opened };
        found.note_messages(terms);
        // A fault of the model, such as a count that overflows, is left for the search to find.
        terms.budget.attempt(|| found.walk(terms, names, most_terms));
        found.note_messages(terms);
        found
    }

    fn note_messages(&mut self, terms: &Closures) {
        for message in &terms.store.messages.ids() {
            terms.shape(message).map(|&&inner| self.mentioned.insert(inner));
            if let Message::Cap(Op::Open, target) = terms.shape(message) {
                self.opened
                    .insert(Some(*target).filter(|_| terms.message_summary(target).bound == 0));
            }
        }
    }

    pub fn states(&self) -> impl Iterator<Item = &Bag<Closures>> + Clone {
        self.runs.iter().flatten()
    }

    fn walk(&mut self, terms: &Closures, mut names: Names, most_terms: u32) {
        let (start, mut seen) = (self.without_idle(terms, &self.start), AHashSet::new());
        let openings = names.openings.clone();
        let (mut steps, first_term) = (0, terms.store.nodes.high_water());
        let is_spent =
            |steps| steps > MOST_STEPS || terms.store.nodes.high_water() - first_term > most_terms;
        for run in 0..RUNS {
            names.openings.clone_from(&openings);
            let (mut state, known) = (start.clone(), seen.len());
            self.runs.push(vec![state.clone()]);
            for step in 0..STEPS_A_RUN {
                if is_spent(steps) || !is_small(terms, &state) {
                    break;
                }
                let mut all = Vec::new();
                terms.each_step(&state, |next| all.push((terms.bag_summary(&next).digest, next)));
                all.sort_unstable_by_key(|next| next.0);
                all.dedup();
                steps += all.len().max(LEAST_STEPS_A_STATE);
                self.prologue +=
                    usize::from(run == 0 && all.len() == 1 && self.prologue as u64 == step);
                // A state that no run has been to comes first.
                let rank =
                    |next: &(u64, _)| (seen.contains(&next.0), combine(combine(run, step), next.0));
                let Some((digest, next)) = all.into_iter().min_by_key(rank) else { break };
                seen.insert(digest);
                state = self.without_idle(terms, &names.open(terms, next));
                self.runs[run as usize].push(state.clone());
            }
            if is_spent(steps) || seen.len() == known {
                break;
            }
        }
    }

    fn without_idle(&self, terms: &Closures, parts: &[Part<Id>]) -> Bag<Closures> {
        let is_idle = |Part { prime, .. }: &Part<Id>| {
            terms.kind(prime) == Kind::Ambient
                && terms.summary(prime).is_ground()
                && !terms.summary(prime).has_guard()
                && !self.mentioned.contains(terms.head(prime))
        };
        terms.budget.poll();
        let has_many = parts.len() > MOST_IDLE
            && parts.iter().filter(|part| is_idle(part)).count() > MOST_IDLE;
        let kept = parts.iter().filter(|part| !(has_many && is_idle(part))).map(|&part| {
            let (kind, body) = (terms.kind(&part.prime), terms.body(&part.prime));
            if kind != Kind::Ambient || !terms.summary(&part.prime).has_guard() {
                return part;
            }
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

fn is_small(terms: &Closures, process: &[Part<Id>]) -> bool {
    let (mut pending, mut parts) = (vec![process], 0);
    while let Some(level) = pending.pop().filter(|_| parts <= MOST_PARTS) {
        parts += level.len();
        let active =
            level.iter().take(MOST_PARTS).filter(|part| !terms.kind(&part.prime).is_guard());
        pending.extend(active.map(|part| terms.body(&part.prime)));
    }
    parts <= MOST_PARTS
}
