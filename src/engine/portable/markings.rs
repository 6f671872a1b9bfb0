//! States that a stream gives as markings. Each method gives nothing if the bytes are malformed.

use super::bytes::Cursor;
use super::chunk::Definition;
use super::fragments::Fragments;
use super::half::Half;
use super::reader::{Assemble, Msg, Prime};
use super::terms::{Dictionary, Table};
use crate::base::cache::IdCache;
use crate::calculus::term::{Part, Terms, scope, subst};
use crate::engine::State;
use crate::engine::frames::fold;
use ahash::AHashMap;
use itertools::Itertools;

/// All that decides which marking a process has.
#[derive(PartialEq)]
pub(crate) struct PlanRecord<M> {
    /// From frame 1. Frame 0 is the top level.
    pub frames: Vec<FrameRecord<M>>,
    pub pins: Vec<u32>,
    pub late_pins: Vec<u32>,
}

#[derive(PartialEq)]
pub(crate) struct FrameRecord<M> {
    pub name: M,
    pub tag: Option<M>,
    pub home: Option<u32>,
    /// Those of its name.
    pub tags: Vec<M>,
}

pub(crate) enum PlaceRecord<P> {
    /// Each with its frame. Their local names above the pinned ones are each token's own.
    Parts(Vec<(u32, Part<P>)>),
    /// Frames, each with its parent.
    Positions(Vec<[u32; 2]>),
    Absent(u32),
    Twinned(u32),
    Pin(u32, bool),
}

type Members = Vec<(u32, u32)>;

pub(super) struct Markings<E: Assemble> {
    plan: PlanRecord<Msg<E>>,
    /// In format 1, the sets of frames.
    frame_sets: AHashMap<u32, Vec<u32>>,
    /// In format 1, a half is one fragment.
    is_format_1: bool,
    /// On the left and on the right, the fragments of the halves that are given by a number.
    halves: [Table<[u32; 2]>; 2],
    store: Store<E>,
}

/// Fragments are by side. The last side has the contexts.
enum Store<E: Assemble> {
    /// The engine has the writer's plan.
    Shared { places: Table<u32>, fragments: Fragments },
    /// A fragment is its members, and the number of its context.
    Foreign { places: Table<PlaceRecord<Prime<E>>>, fragments: [Table<(Members, Option<u32>)>; 5] },
}

/// The latest left and right halves of a chunk, each with the engine's word for it.
pub(super) type OwnHalves = [IdCache<Option<u32>>; 2];

/// A number that is written one higher, so that 0 can mean none.
fn optional(bytes: &mut Cursor) -> Option<Option<u32>> {
    Some(bytes.number()?.checked_sub(1))
}

impl<E: Assemble> Markings<E> {
    pub fn new() -> Self {
        let (frames, pins, late_pins, frame_sets, halves, places, fragments) = Default::default();
        let plan = PlanRecord { frames, pins, late_pins };
        Self {
            plan,
            frame_sets,
            is_format_1: false,
            halves,
            store: Store::Foreign { places, fragments },
        }
    }

