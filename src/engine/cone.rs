//! A formula's cone of influence: the ambients and parts of a state that can affect its verdict.
//!
//! `a[b[T] | T] | T` looks only at ambients `a` at the top, and at ambients `b` in those. An engine
//! projects a state onto the cone by leaving out the rest. States with one projection share a verdict.

use crate::calculus::term::names::local_names_in_order;
use crate::calculus::term::{Bag, Kind, Message, Name, Part, Terms, build};

/// What lies deeper than this in one part counts as seen, which is always safe.
const DEEPEST: u32 = 16;

/// How closely a formula looks at an ambient, or at the top level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Detail {
    /// Only as the way to another ambient inside it.
    #[default]
    None,
    /// It sees that the ambient is there.
    Presence,
    /// It can also count the parts that lie directly in it.
    Parts,
    /// It sees everything inside it.
    Whole,
}

/// A set of the paths that a cone follows, with a bit for each. The lowest is the empty path.
type Paths = u128;

/// A cone follows no more paths than this.
pub(crate) const MOST_PATHS: usize = Paths::BITS as usize - 1;

/// The top level, or the inside of an ambient, as a cone knows it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Position {
    pub detail: Detail,
    /// Those that may lead here. There are several only in an ambient that might lie anywhere.
    paths: Paths,
    /// The ambient's name, if the cone looks anywhere for children of such an ambient.
    host: Option<u32>,
}

impl Position {
    /// One that sees as much as either of two positions in ambients of one name.
    fn or(self, other: Self) -> Self {
        Self {
            detail: self.detail.max(other.detail),
            paths: self.paths | other.paths,
            host: self.host.or(other.host),
        }
    }
}

/// Ambients that a cone looks for at any depth.
struct Sought {
    name: u32,
    /// The name of the ambient that they must lie in, if they must.
    host: Option<u32>,
    detail: Detail,
}

pub(crate) struct Cone {
    /// No other cone that the same handle is given has it. It is below 2^24.
    pub number: u32,
    pub top: Position,
    /// Whether the formula makes private names public, and cannot tell them apart. It then sees no guard.
    pub ignores_ties: bool,
    /// A path and a public name, to where the two lead.
    steps: Vec<((Paths, u32), Position)>,
    anywhere: Vec<Sought>,
}

impl Cone {
    pub fn new(number: u32, top: Detail) -> Self {
        let top = Position { detail: top, paths: 1, host: None };
        Self { number, top, ignores_ties: false, steps: Vec::new(), anywhere: Vec::new() }
    }

    /// Adds the ambients at the end of `path`, which starts at the top.
    pub fn watch(&mut self, path: impl Iterator<Item = u32>, detail: Detail) {
        let mut last: Option<usize> = None;
        for name in path {
            let step = (last.map_or(self.top, |last| self.steps[last].1).paths, name);
            let known = self.steps.iter().position(|&(known, _)| known == step);
            last = Some(known.unwrap_or_else(|| {
                assert!(self.steps.len() < MOST_PATHS);
                let paths = 2 << self.steps.len();
                self.steps.push((step, Position { detail: Detail::Presence, paths, host: None }));
                self.steps.len() - 1
            }));
        }
        let end = &mut self.steps[last.expect("a path has a name")].1;
        end.detail = end.detail.max(detail);
    }

    pub fn watch_anywhere(&mut self, host: Option<u32>, name: u32, detail: Detail) {
        self.anywhere.push(Sought { name, host, detail });
    }

    /// Whether it can tell one guard from another anywhere.
    pub fn sees_guards(&self) -> bool {
        let details = self
            .steps
            .iter()
            .map(|step| step.1.detail)
            .chain(self.anywhere.iter().map(|one| one.detail));
        details.chain([self.top.detail]).any(|detail| detail == Detail::Whole)
    }

    pub fn looks_anywhere(&self) -> bool {
        !self.anywhere.is_empty()
    }

    /// The inside of an ambient `name` that lies at `from`.
    pub fn enter<T: Terms>(&self, terms: &T, from: Position, name: &T::Msg) -> Position {
        let name = match terms.shape(name) {
            _ if from.detail == Detail::Whole => return from,
            Message::Name(Name::Public(name)) => name,
            _ => return Position::default(),
        };
        let steps =
            self.steps.iter().filter(|(step, _)| step.1 == name && step.0 & from.paths != 0);
        let Position { detail, paths, .. } =
            steps.fold(Position::default(), |all, step| all.or(step.1));
        let is_here =
            |one: &&Sought| one.name == name && (one.host.is_none() || one.host == from.host);
        let sought = self.anywhere.iter().filter(is_here).map(|one| one.detail);
        let host = self.anywhere.iter().find_map(|one| one.host.filter(|&host| host == name));
        Position { detail: sought.fold(detail, Detail::max), paths, host }
    }

