//! Garbage collection for bounded mode: the live terms move to a fresh store and keep their ids.

use super::arena::{Arena, Heap, Link};
use super::state::Form;
use super::store::{Id, Interner, MessageNode, Node, Store, VOID};
use super::terms::{message_hash, node_hash};
use super::trial::FIRST_NAME_PORT;
use super::{Closures, Layout, Own, State, shards_for};
use crate::base::hardware::release_freed_memory;
use crate::calculus::term::summary::mix;
use crate::calculus::term::{Kind, Terms};
use ahash::AHashSet;
use std::sync::Arc;

/// The nodes and messages that some roots reach.
#[derive(Default)]
pub(super) struct Live {
    pub nodes: AHashSet<Id>,
    pub messages: AHashSet<Id>,
}

impl Live {
    pub fn add(&mut self, terms: &Closures, roots: impl Iterator<Item = Id>) {
        let (mut nodes, mut messages) = (Vec::new(), Vec::new());
        for root in roots {
            nodes.push(root);
            while let Some(id) = nodes.pop() {
                if self.nodes.insert(id) {
                    let node = terms.node(id);
                    nodes.extend(node.body.iter().map(|part| part.prime));
                    messages.push(node.path);
                }
            }
            while let Some(id) = messages.pop() {
                if self.messages.insert(id) {
                    terms.message_node(id).shape.map(|&inner| messages.push(inner));
                }
            }
        }
    }

    pub fn bytes(&self, terms: &Closures) -> usize {
        let nodes =
            self.nodes.iter().map(|&id| size_of::<Node>() + size_of_val(terms.node(id).body));
        nodes.sum::<usize>() + self.messages.len() * size_of::<MessageNode>()
    }
}

impl Closures {
    pub(super) fn keep_only(&mut self, roots: impl Iterator<Item = State>) {
        let (shards, heap) = (shards_for(self.threads), Arc::<Heap>::default());
        let arena = Arena::new(heap.clone());
        let mut groups = Vec::new();
        let markings = roots.filter(|root| {
            match root.form() {
                Form::Marking => return true,
                Form::Flat(_) => unreachable!("a bounded search has no strings"),
                Form::Term(group) => groups.push(group),
            }
            false
        });
        let (markings, used) = self.copy_markings(markings, &arena, shards);
        let (nodes, messages) = &*self.compiled;
        let mut live = Live {
            nodes: nodes.iter().copied().collect(),
            messages: messages.iter().copied().collect(),
        };
        let plan = self.layout.plan.clone();
        let holes = plan.rooms.doors().iter().map(|door| door.hole);
        live.add(self, used.into_iter().chain(groups).chain(holes));
        self.layout = Arc::new(Layout { markings, ..Layout::new(plan, self.threads, 0) });
        self.own = Own::new(self.cache_bytes);
        // Only the old directories are read from here on, so the tables need not be there twice.
        if let Some(old) = Arc::get_mut(&mut self.store) {
            old.nodes.forget_table();
            release_freed_memory();
        }
        let store = Store {
            messages: Interner::new(shards, FIRST_NAME_PORT, live.messages.iter().copied()),
            nodes: Interner::new(shards, VOID, live.nodes.iter().copied()),
            heap,
            has_replication: self.may_replicate().into(),
        };
        for &id in &live.messages {
            let old = self.message_node(id);
            let hash = message_hash(old.shape);
            store.messages.restore(hash, id, &arena, |arena| arena.alloc(MessageNode { ..*old }));
        }
        for &id in &live.nodes {
            let old = self.node(id);
            let hash = match old.kind {
                Some(Kind::Action) => mix(old.summary.digest),
                kind => node_hash(kind, old.head, old.body),
            };
            store.nodes.restore(hash, id, &arena, |arena| {
                let body = arena.alloc_slice(old.body);
                arena.alloc(Node { body, behaviour: Link::empty(), ..*old })
            });
        }
        (self.store, self.arena) = (Arc::new(store), arena);
    }
}
