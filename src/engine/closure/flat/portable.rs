//! Flat states in a stream, and which process owns each. Codes differ between processes, so neither uses them.

use super::super::store::Id;
use super::super::{Closures, State};
use super::builder::Token;
use super::bytes::{CLOSE, Code, read};
use super::code::hash_words;
use super::steps::Stepper;
use super::tree::Bytes;
use crate::base::cache::remembered;
use crate::base::deep::descend;
use crate::calculus::term::summary::mix;
use crate::calculus::term::{Kind, Part, Terms};
use crate::engine::portable::{Assembled, Item, Outbox, Parcel, Sent, Share, Twig};
use crossbeam::epoch;
use smallvec::SmallVec;

#[inline]
fn codes(bytes: &Bytes) -> impl Iterator<Item = Code> {
    let mut at = 1;
    std::iter::from_fn(move || {
        let (code, width) = (at <= bytes[0].into()).then(|| read(&bytes[at..]))?;
        at += width;
        Some(code)
    })
}

#[inline]
fn spread(words: &[u32], bytes: &mut Bytes) {
    bytes
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(words)
        .for_each(|(four, word)| *four = word.to_le_bytes());
}

/// Branches have the same codes in every process that shares a search, and so do tracks.
#[inline]
fn branch_digest(code: Code, inside: u64) -> u64 {
    mix(inside.wrapping_add(code.into()))
}

impl Closures {
    pub(in super::super) fn write_flat(&self, string: u32, sent: &Sent, parcel: &mut Parcel) {
        let bytes = &mut [0; _];
        self.load_string(string, bytes);
        self.write_bytes(bytes, sent, parcel);
    }

    #[inline]
    fn write_bytes(&self, bytes: &Bytes, sent: &Sent, parcel: &mut Parcel) {
        let branches = self.branches();
        parcel.begin_tree();
        for code in codes(bytes) {
            match (code as usize).checked_sub(1).map(|index| branches.get(index)) {
                None => parcel.twig(Twig::Close),
                Some(Some(&name)) => {
                    parcel.need(sent, Item::Message, name);
                    parcel.twig(Twig::Open(name));
                }
                Some(None) => {
                    let (prime, fired) = self.leaf_under_way(code);
                    parcel.need(sent, Item::Prime, prime);
                    parcel.twig(Twig::Leaf(prime, fired));
                }
            }
        }
        parcel.twig(Twig::Close);
    }

    /// Nothing if the tree is no string here.
    pub(in super::super) fn read_flat(
        &self,
        twigs: &[Twig<&Id, &Id>],
        share: Option<&Share>,
    ) -> Option<Assembled<State>> {
        self.branches().first()?;
        let (mut tokens, mut open) = (SmallVec::<[Token; 64]>::new(), SmallVec::<[u8; 16]>::new());
        for twig in twigs {
            tokens.push(match *twig {
                Twig::Open(name) => {
                    open.push(self.branches().binary_search(name).ok()? as u8 + 1);
                    Token::Open
                }
                Twig::Close => Token::Close(open.pop()?),
                Twig::Leaf(&prime, fired) => {
                    let (code, replicates) = self.leaf_code(prime)?;
                    Token::Leaf {
                        code: if fired == 0 { code } else { self.further_on(code, fired)? },
                        replicates,
                    }
                }
            });
        }
        let Stepper { builder, words, .. } = &mut *self.own.trees.stepper.borrow_mut();
        builder.restart();
        words.clear();
        builder.run(self, &tokens, |_, _| unreachable!("a state has no holes"))?;
        builder.finish(self, words)?;
        let is_foreign = |share: &Share| {
            let bytes = &mut [0; _];
            spread(words, bytes);
            share.owner(self.bytes_digest(bytes)) != share.rank
        };
        Some(match share.is_some_and(is_foreign) {
            true => Assembled::OfAnother,
            false => Assembled::State(self.intern_string(words, hash_words(words), &epoch::pin())),
        })
    }

    #[inline]
    fn leaf_code(&self, prime: Id) -> Option<(Code, bool)> {
        remembered(&self.own.trees.leaf_codes, prime.into(), || {
            match self.branch_code(prime).is_none().then(|| self.leaf_token(prime))? {
                Token::Leaf { code, replicates } => Some((code, replicates)),
                _ => None,
            }
        })
    }

    fn branch_code(&self, prime: Id) -> Option<Code> {
        let index = self.branches().binary_search(self.head(&prime)).ok();
        index.filter(|_| self.kind(&prime) == Kind::Ambient).map(|index| index as Code + 1)
    }

    pub(in super::super) fn flat_digest(&self, string: u32) -> u64 {
        let bytes = &mut [0; _];
        self.load_string(string, bytes);
        self.bytes_digest(bytes)
    }

    #[inline]
    fn bytes_digest(&self, bytes: &Bytes) -> u64 {
        let (branches, mut around, mut sum) =
            (self.branches().len() as Code, SmallVec::<[_; 32]>::new(), 0u64);
        let known = &mut *self.own.trees.leaf_digests.borrow_mut();
        for code in codes(bytes) {
            if code > branches {
                let digest = known.get_or(code, || self.leaf_digest(self.leaf_under_way(code)));
                sum = sum.wrapping_add(digest.into());
            } else if code != Code::from(CLOSE) {
                around.push((code, std::mem::take(&mut sum)));
            } else if let Some((code, outer)) = around.pop() {
                sum = outer.wrapping_add(branch_digest(code, sum));
            }
        }
        sum
    }

    fn leaf_digest(&self, (prime, fired): (Id, u32)) -> u32 {
        mix(self.summary(&prime).digest ^ u64::from(fired)) as u32
    }

    /// The digest that a process has as a string, whether or not it fits in one.
    pub(in super::super) fn tree_digest(&self, parts: &[Part<Id>]) -> u64 {
        let digest = |prime: Id| match (self.branch_code(prime), self.track_code(prime)) {
            (Some(code), _) => branch_digest(code, descend(|| self.tree_digest(self.body(&prime)))),
            (None, track) => {
                self.leaf_digest(track.map_or((prime, 0), |code| self.leaf_under_way(code))).into()
            }
        };
        parts.iter().fold(0, |sum, part| {
            sum.wrapping_add(digest(part.prime).wrapping_mul(part.count.into()))
        })
    }

    /// As [`Portable::route`](crate::engine::portable::Portable::route). Nothing if some step cannot be done on
    /// the string.
    pub(in super::super) fn route_flat(
        &self,
        string: u32,
        outbox: &mut Outbox,
        own: &mut Vec<State>,
    ) -> Option<usize> {
        let (stepper, guard) = (&mut *self.own.trees.stepper.borrow_mut(), &epoch::pin());
        stepper.step(self, string)?;
        let mut start = 0;
        let spelt = |&(end, hash): &(usize, u64)| {
            (hash, &stepper.words[std::mem::replace(&mut start, end)..end])
        };
        let mut successors = SmallVec::<[_; 16]>::from_iter(stepper.found.iter().map(spelt));
        successors.sort_unstable();
        successors.dedup();
        let bytes = &mut [0; _];
        for &(hash, words) in &successors {
            spread(words, bytes);
            match outbox.share.owner(self.bytes_digest(bytes)) {
                rank if rank == outbox.share.rank => {
                    own.push(self.intern_string(words, hash, guard))
                }
                other => self.write_bytes(bytes, &outbox.sent[other], &mut outbox.parcels[other]),
            }
        }
        Some(successors.len())
    }
}
