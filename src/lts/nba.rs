//! The commitments of New Boxed Ambients, with the higher-order results of moves.

use super::talk::{self, Receive};
use super::{Deriver, Label, Outcome, Port};
use crate::base::deep::descend;
use crate::rules::site::{Rest, Site, joined};
use crate::syntax::ast::Op;
use crate::term::{Bag, Kind, Message, Parts, Terms};
use std::slice::from_ref;

/// An ambient that exercises `in(target, password)` or `out(target, password)`.
struct Mover<'m, T: Terms> {
    name: &'m T::Msg,
    request: &'m T::Msg,
    target: &'m T::Msg,
    password: &'m T::Msg,
    inside: Rest<'m, T>,
    left_behind: Rest<'m, T>,
}

/// (Enter) and (Exit)
fn movers<T: Terms>(site: &Site<T>, parts: &Parts<T>, op: Op, visit: &mut dyn FnMut(Mover<T>)) {
    site.ambients(parts, &mut |name, threads, left_behind| {
        site.actions(threads, op, &mut |request, inside| {
            if let Message::Pair(target, password) = site.terms.shape(request) {
                visit(Mover { name, request, target, password, inside, left_behind });
            }
        });
    });
}

/// (Co-Cap): the password, and what follows once the visitor's name is known.
fn doors<T: Terms>(
    site: &Site<T>,
    parts: &Parts<T>,
    op: Op,
    visit: &mut dyn FnMut(&T::Msg, Receive<T>),
) {
    site.threads(parts, &mut |door, rest| {
        if site.terms.kind(door) == Kind::Accept(op) && site.terms.is_name(site.terms.head(door)) {
            visit(site.terms.head(door), &|visitor| joined(rest(), site.release(door, visitor)));
        }
    });
}

/// (Pop): an ambient that leaves `host`, and the two side by side.
fn pops<T: Terms>(
    site: &Site<T>,
    host: &T::Msg,
    inside: &Parts<T>,
    visit: &mut dyn FnMut(Mover<T>, Bag<T>),
) {
    movers(site, inside, Op::Out, &mut |mover| {
        if mover.target == host {
            let apart = vec![
                site.ambient(mover.name, (mover.inside)()),
                site.ambient(host, (mover.left_behind)()),
            ];
            visit(mover, apart);
        }
    });
}

pub(super) fn visible<T: Terms>(deriver: &Deriver<T>, parts: &Parts<T>) {
    let (site, visitor) = (&deriver.site, deriver.variables(1));
    deriver.record_talk(parts);
    for (op, co_op) in [(Op::In, Op::CoIn), (Op::Out, Op::CoOut)] {
        site.actions(parts, op, &mut |request, after| {
            if deriver.is_public(request) {
                deriver.record(Label::Act(op, request.clone()), after());
            }
        });
        doors(site, parts, co_op, &mut |password, receive| {
            if deriver.is_public(password) {
                deriver.record(Label::Accept(co_op, password.clone()), receive(&visitor));
            }
        });
        movers(site, parts, op, &mut |Mover {
                                          name, request, target, inside, left_behind, ..
                                      }| {
            if deriver.is_public(request) {
                let moved = [site.ambient(name, inside()), deriver.parameter(1, Some(name))];
                let result = match op {
                    Op::In => joined(left_behind(), [site.ambient(target, moved.into())]),
                    _ => joined(
                        moved.into(),
                        [site.ambient(target, joined(left_behind(), [deriver.parameter(0, None)]))],
                    ),
                };
                deriver.record(Label::Move(op, request.clone()), result);
            }
        });
    }
    site.ambients(parts, &mut |m, inside, rest| {
        let around = |inside| joined(rest(), [site.ambient(m, inside)]);
        doors(site, inside, Op::CoIn, &mut |password, receive| {
            if deriver.is_public(m) && deriver.is_public(password) {
                let guest = site.ambient(&visitor[0], vec![deriver.parameter(0, None)]);
                deriver.record(
                    Label::Admit(m.clone(), password.clone()),
                    around(joined(receive(&visitor), [guest])),
                );
            }
        });
        pops(site, m, inside, &mut |mover, apart| {
            if deriver.is_public(mover.password) {
                let result =
                    joined(joined(apart, rest()), [deriver.parameter(1, Some(mover.name))]);
                deriver.record(Label::Pop(mover.password.clone()), result);
            }
        });
        talk::inputs(site, inside, &mut |port, arity, receive| {
            if port == Port::Parent {
                deriver.record_input(Port::Through(m.clone()), arity, &|values| {
                    around(receive(values))
                });
            }
        });
        talk::outputs(site, inside, &mut |port, values, after| {
            if port == Port::Parent {
                deriver.record_output(Port::Through(m.clone()), values, &|| around(after()));
            }
        });
    });
}

pub(super) fn silent<T: Terms>(site: &Site<T>, parts: &Parts<T>, outcome: Outcome<T>) {
    talk::exchanges(site, parts, outcome);
    site.ambients(parts, &mut |m, inside, rest| {
        let (beside, child) = (rest(), Port::Child(m.clone()));
        let mut both = |outside, inside| outcome(joined(outside, [site.ambient(m, inside)]));
        // (τ-Amb)
        descend(|| silent(site, inside, &mut |inside| descend(|| both(rest(), inside))));
        // (τ-Enter)
        doors(site, inside, Op::CoIn, &mut |password, receive| {
            movers(site, &beside, Op::In, &mut |mover| {
                if (mover.target, mover.password) == (m, password) {
                    let guest = site.ambient(mover.name, (mover.inside)());
                    both((mover.left_behind)(), joined(receive(from_ref(mover.name)), [guest]));
                }
            });
        });
        // (τ-Put)
        talk::inputs(site, inside, &mut |inner, arity, receive| {
            talk::outputs(site, &beside, &mut |outer, values, after| {
                if inner == Port::Parent && outer == child && values.len() == arity as usize {
                    both(after(), receive(values));
                }
            });
        });
        // (τ-Get)
        talk::outputs(site, inside, &mut |inner, values, after| {
            talk::inputs(site, &beside, &mut |outer, arity, receive| {
                if inner == Port::Parent && outer == child && values.len() == arity as usize {
                    both(receive(values), after());
                }
            });
        });
        // (τ-Exit)
        pops(site, m, inside, &mut |mover, apart| {
            doors(site, &beside, Op::CoOut, &mut |password, receive| {
                if password == mover.password {
                    outcome(joined(receive(from_ref(mover.name)), apart.iter().cloned()));
                }
            });
        });
    });
}
