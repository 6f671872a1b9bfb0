//! From a formula to a claim about markings.
//!
//! A formula is followed into the frames, wherever they lie. Any other place is one known process, so the
//! ordinary checker says whether it satisfies a formula, whatever that is.

use super::frames::{FrameContents, Piece, frame_at, frame_contents, transitions_within};
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::effort::Effort;
use crate::analysis::logic::formula::MANY;
use crate::analysis::logic::node::{Formula, Node, Operand};
use crate::base::deep::descend;
use crate::calculus::term::{Bag, Name, Part, Terms};
use crate::diagram::{Claim, Claims, ENDLESS, Marking, Place, Zone};
use crate::engine::closure::Closures;
use crate::engine::closure::net::{self, Frame};
use crate::engine::{Codec, Observe, State};
use crate::search::symbolic::{NetModel, Refusal};
use ahash::AHashMap;
use std::rc::Rc;

const GENERAL_SPLIT: Refusal = "symbolic search splits off only single parts and `{Q}`, as in `a[A] | b[B] | T`; \
    use --space full";
const TIME_OF_A_PART: Refusal =
    "symbolic search takes no steps of one side of a split; use --space full";
const REBUILDS: Refusal =
    "symbolic search has no `@`, `hide`, `reveal` or `hidden`; use --space full";
const NAMES_STAY_CLOSED: Refusal = "symbolic search has `anywhere` only if every private name is there from \
    the start, and no other operator could see them; use --space full";
const UNDECIDED_PART: Refusal = "the formula is undecided of a replicated part";

type Translation = Result<Claim, Refusal>;

pub(super) struct Translator<'t, 'c> {
    checker: &'t mut Checker<'c>,
    /// Those of the checker's engine.
    terms: Closures,
    net_model: &'t NetModel,
    frame_contents: Rc<[FrameContents]>,
    /// The tokens of the places that never change. Claims leave those out, or they would seem to relate all others.
    constants: AHashMap<Place, u64>,
    claims: Claims,
    /// By the index of a node, and the values of its variables.
    known: AHashMap<(Piece, usize, Vec<u32>), Claim>,
    zones: AHashMap<Frame, Zone>,
}

impl<'t, 'c> Translator<'t, 'c> {
    pub fn new(checker: &'t mut Checker<'c>, terms: Closures, net_model: &'t NetModel) -> Self {
        let frame_contents = frame_contents(net_model).into();
        let is_constant = net_model.is_constant();
        let constants = net_model
            .net
            .initial
            .iter()
            .copied()
            .filter(|held| is_constant[held.0 as usize])
            .collect();
        Self {
            constants,
            checker,
            terms,
            net_model,
            frame_contents,
            claims: Claims::new(),
            known: AHashMap::new(),
            zones: AHashMap::new(),
        }
    }

    /// With the claim for `formula`, and for each part of it that is under connectives alone.
    pub fn translate(
        mut self,
        formula: Formula,
    ) -> Result<(Claims, impl Fn(Formula) -> Claim + use<>), Refusal> {
        for &[often, trigger] in self.checker.fairness_for(formula) {
            let item = [self.claim(&Piece::STATE, often)?, self.claim(&Piece::STATE, trigger)?];
            self.claims.fairness.push(item);
        }
        self.claim(&Piece::STATE, formula)?;
        let Self { claims, known, .. } = self;
        Ok((claims, move |part: Formula| {
            signed(known[&(Piece::STATE, part.index(), Vec::new())], part)
        }))
    }

    fn claim(&mut self, piece: &Piece, formula: Formula) -> Translation {
        self.checker.context.budget.poll();
        let free = self.checker.context.formulas.entry(formula).variables.iter();
        let values = free.map(|&depth| self.checker.variables[depth as usize]).collect();
        let key = (self.as_seen_by(piece, formula), formula.index(), values);
        let claim = match self.known.get(&key) {
            Some(&known) => known,
            None => descend(|| self.claim_of_node(&key.0, Formula::of_index(formula.index())))?,
        };
        self.known.insert(key, claim);
        Ok(signed(claim, formula))
    }

