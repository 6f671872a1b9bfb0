//! What the places and transitions of a diagram's net stand for.

use crate::base::budget::Stop;
use crate::calculus::term::{Bag, Part, Terms, build};
use crate::diagram::{self, BestOrder, ENDLESS, Marking, Numbered, Reachable, marking};
use crate::engine::closure::net::{Frame, Net, Place};
use crate::engine::closure::{Closures, Id};
use std::rc::Rc;

pub(crate) struct NetModel {
    pub net: diagram::Net,
    /// What it is learnt from.
    pub source: Rc<Net>,
    /// The id there of each place. None is replicated.
    pub places: Numbered<Id>,
    /// For each transition, the innermost frame that holds all that takes part.
    pub sites: Vec<Frame>,
    pub best_order: BestOrder,
}

impl NetModel {
    pub(super) fn new(source: Net, process: &[Part<Id>]) -> Self {
        let (tokens, (net, places, sites, best_order)) =
            (source.marking(process), Default::default());
        let mut net_model = Self { net, source: source.into(), places, sites, best_order };
        net_model.net.initial = net_model.marking(&tokens);
        net_model
    }

    pub fn place(&self, place: diagram::Place) -> Place {
        self.source.place(self.places[place as usize])
    }

    /// It adds the places that are new.
    pub(super) fn marking(&mut self, tokens: &[Part<Id>]) -> Marking {
        let held = marking(tokens.iter().map(|&Part { prime: id, count }| {
            let (id, tokens) =
                self.source.absorbed_by(id).map_or((id, count.into()), |copy| (copy, ENDLESS));
            (self.places.insert_full(id).0 as diagram::Place, tokens)
        }));
        self.net.places = self.places.len();
        held
    }

    /// Nothing if no state has a token there.
    pub fn find(&self, place: Place, count: u32) -> Option<(diagram::Place, u64)> {
        let id = self.source.intern(place);
        let (id, tokens) =
            self.source.absorbed_by(id).map_or((id, count.into()), |copy| (copy, ENDLESS));
        Some((self.places.get_index_of(&id)? as diagram::Place, tokens))
    }

    pub fn reachable<'a>(&mut self, engine: &'a Closures) -> Reachable<'a> {
        Reachable::of(&self.net, &mut self.best_order, engine.budget())
    }

    /// By place, whether it has tokens that no transition so far changes.
    pub fn is_constant(&self) -> Vec<bool> {
        let mut is_constant = vec![false; self.net.places];
        self.net.initial.iter().for_each(|held| is_constant[held.0 as usize] = true);
        self.net.varies().into_iter().zip(&mut is_constant).for_each(|(varies, it)| *it &= !varies);
        is_constant
    }

    pub fn process(&self, marking: &[(diagram::Place, u64)]) -> Bag<Closures> {
        let terms = &self.source.terms;
        let token = |&(place, tokens): &(diagram::Place, u64)| match (
            u32::try_from(tokens),
            self.place(place),
        ) {
            (Ok(count), _) => Part { prime: self.places[place as usize], count },
            (Err(_), Place::Part(frame, prime)) if tokens == ENDLESS => {
                let replicated = build::replicate(terms, vec![Part::one(prime)])[0].prime;
                Part::one(self.source.intern(Place::Part(frame, replicated)))
            }
            _ => Terms::budget(terms).halt(Stop::IdLimit),
        };
        self.source.process(marking.iter().map(token))
    }
}
