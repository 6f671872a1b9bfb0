//! Communication, within one ambient and across one boundary.

use super::site::{Site, joined};
use super::{Emit, Rule};
use crate::term::{Bag, Channel, Kind, Message, Terms};

/// `(x).P | <M>.Q  →  P{x := M} | Q`
pub(super) fn local<T: Terms>(site: &Site<T>, input: &T::Prime, output: &T::Prime, emit: Emit<T>) {
    if site.terms.kind(input) == Kind::Input(Channel::Local, site.terms.kind(input).binders())
        && site.terms.kind(output) == Kind::Output(Channel::Local)
        && let Some((received, sent)) = exchange(site, input, output)
    {
        emit(Rule::Comm, joined(received, sent));
    }
}

/// An input or output on the channel `outer` meets its dual on `inner`, inside the ambient `child`.
pub(super) fn across<T: Terms>(
    site: &Site<T>,
    (guard, outer): (&T::Prime, Channel),
    (child, inner): (&T::Prime, Channel),
    emit: Emit<T>,
) {
    let Some((name, inside)) = site.as_ambient(child) else { return };
    if !address(site.terms, guard)
        .is_some_and(|(channel, to)| channel == outer && (outer != Channel::Child || to == name))
    {
        return;
    }
    site.threads(inside, &mut |dual, rest| {
        if address(site.terms, dual).is_none_or(|(channel, _)| channel != inner) {
            return;
        }
        let (rule, outside, within) = if let Some((received, sent)) = exchange(site, guard, dual) {
            (Rule::CommUp, received, sent)
        } else if let Some((received, sent)) = exchange(site, dual, guard) {
            (Rule::CommDown, sent, received)
        } else {
            return;
        };
        emit(rule, joined(outside, [site.ambient(name, joined(rest(), within))]));
    });
}

/// The channel of an input or output, and the child that it addresses.
pub(crate) fn address<'a, T: Terms>(
    terms: &'a T,
    guard: &'a T::Prime,
) -> Option<(Channel, &'a T::Msg)> {
    match (terms.kind(guard), terms.shape(terms.head(guard))) {
        (Kind::Input(channel, _), _) => Some((channel, terms.head(guard))),
        (Kind::Output(channel), Message::Pair(child, _)) => Some((channel, child)),
        _ => None,
    }
}

/// The messages of an output.
pub(crate) fn sent<T: Terms>(terms: &T, output: &T::Prime) -> Vec<T::Msg> {
    terms.items(terms.head(output)).skip(1).cloned().collect()
}

/// What the two go on as, if they are an input and an output of one arity.
fn exchange<T: Terms>(
    site: &Site<T>,
    input: &T::Prime,
    output: &T::Prime,
) -> Option<(Bag<T>, Bag<T>)> {
    let (Kind::Input(_, arity), Kind::Output(_)) =
        (site.terms.kind(input), site.terms.kind(output))
    else {
        return None;
    };
    let values = sent(site.terms, output);
    (values.len() == arity as usize)
        .then(|| (site.release(input, &values), site.release(output, &[])))
}
