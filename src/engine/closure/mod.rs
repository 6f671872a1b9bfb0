//! The closure representation: every term is stored once and named by a 32-bit id, and a state is
//! two more ids.
//!
//! An id is the identity of the process that a term denotes, so equal ids mean congruent processes.
//! A state is a [`marking`]. Where few parts recur it is kept whole, as a [`flat`] string or as one
//! term. The [`plan`] chooses.

mod arena;
mod attempt;
mod bits;
mod collect;
mod fixed;
mod flat;
#[cfg(test)]
pub(crate) mod forced;
mod marking;
mod paths;
mod plan;
mod portable;
mod rooms;
mod state;
mod steps;
mod store;
mod strings;
mod table;
mod terms;
mod trial;
mod visited;

pub(crate) use attempt::Address;
pub(crate) use fixed::{Contacts, FixedFrames, Outcome};
pub(crate) use rooms::{ROOT, Room, Spot};
pub(crate) use state::State;
pub(crate) use store::Id;

use super::sight::Sight;
use super::{Collected, Engine, Purpose, StateSet, dedup_from, interiors_of, shows_barb};
use crate::base::budget::Budget;
use crate::base::cache::Cache;
use crate::base::hardware::release_freed_memory;
use crate::calculus::term::summary::mix;
use crate::calculus::term::{Bag, Message, Name, Part, Parts, Potential, Program, Terms, scope};
use arena::Arena;
use collect::Live;
use marking::{Markings, Representatives};
use plan::Plan;
use state::Form;
use std::borrow::Cow;
use std::cell::RefCell;
use std::sync::Arc;
use store::{IdBlock, Interner, Store, Supply, VOID};
use strings::{Cursor, Writer};

pub(crate) struct Closures {
    store: Arc<Store>,
    layout: Arc<Layout>,
    budget: Arc<Budget>,
    program: Arc<Program<Self>>,
    /// The message of each public name.
    public_names: Arc<[Id]>,
    /// The nodes and messages that compilation made.
    compiled: Arc<(Vec<Id>, Vec<Id>)>,
    nil: Id,
    beside: Option<Id>,
    threads: usize,
    cache_bytes: usize,
    arena: Arena,
    own: Own,
}

/// How states are laid out, with the tables that all threads share for it.
struct Layout {
    plan: Plan,
    markings: Markings,
    trees: flat::Trees,
    /// If the plan opens private names.
    representatives: Option<Representatives>,
}

/// One thread's supplies of ids, and its caches.
struct Own {
    node_ids: IdBlock,
    message_ids: IdBlock,
    representative_cursor: Cursor,
    /// An actor and its partner, to what they become.
    prime_meetings: RefCell<Cache<u64, steps::Outcomes>>,
    /// A prime, a depth and a value, to the prime with that value for its variable.
    instances: RefCell<Cache<(Id, u32, Id), Id>>,
    /// Of primes and of halves.
    potentials: RefCell<Cache<u64, Potential>>,
    markings: marking::Caches,
    trees: flat::Caches,
}

impl Own {
    fn new(cache_bytes: usize) -> Self {
        let (node_ids, message_ids, representative_cursor) = Default::default();
        Self {
            node_ids,
            message_ids,
            representative_cursor,
            prime_meetings: Cache::new(cache_bytes / 8).into(),
            instances: Cache::new((cache_bytes / 16).min(1 << 18)).into(),
            potentials: Cache::new(cache_bytes / 4).into(),
            markings: marking::Caches::new(cache_bytes / 4 * 3),
            trees: flat::Caches::new(),
        }
    }
}

fn shards_for(threads: usize) -> usize {
    (16 * threads).clamp(32, 1024)
}

impl Layout {
    /// `names` is the number of private names in the initial state.
    fn new(plan: Plan, threads: usize, names: u32) -> Self {
        let shards = shards_for(threads);
        Self {
            markings: Markings::new(shards),
            trees: flat::Trees::new(shards, &plan.branches),
            representatives: plan.opens_names.then(|| Representatives::new(threads, shards, names)),
            plan,
        }
    }
}

impl Closures {
    /// A handle on the same terms, with limits of its own.
    pub fn fork_under(&self, budget: Arc<Budget>) -> Self {
        Self {
            store: self.store.clone(),
            layout: self.layout.clone(),
            budget,
            program: self.program.clone(),
            public_names: self.public_names.clone(),
            compiled: self.compiled.clone(),
            arena: self.store.arena(),
            own: Own::new(self.cache_bytes),
            ..*self
        }
    }

    /// Lays states out by `plan` from now on. Those made so far become invalid.
    fn adopt(&mut self, plan: Plan, system: &Parts<Self>) {
        let opened = plan.opens_names.then(|| self.opened(system, 0)).flatten();
        let names = opened.map_or(0, |opened| self.bag_summary(&opened).locals);
        self.layout = Arc::new(Layout::new(plan, self.threads, names));
        let Own { node_ids, message_ids, .. } =
            std::mem::replace(&mut self.own, Own::new(self.cache_bytes));
        (self.own.node_ids, self.own.message_ids) = (node_ids, message_ids);
        self.make_empty_halves();
    }

