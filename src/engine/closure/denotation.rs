//! What code denotes with some values, worked out without building it.
//!
//! All code here [keeps its shape](super::store::Node::keeps_shape). `depth` is the number of binders
//! between a term and the values.

use super::Closures;
use super::steps::NOTHING;
use super::store::MessageNode;
use crate::base::cache::{Cache, remembered};
use crate::base::deep::descend;
use crate::calculus::term::names::dangling_indices;
use crate::calculus::term::summary::{Digest, lone_action, message_digest};
use crate::calculus::term::{Kind, Message, Name, Part, Summary, Terms, build, subst};
use crate::engine::storage::{Id, pair_key};
use ahash::AHashMap;
use smallvec::SmallVec;
use std::cell::RefCell;
use std::sync::Arc;

/// Code may use one prime exponentially often. A walk allows for that once it has seen this many.
const SHORT_WALK: usize = 512;

/// The parts of a large prime, sorted by what it takes to give them values.
#[derive(Default)]
struct Listing {
    /// That of the parts with no variables.
    closed: Summary,
    small: Vec<SmallPart>,
    large: Vec<Part<Id>>,
}

struct SmallPart {
    part: Part<Id>,
    /// Its dangling indices, with the last repeated. Nothing if it has more.
    variables: Option<[u32; 3]>,
}

impl SmallPart {
    /// What tells its instance under these values from all others, if it has few variables.
    #[inline(always)]
    fn key(&self, depth: u32, values: &[Id]) -> Option<(u64, u64)> {
        let [a, b, c] = self.variables?;
        let value =
            |index: u32| *values.get(index.wrapping_sub(depth) as usize).unwrap_or(&NOTHING);
        Some((pair_key(self.part.prime, value(a)), pair_key(value(b), value(c))))
    }
}

/// One thread's memory of code.
pub(super) struct KnownCode {
    listings: RefCell<Cache<u64, Arc<Listing>>>,
    /// A small part and the values of its variables, to the summary of its instance.
    summaries: RefCell<Cache<(u64, u64), Summary>>,
    /// The same to the instance itself, which only a comparison needs.
    instances: RefCell<Cache<(u64, u64), Id>>,
}

impl KnownCode {
    pub fn new(bytes: usize) -> Self {
        Self {
            listings: Cache::new(bytes / 16).into(),
            summaries: Cache::new(bytes / 2).into(),
            instances: Cache::new(bytes / 4).into(),
        }
    }
}

impl Closures {
    /// A small prime with the values in it. They go in one at a time, so that each result is remembered.
    pub(super) fn instance(&self, mut prime: Id, depth: u32, values: &[Id]) -> Id {
        while let Some(index) =
            self.node(prime).summary.bound.checked_sub(1).filter(|&index| index >= depth)
        {
            let value = values[(index - depth) as usize];
            prime = self.known_instance(&prime, index, &value).unwrap_or_else(|| {
                let process = subst::instantiate_under(self, &[Part::one(prime)], index, &[value]);
                *build::lone_prime(&process).expect("the code keeps its shape")
            });
        }
        prime
    }

    /// The [whole head](Terms::whole_head) of `code`, with the values in it.
    #[inline]
    pub(super) fn head_with(&self, code: Id, depth: u32, values: &[Id]) -> Id {
        let head = self.whole_head(&code);
        let message = self.message_node(head);
        match message.shape {
            _ if message.summary.bound <= depth => head,
            Message::Name(Name::Bound(index)) => values[(index - depth) as usize],
            _ => subst::instantiate_message(self, &head, depth, values),
        }
    }

    fn listing(&self, code: Id) -> Arc<Listing> {
        remembered(&self.own.code.listings, code.into(), || {
            let mut listing = Listing::default();
            for &part in self.body(&code) {
                let node = self.node(part.prime);
                if node.summary.bound == 0 {
                    listing.closed = listing.closed.with(node.summary, part.count);
                } else if node.is_large() {
                    listing.large.push(part);
                } else {
                    let found = dangling_indices(self, &part.prime, 3);
                    let variables =
                        found.map(|all| std::array::from_fn(|index| all[index.min(all.len() - 1)]));
                    listing.small.push(SmallPart { part, variables });
                }
            }
            Arc::new(listing)
        })
    }
}

pub(super) struct Denotation<'a> {
    terms: &'a Closures,
    values: &'a [Id],
    large_seen: usize,
    known: Option<AHashMap<(Id, u32), Summary>>,
    /// The last head that was not just a name, with its depth. Neighbouring parts often have the same.
    last_head: Option<((Id, u32), Digest)>,
}

impl<'a> Denotation<'a> {
    pub fn new(terms: &'a Closures, values: &'a [Id]) -> Self {
        Self { terms, values, large_seen: 0, known: None, last_head: None }
    }

    /// That of the large prime `code`.
    pub fn summary(&mut self, code: Id, depth: u32) -> Summary {
        let (terms, node) = (self.terms, self.terms.node(code));
        if node.summary.bound <= depth {
            return node.summary;
        }
        if let Some(&known) = self.known.as_ref().and_then(|known| known.get(&(code, depth))) {
            return known;
        }
        let (inner, listing) = (depth + terms.kind(&code).binders(), terms.listing(code));
        let (mut body, mut last) = (listing.closed, None);
        for small in &listing.small {
            body = body.with(*last.insert(self.remembered_summary(small, inner)), small.part.count);
        }
        for part in &listing.large {
            body = body.with(*last.insert(descend(|| self.summary(part.prime, inner))), part.count);
        }
        let summary = self.around(code, depth, body, last);
        self.large_seen += 1;
        if self.large_seen > SHORT_WALK {
            terms.budget.poll();
            self.known.get_or_insert_default().insert((code, depth), summary);
        }
        summary
    }

