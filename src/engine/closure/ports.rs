//! Which primes might react with which, so that a composition is not searched pair by pair.
//!
//! An actor seeks keys and a partner offers them. A key is the id of a name, or one of the
//! constants here. Ports may promise too much, since the rules decide, but never too little.

use super::Closures;
use super::store::Id;
use crate::base::deep::descend;
use crate::rules::talk::address;
use crate::syntax::Calculus;
use crate::syntax::ast::Op;
use crate::term::{Channel, Kind, Message, Name, Terms};
use smallvec::SmallVec;

/// An input and an output, or `get` and `put`.
const EXCHANGE: Id = 1;
/// An ambient with something that reaches out of it, and a guard beside that ambient.
const FROM_CHILD: Id = 2;
/// Message ids start here.
pub(super) const FIRST_NAME_KEY: Id = 3;

/// A key, and the prime that seeks or offers it.
pub(super) type Port = [Id; 2];

#[derive(Default)]
pub(super) struct Ports {
    pub seeks: SmallVec<[Port; 16]>,
    pub offers: SmallVec<[Port; 16]>,
}

/// The primes in the sorted `offers` that offer `key`.
#[inline]
pub(super) fn offering(offers: &[Port], key: Id) -> impl Iterator<Item = Id> {
    let start = if offers.len() > 8 { offers.partition_point(|port| port[0] < key) } else { 0 };
    let from_key = offers[start..].iter().skip_while(move |port| port[0] < key);
    from_key.take_while(move |port| port[0] == key).map(|port| port[1])
}

impl Closures {
    /// The half that holds the ambients which offer `key`, if it is a public name.
    #[inline]
    pub(super) fn side_of_key(&self, key: Id) -> Option<usize> {
        match (key >= FIRST_NAME_KEY).then(|| self.message_node(key).shape) {
            Some(Message::Name(Name::Public(name))) => Some(self.side_of_name(name)),
            _ => None,
        }
    }

    /// Adds the ports of `thread`, which is the prime `owner` or stands at its top.
    pub(super) fn add_ports(&self, thread: Id, owner: Id, ports: &mut Ports) {
        let port = |key| [key, owner];
        let node = self.node(thread);
        let calculus = self.program.calculus;
        match (self.kind(&thread), self.message_node(node.head).shape) {
            (Kind::Replicate | Kind::Choice | Kind::New { .. }, _) => {
                descend(|| {
                    node.body.iter().for_each(|part| self.add_ports(part.prime, owner, ports))
                });
            }
            (Kind::Ambient, Message::Name(_)) => {
                ports.offers.push(port(node.head));
                node.body.iter().for_each(|part| self.add_moves(part.prime, owner, ports));
                if calculus == Calculus::Nba && node.summary.has_leavers() {
                    ports.seeks.push(port(FROM_CHILD));
                }
            }
            (Kind::Action, Message::Cap(Op::Open, target))
            | (Kind::Packet, Message::Pair(target, _)) => {
                self.seek_name(target, owner, ports);
            }
            (Kind::Packet, Message::Cap(Op::Get, _)) => ports.seeks.push(port(EXCHANGE)),
            (Kind::Packet, Message::Cap(Op::Put, _)) => ports.offers.push(port(EXCHANGE)),
            (Kind::Accept(Op::CoOut), _) => ports.offers.push(port(FROM_CHILD)),
            (kind @ (Kind::Input(Channel::Local, _) | Kind::Output(Channel::Local)), _) => {
                let side = if matches!(kind, Kind::Input(..)) {
                    &mut ports.seeks
                } else {
                    &mut ports.offers
                };
                side.push(port(EXCHANGE));
                if calculus == Calculus::Boxed {
                    ports.offers.push(port(FROM_CHILD));
                }
            }
            _ if let Some((Channel::Child, &child)) = address(self, &thread) => {
                self.seek_name(child, owner, ports);
            }
            _ => {}
        }
    }

    /// Adds what an ambient seeks because `thread` is inside it.
    fn add_moves(&self, thread: Id, owner: Id, ports: &mut Ports) {
        let node = self.node(thread);
        match node.kind {
            Some(Kind::Replicate | Kind::Choice | Kind::New { .. }) => {
                descend(|| {
                    node.body.iter().for_each(|part| self.add_moves(part.prime, owner, ports))
                });
            }
            Some(Kind::Action)
                if let Message::Cap(Op::In, request) = self.message_node(node.head).shape =>
            {
                match self.message_node(request).shape {
                    Message::Pair(target, _password) => self.seek_name(target, owner, ports),
                    _ => self.seek_name(request, owner, ports),
                }
            }
            Some(Kind::Input(Channel::Parent, _) | Kind::Output(Channel::Parent))
                if self.program.calculus == Calculus::Boxed =>
            {
                ports.seeks.push([FROM_CHILD, owner]);
            }
            _ => {}
        }
    }

    /// A name that the owner itself restricts is known to no other prime.
    fn seek_name(&self, name: Id, owner: Id, ports: &mut Ports) {
        if self.message_summary(&name).bound == 0 {
            ports.seeks.push([name, owner]);
        }
    }
}
