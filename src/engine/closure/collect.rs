//! Garbage collection for bounded mode: the live terms move to a fresh store and keep their ids.

use super::steps::NOTHING;
use super::store::{Body, Closure, MessageNode, Node, Store, VOID};
use super::terms::{message_hash, node_hash};
use super::trial::FIRST_NAME_PORT;
use super::{Closures, Own};
use crate::base::hardware::release_freed_memory;

use crate::calculus::term::Terms;
use crate::engine::storage::{Arena, Heap, Id, IdSet, Interner, Link, shards_for};
use smallvec::{SmallVec, smallvec};
use std::sync::Arc;

/// The terms that some states use.
#[derive(Default)]
pub(super) struct Live {
    nodes: IdSet,
    messages: IdSet,
    /// What they take in an arena.
    pub bytes: usize,
}

impl Live {
    pub fn add_term(&mut self, terms: &Closures, root: Id) {
        let mut pending: SmallVec<[Id; 32]> = smallvec![root];
        while let Some(id) = pending.pop() {
            if self.nodes.insert(id) {
                let node = terms.node(id);
                self.bytes += size_of::<Node>();
                match node.body {
                    Body::Parts(parts) => {
                        self.bytes += size_of_val(parts);
                        pending.extend(parts.iter().map(|part| part.prime));
                    }
                    Body::Closure(&Closure { code, values, outer, .. }) => {
                        self.bytes += size_of::<Closure>();
                        pending.extend([code, outer].into_iter().filter(|&id| id != NOTHING));
                        self.add_message(terms, values);
                    }
                }
                self.add_message(terms, node.path);
            }
        }
    }

    fn add_message(&mut self, terms: &Closures, root: Id) {
        let mut pending: SmallVec<[Id; 32]> = smallvec![root];
        while let Some(id) = pending.pop() {
            if self.messages.insert(id) {
                self.bytes += size_of::<MessageNode>();
                terms.message_node(id).shape.map(|&inner| pending.push(inner));
            }
        }
    }
}

impl Closures {
    /// What the program uses.
    pub(super) fn always_live(&self) -> Live {
        let (mut live, (nodes, messages)) = (Live::default(), &*self.compiled);
        nodes.iter().for_each(|&node| live.add_term(self, node));
        messages.iter().for_each(|&message| live.add_message(self, message));
        live
    }

    pub(super) fn keep_only(&mut self, live: &Live) {
        let (shards, heap) = (shards_for(self.threads), Arc::<Heap>::default());
        let arena = Arena::new(heap.clone());
        self.own = Own::new(self.cache_bytes);
        // Only the old directories are read from here on, so the tables need not be there twice.
        if let Some(old) = Arc::get_mut(&mut self.store) {
            old.nodes.forget_table();
            release_freed_memory();
        }
        let store = Store {
            messages: Interner::new(shards, FIRST_NAME_PORT, live.messages.ascending()),
            nodes: Interner::new(shards, VOID, live.nodes.ascending()),
            heap,
            has_replication: self.may_replicate().into(),
        };
        for id in live.messages.ascending() {
            let old = self.message_node(id);
            let hash = message_hash(old.shape);
            store.messages.restore(hash, id, &arena, |arena| arena.alloc(MessageNode { ..*old }));
        }
        for id in live.nodes.ascending() {
            let old = self.node(id);
            store.nodes.restore(node_hash(old), id, &arena, |arena| {
                let body = match old.body {
                    Body::Parts(parts) => Body::Parts(arena.alloc_slice(parts)),
                    Body::Closure(old) => {
                        Body::Closure(arena.alloc(Closure { unfolded: NOTHING.into(), ..*old }))
                    }
                };
                arena.alloc(Node { body, behaviour: Link::empty(), ..*old })
            });
        }
        (self.store, self.arena) = (Arc::new(store), arena);
    }
}
