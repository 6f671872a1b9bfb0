//! The closure representation: every term is stored once and named by a 32-bit id.
//!
//! An id is the identity of the process that a term denotes, so equal ids mean congruent processes.
//! A state is two ids. Its parts are dealt into two halves by name, and each half is stored once
//! however many states it occurs in.

mod arena;
mod collect;
mod crossing;
mod facts;
mod paths;
mod ports;
mod steps;
mod store;
mod table;
mod terms;
mod visited;
mod words;

use super::{Engine, StateSet, named_ambient};
use crate::base::budget::Budget;
use crate::base::cache::Cache;
use crate::term::{Bag, Kind, Message, Name, Part, Parts, Program, Summary, Terms};
use arena::Arena;
use collect::{Live, gaps};
use smallvec::SmallVec;
use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use store::{Id, IdBlock, Interner, Store};

/// The two halves. Each is a prime, or a composition that is not a lone prime.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct State([Id; 2]);

impl State {
    /// The state with `own` on the side `SIDE`.
    #[inline]
    fn with<const SIDE: usize>(own: Id, other: Id) -> Self {
        Self(if SIDE == 0 { [own, other] } else { [other, own] })
    }

    #[inline]
    fn key(self) -> u64 {
        u64::from(self.0[1]) << 32 | u64::from(self.0[0])
    }
}

/// The first node made is the empty composition.
const VOID: Id = 1;

pub(crate) struct Closures {
    store: Arc<Store>,
    budget: Arc<Budget>,
    program: Arc<Program<Self>>,
    /// The half that each public name's ambients belong to.
    sides: Arc<[bool]>,
    /// The message of each public name.
    public_names: Arc<[Id]>,
    /// The nodes and messages that compilation made.
    compiled: Arc<(Vec<Id>, Vec<Id>)>,
    /// Whether the model has a `!`. If not, no edit needs to look for one.
    replicates: bool,
    nil: Id,
    threads: usize,
    cache_bytes: usize,
    arena: Arena,
    node_ids: IdBlock,
    message_ids: IdBlock,
    /// (actor, partner) to what they become. For an input and an output, this is the table from
    /// code and substitution to the process that they denote.
    reactions: RefCell<Cache<u64, steps::Outcomes>>,
    /// A half and what reaches it from the other, to the result.
    crossings: RefCell<Cache<u64, State>>,
    /// The same, where an actor has several results.
    meetings: RefCell<Cache<u64, steps::Outcomes>>,
}

fn shards_for(threads: usize) -> usize {
    (16 * threads).clamp(32, 1024)
}

impl Closures {
    /// The half for each public name. The top-level names go, most used first, to the half that
    /// has fewer ambients so far, which makes the halves vary about equally.
    fn deal_names(&self, system: &Bag<Self>) -> Vec<bool> {
        let mut uses = BTreeMap::<usize, u64>::new();
        for part in system {
            if let Some(ambient) = named_ambient(self, &part.prime, None)
                && let Message::Name(Name::Public(name)) = self.shape(self.head(ambient))
            {
                *uses.entry(name as usize).or_default() += u64::from(part.count);
            }
        }
        let mut sides = Vec::from_iter(
            (0..uses.keys().last().map_or(0, |last| last + 1)).map(|name| name % 2 == 1),
        );
        let (mut uses, mut loads) = (Vec::from_iter(uses), [0; 2]);
        uses.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        for (name, count) in uses {
            sides[name] = loads[1] < loads[0];
            loads[usize::from(sides[name])] += count;
        }
        sides
    }

    /// Ambients go by name, so that a step inside one leaves the other half as it is.
    fn side(&self, prime: Id) -> usize {
        let node = self.node(prime);
        match (node.kind, self.message_node(node.head).shape) {
            (Some(Kind::Replicate), _) => self.side(node.body[0].prime),
            (Some(Kind::Ambient), Message::Name(Name::Public(name))) => self.side_of_name(name),
            _ => (node.summary.digest >> 17) as usize & 1,
        }
    }

    #[inline]
    fn side_of_name(&self, name: u32) -> usize {
        self.sides.get(name as usize).map_or(name as usize & 1, |&side| side.into())
    }

    /// The half with these sorted parts.
    #[inline]
    fn group(&self, parts: &[Part<Id>]) -> Id {
        match parts {
            [] => VOID,
            [Part { prime, count: 1 }] => *prime,
            _ => self.intern(None, self.nil, parts),
        }
    }

    /// The parts of a half. A lone prime is lent from `lone`.
    #[inline]
    fn members<'a>(&'a self, half: Id, lone: &'a mut Option<Part<Id>>) -> &'a [Part<Id>] {
        let node = self.node(half);
        if node.kind.is_none() {
            node.body
        } else {
            std::slice::from_ref(lone.insert(Part::one(half)))
        }
    }

    fn split(&self, parts: &[Part<Id>]) -> State {
        let mut halves: [SmallVec<[Part<Id>; 8]>; 2] = Default::default();
        parts.iter().for_each(|&part| halves[self.side(part.prime)].push(part));
        State([self.group(&halves[0]), self.group(&halves[1])])
    }
}

impl Engine for Closures {
    type State = State;
    type Set = visited::Visited;