    /// A position that sees at least as much as the inside of an ambient `name` does, wherever that lies.
    pub fn enter_from_anywhere<T: Terms>(&self, terms: &T, name: &T::Msg) -> Position {
        let in_sought = self.anywhere.iter().map(|one| Position {
            detail: one.detail,
            paths: 0,
            host: one.host,
        });
        let outside = self
            .steps
            .iter()
            .map(|step| step.1)
            .chain(in_sought)
            .chain([self.top, Position::default()]);
        outside.map(|from| self.enter(terms, from, name)).fold(Position::default(), Position::or)
    }

    /// Whether `prime` matters, if it lies at `at`.
    fn notices_within<T: Terms>(
        &self,
        terms: &T,
        at: Position,
        prime: &T::Prime,
        depth: u32,
    ) -> bool {
        terms.budget().poll();
        let in_body = |at| {
            let mut body = terms.body(prime).iter();
            depth == 0 || body.any(|part| self.notices_within(terms, at, &part.prime, depth - 1))
        };
        match terms.kind(prime) {
            _ if at.detail >= Detail::Parts => true,
            Kind::Ambient => {
                let inside = self.enter(terms, at, terms.head(prime));
                inside.detail != Detail::None || self.looks_anywhere() && in_body(inside)
            }
            Kind::Replicate | Kind::New { .. } => in_body(at),
            _ => false,
        }
    }

    /// A prime that looks the same at `at`, with less in it. Nothing if `prime` can be left out.
    pub fn projection<T: Terms>(
        &self,
        terms: &T,
        at: Position,
        prime: &T::Prime,
    ) -> Option<T::Prime> {
        self.projection_within(terms, at, prime, DEEPEST)
    }

    fn projection_within<T: Terms>(
        &self,
        terms: &T,
        at: Position,
        prime: &T::Prime,
        depth: u32,
    ) -> Option<T::Prime> {
        if !self.notices_within(terms, at, prime, depth) {
            return ties(terms, prime);
        }
        let inside = self.enter(terms, at, terms.head(prime));
        if terms.kind(prime) != Kind::Ambient || inside.detail == Detail::Whole || depth == 0 {
            return Some(prime.clone());
        }
        let body = terms.body(prime).iter().filter_map(|part| {
            let prime = self.projection_within(terms, inside, &part.prime, depth - 1)?;
            Some(Part { prime, count: part.count })
        });
        Some(build::ambient(terms, terms.head(prime).clone(), body.collect()).prime)
    }

    /// The same for a cone that [ignores ties](Self::ignores_ties). Restrictions are left out, and all the names
    /// that it does not watch become one. So the result is only good as a key.
    pub fn untied_projection<T: Terms>(
        &self,
        terms: &T,
        at: Position,
        part: &Part<T::Prime>,
    ) -> Bag<T> {
        self.untied_within(terms, at, part, DEEPEST)
    }

    fn untied_within<T: Terms>(
        &self,
        terms: &T,
        at: Position,
        part @ Part { prime, count }: &Part<T::Prime>,
        depth: u32,
    ) -> Bag<T> {
        let body = |at| {
            let inner = |part| self.untied_within(terms, at, part, depth - 1);
            terms.body(prime).iter().flat_map(inner).collect()
        };
        match terms.kind(prime) {
            _ if !self.notices_within(terms, at, prime, depth) => Vec::new(),
            Kind::New { .. } if depth > 0 => {
                let mut copies = Vec::new();
                build::extend(terms, &mut copies, body(at), *count);
                copies
            }
            Kind::Ambient if depth > 0 && terms.is_name(terms.head(prime)) => {
                let inside = self.enter(terms, at, terms.head(prime));
                let name = match (inside.detail, inside.host) {
                    (Detail::None, None) => terms.name(Name::Local(0)),
                    _ => terms.head(prime).clone(),
                };
                vec![Part { count: *count, ..build::ambient(terms, name, body(inside)) }]
            }
            _ => vec![part.clone()],
        }
    }
}

/// An unseen part still widens the scopes of its private names, and no pattern enters a scope. So a
/// hole with the same names stands in for it.
fn ties<T: Terms>(terms: &T, prime: &T::Prime) -> Option<T::Prime> {
    let mut names = local_names_in_order(terms, &[Part::one(prime.clone())]);
    names.sort_unstable();
    let names = names.into_iter().map(|name| terms.name(Name::Local(name)));
    let names = names.reduce(|first, next| terms.message(Message::Pair(first, next)))?;
    Some(terms.prime(Kind::Hole(0), names, Vec::new()))
}
