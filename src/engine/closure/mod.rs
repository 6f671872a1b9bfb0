//! The closure representation: every term is stored once and named by a 32-bit id.
//!
//! An id stands for the process that its term denotes, so equal ids mean congruent processes. An
//! action keeps an offset into its [path](paths), and large code keeps its [`substitution`] unapplied. The
//! steps of each prime are worked out once, and remembered. [`Closures`] is a thread's handle on
//! these terms.
//!
//! On top of the terms, a state can be stored in three ways, which are called *layouts*. Each is an
//! engine of its own, and [`layout`] chooses one before a search.
//!
//! | Layout | A state is | Suits |
//! |---|---|---|
//! | [`marking`] | the tokens of a Petri [`net`] | nearly every model |
//! | [`outline`] | a term, and the one part that is left out of it | one long path, or one large piece of code |
//! | [`whole`] | one term | a few processes, with no search |

mod collect;
mod comparison;
mod denotation;
#[cfg(test)]
pub(crate) mod forced;
pub(crate) mod layout;
mod marking;
pub(crate) mod net;
mod outline;
mod paths;
mod planning;
mod steps;
mod store;
mod substitution;
mod terms;
mod trial;
mod whole;
mod work;

pub(crate) use super::storage::Id;
pub(crate) use layout::Layout;

use super::storage::{Arena, Cursor, IdBlock, Interner, Supply, Writer, shards_for};
use super::{Engine, Resources};
use crate::base::budget::Budget;
use crate::base::cache::Cache;
use crate::calculus::term::roles::RolesOfPrime;
use crate::calculus::term::{Message, Name, Program, ProgressMeasure, Terms};
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::sync::Arc;
use store::{Store, VOID};
use work::Work;

/// One thread's handle on the hash-consed terms.
pub(crate) struct Closures {
    store: Arc<Store>,
    budget: Arc<Budget>,
    program: Arc<Program<Self>>,
    /// The message of each public name.
    public_names: Arc<[Id]>,
    /// The nodes and messages that compilation made. No collection frees them.
    compiled: Arc<(Vec<Id>, Vec<Id>)>,
    nil: Id,
    beside: Option<Id>,
    threads: usize,
    cache_bytes: usize,
    /// If not, each state is stepped by running the rules afresh.
    pub(super) remembers_steps: bool,
    arena: Arena,
    own: Own,
}

/// One thread's supplies of ids, and its caches.
struct Own {
    node_ids: IdBlock,
    message_ids: IdBlock,
    /// An actor and its partner, to what they become.
    prime_meetings: RefCell<Cache<u64, steps::Outcomes>>,
    /// A prime, a depth and a value, to the prime with that value for its variable.
    instances: RefCell<Cache<(u64, u64), Id>>,
    /// A group and a [`Rescoping`](crate::calculus::term::Rescoping), to the group that it gives.
    rescopings: RefCell<Cache<(u64, u64), Id>>,
    /// A prime, to a bit for each of its local names, and to their roles.
    local_names: RefCell<Cache<u64, u64>>,
    roles: RefCell<Cache<u64, Arc<RolesOfPrime>>>,
    code: denotation::KnownCode,
    /// All the values of the closures that have fired last.
    environments: RefCell<Cache<u64, Arc<[Id]>>>,
    progress_measures: RefCell<Cache<u64, ProgressMeasure>>,
    /// The messages of the first bound and local names, by `name_code`. It is 0 until one is needed.
    private_names: [Cell<Id>; 256],
    work: Work,
}

impl Own {
    fn new(cache_bytes: usize) -> Self {
        Self {
            node_ids: IdBlock::default(),
            message_ids: IdBlock::default(),
            prime_meetings: Cache::new(cache_bytes / 16).into(),
            instances: Cache::new((cache_bytes / 32).min(1 << 18)).into(),
            rescopings: Cache::new((cache_bytes / 32).min(1 << 20)).into(),
            local_names: Cache::new((cache_bytes / 128).min(1 << 18)).into(),
            roles: Cache::new((cache_bytes / 1024).min(1 << 16)).into(),
            code: denotation::KnownCode::new((cache_bytes / 32).min(1 << 22)),
            environments: Cache::new((cache_bytes / 256).min(1 << 17)).into(),
            progress_measures: Cache::new(cache_bytes / 8).into(),
            private_names: [const { Cell::new(0) }; _],
            work: Work::new(),
        }
    }
}

impl Closures {
    pub fn new(Resources { budget, threads, cache_bytes }: Resources) -> Self {
        let shards = shards_for(threads);
        let store = Store {
            messages: Interner::new(shards, trial::FIRST_NAME_PORT, []),
            nodes: Interner::new(shards, VOID, []),
            heap: Arc::default(),
            has_replication: false.into(),
        };
        let mut terms = Self {
            arena: store.arena(),
            store: Arc::new(store),
            budget,
            program: Arc::default(),
            public_names: Arc::default(),
            compiled: Arc::default(),
            nil: 0,
            beside: None,
            threads,
            cache_bytes,
            remembers_steps: true,
            own: Own::new(cache_bytes),
        };
        terms.nil = terms.message(Message::Nil);
        assert_eq!(terms.intern(None, terms.nil, &[]), VOID);
        terms.beside = Some(terms.hole(trial::BESIDE));
        terms
    }

    /// Ends compilation. `names` is the number of public names.
    pub fn install(&mut self, program: Program<Self>, names: usize) {
        self.public_names = (0..names as u32).map(|index| self.name(Name::Public(index))).collect();
        self.compiled = Arc::new((self.store.nodes.ids(), self.store.messages.ids()));
        self.program = Arc::new(program);
    }

    /// The terms of an engine that was loaded with closures for [`Purpose::Terms`](super::Purpose::Terms).
    pub fn of(engine: &dyn Engine) -> Option<&Self> {
        (engine as &dyn Any).downcast_ref()
    }

    /// Another handle on the same terms.
    pub fn share_under(&self, budget: Arc<Budget>) -> Self {
        Self {
            store: self.store.clone(),
            budget,
            program: self.program.clone(),
            public_names: self.public_names.clone(),
            compiled: self.compiled.clone(),
            arena: self.store.arena(),
            own: Own::new(self.cache_bytes),
            ..*self
        }
    }

    pub fn share(&self) -> Self {
        self.share_under(self.budget.clone())
    }

    fn share_with_caches(&self, cache_bytes: usize) -> Self {
        Self { cache_bytes, own: Own::new(cache_bytes), ..self.share() }
    }

    #[inline]
    pub fn budget(&self) -> &Arc<Budget> {
        &self.budget
    }

    #[inline]
    fn supply<'a>(&'a self, ids: &'a IdBlock) -> Supply<'a> {
        self.supply_for(0, ids)
    }

    /// For interning a value with so many parts.
    #[inline]
    fn supply_for<'a>(&'a self, parts: usize, ids: &'a IdBlock) -> Supply<'a> {
        /// That of any value, with its share of the code that asks for it.
        const WORK: usize = 12;
        self.work().add((WORK + parts / 4) as u64);
        Supply { ids, arena: &self.arena, budget: &self.budget }
    }

    /// What this handle has done, for the [`comparison`] of layouts.
    #[inline]
    fn work(&self) -> &Work {
        &self.own.work
    }

    #[inline]
    fn writer<'a>(&'a self, cursor: &'a Cursor, guard: &'a crossbeam::epoch::Guard) -> Writer<'a> {
        Writer { cursor, arena: &self.arena, budget: &self.budget, guard }
    }
}
