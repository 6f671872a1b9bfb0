//! Giving the private names of a state other pins.

use super::colours::coloured;
use super::{Description, Frame, Net, Place, ROOT, Tokens, pins};
use crate::calculus::term::{Name, Part, Terms, scope, subst};
use crate::engine::closure::Id;

/// A permutation of the pins and the loose frames under which the plan stays the same, so that it takes places to places.
pub(in crate::engine::closure) struct Permutation {
    /// By local name, and by frame.
    names: Vec<u32>,
    frames: Vec<Frame>,
}

impl Permutation {
    /// `indices` has the new index of each pin, and then of each loose frame. Nothing if the plan would change.
    pub fn of(net: &Net, indices: &[u32]) -> Option<Self> {
        let Net { terms, plan, .. } = net;
        let (mut names, mut frames) = (Vec::from_iter(0..plan.first_own_name()), vec![ROOT]);
        let (pins, twins) = indices.split_at(plan.pins.names.len());
        for (&old, &new) in plan.pins.names.iter().zip(pins) {
            names[old as usize] = *plan.pins.names.get(new as usize)?;
        }
        let (loose, mut twins) = (Vec::from_iter(plan.loose_frames()), twins.iter());
        let renamed = |name: Id| {
            terms.local_name(name).map_or(name, |old| terms.name(Name::Local(names[old as usize])))
        };
        for Description { name, tag, home, index } in
            plan.frames().map(|frame| plan.description(frame))
        {
            if plan.is_loose(name) {
                let twin = *loose.get((*twins.next()? as usize).checked_sub(pins.len())?)?;
                frames.push((plan.description(twin).name == renamed(name)).then_some(twin)?);
                continue;
            }
            let tags = plan.tags_of(name).iter().map(|&tag| renamed(tag));
            (tags.eq(plan.tags_of(renamed(name)).iter().copied()) && !plan.is_loose(renamed(name)))
                .then_some(())?;
            let home = home.map(|home| frames[home as usize]);
            frames.push(plan.number_of(Description {
                name: renamed(name),
                tag: tag.map(renamed),
                home,
                index,
            })?);
        }
        Some(Self { names, frames })
    }

    /// What a token becomes. Whether a pin has been taken stays as it is.
    pub fn image(&self, net: &Net, id: Id) -> Tokens {
        let new = |frame: Frame| self.frames[frame as usize];
        let status = match net.place(id) {
            Place::Position { frame, parent } => {
                Place::Position { frame: new(frame), parent: new(parent) }
            }
            Place::Absent(frame) => Place::Absent(new(frame)),
            Place::Twinned(frame) => Place::Twinned(new(frame)),
            pin @ Place::Pin { .. } => pin,
            parts => {
                let (mut next, mut tokens) = (net.plan.first_own_name(), Vec::new());
                let spots = net.spots(parts, &mut next);
                let numbers = Vec::from_iter(
                    self.names.iter().copied().chain(net.plan.first_own_name()..next),
                );
                let renamed = |(frame, part)| {
                    subst::rename(&net.terms, &[part], &numbers)
                        .into_iter()
                        .map(move |part| (new(frame), part))
                };
                net.tie(spots.into_iter().flat_map(renamed), &mut tokens);
                return tokens;
            }
        };
        vec![Part::one(net.intern(status))]
    }
}

impl Net {
    /// The marking of a closed process in which the name of each `wanted` colour has the pin of that index.
    /// `late` has the statuses of the pins.
    pub(in crate::engine::closure) fn respelt(
        &self,
        process: &[Part<Id>],
        wanted: &[Option<u64>],
        late: impl Iterator<Item = Part<Id>>,
    ) -> Tokens {
        let mut next = self.plan.first_own_name();
        let opened = scope::extrude(&self.terms, process, &mut next);
        let pin = |colour| {
            Some(self.plan.pins.names[wanted.iter().position(|&one| one == Some(colour))?])
        };
        let pairs = coloured(&self.terms, &opened)
            .1
            .into_iter()
            .filter_map(|(name, colour)| Some((name, pin(colour)?)));
        let mut tokens =
            self.lay_whole(&pins::pin(&self.terms, &opened, &Vec::from_iter(pairs)), next);
        tokens.extend(late);
        tokens
    }
}
