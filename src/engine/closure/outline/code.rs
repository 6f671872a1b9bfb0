//! Large code as the focus. Its number is its id, so a state costs one closure.

use super::focus::{CONTINUATION, Focus, INSIDE};
use crate::calculus::term::unfold::unfold;
use crate::calculus::term::{Kind, Name, Part, ProgressMeasure, Terms};
use crate::engine::closure::{Closures, Id};

/// The large guards, and the large ambients in which nothing happens.
pub(in crate::engine::closure) struct LargeCode;

impl Focus for LargeCode {
    fn number_of(&self, terms: &Closures, prime: Id) -> Option<u32> {
        let node = terms.node(prime);
        let is_guard = node.kind.is_some_and(Kind::is_guard);
        (node.is_large() && is_guard || terms.is_large_and_inert(node)).then_some(prime)
    }

    fn prime(&self, _: &Closures, number: u32) -> Id {
        number
    }

    fn stub(&self, terms: &Closures, prime: u32) -> Id {
        let (kind, head) = (terms.kind(&prime), *terms.head(&prime));
        let bound = (0..kind.binders()).map(|index| terms.name(Name::Bound(index))).collect();
        let hole = if kind == Kind::Ambient { INSIDE } else { CONTINUATION };
        let rest = [Part::one(terms.intern(Some(hole), terms.tuple(bound), &[]))];
        match kind {
            Kind::Action => terms.action(head, rest.to_vec()),
            _ => terms.intern(Some(kind), head, &rest),
        }
    }

    fn after(&self, terms: &Closures, guard: u32, values: Id) -> Option<(Id, u32)> {
        let (values, mut next) = (Vec::from_iter(terms.items(&values).copied()), None);
        // The stub goes in at once, so that no ambient is ever built around the closure.
        let mut made = |closure| match next {
            None => self.stub(terms, *next.insert(closure)),
            Some(_) => closure,
        };
        let process = match terms.kind(&guard) {
            Kind::Action => terms.fire(&guard),
            _ if values.is_empty() => terms.body(&guard).to_vec(),
            _ => terms.receive_with(guard, &values, &mut made),
        };
        let process = unfold(terms, &terms.program, process);
        match next {
            Some(next) => Some((terms.group(&process), next)),
            None => (self as &dyn Focus).cut(terms, &process),
        }
    }

    fn piece(&self, _: &Closures, key: Id, _: u32) -> Id {
        key
    }

    fn origin(&self, number: u32) -> (Id, u32) {
        (number, 0)
    }

    fn number_after(&self, _: Id, _: u32) -> Option<u32> {
        None
    }

    fn roots(&self) -> Vec<Id> {
        Vec::new()
    }

    fn progress(&self, terms: &Closures, prime: u32) -> ProgressMeasure {
        let [whole, stub] = [prime, self.stub(terms, prime)]
            .map(|one| ProgressMeasure::of_bag(terms, &[Part::one(one)]));
        whole.without(stub)
    }
}
