//! Probes for `mobile`, and with their co-capabilities for `safe` and `robust`. Each opens the
//! ambients that it brings in, so that what follows is at the top again.

use super::{ProbeKit, Reply, each};
use crate::analysis::equiv::offers::{Act::*, Offer, Subject, Subject::*};
use crate::lang::syntax::Calculus;
use crate::lang::syntax::ast::{Op::*, Text};

pub(super) fn probes(kit: &ProbeKit, offer: &Offer, replies: &[Reply]) -> Vec<String> {
    let ProbeKit { carrier: k, signal: s, value: v, .. } = kit;
    let [enter, leave, open] = [CoIn, CoOut, CoOpen].map(|op| kit.consent(op));
    let (is_mobile, is_robust) =
        (kit.calculus == Calculus::Mobile, kit.calculus == Calculus::Robust);
    // An ambient `n` that tells when it has opened `guest`.
    let catch = |guest: &Text, n: &Text| {
        format!(
            "{n}[{enter}open {guest}.({s}[out {n}.{open}0] | {leave}{open}0)] | open {s}.open {n}.◇"
        )
    };
    // The host and the guest that a co-capability consents to.
    let parties = |named: &Subject| match named {
        Known(guest) if is_robust => (k.clone(), guest.clone()),
        Known(host) => (host.clone(), v.clone()),
        _ => (k.clone(), v.clone()),
    };
    let or_fresh = |target: &Subject| if let Known(n) = target { n.clone() } else { v.clone() };
    match (&offer.within[..], &offer.act) {
        (_, Do(_, Secret, _)) => Vec::new(),
        ([], Talk(..)) => each(replies, |say, _| format!("{say}.◇")),
        ([], Do(In, Known(n), _)) => vec![format!("{k}[□ | {open}0] | {}", catch(k, n))],
        ([], Do(Out, n, _)) => {
            let n = or_fresh(n);
            vec![format!("{n}[{k}[□ | {open}0] | {leave}0] | open {k}.◇")]
        }
        ([], Do(Open, Known(n), _)) => vec![format!("{n}[{open}{s}[{open}0]] | open {s}.◇")],
        ([], Do(CoIn, named, _)) => {
            let (m, n) = parties(named);
            vec![format!("{m}[□ | open {n}.open_] | {n}[in {m}.open_] | open {m}.◇")]
        }
        ([], Do(CoOut, named, _)) => {
            let (m, n) = parties(named);
            vec![format!("{m}[□ | {n}[out {m}.open_] | open_] | open {n}.open {m}.◇")]
        }
        ([], Do(CoOpen, m, _)) => vec![format!("{0}[□] | open {0}.◇", or_fresh(m))],
        ([Known(m)], Be) if is_mobile => vec![format!("open {m}.◇")],
        ([Known(m)], Do(CoOpen, ..)) => vec![format!("open {m}.◇")],
        ([Known(m)], Do(CoIn, named, _)) => {
            let (_, n) = parties(named);
            vec![
                format!("{n}[in {m}.open_] | ◇"),
                format!("{n}[in {m}.out {m}.open_] | open {n}.◇"),
            ]
        }
        ([Known(m)], Do(Open, Known(n), _)) => vec![format!(
            "{n}[in {m}.{open}({s}[out {m}.{open}0] | {leave}{open}0)] | open {s}.open {m}.◇"
        )],
        ([mover], Do(In, Known(n), _)) => {
            let mut probes = vec![format!("{n}[{enter}{open}0] | open {n}.◇")];
            match mover {
                Known(m) if is_mobile => probes.push(catch(m, n)),
                Known(m) if is_robust => probes.push(format!("{n}[in_ {m}.open_] | open {n}.◇")),
                _ => {}
            }
            probes
        }
        ([mover], Do(Out, n, _)) => {
            let n = or_fresh(n);
            let mut probes = vec![format!("{n}[□ | {leave}{open}0] | open {n}.◇")];
            match mover {
                Known(m) if is_mobile => probes.push(format!("{n}[□] | open {m}.open {n}.◇")),
                Known(m) if is_robust => {
                    probes.push(format!("{n}[□ | out_ {m}.open_] | open {n}.◇"))
                }
                _ => {}
            }
            probes
        }
        _ => Vec::new(),
    }
}
