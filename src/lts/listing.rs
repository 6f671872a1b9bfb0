//! A process's transitions as text.

use super::talk::envelope;
use super::{Deriver, Label, Port, System, Unknowns, hardening, structural};
use crate::syntax::ast::{Op, Text};
use crate::term::compile::Symbols;
use crate::term::readback::{show, show_message};
use crate::term::{Message, Name, Parts, Program, Terms};
use serde::Serialize;
use std::collections::BTreeSet;

#[derive(Serialize)]
pub(crate) struct Listing {
    pub system: System,
    pub process: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hardenings: Option<BTreeSet<Hardening>>,
    pub transitions: BTreeSet<Line>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Hardening {
    pub prime: String,
    pub residue: String,
    pub restricted: Vec<String>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Line {
    pub label: String,
    /// The names and processes in `target` that the context supplies.
    pub parameters: Vec<String>,
    pub target: String,
}

pub(crate) fn list<T: Terms>(
    terms: &T,
    program: &Program<T>,
    mut symbols: Symbols,
    parts: &Parts<T>,
    system: System,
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
        (system == System::Hardening).then(|| hardening::concretions(&deriver, parts));
    let revealed = concretions.iter().flatten().map(|concretion| concretion.private);
    let needed = transitions.iter().map(|transition| match &transition.label {
        Label::Input(_, arity) => *arity,
        Label::Output(_, values) => unknowns.unused_in(terms, &envelope(terms, values)),
        _ => 1,
    });
    for index in 1..=needed.chain(revealed).max().unwrap_or(0) {
        ["p", "y"]
            .iter()
            .for_each(|letter| _ = symbols.intern(&symbols.unused(&format!("{letter}{index}"))));
    }
    ["X", "Y"].iter().for_each(|name| symbols.calls.push((symbols.unused(name), 1)));
    let writer = Writer { terms, symbols: &symbols, unknowns, system };
    let line = |super::Transition { label, mut result }| {
        if system == System::Structural {
            result = structural::in_context(&deriver, &label, result);
        }
        Line {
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
    system: System,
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

    fn at(&self, port: &Port<T::Msg>, verb: &str, exchange: String) -> String {
        match port {
            Port::Local => exchange,
            Port::Parent => exchange + "^",
            Port::Child(child) => format!("{exchange}@{}", self.message(child)),
            Port::Through(name) => format!("{} {verb} {exchange}", self.message(name)),
        }
    }

    fn label(&self, label: &Label<T::Msg>) -> String {
        let visitor = || self.variables(1).remove(0);
        match label {
            Label::Tau => "tau".into(),
            Label::Act(op, argument) => format!("{}{}", op.keyword(), self.argument(argument)),
            Label::Move(op, argument) if self.system == System::Nba => {
                format!(
                    "{}{}",
                    if *op == Op::In { "enter" } else { "exit" },
                    self.argument(argument)
                )
            }
            Label::Move(op, argument) => format!("[{}{}]", op.keyword(), self.argument(argument)),
            Label::Host(Op::In, name) => format!("[in_ {}]", self.message(name)),
            Label::Host(_, name) => format!("open_ {}", self.message(name)),
            Label::Input(port, arity) => {
                self.at(port, "get", format!("({})", self.variables(*arity).join(", ")))
            }
            Label::Output(port, values) => self.at(
                port,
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
        let process = |which: usize| -> &Text {
            &self.symbols.calls[self.unknowns.first_call as usize + which].0
        };
        let (processes, variables): (&[usize], u32) = match (label, self.system) {
            (Label::Act(Op::In | Op::Out, _), System::Structural) => (&[0, 1], 1),
            (Label::Act(..), System::Structural) | (Label::Host(Op::Open, _), _) => (&[0], 0),
            (Label::Move(Op::Out, _), System::Nba) => (&[0, 1], 0),
            (Label::Move(..) | Label::Pop(_), _) => (&[1], 0),
            (Label::Host(..) | Label::Admit(..), _) => (&[0], 1),
            (Label::Accept(..), _) => (&[], 1),
            (Label::Input(_, arity), _) => (&[], *arity),
            _ => (&[], 0),
        };
        processes
            .iter()
            .map(|&which| process(which).to_string())
            .chain(self.variables(variables))
            .collect()
    }
}
