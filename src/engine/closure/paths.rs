//! Actions as closures: a shared path, an offset into it, and a continuation.
//!
//! Firing a capability raises the offset, so a path is never written out. Two actions get one id
//! when they spell the same sequence: the fingerprint finds the candidate, and an exact comparison
//! decides.

use super::Closures;
use super::store::{Body, Node};
use crate::calculus::term::summary::{lone_action, mix};
use crate::calculus::term::words::{Grammar, Symbol, spell_the_same};
use crate::calculus::term::{Kind, Message, Part, Summary, Terms};
use crate::engine::storage::Id;

/// The rest of an action: pieces of paths, the next one last, and then a process.
struct Reader<'a> {
    pieces: Vec<Id>,
    then: &'a [Part<Id>],
}

impl Closures {
    /// `holder` is a node whose body is `then`, which is then not stored again.
    pub(super) fn intern_action(
        &self,
        digest: u64,
        path: Id,
        offset: u32,
        then: &[Part<Id>],
        holder: Option<Id>,
    ) -> Id {
        let matches =
            |node: &Node| node.summary.digest == digest && self.spells(node, path, offset, then);
        let nodes = &self.store.nodes;
        nodes.intern(mix(digest), self.supply(&self.own.node_ids), matches, |arena| {
            let body = match holder.map(|holder| nodes.directory.get_in(arena, holder).body) {
                Some(Body::Parts(shared)) => shared,
                _ => arena.alloc_slice(then),
            };
            let summary = Summary::of_prime(self, Kind::Action, &path, then).with_digest(digest);
            let head = self.seek(path, offset.into(), |_| {});
            arena.alloc(Node {
                path,
                offset,
                ..self.new_node(Some(Kind::Action), head, body, summary)
            })
        })
    }

    /// Whether `node` is the action that runs along `path` from `offset`, and goes on as `then`.
    pub(super) fn spells(&self, node: &Node, path: Id, offset: u32, then: &[Part<Id>]) -> bool {
        node.kind == Some(Kind::Action) && {
            let body = self.body_of(node);
            (node.path, node.offset, body) == (path, offset, then)
                || self.same_sequence(
                    self.reader(node.path, node.offset, body),
                    self.reader(path, offset, then),
                )
        }
    }

    /// What follows the action's first capability.
    pub(super) fn advance(&self, id: Id) -> Vec<Part<Id>> {
        let action = self.node(id);
        let (mut path, mut offset) = (action.path, u64::from(action.offset) + 1);
        if path == action.head || offset == self.length(path) {
            return self.body_of(action).to_vec();
        }
        while let Message::Path(left, right) = self.message_node(path).shape
            && offset >= self.length(left)
        {
            (path, offset) = (right, offset - self.length(left));
        }
        // A private name in the part already run must not count as free, so such a path is cut.
        let offset = u32::try_from(offset)
            .ok()
            .filter(|_| self.message_summary(&path).is_ground())
            .unwrap_or_else(|| {
                path = self.cut(path, offset);
                0
            });
        let digest = self.message_node(action.head).word.strip_from(action.summary.digest);
        let holder = match action.body {
            Body::Parts(_) => id,
            Body::Closure(closure) => self.unfolded(closure),
        };
        vec![Part::one(self.intern_action(
            digest,
            path,
            offset,
            self.body_of(action),
            Some(holder),
        ))]
    }

    /// The path from `offset` on, made of pieces of `path`.
    pub(in crate::engine) fn cut(&self, path: Id, offset: u64) -> Id {
        if offset == 0 {
            return path;
        }
        let mut later = Vec::new();
        let first = self.seek(path, offset, |piece| later.push(piece));
        later.into_iter().rfold(first, |left, right| self.message(Message::Path(left, right)))
    }

    pub(super) fn length(&self, path: Id) -> u64 {
        self.message_node(path).length
    }

    /// The capability at `offset`. `later` gets the pieces after it, the furthest first.
    pub(super) fn seek(&self, mut path: Id, mut offset: u64, mut later: impl FnMut(Id)) -> Id {
        while let Message::Path(left, right) = self.message_node(path).shape {
            if offset < self.length(left) {
                later(right);
                path = left;
            } else {
                (path, offset) = (right, offset - self.length(left));
            }
        }
        path
    }

    fn reader<'a>(&self, path: Id, offset: u32, then: &'a [Part<Id>]) -> Reader<'a> {
        let mut pieces = Vec::new();
        if offset == 0 {
            pieces.push(path);
        } else {
            let first = self.seek(path, offset.into(), |piece| pieces.push(piece));
            pieces.push(first);
        }
        Reader { pieces, then }
    }

    /// Goes on into the continuation, if that is a lone action.
    fn next_reader(&self, reader: &Reader) -> Option<Reader<'_>> {
        let next = self.node(*lone_action(self, reader.then)?);
        Some(self.reader(next.path, next.offset, self.body_of(next)))
    }

    /// Reads both in step and skips the pieces that they share. Pieces that never line up would
    /// take exponential time, so after a linear number of steps recompression takes over.
    #[cold]
    fn same_sequence<'a>(&'a self, first: Reader<'a>, second: Reader<'a>) -> bool {
        let terms =
            u64::from(self.store.messages.high_water()) + u64::from(self.store.nodes.high_water());
        let mut readers = [first, second];
        for _ in 0..8 * terms {
            for reader in &mut readers {
                while reader.pieces.pop_if(|piece| self.length(*piece) == 0).is_some() {}
            }
            match readers.each_ref().map(|reader| reader.pieces.last().copied()) {
                [None, None] => return readers[0].then == readers[1].then,
                [Some(left), Some(right)] if left == right => {
                    readers.iter_mut().for_each(|reader| _ = reader.pieces.pop());
                }
                [Some(left), Some(right)] => {
                    let size = |id| {
                        (self.length(id), matches!(self.message_node(id).shape, Message::Path(..)))
                    };
                    let (side, longer) =
                        if size(left) >= size(right) { (0, left) } else { (1, right) };
                    let Message::Path(start, end) = self.message_node(longer).shape else {
                        return false;
                    };
                    readers[side].pieces.pop();
                    readers[side].pieces.extend([end, start]);
                }
                [left, _] => {
                    let ended = usize::from(left.is_some());
                    let Some(next) = self.next_reader(&readers[ended]) else { return false };
                    readers[ended] = next;
                }
            }
        }
        let mut grammar = Grammar::new(self);
        let [(left, left_end), (right, right_end)] =
            readers.map(|reader| self.rest_of(reader, &mut grammar));
        left_end == right_end && spell_the_same(grammar.rules, [left, right], &self.budget)
    }

    /// All that the reader has left to do, and the process after that.
    fn rest_of<'a>(
        &'a self,
        mut reader: Reader<'a>,
        grammar: &mut Grammar<Self>,
    ) -> (Vec<Symbol>, &'a [Part<Id>]) {
        let mut symbols = Vec::new();
        loop {
            let symbol = |piece| grammar.symbol(piece, &mut |&letter| letter.into());
            symbols.extend(reader.pieces.iter().rev().filter_map(symbol));
            match self.next_reader(&reader) {
                Some(next) => reader = next,
                None => return (symbols, reader.then),
            }
        }
    }
}
