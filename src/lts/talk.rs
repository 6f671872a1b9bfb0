//! Input and output transitions, which the systems share.

use super::{Deriver, Label, Outcome, Port};
use crate::rules::site::{Rest, Site, joined};
use crate::rules::talk::{address, sent};
use crate::term::{Bag, Channel, Kind, Part, Parts, Terms};

/// What a process goes on as, given the values that it receives.
pub(super) type Receive<'r, T> = &'r dyn Fn(&[<T as Terms>::Msg]) -> Bag<T>;
type Inputs<'v, T> = &'v mut dyn FnMut(Port<<T as Terms>::Msg>, u32, Receive<T>);
type Outputs<'v, T> = &'v mut dyn FnMut(Port<<T as Terms>::Msg>, &[<T as Terms>::Msg], Rest<T>);

fn port<T: Terms>(terms: &T, guard: &T::Prime) -> Option<Port<T::Msg>> {
    address(terms, guard).map(|(channel, child)| match channel {
        Channel::Local => Port::Local,
        Channel::Parent => Port::Parent,
        Channel::Child => Port::Child(child.clone()),
    })
}

pub(super) fn inputs<T: Terms>(site: &Site<T>, parts: &Parts<T>, visit: Inputs<T>) {
    site.threads(parts, &mut |thread, rest| {
        if let (Kind::Input(_, arity), Some(port)) =
            (site.terms.kind(thread), port(site.terms, thread))
        {
            visit(port, arity, &|values| joined(rest(), site.release(thread, values)));
        }
    });
}

pub(super) fn outputs<T: Terms>(site: &Site<T>, parts: &Parts<T>, visit: Outputs<T>) {
    site.threads(parts, &mut |thread, rest| {
        if let (Kind::Output(_), Some(port)) = (site.terms.kind(thread), port(site.terms, thread)) {
            visit(port, &sent(site.terms, thread), &|| joined(rest(), site.release(thread, &[])));
        }
    });
}

/// An output beside an input, both local.
pub(super) fn exchanges<T: Terms>(site: &Site<T>, parts: &Parts<T>, outcome: Outcome<T>) {
    site.threads(parts, &mut |output, rest| {
        if site.terms.kind(output) == Kind::Output(Channel::Local) {
            let values = sent(site.terms, output);
            inputs(site, &rest(), &mut |port, arity, receive| {
                if port == Port::Local && arity as usize == values.len() {
                    outcome(joined(receive(&values), site.release(output, &[])));
                }
            });
        }
    });
}

/// A process that holds `values`, so that they can be searched and renamed as any term is.
pub(super) fn envelope<T: Terms>(terms: &T, values: &[T::Msg]) -> Bag<T> {
    vec![Part::one(terms.prime(Kind::Call(0), terms.tuple(values.to_vec()), Vec::new()))]
}

impl<T: Terms> Deriver<'_, T> {
    fn is_reachable(&self, port: &Port<T::Msg>) -> bool {
        !matches!(port, Port::Child(name) | Port::Through(name) if !self.is_public(name))
    }

    pub(super) fn record_input(&self, port: Port<T::Msg>, arity: u32, receive: Receive<T>) {
        if self.is_reachable(&port) {
            self.record(Label::Input(port, arity), receive(&self.variables(arity)));
        }
    }

    pub(super) fn record_output(&self, port: Port<T::Msg>, values: &[T::Msg], after: Rest<T>) {
        let terms = self.site.terms;
        if self.is_reachable(&port) {
            let (_, envelope, after) = self.extrude(envelope(terms, values), after());
            self.record(
                Label::Output(port, terms.items(terms.head(&envelope[0].prime)).cloned().collect()),
                after,
            );
        }
    }

    pub(super) fn record_talk(&self, parts: &Parts<T>) {
        inputs(&self.site, parts, &mut |port, arity, receive| {
            self.record_input(port, arity, receive)
        });
        outputs(&self.site, parts, &mut |port, values, after| {
            self.record_output(port, values, after)
        });
    }
}
