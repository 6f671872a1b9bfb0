//! Layouts that no sample would choose, so that tests reach the moments at which a plan stops fitting.

use super::marking::{Markings, Pilot};
use super::net::{Description, Net, Pinning, ROOT, Runs};
use super::outline::{LargeCode, Outlines};
use super::{Closures, Id, Layout};
use crate::calculus::term::{Kind, Message, Name, Part, Terms};
use crate::engine::Purpose;
use std::cell::Cell;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    /// Each ambient of the initial state is expected to stay where it is.
    Rooms,
    /// The same, with all private names of the initial state pinned.
    RoomsWithPins,
    /// Every name is that of a frame that may move. The private names of the initial state are pinned.
    Frames,
    /// The same, with no pins. Each name has the one after it as a tag.
    TaggedFrames,
    /// As `Frames`, but all are loose, and a name has up to three.
    LooseFrames,
    /// Outlines around large code.
    Outlines,
    Terms,
}

/// A layout whose frames have the first `names` public names, and any pinned ones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forced {
    pub layout: Form,
    pub names: u32,
}

thread_local! {
    static FORCED: Cell<Option<Forced>> = const { Cell::new(None) };
}

impl Forced {
    /// Runs `work`, in which each engine that this thread loads has this layout.
    pub fn during<R>(self, work: impl FnOnce() -> R) -> R {
        FORCED.set(Some(self));
        let result = work();
        FORCED.set(None);
        result
    }
}

pub(super) fn layout(
    terms: &Closures,
    system: &[Part<Id>],
    purpose: Purpose,
) -> Option<Box<dyn Layout>> {
    let Forced { layout, names } = FORCED.get()?;
    let may_pin = matches!(layout, Form::RoomsWithPins | Form::Frames | Form::LooseFrames)
        && purpose != Purpose::BoundedSearch;
    let runs = Runs::of(terms, system, 0);
    let mut plan =
        runs.plan(terms, if may_pin { Pinning::All } else { Pinning::None }, false).kept(|_| false);
    let public = Vec::from_iter(terms.public_names.iter().take(names as usize).copied());
    let start = runs.start(terms, &plan);
    let mut pending = vec![(ROOT, &start[..])];
    while let Some((home, parts)) = pending.pop() {
        for Part { prime, .. } in parts {
            let name = *terms.head(prime);
            let is_chosen = public.contains(&name)
                || matches!(terms.shape(&name), Message::Name(Name::Local(_)));
            if terms.kind(prime) == Kind::Ambient && is_chosen {
                let has_home = matches!(layout, Form::Rooms | Form::RoomsWithPins);
                let frame = has_home.then(|| {
                    plan.add(Description { home: Some(home), ..Description::named(name) }, &[])
                });
                pending.push((frame.unwrap_or(ROOT), terms.body(prime)));
            }
        }
    }
    let pinned = Vec::from_iter(plan.pins.names.iter().map(|&name| terms.name(Name::Local(name))));
    for (index, &name) in public.iter().chain(&pinned).enumerate() {
        let tag = public.get(index + 1).copied().filter(|_| layout == Form::TaggedFrames);
        if layout == Form::LooseFrames && may_pin {
            plan.loosen(name, 1 + index as u64 % 3);
        }
        if matches!(layout, Form::Frames | Form::TaggedFrames | Form::LooseFrames) {
            [None, tag].into_iter().for_each(|own| {
                _ = plan.add(Description { tag: own, ..Description::named(name) }, tag.as_slice())
            });
        }
        let twins = if plan.is_loose(name) { (names + index as u32) % 3 } else { 0 };
        for twin in 1..=twins {
            plan.add(Description { index: twin, ..Description::named(name) }, &[]);
        }
    }
    if layout == Form::Terms {
        return Some(Box::new(terms.share()));
    }
    if layout == Form::Outlines {
        return Some(Box::new(Outlines::new(terms.share(), std::sync::Arc::new(LargeCode))));
    }
    let net = Net::new(terms.share(), plan);
    // Without the pilot, places get their sides by chance.
    (names % 2 == 0).then(|| Pilot::run(&net, system, 200));
    Some(Box::new(Markings::new(net, purpose)))
}
