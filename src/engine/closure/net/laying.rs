//! Between a process and its marking.
//!
//! Given the spelling of its pinned names, and which ambients are its loose frames, a process has just one marking.

use super::{Frame, Net, Place, Plan, ROOT, Spot, Tokens};
use crate::base::deep::descend;
use crate::calculus::term::names::local_names_in_order;
use crate::calculus::term::{Bag, Kind, Part, Terms, scope};
use crate::engine::closure::{Closures, Id};
use crate::engine::frames::fold;
use itertools::Itertools;

/// Parts that are being taken apart along their frames.
pub(super) struct Laying<'a> {
    net: &'a Net,
    /// The next unused local name.
    pub next: u32,
    spots: Vec<Spot>,
    positions: Tokens,
}

/// What is asked about each ambient that claims a frame.
pub(super) trait Claims {
    type Error;

    /// Whether the ambient becomes the frame. It cannot unless it `is_single`, with no copy or `!`.
    fn grant(&mut self, frame: Frame, is_single: bool) -> Result<bool, Self::Error>;

    /// The error for a frame that has gone where it cannot be one.
    fn misplaced(&mut self, frame: Frame) -> Self::Error;
}

impl<'a> Laying<'a> {
    pub fn new(net: &'a Net, next: u32) -> Self {
        Self { net, next, spots: Vec::new(), positions: Vec::new() }
    }

    /// Takes apart `parts`, which lie in `frame`. An ambient with a hole is the frame of that hole.
    pub fn lay<C: Claims>(
        &mut self,
        frame: Frame,
        parts: &[Part<Id>],
        claims: &mut C,
    ) -> Result<(), C::Error> {
        let Net { terms, plan, .. } = self.net;
        terms.budget().poll();
        for &Part { prime, count } in parts {
            let (kind, has_hole) = (terms.kind(&prime), terms.summary(&prime).has_hole());
            let claimed = if has_hole { Vec::new() } else { plan.claims(terms, frame, prime) };
            match kind {
                Kind::Hole(_) => {}
                Kind::New { names, .. } if has_hole || count == 1 && !claimed.is_empty() => {
                    let first = self.next;
                    self.next += names;
                    descend(|| self.lay(frame, &scope::open(terms, &prime, first), claims))?;
                }
                _ if has_hole => match hole_in(terms, prime) {
                    (inner, 1) if plan.allows(inner, frame) => {
                        self.lay_frame(inner, frame, prime, claims)?
                    }
                    (inner, _) => return Err(claims.misplaced(inner)),
                },
                _ => {
                    let mut left = count;
                    for inner in claimed {
                        // Copies can be told apart only as loose frames.
                        let is_fit =
                            kind == Kind::Ambient && (count == 1 || plan.is_loose_frame(inner));
                        if left > 0 && claims.grant(inner, is_fit)? {
                            left -= 1;
                            self.lay_frame(inner, frame, prime, claims)?;
                        }
                    }
                    self.spots.extend((left > 0).then_some((frame, Part { prime, count: left })));
                }
            }
        }
        Ok(())
    }

    fn lay_frame<C: Claims>(
        &mut self,
        frame: Frame,
        parent: Frame,
        ambient: Id,
        claims: &mut C,
    ) -> Result<(), C::Error> {
        let net = self.net;
        self.positions.push(Part::one(net.intern(Place::Position { frame, parent })));
        descend(|| self.lay(frame, net.terms.body(&ambient), claims))
    }

    pub fn into_tokens(mut self) -> Tokens {
        self.net.tie(self.spots, &mut self.positions);
        self.positions
    }
}

/// The outermost hole in `prime`, and how deep it lies.
fn hole_in(terms: &Closures, mut prime: Id) -> (Frame, usize) {
    for depth in 0.. {
        if let Kind::Hole(frame) = terms.kind(&prime) {
            return (frame, depth);
        }
        let holders = terms.body(&prime).iter().map(|part| part.prime);
        let holders = holders.filter(|inner| terms.summary(inner).has_hole());
        let nearest = holders.max_by_key(|inner| matches!(terms.kind(inner), Kind::Hole(_)));
        prime = nearest.expect("the summary has a hole");
    }
    unreachable!("a term is finite")
}

/// The claims of one pass over a whole process, by frame.
struct Tally<'a> {
    plan: &'a Plan,
    claims: Vec<u32>,
    is_twinned: Vec<bool>,
}

impl Claims for Tally<'_> {
    type Error = std::convert::Infallible;

    fn grant(&mut self, frame: Frame, is_single: bool) -> Result<bool, Self::Error> {
        if self.plan.is_loose_frame(frame) && (!is_single || self.claims[frame as usize] > 0) {
            return Ok(false);
        }
        self.claims[frame as usize] += if is_single { 1 } else { 2 };
        Ok(is_single && !self.is_twinned[frame as usize])
    }

    fn misplaced(&mut self, _: Frame) -> Self::Error {
        unreachable!("a state has no holes")
    }
}

