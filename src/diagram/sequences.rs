//! Several events in a row, as one.
//!
//! If each step of a model takes one lock and the last gives it back, every event touches the lock's level.
//! Saturation then gains nothing, and no event says which other places belong together. The whole
//! sequences do neither harm. So the markings between sequences are found first, and the others from those.
//! Net reductions call this agglomeration, but here nothing is removed from the net.

use super::net::{Change, FILL, Net, Place};
use itertools::{EitherOrBoth, Itertools};

const LONGEST: usize = 256;
/// Fewer sequences than this are not worth a variable order of their own.
const FEWEST: usize = 4;

/// The sequences that give back the one token which their first event took. They leave out the places that none of
/// them changes.
pub(super) fn sequences(net: &Net, events: &[Vec<Change>]) -> Vec<Vec<Change>> {
    let mut takers = vec![Vec::new(); net.places];
    for (index, event) in events.iter().enumerate() {
        event
            .iter()
            .filter(|change| change.effect < 0)
            .for_each(|change| takers[change.place as usize].push(index));
    }
    let next = |event: &[Change]| {
        let product = event.iter().filter(|change| change.effect > 0).exactly_one().ok()?;
        takers[product.place as usize].iter().copied().exactly_one().ok()
    };
    let sequence = |first: &Vec<Change>| {
        let lock = first.iter().filter(|change| change.effect < 0).exactly_one().ok()?.place;
        (takers[lock as usize].len() >= FEWEST).then_some(())?;
        let (mut whole, mut last) = (first.clone(), first);
        for _ in 0..LONGEST {
            let index = next(last)?;
            last = &events[index];
            whole = followed_by(&whole, last)?;
            if whole.iter().any(|change| change.place == lock && change.effect == 0) {
                return Some((index, whole));
            }
        }
        None
    };
    let found = events
        .iter()
        .filter_map(sequence)
        .filter(|one| one.1.iter().any(|change| change.effect != 0));
    // In this order each is about the first that can fire, as with the events.
    let mut found = found.sorted_by_key(|one| one.0).map(|one| one.1).collect_vec();
    let mut varies = vec![false; net.places];
    found.iter().flatten().for_each(|change| varies[change.place as usize] |= change.effect != 0);
    let at_start = |place: Place| super::net::tokens_on(&net.initial, place);
    found.retain(|one| {
        one.iter()
            .all(|change| varies[change.place as usize] || change.least <= at_start(change.place))
    });
    found.iter_mut().for_each(|one| one.retain(|change| varies[change.place as usize]));
    if found.len() < FEWEST { Vec::new() } else { found }
}

/// Nothing if one makes a supply endless.
fn followed_by(first: &[Change], second: &[Change]) -> Option<Vec<Change>> {
    let both =
        first.iter().merge_join_by(second, |a, b| a.place.cmp(&b.place)).map(|both| match both {
            EitherOrBoth::Left(&only) | EitherOrBoth::Right(&only) => {
                (only.effect != FILL).then_some(only)
            }
            EitherOrBoth::Both(first, second) => (first.effect != FILL && second.effect != FILL)
                .then(|| Change {
                    least: first.least.max(second.least.saturating_add_signed(-first.effect)),
                    effect: first.effect + second.effect,
                    ..*first
                }),
        });
    both.collect()
}
