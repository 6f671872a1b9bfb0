//! The trace that one process would find, where each holds only its share of every layer.

use super::company::{Abort, Outcome};
use super::router::{Scout, Sighting};
use super::search::Expedition;
use crate::engine::StateSet;
use crate::engine::portable::{Outbox, Parcel, Portable};
use crate::search::crew::Crew;
use serde_bytes::ByteBuf;

const PIECE: usize = 2048;

/// The successors of a piece of a layer.
struct Inquiry<S> {
    own: Vec<S>,
    parcels: Vec<Parcel>,
    /// For each rank, the position in the layer that each of its states came from.
    askers: Vec<Vec<usize>>,
}

impl<E: Portable> Expedition<'_, '_, E> {
    /// Goes a layer at a time until one has the goal, and strikes from each the states that lead to none that is left
    /// in the next. Of what remains it takes the first at each step. Every process gets the path.
    pub fn shortest_path<S: Scout<E>>(&mut self, scout: S) -> Outcome<Option<Vec<E::State>>> {
        let (engine, visited) = (scout.engine().fork(), E::Set::new(self.threads.count()));
        let crew = &mut Crew::new(self.threads, scout, S::another);
        let is_own = engine.owner(&self.start, &self.post.share) == self.company.rank;
        let (mut layers, mut layer) =
            (Vec::new(), Vec::from_iter(is_own.then(|| self.start.clone())));
        visited.keep_new(&mut layer);
        let mut good = loop {
            let sightings = crew
                .map(&layer, PIECE, |scout, piece| {
                    Vec::from_iter(piece.iter().map(|state| scout.look(state)))
                })
                .concat();
            let has_goal = sightings.contains(&Sighting::Goal);
            let all = self.company.agree(Ok((has_goal, layer.is_empty())))?;
            let (is_last, mut sightings) = (all.iter().any(|one| one.0), sightings.into_iter());
            layer.retain(|_| {
                sightings.next().is_some_and(|seen| {
                    if is_last { seen == Sighting::Goal } else { seen != Sighting::DeadEnd }
                })
            });
            if is_last {
                break layer;
            } else if all.iter().all(|one| one.1) {
                return Ok(None);
            }
            let mut next = Vec::new();
            self.ask(crew, &layer, |state| {
                visited.insert(state).then(|| next.push(state.clone())).is_some()
            })?;
            layers.push(std::mem::replace(&mut layer, next));
        };
        let mut onward = Vec::new();
        for mut layer in layers.into_iter().rev() {
            good.sort_unstable();
            let mut leads_on =
                self.ask(crew, &layer, |state| good.binary_search(state).is_ok())?.into_iter();
            layer.retain(|_| leads_on.next() == Some(true));
            onward.push(std::mem::replace(&mut good, layer));
        }
        let mut path = vec![self.start.clone()];
        for good in onward.iter().rev() {
            let mut next = Vec::new();
            engine.successors(&path[path.len() - 1], &mut next);
            engine.sort(&mut next);
            let firsts = self
                .company
                .agree(Ok(next.iter().position(|state| good.binary_search(state).is_ok())))?;
            path.push(
                next.swap_remove(
                    firsts.into_iter().flatten().min().expect("some successor is left"),
                ),
            );
        }
        Ok(Some(path))
    }

    /// For each state of `layer`, whether one of its successors passes its owner's `test`.
    fn ask<S: Scout<E>>(
        &mut self,
        crew: &mut Crew<S>,
        layer: &[E::State],
        mut test: impl FnMut(&E::State) -> bool,
    ) -> Outcome<Vec<bool>> {
        let (mut answers, rank) = (vec![false; layer.len()], self.company.rank);
        let mut positions = 0..layer.len();
        loop {
            let (batch, post) = (
                Vec::from_iter(positions.by_ref().take(4 * PIECE * self.threads.count())),
                &self.post,
            );
            let (share, sent) = (&post.share, &post.sent[..]);
            let mut inquiries = crew.map(&batch, PIECE, |scout, piece| {
                let (parcels, askers) = sent.iter().map(|_| Default::default()).unzip();
                let mut inquiry = Inquiry { own: Vec::new(), parcels, askers };
                for &asker in piece {
                    let Inquiry { own, parcels, askers } = &mut inquiry;
                    scout.engine().route(&layer[asker], &mut Outbox { share, sent, parcels }, own);
                    for (to, askers) in askers.iter_mut().enumerate() {
                        askers
                            .resize(if to == rank { own.len() } else { parcels[to].states }, asker);
                    }
                }
                inquiry
            });
            let parcels = self.post.pack(inquiries.iter_mut().map(|inquiry| &mut inquiry.parcels));
            let note = self
                .budget
                .deferred()
                .map_or(Ok(positions.is_empty()), |stop| Err(Abort::Stop(stop)));
            let (notes, parcels) = self.company.exchange(note, parcels);
            let are_done = notes.into_iter().collect::<Outcome<Vec<bool>>>()?;
            let mut replies = Vec::new();
            for (from, parcels) in parcels.iter().enumerate() {
                let mut states = self.post.unpack(from, parcels, |states| states)?;
                states.extend(
                    inquiries
                        .iter_mut()
                        .filter(|_| from == rank)
                        .map(|inquiry| std::mem::take(&mut inquiry.own)),
                );
                replies.push(vec![ByteBuf::from(Vec::from_iter(
                    states.iter().flatten().map(|state| u8::from(test(state))),
                ))]);
            }
            for (from, reply) in self.company.exchange((), replies).1.iter().enumerate() {
                let askers = inquiries.iter().flat_map(|inquiry| &inquiry.askers[from]);
                askers.zip(&reply[0]).for_each(|(&asker, &passes)| answers[asker] |= passes == 1);
            }
            if !are_done.contains(&false) {
                return Ok(answers);
            }
        }
    }
}
