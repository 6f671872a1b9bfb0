//! Garbage collection for bounded mode: the live terms move to a fresh store and keep their ids.

use super::arena::Link;
use super::ports::FIRST_NAME_KEY;
use super::store::{ID_LIMIT, Id, Interner, MessageNode, Node, Store};
use super::terms::{message_hash, node_hash};
use super::{Closures, shards_for};
use crate::base::hardware::release_freed_memory;
use crate::term::Kind;
use crate::term::summary::mix;
use ahash::AHashSet;
use std::ops::Range;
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
    pub(super) fn keep_only(&mut self, roots: impl Iterator<Item = Id>) {
        let (nodes, messages) = &*self.compiled;
        let mut live = Live {
            nodes: nodes.iter().copied().collect(),
            messages: messages.iter().copied().collect(),
        };
        live.add(self, roots);
        let shards = shards_for(self.threads);
        // Only the old directories are read from here on, so the tables need not be there twice.
        if let Some(old) = Arc::get_mut(&mut self.store) {
            old.nodes.forget_table();
            release_freed_memory();
        }
        let store = Store {
            messages: Interner::new(shards, gaps(&live.messages, FIRST_NAME_KEY)),
            nodes: Interner::new(shards, gaps(&live.nodes, 1)),
            heap: Arc::default(),
        };
        let arena = store.arena();
        for &id in &live.messages {
            let old = self.message_node(id);
            store.messages.restore(
                message_hash(old.shape),
                id,
                arena.alloc(MessageNode { ..*old }),
            );
        }
        for &id in &live.nodes {
            let old = self.node(id);
            let hash = match old.kind {
                Some(Kind::Action) => mix(old.summary.digest),
                kind => node_hash(kind, old.head, old.body),
            };
            let node = Node { body: arena.alloc_slice(old.body), facts: Link::empty(), ..*old };
            store.nodes.restore(hash, id, arena.alloc(node));
        }
        (self.store, self.arena) = (Arc::new(store), arena);
        (self.node_ids, self.message_ids) = Default::default();
        self.reactions.get_mut().clear();
        self.crossings.get_mut().clear();
        self.meetings.get_mut().clear();
    }
}

/// The ids from `first` up that are not in `used`, with the lowest range last.
pub(super) fn gaps(used: &AHashSet<Id>, first: Id) -> Vec<Range<Id>> {
    let mut ends: Vec<Id> = used.iter().copied().chain([ID_LIMIT]).collect();
    ends.sort_unstable();
    let starts = std::iter::once(first).chain(ends.iter().map(|id| id.saturating_add(1)));
    let mut gaps: Vec<_> = starts.zip(&ends).map(|(start, &end)| start..end).collect();
    gaps.retain(|gap| !gap.is_empty());
    gaps.reverse();
    gaps
}
