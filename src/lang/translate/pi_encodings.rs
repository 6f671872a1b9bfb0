//! The π-calculus in NBA, and its finite asynchronous fragment in the wagon calculus.

use super::names::Names;
use super::pi::Pi;
use crate::base::deep::descend;
use crate::base::error::Result;
use crate::base::source::Source;
use crate::lang::syntax::ast::{Address, Expr, Hop, Ident, Op, Prefix, Process, Text};
use std::collections::BTreeSet;

/// `a<b>.P` is `(new p)(a[<b>^.a[out(a, p)]] | out_(_, p).P)`, and `a(x).P` is `(x)@a.P`.
pub(super) fn to_nba(process: &Pi, names: &mut Names) -> Process {
    fn encode(process: &Pi, helpers @ (receipt, unused): (&Ident, &Ident)) -> Process {
        let inner = |process| descend(|| encode(process, helpers));
        match process {
            Pi::Par(parts) => Process::par(parts.iter().map(inner).collect()),
            Pi::New(binders, body) => Process::restrict(binders.clone(), inner(body)),
            Pi::Replicate(body, _) => Process::Replicate(inner(body).into()),
            Pi::Input { channel, binders, then, .. } => inner(then).after([Prefix::Input(
                binders.clone(),
                Address::Child(channel.into()),
                0,
            )]),
            Pi::Output { channel, values, then, .. } => {
                let leave = Prefix::capability(Op::Out, [channel.into(), receipt.into()]);
                let send =
                    Prefix::Output(values.iter().map(Expr::from).collect(), Address::Parent, 0);
                let message =
                    Process::nil().after([leave]).within(channel).after([send]).within(channel);
                let wait = inner(then).after([Prefix::Accept(
                    Op::CoOut,
                    unused.clone().into(),
                    receipt.into(),
                )]);
                Process::restrict(vec![receipt.clone().into()], Process::par(vec![message, wait]))
            }
        }
    }
    encode(process, (&names.fresh("p"), &names.fresh("_")))
}

/// Each channel is a location that queues requests, and a received name becomes a forwarder.
pub(super) fn to_wagon(
    source: &Source,
    process: &Pi,
    free: BTreeSet<Text>,
    names: &mut Names,
) -> Result<Process> {
    let encoder = WagonEncoder { source, comm: names.fresh("comm") };
    let queues = free.into_iter().map(|name| encoder.queue(&Ident::made(name)));
    Ok(Process::par([encoder.encode(process)?].into_iter().chain(queues).collect()))
}

struct WagonEncoder<'a> {
    source: &'a Source,
    comm: Ident,
}

const GET: Hop = Hop::Do(Op::Get);
const PUT: Hop = Hop::Do(Op::Put);
const UP: Hop = Hop::Do(Op::Up);

fn enter(location: &Ident) -> Hop {
    Hop::Enter(location.into())
}

fn packet(header: impl Into<Vec<Hop>>, payload: Process) -> Process {
    Process::Packet(header.into(), payload.into())
}

impl WagonEncoder<'_> {
    /// `a[!get<> | comm[]]`
    fn queue(&self, channel: &Ident) -> Process {
        let server = Process::Replicate(packet([GET], Process::nil()).into());
        Process::par(vec![server, Process::nil().within(&self.comm)]).within(channel)
    }

    fn encode(&self, process: &Pi) -> Result<Process> {
        let refuse = |at, what: &str| {
            Err(self
                .source
                .error(at, format!("the wagon encoding has no {what}; --to nba takes it")))
        };
        Ok(match process {
            Pi::Par(parts) => Process::par(descend(|| {
                parts.iter().map(|part| self.encode(part)).collect::<Result<_>>()
            })?),
            Pi::New(binders, body) => {
                let queues = binders.iter().map(|binder| self.queue(&binder.name));
                let parts = queues.chain([descend(|| self.encode(body))?]).collect();
                Process::restrict(binders.clone(), Process::par(parts))
            }
            Pi::Replicate(_, at) => return refuse(*at, "replication"),
            Pi::Output { then, at, .. } if !matches!(&**then, Pi::Par(parts) if parts.is_empty()) =>
            {
                return refuse(*at, "output with a continuation");
            }
            Pi::Output { channel, values, at, .. } => {
                let [value] = &values[..] else {
                    return refuse(*at, "output of more or less than one name");
                };
                let forwarder =
                    Process::Replicate(packet([GET, UP, enter(value), PUT], Process::nil()).into());
                packet([enter(channel), PUT], packet([enter(&self.comm), PUT], forwarder))
            }
            Pi::Input { channel, binders, then, at } => {
                let [variable] = &binders[..] else {
                    return refuse(*at, "input of more or less than one name");
                };
                let resume = packet([UP], descend(|| self.encode(then))?);
                let fetch = packet([enter(&self.comm), GET, UP, UP, enter(&variable.name)], resume);
                let parts = vec![
                    Process::nil().within(&variable.name),
                    packet([enter(channel), PUT], fetch),
                ];
                Process::restrict(binders.clone(), Process::par(parts))
            }
        })
    }
}
