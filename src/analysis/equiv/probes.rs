//! For each label, small harnesses that make a process do it and then show a flag.
//!
//! These only guide the search. A harness counts as evidence once both graphs have been explored
//! inside it.

use super::pair::Pair;
use crate::calculus::lts::{Endpoint, Label, TransitionSystem};
use crate::calculus::term::readback::show_message;
use crate::calculus::term::{Message, Terms};
use crate::lang::syntax::ast::Op;

/// How many of the model's own names a probe tries, where any name might matter.
const NAMES_TRIED: usize = 6;

/// The names that the probes at one depth bring in.
pub(super) struct Helpers {
    /// Shows once the label has been done.
    pub flag: String,
    carrier: String,
    signal: String,
    value: String,
    variable: String,
}

impl Helpers {
    pub fn new(mut unused: impl FnMut(&str) -> String) -> Self {
        let [flag, carrier, signal, value, variable] =
            ["done", "k", "s", "v", "x"].map(&mut unused);
        Self { flag, carrier, signal, value, variable }
    }
}

/// Each probe is a process with `_` for the hole.
pub(super) fn probes(
    pair: &Pair,
    label: &Label<u32>,
    helpers: &Helpers,
    model_names: usize,
) -> Vec<String> {
    let names = pair.symbols.names[..model_names.min(NAMES_TRIED)]
        .iter()
        .map(|name| name.to_string())
        .collect();
    let prober = Prober { pair, helpers, names };
    if pair.system() == Some(TransitionSystem::Nba) {
        prober.nba(label)
    } else {
        prober.mobile(label)
    }
}

/// A probe for all of the `flags` in one run, since each alone may be within reach of both sides.
pub(super) fn all_flags(pair: &Pair, flags: &[String], helpers: &Helpers) -> Vec<String> {
    let (flag, z) = (&helpers.flag, &helpers.variable);
    let each = |step: &dyn Fn(&String) -> String| String::from_iter(flags.iter().map(step));
    match pair.system() {
        _ if flags.len() < 2 => Vec::new(),
        Some(TransitionSystem::Nba) => {
            let doors = each(&|flag| format!("out_({z}, {flag})."));
            let tour = each(&|flag| format!("in({flag}, {flag}).out({flag}, {flag})."));
            vec![format!("_ | {}[{tour}0] | {doors}{flag}[in_({z}, {flag})]", helpers.carrier)]
        }
        _ => vec![format!("_ | {}{flag}[]", each(&|flag| format!("open {flag}.")))],
    }
}

struct Prober<'a> {
    pair: &'a Pair,
    helpers: &'a Helpers,
    names: Vec<String>,
}

