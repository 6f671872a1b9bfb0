//! The definitions of messages and primes.

use super::bytes::Cursor;
use super::parcel::{Definition, Parcel};
use crate::base::deep::descend;
use crate::calculus::term::{Channel, Kind, Message, Name, Part, Terms, build};
use crate::lang::syntax::ast::Op;
use smallvec::SmallVec;

/// The numbers in a stream are positions in these, which therefore only ever grow at their ends.
const OPS: [Op; 9] =
    [Op::In, Op::Out, Op::Open, Op::CoIn, Op::CoOut, Op::CoOpen, Op::Up, Op::Get, Op::Put];
const CHANNELS: [Channel; 3] = [Channel::Local, Channel::Parent, Channel::Child];

fn position<T: PartialEq>(all: &[T], one: T) -> u32 {
    all.iter().position(|other| *other == one).expect("all are listed") as u32
}

/// Gives a term its number in a stream, and says whether that is still to be defined.
pub(crate) trait Numbering<T: Terms> {
    fn message(&mut self, message: &T::Msg) -> (u32, bool);
    fn prime(&mut self, prime: &T::Prime) -> (u32, bool);
}

/// Defines terms, each after its parts.
pub(crate) struct Definer<'a, T, N> {
    pub terms: &'a T,
    pub numbering: &'a mut N,
    pub parcel: &'a mut Parcel,
}

impl<T: Terms, N: Numbering<T>> Definer<'_, T, N> {
    pub fn message(&mut self, message: &T::Msg) -> u32 {
        let (number, is_new) = self.numbering.message(message);
        if is_new {
            let [tag, first, second] =
                match descend(|| self.terms.shape(message).map(|inner| self.message(inner))) {
                    Message::Name(Name::Public(index)) => [0, index, 0],
                    Message::Name(Name::Bound(index)) => [1, index, 0],
                    Message::Name(Name::Local(index)) => [2, index, 0],
                    Message::Eps => [3, 0, 0],
                    Message::Nil => [4, 0, 0],
                    Message::Cap(op, target) => [5, position(&OPS, op), target],
                    Message::Path(left, right) => [6, left, right],
                    Message::Pair(left, right) => [7, left, right],
                };
            self.parcel.define(Definition::Message, [number, tag, first, second]);
        }
        number
    }

    pub fn prime(&mut self, prime: &T::Prime) -> u32 {
        let (terms, (number, is_new)) = (self.terms, self.numbering.prime(prime));
        if !is_new {
            return number;
        }
        let [tag, first, second] = match terms.kind(prime) {
            Kind::Ambient => [0, 0, 0],
            Kind::Action => [1, 0, 0],
            Kind::Input(channel, arity) => [2, position(&CHANNELS, channel), arity],
            Kind::Output(channel) => [3, position(&CHANNELS, channel), 0],
            Kind::Accept(op) => [4, position(&OPS, op), 0],
            Kind::Packet => [5, 0, 0],
            Kind::Choice => [6, 0, 0],
            Kind::Replicate => [7, 0, 0],
            Kind::New { names, rigid } => [8, names, rigid.into()],
            Kind::Call(index) => [9, index, 0],
            Kind::Hole(_) => unreachable!("no state has a hole"),
        };
        let head = self.message(&terms.whole_head(prime));
        let parts =
            terms.body(prime).iter().map(|part| [descend(|| self.prime(&part.prime)), part.count]);
        let parts = SmallVec::<[_; 8]>::from_iter(parts);
        let header = [number, tag, first, second, head, parts.len() as u32];
        self.parcel
            .define(Definition::Prime, header.into_iter().chain(parts.into_iter().flatten()));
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

pub(super) struct Glossary<T: Terms> {
    pub messages: Table<T::Msg>,
    pub primes: Table<T::Prime>,
}

impl<T: Terms> Glossary<T> {
    pub fn read_message(&mut self, terms: &T, bytes: &mut Cursor) -> Option<()> {
        let [number, tag, first, second] =
            [bytes.number()?, bytes.number()?, bytes.number()?, bytes.number()?];
        let known = |number| self.messages.get(number).cloned();
        let shape = match tag {
            0 => Message::Name(Name::Public(first)),
            1 => Message::Name(Name::Bound(first)),
            2 => Message::Name(Name::Local(first)),
            3 => Message::Eps,
            4 => Message::Nil,
            5 => Message::Cap(*OPS.get(first as usize)?, known(second)?),
            6 => Message::Path(known(first)?, known(second)?),
            7 => Message::Pair(known(first)?, known(second)?),
            _ => return None,
        };
        self.messages.set(number, terms.message(shape));
        Some(())
    }

    pub fn read_prime(&mut self, terms: &T, bytes: &mut Cursor) -> Option<()> {
        let [number, tag, first, second] =
            [bytes.number()?, bytes.number()?, bytes.number()?, bytes.number()?];
        let kind = match tag {
            0 => Kind::Ambient,
            1 => Kind::Action,
            2 => Kind::Input(*CHANNELS.get(first as usize)?, second),
            3 => Kind::Output(*CHANNELS.get(first as usize)?),
            4 => Kind::Accept(*OPS.get(first as usize)?),
            5 => Kind::Packet,
            6 => Kind::Choice,
            7 => Kind::Replicate,
            8 => Kind::New { names: first, rigid: second == 1 },
            9 => Kind::Call(first),
            _ => return None,
        };
        let head = self.messages.get(bytes.number()?)?.clone();
        // Parts are sorted in an order of the reader's own.
        let body = build::compose(terms, bytes.list(|bytes| self.read_part(bytes))?);
        let prime = if kind == Kind::Action {
            terms.action(head, body)
        } else {
            terms.prime(kind, head, body)
        };
        self.primes.set(number, prime);
        Some(())
    }

    pub fn read_part(&self, bytes: &mut Cursor) -> Option<Part<T::Prime>> {
        Some(Part { prime: self.primes.get(bytes.number()?)?.clone(), count: bytes.number()? })
    }
}
