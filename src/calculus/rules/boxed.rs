//! Boxed Ambients: the mobile moves without `open`. A directed input or output meets a local one
//! on the other side of the boundary.

use super::key::Partner;
use super::rule::Emit;
use super::site::Site;
use super::{mobile, talk};
use crate::calculus::term::{Channel, Terms};

pub(super) fn meet<T: Terms>(
    site: &Site<T>,
    actor: &T::Prime,
    partner: &Partner<T>,
    emit: Emit<T>,
) {
    mobile::enter(site, actor, partner, mobile::unasked, emit);
    talk::local(site, actor, partner, emit);
    talk::with_child(site, actor, partner, Channel::Local, emit);
    talk::with_parent(site, actor, partner, emit);
}
