//! Asks the rules what some places do together.

use super::combinations::{pin_address, status_address};
use super::laying::{Claims, Laying};
use super::{Address, Combination, Frame, Net, Place, ROOT, Tokens, address, pins};
use crate::calculus::term::active::any_active;
use crate::calculus::term::{Bag, Kind, Part, Terms, scope};
use crate::engine::closure::store::Port;
use crate::engine::closure::trial::{BESIDE, FIRST_NAME_PORT, REACH, Trial};
use crate::engine::closure::{Closures, Id};
use smallvec::SmallVec;
use std::sync::OnceLock;

/// A step that makes many frames asks for the status of each. Past this many places it is not worth it. Tests have
/// small models.
const MOST_PLACES: usize = if cfg!(test) { 8 } else { 48 };

/// It takes a token from each place of its combination.
#[derive(Default)]
pub(crate) struct Transition<'h> {
    pub give: &'h [Part<Id>],
    pub effect: Effect,
    /// The innermost frame that holds all that takes part.
    pub site: Frame,
    /// For the layout to note what the step does to its states.
    pub(in crate::engine::closure) edits: OnceLock<[Id; 4]>,
}

/// What a step does besides taking and giving.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    #[default]
    None,
    /// Afterwards, all that lies in the first frame is [transferred](Net::transferred) to the second.
    Opens([Frame; 2]),
    /// The net cannot say: the frame gains a twin, changes its tag, or goes where it is not a frame.
    /// Such a step must be taken on the whole process.
    Upsets(Frame),
}

/// A place, and how many tokens it gains.
pub(crate) type Change = (Id, i64);
pub(crate) type Changes = SmallVec<[Change; 8]>;

/// Sorts them, adds up those of one place, and drops those that change nothing.
pub(crate) fn settle(changes: &mut Changes) {
    changes.sort_unstable();
    changes.dedup_by(|later, kept| {
        kept.1 += if later.0 == kept.0 { later.1 } else { 0 };
        later.0 == kept.0
    });
    changes.retain(|change| change.1 != 0);
}

impl Combination<'_> {
    /// What one of its transitions does to the tokens of each place, sorted.
    pub fn changes(&self, transition: &Transition) -> Changes {
        let given = transition.give.iter().map(|token| (token.prime, token.count.into()));
        let mut changes = given.chain(self.places.iter().map(|&place| (place, -1))).collect();
        settle(&mut changes);
        changes
    }
}

#[derive(Default)]
pub(super) struct Findings {
    pub transitions: Vec<(Tokens, Effect, Frame)>,
    pub seeks: SmallVec<[Address; 4]>,
}

/// A part of one of the places.
#[derive(Clone, Copy)]
struct Piece {
    /// An index into the places.
    owner: usize,
    frame: Frame,
    part: Part<Id>,
    /// How many copies take part in the step in hand.
    used: u32,
}

struct Search<'a> {
    net: &'a Net,
    places: &'a [Id],
    pieces: SmallVec<[Piece; 8]>,
    /// The first local name that the pieces do not use.
    next: u32,
    /// By place, whether the step in hand has read it as a status.
    is_read: SmallVec<[bool; 8]>,
    found: Findings,
}

/// Why the products of a step cannot be laid.
enum Hitch {
    Needs(Address),
    Upsets(Frame),
}

impl Net {
    /// The steps whose actor is in the first of the places, and that use all the others.
    pub(super) fn transitions_of(&self, places: &[Id]) -> Findings {
        // Pinning again inside a pin is nearly free.
        let _pinned = crossbeam::epoch::pin();
        let (mut pieces, mut next) = (SmallVec::new(), self.plan.first_own_name());
        for (owner, &id) in places.iter().enumerate() {
            let spots = self.spots(self.place(id), &mut next).into_iter();
            pieces.extend(spots.map(|(frame, part)| Piece { owner, frame, part, used: 0 }));
        }
        let is_read = SmallVec::from_elem(false, places.len());
        let mut search =
            Search { net: self, places, pieces, next, is_read, found: Findings::default() };
        search.with_each(|piece| piece.owner == 0, Search::act);
        let mut found = search.found;
        if let Place::Twinned(frame) = self.place(places[0]) {
            // Any step might leave it with one claimant.
            found.transitions.push((Vec::new(), Effect::Upsets(frame), ROOT));
        }
        found.transitions.sort_unstable();
        found.transitions.dedup();
        found.seeks.sort_unstable();
        found.seeks.dedup();
        found
    }

    /// Whether a port is a name that only its own place knows.
    pub(super) fn is_own(&self, port: Port) -> bool {
        port >= FIRST_NAME_PORT
            && self.terms.message_summary(&port).locals > self.plan.first_own_name()
    }
}