    pub fn learn(
        &mut self,
        engine: &E,
        terms: &Dictionary<E::Terms>,
        kind: Definition,
        bytes: &mut Cursor,
    ) -> Option<()> {
        let message = |bytes: &mut Cursor| terms.messages.get(bytes.number()?).cloned();
        match kind {
            Definition::Plan => {
                self.plan.frames = bytes.list(|bytes| {
                    let name = message(bytes)?;
                    let tag = optional(bytes)?
                        .map_or(Some(None), |tag| terms.messages.get(tag).cloned().map(Some))?;
                    Some(FrameRecord {
                        name,
                        tag,
                        home: optional(bytes)?,
                        tags: bytes.list(message)?,
                    })
                })?;
                self.plan.pins = bytes.list(Cursor::number)?;
                self.plan.late_pins = bytes.list(Cursor::number)?;
                if engine.has_plan(&self.plan) {
                    self.store =
                        Store::Shared { places: Table::default(), fragments: Default::default() };
                }
            }
            Definition::Place => {
                let [number, side, tag] = bytes.numbers()?;
                let place = match tag {
                    0 => PlaceRecord::Parts(
                        bytes.list(|bytes| Some((bytes.number()?, terms.read_part(bytes)?)))?,
                    ),
                    1 => PlaceRecord::Positions(vec![[bytes.number()?, bytes.number()?]]),
                    2 => PlaceRecord::Absent(bytes.number()?),
                    3 => PlaceRecord::Twinned(bytes.number()?),
                    4 => PlaceRecord::Pin(bytes.number()?, bytes.number()? == 1),
                    _ => return None,
                };
                self.add_place(engine, number, place, side)?;
            }
            Definition::Half => self
                .halves
                .get_mut(bytes.number()? as usize)?
                .set(bytes.number()?, [bytes.number()?, bytes.number()?]),
            Definition::Fragment | Definition::RoomFragment => {
                let (side, number) = (bytes.number()?, bytes.number()?);
                let context =
                    if matches!(kind, Definition::Fragment) { optional(bytes)? } else { None };
                let members = bytes.list(|bytes| Some((bytes.number()?, bytes.number()?)))?;
                self.add_fragment(engine, side as usize, number, members, context)?;
            }
            _ => self.learn_format_1(engine, terms, kind, bytes)?,
        }
        Some(())
    }

    /// There, each room had one parent, and every open name was as good as pinned.
    fn learn_format_1(
        &mut self,
        engine: &E,
        terms: &Dictionary<E::Terms>,
        kind: Definition,
        bytes: &mut Cursor,
    ) -> Option<()> {
        match kind {
            Definition::Rooms => {
                let _opens_names = bytes.number()?;
                (self.is_format_1, self.plan.pins) = (true, vec![u32::MAX - 1]);
                self.plan.frames = bytes.list(|bytes| {
                    let (home, name) =
                        (Some(bytes.number()?), terms.messages.get(bytes.number()?)?.clone());
                    Some(FrameRecord { name, tag: None, home, tags: Vec::new() })
                })?;
            }
            Definition::Frames => {
                _ = self.frame_sets.insert(bytes.number()?, bytes.list(Cursor::number)?)
            }
            _ => {
                let [number, frames, room] = bytes.numbers()?;
                let position = |&frame: &u32| Some([frame, self.frame(frame)?.home?]);
                let place = match optional(bytes)? {
                    Some(prime) => PlaceRecord::Parts(vec![(
                        room,
                        Part::one(terms.primes.get(prime)?.clone()),
                    )]),
                    None => PlaceRecord::Positions(
                        self.frame_sets
                            .get(&frames)?
                            .iter()
                            .map(position)
                            .collect::<Option<_>>()?,
                    ),
                };
                self.add_place(engine, number, place, bytes.number()?)?;
            }
        }
        Some(())
    }

    fn frame(&self, number: u32) -> Option<&FrameRecord<Msg<E>>> {
        self.plan.frames.get((number as usize).checked_sub(1)?)
    }

    fn add_place(
        &mut self,
        engine: &E,
        number: u32,
        place: PlaceRecord<Prime<E>>,
        side: u32,
    ) -> Option<()> {
        let exists = |frame: u32| frame as usize <= self.plan.frames.len();
        let is_sound = match place {
            PlaceRecord::Parts(ref spots) => spots.iter().all(|spot| exists(spot.0)),
            PlaceRecord::Positions(ref all) => {
                all.iter().all(|&[frame, parent]| frame > 0 && exists(frame.max(parent)))
            }
            PlaceRecord::Absent(frame) | PlaceRecord::Twinned(frame) => frame > 0 && exists(frame),
            PlaceRecord::Pin(..) => true,
        };
        match is_sound.then_some(&mut self.store)? {
            Store::Shared { places, .. } => places.set(number, engine.place_of(&place, side)?),
            Store::Foreign { places, .. } => places.set(number, place),
        }
        Some(())
    }

    fn add_fragment(
        &mut self,
        engine: &E,
        side: usize,
        number: u32,
        mut members: Members,
        context: Option<u32>,
    ) -> Option<()> {
        match &mut self.store {
            Store::Shared { places, fragments } => {
                for (place, _) in &mut members {
                    *place = *places.get(*place)?;
                }
                fragments
                    .add((side, number), context, |base| engine.with_places(base, &members))?;
            }
            Store::Foreign { fragments, .. } => {
                fragments.get_mut(side)?.set(number, (members, context))
            }
        }
        Some(())
    }

