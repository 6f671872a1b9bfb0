//! Safe and Robust Ambients: the mobile moves, each consuming a co-capability inside the host.

use super::mobile::Request;
use super::site::Site;
use crate::term::{Bag, Terms};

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
    site.actions(request.inside, request.co_capability, &mut |named, after| {
        if named == name || site.is_bare(named) {
            granted(after());
        }
    });
}
