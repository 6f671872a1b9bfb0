//! Substitution and renaming. A subterm that they do not touch is neither visited nor rebuilt.

use super::{Bag, Kind, Message, Name, Part, Parts, Rescoping, Summary, Terms, build, scope};
use crate::base::bits::each_bit;
use crate::base::deep::descend;
use ahash::AHashMap;

/// A walk starts to remember shared messages once it has seen this many.
pub(super) const SMALL_WALK: usize = 64;

enum Change<'a, M> {
    /// Gives values to the first dangling indices, and lowers the others.
    Instantiate(&'a [M]),
    /// Turns the first dangling indices into the local names from `first` up.
    Open {
        first: u32,
        names: u32,
    },
    /// Turns the sorted local names into the indices paired with them, and raises the others.
    Abstract {
        names: &'a [(u32, u32)],
        raise: u32,
    },
    Replace(Name, Name),
    /// Gives each local name the number at its index. No two get the same.
    Rename(&'a [u32]),
}

/// `body` with closed `values` for its first dangling indices.
pub(crate) fn instantiate<T: Terms>(terms: &T, body: &Parts<T>, values: &[T::Msg]) -> Bag<T> {
    instantiate_under(terms, body, 0, values)
}

/// The same, for the indices that dangle past `binders` binders.
pub(crate) fn instantiate_under<T: Terms>(
    terms: &T,
    body: &Parts<T>,
    binders: u32,
    values: &[T::Msg],
) -> Bag<T> {
    Walk::new(terms, Change::Instantiate(values)).bag(body, binders)
}

/// As [`instantiate_under`], for a message.
pub(crate) fn instantiate_message<T: Terms>(
    terms: &T,
    message: &T::Msg,
    binders: u32,
    values: &[T::Msg],
) -> T::Msg {
    Walk::new(terms, Change::Instantiate(values)).message(message, binders)
}

/// The body of a restriction, with the unused local names from `first` up for its `names`.
pub(crate) fn open<T: Terms>(terms: &T, body: &Parts<T>, first: u32, names: u32) -> Bag<T> {
    Walk::new(terms, Change::Open { first, names }).bag(body, 0)
}

/// `parts` as the body of a binder, in which each local name of `order` has its position as index.
pub(crate) fn bind<T: Terms>(terms: &T, parts: &Parts<T>, order: &[u32]) -> Bag<T> {
    Binder::new(order).bind(terms, parts)
}

/// What [`bind`] needs of an order, to bind many compositions by it.
pub(super) struct Binder(Vec<(u32, u32)>);

impl Binder {
    pub fn new(order: &[u32]) -> Self {
        let mut names: Vec<(u32, u32)> = order.iter().copied().zip(0..).collect();
        names.sort_unstable();
        Self(names)
    }

    pub fn bind<T: Terms>(&self, terms: &T, parts: &Parts<T>) -> Bag<T> {
        Walk::new(terms, Change::Abstract { names: &self.0, raise: self.0.len() as u32 })
            .bag(parts, 0)
    }
}

pub(crate) fn replace<T: Terms>(terms: &T, parts: &Parts<T>, old: Name, new: Name) -> Bag<T> {
    Walk::new(terms, Change::Replace(old, new)).bag(parts, 0)
}

/// `parts` with each local name respelt as the number at its index.
pub(crate) fn rename<T: Terms>(terms: &T, parts: &Parts<T>, numbers: &[u32]) -> Bag<T> {
    Walk::new(terms, Change::Rename(numbers)).bag(parts, 0)
}

/// `message` as it reads under `binders` more binders.
pub(crate) fn shift<T: Terms>(terms: &T, message: &T::Msg, binders: u32) -> T::Msg {
    Walk::new(terms, Change::Abstract { names: &[], raise: binders }).message(message, 0)
}

/// What each message has become, by the number of binders above it.
type Rewritten<M> = AHashMap<(M, u32), M>;

struct Walk<'a, T: Terms> {
    terms: &'a T,
    change: Change<'a, T::Msg>,
    messages_seen: usize,
    done: Option<Rewritten<T::Msg>>,
}

impl<'a, T: Terms> Walk<'a, T> {
    fn new(terms: &'a T, change: Change<'a, T::Msg>) -> Self {
        Self { terms, change, messages_seen: 0, done: None }
    }

    fn touches(&self, summary: Summary, depth: u32) -> bool {
        match self.change {
            Change::Instantiate(_) | Change::Open { .. } => summary.bound > depth,
            Change::Abstract { names, .. } => {
                summary.bound > depth || names.first().is_some_and(|least| summary.locals > least.0)
            }
            Change::Replace(Name::Local(old), _) => summary.locals > old,
            Change::Replace(..) => true,
            Change::Rename(_) => summary.locals > 0,
        }
    }

