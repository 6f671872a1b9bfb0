//! Random models and formulas, as text.

use super::dice::Dice;
use fastrand::Rng;

pub const CALCULI: [&str; 6] = ["mobile", "safe", "robust", "boxed", "nba", "wagon"];

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Power {
    /// The paper's finite calculus.
    Finite,
    /// With restriction and choice.
    Private,
    /// With replication and recursion too.
    Full,
}

/// The dice decide the process. Noise changes only how it is written: the order of its parts, the
/// spelling of its names, and laws such as `P | 0`.
pub struct Maker {
    pub dice: Dice,
    noise: Option<Rng>,
    calculus: &'static str,
    power: Power,
    names: [&'static str; 3],
    scope: Vec<String>,
}

impl Maker {
    pub fn new(dice: Dice, calculus: &'static str, power: Power) -> Self {
        Self { dice, noise: None, calculus, power, names: ["a", "b", "c"], scope: Vec::new() }
    }

    /// Half of the time it is the mobile calculus.
    pub fn of_any_calculus(mut dice: Dice, power: Power) -> Self {
        let calculus = if dice.one_in(2) { dice.pick(&CALCULI[1..]) } else { CALCULI[0] };
        Self::new(dice, calculus, power)
    }

    pub fn with_noise(mut self, seed: u64) -> Self {
        self.noise = Some(Rng::with_seed(seed));
        self
    }

    pub fn renamed(mut self) -> Self {
        self.names = ["zeta", "é", "a"];
        self
    }

    /// What stands before `system`.
    pub fn preamble(&self) -> String {
        let [a, b, _] = self.names;
        let definition = match self.calculus {
            _ if self.power < Power::Full => String::new(),
            "wagon" => format!("def Loop(n) = n.up<Loop({a})>;"),
            "nba" => format!("def Loop(n) = in(n, {b}).out(n, {a}).Loop({a});"),
            _ => "def Loop(n) = in n.out n.Loop(n);".into(),
        };
        format!("calculus {}; {definition}", self.calculus)
    }

    pub fn model(&mut self) -> String {
        let system = self.system();
        self.model_of(&system)
    }

    pub fn model_of(&self, system: &str) -> String {
        format!("{} system {system};", self.preamble())
    }

    pub fn system(&mut self) -> String {
        let count = self.dice.within(3..6);
        self.parts(count, 3)
    }

    pub fn process(&mut self, depth: u32) -> String {
        let count = if depth == 0 { 0 } else { self.dice.pick(&[0, 1, 1, 1, 2, 2, 3]) };
        self.parts(count, depth.saturating_sub(1))
    }

    fn joined(&mut self, mut parts: Vec<String>, operator: &str) -> String {
        self.noise.iter_mut().for_each(|noise| noise.shuffle(&mut parts));
        format!("({})", parts.join(operator))
    }

    fn parts(&mut self, count: usize, depth: u32) -> String {
        let mut parts = Vec::from_iter((0..count).map(|_| self.part(depth)));
        if parts.is_empty() || self.noise.as_mut().is_some_and(|noise| noise.u8(..4) == 0) {
            parts.push("0".into());
        }
        self.joined(parts, " | ")
    }

    pub fn name(&mut self) -> String {
        if !self.scope.is_empty() && self.dice.one_in(2) {
            return self.dice.pick(&self.scope);
        }
        self.names[self.dice.pick(&[0, 0, 0, 1, 1, 2])].into()
    }

    fn binding(&mut self, body: impl FnOnce(&mut Self, &str) -> String) -> String {
        let name = format!(
            "{}{}",
            self.noise.as_mut().map_or('x', |noise| noise.char('r'..='y')),
            self.scope.len()
        );
        self.scope.push(name.clone());
        let text = body(self, &name);
        self.scope.pop();
        text
    }

    fn part(&mut self, depth: u32) -> String {
        match self.dice.below(24) {
            9..12 if self.power > Power::Finite => self
                .binding(|maker, name| format!("(new {name}){}", maker.parts(2, depth.max(1) - 1))),
            12 if self.power > Power::Finite && self.calculus != "wagon" => {
                let branches = vec![self.guard(depth), self.guard(depth)];
                self.joined(branches, " + ")
            }
            13 if self.power == Power::Full => {
                let copy = if self.dice.one_in(2) {
                    self.guard(depth.min(1))
                } else {
                    self.part(depth.min(1))
                };
                let spare = self.noise.as_mut().is_some_and(Rng::bool) && !copy.contains("Loop");
                if spare { format!("({copy} | !{copy})") } else { format!("!{copy}") }
            }
            14 if self.power == Power::Full => format!("Loop({})", self.name()),
            0..9 => {
                let (name, inside) = (self.name(), self.process(depth));
                let door = match self.calculus {
                    "safe" | "robust" => {
                        self.dice.pick(&["in_", "in_.out_", "open_", "in_ | out_.open_"]).into()
                    }
                    "nba" => format!("in_(_, {0}) | out_(_, {0})", self.names[0]),
                    _ => String::from("0"),
                };
                format!("{name}[{inside} | {door}]")
            }
            _ => self.guard(depth),
        }
    }

