//! Making and reading hash-consed terms.

use super::Closures;
use super::store::{Body, MessageNode, Node};
use crate::base::budget::Budget;
use crate::base::cache::remembered;
use crate::base::deep::descend;
use crate::calculus::term::names::local_names_in;
use crate::calculus::term::roles::{RolesOfPrime, roles};
use crate::calculus::term::summary::{combine, lone_action, message_digest, mix, name_code};
use crate::calculus::term::{
    Bag, Kind, Message, Name, Part, Parts, ProgressMeasure, Rescoping, Summary, Terms, build,
};
use crate::engine::storage::{Id, Link, pair_key};
use std::sync::Arc;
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

/// A prime goes by its digest, which a closure has too. A composition goes by its ids.
#[inline]
pub(super) fn node_hash(node: &Node) -> u64 {
    match (node.kind, node.body) {
        (None, Body::Parts(parts)) => parts_hash(0, parts),
        _ => mix(node.summary.digest),
    }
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
        let summary = kind.map(|kind| Summary::of_prime(self, kind, &head, body));
        let hash = summary.map_or_else(|| parts_hash(0, body), |summary| mix(summary.digest));
        let matches =
            |node: &Node| node.kind == kind && node.head == head && self.body_of(node) == body;
        self.store.nodes.intern(
            hash,
            self.supply_for(body.len(), &self.own.node_ids),
            matches,
            |arena| {
                if kind == Some(Kind::Replicate) {
                    self.store.has_replication.store(true, Relaxed);
                }
                let summary = summary.unwrap_or_else(|| self.bag_summary(body));
                arena.alloc(self.new_node(kind, head, arena.alloc_slice(body), summary))
            },
        )
    }

    #[inline]
    pub(super) fn new_node<'h>(
        &self,
        kind: Option<Kind>,
        head: Id,
        body: &'h [Part<Id>],
        summary: Summary,
    ) -> Node<'h> {
        let goes_on = kind == Some(Kind::Action) && lone_action(self, body).is_some();
        let mut weight = u64::from(!goes_on);
        let mut keeps_shape = !matches!(kind, Some(Kind::Replicate | Kind::New { .. }));
        for part in body {
            let inner = self.node(part.prime);
            weight = weight.saturating_add(u64::from(inner.weight) * u64::from(part.count));
            keeps_shape &= inner.keeps_shape && inner.kind != Some(Kind::Replicate);
        }
        Node {
            summary,
            kind,
            head,
            body: Body::Parts(body),
            path: head,
            offset: 0,
            weight: weight.try_into().unwrap_or(u8::MAX),
            keeps_shape: keeps_shape || summary.bound == 0,
            behaviour: Link::empty(),
        }
    }

    /// A closure is unfolded for this, by one level.
    #[inline]
    pub(super) fn body_of<'a>(&'a self, node: &'a Node<'a>) -> &'a [Part<Id>] {
        match node.body {
            Body::Parts(parts) => parts,
            Body::Closure(closure) => self.unfolded_parts(closure),
        }
    }

    /// Its local names must be below 64.
    fn local_name_bits(&self, prime: Id) -> u64 {
        if self.summary(&prime).locals == 0 {
            return 0;
        }
        remembered(&self.own.local_names, prime.into(), || {
            self.budget.poll();
            let in_head =
                local_names_in(self, &self.whole_head(&prime), 0).into_iter().map(|name| 1 << name);
            let inside =
                self.body(&prime).iter().map(|part| descend(|| self.local_name_bits(part.prime)));
            in_head.chain(inside).fold(0, |all, bits| all | bits)
        })
    }

    /// As [`roles`], but remembered.
    pub(super) fn roles(&self, prime: Id) -> Arc<RolesOfPrime> {
        remembered(&self.own.roles, prime.into(), || roles(self, &prime).into())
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

    fn note_work(&self, nodes: usize) {
        self.work().add(nodes as u64 / 2);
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

    fn known_local_names(&self, prime: &Id) -> Option<u64> {
        (self.remembers_steps && self.summary(prime).locals <= u64::BITS)
            .then(|| self.local_name_bits(*prime))
    }

    fn rescoped(
        &self,
        parts: &Parts<Self>,
        rescoping: Rescoping,
        work: impl FnOnce() -> Bag<Self>,
    ) -> Bag<Self> {
        if !self.remembers_steps {
            return work();
        }
        let key = match rescoping {
            Rescoping::Open { first } => (pair_key(self.group(parts), 0), first.into()),
            Rescoping::Abstract { key } => (pair_key(self.group(parts), 2), key),
            Rescoping::Bind { names } => (pair_key(self.group(parts), 1), names),
        };
        let group = remembered(&self.own.rescopings, key, || self.group(&work()));
        self.members(group, &mut None).to_vec()
    }

    fn message(&self, shape: Message<Id>) -> Id {
        let matches = |node: &MessageNode| node.shape == shape;
        self.store.messages.intern(
            message_hash(shape),
            self.supply(&self.own.message_ids),
            matches,
            |arena| {
                let sides = shape.map(|&inner| self.message_node(inner));
                let (summary, word) =
                    message_digest(sides.map(|inner| (inner.summary, inner.word)));
                let length = match sides {
                    Message::Eps => 0,
                    Message::Path(left, right) => left.length.saturating_add(right.length),
                    _ => 1,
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
        self.body_of(self.node(*prime))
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

    fn receive(&self, &guard: &Id, values: &[Id]) -> Bag<Self> {
        self.receive_with(guard, values, &mut |closure| closure)
    }

    fn as_closure(&self, &prime: &Id) -> Option<(Id, Vec<Id>)> {
        self.code_and_values(prime)
    }

    fn with_values(&self, code: Id, values: &[Id]) -> Bag<Self> {
        self.closure_of(code, values)
    }

    fn fire_many(&self, &prime: &Id, capabilities: u32) -> Option<Id> {
        let (mut action, mut left) = (prime, u64::from(capabilities));
        while left > 0 {
            let node = Some(self.node(action)).filter(|node| node.kind == Some(Kind::Action))?;
            let offset = u64::from(node.offset) + left;
            match offset.checked_sub(self.length(node.path)) {
                Some(beyond) => (action, left) = (*build::lone_prime(self.body_of(node))?, beyond),
                None => {
                    return Some(
                        self.action(self.cut(node.path, offset), self.body_of(node).to_vec()),
                    );
                }
            }
        }
        Some(action)
    }

    fn progress_measure(&self, prime: &Id) -> ProgressMeasure {
        remembered(&self.own.progress_measures, u64::from(*prime), || {
            let node = self.node(*prime);
            if let Some(code) = self.code_with_same_progress(node) {
                return self.progress_measure(&code);
            }
            let left = match self.length(node.path) {
                u64::MAX => u64::MAX,
                length => length - u64::from(node.offset),
            };
            ProgressMeasure::of_prime(self, prime, left)
        })
    }
}
