//! What every term carries so that walks can skip it, and its digest.
//!
//! A digest depends on the process alone: not on ids, threads or the representation. It orders
//! states and finds candidates. It never decides that two terms are equal.

use super::{Channel, Kind, Message, Name, Parts, Terms};
use crate::lang::syntax::ast::Op;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Summary {
    pub digest: u64,
    /// One more than the greatest dangling de Bruijn index, or 0.
    pub bound: u32,
    /// One more than the greatest local name, or 0.
    pub locals: u32,
    /// Nine flags, then one bit for each class of names whose ambients hold an `out`.
    traits: u64,
}

/// A call stands outside every guard.
const UNGUARDED_CALL: u64 = 1;
/// There is an `out` for the ambient around the term.
const EXITS: u64 = 2;
/// Something other than `in` and `out` may change the tree.
const RESHAPES: u64 = 4;
/// A message has a capability or a name, and is not `eps` all through.
const HAS_LETTERS: u64 = 8;
/// A restriction stands outside every guard and choice.
const RESTRICTS: u64 = 16;
/// There is a guard somewhere.
const GUARDED: u64 = 32;
/// Something may reach across the boundary of an ambient.
const CROSSES: u64 = 64;
/// There is a hole.
const HOLDS_HOLE: u64 = 128;
/// A restriction stands under a `!`, and outside every guard and choice.
const REPLICATES_RESTRICTION: u64 = 256;
const LEAVERS: u64 = !0x1ff;

fn leaver_bit(name: u32) -> u64 {
    1 << (9 + name % 55)
}

/// A bijective scrambler (the finaliser of SplitMix64).
#[inline]
pub(crate) fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

#[inline]
pub(crate) fn combine(first: u64, second: u64) -> u64 {
    mix(first.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(second).wrapping_add(1))
}