    fn capability(&mut self) -> String {
        let words: &[&str] = match self.calculus {
            "mobile" => &["in", "in", "out", "open"],
            "safe" | "robust" => &["in", "in", "out", "open", "in_", "out_", "open_"],
            _ => &["in", "in", "out"],
        };
        let (word, name) = (self.dice.pick(words), self.name());
        let password = if self.dice.one_in(3) { self.name() } else { self.names[0].into() };
        if self.calculus == "nba" {
            format!("{word}({name}, {password})")
        } else {
            format!("{word} {name}")
        }
    }

    fn message(&mut self) -> String {
        match self.dice.below(10) {
            0 => "eps".into(),
            1 => format!("({}).{}", self.message(), self.message()),
            2..4 => self.capability(),
            _ => self.name(),
        }
    }

    fn address(&mut self) -> String {
        match self.dice.below(3) {
            0 if ["boxed", "nba"].contains(&self.calculus) => "^".into(),
            1 if ["boxed", "nba"].contains(&self.calculus) => format!("@{}", self.name()),
            _ => String::new(),
        }
    }

    fn guard(&mut self, depth: u32) -> String {
        if self.calculus == "wagon" {
            let hops = Vec::from_iter((0..self.dice.within(1..4)).map(|_| {
                let hops = [self.name(), self.name(), "up".into(), "get".into()];
                self.dice.pick(&hops)
            }));
            let header = self.dice.pick(&[hops.join("."), hops.join(".") + ".put", "put".into()]);
            return format!("{header}<{}>", self.process(depth));
        }
        let address = self.address();
        match self.dice.below(12) {
            0..2 => self.binding(|maker, name| {
                format!("({name}){address}.{}", maker.process(depth.max(1)))
            }),
            2..4 => format!("<{}>{address}.{}", self.message(), self.process(depth.min(1))),
            4..7 if self.calculus == "nba" => {
                let (word, password) = (self.dice.pick(&["in_", "out_"]), self.name());
                self.binding(|maker, name| {
                    format!("{word}({name}, {password}).{}", maker.process(depth))
                })
            }
            7 if !self.scope.is_empty() => format!("eps.{}.{}", self.name(), self.process(depth)),
            _ => {
                let (first, then) = (self.capability(), self.process(depth));
                let skip = if self.noise.as_mut().is_some_and(Rng::bool) { "eps." } else { "" };
                format!("{first}.{skip}{then}")
            }
        }
    }

    pub fn formula(&mut self, depth: u32) -> String {
        let name = self.name();
        let kinds = if self.power == Power::Finite { 19 } else { 23 };
        let kind = self.dice.within(if depth == 0 { 0..5 } else { 3..kinds });
        let inner = |maker: &mut Self| maker.formula(depth.saturating_sub(1));
        let text = match kind {
            0 => self.dice.pick(&["T", "0", "stuck"]).into(),
            1 => format!("{name}[T] | T"),
            2 => format!("{name} = {}", self.name()),
            3 => format!("barb {name}"),
            4 => format!("{{{name}[]}} | T"),
            5 => format!("{name}[{}] | T", inner(self)),
            6..13 if self.dice.one_in(3) => match self.dice.below(6) {
                3 => format!("{} unless {}", inner(self), inner(self)),
                4 => format!(
                    "({} {}) {}",
                    self.dice.pick(&["atleast", "atmost", "exactly"]),
                    self.dice.below(3),
                    inner(self)
                ),
                5 => format!("(atleast {}) {name}[{}]", 1 + self.dice.below(2), inner(self)),
                0 => format!("inevitably {}", inner(self)),
                1 => format!("{} until {}", inner(self), inner(self)),
                _ => format!("anywhere {}", inner(self)),
            },
            6..13 => format!(
                "{} {}",
                ["not", "sometime", "sometime", "everytime", "next", "somewhere", "everywhere"]
                    [kind - 6],
                inner(self)
            ),
            13..17 => {
                format!("{} {} {}", inner(self), ["and", "or", "|", "||"][kind - 13], inner(self))
            }
            17 => format!("{} @ {name}", inner(self)),
            19 => format!("{} hide {name}", inner(self)),
            20 => format!("reveal {name}. {}", inner(self)),
            _ => {
                let binder = if kind == 18 { ["exists", "forall"] } else { ["fresh", "hidden"] }
                    [self.dice.below(2)];
                self.binding(|maker, name| format!("{binder} {name}. {}", inner(maker)))
            }
        };
        format!("({text})")
    }

    pub fn formulas(&mut self, count: usize) -> Vec<String> {
        (0..count)
            .map(|index| {
                format!("{} {}", ["sometime", "everytime", ""][index % 3], self.formula(3))
            })
            .collect()
    }
}