    #[inline]
    fn supply<'a>(&'a self, ids: &'a IdBlock) -> Supply<'a> {
        Supply { ids, arena: &self.arena, budget: &self.budget }
    }

    #[inline]
    fn writer<'a>(&'a self, cursor: &'a Cursor, guard: &'a crossbeam::epoch::Guard) -> Writer<'a> {
        Writer { cursor, arena: &self.arena, budget: &self.budget, guard }
    }

    /// Any local names in `process` are private, and only a plan that opens names makes such.
    fn state_of(&self, process: &Parts<Self>) -> State {
        match &self.layout.representatives {
            Some(table) => self.represent_process(table, process.to_vec()),
            None if self.layout.plan.keeps_whole => {
                self.flat_state(process).unwrap_or_else(|| State::of_term(self.group(process)))
            }
            None => self.lay_flat(process),
        }
    }

    /// The state's process, in which private names may be open.
    pub fn open_parts(&self, state: State) -> Bag<Self> {
        match state.form() {
            Form::Marking => self.fold(state),
            Form::Flat(string) => self.decode(string),
            Form::Term(group) => self.members(group, &mut None).to_vec(),
        }
    }

    /// Two markings whose frames and places are together those of this one, and that recur in many
    /// others. They are good for [`Closures::open_parts`] only.
    pub fn halves(state: State) -> Option<[State; 2]> {
        let State([left, right]) = state;
        let has_two = state.is_marking() && left != VOID && right != VOID;
        has_two.then_some([State([left, VOID]), State([VOID, right])])
    }

    fn is_closed_marking(&self, state: State) -> bool {
        state.is_marking() && self.layout.representatives.is_none()
    }

    /// The way for a term, and for a state whose layout cannot follow one of its steps.
    #[inline(never)]
    fn step_whole(&self, state: State, out: &mut Vec<State>) {
        let add = |next: Bag<Self>| out.push(self.state_of(&next));
        match state.form() {
            Form::Term(group) => self.each_step(self.members(group, &mut None), add),
            Form::Marking | Form::Flat(_) => self.each_step(&self.open_parts(state), add),
        }
    }
}

impl Engine for Closures {
    type State = State;
    type Set = visited::Visited;

    fn new(budget: Arc<Budget>, threads: usize, cache_bytes: usize) -> Self {
        let shards = shards_for(threads);
        let store = Store {
            messages: Interner::new(shards, trial::FIRST_NAME_PORT, []),
            nodes: Interner::new(shards, VOID, []),
            heap: Arc::default(),
            has_replication: false.into(),
        };
        let mut engine = Self {
            arena: store.arena(),
            store: Arc::new(store),
            layout: Arc::new(Layout::new(Plan::default(), threads, 0)),
            budget,
            program: Arc::default(),
            public_names: Arc::default(),
            compiled: Arc::default(),
            nil: 0,
            beside: None,
            threads,
            cache_bytes,
            own: Own::new(cache_bytes),
        };
        engine.nil = engine.message(Message::Nil);
        assert_eq!(engine.intern(None, engine.nil, &[]), VOID);
        engine.beside = Some(engine.hole(trial::BESIDE));
        engine.make_empty_halves();
        engine
    }

    fn install(
        &mut self,
        program: Program<Self>,
        system: &Bag<Self>,
        names: usize,
        purpose: Purpose,
    ) {
        self.public_names = (0..names as u32).map(|index| self.name(Name::Public(index))).collect();
        self.compiled = Arc::new((self.store.nodes.ids(), self.store.messages.ids()));
        self.program = Arc::new(program);
        if purpose != Purpose::Terms && self.is_small(system) {
            self.choose_plan(system, purpose);
            if purpose == Purpose::BoundedSearch {
                self.keep_only(&self.always_live());
                release_freed_memory();
            }
        }
    }

    fn fork(&self) -> Self {
        self.fork_under(self.budget.clone())
    }

    fn program(&self) -> &Program<Self> {
        &self.program
    }

    fn state(&self, parts: Bag<Self>) -> State {
        self.state_of(&parts)
    }

