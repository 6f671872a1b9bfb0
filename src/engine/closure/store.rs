//! The hash-consed terms that all threads share: one id for each message and each process.

use crate::calculus::term::summary::Word;
use crate::calculus::term::{Kind, Message, Part, Summary};
use crate::engine::storage::{Arena, Heap, Id, Interner, Link, resident};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32};

/// A [`Key`](crate::calculus::rules::key::Key) as a number. An ambient's is the id of its name.
pub(super) type Port = u32;

/// The first node made is the empty composition, and the first half on each side is empty.
pub(super) const VOID: Id = 1;

pub(super) struct MessageNode {
    pub shape: Message<Id>,
    pub summary: Summary,
    /// The message as a sequence of capabilities.
    pub word: Word,
    /// Its length. No offset comes near the value at which this saturates.
    pub length: u64,
}
resident!(MessageNode);

/// A prime, or a composition that needs an id.
pub(super) struct Node<'h> {
    pub summary: Summary,
    /// Nothing for a composition.
    pub kind: Option<Kind>,
    pub head: Id,
    pub body: Body<'h>,
    /// For an action: the path that it runs along, and how far it has come.
    pub path: Id,
    pub offset: u32,
    /// How many primes it has, saturating. A run of actions counts once, however it is split.
    pub weight: u8,
    /// Whether giving values to its variables leaves every prime in it a prime, and lets no `!` absorb
    /// one. Only then does a summary follow from the code and the values.
    pub keeps_shape: bool,
    pub behaviour: Link<Behaviour<'h>>,
}
resident!(Node<'h>);

/// Below this weight, an instance costs less than a closure. Tests have small models.
const LARGE: u8 = if cfg!(test) { 4 } else { 32 };

impl Node<'_> {
    #[inline]
    pub fn is_large(&self) -> bool {
        self.weight >= LARGE
    }
}

#[derive(Clone, Copy)]
pub(super) enum Body<'h> {
    Parts(&'h [Part<Id>]),
    Closure(&'h Closure),
}

/// The body of the prime `code`, with values for its variables: first the items of the tuple `values`,
/// and then those of the closure `outer`, if the code needs more.
pub(super) struct Closure {
    pub code: Id,
    pub values: Id,
    pub outer: Id,
    /// The composition that it denotes, once something has needed that.
    pub unfolded: AtomicU32,
}

/// What a prime does without help, and the ports by which it meets others.
pub(super) struct Behaviour<'h> {
    pub ids: &'h [Id],
    /// Where the ports sought start, and those offered.
    pub starts: [u32; 2],
}
resident!(Behaviour<'h>);

impl Behaviour<'_> {
    pub fn steps(&self) -> &[Id] {
        &self.ids[..self.starts[0] as usize]
    }

    pub fn seeks(&self) -> &[Port] {
        &self.ids[self.starts[0] as usize..self.starts[1] as usize]
    }

    pub fn offers(&self) -> &[Port] {
        &self.ids[self.starts[1] as usize..]
    }
}

pub(super) struct Store {
    pub messages: Interner<MessageNode>,
    pub nodes: Interner<Node<'static>>,
    pub heap: Arc<Heap>,
    /// Set before the first `!` gets its id.
    pub has_replication: AtomicBool,
}

impl Store {
    pub fn arena(&self) -> Arena {
        Arena::new(self.heap.clone())
    }
}