impl Net {
    /// The marking of a process whose local names are pinned ones. Pins that it leaves free are given
    /// to the restrictions that look like them.
    pub fn marking(&self, process: &[Part<Id>]) -> Tokens {
        let (terms, pins) = (&self.terms, &self.plan.pins);
        let mut next = self.plan.first_own_name();
        let mut used = if next == 0 { Vec::new() } else { local_names_in_order(terms, process) };
        let mut pinned = None;
        if used.len() < pins.names.len() && terms.bag_summary(process).has_restriction() {
            let opened = scope::extrude(terms, process, &mut next);
            let pairs = pins.recognise(terms, &opened, |pin| !used.contains(&pin));
            used.extend(pairs.iter().map(|pair| pair.1));
            pinned = Some(super::pins::pin(terms, &opened, &pairs));
        }
        let mut tokens = self.lay_whole(pinned.as_deref().unwrap_or(process), next);
        let late =
            pins.late.iter().map(|&name| Place::Pin { name, is_taken: used.contains(&name) });
        tokens.extend(late.map(|status| Part::one(self.intern(status))));
        self.normalise(&mut tokens);
        tokens
    }

    /// All but the statuses of the pins. The process uses no local name from `next` up.
    pub(super) fn lay_whole(&self, process: &[Part<Id>], next: u32) -> Tokens {
        let frames = self.plan.frames().end as usize;
        let mut tally =
            Tally { plan: &self.plan, claims: Vec::new(), is_twinned: vec![false; frames] };
        let mut tokens = loop {
            let mut laying = Laying::new(self, next);
            tally.claims = vec![0; frames];
            let Ok(()) = laying.lay(ROOT, process, &mut tally);
            let mut is_settled = true;
            for (is_twinned, &claims) in tally.is_twinned.iter_mut().zip(&tally.claims) {
                is_settled &= *is_twinned || claims < 2;
                *is_twinned |= claims > 1;
            }
            if is_settled {
                break laying.into_tokens();
            }
        };
        let lacking = self.plan.frames().filter_map(|frame| match tally.claims[frame as usize] {
            _ if tally.is_twinned[frame as usize] => Some(Place::Twinned(frame)),
            0 => Some(Place::Absent(frame)),
            _ => None,
        });
        tokens.extend(lacking.map(|status| Part::one(self.intern(status))));
        tokens
    }

    /// The process inside the frame `top`, with the pinned names open. Names that tie it to other
    /// frames are bound.
    pub fn fold(&self, tokens: impl IntoIterator<Item = Part<Id>>, top: Frame) -> Bag<Closures> {
        let first_own = self.plan.first_own_name();
        let (mut spots, mut positions, mut next) = (Vec::new(), Vec::new(), first_own);
        for Part { prime: id, count } in tokens {
            match self.place(id) {
                Place::Part(frame, prime) => spots.push((frame, Part { prime, count })),
                Place::Position { frame, parent } => {
                    positions.push((parent, frame, self.plan.description(frame).name));
                }
                place => (0..count).for_each(|_| spots.extend(self.spots(place, &mut next))),
            }
        }
        let process = fold(&self.terms, spots, positions, top);
        if next == first_own { process } else { scope::close(&self.terms, process, first_own) }
    }

    /// The process of a marking.
    pub fn process(&self, tokens: impl IntoIterator<Item = Part<Id>>) -> Bag<Closures> {
        let process = self.fold(tokens, ROOT);
        if self.plan.has_pins() { scope::close(&self.terms, process, 0) } else { process }
    }

    /// The frames that a token could upset when the frame `opened` is opened in `into`.
    pub fn upset_by_transfer(&self, id: Id, [opened, into]: [Frame; 2]) -> Vec<Frame> {
        let (Net { terms, plan, .. }, place, mut upset) = (self, self.place(id), Vec::new());
        let spots = self.spots(place, &mut plan.first_own_name());
        for (_, Part { prime, .. }) in spots.into_iter().filter(|spot| spot.0 == opened) {
            match place {
                Place::Position { frame, .. } => {
                    upset.extend((!plan.allows(frame, into)).then_some(frame))
                }
                _ => upset.extend(
                    plan.claims(terms, into, prime)
                        .into_iter()
                        .filter(|&frame| !plan.is_loose_frame(frame)),
                ),
            }
            upset.extend((!plan.tags_shown(terms, into, prime).is_empty()).then_some(into));
        }
        upset
    }

    /// What the token then becomes. Nothing if it could upset a frame.
    pub fn transferred(&self, id: Id, frames @ [opened, into]: [Frame; 2]) -> Option<Tokens> {
        let place = self.place(id);
        let mut spots = self.spots(place, &mut self.plan.first_own_name());
        if spots.iter().all(|spot| spot.0 != opened) {
            return Some(vec![Part::one(id)]);
        }
        self.upset_by_transfer(id, frames).is_empty().then_some(())?;
        spots.iter_mut().filter(|spot| spot.0 == opened).for_each(|spot| spot.0 = into);
        let mut tokens = Vec::new();
        match place.status_of() {
            Some(frame) => {
                tokens.push(Part::one(self.intern(Place::Position { frame, parent: into })))
            }
            None => self.tie(spots, &mut tokens),
        }
        Some(tokens)
    }

    /// The tags that some places show, each with its frame, sorted.
    pub(super) fn tags_shown(&self, places: impl Iterator<Item = Id>) -> Vec<(Frame, Id)> {
        let spots =
            places.flat_map(|id| self.spots(self.place(id), &mut self.plan.first_own_name()));
        let shown = spots.flat_map(|(frame, part)| {
            let tags = self.plan.tags_shown(&self.terms, frame, part.prime);
            tags.into_iter().map(move |tag| (frame, tag))
        });
        shown.sorted_unstable().dedup().collect()
    }
}
