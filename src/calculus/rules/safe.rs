//! Safe and Robust Ambients: the mobile moves, each consuming a co-capability inside the host.

use super::key::Guard;
use super::mobile::Request;
use super::site::{Site, joined};
use crate::calculus::term::{Bag, Terms};

/// Safe: the co-capability names the host, as in `n[in m] | m[in_ m]`.
pub(super) fn host_consents<T: Terms>(
    site: &Site<T>,
    request: Request<T>,
    granted: &mut dyn FnMut(Bag<T>),
) {
    consent_to(site, &request, request.host, granted);
}

/// Robust: it names the visitor, as in `n[in m] | m[in_ n]`.
pub(super) fn visitor_is_named<T: Terms>(
    site: &Site<T>,
    request: Request<T>,
    granted: &mut dyn FnMut(Bag<T>),
) {
    consent_to(site, &request, request.visitor.unwrap_or(request.host), granted);
}

fn consent_to<T: Terms>(
    site: &Site<T>,
    request: &Request<T>,
    name: &T::Msg,
    granted: &mut dyn FnMut(Bag<T>),
) {
    site.guards(request.inside, Guard::Does(request.co_capability), &mut |door, rest| {
        let named = site.as_action(door, request.co_capability);
        if named.is_some_and(|named| named == name || site.is_bare(named)) {
            granted(joined(rest(), site.release(door, &[])));
        }
    });
}
