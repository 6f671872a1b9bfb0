//! Which level each place has, and the values that levels take.

use super::Numbered;
use super::net::{Marking, Place};
use itertools::Itertools;

/// Counted from 1 at the bottom.
pub(super) type Level = u32;

/// The number of a level's marking. 0 is no tokens, at every level.
pub(super) type Value = u32;

pub(super) struct Levels {
    of_place: Vec<Level>,
    pub top: Level,
    values: Numbered<Marking>,
}

impl Levels {
    pub fn new(of_place: Vec<Level>) -> Self {
        let top = of_place.iter().copied().max().unwrap_or(1);
        Self { of_place, top, values: Numbered::from_iter([Marking::new()]) }
    }

    pub fn of(&self, place: Place) -> Level {
        self.of_place[place as usize]
    }

    pub fn value(&mut self, tokens: Marking) -> Value {
        self.values.insert_full(tokens).0 as Value
    }

    pub fn tokens(&self, value: Value) -> &Marking {
        &self.values[value as usize]
    }

    /// The value of each level, from the bottom up.
    pub fn path(&mut self, marking: &Marking) -> Vec<Value> {
        let mut path = vec![0; self.top as usize];
        let held = marking.iter().map(|&held| (self.of(held.0), held)).sorted_unstable();
        for share in held.as_slice().chunk_by(|a, b| a.0 == b.0) {
            path[share[0].0 as usize - 1] = self.value(share.iter().map(|held| held.1).collect());
        }
        path
    }
}