    fn claim_of_node(&mut self, piece: &Piece, formula: Formula) -> Translation {
        let context = self.checker.context;
        Ok(match context.formulas.entry(formula).node {
            Node::True => Claim::TRUE,
            Node::Equal(left, right) => {
                Claim::of(self.checker.name(left) == self.checker.name(right))
            }
            Node::And(ref all) => {
                let parts = all
                    .iter()
                    .map(|&part| self.claim(piece, part))
                    .collect::<Result<Vec<_>, _>>()?;
                self.claims.all(parts)
            }
            Node::Iff(left, right) => {
                let (left, right) = (self.claim(piece, left)?, self.claim(piece, right)?);
                self.claims.iff(left, right)
            }
            Node::Exists(_, body) => {
                self.for_some_name(piece, 0..=self.checker.fresh_name(), body)?
            }
            Node::Fresh(_, body) => self.for_some_name(piece, [self.checker.fresh_name()], body)?,
            Node::Void => !self.has_parts(piece, 1, &[]),
            Node::Is(pattern) => self.is(piece, self.pattern(pattern)),
            Node::Barb(name) => {
                let places = self.called(piece, name).into_iter();
                self.covers(places.map(|place| vec![piece.needing(place, 1)]).collect())
            }
            Node::Has(name, inside) => self.has(piece, name, [formula, inside])?,
            Node::Ambient(name, inside) => {
                let parts =
                    [self.has(piece, name, [formula, inside])?, !self.has_parts(piece, 2, &[])];
                self.claims.all(parts)
            }
            Node::Split(left, right) => self.split(piece, left, right)?,
            Node::AtLeast(parts, each) => self.at_least(piece, parts, each)?,
            Node::Somewhere(inner) => self.somewhere(piece, formula, inner)?,
            Node::Opened { inner, .. } => {
                let mut primes = self
                    .net_model
                    .places
                    .iter()
                    .filter_map(|&id| self.net_model.source.place(id).prime());
                if primes.any(|prime| self.terms.summary(&prime).has_restriction()) {
                    return Err(NAMES_STAY_CLOSED);
                }
                self.claim(piece, inner)?
            }
            Node::Stuck => {
                let zone = self.zone(piece)?;
                !self.claims.next(zone, Claim::TRUE)
            }
            Node::Next(goal) => {
                let (zone, goal) = (self.zone(piece)?, self.claim(piece, goal)?);
                self.claims.next(zone, goal)
            }
            Node::Sometime(goal) => {
                let (zone, goal) = (self.zone(piece)?, self.claim(piece, goal)?);
                self.claims.run(zone, [Claim::TRUE, goal], false)
            }
            ref node @ (Node::Until { goal, avoid } | Node::WeakUntil { goal, avoid }) => {
                let (zone, course) =
                    (self.zone(piece)?, [self.claim(piece, !avoid)?, self.claim(piece, goal)?]);
                self.claims.run(
                    zone,
                    course,
                    !context.terminates && matches!(node, Node::WeakUntil { .. }),
                )
            }
            Node::At(..) | Node::Hide(..) | Node::Reveal(..) => return Err(REBUILDS),
        })
    }

    /// A step inside a frame is a step of the state, so it leads to a marking that is reachable.
    fn zone(&mut self, piece: &Piece) -> Result<Zone, Refusal> {
        let Self { zones, claims, frame_contents, net_model, .. } = self;
        let within = || claims.zone(transitions_within(frame_contents, net_model, piece.frame));
        if piece.is_whole() {
            Ok(*zones.entry(piece.frame).or_insert_with(within))
        } else {
            Err(TIME_OF_A_PART)
        }
    }

    fn for_some_name(
        &mut self,
        piece: &Piece,
        names: impl IntoIterator<Item = u32>,
        body: Formula,
    ) -> Translation {
        let mut cases = Vec::new();
        for name in names {
            self.checker.variables.push(name);
            cases.push(self.claim(piece, body)?);
            self.checker.variables.pop();
        }
        Ok(self.claims.any(cases))
    }

    /// The places of the piece that may be or hold an ambient called `name`.
    fn called(&self, piece: &Piece, name: Operand) -> Vec<Place> {
        let name = self.terms.name(Name::Public(self.checker.name(name)));
        let places =
            self.frame_contents[piece.frame as usize].named.get(&name).into_iter().flatten();
        places.copied().filter(|&place| piece.may_have(place)).collect()
    }

    fn places(&self, piece: &Piece) -> Vec<Place> {
        piece.only.map_or_else(
            || self.frame_contents[piece.frame as usize].places.clone(),
            |only| vec![only],
        )
    }

    fn pattern(&self, index: usize) -> Bag<Closures> {
        self.terms.process(self.checker.engine.compose(&self.checker.pattern(index)))
    }

    fn state_of(&self, place: Place) -> State {
        self.terms.state(Vec::from_iter(self.net_model.place(place).prime().map(Part::one)))
    }

