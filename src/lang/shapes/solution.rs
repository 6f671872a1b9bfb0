//! A wagon process as a chemical solution: its locations and packets, each with its address, and
//! with every restriction moved to the top.

use crate::base::deep::descend;
use crate::lang::syntax::ast::{Expr, Hop, Op, Process, Text};
use ahash::AHashMap;
use std::ops::Range;

/// A public or private name.
pub(super) type Atom = usize;

#[derive(PartialEq)]
pub(super) enum Move {
    Enter(Atom),
    Do(Op),
}

pub(super) enum Content {
    Location(Atom),
    Packet {
        header: Vec<Move>,
        payload: usize,
        replicated: bool,
    },
    /// Outside the logic's calculus, so no shape has it.
    Foreign,
}

pub(super) struct Item {
    /// The locations around it, outermost first.
    pub address: Vec<Atom>,
    pub content: Content,
}

#[derive(Default)]
pub(super) struct Solution {
    pub items: Range<usize>,
    pub private: Vec<Atom>,
}

/// A process, which is the last solution, and all the payloads in it.
#[derive(Default)]
pub(super) struct Solutions {
    pub solutions: Vec<Solution>,
    pub items: Vec<Item>,
    pub public: AHashMap<Text, Atom>,
    pub atoms: usize,
    scope: Vec<(Text, Atom)>,
}

impl Solutions {
    pub fn of(process: &Process) -> Self {
        let mut all = Self::default();
        all.dissolve(process);
        all
    }

    fn dissolve(&mut self, process: &Process) -> usize {
        let (mut items, mut private) = (Vec::new(), Vec::new());
        self.gather(process, &[], &mut items, &mut private);
        let first = self.items.len();
        self.items.extend(items);
        self.solutions.push(Solution { items: first..self.items.len(), private });
        self.solutions.len() - 1
    }

    fn new_atom(&mut self) -> Atom {
        self.atoms += 1;
        self.atoms - 1
    }

    fn atom(&mut self, name: &Expr) -> Atom {
        let Expr::Name(name) = name else { return self.new_atom() };
        let bound = self.scope.iter().rfind(|(text, _)| *text == name.text).map(|&(_, atom)| atom);
        bound.or(self.public.get(&name.text).copied()).unwrap_or_else(|| {
            let atom = self.new_atom();
            self.public.insert(name.text.clone(), atom);
            atom
        })
    }

    fn gather(
        &mut self,
        process: &Process,
        address: &[Atom],
        items: &mut Vec<Item>,
        private: &mut Vec<Atom>,
    ) {
        let content = match process {
            Process::Par(parts) => {
                return descend(|| {
                    parts.iter().for_each(|part| self.gather(part, address, items, private))
                });
            }
            Process::New(binders, body) => {
                for binder in binders {
                    private.push(self.new_atom());
                    self.scope.push((binder.name.text.clone(), self.atoms - 1));
                }
                descend(|| self.gather(body, address, items, private));
                return self.scope.truncate(self.scope.len() - binders.len());
            }
            Process::Ambient(name, body) => {
                let name = self.atom(name);
                descend(|| self.gather(body, &[address, &[name]].concat(), items, private));
                Content::Location(name)
            }
            Process::Replicate(body) => self.packet(body, true),
            _ => self.packet(process, false),
        };
        items.push(Item { address: address.to_vec(), content });
    }

    fn packet(&mut self, process: &Process, replicated: bool) -> Content {
        let Process::Packet(hops, payload) = process else { return Content::Foreign };
        let step = |hop: &Hop| match hop {
            Hop::Enter(location) => Move::Enter(self.atom(location)),
            Hop::Do(op) => Move::Do(*op),
        };
        let header = hops.iter().map(step).collect();
        Content::Packet { header, payload: descend(|| self.dissolve(payload)), replicated }
    }
}
