//! Plans that no sample would choose, so that tests reach the moments at which a layout stops
//! fitting.

use super::Closures;
use super::flat::Track;
use super::plan::Plan;
use super::rooms::{ROOT, Rooms};
use super::store::Id;
use crate::calculus::term::{Kind, Message, Name, Part, Terms};
use std::cell::Cell;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Layout {
    Rooms,
    RoomsWithOpenNames,
    Flat,
    Terms,
}

/// A layout whose rooms or branches have the first `names` public names, and any private ones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forced {
    pub layout: Layout,
    pub names: u32,
}

thread_local! {
    static FORCED: Cell<Option<Forced>> = const { Cell::new(None) };
}

impl Forced {
    /// Runs `work`, in which each engine that this thread loads has this plan.
    pub fn during<R>(self, work: impl FnOnce() -> R) -> R {
        FORCED.set(Some(self));
        let result = work();
        FORCED.set(None);
        result
    }
}

pub(super) fn plan(terms: &Closures, system: &[Part<Id>]) -> Option<Plan> {
    let Forced { layout, names } = FORCED.get()?;
    let opens_names = matches!(layout, Layout::RoomsWithOpenNames);
    let start = terms.opened(system, 0).filter(|_| opens_names).unwrap_or(system.to_vec());
    let (mut rooms, mut tracks, mut pending) =
        (Rooms::default(), Vec::new(), vec![(ROOT, &start[..])]);
    while let Some((parent, parts)) = pending.pop() {
        for Part { prime, .. } in parts {
            Track::lay(&mut tracks, terms, *prime);
            let name = *terms.head(prime);
            let is_chosen = matches!(terms.shape(&name), Message::Name(name) if !matches!(name, Name::Public(index) if index >= names));
            if terms.kind(prime) == Kind::Ambient
                && is_chosen
                && rooms.child(parent, name).is_none()
            {
                pending.push((rooms.add(terms, parent, name), terms.body(prime)));
            }
        }
    }
    let mut branches = Vec::from_iter(terms.public_names.iter().take(names as usize).copied());
    branches.sort_unstable();
    Some(match layout {
        Layout::Flat => Plan { keeps_whole: true, branches, tracks, ..Plan::default() },
        Layout::Terms => Plan { keeps_whole: true, ..Plan::default() },
        Layout::Rooms | Layout::RoomsWithOpenNames => {
            Plan { rooms, opens_names, ..Plan::default() }
        }
    })
}
