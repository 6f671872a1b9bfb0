//! For each offer, the other half of the rule that takes it up.
//!
//! A probe is the text of a process. Its slot, `◇`, runs once the rule has fired, or at once where
//! nothing can tell. If it has a hole, `□`, the harness so far goes there. The first probe for an
//! offer is the main one. They only guide the search: the evidence is what exploring then shows.

mod boxed;
mod mobile;
mod nba;
mod wagon;

use super::offers::{Act, Exchange, Offer, Subject};
use crate::calculus::term::Channel;
use crate::calculus::term::compile::Symbols;
use crate::lang::syntax::Calculus;
use crate::lang::syntax::ast::{Op, Text};

pub(super) const HOLE: char = '□';
pub(super) const SLOT: char = '◇';

/// How many of the models' own names a probe tries, where any name might matter.
const NAMES_TRIED: usize = 6;

#[derive(Default)]
pub(super) struct Probe {
    pub text: String,
    pub way_out: WayOut,
}

/// With no `open`, some things can only be probed from inside an ambient. These capabilities then
/// lead from the slot back to where the probe stands.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct WayOut {
    /// For the ambient that the slot is in.
    pub holder: String,
    /// For the flag, after that.
    pub flag: String,
}

/// A probe in two parts: one in the `carrier`, which has the slot, and one around that.
pub(super) struct Carried {
    pub carrier: Text,
    pub inside: String,
    pub around: Probe,
}

impl From<String> for Probe {
    fn from(text: String) -> Self {
        Self { text, ..Self::default() }
    }
}

/// The names that the probes of one round bring in.
#[derive(Clone)]
pub(super) struct ProbeKit<'a> {
    calculus: Calculus,
    names: &'a [Text],
    carrier: Text,
    /// No later probe speaks of this one.
    pub signal: Text,
    value: Text,
    variable: Text,
}

/// The dual of an input or output, with no address, and the variables that it binds.
struct Reply {
    say: String,
    heard: String,
}

impl<'a> ProbeKit<'a> {
    pub fn new(calculus: Calculus, models: &'a Symbols, round: usize) -> Self {
        let [carrier, signal, value, variable] =
            ["k", "s", "v", "x"].map(|stem| models.unused_stem(&format!("{stem}{round}")));
        let names = &models.names[..models.names.len().min(NAMES_TRIED)];
        Self { calculus, names, carrier, signal, value, variable }
    }

    /// `learnt` are the variables in scope where the probe will stand.
    pub fn probes(&self, offer: &Offer, learnt: &[Text]) -> Vec<Probe> {
        let outer = self.outer(offer, &self.replies(offer, learnt));
        outer.into_iter().map(Probe::from).chain(self.inner(offer)).collect()
    }

    /// With no `open`, a process stays in the carrier that its first move needed, so the slot had
    /// better stay beside it. The carrier's name decides who can leave it, so several are tried.
    pub fn carried(&self, offer: &Offer, carrier: Option<&Text>) -> Vec<Carried> {
        let is_boxed = self.calculus == Calculus::Boxed;
        if !(is_boxed || self.calculus == Calculus::Nba) || !offer.within.is_empty() {
            return Vec::new();
        }
        let (s, z) = (&self.signal, &self.variable);
        let (replies, mut found) = (self.replies(offer, &[]), Vec::new());
        let any = || [&self.carrier].into_iter().chain(self.names).collect();
        for (rank, g) in carrier.map_or_else(any, |g| vec![g]).into_iter().enumerate() {
            let kit = Self { carrier: g.clone(), ..self.clone() };
            let probes = kit.outer(offer, &replies);
            for probe in probes.iter().take(if rank == 0 { usize::MAX } else { 1 }) {
                let Some((before, rest)) = probe.split_once(&format!("{g}[□")) else { continue };
                let (inside, after) = rest.split_once(']').expect("a carrier is closed");
                let xs = self.learnt_by(probe).join(", ");
                let after = after.replace(SLOT, &format!("<{xs}>@{g}"));
                let (address, door, way_out) = match is_boxed {
                    true => ("", String::new(), format!("out {g}.")),
                    false => ("^", format!(" | !out_({z}, {s})"), format!("out({g}, {s}).")),
                };
                found.push(Carried {
                    carrier: g.clone(),
                    inside: format!("(({xs}){address}.◇{inside})"),
                    around: Probe {
                        text: format!("{before}□{after}{door}"),
                        way_out: WayOut { flag: way_out, ..WayOut::default() },
                    },
                });
            }
        }
        found
    }

    fn outer(&self, offer: &Offer, replies: &[Reply]) -> Vec<String> {
        match self.calculus {
            Calculus::Mobile | Calculus::Safe | Calculus::Robust => {
                mobile::probes(self, offer, replies)
            }
            Calculus::Boxed => boxed::probes(self, offer, replies),
            Calculus::Nba => nba::probes(self, offer, replies),
            Calculus::Wagon => wagon::probes(self, offer),
        }
    }

