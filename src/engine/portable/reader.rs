//! Reading a stream. Each method gives nothing if the bytes are malformed.

use super::bytes::{Cursor, after_stride};
use super::chunk::{CLOSE, Definition, FRAGMENTS, LEAF, OPEN, PAIR, RUN, TREE, TreeSymbol};
use super::fragments::Fragment;
use super::markings::{Markings, PlaceRecord, PlanRecord};
use super::terms::Dictionary;
use super::{Export, Partition};
use crate::base::cache::IdCache;
use crate::calculus::term::{Bag, Part, Terms, build};
use crate::engine::{Codec, State};
use std::any::Any;

pub(super) type Msg<E> = <<E as Codec>::Terms as Terms>::Msg;
pub(super) type Prime<E> = <<E as Codec>::Terms as Terms>::Prime;

/// All that a stream has defined so far. Only the engine that opened it can read from it.
pub(crate) struct Stream(Box<dyn Any + Send + Sync>);

/// Reading states.
pub(crate) trait Import {
    fn open_stream(&self) -> Stream;

    /// Takes in a chunk's definitions, and gives the rest of it, which are records of states.
    fn read_definitions<'c>(&self, stream: &mut Stream, chunk: &'c [u8]) -> Option<&'c [u8]>;

    /// The states of some records, in their order. With a partition, only those of this process.
    fn read_states(
        &self,
        stream: &Stream,
        records: &[u8],
        partition: Option<&Partition>,
    ) -> Option<Vec<State>>;
}

impl<E: Assemble> Import for E {
    fn open_stream(&self) -> Stream {
        Stream(Box::new(Reader::<E>::new()))
    }

    fn read_definitions<'c>(&self, stream: &mut Stream, chunk: &'c [u8]) -> Option<&'c [u8]> {
        stream.0.downcast_mut::<Reader<E>>()?.learn(self, chunk)
    }

    fn read_states(
        &self,
        stream: &Stream,
        records: &[u8],
        partition: Option<&Partition>,
    ) -> Option<Vec<State>> {
        stream.0.downcast_ref::<Reader<E>>()?.states(self, records, partition)
    }
}

/// Any record can be read by building its process. An engine whose states look like the records
/// saves that time by overriding these methods.
pub(crate) trait Assemble: Codec + Export + 'static {
    /// Whether its states are markings under just this plan. Only then are [`Self::place_of`],
    /// [`Self::with_places`], [`Self::join`] and [`Self::half_of`] called.
    fn has_plan(&self, _plan: &PlanRecord<Msg<Self>>) -> bool {
        false
    }

    /// `side` is where the writer had the place. It changes no meaning.
    fn place_of(&self, _place: &PlaceRecord<Prime<Self>>, _side: u32) -> Option<u32> {
        None
    }

    /// A part of a marking: `base`, if there is one, with more tokens on some places.
    fn with_places(&self, _base: Option<Fragment>, _tokens: &[(u32, u32)]) -> Fragment {
        unreachable!("it has no plan")
    }

    /// `base` with what the fragments add to it. It is a state once it has been through [`Self::admit`].
    fn join(&self, _base: Fragment, _fragments: [&Fragment; 4]) -> State {
        unreachable!("it has no plan")
    }

    /// The left or the right word of such a state, if each of the fragments adds only to its own word.
    fn half_of(&self, _half: usize, _words: [u32; 2]) -> u32 {
        unreachable!("it has no plan")
    }

    fn admit(&self, _joined: &mut [State]) {}

    /// Nothing if it has to be built as a process.
    fn state_of_tree(&self, _symbols: &[TreeSymbol<&Msg<Self>, &Prime<Self>>]) -> Option<State> {
        None
    }
}

struct Reader<E: Assemble> {
    dictionary: Dictionary<E::Terms>,
    markings: Markings<E>,
}

/// Whether the records before a chunk must be read before its definitions are.
pub(crate) fn starts_afresh(chunk: &[u8]) -> bool {
    let mut bytes = Cursor(chunk);
    bytes.long() > Some(0) && bytes.number() == Some(Definition::Afresh as u32)
}

impl<E: Assemble> Reader<E> {
    fn new() -> Self {
        let (messages, primes) = Default::default();
        Self { dictionary: Dictionary { messages, primes }, markings: Markings::new() }
    }

