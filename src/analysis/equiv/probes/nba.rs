//! Probes for `nba`. A door learns the name of whoever passes, so a private ambient that has moved
//! can be probed in its turn.

use super::{Probe, ProbeKit, Reply, WayOut, each};
use crate::analysis::equiv::offers::{Act::*, Offer, Subject::*};
use crate::calculus::term::Channel::*;
use crate::lang::syntax::ast::{Op::*, Text};

pub(super) fn probes(kit: &ProbeKit, offer: &Offer, replies: &[Reply]) -> Vec<String> {
    let ProbeKit { carrier: g, signal: s, value: v, variable: z, .. } = kit;
    let x = format!("{z}_1");
    let tours = |m: &Text, k: &Text| {
        let tour = |n| format!("{n}[in({m}, {k}).out({m}, {s})] | out_({z}, {s}).◇");
        Vec::from_iter([v].into_iter().chain(kit.names).map(tour))
    };
    match (&offer.within[..], &offer.act) {
        ([], Do(In, Known(n), Known(k))) => vec![format!(
            "{g}[□ | ()^.out({n}, {s})] | {n}[in_({z}, {k}).<>@{g}] | out_({z}, {s}).◇"
        )],
        ([], Do(Out, Known(n), Known(k))) => vec![format!("{n}[{g}[□]] | out_({z}, {k}).◇")],
        ([], Do(CoIn, _, Known(k))) => {
            let tours = tours(g, k).into_iter().chain(["◇".into()]);
            tours.map(|beside| format!("{g}[□] | {beside}")).collect()
        }
        ([], Do(CoOut, _, Known(k))) => {
            let exit = |n| format!("{s}[{n}[out({s}, {k}).<>^]] | ()@{n}.◇");
            [v].into_iter().chain(kit.names).map(exit).collect()
        }
        ([_], Do(Out, Known(n), Known(k))) => vec![format!("{n}[□] | out_({x}, {k}).◇")],
        ([_, _], Do(Out, _, Known(k))) => vec![format!("out_({x}, {k}).◇")],
        ([Known(m)], Do(CoIn, _, Known(k))) => tours(m, k),
        ([], Talk(Local, ..)) => each(replies, |say, _| format!("{say}.◇")),
        ([], Talk(Parent, ..)) => each(replies, |say, _| format!("{g}[□] | {say}@{g}.◇")),
        ([Known(m)], Talk(Parent, ..)) => each(replies, |say, _| format!("{say}@{m}.◇")),
        ([], Talk(Child, Known(n), _)) => each(replies, |say, xs| {
            format!("{n}[{say}^.{s}[out({n}, {s}).<{xs}>^]] | out_({z}, {s}).({xs})@{s}.◇")
        }),
        _ => Vec::new(),
    }
}

/// Probes whose slot is in an ambient: one that has let a mover in, or a guest that stays.
pub(super) fn inner(kit: &ProbeKit, offer: &Offer) -> Vec<Probe> {
    let ProbeKit { signal: s, value: v, variable: z, .. } = kit;
    let probe = |n: &Text, first: String, holder: String| Probe {
        text: format!("{n}[{first}.◇] | !out_({z}, {s})"),
        way_out: WayOut { holder, flag: format!("out({n}, {s}).") },
    };
    match (&offer.within[..], &offer.act) {
        ([_], Do(In, Known(n), Known(k))) => vec![probe(n, format!("in_({z}_1, {k})"), "".into())],
        ([Known(m)], Do(CoIn, _, Known(k))) => {
            let guest = |n| probe(n, format!("in({m}, {k})"), format!("out({m}, {s})."));
            [v].into_iter().chain(kit.names).map(guest).collect()
        }
        _ => Vec::new(),
    }
}
