//! The ambients in the states of the runs.

use crate::calculus::term::{Kind, Part, Terms};
use crate::engine::closure::net::{Description, Frame, Plan, ROOT};
use crate::engine::closure::{Closures, Id};

/// An ambient that holds so many is busy.
pub(super) const MANY_GUARDS: u64 = 4;

/// An ambient of one state.
pub(super) struct Ambient {
    pub prime: Id,
    /// An index into the same list.
    pub parent: Option<usize>,
    /// How many there are, with those in the copies of the ambients around it. A `!` makes it the largest number.
    pub copies: u32,
    /// How many guards that are not replicated it holds, at any depth.
    pub guards: u64,
    /// Whether it is a twin that will not claim the frame of its name.
    pub is_ignored: bool,
    /// Which of the loose frames of its name it stands for.
    pub index: u32,
}

impl Ambient {
    pub fn is_single(&self) -> bool {
        self.copies == 1
    }
}

/// The ambients of each state of each run.
pub(super) type History = Vec<Vec<Vec<Ambient>>>;

/// Those outside guards. Parents come first.
pub(super) fn ambients(terms: &Closures, state: &[Part<Id>]) -> Vec<Ambient> {
    terms.budget().poll();
    let (mut found, mut pending) = (Vec::<Ambient>::new(), vec![(state, None, 1u32)]);
    while let Some((parts, parent, copies)) = pending.pop() {
        for &Part { prime, count } in parts {
            let (copies, body) =
                (copies.saturating_mul(count), || terms.body_of(terms.node(prime)));
            match terms.kind(&prime) {
                Kind::Ambient => {
                    pending.push((body(), Some(found.len()), copies));
                    found.push(Ambient {
                        prime,
                        parent,
                        copies,
                        guards: 0,
                        is_ignored: false,
                        index: 0,
                    });
                }
                Kind::Replicate if terms.kind(&body()[0].prime) != Kind::Ambient => {}
                Kind::Replicate => pending.push((body(), parent, u32::MAX)),
                _ => parent.into_iter().for_each(|parent| found[parent].guards += u64::from(count)),
            }
        }
    }
    for index in (0..found.len()).rev() {
        let Ambient { prime, parent: Some(parent), guards, .. } = found[index] else { continue };
        let siblings = terms.body(&found[parent].prime);
        let copies = siblings
            .binary_search_by_key(&prime, |part| part.prime)
            .map_or(0, |at| siblings[at].count);
        found[parent].guards =
            found[parent].guards.saturating_add(guards.saturating_mul(copies.into()));
    }
    found
}

pub(super) fn can_name(terms: &Closures, plan: &Plan, name: Id) -> bool {
    match terms.local_name(name) {
        Some(local) => plan.pins.names.binary_search(&local).is_ok(),
        None => terms.is_name(&name) && terms.message_summary(&name).is_ground(),
    }
}

/// For each ambient of a state, the frame that it is.
pub(super) fn frames_of(terms: &Closures, state: &[Ambient], plan: &Plan) -> Vec<Option<Frame>> {
    let mut frames = Vec::<Option<Frame>>::with_capacity(state.len());
    for one in state {
        let parent =
            one.parent.map_or(Some(ROOT), |parent| frames[parent]).filter(|_| !one.is_ignored);
        let name = *terms.head(&one.prime);
        frames.push(parent.and_then(|parent| match plan.is_loose(name) {
            true => plan.number_of(Description { index: one.index, ..Description::named(name) }),
            false => plan.claim_of(terms, parent, one.prime),
        }));
    }
    frames
}
