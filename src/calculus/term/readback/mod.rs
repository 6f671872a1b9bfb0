//! Terms back to syntax trees. Congruent terms read back the same, in either representation.

mod messages;
mod pieces;

use super::compile::{Symbols, as_tag};
use super::{Channel, Kind, Message, Name, Part, Parts, Terms};
use crate::base::deep::descend;
use crate::lang::syntax::ast::{Address, Binder, Expr, Hop, Ident, Prefix, Process, Text};
use ahash::AHashSet;
use pieces::Pieces;

/// How to write a long path that repeats itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Paths {
    /// With `let`, so that the text is polynomial in the term.
    Abbreviated,
    WrittenOut,
}

pub(crate) fn read_back<T: Terms>(
    terms: &T,
    symbols: &Symbols,
    parts: &Parts<T>,
    paths: Paths,
) -> Process {
    let mut reader = Reader::new(terms, symbols, paths);
    let process = reader.bag(parts);
    Process::letting(reader.outermost, process)
}

/// Text that parses back to the same process.
pub(crate) fn show<T: Terms>(terms: &T, symbols: &Symbols, parts: &Parts<T>) -> String {
    read_back(terms, symbols, parts, Paths::Abbreviated).to_string()
}

/// Text for a label. A very long message is cut short.
pub(crate) fn show_message<T: Terms>(terms: &T, symbols: &Symbols, message: &T::Msg) -> String {
    const LONGEST: u64 = 4096;
    Reader::new(terms, symbols, Paths::WrittenOut)
        .written_out(message, &mut { LONGEST })
        .to_string()
}

type Abbreviations = Vec<(Binder, Expr)>;

/// A name that is in scope.
struct Bound {
    name: Ident,
    /// Tells it from all other binders.
    serial: u64,
    /// Of the messages that use it, and no name that is bound further in.
    abbreviations: Abbreviations,
}

struct Reader<'a, T: Terms> {
    terms: &'a T,
    symbols: &'a Symbols,
    paths: Paths,
    /// Innermost last.
    scope: Vec<Bound>,
    binders_passed: u64,
    /// The last number given to a variable and to a private name in scope.
    issued: [u32; 2],
    /// The private names that have been given the model's own spelling.
    spelt: AHashSet<Text>,
    pieces: Pieces,
    /// Of the messages that use no bound name.
    outermost: Abbreviations,
}

impl<'a, T: Terms> Reader<'a, T> {
    fn new(terms: &'a T, symbols: &'a Symbols, paths: Paths) -> Self {
        let (scope, spelt, pieces, outermost) = Default::default();
        Self {
            terms,
            symbols,
            paths,
            scope,
            binders_passed: 0,
            issued: [0; 2],
            spelt,
            pieces,
            outermost,
        }
    }

    fn bag(&mut self, parts: &Parts<T>) -> Process {
        Process::par(self.each(parts))
    }