    fn learn<'p>(&mut self, engine: &E, chunk: &'p [u8]) -> Option<&'p [u8]> {
        const KINDS: [Definition; 12] = {
            use Definition::*;
            [
                Message,
                Prime,
                Rooms,
                Frames,
                RoomPlace,
                RoomFragment,
                Afresh,
                Plan,
                Place,
                Fragment,
                Half,
                Closure,
            ]
        };
        let mut bytes = Cursor(chunk);
        let length = bytes.long()?.try_into().ok()?;
        let (definitions, records) = bytes.0.split_at_checked(length)?;
        let bytes = &mut Cursor(definitions);
        while !bytes.0.is_empty() {
            match KINDS.get(bytes.number()? as usize)? {
                Definition::Message => self.dictionary.read_message(engine.terms(), bytes)?,
                Definition::Prime => self.dictionary.read_prime(engine.terms(), bytes)?,
                Definition::Closure => self.dictionary.read_closure(engine.terms(), bytes)?,
                Definition::Afresh => {
                    (self.dictionary.messages, self.dictionary.primes) = Default::default()
                }
                &other => self.markings.learn(engine, &self.dictionary, other, bytes)?,
            }
        }
        Some(records)
    }

    fn states(
        &self,
        engine: &E,
        records: &[u8],
        partition: Option<&Partition>,
    ) -> Option<Vec<State>> {
        engine.budget().poll();
        let (bytes, mut pair, mut fragments) = (&mut Cursor(records), [0; 2], [0; 4]);
        let (mut states, mut symbols) = (Vec::with_capacity(records.len() / 4), Vec::new());
        // A checkpoint lists the visited set by pages, and this holds the halves of a row.
        let halves = &mut [0; 2].map(|_| IdCache::new(4 << 10));
        while !bytes.0.is_empty() {
            let header = bytes.long()?;
            match (header & 3, header >> 2) {
                (PAIR, left) => {
                    pair = [after_stride(pair[0], left), after_stride(pair[1], bytes.long()?)];
                    states.push(self.markings.pair(engine, pair, halves)?);
                }
                (RUN, FRAGMENTS) => {
                    for number in &mut fragments {
                        *number = after_stride(*number, bytes.long()?);
                    }
                    states.push(self.markings.joined(engine, fragments)?);
                }
                (RUN, length) => {
                    for _ in 0..length {
                        pair[1] = pair[1].checked_add(1)?;
                        states.push(self.markings.pair(engine, pair, halves)?);
                    }
                }
                (TREE, _) => {
                    self.read_symbols(bytes, &mut symbols)?;
                    let built = || Some(engine.state(process_of(engine.terms(), &symbols)?));
                    states.push(engine.state_of_tree(&symbols).or_else(built)?);
                }
                (_, count) => {
                    let parts = (0..count)
                        .map(|_| self.dictionary.read_part(bytes))
                        .collect::<Option<_>>()?;
                    states.push(engine.state(build::compose(engine.terms(), parts)));
                }
            }
        }
        if let Some(partition) = partition {
            states.retain(|state| engine.owner(*state, partition) == partition.rank);
        }
        engine.admit(&mut states);
        Some(states)
    }

    #[inline]
    fn read_symbols<'r>(
        &'r self,
        bytes: &mut Cursor,
        symbols: &mut Vec<TreeSymbol<&'r Msg<E>, &'r Prime<E>>>,
    ) -> Option<()> {
        let (Dictionary { messages, primes }, mut depth) = (&self.dictionary, 0);
        symbols.clear();
        loop {
            let symbol = bytes.long()?;
            let number = (symbol >> 2) as u32;
            symbols.push(match symbol & 3 {
                CLOSE if depth == 0 => return Some(()),
                CLOSE => TreeSymbol::Close,
                OPEN => TreeSymbol::Open(messages.get(number)?),
                LEAF => TreeSymbol::Leaf(primes.get(number)?, 0),
                _ => TreeSymbol::Leaf(primes.get(number)?, bytes.number()?),
            });
            depth += i32::from(symbol & 3 == OPEN) - i32::from(symbol & 3 == CLOSE);
        }
    }
}

pub(crate) fn process_of<T: Terms>(
    terms: &T,
    symbols: &[TreeSymbol<&T::Msg, &T::Prime>],
) -> Option<Bag<T>> {
    let (mut level, mut around) = (Vec::new(), Vec::new());
    for symbol in symbols {
        match *symbol {
            TreeSymbol::Open(name) => around.push((name, std::mem::take(&mut level))),
            TreeSymbol::Close => {
                let (name, outer) = around.pop()?;
                let inside = std::mem::replace(&mut level, outer);
                level.push(build::ambient(terms, name.clone(), inside));
            }
            TreeSymbol::Leaf(prime, fired) => {
                level.push(Part::one(terms.fire_many(prime, fired)?));
            }
        }
    }
    Some(build::compose(terms, level))
}
