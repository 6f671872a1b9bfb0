//! Putting a process together from parts that are listed by the ambient that they lie in.

use crate::base::deep::descend;
use crate::calculus::term::{Bag, Part, Terms, build};

/// The process inside the frame `top`. Each spot is a frame and a part that lies in it. Each position
/// is a frame, a frame that lies in it, and the name of that one. No frame may have two positions.
pub(super) fn fold<T: Terms>(
    terms: &T,
    mut spots: Vec<(u32, Part<T::Prime>)>,
    mut positions: Vec<(u32, u32, T::Msg)>,
    top: u32,
) -> Bag<T> {
    spots.sort_by_key(|spot| spot.0);
    positions.sort_by_key(|position| position.0);
    inside(terms, &spots, &positions, top)
}

fn inside<T: Terms>(
    terms: &T,
    spots: &[(u32, Part<T::Prime>)],
    positions: &[(u32, u32, T::Msg)],
    frame: u32,
) -> Bag<T> {
    let own = &spots[spots.partition_point(|spot| spot.0 < frame)..];
    let own = own.iter().take_while(|spot| spot.0 == frame).map(|spot| spot.1.clone());
    let children = &positions[positions.partition_point(|position| position.0 < frame)..];
    let children = children.iter().take_while(|position| position.0 == frame).map(|child| {
        build::ambient(terms, child.2.clone(), descend(|| inside(terms, spots, positions, child.1)))
    });
    build::compose(terms, own.chain(children).collect())
}