    /// The state with the tokens of two halves, and of their context.
    #[inline(always)]
    pub fn pair(&self, engine: &E, halves: [u32; 2], known: &mut OwnHalves) -> Option<State> {
        let mut own = |half: usize| {
            known[half].get_or(halves[half], || self.own_half(engine, half, halves[half]))
        };
        if let (Some(left), Some(right)) = (own(0), own(1)) {
            return Some(State([left, right]));
        } else if self.is_format_1 {
            return self.folded(engine, &halves);
        }
        let ([first, second], [third, fourth]) =
            (self.fragments_of(0, halves[0])?, self.fragments_of(1, halves[1])?);
        self.joined(engine, [first, second, third, fourth])
    }

    #[inline(always)]
    fn fragments_of(&self, half: usize, word: u32) -> Option<[u32; 2]> {
        Half::codes(word).map_or_else(
            |large| self.halves[half].get(large).copied(),
            |codes| Some(codes.map(Half::number)),
        )
    }

    /// The engine's word for a half of the writer's. Nothing if its places lie on other sides here.
    #[inline(always)]
    fn own_half(&self, engine: &E, half: usize, word: u32) -> Option<u32> {
        let Store::Shared { fragments, .. } = &self.store else { return None };
        let [first, second] = self.fragments_of(half, word)?;
        let words = [fragments.word(2 * half, first)?, fragments.word(2 * half + 1, second)?];
        Some(engine.half_of(half, words))
    }

    /// The same for a fragment of each side.
    #[inline(always)]
    pub fn joined(&self, engine: &E, numbers: [u32; 4]) -> Option<State> {
        let Store::Shared { fragments, .. } = &self.store else {
            return self.folded(engine, &numbers);
        };
        let [first, base] = fragments.get(0, numbers[0])?;
        let piece = |side: usize| Some(fragments.get(side, numbers[side])?[0]);
        Some(engine.join(base, [&first, &piece(1)?, &piece(2)?, &piece(3)?]))
    }

    #[inline(never)]
    fn folded(&self, engine: &E, numbers: &[u32]) -> Option<State> {
        let Store::Foreign { places, fragments } = &self.store else { return None };
        let all = numbers.iter().copied().chain(fragments[0].get(numbers[0])?.1);
        let members = fragments.iter().zip(all).map(|(side, number)| Some(&side.get(number)?.0));
        let members = members.collect::<Option<Vec<_>>>()?.into_iter().flatten();
        let (terms, first_own) =
            (engine.terms(), self.plan.pins.last().map_or(0, |last| last.saturating_add(1)));
        let (mut spots, mut positions, mut own_names) = (Vec::new(), Vec::new(), 0);
        for &(place, count) in members {
            match places.get(place)? {
                PlaceRecord::Parts(parts) => {
                    let locals =
                        parts.iter().map(|spot| terms.summary(&spot.1.prime).locals).max()?;
                    if locals <= first_own {
                        let copies = |(frame, part): &(u32, Part<_>)| {
                            Some((
                                *frame,
                                Part { count: part.count.checked_mul(count)?, ..part.clone() },
                            ))
                        };
                        spots.extend(parts.iter().map(copies).collect::<Option<Vec<_>>>()?);
                        continue;
                    }
                    for _ in 0..count {
                        let numbers = (0..first_own)
                            .chain(first_own + own_names..locals + own_names)
                            .collect_vec();
                        own_names += locals - first_own;
                        for (frame, part) in parts {
                            let renamed =
                                subst::rename(terms, std::slice::from_ref(part), &numbers);
                            spots.extend(renamed.into_iter().map(|part| (*frame, part)));
                        }
                    }
                }
                PlaceRecord::Positions(all) => {
                    for &[frame, parent] in all {
                        positions.push((parent, frame, self.frame(frame)?.name.clone()));
                    }
                }
                _ => {}
            }
        }
        positions.iter().map(|position| position.1).all_unique().then_some(())?;
        Some(engine.state(scope::close(terms, fold(terms, spots, positions, 0), 0)))
    }
}