    #[inline(always)]
    fn remembered_summary(&mut self, small: &SmallPart, depth: u32) -> Summary {
        let prime = small.part.prime;
        let Some(key) = small.key(depth, self.values) else {
            return self.small_summary(prime, depth);
        };
        remembered(&self.terms.own.code.summaries, key, || self.small_summary(prime, depth))
    }

    fn small_summary(&mut self, code: Id, depth: u32) -> Summary {
        let (terms, node) = (self.terms, self.terms.node(code));
        if node.summary.bound <= depth {
            return node.summary;
        }
        let (inner, mut body, mut last) =
            (depth + terms.kind(&code).binders(), Summary::VOID, None);
        for part in terms.body_of(node) {
            // A run of actions weighs no more than one, so even a small prime may be deep.
            body = body
                .with(*last.insert(descend(|| self.small_summary(part.prime, inner))), part.count);
        }
        self.around(code, depth, body, last)
    }

    /// That of `code`, from that of its body, and that of the last part which had to be worked out.
    fn around(&mut self, code: Id, depth: u32, body: Summary, last: Option<Summary>) -> Summary {
        let (terms, kind, head) =
            (self.terms, self.terms.kind(&code), self.terms.whole_head(&code));
        let (summary, word) = self.head(head, depth);
        let name = || match self.resolved(head, depth).0.shape {
            Message::Name(Name::Public(name)) => Some(name),
            _ => None,
        };
        let summary = Summary::of_summaries(kind, summary, name, body);
        if kind != Kind::Action {
            return summary;
        }
        summary.with_digest(match lone_action(terms, terms.body(&code)) {
            Some(next) => word.before_action(last.unwrap_or(terms.summary(next)).digest),
            None => word.before_process(body.digest),
        })
    }

    /// The value if `message` is a variable that has one, and whether no variable in that has one.
    #[inline]
    fn resolved(&self, message: Id, depth: u32) -> (&'a MessageNode, bool) {
        let node = self.terms.message_node(message);
        match node.shape {
            Message::Name(Name::Bound(index)) if index >= depth => {
                (self.terms.message_node(self.values[(index - depth) as usize]), true)
            }
            _ => (node, node.summary.bound <= depth),
        }
    }

    #[inline]
    fn head(&mut self, head: Id, depth: u32) -> Digest {
        match (self.resolved(head, depth), self.last_head) {
            ((node, true), _) => (node.summary, node.word),
            (_, Some((last, digest))) if last == (head, depth) => digest,
            _ => {
                // A message that shares its halves is cheaper to build than to walk.
                let digest = self.message(head, depth, &mut { SHORT_WALK }).unwrap_or_else(|| {
                    let node = self.terms.message_node(subst::instantiate_message(
                        self.terms,
                        &head,
                        depth,
                        self.values,
                    ));
                    (node.summary, node.word)
                });
                self.last_head.insert(((head, depth), digest)).1
            }
        }
    }

    fn message(&self, message: Id, depth: u32, steps_left: &mut usize) -> Option<Digest> {
        let (node, is_final) = self.resolved(message, depth);
        if is_final {
            return Some((node.summary, node.word));
        }
        *steps_left = steps_left.checked_sub(1)?;
        let mut inner = |message| descend(|| self.message(message, depth, steps_left));
        Some(message_digest(match node.shape {
            Message::Cap(op, target) => Message::Cap(op, inner(target)?),
            Message::Path(left, right) => Message::Path(inner(left)?, inner(right)?),
            Message::Pair(left, right) => Message::Pair(inner(left)?, inner(right)?),
            _ => unreachable!("a leaf is final"),
        }))
    }

    /// True only if the large prime `code` denotes the same with the values `others`. It misses the
    /// cases in which large parts change places.
    pub fn is_plainly_as_with(&mut self, others: &[Id], code: Id, depth: u32) -> bool {
        let (terms, own) = (self.terms, self.values);
        self.large_seen += 1;
        if terms.head_with(code, depth, own) != terms.head_with(code, depth, others)
            || self.large_seen > 16 * SHORT_WALK
        {
            return false;
        }
        let (listing, inner) = (terms.listing(code), depth + terms.kind(&code).binders());
        // Copies of small parts under the one set of values, less those under the other.
        let mut excess = SmallVec::<[(Id, i64); 16]>::new();
        let differs = |index: u32| {
            index.checked_sub(inner).is_some_and(|at| own[at as usize] != others[at as usize])
        };
        for small in listing
            .small
            .iter()
            .filter(|small| small.variables.is_none_or(|all| all.into_iter().any(differs)))
        {
            for (values, sign) in [(own, 1), (others, -1)] {
                let (work, copies) = (
                    || terms.instance(small.part.prime, inner, values),
                    sign * i64::from(small.part.count),
                );
                let instance = small
                    .key(inner, values)
                    .map_or_else(work, |key| remembered(&terms.own.code.instances, key, work));
                // The list stays sorted, since few instances are distinct.
                match excess.binary_search_by_key(&instance, |one| one.0) {
                    Ok(index) => excess[index].1 += copies,
                    Err(index) => excess.insert(index, (instance, copies)),
                }
            }
        }
        excess.iter().all(|one| one.1 == 0)
            && listing
                .large
                .iter()
                .all(|part| descend(|| self.is_plainly_as_with(others, part.prime, inner)))
    }
}
