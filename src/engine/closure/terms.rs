//! Making and reading hash-consed terms.

use super::Closures;
use super::store::{MessageNode, Node};
use crate::base::budget::Budget;
use crate::base::cache::remembered;
use crate::calculus::term::summary::{Word, combine, kind_code, name_code};
use crate::calculus::term::{
    Bag, Kind, Message, Name, Part, Parts, ProgressMeasure, Summary, Terms, build,
};
use crate::engine::storage::{Id, Link, pair_key};
use std::sync::atomic::Ordering::Relaxed;

pub(super) fn message_hash(shape: Message<Id>) -> u64 {
    let pair = |left: Id, right: Id| u64::from(left) << 32 | u64::from(right);
    match shape {
        Message::Name(name) => combine(0, name_code(name)),
        Message::Eps => combine(1, 0),
        Message::Nil => combine(2, 0),
        Message::Cap(op, target) => combine(3, pair(op as Id, target)),
        Message::Path(left, right) => combine(4, pair(left, right)),
        Message::Pair(left, right) => combine(5, pair(left, right)),
    }
}

/// A hash of ids alone, so that finding a node reads none of its parts. Actions go by their digest.
#[inline]
pub(super) fn node_hash(kind: Option<Kind>, head: Id, body: &[Part<Id>]) -> u64 {
    parts_hash(kind.map_or(15, kind_code) << 32 ^ u64::from(head), body)
}

#[inline]
pub(super) fn parts_hash(start: u64, body: &[Part<Id>]) -> u64 {
    let hash = body.iter().fold(start, |hash, part| {
        let word = u64::from(part.count) << 32 | u64::from(part.prime);
        (hash.rotate_left(26) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    combine(hash, 0)
}

impl Closures {
    #[inline]
    pub(super) fn node(&self, id: Id) -> &Node<'_> {
        self.store.nodes.directory.get(id)
    }

    #[inline]
    pub(super) fn message_node(&self, id: Id) -> &MessageNode {
        self.store.messages.directory.get(id)
    }

    /// The id of any node but an action.
    #[inline]
    pub(super) fn intern(&self, kind: Option<Kind>, head: Id, body: &[Part<Id>]) -> Id {
        debug_assert!(build::is_normal(body) && kind != Some(Kind::Action));
        let matches = |node: &Node| node.kind == kind && node.head == head && node.body == body;
        let hash = node_hash(kind, head, body);
        self.store.nodes.intern(hash, self.supply(&self.own.node_ids), matches, |arena| {
            if kind == Some(Kind::Replicate) {
                self.store.has_replication.store(true, Relaxed);
            }
            let summary = match kind {
                Some(kind) => Summary::of_prime(self, kind, &head, body),
                None => self.bag_summary(body),
            };
            let body = arena.alloc_slice(body);
            arena.alloc(Node {
                summary,
                kind,
                head,
                body,
                path: head,
                offset: 0,
                behaviour: Link::empty(),
            })
        })
    }

    pub(super) fn local_name(&self, message: Id) -> Option<u32> {
        if let Message::Name(Name::Local(name)) = self.shape(&message) { Some(name) } else { None }
    }
}

impl Terms for Closures {
    type Msg = Id;
    type Prime = Id;
    const SHARES_MESSAGES: bool = true;

    fn budget(&self) -> &Budget {
        &self.budget
    }

    #[inline]
    fn may_replicate(&self) -> bool {
        self.store.has_replication.load(Relaxed)
    }

    #[inline]
    fn known_instance(&self, &prime: &Id, depth: u32, &value: &Id) -> Option<Id> {
        self.own.instances.borrow().get((pair_key(prime, value), depth.into())).copied()
    }

    fn remember_instance(&self, &prime: &Id, depth: u32, &value: &Id, &instance: &Id) {
        self.own.instances.borrow_mut().put((pair_key(prime, value), depth.into()), instance);
    }

    fn message(&self, shape: Message<Id>) -> Id {
        let matches = |node: &MessageNode| node.shape == shape;
        self.store.messages.intern(
            message_hash(shape),
            self.supply(&self.own.message_ids),
            matches,
            |arena| {
                let sides = shape.map(|&inner| self.message_node(inner));
                let summary = Summary::of_message(sides.map(|inner| inner.summary));
                let (word, length) = match sides {
                    Message::Eps => (Word::EMPTY, 0),
                    Message::Path(left, right) => {
                        (left.word.then(right.word), left.length.saturating_add(right.length))
                    }
                    _ => (Word::letter(summary.digest), 1),
                };
                arena.alloc(MessageNode { shape, summary, word, length })
            },
        )
    }

    #[inline]
    fn name(&self, name: Name) -> Id {
        match name {
            Name::Public(index) if let Some(&id) = self.public_names.get(index as usize) => id,
            _ if let Some(known) = self.own.private_names.get(name_code(name) as usize) => {
                if known.get() == 0 {
                    known.set(self.message(Message::Name(name)));
                }
                known.get()
            }
            _ => self.message(Message::Name(name)),
        }
    }

    fn nil(&self) -> Id {
        self.nil
    }

    #[inline]
    fn shape<'a>(&'a self, message: &'a Id) -> Message<&'a Id> {
        self.message_node(*message).shape.map(|inner| inner)
    }

    #[inline]
    fn message_summary(&self, message: &Id) -> Summary {
        self.message_node(*message).summary
    }

    fn prime(&self, kind: Kind, head: Id, body: Bag<Self>) -> Id {
        self.intern(Some(kind), head, &body)
    }

    fn action(&self, path: Id, then: Bag<Self>) -> Id {
        let digest = self.message_node(path).word.action_digest(self, &then);
        self.intern_action(digest, path, 0, &then, None)
    }

    #[inline]
    fn kind(&self, prime: &Id) -> Kind {
        self.node(*prime).kind.expect("a part is never a composition")
    }

    #[inline]
    fn head<'a>(&'a self, prime: &'a Id) -> &'a Id {
        &self.node(*prime).head
    }

    #[inline]
    fn body<'a>(&'a self, prime: &'a Id) -> &'a Parts<Self> {
        self.node(*prime).body
    }

    #[inline]
    fn summary(&self, prime: &Id) -> Summary {
        self.node(*prime).summary
    }

    fn whole_head(&self, prime: &Id) -> Id {
        let node = self.node(*prime);
        self.cut(node.path, node.offset.into())
    }

    fn fire(&self, action: &Id) -> Bag<Self> {
        self.advance(*action)
    }

    fn fire_many(&self, &prime: &Id, capabilities: u32) -> Option<Id> {
        let (mut action, mut left) = (prime, u64::from(capabilities));
        while left > 0 {
            let node = Some(self.node(action)).filter(|node| node.kind == Some(Kind::Action))?;
            let offset = u64::from(node.offset) + left;
            match offset.checked_sub(self.length(node.path)) {
                Some(beyond) => (action, left) = (*build::lone_prime(node.body)?, beyond),
                None => return Some(self.action(self.cut(node.path, offset), node.body.to_vec())),
            }
        }
        Some(action)
    }

    fn progress_measure(&self, prime: &Id) -> ProgressMeasure {
        remembered(&self.own.progress_measures, u64::from(*prime), || {
            let node = self.node(*prime);
            let left = match self.length(node.path) {
                u64::MAX => u64::MAX,
                length => length - u64::from(node.offset),
            };
            ProgressMeasure::of_prime(self, prime, left)
        })
    }
}
