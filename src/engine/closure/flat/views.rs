//! What the logic asks of a string, answered in one pass over its bytes.

use super::super::bits::pair_key;
use super::super::store::Id;
use super::super::{Closures, State};
use super::bytes::{CLOSE, Code, MOST_BYTES, read};
use super::code::hash_words;
use super::tree::{Bytes, Tree};
use crate::calculus::term::Part;
use crate::calculus::term::threads::any_top_ambient;
use crate::calculus::term::{Summary, Terms};
use crate::engine::named_ambient;
use crate::engine::sight::{Regard, Sight, Vantage};
use smallvec::SmallVec;
use std::ops::Range;

/// Each code of a string, with where it is spelt.
#[inline]
fn codes(bytes: &Bytes) -> impl Iterator<Item = (Code, Range<usize>)> {
    let mut at = 1;
    std::iter::from_fn(move || {
        let (code, width) = (at <= usize::from(bytes[0])).then(|| read(&bytes[at..]))?;
        at += width;
        Some((code, at - width..at))
    })
}

impl Closures {
    fn bytes(&self, string: u32) -> Bytes {
        let mut bytes = [0; _];
        self.load_string(string, &mut bytes);
        bytes
    }

    /// The name of a branch. Nothing for a leaf.
    #[inline]
    fn branch(&self, code: Code) -> Option<&Id> {
        self.branches().get(code as usize - 1)
    }

    pub(in super::super) fn flat_has_barb(&self, string: u32, name: Id) -> bool {
        let mut depth = 0;
        codes(&self.bytes(string)).any(|(code, _)| {
            if code == Code::from(CLOSE) {
                depth -= 1;
                return false;
            }
            match self.branch(code) {
                Some(&head) => {
                    depth += 1;
                    depth == 1 && head == name
                }
                None => {
                    depth == 0
                        && any_top_ambient(self, &[Part::one(self.leaf_likeness(code))], |&head| {
                            head == name
                        })
                }
            }
        })
    }

    pub(in super::super) fn flat_may_surface(&self, string: u32, name: u32) -> bool {
        let traits = |code| Summary::in_some_ambient(self.summary(&self.leaf_likeness(code)));
        codes(&self.bytes(string)).any(|(code, _)| {
            code as usize > self.branches().len() && traits(code).may_surface(name)
        })
    }

    /// The insides of the top-level ambients, or of those called `name`.
    pub(in super::super) fn flat_interiors(&self, string: u32, name: Option<&Id>) -> Vec<State> {
        let tree = Tree::of(self, string);
        let interior = |child: usize| {
            let node = tree.nodes[child];
            match self.branch(node.code) {
                Some(head) => name.is_none_or(|name| name == head).then(|| {
                    self.intern_bytes(&tree.bytes[node.start as usize + 1..node.end as usize - 1])
                }),
                None => named_ambient(self, &self.leaf_likeness(node.code), name)
                    .map(|ambient| self.state_of(self.body(ambient))),
            }
        };
        tree.children(0).filter_map(interior).collect()
    }

    /// The string without the parts that cannot matter to `sight`. It is good only as a key, since
    /// what is left may be out of order.
    pub(in super::super) fn flat_in_sight(&self, string: u32, sight: &Sight) -> State {
        let (bytes, glimpses) = (self.bytes(string), &mut *self.own.trees.glimpses.borrow_mut());
        let (mut kept, mut length) = ([0; MOST_BYTES + 9], 0);
        // For each open branch: the vantage around it, and its start if it goes when it stays empty.
        let (mut at, mut outer) = (sight.top, SmallVec::<[(Vantage, usize); 16]>::new());
        for (code, spelt) in codes(&bytes) {
            kept[length..length + 8].copy_from_slice(&bytes[spelt.start..spelt.start + 8]);
            if code == Code::from(CLOSE) {
                let (around, start) = outer.pop().expect("each branch closes once");
                (at, length) = (around, if start == length - 1 { start } else { length + 1 });
                continue;
            }
            let key = pair_key(code, sight.number << 8 | u32::from(at.path));
            let own = glimpses.get(key, key).copied().unwrap_or_else(|| {
                let own = self.glimpse_of_code(code, sight, at.path);
                glimpses.put(key, key, own);
                own
            });
            let matters = own.regard != Regard::None || at.regard >= Regard::Parts;
            if self.branch(code).is_some() {
                outer.push((at, if matters { usize::MAX } else { length }));
                (at, length) = (if at.regard == Regard::Whole { at } else { own }, length + 1);
            } else if matters {
                length += spelt.len();
            }
        }
        self.intern_bytes(&kept[..length])
    }

    /// The inside of a branch or a leaf at the end of `path`, whatever the regard for what is around.
    #[inline(never)]
    fn glimpse_of_code(&self, code: Code, sight: &Sight, path: u8) -> Vantage {
        let at = Vantage { regard: Regard::None, path };
        match self.branch(code) {
            Some(name) => sight.enter(self, at, name),
            None if sight.notices(self, at, &self.leaf_likeness(code)) => {
                Vantage { regard: Regard::Whole, path: 0 }
            }
            None => Vantage::default(),
        }
    }

    fn intern_bytes(&self, bytes: &[u8]) -> State {
        let mut string = [0; MOST_BYTES + 1];
        string[0] = bytes.len() as u8;
        string[1..=bytes.len()].copy_from_slice(bytes);
        let words = string.as_chunks().0[..bytes.len() / 4 + 1].iter();
        let words = SmallVec::<[_; 64]>::from_iter(words.map(|&word| u32::from_le_bytes(word)));
        self.intern_string(&words, hash_words(&words), &crossbeam::epoch::pin())
    }
}
