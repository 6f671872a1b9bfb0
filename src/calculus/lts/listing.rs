//! A process's transitions as text.

use super::talk::envelope;
use super::{Deriver, Endpoint, Label, TransitionSystem, Unknowns, hardening, structural};
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::readback::{show, show_message};
use crate::calculus::term::{Message, Name, Parts, Program, Terms};
use crate::lang::syntax::ast::{Op, Text};
use serde::Serialize;
use std::collections::BTreeSet;

/// A process's labelled transitions. Each process in it is in the model language.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Listing {
    /// The rules that gave them.
    pub system: TransitionSystem,
    /// In normal form.
    pub process: String,
    /// In the system that has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hardenings: Option<BTreeSet<Hardening>>,
    /// All of them, the silent ones too.
    pub transitions: BTreeSet<LabelledStep>,
}

/// A way to single out one part of a process.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Hardening {
    /// That part.
    pub prime: String,
    /// All the others.
    pub residue: String,
    /// The private names that both may use.
    pub restricted: Vec<String>,
}

/// One transition.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct LabelledStep {
    /// `tau` if it is silent.
    pub label: String,
    /// The names and processes in `target` that the context supplies.
    pub parameters: Vec<String>,
    /// What the process becomes.
    pub target: String,
}

pub(crate) fn list<T: Terms>(
    terms: &T,
    program: &Program<T>,
    mut symbols: Symbols,
    parts: &Parts<T>,
    system: TransitionSystem,
) -> Listing {
    let process = show(terms, &symbols, parts);
    let unknowns =
        Unknowns { first_name: symbols.names.len() as u32, first_call: symbols.calls.len() as u32 };
    let deriver = Deriver::new(terms, program, unknowns, 0);
    let transitions = [deriver.silent(system, parts), deriver.visible(system, parts)]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>();
    let concretions =
        (system == TransitionSystem::Hardening).then(|| hardening::concretions(&deriver, parts));
    let revealed = concretions.iter().flatten().map(|concretion| concretion.private);
    let needed = transitions.iter().map(|transition| match &transition.label {
        Label::Output(_, values) => unknowns.unused_in(terms, &envelope(terms, values)).max(1),
        label => label.received() + 1,
    });
    for index in 1..=needed.chain(revealed).max().unwrap_or(0) {
        ["p", "y"]
            .iter()
            .for_each(|letter| _ = symbols.intern(&symbols.unused(&format!("{letter}{index}"))));
    }
    ["X", "Y"].iter().for_each(|name| symbols.calls.push((symbols.unused(name), 1)));
    let writer = Writer { terms, symbols: &symbols, unknowns, system };
    let line = |super::Transition { label, mut result }| {
        if system.basis() == TransitionSystem::Structural {
            result = structural::in_context(&deriver, &label, result);
        }
        LabelledStep {
            label: writer.label(&label),
            parameters: writer.parameters(&label),
            target: show(terms, &symbols, &result),
        }
    };
    let hardening = |concretion: hardening::Concretion<T>| Hardening {
        prime: show(terms, &symbols, &concretion.prime),
        residue: show(terms, &symbols, &concretion.residue),
        restricted: (0..concretion.private)
            .map(|index| writer.name(unknowns.name(index)))
            .collect(),
    };
    Listing {
        system,
        process,
        hardenings: concretions.map(|concretions| concretions.into_iter().map(hardening).collect()),
        transitions: transitions.into_iter().map(line).collect(),
    }
}

struct Writer<'a, T> {
    terms: &'a T,
    symbols: &'a Symbols,
    unknowns: Unknowns,
    system: TransitionSystem,
}