    fn new(budget: Arc<Budget>, threads: usize, cache_bytes: usize) -> Self {
        let (shards, none) = (shards_for(threads), Default::default());
        let store = Store {
            messages: Interner::new(shards, gaps(&none, ports::FIRST_NAME_KEY)),
            nodes: Interner::new(shards, gaps(&none, VOID)),
            heap: Arc::default(),
        };
        let mut engine = Self {
            arena: store.arena(),
            store: Arc::new(store),
            budget,
            program: Arc::default(),
            sides: Arc::default(),
            compiled: Arc::default(),
            replicates: true,
            nil: 0,
            threads,
            cache_bytes,
            node_ids: IdBlock::default(),
            message_ids: IdBlock::default(),
            public_names: Arc::default(),
            reactions: Cache::new(cache_bytes / 8).into(),
            crossings: Cache::new(cache_bytes / 2).into(),
            meetings: Cache::new(cache_bytes / 4).into(),
        };
        engine.nil = engine.message(Message::Nil);
        assert_eq!(engine.intern(None, engine.nil, &[]), VOID);
        engine
    }

    fn install(&mut self, program: Program<Self>, system: &Bag<Self>, names: usize) {
        let sides = self.deal_names(system);
        self.public_names = (0..names as u32).map(|index| self.name(Name::Public(index))).collect();
        let nodes = self.store.nodes.ids();
        self.replicates = nodes.iter().any(|&id| self.node(id).kind == Some(Kind::Replicate));
        self.compiled = Arc::new((nodes, self.store.messages.ids()));
        (self.program, self.sides) = (Arc::new(program), sides.into());
    }

    fn fork(&self) -> Self {
        Self {
            store: self.store.clone(),
            budget: self.budget.clone(),
            program: self.program.clone(),
            sides: self.sides.clone(),
            compiled: self.compiled.clone(),
            arena: self.store.arena(),
            node_ids: IdBlock::default(),
            message_ids: IdBlock::default(),
            public_names: self.public_names.clone(),
            reactions: Cache::new(self.cache_bytes / 8).into(),
            crossings: Cache::new(self.cache_bytes / 2).into(),
            meetings: Cache::new(self.cache_bytes / 4).into(),
            ..*self
        }
    }

    fn program(&self) -> &Program<Self> {
        &self.program
    }

    fn state(&self, parts: Bag<Self>) -> State {
        self.split(&parts)
    }

    fn parts<'a>(&self, state: &'a State) -> Cow<'a, Parts<Self>> {
        let mut parts =
            [self.members(state.0[0], &mut None), self.members(state.0[1], &mut None)].concat();
        parts.sort();
        Cow::Owned(parts)
    }

    fn any_part(&self, state: &State, mut test: impl FnMut(&Id) -> bool) -> bool {
        state
            .0
            .iter()
            .any(|&half| self.members(half, &mut None).iter().any(|part| test(&part.prime)))
    }

    /// A half offers the name of each ambient at its top.
    #[inline]
    fn has_barb(&self, state: &State, name: u32) -> bool {
        let key = self.name(Name::Public(name));
        state.0.iter().any(|&half| ports::offering(self.facts(half).offers(), key).next().is_some())
    }

    #[inline]
    fn state_summary(&self, state: &State) -> Summary {
        let [left, right] = state.0.map(|half| match self.node(half) {
            node if node.kind.is_none() => node.summary,
            node => Summary::VOID.with(node.summary, 1),
        });
        left.beside(right)
    }

    #[inline]
    fn prefetch<'a>(&self, states: impl Iterator<Item = &'a State> + Clone) {
        states.clone().flat_map(|state| state.0).for_each(|half| self.prefetch_facts(half));
        if self.crossings.borrow().is_large() {
            states.for_each(|state| self.prefetch_crossings(state.0));
        }
    }

    #[inline]
    fn half_with(&self, state: &State, name: u32) -> Option<State> {
        let [left, right] = state.0;
        Some(if self.side_of_name(name) == 0 { State([left, VOID]) } else { State([VOID, right]) })
    }

    #[inline]
    fn successors(&self, state: &State, out: &mut Vec<State>) {
        self.add_successors(*state, out);
    }

    fn interiors<'a>(&self, state: &'a State, name: Option<&Id>) -> Vec<Cow<'a, State>> {
        let mut interiors = Vec::new();
        for half in state.0 {
            for part in self.members(half, &mut None) {
                let ambient = named_ambient(self, &part.prime, name);
                interiors.extend(ambient.map(|ambient| Cow::Owned(self.split(self.body(ambient)))));
            }
        }
        interiors
    }

    #[inline]
    fn halves(&State([left, right]): &State) -> Option<[State; 2]> {
        (left != VOID && right != VOID).then_some([State([left, VOID]), State([VOID, right])])
    }

    #[inline]
    fn key(state: &State) -> Option<u64> {
        Some(state.key())
    }

    fn state_bytes(&self, state: &State) -> usize {
        let mut live = Live::default();
        live.add(self, state.0.into_iter());
        live.bytes(self)
    }

    fn shared_bytes(&self) -> Option<usize> {
        Some(self.store.heap.bytes())
    }

    fn collect<'a>(&mut self, roots: impl Iterator<Item = &'a State>) {
        self.keep_only(roots.flat_map(|state| state.0));
    }
}
