//! States that are each stored whole, as a string of bytes of their own.

use super::state::Form;
use super::storage::{Arena, Heap, Id, IdBlock, IdSet, Interner, Supply, resident, shards_for};
use super::{Collected, Roots, State};
use crate::base::budget::Budget;
use crate::calculus::term::Summary;
use crate::calculus::term::summary::mix;
use std::sync::Arc;

/// One thread's handle on the states.
pub(super) struct OwnedStates {
    store: Arc<Store>,
    pub arena: Arena,
    ids: IdBlock,
}

struct Store {
    states: Interner<Stored<'static>>,
    heap: Arc<Heap>,
    threads: usize,
}

pub(super) struct Stored<'h> {
    pub summary: Summary,
    pub bytes: &'h [u8],
}

resident!(Stored<'h>);

impl Stored<'_> {
    pub fn size(&self) -> usize {
        size_of::<Self>() + self.bytes.len()
    }
}

fn id_of(state: State) -> Id {
    let Form::String(id) = state.form() else { unreachable!("the state is a string") };
    id
}

impl OwnedStates {
    pub fn new(threads: usize) -> Self {
        Self::leaving_free(threads, &IdSet::default())
    }

    fn leaving_free(threads: usize, ids: &IdSet) -> Self {
        let states = Interner::new(shards_for(threads), 1, ids.ascending());
        Self::on(Arc::new(Store { states, heap: Arc::default(), threads }))
    }

    fn on(store: Arc<Store>) -> Self {
        Self { arena: Arena::new(store.heap.clone()), store, ids: IdBlock::default() }
    }

    pub fn share(&self) -> Self {
        Self::on(self.store.clone())
    }

    pub fn get(&self, state: State) -> &Stored<'_> {
        self.store.states.directory.get(id_of(state))
    }

    /// `is_same` is asked about other bytes that have the same digest.
    pub fn intern(
        &self,
        Stored { summary, bytes }: Stored,
        budget: &Budget,
        is_same: impl Fn(&[u8]) -> bool,
    ) -> State {
        State::of_string(self.store.states.intern(
            mix(summary.digest),
            Supply { ids: &self.ids, arena: &self.arena, budget },
            |old| {
                old.summary.digest == summary.digest && (old.bytes == bytes || is_same(old.bytes))
            },
            |arena| arena.alloc(Stored { summary, bytes: arena.alloc_slice(bytes) }),
        ))
    }

    /// `other` is given the roots that are not states of this kind.
    pub fn collect(&mut self, roots: Roots, mut other: impl FnMut(State)) -> Collected {
        let (mut live, mut bytes) = (IdSet::default(), 0);
        let collected = roots.mark(0, |state| {
            match state.form() {
                Form::String(id) if live.insert(id) => bytes += self.get(state).size(),
                Form::String(_) => {}
                _ => other(state),
            }
            bytes
        });
        let new = Self::leaving_free(self.store.threads, &live);
        for id in live.ascending() {
            let &Stored { summary, bytes } = self.store.states.directory.get(id);
            new.store.states.restore(mix(summary.digest), id, &new.arena, |arena| {
                arena.alloc(Stored { summary, bytes: arena.alloc_slice(bytes) })
            });
        }
        *self = new;
        collected
    }
}