    fn satisfies(&mut self, state: State, formula: Formula) -> Result<bool, Refusal> {
        match self.checker.settle(state, formula, Effort::FRESH.of_helper()) {
            Verdict::Unknown => Err(UNDECIDED_PART),
            verdict => Ok(verdict == Verdict::Holds),
        }
    }

    /// That the piece has a frame whose inside satisfies `inside`, or a part that passes `test`, on one of
    /// the places.
    fn has_one(
        &mut self,
        piece: &Piece,
        places: Vec<Place>,
        inside: Formula,
        mut test: impl FnMut(&mut Self, State) -> Result<bool, Refusal>,
    ) -> Translation {
        let (mut cases, mut passing) = (Vec::new(), Vec::new());
        for place in places {
            let token = vec![piece.needing(place, 1)];
            match frame_at(self.net_model, place) {
                Some(frame) => {
                    let both =
                        [self.covers(vec![token]), self.claim(&Piece::inside(frame), inside)?];
                    cases.push(self.claims.all(both));
                }
                None => passing.extend(test(self, self.state_of(place))?.then_some(token)),
            }
        }
        cases.push(self.covers(passing));
        Ok(self.claims.any(cases))
    }

    /// That it has a part which satisfies `whole`, or a frame called `name` whose inside satisfies `inside`.
    fn has(&mut self, piece: &Piece, name: Operand, [whole, inside]: [Formula; 2]) -> Translation {
        self.has_one(piece, self.called(piece, name), inside, |this, part| {
            this.satisfies(part, whole)
        })
    }

    fn somewhere(&mut self, piece: &Piece, somewhere: Formula, inner: Formula) -> Translation {
        let below = self.has_one(piece, self.places(piece), somewhere, |this, part| {
            let mut insides = this.terms.interiors(part, None).into_iter();
            insides.next().map_or(Ok(false), |inside| this.satisfies(inside, somewhere))
        })?;
        let here = self.claim(piece, inner)?;
        Ok(self.claims.any([here, below]))
    }

    /// That the state has at least the tokens of one of the markings.
    fn covers(&mut self, mut markings: Vec<Marking>) -> Claim {
        markings.retain(|least| {
            least
                .iter()
                .all(|(place, tokens)| self.constants.get(place).is_none_or(|held| held >= tokens))
        });
        markings
            .iter_mut()
            .for_each(|least| least.retain(|held| !self.constants.contains_key(&held.0)));
        self.claims.covers(markings)
    }

    /// That it has at least so many parts, beside those on the places that are `ignored`.
    fn has_parts(&mut self, piece: &Piece, parts: u64, ignored: &[Place]) -> Claim {
        if piece.only.is_some() && parts > 1 {
            return Claim::FALSE;
        }
        let mut places = self.places(piece);
        places.retain(|place| !ignored.contains(place));
        self.has_tokens(piece, places, Vec::new(), parts)
    }

    /// That its tokens on these sorted places, and the true ones among `others`, are at least so many.
    fn has_tokens(
        &mut self,
        piece: &Piece,
        mut places: Vec<Place>,
        others: Vec<Claim>,
        wanted: u64,
    ) -> Claim {
        let lost = piece.lost_tokens.iter().filter(|lost| places.contains(&lost.0));
        let tokens = lost.fold(wanted, |sum, lost| sum.saturating_add(lost.1));
        let constant = places.extract_if(.., |place| self.constants.contains_key(place));
        let tokens =
            constant.fold(tokens, |left, place| left.saturating_sub(self.constants[&place]));
        self.claims.holds(places, others, tokens)
    }

    fn at_least(&mut self, piece: &Piece, parts: u64, each: Formula) -> Translation {
        let (mut places, mut others) = (Vec::new(), Vec::new());
        for place in self.places(piece) {
            if frame_at(self.net_model, place).is_none() {
                places.extend(self.satisfies(self.state_of(place), each)?.then_some(place));
            } else if piece.needing(place, 1).1 == 1 {
                let alone = Piece { only: Some(place), ..Piece::inside(piece.frame) };
                let both = [self.covers(vec![vec![(place, 1)]]), self.claim(&alone, each)?];
                match self.claims.all(both) {
                    claim if claim == both[0] => places.push(place),
                    claim => others.extend((claim != Claim::FALSE).then_some(claim)),
                }
            }
        }
        Ok(self.has_tokens(piece, places, others, parts))
    }

    fn is(&mut self, piece: &Piece, process: Bag<Closures>) -> Claim {
        let Some((has_them, rest)) = self.take(piece, process) else { return Claim::FALSE };
        let endless = Vec::from_iter(
            rest.lost_tokens.iter().filter(|lost| lost.1 == ENDLESS).map(|lost| lost.0),
        );
        let has_more = self.has_parts(&rest, 1, &endless);
        self.claims.all([has_them, !has_more])
    }

