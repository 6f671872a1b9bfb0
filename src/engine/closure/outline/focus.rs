//! The part of a state that its outline leaves out.

use crate::base::deep::descend;
use crate::calculus::term::{Bag, Kind};
use crate::calculus::term::{Part, ProgressMeasure, Summary, Terms, build};
use crate::engine::closure::{Closures, Id};
use smallvec::SmallVec;

/// The hole for what follows a guard. Its head is the tuple of the names that the guard binds.
pub(super) const CONTINUATION: Kind = Kind::Hole(0);
/// The hole for the inside of an ambient.
pub(super) const INSIDE: Kind = Kind::Hole(1);

/// Some guards and ambients, each with a number below 2^31. In an outline, a *stub* stands for one:
/// its first capability, binder or name, and a hole for the rest.
pub(in crate::engine::closure) trait Focus: Send + Sync {
    /// Nothing unless `prime` is one of them.
    fn number_of(&self, terms: &Closures, prime: Id) -> Option<u32>;
    fn prime(&self, terms: &Closures, number: u32) -> Id;
    fn stub(&self, terms: &Closures, number: u32) -> Id;
    /// What the guard goes on as with the tuple `values`, if that has a focus again: a key for
    /// [`Focus::piece`], and the number.
    fn after(&self, terms: &Closures, number: u32, values: Id) -> Option<(Id, u32)>;
    /// The group of that process, with the stub in it.
    fn piece(&self, terms: &Closures, key: Id, number: u32) -> Id;
    /// A prime that has all its traits, and how many capabilities of that have fired.
    fn origin(&self, number: u32) -> (Id, u32);
    /// The number of `origin` once `fired` capabilities have fired, if that is known at once.
    fn number_after(&self, origin: Id, fired: u32) -> Option<u32>;
    /// The primes that it needs, whatever the states are.
    fn roots(&self) -> Vec<Id>;
    /// What it has left to do, beyond what its stub has.
    fn progress(&self, terms: &Closures, number: u32) -> ProgressMeasure;
}

impl dyn Focus {
    pub(super) fn summary(&self, terms: &Closures, number: u32) -> Summary {
        terms.summary(&self.origin(number).0)
    }

    /// The one part that is a focus or has a hole, unless there are others or it is not single.
    pub fn find(&self, terms: &Closures, process: &[Part<Id>]) -> Option<Id> {
        let mut found = SmallVec::<[_; 2]>::new();
        each_active(terms, process, true, &mut |prime, is_single| {
            let is_wanted = match terms.summary(&prime).has_hole() {
                true => is_stub_or_leaf(terms, prime),
                false => self.number_of(terms, prime).is_some(),
            };
            found.extend(is_wanted.then_some((prime, is_single)));
            is_wanted
        });
        if let [(focus, true)] = found[..] { Some(focus) } else { None }
    }

    /// The outline of `process`, and the number of its focus.
    pub(super) fn cut(&self, terms: &Closures, process: &[Part<Id>]) -> Option<(Id, u32)> {
        let focus = self.find(terms, process)?;
        let number = self.number_of(terms, focus).expect("a process has no hole");
        let stub = [Part::one(self.stub(terms, number))];
        let outline = replaced(terms, process, &|prime| prime == focus, &stub);
        Some((terms.group(&outline.expect("the focus is single")), number))
    }
}

/// For a prime with a hole: whether it is not just an ambient around the one that matters.
pub(super) fn is_stub_or_leaf(terms: &Closures, prime: Id) -> bool {
    terms.kind(&prime) != Kind::Ambient
        || build::lone_prime(terms.body(&prime)).is_some_and(|only| terms.kind(only) == INSIDE)
}

/// Visits the parts outside guards and choices, but not those inside one for which `visit` says true.
/// The flag says whether a part has only single ambients around it, and no copy itself.
pub(in crate::engine::closure) fn each_active(
    terms: &Closures,
    parts: &[Part<Id>],
    is_single: bool,
    visit: &mut impl FnMut(Id, bool) -> bool,
) {
    for &Part { prime, count } in parts {
        let (kind, is_single) = (terms.kind(&prime), is_single && count == 1);
        if !visit(prime, is_single)
            && matches!(kind, Kind::Ambient | Kind::New { .. } | Kind::Replicate)
        {
            descend(|| {
                each_active(terms, terms.body(&prime), is_single && kind == Kind::Ambient, visit)
            });
        }
    }
}

/// `parts` with `new` for the part, in any ambients, that passes `test`. Nothing if there is none.
pub(super) fn replaced(
    terms: &Closures,
    parts: &[Part<Id>],
    test: &impl Fn(Id) -> bool,
    new: &[Part<Id>],
) -> Option<Bag<Closures>> {
    parts.iter().enumerate().find_map(|(index, &Part { prime, .. })| {
        let new = match terms.kind(&prime) {
            _ if test(prime) => new.to_vec(),
            Kind::Ambient => {
                let inside = descend(|| replaced(terms, terms.body(&prime), test, new))?;
                vec![Part::one(terms.prime(Kind::Ambient, *terms.head(&prime), inside))]
            }
            _ => return None,
        };
        Some(build::compose(terms, [build::without(parts, &[index]), new].concat()))
    })
}
