//! Random π processes, and a direct interpreter to hold their translations against.

use crate::support::Dice;
use itertools::Itertools;
use std::collections::BTreeSet;

/// Outputs on these channels are what a test observes. Nothing reads them or sends their names.
pub const SIGNALS: [&str; 2] = ["ok0", "ok1"];

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pi {
    Output(String, Vec<String>, Vec<Pi>),
    Input(String, Vec<String>, Vec<Pi>),
    New(String, Vec<Pi>),
}

pub struct PiMaker {
    dice: Dice,
    /// One name in each message, and nothing after an output.
    is_asynchronous: bool,
    /// Every binder gets a name of its own, so substitution needs no care.
    binders: usize,
}

impl PiMaker {
    pub fn process(dice: Dice, is_asynchronous: bool) -> Vec<Pi> {
        let mut maker = Self { dice, is_asynchronous, binders: 0 };
        maker.parts(if is_asynchronous { 3 } else { 5 }, 2, &["a".into(), "a".into(), "in".into()])
    }

    fn parts(&mut self, count: usize, depth: u32, names: &[String]) -> Vec<Pi> {
        (0..count).map(|_| self.part(depth, names)).collect()
    }

    fn part(&mut self, depth: u32, names: &[String]) -> Pi {
        if depth == 0 || (depth < 2 && self.dice.one_in(2)) {
            return Pi::Output(self.dice.pick(&SIGNALS).into(), vec!["v".into()], Vec::new());
        }
        let arity = if self.is_asynchronous { 1 } else { self.dice.pick(&[1, 1, 1, 1, 2, 0]) };
        let mut picked = (0..=arity).map(|_| self.dice.pick(names)).collect_vec();
        let channel = picked.remove(0);
        let fresh = (self.binders..self.binders + arity.max(1))
            .map(|index| format!("x{index}"))
            .collect_vec();
        self.binders += fresh.len();
        match self.dice.below(7) {
            6 => Pi::New(
                fresh[0].clone(),
                self.parts(2, depth, &[names, &fresh[..1], &fresh[..1]].concat()),
            ),
            0..3 => Pi::Output(
                channel,
                picked,
                self.parts(usize::from(!self.is_asynchronous), depth - 1, names),
            ),
            _ => Pi::Input(
                channel,
                fresh[..arity].to_vec(),
                self.parts(1, depth - 1, &[names, &fresh[..arity], &fresh[..arity]].concat()),
            ),
        }
    }
}

pub fn text(parts: &[Pi]) -> String {
    let part = |part: &Pi| match part {
        Pi::Output(channel, values, then) => {
            format!("{channel}<{}>.{}", values.join(", "), text(then))
        }
        Pi::Input(channel, binders, then) => {
            format!("{channel}({}).{}", binders.join(", "), text(then))
        }
        Pi::New(name, body) => format!("(new {name}){}", text(body)),
    };
    if parts.is_empty() { "0".into() } else { format!("({})", parts.iter().map(part).join(" | ")) }
}

fn substituted(parts: &[Pi], binders: &[String], values: &[String]) -> Vec<Pi> {
    let name = |name: &String| {
        binders
            .iter()
            .position(|binder| binder == name)
            .map_or(name, |index| &values[index])
            .clone()
    };
    let part = |part: &Pi| match part {
        Pi::Output(channel, sent, then) => Pi::Output(
            name(channel),
            sent.iter().map(name).collect(),
            substituted(then, binders, values),
        ),
        Pi::Input(channel, own, then) => {
            Pi::Input(name(channel), own.clone(), substituted(then, binders, values))
        }
        Pi::New(own, body) => Pi::New(own.clone(), substituted(body, binders, values)),
    };
    parts.iter().map(part).collect()
}

/// For each way in which the process can end, which signals it then shows.
pub fn outcomes(parts: &[Pi]) -> BTreeSet<[bool; 2]> {
    let mut threads = parts.to_vec();
    while let Some(index) = threads.iter().position(|thread| matches!(thread, Pi::New(..))) {
        let Pi::New(_, body) = threads.swap_remove(index) else { unreachable!() };
        threads.extend(body);
    }
    let mut found = BTreeSet::new();
    for ((sender, output), (receiver, input)) in
        itertools::iproduct!(threads.iter().enumerate(), threads.iter().enumerate())
    {
        if let (Pi::Output(to, values, sent), Pi::Input(from, binders, received)) = (output, input)
            && to == from
            && values.len() == binders.len()
        {
            let others = threads
                .iter()
                .enumerate()
                .filter(|(index, _)| ![sender, receiver].contains(index))
                .map(|(_, other)| other.clone());
            found.extend(outcomes(
                &others
                    .chain(sent.clone())
                    .chain(substituted(received, binders, values))
                    .collect_vec(),
            ));
        }
    }
    if found.is_empty() {
        found.insert(SIGNALS.map(|signal| {
            threads
                .iter()
                .any(|thread| matches!(thread, Pi::Output(channel, ..) if channel == signal))
        }));
    }
    found
}