    fn parts<'a>(&self, state: &'a State) -> Cow<'a, Parts<Self>> {
        let parts = self.open_parts(*state);
        Cow::Owned(if self.layout.plan.opens_names { scope::close(self, parts, 0) } else { parts })
    }

    #[inline]
    fn rank(&self, state: &State) -> u64 {
        match state.form() {
            Form::Marking => self.marking_summary(*state).digest,
            Form::Flat(string) => mix(string.into()),
            Form::Term(group) => self.node(group).summary.digest,
        }
    }

    #[inline]
    fn state_potential(&self, state: &State) -> Potential {
        match state.form() {
            Form::Marking => self.marking_potential(*state),
            Form::Flat(string) => Potential::of_bag(self, &self.decode(string)),
            Form::Term(group) => Potential::of_bag(self, self.members(group, &mut None)),
        }
    }

    #[inline]
    fn may_surface(&self, state: &State, name: u32) -> bool {
        match state.form() {
            Form::Marking => self.marking_summary(*state).may_surface(name),
            Form::Flat(string) => self.flat_may_surface(string, name),
            Form::Term(group) => self.node(group).summary.may_surface(name),
        }
    }

    #[inline]
    fn only_grows(&self, state: &State) -> bool {
        match state.form() {
            Form::Marking => self.marking_summary(*state).only_grows(),
            Form::Flat(_) => false,
            Form::Term(group) => self.node(group).summary.only_grows(),
        }
    }

    #[inline]
    fn has_barb(&self, state: &State, name: u32) -> bool {
        let name = self.name(Name::Public(name));
        match state.form() {
            Form::Marking => self.marking_has_barb(*state, name),
            Form::Flat(string) => self.flat_has_barb(string, name),
            Form::Term(group) => shows_barb(self, self.members(group, &mut None), &name),
        }
    }

    #[inline]
    fn prefetch<'a>(&self, states: impl Iterator<Item = &'a State> + Clone) {
        self.prefetch_markings(states.copied().filter(|state| state.is_marking()));
    }

    #[inline]
    fn successors(&self, state: &State, out: &mut Vec<State>) {
        let start = out.len();
        let distinct = match state.form() {
            Form::Marking => self.step_marking(*state, out),
            Form::Flat(string) => self.step_flat(string, out).then_some(0),
            Form::Term(_) => None,
        };
        let is_distinct = match (distinct, &self.layout.representatives) {
            (Some(distinct), table) => {
                let is_unchanged =
                    table.as_ref().is_none_or(|table| self.represent_all(table, &mut out[start..]));
                is_unchanged && start + distinct == out.len()
            }
            (None, _) => {
                out.truncate(start);
                self.step_whole(*state, out);
                false
            }
        };
        if !is_distinct && may_repeat(&out[start..]) {
            dedup_from(out, start);
        }
    }

    fn interiors<'a>(&self, state: &'a State, name: Option<&Id>) -> Vec<Cow<'a, State>> {
        let own = |inside: &[Part<Id>]| Cow::Owned(self.state_of(inside));
        match state.form() {
            Form::Marking if self.is_closed_marking(*state) => {
                self.marking_interiors(*state, name).iter().map(|inside| own(inside)).collect()
            }
            Form::Flat(string) => {
                self.flat_interiors(string, name).into_iter().map(Cow::Owned).collect()
            }
            Form::Term(group) => {
                interiors_of(self, self.members(group, &mut None), name).map(own).collect()
            }
            Form::Marking => interiors_of(self, &self.parts(state), name).map(own).collect(),
        }
    }

    fn may_have_new_sublocations(&self, state: &State, asked: &Self::Set) -> bool {
        if !self.is_closed_marking(*state) {
            return true;
        }
        let mut is_new = false;
        self.each_piece(*state, |piece| is_new |= asked.insert(&piece));
        is_new
    }

    #[inline]
    fn key(&self, state: &State, sight: Option<&Sight>) -> Option<u64> {
        let seen = match (sight, state.form()) {
            (Some(sight), Form::Marking) => self.marking_in_sight(*state, sight),
            (Some(sight), Form::Flat(string)) => self.flat_in_sight(string, sight),
            (None, _) | (_, Form::Term(_)) => *state,
        };
        Some(seen.key())
    }

    fn state_bytes(&self, state: &State) -> usize {
        let (mut live, parts) = (Live::default(), self.parts(state));
        parts.iter().for_each(|part| live.add_term(self, part.prime));
        size_of::<State>() + size_of_val(&*parts) + live.bytes
    }

    fn shared_bytes(&self) -> Option<usize> {
        Some(self.arena.heap_bytes())
    }

    fn keepsake(&self, parts: &Parts<Self>) -> Option<State> {
        Some(State::of_term(self.group(parts)))
    }

    fn collect<'a, 'w>(
        &mut self,
        roots: impl Iterator<Item = &'a State>,
        wishes: impl Iterator<Item = &'w State>,
        most_bytes: usize,
    ) -> Collected {
        let mut live = self.always_live();
        roots.for_each(|&root| live.add_state(self, root));
        let mut collected = Collected { needed_bytes: live.bytes, wishes_kept: 0 };
        for &wish in wishes {
            if live.bytes >= most_bytes {
                break;
            }
            live.add_state(self, wish);
            collected.wishes_kept += 1;
        }
        self.keep_only(&live);
        collected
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