    fn each(&mut self, parts: &Parts<T>) -> Vec<Process> {
        let terms = self.terms;
        let key = |part: &Part<T::Prime>| {
            let name = match terms.shape(terms.head(&part.prime)) {
                Message::Name(Name::Public(name)) => name,
                _ => u32::MAX,
            };
            (terms.kind(&part.prime), name, terms.summary(&part.prime).digest)
        };
        let shown = parts
            .iter()
            .filter(|part| !self.symbols.has_tags || as_tag(terms, &part.prime).is_none());
        let mut sorted = Vec::from_iter(shown.map(|part| (key(part), part)));
        sorted.sort_unstable_by_key(|&(key, _)| key);
        for tied in sorted.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
            tied.sort_by_cached_key(|(_, part)| descend(|| self.spelling(&part.prime)));
        }
        let mut processes = Vec::new();
        for (_, part) in sorted {
            for _ in 0..part.count {
                let issued = self.issued;
                processes.push(descend(|| self.prime(&part.prime)));
                self.issued = issued;
            }
        }
        processes
    }

    /// The text of a prime by itself.
    fn spelling(&self, prime: &T::Prime) -> String {
        let mut reader =
            Self { issued: self.issued, ..Self::new(self.terms, self.symbols, self.paths) };
        self.scope.iter().for_each(|bound| reader.enter(bound.name.clone()));
        let process = reader.prime(prime);
        let inner = reader.leave(0);
        Process::letting([reader.outermost, inner].concat(), process).to_string()
    }

    fn prime(&mut self, prime: &T::Prime) -> Process {
        let terms = self.terms;
        terms.budget().poll();
        let (head, body) = (terms.head(prime), terms.body(prime));
        match terms.kind(prime) {
            Kind::Ambient => Process::Ambient(self.message(head), self.bag(body).into()),
            Kind::Replicate => Process::Replicate(self.bag(body).into()),
            Kind::New { names, .. } => {
                let outer = self.scope.len();
                let binders = match self.symbols.spellings_in(terms, prime) {
                    Some(spellings) => self.bind_as_spelt(&spellings),
                    None => self.bind(names, true),
                };
                let body = self.bag(body);
                Process::New(binders, Process::letting(self.leave(outer), body).into())
            }
            Kind::Choice => {
                let revive = |branch| match branch {
                    Process::Ambient(eps, then) => Process::Prefixed(vec![Prefix::Act(eps)], then),
                    live => live,
                };
                Process::Choice(Vec::from_iter(self.each(body).into_iter().map(revive)).into(), 0)
            }
            Kind::Call(number) => {
                let unnamed = || (format!("Call'{number}").into(), usize::MAX);
                let (name, written) =
                    self.symbols.calls.get(number as usize).cloned().unwrap_or_else(unnamed);
                let arguments = terms.items(head).take(written).map(|value| self.message(value));
                Process::Call(Ident::made(name), arguments.collect())
            }
            Kind::Hole(_) => unreachable!("a hole never leaves the engine"),
            Kind::Packet => Process::Packet(self.header(head), self.bag(body).into()),
            Kind::Action | Kind::Input(..) | Kind::Output(_) | Kind::Accept(_) => self.chain(prime),
        }
    }

    fn chain(&mut self, first: &T::Prime) -> Process {
        let terms = self.terms;
        let (mut prefixes, mut actions, mut prime) = (Vec::new(), Vec::new(), first);
        let then = loop {
            terms.budget().poll();
            let head = terms.head(prime);
            if terms.kind(prime) != Kind::Action {
                self.actions(&std::mem::take(&mut actions), &mut prefixes);
            }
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
                _ => actions.push(terms.whole_head(prime)),
            }
            match terms.body(prime) {
                [next] if next.count == 1 && is_prefix(terms.kind(&next.prime)) => {
                    prime = &next.prime
                }
                then => break then,
            }
        };
        self.actions(&actions, &mut prefixes);
        let mut then = self.bag(then);
        for end in (1..=prefixes.len()).rev() {
            let abbreviations = self.leave(self.scope.len() - prefixes[end - 1].binders().len());
            if !abbreviations.is_empty() {
                let rest = prefixes.split_off(end);
                then = Process::letting(
                    abbreviations,
                    if rest.is_empty() { then } else { then.after(rest) },
                );
            }
        }
        then.after(prefixes)
    }

    fn header<'m>(&mut self, mut header: &'m T::Msg) -> Vec<Hop>
    where
        'a: 'm,
    {
        let (terms, mut hops) = (self.terms, Vec::new());
        loop {
            let (hop, rest) = match terms.shape(header) {
                Message::Pair(location, rest) => (Hop::Enter(self.message(location)), rest),
                Message::Cap(op, rest) => (Hop::Do(op), rest),
                _ => return hops,
            };
            hops.push(hop);
            header = rest;
        }
    }

    fn address(&mut self, channel: Channel, child: &T::Msg) -> Address {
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
        let names = unused
            .filter(|name| !self.symbols.is_taken(name) && !self.spelt.contains(&**name))
            .map(Ident::made);
        let names: Vec<Ident> = names.take(count as usize).collect();
        self.enter_all(names)
    }

    fn bind_as_spelt(&mut self, spellings: &[Text]) -> Vec<Binder> {
        let name = |spelling| {
            let is_in_use = |word: &str| {
                self.spelt.contains(word)
                    || self.scope.iter().any(|bound| *bound.name.text == *word)
            };
            let name = self.symbols.numbered(spelling, is_in_use);
            self.spelt.insert(name.clone());
            Ident::made(name)
        };
        let names = spellings.iter().map(name).collect();
        self.enter_all(names)
    }

    fn enter_all(&mut self, names: Vec<Ident>) -> Vec<Binder> {
        names.iter().rev().for_each(|name| self.enter(name.clone()));
        names.into_iter().map(Binder::from).collect()
    }

    fn enter(&mut self, name: Ident) {
        self.binders_passed += 1;
        self.scope.push(Bound { name, serial: self.binders_passed, abbreviations: Vec::new() });
    }

    /// Ends the scope of all but the `outer` names, and gives the abbreviations that belong in it.
    fn leave(&mut self, outer: usize) -> Abbreviations {
        self.scope.drain(outer..).flat_map(|bound| bound.abbreviations).collect()
    }

    fn name(&self, name: Name) -> Ident {
        match name {
            Name::Public(index) => match self.symbols.names.get(index as usize) {
                Some(text) => Ident::made(text.clone()),
                None => Ident::made(format!("fresh'{index}")),
            },
            Name::Bound(index) => self.scope[self.scope.len() - 1 - index as usize].name.clone(),
            Name::Local(_) => Ident::made("(private)"),
        }
    }
}

fn is_prefix(kind: Kind) -> bool {
    kind.is_guard() && kind != Kind::Packet
}
