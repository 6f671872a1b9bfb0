//! The wagon calculus in Safe Ambients: a packet is an ambient `pkt` that runs its header, and its
//! payload waits in an ambient `lock`.

use super::names::Names;
use crate::base::deep::descend;
use crate::lang::syntax::ast::{Definition, Expr, Hop, Ident, Op, Prefix, Process, Script};

pub(super) fn translate(script: &Script, names: &mut Names) -> (Vec<Definition>, Process) {
    let mut encoder = Encoder { packet: names.fresh("pkt"), lock: names.fresh("lock"), names };
    let definitions =
        script.definitions.iter().map(|definition| encoder.definition(definition)).collect();
    let system = encoder.process(&script.system);
    (definitions, Process::par([system].into_iter().chain(encoder.openers()).collect()))
}

struct Encoder<'a> {
    names: &'a mut Names,
    packet: Ident,
    lock: Ident,
}

fn always(op: Op, name: Expr) -> Process {
    Process::Replicate(Process::nil().after([Prefix::capability(op, [name])]).into())
}

impl Encoder<'_> {
    fn openers(&self) -> [Process; 2] {
        [&self.packet, &self.lock].map(|name| always(Op::Open, name.into()))
    }

    fn definition(&mut self, definition: &Definition) -> Definition {
        let parameters = self.names.bind(&definition.parameters);
        let body = self.process(&definition.body);
        self.names.unbind(&definition.parameters);
        Definition::new(self.names.global(&definition.name), parameters, body)
    }

    /// Every message of the wagon calculus is a name, or is stuck wherever it stands.
    fn message(&mut self, message: &Expr) -> Expr {
        match message {
            Expr::Name(name) => Expr::Name(self.names.of(name)),
            _ => Expr::Eps(0),
        }
    }

    fn process(&mut self, process: &Process) -> Process {
        descend(|| match process {
            Process::Par(parts) => {
                Process::par(parts.iter().map(|part| self.process(part)).collect())
            }
            Process::Replicate(body) => Process::Replicate(self.process(body).into()),
            Process::New(written, body) => {
                let restricted = Process::restrict(self.names.bind(written), self.process(body));
                self.names.unbind(written);
                restricted
            }
            Process::Call(name, arguments) => Process::Call(
                self.names.global(name),
                arguments.iter().map(|a| self.message(a)).collect(),
            ),
            Process::Ambient(name, body) => {
                let name = self.message(name);
                let doors = [Op::CoIn, Op::CoOut].map(|op| always(op, name.clone()));
                let parts = doors.into_iter().chain(self.openers()).chain([self.process(body)]);
                Process::Ambient(name, Process::par(parts.collect()).into())
            }
            Process::Packet(header, payload) => {
                let unlock = Prefix::capability(Op::CoOpen, [(&self.lock).into()]);
                let locked = self.process(payload).after([unlock]).within(&self.lock);
                Process::par(vec![Process::nil().after(self.header(header)), locked])
                    .within(&self.packet)
            }
            Process::Choice(..) | Process::Prefixed(..) | Process::Let(..) => {
                unreachable!("wagon has no prefixes")
            }
        })
    }

    fn header(&mut self, header: &[Hop]) -> Vec<Prefix> {
        let packet = Expr::from(&self.packet);
        let on_packet = |op| Prefix::capability(op, [packet.clone()]);
        let hops = header.iter().flat_map(|hop| match hop {
            Hop::Enter(location) => vec![Prefix::capability(Op::In, [self.message(location)])],
            Hop::Do(Op::Get) => vec![on_packet(Op::CoIn), on_packet(Op::Open)],
            Hop::Do(Op::Put) => vec![on_packet(Op::In)],
            Hop::Do(_) => vec![Prefix::capability(Op::Out, [])],
        });
        hops.chain([on_packet(Op::CoOpen)]).collect()
    }
}
