//! Models in which a layout stops fitting, at any moment of a run.

use fastrand::Rng;

pub const MOMENTS: [Moment; 4] =
    [Moment::Opens, Moment::Moves, Moment::GainsTwin, Moment::NamesMerge];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Opens,
    Moves,
    GainsTwin,
    NamesMerge,
}

/// Agents that wander through `r0[r1[]] | r2[]`, while one thing happens to the rooms at any time.
pub struct Shifting {
    pub calculus: &'static str,
    pub random: Rng,
}

impl Shifting {
    /// Enough names for the rooms, and for what is named before the last of them.
    pub fn room_names(&self, moment: Moment) -> u32 {
        3 + u32::from(self.calculus == "nba") + if moment == Moment::NamesMerge { 2 } else { 0 }
    }

    fn go(&self, op: &str, room: &str) -> String {
        match (self.calculus, op) {
            ("wagon", "in") => room.into(),
            ("wagon", _) => "up".into(),
            ("nba", _) => format!("{op}({room}, k)"),
            _ => format!("{op} {room}"),
        }
    }

    fn doors(&self) -> &'static str {
        match self.calculus {
            "safe" | "robust" => "!in_ | !out_ | open_",
            "nba" => "!in_(_, k) | !out_(_, k)",
            _ => "0",
        }
    }

    fn traveller(&self, name: &str, way: &[String]) -> String {
        let way = way.join(".");
        if self.calculus == "wagon" { format!("{way}<{name}[]>") } else { format!("{name}[{way}]") }
    }

    fn agent(&mut self, number: usize, steps: usize) -> String {
        let mut path = Vec::new();
        let way =
            Vec::from_iter((0..steps).map(|_| match (path.last().copied(), self.random.bool()) {
                (last @ None, first) | (last @ Some("r0"), first @ true) => {
                    path.push(if last.is_some() {
                        "r1"
                    } else if first {
                        "r0"
                    } else {
                        "r2"
                    });
                    self.go("in", path[path.len() - 1])
                }
                (Some(room), _) => {
                    path.pop();
                    self.go("out", room)
                }
            }));
        self.traveller(&format!("a{number}"), &way)
    }

    /// Nothing if the calculus has no such moment.
    pub fn model(&mut self, moment: Moment, agents: &[usize]) -> Option<String> {
        let (doors, room) = (self.doors(), self.random.usize(..3));
        // What lies at the top, and in each room.
        let mut events = [(); 4].map(|()| String::from("0"));
        let beside = usize::from(room == 1);
        match moment {
            Moment::Opens if ["boxed", "nba", "wagon"].contains(&self.calculus) => return None,
            Moment::Moves if self.calculus == "wagon" => return None,
            Moment::Opens => events[beside] = format!("open r{room}"),
            Moment::Moves => {
                events[room + 1] =
                    [self.go("in", "r2"), self.go("out", "r0"), self.go("in", "r0")][room].clone()
            }
            Moment::GainsTwin => {
                events[beside] = later(self.calculus, &format!("r{room}[{doors}]"))
            }
            // Either private room may be visited first, and once both have been they look alike.
            Moment::NamesMerge => {
                let [first, second] =
                    ["m", "n"].map(|name| self.traveller("v", &[self.go("in", name)]));
                let tied = format!(
                    "(new m, n)(m[{doors}] | n[{doors}] | {first} | {second} | w[m[] | n[]])"
                );
                events[self.random.usize(..4)] = tied;
            }
        }
        let agents = Vec::from_iter(
            agents.iter().enumerate().map(|(number, &steps)| self.agent(number, steps)),
        );
        let [top, in_r0, in_r1, in_r2] = events;
        let exit = if self.calculus == "nba" { "!out_(_, k)" } else { "0" };
        let rooms =
            format!("r0[r1[{doors} | {in_r1}] | {doors} | {in_r0}] | r2[{doors} | {in_r2}]");
        Some(format!(
            "calculus {}; system {rooms} | {top} | {exit} | {};",
            self.calculus,
            agents.join(" | ")
        ))
    }
}

/// A process that becomes `process` in one step.
pub fn later(calculus: &str, process: &str) -> String {
    if calculus == "wagon" {
        format!("get<{process}> | put<>")
    } else {
        format!("<> | ().({process})")
    }
}
