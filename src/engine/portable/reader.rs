//! Reading a stream. Each method gives nothing if the bytes are malformed.

use super::bytes::{Cursor, after_stride};
use super::parcel::{CLOSE, Definition, LEAF, OPEN, PAIR, RUN, TREE, Twig};
use super::terms::{Glossary, Table};
use super::{Assembled, Portable, Share};
use crate::calculus::term::{Bag, Part, Terms, build, scope};
use ahash::AHashMap;
use std::sync::Arc;

/// A place: a part in a room, in a state that has these rooms as its frames.
pub(crate) struct Spot<T: Terms> {
    pub frames: Arc<[u32]>,
    pub room: u32,
    /// Nothing for a place that only says which the frames are.
    pub prime: Option<T::Prime>,
    /// How the writer dealt it. It changes no meaning.
    pub hint: u32,
}

enum Markings<E: Portable> {
    /// The engine has the writer's rooms, so fragments are its own halves.
    Shared {
        places: Table<u32>,
        fragments: [Table<E::State>; 2],
    },
    Foreign {
        places: Table<Spot<E>>,
        fragments: [Table<Vec<(u32, u32)>>; 2],
    },
}

pub(crate) struct Reader<E: Portable> {
    glossary: Glossary<E>,
    /// The parent and the name of each, from room 1. Room 0 is the top level.
    rooms: Vec<(u32, E::Msg)>,
    frames: AHashMap<u32, Arc<[u32]>>,
    markings: Markings<E>,
}

/// Whether the records before a parcel must be read before its definitions are.
pub(crate) fn starts_afresh(parcel: &[u8]) -> bool {
    let mut bytes = Cursor(parcel);
    bytes.long() > Some(0) && bytes.number() == Some(Definition::Afresh as u32)
}

impl<E: Portable> Reader<E> {
    pub fn new() -> Self {
        let (messages, primes, rooms, frames, places, fragments) = Default::default();
        Self {
            glossary: Glossary { messages, primes },
            rooms,
            frames,
            markings: Markings::Foreign { places, fragments },
        }
    }

