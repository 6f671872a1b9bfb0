//! A net's places by the frames that they lie in, and the pieces of a state that formulas are asked of.

use crate::calculus::term::Terms;
use crate::calculus::term::active::any_top_ambient;
use crate::diagram::{Marking, Place};
use crate::engine::closure::Id;
use crate::engine::closure::net::{self, Frame, ROOT};
use crate::search::symbolic::NetModel;
use ahash::AHashMap;

/// What one frame may hold.
#[derive(Clone, Default)]
pub(super) struct FrameContents {
    /// The positions of other frames among them.
    pub places: Vec<Place>,
    /// The places that have an ambient of each public name at their top.
    pub named: AHashMap<Id, Vec<Place>>,
}

/// By frame.
pub(super) fn frame_contents(net_model: &NetModel) -> Vec<FrameContents> {
    let source = &net_model.source;
    let mut frame_contents = vec![FrameContents::default(); source.plan.frames().end as usize];
    for place in 0..net_model.net.places as Place {
        for (frame, part) in source.spots(net_model.place(place), &mut source.plan.first_own_name())
        {
            let contents = &mut frame_contents[frame as usize];
            contents.places.push(place);
            any_top_ambient(&source.terms, &[part], |name| {
                if source.terms.message_summary(name).is_ground() {
                    contents.named.entry(*name).or_default().push(place);
                }
                false
            });
        }
    }
    frame_contents
}

/// The frame that a place is a position of.
pub(super) fn frame_at(net_model: &NetModel, place: Place) -> Option<Frame> {
    net::Place::status_of(net_model.place(place))
}

/// The transitions of the process inside `frame`. Unless that is the root, no frame may move.
pub(super) fn transitions_within(
    frame_contents: &[FrameContents],
    net_model: &NetModel,
    frame: Frame,
) -> Vec<usize> {
    let (mut is_within, mut pending) = (vec![false; frame_contents.len()], vec![frame]);
    while let Some(inner) = pending.pop() {
        if !std::mem::replace(&mut is_within[inner as usize], true) {
            let places = frame_contents[inner as usize].places.iter();
            pending.extend(places.filter_map(|&place| frame_at(net_model, place)));
        }
    }
    (0..net_model.sites.len()).filter(|&index| is_within[net_model.sites[index] as usize]).collect()
}

/// The inside of a frame, or what a split leaves of it.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Piece {
    pub frame: Frame,
    /// If the piece is just one of the frames in it, the place of that one's position.
    pub only: Option<Place>,
    /// Any state that the piece is of has these.
    pub lost_tokens: Marking,
}

impl Piece {
    pub const STATE: Self = Self::inside(ROOT);

    pub const fn inside(frame: Frame) -> Self {
        Self { frame, only: None, lost_tokens: Vec::new() }
    }

    pub fn is_whole(&self) -> bool {
        *self == Self::inside(self.frame)
    }

    pub fn may_have(&self, place: Place) -> bool {
        self.only.is_none_or(|only| only == place)
    }

    /// How many tokens a place must have for the piece to have `tokens` of them.
    pub fn needing(&self, place: Place, tokens: u64) -> (Place, u64) {
        let lost = self.lost_tokens.iter().find(|lost| lost.0 == place);
        (place, lost.map_or(0, |lost| lost.1).saturating_add(tokens))
    }

    pub fn without_tokens(&self, tokens: impl IntoIterator<Item = (Place, u64)>) -> Self {
        let lost = self.lost_tokens.iter().copied().chain(tokens);
        Self { lost_tokens: crate::diagram::marking(lost), ..self.clone() }
    }
}