    fn inner(&self, offer: &Offer) -> Vec<Probe> {
        match self.calculus {
            Calculus::Boxed => Vec::from_iter(boxed::inner(self, offer)),
            Calculus::Nba => nba::inner(self, offer),
            _ => Vec::new(),
        }
    }

    /// Probes for a guest, of what its host offers.
    pub fn for_host(&self, offer: &Offer, learnt: &[Text]) -> Vec<String> {
        let address = match (self.calculus, &offer.within[..], &offer.act) {
            (Calculus::Nba, [], Act::Talk(Channel::Child, ..))
            | (Calculus::Boxed, [], Act::Talk(Channel::Local, ..)) => "^",
            (Calculus::Boxed, [], Act::Talk(Channel::Child, ..)) => "",
            _ => return Vec::new(),
        };
        each(&self.replies(offer, learnt), |say, _| format!("{say}{address}.◇"))
    }

    /// Probes of the value of `x`: whether it is one of the `names`, and what it does as a capability.
    pub fn tests(&self, x: &str, names: &[Text]) -> Vec<String> {
        let (k, s, open) = (&self.carrier, &self.signal, self.consent(Op::CoOpen));
        let is = |y| match self.calculus {
            Calculus::Boxed => format!("{y}[<>] | ()@{x}.◇"),
            Calculus::Nba => format!("{y}[<>^] | ()@{x}.◇"),
            _ => format!("{y}[{open}{s}[{open}0]] | open {x}.open {s}.◇"),
        };
        let does = match self.calculus {
            Calculus::Boxed | Calculus::Nba => format!("{k}[{x}.<>^] | ◇"),
            _ => format!("{x}.{k}[{open}0] | ◇"),
        };
        names.iter().map(is).chain([does]).collect()
    }

    /// The variables that `probe` binds around its slot.
    pub fn learnt_by(&self, probe: &str) -> Vec<Text> {
        let variables = (1..).map(|index| format!("{}_{index}", self.variable));
        variables.take_while(|variable| probe.contains(variable)).map(Text::from).collect()
    }

    /// A process for the old slot, and a prefix for the new one that waits for it, when `probe` goes
    /// around a harness.
    pub fn relay(&self, probe: &str) -> (String, String) {
        let before_hole = probe.split_once("[□").map_or("", |(before, _)| before);
        let holder = before_hole.rsplit('[').next().unwrap_or_default();
        let (token, open) = (format!("{}_0", self.signal), self.consent(Op::CoOpen));
        match self.calculus {
            Calculus::Boxed => ("<>".into(), format!("()@{holder}.")),
            Calculus::Nba => ("<>^".into(), format!("()@{holder}.")),
            Calculus::Wagon => ("0".into(), String::new()),
            _ => (format!("{token}[{open}0]"), format!("open {token}.")),
        }
    }

    /// A process that takes the `way_out` and then has the barb `flag`.
    pub fn show(&self, flag: &str, way_out: &WayOut) -> String {
        let barb = match self.calculus {
            Calculus::Mobile => "0".into(),
            Calculus::Safe | Calculus::Robust => "open_".into(),
            Calculus::Boxed => "<>^".into(),
            Calculus::Nba => format!("in_({}, {flag})", self.variable),
            Calculus::Wagon => "get<>".into(),
        };
        format!("{}{flag}[{}{barb}]", way_out.holder, way_out.flag)
    }

    /// The prefix that lets anyone make this move, where one is needed.
    fn consent(&self, op: Op) -> String {
        match self.calculus {
            Calculus::Safe | Calculus::Robust => format!("{}.", op.keyword()),
            _ => String::new(),
        }
    }

    fn replies(&self, offer: &Offer, learnt: &[Text]) -> Vec<Reply> {
        let Act::Talk(.., Exchange { is_input, arity }) = offer.act else { return Vec::new() };
        let numbered =
            |stem| Vec::from_iter((1..=arity).map(|index| format!("{stem}_{index}"))).join(", ");
        if !is_input {
            let heard = numbered(&self.variable);
            return vec![Reply { say: format!("({heard})"), heard }];
        }
        let v = &self.value;
        let capabilities = match self.calculus {
            Calculus::Nba => vec![format!("in({v}, {v})")],
            Calculus::Boxed => vec![format!("in {v}")],
            _ => vec![format!("open {v}"), format!("in {v}")],
        };
        let names = learnt.iter().chain(self.names).map(Text::to_string);
        let repeated = (names.chain(capabilities).chain(["eps".into()]))
            .filter(|_| arity > 0)
            .map(|value| vec![value; arity].join(", "));
        let reply = |values| Reply { say: format!("<{values}>"), heard: String::new() };
        [numbered(v)].into_iter().chain(repeated).map(reply).collect()
    }
}

/// The names of a path, if a context can say them all.
fn known(path: &[Subject]) -> Option<Vec<&Text>> {
    path.iter()
        .map(|step| if let Subject::Known(name) = step { Some(name) } else { None })
        .collect()
}

fn each(replies: &[Reply], probe: impl Fn(&str, &str) -> String) -> Vec<String> {
    replies.iter().map(|Reply { say, heard }| probe(say, heard)).collect()
}