impl Search<'_> {
    /// Goes on with each spare piece that passes `test` taking part.
    fn with_each(
        &mut self,
        test: impl Fn(&Piece) -> bool,
        mut go_on: impl FnMut(&mut Self, Piece),
    ) {
        for index in 0..self.pieces.len() {
            let piece = self.pieces[index];
            if piece.used < piece.part.count && test(&piece) {
                self.pieces[index].used += 1;
                go_on(self, piece);
                self.pieces[index].used -= 1;
            }
        }
    }

    /// If not, a shorter combination has found the same.
    fn uses_all(&self) -> bool {
        let mut is_used = self.is_read.clone();
        self.pieces.iter().for_each(|piece| is_used[piece.owner] |= piece.used > 0);
        !is_used.contains(&false)
    }

    fn seek(&mut self, address: Address) {
        if self.uses_all() {
            self.found.seeks.push(address);
        }
    }

    fn act(&mut self, Piece { frame, part: Part { prime, .. }, .. }: Piece) {
        let terms = &self.net.terms;
        if !terms.summary(&prime).has_guard() {
            return;
        }
        let behaviour = terms.behaviour(prime);
        for &step in behaviour.steps() {
            self.finish(frame, terms.members(step, &mut None));
        }
        for &port in behaviour.seeks() {
            self.ask(Trial::with(prime, terms.hole(BESIDE)), frame, (BESIDE, port));
        }
        if terms.summary(&prime).only_grows() {
            return;
        }
        let is_guard =
            any_active(terms, &[Part::one(prime)], &mut |one| terms.kind(one).is_guard());
        self.act_with_frame(frame, prime, if is_guard { REACH } else { REACH - 1 });
    }

    /// The steps in which `inner` acts as part of `frame`, or of up to `reach` frames around it.
    fn act_with_frame(&mut self, frame: Frame, inner: Id, reach: usize) {
        if frame == ROOT || reach == 0 {
            return;
        }
        let net = self.net;
        let actor = net.frame_around(frame, Some(inner));
        let trials = [Trial::alone(actor), Trial::with(actor, net.terms.hole(BESIDE))];
        let found = trials.map(|trial| (trial, net.terms.run(trial)));
        // Two ambients out, a guard can only leave.
        let reach = if net.terms.summary(&actor).has_leavers() { reach - 1 } else { 0 };
        if reach == 0 && found.iter().all(|(_, one)| one.outcomes.len() + one.asked.len() == 0) {
            return;
        }
        let (places, mut is_placed) = (self.places, false);
        let is_position = |piece: &Piece| net.place(places[piece.owner]).status_of() == Some(frame);
        self.with_each(is_position, |search, Piece { frame: parent, .. }| {
            is_placed = true;
            for (trial, found) in &found {
                found.outcomes.iter().for_each(|products| search.finish(parent, products));
                found.asked.iter().for_each(|&asked| search.ask(*trial, parent, asked));
            }
            search.act_with_frame(parent, actor, reach);
        });
        if !is_placed {
            self.seek(status_address(frame));
        }
    }

    /// A trial whose actor lies in `level` has asked a hole for a port.
    fn ask(&mut self, trial: Trial, level: Frame, (hole, port): (u32, Port)) {
        let (net, places) = (self.net, self.places);
        let (terms, frame) = (&net.terms, if hole == BESIDE { level } else { hole });
        if !net.is_own(port) {
            self.seek(address(frame, port));
        }
        let offers = |piece: &Piece| {
            piece.frame == frame && terms.behaviour(piece.part.prime).offers().contains(&port)
        };
        self.with_each(offers, |search, partner| {
            if search.is_worth_running(partner) {
                let trial = terms.answered(trial, hole, partner.part.prime);
                let (found, entered) =
                    (terms.run(trial), net.place(places[partner.owner]).status_of());
                found.outcomes.iter().for_each(|products| search.finish(level, products));
                for &asked in found.asked.iter().filter(|asked| Some(asked.0) == entered) {
                    search.ask(trial, level, asked);
                }
            }
        });
    }

    /// After a partner that is not a frame, a step asks for nothing but statuses.
    fn is_worth_running(&self, partner: Piece) -> bool {
        let is_status = |owner: usize| self.net.place(self.places[owner]).prime().is_none();
        let is_used =
            |owner| self.pieces.iter().any(|piece| piece.owner == owner && piece.used > 0);
        is_status(partner.owner) || (0..self.places.len()).all(|one| is_status(one) || is_used(one))
    }

    /// The pieces that are used have become `products`, in the frame `site`.
    fn finish(&mut self, site: Frame, products: &[Part<Id>]) {
        match self.outcome(site, products) {
            Ok(found) => {
                self.found.transitions.extend(found.map(|(give, effect)| (give, effect, site)))
            }
            Err(Hitch::Needs(address)) => self.seek(address),
            Err(Hitch::Upsets(frame)) => {
                self.found
                    .transitions
                    .extend(self.uses_all().then(|| (Vec::new(), Effect::Upsets(frame), site)));
            }
        }
        self.is_read.fill(false);
    }

    /// Nothing if the step does not use all the places.
    fn outcome(
        &mut self,
        site: Frame,
        products: &[Part<Id>],
    ) -> Result<Option<(Tokens, Effect)>, Hitch> {
        let (net, mut next, mut statuses) = (self.net, self.next, Vec::new());
        let pinned = self.pin_late_names(products, &mut next, &mut statuses)?;
        let mut laying = Laying::new(net, next);
        laying.lay(site, pinned.as_deref().unwrap_or(products), self)?;
        for index in 0..self.pieces.len() {
            let Piece { frame, part: Part { prime, count }, used, .. } = self.pieces[index];
            if used < count {
                laying.lay(frame, &[Part { prime, count: count - used }], self)?;
            }
        }
        if !self.uses_all() {
            return Ok(None);
        }
        let opened = products.iter().find_map(|part| match net.terms.kind(&part.prime) {
            Kind::Hole(frame) => Some(frame),
            _ => None,
        });
        let mut give = laying.into_tokens();
        statuses.extend(opened.map(Place::Absent));
        give.extend(statuses.into_iter().map(|status| Part::one(net.intern(status))));
        net.normalise(&mut give);
        self.keep_tags(&give, opened)?;
        Ok(Some((give, opened.map_or(Effect::None, |opened| Effect::Opens([opened, site])))))
    }

    /// The products with their restrictions opened and pinned, if some are due to be.
    fn pin_late_names(
        &mut self,
        products: &[Part<Id>],
        next: &mut u32,
        statuses: &mut Vec<Place>,
    ) -> Result<Option<Bag<Closures>>, Hitch> {
        let (terms, pins) = (&self.net.terms, &self.net.plan.pins);
        if pins.late.is_empty() || !terms.bag_summary(products).has_restriction() {
            return Ok(None);
        }
        let (first_new, opened) = (*next, scope::extrude(terms, products, next));
        let mut pairs = Vec::<(u32, u32)>::new();
        // If the likeliest pin is taken, a look-alike of it may still be free.
        for (own, name) in pins.matches(terms, &opened) {
            let is_due = own >= first_new && pairs.iter().all(|pair| pair.0 != own);
            let is_status =
                |place| matches!(place, Place::Pin { name: known, .. } if known == name);
            if is_due && pins.late.contains(&name) && self.may_read(is_status, MOST_PLACES / 2) {
                if self.read(is_status, pin_address(name))?
                    == (Place::Pin { name, is_taken: false })
                {
                    pairs.push((own, name));
                }
                statuses.push(Place::Pin { name, is_taken: true });
            }
        }
        Ok(Some(pins::pin(terms, &opened, &pairs)))
    }

    /// Whether a status is among the places and unread, or may still be asked for. A longer combination must read all
    /// that a shorter one asked for, or neither would have the step.
    fn may_read(&self, is_status: impl Fn(Place) -> bool, most_places: usize) -> bool {
        let index = self.places.iter().position(|&id| is_status(self.net.place(id)));
        index.map_or(self.places.len() < most_places, |index| !self.is_read[index])
    }

    fn read(
        &mut self,
        is_status: impl Fn(Place) -> bool,
        address: Address,
    ) -> Result<Place, Hitch> {
        let index = self.places.iter().position(|&id| is_status(self.net.place(id)));
        let index = index.ok_or(Hitch::Needs(address))?;
        self.is_read[index] = true;
        Ok(self.net.place(self.places[index]))
    }

    /// A frame that stays must show the same tags as before.
    fn keep_tags(&self, give: &[Part<Id>], opened: Option<Frame>) -> Result<(), Hitch> {
        if !self.net.plan.has_tags() {
            return Ok(());
        }
        let before = self.net.tags_shown(self.places.iter().copied());
        let after = self.net.tags_shown(give.iter().map(|token| token.prime));
        let is_new =
            |frame| self.places.iter().any(|&id| self.net.place(id) == Place::Absent(frame));
        let mut changed = before.iter().chain(&after).filter(|&shown| {
            before.contains(shown) != after.contains(shown)
                && opened != Some(shown.0)
                && !is_new(shown.0)
        });
        changed.next().map_or(Ok(()), |&(frame, _)| Err(Hitch::Upsets(frame)))
    }
}

impl Claims for Search<'_> {
    type Error = Hitch;

    fn grant(&mut self, frame: Frame, is_single: bool) -> Result<bool, Hitch> {
        let is_status = |place: Place| place.status_of() == Some(frame);
        if is_single
            && self.may_read(is_status, MOST_PLACES)
            && self.read(is_status, status_address(frame))? == Place::Absent(frame)
        {
            return Ok(true);
        }
        if self.net.plan.is_loose_frame(frame) { Ok(false) } else { Err(Hitch::Upsets(frame)) }
    }

    fn misplaced(&mut self, frame: Frame) -> Hitch {
        Hitch::Upsets(frame)
    }
}