impl Prober<'_> {
    fn text(&self, message: &u32) -> String {
        show_message(&self.pair.engine, &self.pair.symbols, message)
    }

    fn numbered(stem: &str, count: usize) -> Vec<String> {
        (1..=count).map(|index| format!("{stem}_{index}")).collect()
    }

    /// Tuples to send: fresh names, and for one value also `others`.
    fn tuples(&self, arity: u32, others: &[String]) -> Vec<String> {
        let fresh = Self::numbered(&self.helpers.value, arity as usize).join(", ");
        let singles = self.names.iter().chain(others).filter(|_| arity == 1).cloned();
        [fresh].into_iter().chain(singles).collect()
    }

    /// The binders of an input, with each of the `tests` of each value.
    fn tests(&self, arity: usize, tests: impl Fn(&str) -> Vec<String>) -> Vec<(String, String)> {
        let variables = Self::numbered(&self.helpers.variable, arity);
        let all =
            variables.iter().flat_map(|variable| tests(variable)).map(|test| format!(" | {test}"));
        [String::new()].into_iter().chain(all).map(|test| (variables.join(", "), test)).collect()
    }

    fn mobile(&self, label: &Label<u32>) -> Vec<String> {
        let Helpers { flag, carrier: k, signal: s, value: v, .. } = self.helpers;
        let catch = |guest: &str, n: &str| {
            format!("{n}[open {guest}.{s}[out {n}]] | open {s}.open {n}.{flag}[]")
        };
        match label {
            Label::Act(op, n) | Label::Move(op, n) | Label::Host(op, n) => {
                let n = &self.text(n);
                match (label, op) {
                    (Label::Act(..), Op::In) => {
                        vec![format!("{k}[_] | {}", catch(k, n)), format!("{k}[_] | {n}[]")]
                    }
                    (Label::Act(..), Op::Out) => vec![format!("{n}[{k}[_]] | open {k}.{flag}[]")],
                    (Label::Act(..), _) => vec![format!("_ | {n}[{flag}[]]")],
                    (Label::Move(..), Op::In) => {
                        let guests =
                            self.names.iter().map(|guest| format!("_ | {}", catch(guest, n)));
                        [format!("_ | {n}[]")].into_iter().chain(guests).collect()
                    }
                    (Label::Move(..), _) => vec![format!("{n}[_]")],
                    (_, Op::In) => self
                        .names
                        .iter()
                        .map(|guest| format!("_ | {guest}[in {n}.{flag}[out {n}]]"))
                        .collect(),
                    _ => vec![format!("_ | open {n}.{flag}[]")],
                }
            }
            Label::Input(_, arity) => {
                let capabilities = [format!("open {v}"), format!("in {v}"), "eps".into()];
                self.tuples(*arity, &capabilities)
                    .iter()
                    .map(|tuple| format!("_ | <{tuple}>.{flag}[]"))
                    .collect()
            }
            Label::Output(_, values) => {
                let tests = self.tests(values.len(), |x| {
                    vec![
                        format!("{x}[]"),
                        format!("{x}.{s}[]"),
                        format!("open {x}.{s}[]"),
                        format!("{k}[in {x}.out {x}.{v}[out {k}]]"),
                    ]
                });
                tests
                    .iter()
                    .map(|(binders, test)| format!("_ | ({binders}).({flag}[]{test})"))
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    fn nba(&self, label: &Label<u32>) -> Vec<String> {
        let Helpers { flag, carrier: g, signal: s, value: v, variable: z } = self.helpers;
        let done = format!("{flag}[in_({z}, {flag})]");
        let request = |request: &u32| match self.pair.engine.shape(request) {
            Message::Pair(n, k) => (self.text(n), self.text(k)),
            _ => unreachable!("a request in NBA has a password"),
        };
        let tests = |arity| {
            self.tests(arity, |x| {
                vec![
                    format!("{x}[in_({z}, {flag})]"),
                    format!("{v}[{x}.<>^]"),
                    format!("<>@{x}.{v}[in_({z}, {flag})]"),
                ]
            })
        };
        let reading = |arity, probe: &dyn Fn(&str, String) -> String| -> Vec<String> {
            tests(arity).iter().map(|(xs, test)| probe(xs, format!("({done}{test})"))).collect()
        };
        let writing = |arity, probe: &dyn Fn(&str) -> String| -> Vec<String> {
            self.tuples(arity, &[format!("in({v}, {v})")])
                .iter()
                .map(|tuple| probe(tuple))
                .collect()
        };
        match label {
            Label::Input(Endpoint::Parent, _)
            | Label::Output(Endpoint::Parent, _)
            | Label::Accept(Op::CoIn, _) => vec![format!("{g}[_]")],
            Label::Input(Endpoint::Local, arity) => {
                writing(*arity, &|vs| format!("_ | <{vs}>.{done}"))
            }
            Label::Input(Endpoint::Through(m), arity) => {
                writing(*arity, &|vs| format!("_ | <{vs}>@{}.{done}", self.text(m)))
            }
            Label::Input(Endpoint::Child(n), arity) => {
                let n = self.text(n);
                writing(*arity, &|vs| {
                    format!("_ | {n}[<{vs}>^.{s}[out({n}, {s})]] | out_({z}, {s}).{done}")
                })
            }
            Label::Output(Endpoint::Local, values) => {
                reading(values.len(), &|xs, then| format!("_ | ({xs}).{then}"))
            }
            Label::Output(Endpoint::Through(m), values) => {
                reading(values.len(), &|xs, then| format!("_ | ({xs})@{}.{then}", self.text(m)))
            }
            Label::Output(Endpoint::Child(n), values) => {
                let n = self.text(n);
                reading(values.len(), &|xs, then| {
                    format!(
                        "_ | {n}[({xs})^.{s}[out({n}, {s}).<{xs}>^]] | out_({z}, {s}).({xs})@{s}.{then}"
                    )
                })
            }
            Label::Act(op, wanted) | Label::Move(op, wanted) => {
                let (n, k) = request(wanted);
                match (label, op) {
                    (Label::Act(..), Op::In) => {
                        vec![format!(
                            "{g}[_ | ()^.out({n}, {s})] | {n}[in_({z}, {k}).<>@{g}] | out_({z}, {s}).{done}"
                        )]
                    }
                    (Label::Act(..), _) => vec![format!("{n}[{g}[_]] | out_({z}, {k}).{done}")],
                    (_, Op::In) => {
                        let mut probes = reading(1, &|x, then| {
                            format!(
                                "_ | {n}[in_({x}, {k}).{s}[out({n}, {s}).<{x}>^]] | out_({z}, {s}).({x})@{s}.{then}"
                            )
                        });
                        probes.push(format!("_ | {n}[in_({z}, {k}).({v})@{z}.<{v}>^]"));
                        probes
                    }
                    _ => reading(1, &|x, then| format!("{n}[_] | out_({x}, {k}).{then}")),
                }
            }
            Label::Accept(_, k) => {
                vec![format!("_ | {s}[{flag}[out({s}, {}).in_({z}, {flag})]]", self.text(k))]
            }
            Label::Admit(m, k) => {
                let (m, k) = (self.text(m), self.text(k));
                let visit = |guest| {
                    format!("_ | {guest}[in({m}, {k}).out({m}, {s})] | out_({z}, {s}).{done}")
                };
                [g].into_iter().chain(&self.names).map(visit).collect()
            }
            Label::Pop(k) => {
                reading(1, &|x, then| format!("_ | out_({x}, {}).{then}", self.text(k)))
            }
            Label::Tau | Label::Host(..) => Vec::new(),
        }
    }
}
