//! The definitions of messages and primes.

use super::bytes::Cursor;
use super::chunk::{Chunk, Definition};
use super::fields::{kind_fields, kind_of, message_fields, message_of, prime_of};
use crate::base::deep::descend;
use crate::calculus::term::{Part, Terms, build};
use smallvec::SmallVec;

/// Gives a term its number in a stream, and says whether that is still to be defined.
pub(crate) trait Numbering<T: Terms> {
    fn message(&mut self, message: &T::Msg) -> (u32, bool);
    fn prime(&mut self, prime: &T::Prime) -> (u32, bool);
}

/// Defines terms, each after its parts.
pub(crate) struct Definer<'a, T, N> {
    pub terms: &'a T,
    pub numbering: &'a mut N,
    pub chunk: &'a mut Chunk,
}

impl<T: Terms, N: Numbering<T>> Definer<'_, T, N> {
    pub fn message(&mut self, message: &T::Msg) -> u32 {
        let (number, is_new) = self.numbering.message(message);
        if is_new {
            let [tag, first, second] = message_fields(descend(|| {
                self.terms.shape(message).map(|inner| self.message(inner))
            }));
            self.chunk.define(Definition::Message, [number, tag, first, second]);
        }
        number
    }

    pub fn prime(&mut self, prime: &T::Prime) -> u32 {
        let (terms, (number, is_new)) = (self.terms, self.numbering.prime(prime));
        if !is_new {
            return number;
        }
        // Putting the values in would take several times the memory of the search.
        if let Some((code, values)) = terms.as_closure(prime) {
            let header = [number, descend(|| self.prime(&code)), values.len() as u32];
            let values = SmallVec::<[_; 32]>::from_iter(values.iter().map(|one| self.message(one)));
            self.chunk.define(Definition::Closure, header.into_iter().chain(values));
            return number;
        }
        let [tag, first, second] = kind_fields(terms.kind(prime));
        let head = self.message(&terms.whole_head(prime));
        let parts =
            terms.body(prime).iter().map(|part| [descend(|| self.prime(&part.prime)), part.count]);
        let parts = SmallVec::<[_; 8]>::from_iter(parts);
        let header = [number, tag, first, second, head, parts.len() as u32];
        self.chunk.define(Definition::Prime, header.into_iter().chain(parts.into_iter().flatten()));
        number
    }
}

/// Things by the numbers that a stream has given them.
pub(super) struct Table<T>(Vec<Option<T>>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Table<T> {
    #[inline]
    pub fn get(&self, number: u32) -> Option<&T> {
        self.0.get(number as usize)?.as_ref()
    }

    pub fn set(&mut self, number: u32, value: T) {
        self.0.resize_with(self.0.len().max(number as usize + 1), || None);
        self.0[number as usize] = Some(value);
    }
}

pub(super) struct Dictionary<T: Terms> {
    pub messages: Table<T::Msg>,
    pub primes: Table<T::Prime>,
}

impl<T: Terms> Dictionary<T> {
    pub fn read_message(&mut self, terms: &T, bytes: &mut Cursor) -> Option<()> {
        let number = bytes.number()?;
        let shape = message_of(bytes.numbers()?, |inner| self.messages.get(inner).cloned())?;
        self.messages.set(number, terms.message(shape));
        Some(())
    }

    pub fn read_prime(&mut self, terms: &T, bytes: &mut Cursor) -> Option<()> {
        let (number, kind) = (bytes.number()?, kind_of(bytes.numbers()?)?);
        let head = self.messages.get(bytes.number()?)?.clone();
        // Parts are sorted in an order of the reader's own.
        let body = build::compose(terms, bytes.list(|bytes| self.read_part(bytes))?);
        self.primes.set(number, prime_of(terms, kind, head, body));
        Some(())
    }

    pub fn read_closure(&mut self, terms: &T, bytes: &mut Cursor) -> Option<()> {
        let (number, code) = (bytes.number()?, self.primes.get(bytes.number()?)?.clone());
        let values = bytes.list(|bytes| self.messages.get(bytes.number()?).cloned())?;
        (terms.summary(&code).bound as usize == values.len()).then_some(())?;
        self.primes.set(number, build::lone_prime(&terms.with_values(code, &values))?.clone());
        Some(())
    }

    pub fn read_part(&self, bytes: &mut Cursor) -> Option<Part<T::Prime>> {
        Some(Part { prime: self.primes.get(bytes.number()?)?.clone(), count: bytes.number()? })
    }
}