    /// Takes in a parcel's definitions, and gives its records.
    pub fn learn<'p>(&mut self, engine: &E, parcel: &'p [u8]) -> Option<&'p [u8]> {
        const KINDS: [Definition; 7] = {
            use Definition::*;
            [Message, Prime, Rooms, Frames, Place, Fragment, Afresh]
        };
        let mut bytes = Cursor(parcel);
        let length = bytes.long()?.try_into().ok()?;
        let (definitions, records) = bytes.0.split_at_checked(length)?;
        let bytes = &mut Cursor(definitions);
        while !bytes.0.is_empty() {
            match KINDS.get(bytes.number()? as usize)? {
                Definition::Message => self.glossary.read_message(engine, bytes)?,
                Definition::Prime => self.glossary.read_prime(engine, bytes)?,
                Definition::Rooms => self.read_rooms(engine, bytes)?,
                Definition::Frames => {
                    _ = self.frames.insert(bytes.number()?, bytes.list(Cursor::number)?.into())
                }
                Definition::Place => self.read_place(engine, bytes)?,
                Definition::Fragment => self.read_fragment(engine, bytes)?,
                Definition::Afresh => {
                    (self.glossary.messages, self.glossary.primes) = Default::default()
                }
            }
        }
        Some(records)
    }

    fn read_rooms(&mut self, engine: &E, bytes: &mut Cursor) -> Option<()> {
        let opens_names = bytes.number()? == 1;
        self.rooms = bytes.list(|bytes| {
            Some((bytes.number()?, self.glossary.messages.get(bytes.number()?)?.clone()))
        })?;
        if engine.has_rooms(&self.rooms, opens_names) {
            self.markings =
                Markings::Shared { places: Table::default(), fragments: Default::default() };
        }
        Some(())
    }

    fn read_place(&mut self, engine: &E, bytes: &mut Cursor) -> Option<()> {
        let (number, frames, room) =
            (bytes.number()?, self.frames.get(&bytes.number()?)?.clone(), bytes.number()?);
        let prime = match bytes.number()?.checked_sub(1) {
            Some(prime) => Some(self.glossary.primes.get(prime)?.clone()),
            None => None,
        };
        frames.iter().chain([&room]).all(|&room| room as usize <= self.rooms.len()).then_some(())?;
        let spot = Spot { frames, room, prime, hint: bytes.number()? };
        match &mut self.markings {
            Markings::Shared { places, .. } => places.set(number, engine.place_of(&spot)),
            Markings::Foreign { places, .. } => places.set(number, spot),
        }
        Some(())
    }

    fn read_fragment(&mut self, engine: &E, bytes: &mut Cursor) -> Option<()> {
        let (side, number) = (bytes.number()? as usize, bytes.number()?);
        let mut members = bytes.list(|bytes| Some((bytes.number()?, bytes.number()?)))?;
        match &mut self.markings {
            Markings::Shared { places, fragments } => {
                for (place, _) in &mut members {
                    *place = *places.get(*place)?;
                }
                fragments.get_mut(side)?.set(number, engine.fragment_of(&members));
            }
            Markings::Foreign { fragments, .. } => fragments.get_mut(side)?.set(number, members),
        }
        Some(())
    }

    /// The states of some records, in their order. With a share, only its own.
    pub fn states(
        &self,
        engine: &E,
        records: &[u8],
        share: Option<&Share>,
    ) -> Option<Vec<E::State>> {
        engine.budget().poll();
        let (bytes, mut pair) = (&mut Cursor(records), [0; 2]);
        let (mut states, mut twigs) = (Vec::with_capacity(records.len() / 4), Vec::new());
        while !bytes.0.is_empty() {
            let header = bytes.long()?;
            match (header & 3, header >> 2) {
                (PAIR, left) => {
                    pair = [after_stride(pair[0], left), after_stride(pair[1], bytes.long()?)];
                    states.push(self.pair(engine, pair)?);
                }
                (RUN, length) => {
                    for _ in 0..length {
                        pair[1] = pair[1].checked_add(1)?;
                        states.push(self.pair(engine, pair)?);
                    }
                }
                (TREE, _) => {
                    self.read_twigs(bytes, &mut twigs)?;
                    match engine.tree(&twigs, share) {
                        Assembled::State(state) => states.push(state),
                        Assembled::OfAnother => {}
                        Assembled::Declined => {
                            states.push(engine.state(process_of(engine, &twigs)?))
                        }
                    }
                }
                (_, count) => {
                    let parts = (0..count)
                        .map(|_| self.glossary.read_part(bytes))
                        .collect::<Option<_>>()?;
                    states.push(engine.state(build::compose(engine, parts)));
                }
            }
        }
        if let Some(share) = share {
            states.retain(|state| engine.owner(state, share) == share.rank);
        }
        engine.admit(&mut states);
        Some(states)
    }

    #[inline(always)]
    fn pair(&self, engine: &E, [left, right]: [u32; 2]) -> Option<E::State> {
        match &self.markings {
            Markings::Shared { fragments, .. } => {
                Some(engine.join([fragments[0].get(left)?, fragments[1].get(right)?]))
            }
            Markings::Foreign { places, fragments } => self.folded(
                engine,
                places,
                fragments[0].get(left)?.iter().chain(fragments[1].get(right)?),
            ),
        }
    }

    #[inline(never)]
    fn folded<'m>(
        &self,
        engine: &E,
        places: &Table<Spot<E>>,
        members: impl Iterator<Item = &'m (u32, u32)>,
    ) -> Option<E::State> {
        let (mut insides, mut frames) = (vec![Vec::new(); self.rooms.len() + 1], &[][..]);
        for &(place, count) in members {
            let spot = places.get(place)?;
            insides[spot.room as usize]
                .extend(spot.prime.clone().map(|prime| Part { prime, count }));
            frames = &spot.frames;
        }
        for &room in frames.iter().rev() {
            let ((parent, name), inside) = (
                self.rooms.get((room as usize).checked_sub(1)?)?,
                std::mem::take(&mut insides[room as usize]),
            );
            insides.get_mut(*parent as usize)?.push(build::ambient(engine, name.clone(), inside));
        }
        Some(engine.state(scope::close(engine, insides.swap_remove(0), 0)))
    }

    #[inline]
    fn read_twigs<'r>(
        &'r self,
        bytes: &mut Cursor,
        twigs: &mut Vec<Twig<&'r E::Msg, &'r E::Prime>>,
    ) -> Option<()> {
        let (Glossary { messages, primes }, mut depth) = (&self.glossary, 0);
        twigs.clear();
        loop {
            let twig = bytes.long()?;
            let number = (twig >> 2) as u32;
            twigs.push(match twig & 3 {
                CLOSE if depth == 0 => return Some(()),
                CLOSE => Twig::Close,
                OPEN => Twig::Open(messages.get(number)?),
                LEAF => Twig::Leaf(primes.get(number)?, 0),
                _ => Twig::Leaf(primes.get(number)?, bytes.number()?),
            });
            depth += i32::from(twig & 3 == OPEN) - i32::from(twig & 3 == CLOSE);
        }
    }
}

fn process_of<T: Terms>(terms: &T, twigs: &[Twig<&T::Msg, &T::Prime>]) -> Option<Bag<T>> {
    let (mut level, mut around) = (Vec::new(), Vec::new());
    for twig in twigs {
        match *twig {
            Twig::Open(name) => around.push((name, std::mem::take(&mut level))),
            Twig::Close => {
                let (name, outer) = around.pop()?;
                let inside = std::mem::replace(&mut level, outer);
                level.push(build::ambient(terms, name.clone(), inside));
            }
            Twig::Leaf(prime, fired) => {
                let fire = |action, _| build::lone_prime(&terms.fire(&action)).cloned();
                level.push(Part::one((0..fired).try_fold(prime.clone(), fire)?));
            }
        }
    }
    Some(build::compose(terms, level))
}