impl<T: Terms> Writer<'_, T> {
    fn name(&self, name: Name) -> String {
        self.message(&self.terms.name(name))
    }

    fn variables(&self, count: u32) -> Vec<String> {
        (0..count).map(|index| self.name(self.unknowns.variable(index))).collect()
    }

    fn message(&self, message: &T::Msg) -> String {
        show_message(self.terms, self.symbols, message)
    }

    /// ` n`, or in NBA `(n, k)`.
    fn argument(&self, argument: &T::Msg) -> String {
        match self.terms.shape(argument) {
            Message::Pair(name, password) => {
                format!("({}, {})", self.message(name), self.message(password))
            }
            _ => format!(" {}", self.message(argument)),
        }
    }

    fn at(&self, endpoint: &Endpoint<T::Msg>, verb: &str, exchange: String) -> String {
        match endpoint {
            Endpoint::Local => exchange,
            Endpoint::Parent => exchange + "^",
            Endpoint::Child(child) => format!("{exchange}@{}", self.message(child)),
            Endpoint::Through(name) => format!("{} {verb} {exchange}", self.message(name)),
        }
    }

    fn is_enclosed(&self, label: &Label<T::Msg>) -> bool {
        self.system == TransitionSystem::NbaRefined && label.needs_parent()
    }

    fn label(&self, label: &Label<T::Msg>) -> String {
        let mut text = self.first_order(label);
        if self.is_enclosed(label) {
            let parent = self.name(self.unknowns.variable(label.received()));
            text += &format!(" {parent}[{}]", self.process(0));
        }
        text
    }

    fn process(&self, which: usize) -> &Text {
        &self.symbols.calls[self.unknowns.first_call as usize + which].0
    }

    fn first_order(&self, label: &Label<T::Msg>) -> String {
        let visitor = || self.variables(1).remove(0);
        match label {
            Label::Tau => "tau".into(),
            Label::Act(op, argument) => format!("{}{}", op.keyword(), self.argument(argument)),
            Label::Move(op, argument) if self.system.basis() == TransitionSystem::Nba => {
                format!(
                    "{}{}",
                    if *op == Op::In { "enter" } else { "exit" },
                    self.argument(argument)
                )
            }
            Label::Move(op, argument) => format!("[{}{}]", op.keyword(), self.argument(argument)),
            Label::Host(Op::In, name) => format!("[in_ {}]", self.message(name)),
            Label::Host(_, name) => format!("open_ {}", self.message(name)),
            Label::Input(endpoint, arity) => {
                self.at(endpoint, "get", format!("({})", self.variables(*arity).join(", ")))
            }
            Label::Output(endpoint, values) => self.at(
                endpoint,
                "put",
                format!("<{}>", Vec::from_iter(values.iter().map(|v| self.message(v))).join(", ")),
            ),
            Label::Accept(op, password) => {
                format!("{}({}, {})", op.keyword(), visitor(), self.message(password))
            }
            Label::Admit(host, password) => {
                format!("{} enter({}, {})", self.message(host), visitor(), self.message(password))
            }
            Label::Pop(password) => format!("pop({})", self.message(password)),
        }
    }

    fn parameters(&self, label: &Label<T::Msg>) -> Vec<String> {
        let any_host = self.terms.name(self.unknowns.variable(0));
        let (processes, more_variables): (&[usize], u32) = match (label, self.system.basis()) {
            _ if self.is_enclosed(label) => (&[0], 1),
            (Label::Act(Op::In | Op::Out, _), TransitionSystem::Structural) => (&[0, 1], 1),
            (Label::Act(..), TransitionSystem::Structural) => (&[0], 0),
            (Label::Move(Op::Out, _), TransitionSystem::Nba) => (&[0, 1], 0),
            (Label::Move(_, host), _) if *host == any_host => (&[1], 1),
            (Label::Move(..) | Label::Pop(_), _) => (&[1], 0),
            (Label::Host(..) | Label::Admit(..), _) => (&[0], 0),
            _ => (&[], 0),
        };
        processes
            .iter()
            .map(|&which| self.process(which).to_string())
            .chain(self.variables(label.received() + more_variables))
            .collect()
    }
}
