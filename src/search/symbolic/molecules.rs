//! Gives up on a molecule whose states are being listed one by one, since each is a place.

use super::Refusal;
use crate::base::deep::descend;
use crate::calculus::term::Terms;
use crate::diagram::Place;
use crate::engine::closure::{Closures, Id};
use ahash::AHashMap;

/// A molecule may have this many parts. Its steps cost about the square of that number, and the squares of all
/// that it turns into may add up to this.
const LARGEST_MOLECULE: u64 = 400;
const LARGEST_FAMILY: u64 = 3_000_000;

const TIED: Refusal = "private names tie many parts together, and they may become interchangeable or the \
    formula may see them; use --space full";

#[derive(Default)]
pub(super) struct Molecules {
    /// For each, the first that it came from.
    founders: AHashMap<Place, Place>,
    family_sizes: AHashMap<Place, u64>,
}

impl Molecules {
    pub fn admit(
        &mut self,
        engine: &Closures,
        place: Place,
        prime: Option<Id>,
        parents: &[(Place, u64)],
    ) -> Result<(), Refusal> {
        let is_new = |prime: &Id| {
            engine.summary(prime).has_restriction() && !self.founders.contains_key(&place)
        };
        let Some(prime) = prime.filter(is_new) else { return Ok(()) };
        let founder = parents
            .iter()
            .filter_map(|parent| self.founders.get(&parent.0))
            .min()
            .map_or(place, |&first| first);
        self.founders.insert(place, founder);
        let (size, family) =
            (active_parts(engine, prime), self.family_sizes.entry(founder).or_default());
        *family += size * size;
        if size > LARGEST_MOLECULE || *family > LARGEST_FAMILY { Err(TIED) } else { Ok(()) }
    }
}

/// Those outside guards, but no more than it takes to pass the limit.
fn active_parts(engine: &Closures, prime: Id) -> u64 {
    let inside = if engine.kind(&prime).is_guard() { &[] } else { engine.body(&prime) };
    inside.iter().fold(1, |sum, part| match sum > LARGEST_MOLECULE {
        true => sum,
        false => sum + descend(|| active_parts(engine, part.prime)),
    })
}