#[inline]
pub(crate) fn hash_words(words: &[u32]) -> u64 {
    let step = |hash: u64, &word: &u32| {
        (hash.rotate_left(29) ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    mix(words.iter().fold(0, step))
}

/// The digest of an ambient, from those of its name and its inside.
#[inline]
pub(crate) fn ambient_digest(name: u64, inside: u64) -> u64 {
    combine(combine(kind_code(Kind::Ambient), name), inside)
}

pub(crate) fn name_code(name: Name) -> u64 {
    match name {
        Name::Public(index) => u64::from(index) << 2,
        Name::Bound(index) => u64::from(index) << 2 | 1,
        Name::Local(index) => u64::from(index) << 2 | 2,
    }
}

pub(crate) fn kind_code(kind: Kind) -> u64 {
    let channel = |channel: Channel| channel as u64;
    let (tag, detail) = match kind {
        Kind::Ambient => (0, 0),
        Kind::Action => (1, 0),
        Kind::Input(to, arity) => (2, u64::from(arity) << 2 | channel(to)),
        Kind::Output(to) => (3, channel(to)),
        Kind::Accept(op) => (4, op as u64),
        Kind::Packet => (5, 0),
        Kind::Choice => (6, 0),
        Kind::Replicate => (7, 0),
        Kind::New { names, .. } => (8, u64::from(names)),
        Kind::Call(index) => (9, u64::from(index)),
        Kind::Hole(number) => (10, u64::from(number)),
    };
    detail << 4 | tag
}

impl Summary {
    pub const VOID: Self = Self { digest: 0, bound: 0, locals: 0, traits: 0 };

    fn joined(self, other: Self, digest: u64) -> Self {
        Self {
            digest,
            bound: self.bound.max(other.bound),
            locals: self.locals.max(other.locals),
            traits: self.traits | other.traits,
        }
    }

    fn having(self, traits: u64) -> Self {
        Self { traits: self.traits | traits, ..self }
    }

    /// This bag with `count` copies of a prime. Digests add, so the order does not matter.
    #[inline]
    pub fn with(self, prime: Self, count: u32) -> Self {
        let added = mix(prime.digest).wrapping_mul(count.into());
        self.joined(prime, self.digest.wrapping_add(added))
    }

    /// The composition of two bags that share no replicated part.
    pub fn beside(self, other: Self) -> Self {
        self.joined(other, self.digest.wrapping_add(other.digest))
    }

    pub fn of_message(shape: Message<Self>) -> Self {
        let leaf = |digest| Self { digest: mix(digest), ..Self::VOID };
        let pair = |tag, left: Self, right: Self| {
            left.joined(right, combine(combine(tag, left.digest), right.digest))
        };
        match shape {
            Message::Eps => leaf(3),
            Message::Nil => leaf(7),
            Message::Name(name) => Self {
                digest: combine(1, name_code(name)),
                bound: if let Name::Bound(index) = name { index + 1 } else { 0 },
                locals: if let Name::Local(index) = name { index + 1 } else { 0 },
                traits: HAS_LETTERS,
            },
            Message::Cap(op, target) => {
                let effect = match op {
                    Op::Out => EXITS,
                    Op::Open => RESHAPES,
                    _ => 0,
                };
                pair(2, leaf(op as u64), target).having(HAS_LETTERS | CROSSES | effect)
            }
            Message::Path(left, right) => pair(3, left, right),
            Message::Pair(left, right) => pair(4, left, right),
        }
    }

    /// The summary of a prime. An action's digest is set afterwards, from its [`Word`].
    #[inline]
    pub fn of_prime<T: Terms>(terms: &T, kind: Kind, head: &T::Msg, body: &Parts<T>) -> Self {
        let name = || match terms.shape(head) {
            Message::Name(Name::Public(name)) => Some(name),
            _ => None,
        };
        Self::of_summaries(kind, terms.message_summary(head), name, terms.bag_summary(body))
    }

    /// The same with no terms. `name` gives the head, if that is a public name.
    #[inline]
    pub fn of_summaries(
        kind: Kind,
        head: Self,
        name: impl FnOnce() -> Option<u32>,
        mut body: Self,
    ) -> Self {
        body.bound = body.bound.saturating_sub(kind.binders());
        if kind.is_guard() {
            body.traits = body.traits & !UNGUARDED_CALL | GUARDED;
        }
        if kind.is_guard() || kind == Kind::Choice {
            body.traits &= !(RESTRICTS | REPLICATES_RESTRICTION);
        }
        let digest = combine(combine(kind_code(kind), head.digest), body.digest);
        let mut prime = head.joined(body, digest);
        match kind {
            Kind::Ambient if prime.traits & EXITS != 0 => {
                prime.traits &= !EXITS;
                prime.having(leaver_bit(name().unwrap_or(0)))
            }
            Kind::New { .. } => prime.having(RESTRICTS),
            Kind::Replicate if prime.has_restriction() => prime.having(REPLICATES_RESTRICTION),
            Kind::Hole(_) => prime.having(HOLDS_HOLE),
            Kind::Call(_) => prime.having(UNGUARDED_CALL | RESHAPES | CROSSES),
            Kind::Input(Channel::Local, _) => prime.having(RESHAPES),
            Kind::Input(..) | Kind::Accept(_) | Kind::Packet => prime.having(RESHAPES | CROSSES),
            Kind::Output(Channel::Parent | Channel::Child) => prime.having(CROSSES),
            _ => prime,
        }
    }

    pub fn with_digest(self, digest: u64) -> Self {
        Self { digest, ..self }
    }

    /// The traits of this prime inside ambients whose names are not known.
    pub fn in_some_ambient(self) -> Self {
        self.having(if self.traits & EXITS == 0 { 0 } else { LEAVERS })
    }

    /// The traits of this prime if the names of its ambients are only stand-ins.
    pub fn in_unknown_ambients(self) -> Self {
        self.having(if self.has_leavers() { LEAVERS } else { 0 })
    }

    /// Every step starts from a guard, so a term with none can only be a partner.
    pub fn has_guard(self) -> bool {
        self.traits & GUARDED != 0
    }

    /// Whether all that is left is local talk. The ambients that are there then stay as they are, but
    /// for what their own guards add.
    pub fn only_grows(self) -> bool {
        self.traits & CROSSES == 0
    }

    pub fn has_restriction(self) -> bool {
        self.traits & RESTRICTS != 0
    }

    pub fn replicates_restriction(self) -> bool {
        self.traits & REPLICATES_RESTRICTION != 0
    }

    pub fn has_hole(self) -> bool {
        self.traits & HOLDS_HOLE != 0
    }

    pub fn is_ground(self) -> bool {
        self.bound == 0 && self.locals == 0
    }

    pub fn has_letters(self) -> bool {
        self.traits & HAS_LETTERS != 0
    }

    pub fn has_unguarded_call(self) -> bool {
        self.traits & UNGUARDED_CALL != 0
    }

    /// False only if no ambient in the term holds an `out`.
    pub fn has_leavers(self) -> bool {
        self.traits & LEAVERS != 0
    }

    /// False only if no run of the process brings an ambient `name` up to its top level.
    pub fn may_surface(self, name: u32) -> bool {
        self.traits & (RESHAPES | leaver_bit(name)) != 0
    }
}

/// A polynomial fingerprint of a sequence of capabilities, which composes from its halves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Word {
    value: u64,
    /// The base to the power of the length.
    shift: u64,
}

/// A safe prime, so that the powers of the base that doubling reaches do not repeat.
const MODULUS: u64 = u64::MAX - 1468;
const BASE: u64 = 0x2545_f491_4f6c_dd1d;
const BASE_INVERSE: u64 = {
    let (mut power, mut square, mut exponent) = (1, BASE, MODULUS - 2);
    while exponent > 0 {
        if exponent & 1 == 1 {
            power = multiply_add(power, square, 0);
        }
        square = multiply_add(square, square, 0);
        exponent >>= 1;
    }
    power
};

const fn multiply_add(a: u64, b: u64, c: u64) -> u64 {
    ((a as u128 * b as u128 + c as u128) % MODULUS as u128) as u64
}

impl Word {
    pub const EMPTY: Self = Self { value: 0, shift: 1 };

    pub fn letter(digest: u64) -> Self {
        Self { value: digest % MODULUS, shift: BASE }
    }

    pub fn then(self, next: Self) -> Self {
        let value = multiply_add(self.shift, next.value, self.value);
        Self { value, shift: multiply_add(self.shift, next.shift, 0) }
    }

    /// The digest of the action that does this word and goes on as `then`.
    pub fn action_digest<T: Terms>(self, terms: &T, then: &Parts<T>) -> u64 {
        match lone_action(terms, then) {
            Some(action) => self.before_action(terms.summary(action).digest),
            None => self.before_process(terms.bag_summary(then).digest),
        }
    }

    /// The same, from the digest of the lone action that follows.
    pub fn before_action(self, action: u64) -> u64 {
        multiply_add(self.shift, action, self.value)
    }

    /// The same, from the digest of any other composition.
    pub fn before_process(self, process: u64) -> u64 {
        self.before_action(combine(5, process))
    }

    /// The digest of an action once its first capability, which is this word, has fired.
    pub fn strip_from(self, action_digest: u64) -> u64 {
        multiply_add(multiply_add(1, action_digest, MODULUS - self.value), BASE_INVERSE, 0)
    }
}

/// A message's summary, and the message as a sequence of capabilities.
pub(crate) type Digest = (Summary, Word);

pub(crate) fn message_digest(shape: Message<Digest>) -> Digest {
    let summary = Summary::of_message(shape.map(|inner| inner.0));
    match shape {
        Message::Eps => (summary, Word::EMPTY),
        Message::Path(left, right) => (summary, left.1.then(right.1)),
        _ => (summary, Word::letter(summary.digest)),
    }
}

/// The action that `parts` consists of, if it is just one.
pub(crate) fn lone_action<'a, T: Terms>(terms: &T, parts: &'a Parts<T>) -> Option<&'a T::Prime> {
    match parts {
        [only] if only.count == 1 && terms.kind(&only.prime) == Kind::Action => Some(&only.prime),
        _ => None,
    }
}
