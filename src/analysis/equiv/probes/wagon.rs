//! Probes for `wagon`: a packet goes to the place of the offer.

use super::{ProbeKit, known};
use crate::analysis::equiv::offers::{Act::*, Offer, Subject::*};
use crate::lang::syntax::ast::Op::*;

pub(super) fn probes(kit: &ProbeKit, offer: &Offer) -> Vec<String> {
    let Some(path) = known(&offer.within) else { return Vec::new() };
    let go = String::from_iter(path.iter().map(|location| format!("{location}.")));
    let back = "up.".repeat(path.len());
    match &offer.act {
        Be => vec![format!("{go}{back}dis<◇>")],
        Do(Put, ..) => vec![format!("{go}get.{back}dis<◇>")],
        // The payload may be released in a private location, where no barb shows.
        Do(Get, ..) => ["◇", "up<◇>", "up.up<◇>"].map(|load| format!("{go}put<{load}>")).into(),
        Do(In, Known(location), _) => vec![format!("{go}dis<{location}[]> | ◇")],
        Do(Up, ..) if path.is_empty() => vec![format!("{}[□] | ◇", kit.carrier)],
        _ => Vec::new(),
    }
}
