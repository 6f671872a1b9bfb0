//! Terms back to syntax trees. Congruent terms read back the same, in either representation.

use super::compile::Symbols;
use super::{Channel, Kind, Message, Name, Parts, Terms};
use crate::base::deep::descend;
use crate::lang::syntax::ast::{Address, Binder, Expr, Hop, Ident, Prefix, Process};

pub(crate) fn read_back<T: Terms>(terms: &T, symbols: &Symbols, parts: &Parts<T>) -> Process {
    Reader { terms, symbols, scope: Vec::new(), issued: [0; 2] }.bag(parts)
}

pub(crate) fn show<T: Terms>(terms: &T, symbols: &Symbols, parts: &Parts<T>) -> String {
    read_back(terms, symbols, parts).to_string()
}

pub(crate) fn show_message<T: Terms>(terms: &T, symbols: &Symbols, message: &T::Msg) -> String {
    Reader { terms, symbols, scope: Vec::new(), issued: [0; 2] }.message(message).to_string()
}

struct Reader<'a, T: Terms> {
    terms: &'a T,
    symbols: &'a Symbols,
    /// The binders passed, innermost last.
    scope: Vec<Ident>,
    /// The last number given to a variable and to a private name in scope.
    issued: [u32; 2],
}

impl<T: Terms> Reader<'_, T> {
    fn bag(&mut self, parts: &Parts<T>) -> Process {
        Process::par(self.each(parts))
    }

    fn each(&mut self, parts: &Parts<T>) -> Vec<Process> {
        let terms = self.terms;
        let mut sorted: Vec<_> = parts.iter().collect();
        sorted.sort_by_cached_key(|part| {
            let name = match terms.shape(terms.head(&part.prime)) {
                Message::Name(Name::Public(name)) => name,
                _ => u32::MAX,
            };
            (terms.kind(&part.prime), name, terms.summary(&part.prime).digest)
        });
        let mut processes = Vec::new();
        for part in sorted {
            for _ in 0..part.count {
                let (scope, issued) = (self.scope.len(), self.issued);
                processes.push(descend(|| self.prime(&part.prime)));
                self.scope.truncate(scope);
                self.issued = issued;
            }
        }
        processes
    }

    fn prime(&mut self, prime: &T::Prime) -> Process {
        let terms = self.terms;
        terms.budget().poll();
        let (head, body) = (terms.head(prime), terms.body(prime));
        match terms.kind(prime) {
            Kind::Ambient => Process::Ambient(self.message(head), self.bag(body).into()),
            Kind::Replicate => Process::Replicate(self.bag(body).into()),
            Kind::New { names, .. } => Process::New(self.bind(names, true), self.bag(body).into()),
            Kind::Choice => {
                let revive = |branch| match branch {
                    Process::Ambient(eps, then) => Process::Prefixed(vec![Prefix::Act(eps)], then),
                    live => live,
                };
                Process::Choice(Vec::from_iter(self.each(body).into_iter().map(revive)).into(), 0)
            }
            Kind::Call(number) => {
                let (name, written) = &self.symbols.calls[number as usize];
                let arguments = terms.items(head).take(*written).map(|value| self.message(value));
                Process::Call(Ident::made(name.clone()), arguments.collect())
            }
            Kind::Hole(_) => unreachable!("a hole never leaves the engine"),
            Kind::Packet => Process::Packet(self.header(head), self.bag(body).into()),
            Kind::Action | Kind::Input(..) | Kind::Output(_) | Kind::Accept(_) => self.chain(prime),
        }
    }

    fn chain(&mut self, first: &T::Prime) -> Process {
        let terms = self.terms;
        let mut prefixes = Vec::new();
        let mut prime = first;
        loop {
            terms.budget().poll();
            let head = terms.head(prime);
            match (terms.kind(prime), terms.shape(head)) {
                (Kind::Input(channel, arity), _) => {
                    let address = self.address(channel, head);
                    prefixes.push(Prefix::Input(self.bind(arity, false), address, 0));
                }
                (Kind::Output(channel), Message::Pair(child, values)) => {
                    let values = terms.items(values).map(|value| self.message(value)).collect();
                    prefixes.push(Prefix::Output(values, self.address(channel, child), 0));
                }
                (Kind::Accept(op), _) => {
                    let password = self.message(head);
                    prefixes.push(Prefix::Accept(op, self.bind(1, false).remove(0), password));
                }
                _ => self.capabilities(&terms.whole_head(prime), &mut prefixes),
            }
            match terms.body(prime) {
                [next] if next.count == 1 && is_prefix(terms.kind(&next.prime)) => {
                    prime = &next.prime
                }
                then => return Process::Prefixed(prefixes, self.bag(then).into()),
            }
        }
    }

    fn capabilities(&self, path: &T::Msg, out: &mut Vec<Prefix>) {
        let mut pending = vec![path];
        while let Some(next) = pending.pop() {
            match self.terms.shape(next) {
                _ if !self.terms.message_summary(next).has_letters() => {}
                Message::Path(left, right) => pending.extend([right, left]),
                _ => out.push(Prefix::Act(self.message(next))),
            }
        }
    }

    fn header<'m>(&'m self, mut header: &'m T::Msg) -> Vec<Hop> {
        let mut hops = Vec::new();
        loop {
            let (hop, rest) = match self.terms.shape(header) {
                Message::Pair(location, rest) => (Hop::Enter(self.message(location)), rest),
                Message::Cap(op, rest) => (Hop::Do(op), rest),
                _ => return hops,
            };
            hops.push(hop);
            header = rest;
        }
    }

    fn address(&self, channel: Channel, child: &T::Msg) -> Address {
        match channel {
            Channel::Local => Address::Local,
            Channel::Parent => Address::Parent,
            Channel::Child => Address::Child(self.message(child)),
        }
    }

    fn bind(&mut self, count: u32, private: bool) -> Vec<Binder> {
        let (letter, issued) =
            (if private { 'n' } else { 'x' }, &mut self.issued[usize::from(private)]);
        let unused = std::iter::repeat_with(|| {
            *issued += 1;
            format!("{letter}{issued}")
        });
        let names = unused.filter(|name| !self.symbols.is_taken(name)).map(Ident::made);
        let names: Vec<Ident> = names.take(count as usize).collect();
        self.scope.extend(names.iter().rev().cloned());
        names.into_iter().map(Binder::from).collect()
    }

    fn message<'m>(&'m self, mut message: &'m T::Msg) -> Expr {
        let terms = self.terms;
        terms.budget().poll();
        descend(|| match terms.shape(message) {
            Message::Name(name) => Expr::Name(self.name(name)),
            Message::Cap(op, argument) => {
                let arguments = match terms.shape(argument) {
                    Message::Nil => Vec::new(),
                    Message::Pair(target, password) => {
                        vec![self.message(target), self.message(password)]
                    }
                    _ => vec![self.message(argument)],
                };
                Expr::Cap(op, arguments.into(), 0)
            }
            Message::Path(..) => {
                let mut steps = Vec::new();
                while let Message::Path(first, rest) = terms.shape(message) {
                    steps.push(self.message(first));
                    message = rest;
                }
                steps.push(self.message(message));
                Expr::Path(steps.into())
            }
            Message::Eps | Message::Nil | Message::Pair(..) => Expr::Eps(0),
        })
    }

    fn name(&self, name: Name) -> Ident {
        match name {
            Name::Public(index) => match self.symbols.names.get(index as usize) {
                Some(text) => Ident::made(text.clone()),
                None => Ident::made(format!("fresh'{index}")),
            },
            Name::Bound(index) => self.scope[self.scope.len() - 1 - index as usize].clone(),
            Name::Local(_) => Ident::made("(private)"),
        }
    }
}

fn is_prefix(kind: Kind) -> bool {
    kind.is_guard() && kind != Kind::Packet
}
