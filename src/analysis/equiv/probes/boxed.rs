//! Probes for `boxed`. Nothing asks for consent, so an agent can tour any path of public names.

use super::{Probe, ProbeKit, Reply, WayOut, each, known};
use crate::analysis::equiv::offers::{Act::*, Offer, Subject, Subject::*};
use crate::calculus::term::Channel::*;
use crate::lang::syntax::ast::Op::*;

pub(super) fn probes(kit: &ProbeKit, offer: &Offer, replies: &[Reply]) -> Vec<String> {
    let ProbeKit { carrier: k, signal: s, .. } = kit;
    match (&offer.within[..], &offer.act) {
        ([], Do(In, Known(n), _)) => {
            vec![format!("{k}[□ | ().out {n}.<>] | {n}[<>@{k}] | ()@{k}.◇")]
        }
        ([], Do(Out, Known(n), _)) => vec![format!("{n}[{k}[□ | <>]] | ()@{k}.◇")],
        ([_], Do(Out, Known(n), _)) => vec![format!("{n}[□] | ◇")],
        (path, Be) if let Some((go, back)) = tour(path) => {
            vec![format!("{s}[{go}{back}<>] | ()@{s}.◇")]
        }
        ([], Talk(Parent, ..)) => each(replies, |say, _| format!("{k}[□] | {say}.◇")),
        ([], Talk(Local, ..)) | ([_], Talk(Parent, ..)) => {
            each(replies, |say, _| format!("{say}.◇"))
        }
        ([Known(m)], Talk(Local, ..)) => each(replies, |say, _| format!("{say}@{m}.◇")),
        (path, Talk(Local, ..)) if let Some((go, back)) = tour(path) => {
            each(replies, |say, xs| format!("{s}[{go}{say}^.{back}<{xs}>] | ({xs})@{s}.◇"))
        }
        (path, Talk(Child, Known(n), _)) if let Some((go, back)) = tour(path) => {
            each(replies, |say, xs| {
                format!("{n}[{go}{say}.{back}{s}[out {n}.<{xs}>]] | ({xs})@{s}.◇")
            })
        }
        _ => Vec::new(),
    }
}

/// Probes whose slot is in an ambient: one that has let a mover in, or a guest that stays.
pub(super) fn inner(kit: &ProbeKit, offer: &Offer) -> Option<Probe> {
    let (text, holder, name) = match (&offer.within[..], &offer.act) {
        ([path @ .., _], Do(In, Known(n), _)) => {
            let (go, back) = tour(path)?;
            (format!("{n}[{go}{back}◇]"), String::new(), n)
        }
        (path, Be) => {
            let (go, back) = tour(path)?;
            (format!("{}[{go}◇]", kit.carrier), back, &kit.carrier)
        }
        _ => return None,
    };
    Some(Probe { text, way_out: WayOut { holder, flag: format!("out {name}.") } })
}

/// The way down `path`, and back.
fn tour(path: &[Subject]) -> Option<(String, String)> {
    let path = known(path)?;
    let go = String::from_iter(path.iter().map(|m| format!("in {m}.")));
    Some((go, String::from_iter(path.iter().rev().map(|m| format!("out {m}.")))))
}