    fn name(&self, name: Name, depth: u32) -> T::Msg {
        let dangling = if let Name::Bound(index) = name { index.checked_sub(depth) } else { None };
        self.terms.name(match (&self.change, dangling, name) {
            (Change::Instantiate(values), Some(index), _) => match values.get(index as usize) {
                Some(value) => return value.clone(),
                None => Name::Bound(depth + index - values.len() as u32),
            },
            (&Change::Open { first, names }, Some(index), _) if index < names => {
                Name::Local(first + index)
            }
            (Change::Open { names, .. }, Some(index), _) => Name::Bound(depth + index - names),
            (Change::Abstract { raise, .. }, Some(index), _) => Name::Bound(depth + index + raise),
            (Change::Abstract { names, .. }, _, Name::Local(local)) => names
                .binary_search_by_key(&local, |pair| pair.0)
                .map_or(name, |found| Name::Bound(depth + names[found].1)),
            (&Change::Replace(old, new), ..) if name == old => new,
            (Change::Rename(numbers), _, Name::Local(old)) => Name::Local(numbers[old as usize]),
            _ => name,
        })
    }

    fn message(&mut self, message: &T::Msg, depth: u32) -> T::Msg {
        let terms = self.terms;
        if !self.touches(terms.message_summary(message), depth) {
            return message.clone();
        }
        let shape = terms.shape(message);
        if let Message::Name(name) = shape {
            return self.name(name, depth);
        }
        self.messages_seen += 1;
        let key = (T::SHARES_MESSAGES && self.messages_seen > SMALL_WALK)
            .then(|| (message.clone(), depth));
        if let Some(done) = key.as_ref().and_then(|key| self.done.as_ref()?.get(key)) {
            return done.clone();
        }
        let result = terms.message(descend(|| shape.map(|inner| self.message(inner, depth))));
        if let Some(key) = key {
            self.done.get_or_insert_default().insert(key, result.clone());
        }
        result
    }

    /// All that decides what binding does to `prime`, a byte for each number, if that fits. The parts of a molecule
    /// recur in many others, and have few of its names each.
    fn abstraction(&self, prime: &T::Prime, depth: u32) -> Option<u64> {
        let Change::Abstract { names, raise } = self.change else { return None };
        let locals = self.terms.known_local_names(prime).filter(|bits| bits.count_ones() <= 6)?;
        let index =
            |name| names.binary_search_by_key(&name, |pair| pair.0).map_or(0, |at| 1 + names[at].1);
        let raise = if self.terms.summary(prime).bound > depth { raise } else { 0 };
        let mut numbers = [depth, raise].into_iter().chain(each_bit(locals).map(index));
        numbers.try_fold(0, |key, number| Some(key << 8 | u64::from(u8::try_from(number).ok()?)))
    }

    fn bag(&mut self, parts: &Parts<T>, depth: u32) -> Bag<T> {
        let terms = self.terms;
        let (mut result, mut changed) = (Vec::with_capacity(parts.len()), Vec::new());
        let value = if let Change::Instantiate([value]) = self.change { Some(value) } else { None };
        for part in parts {
            if !self.touches(terms.summary(&part.prime), depth) {
                result.push(part.clone());
            } else if let Some(prime) =
                value.and_then(|value| terms.known_instance(&part.prime, depth, value))
            {
                changed.push(Part { prime, count: part.count });
            } else if let Some(key) = self.abstraction(&part.prime, depth) {
                let work = || descend(|| self.prime(&part.prime, depth));
                let one = [Part::one(part.prime.clone())];
                let process = terms.rescoped(&one, Rescoping::Abstract { key }, work);
                build::extend(terms, &mut changed, process, part.count);
            } else {
                let process = descend(|| self.prime(&part.prime, depth));
                if let (Some(value), Some(instance)) = (value, build::lone_prime(&process)) {
                    terms.remember_instance(&part.prime, depth, value, instance);
                }
                build::extend(terms, &mut changed, process, part.count);
            }
        }
        // New primes tend to sort last.
        result.append(&mut changed);
        build::compose(terms, result)
    }

    fn prime(&mut self, prime: &T::Prime, depth: u32) -> Bag<T> {
        let terms = self.terms;
        let kind = terms.kind(prime);
        if kind == Kind::Choice {
            return build::map_choice(terms, terms.body(prime), |branch| self.bag(branch, depth));
        }
        let head = self.message(&terms.whole_head(prime), depth);
        let body = self.bag(terms.body(prime), depth + kind.binders());
        let only_renames = matches!(
            self.change,
            Change::Open { .. } | Change::Abstract { .. } | Change::Rename(_)
        );
        match kind {
            Kind::New { names, rigid } if !(rigid && only_renames) => {
                let first = terms.bag_summary(&body).locals;
                scope::close(terms, open(terms, &body, first, names), first)
            }
            _ => build::process(terms, kind, head, body),
        }
    }
}
