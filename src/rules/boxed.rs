//! Boxed Ambients: the mobile moves without `open`. A directed input or output meets a local one
//! on the other side of the boundary.

use super::site::Site;
use super::{Emit, mobile, talk};
use crate::term::{Channel, Terms};

pub(super) fn meet<T: Terms>(site: &Site<T>, actor: &T::Prime, partner: &T::Prime, emit: Emit<T>) {
    mobile::enter(site, actor, partner, mobile::unasked, emit);
    talk::local(site, actor, partner, emit);
    talk::across(site, (actor, Channel::Child), (partner, Channel::Local), emit);
    talk::across(site, (partner, Channel::Local), (actor, Channel::Parent), emit);
}