    /// That the piece has all the parts of `process`, and what is then left. Nothing if it never has.
    fn take(&mut self, piece: &Piece, process: Bag<Closures>) -> Option<(Claim, Piece)> {
        let (mut conditions, mut tokens) = (Vec::new(), Vec::new());
        for Part { prime, count } in process {
            let frame = self.net_model.source.plan.claim_of(&self.terms, piece.frame, prime);
            let position = |frame| net::Place::Position { frame, parent: piece.frame };
            let place = frame.map_or(net::Place::Part(piece.frame, prime), position);
            tokens.push(self.net_model.find(place, count).filter(|held| piece.may_have(held.0))?);
            if let Some(frame) = frame {
                let inside = self.terms.body(&prime).to_vec();
                conditions.push(descend(|| self.is(&Piece::inside(frame), inside)));
            }
        }
        let tokens = crate::diagram::marking(tokens);
        let needed = crate::diagram::marking(
            tokens.iter().map(|&(place, count)| piece.needing(place, count)),
        );
        conditions.push(self.covers(vec![needed]));
        Some((self.claims.all(conditions), piece.without_tokens(tokens)))
    }

    /// The left side allows the fewer parts.
    fn split(&mut self, piece: &Piece, left: Formula, right: Formula) -> Translation {
        let formulas = self.checker.context.formulas;
        let conditions = formulas.conditions(left);
        let places = match formulas.entry(left).node {
            // Both sides could have a replicated part.
            Node::Is(pattern) if !left.is_negated() && conditions.most_parts < MANY => {
                let Some((has_them, rest)) = self.take(piece, self.pattern(pattern)) else {
                    return Ok(Claim::FALSE);
                };
                let right = self.claim(&rest, right)?;
                return Ok(self.claims.all([has_them, right]));
            }
            _ if conditions.most_parts > 1 => return Err(GENERAL_SPLIT),
            Node::Ambient(name, _) if !left.is_negated() => self.called(piece, name),
            _ => self.places(piece),
        };
        let mut cases = Vec::new();
        if conditions.fewest_parts == 0 && self.satisfies(self.terms.state(Vec::new()), left)? {
            cases.push(self.claim(piece, right)?);
        }
        // Parts that leave the same claim of the rest share one case.
        let mut by_rest = indexmap::IndexMap::<Claim, Vec<_>>::new();
        for place in places {
            if frame_at(self.net_model, place).is_some() {
                if piece.needing(place, 1).1 == 1 {
                    let alone = Piece { only: Some(place), ..Piece::inside(piece.frame) };
                    let sides = [
                        self.claim(&alone, left)?,
                        self.claim(&piece.without_tokens([(place, 1)]), right)?,
                    ];
                    let is_there = self.covers(vec![vec![(place, 1)]]);
                    cases.push(self.claims.all(sides.into_iter().chain([is_there])));
                }
            } else if self.satisfies(self.state_of(place), left)? {
                let rest = self.claim(&piece.without_tokens([(place, 1)]), right)?;
                by_rest.entry(rest).or_default().push(vec![piece.needing(place, 1)]);
            }
        }
        for (rest, parts) in by_rest {
            let has_part = self.covers(parts);
            cases.push(self.claims.all([has_part, rest]));
        }
        Ok(self.claims.any(cases))
    }

    /// `a[A] | b[B] | T` does not miss parts of other names, so the ways to lose those are not told apart.
    fn as_seen_by(&self, piece: &Piece, mut formula: Formula) -> Piece {
        let (formulas, mut seen) = (self.checker.context.formulas, Vec::new());
        while !piece.lost_tokens.is_empty() {
            let (first, rest) = match formulas.entry(formula).node {
                Node::True => {
                    let lost = piece.lost_tokens.iter().filter(|lost| seen.contains(&lost.0));
                    return Piece { lost_tokens: lost.copied().collect(), ..piece.clone() };
                }
                Node::Has(name, _) => (name, Formula::TRUE),
                Node::Split(left, rest) => match formulas.entry(left).node {
                    Node::Ambient(name, _) if !left.is_negated() => (name, rest),
                    _ => break,
                },
                _ => break,
            };
            seen.extend(self.called(piece, first));
            formula = rest;
        }
        piece.clone()
    }
}

fn signed(claim: Claim, formula: Formula) -> Claim {
    if formula.is_negated() { !claim } else { claim }
}
