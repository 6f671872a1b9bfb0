//! Random models that grow with a number of agents: what the agents do, how they are named, and what
//! lies around them, in any calculus. `scripts/measure.py mixtures` looks for slow ones among them, and
//! the tests for wrong counts.

use fastrand::Rng;
use std::collections::BTreeSet;
use std::fmt::Debug;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Calculus {
    Mobile,
    Safe,
    Robust,
    Boxed,
    Nba,
    Wagon,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Protocol {
    /// A walk through some rooms.
    Tour,
    /// A visit to a shared room, and then to one's own.
    Errand,
    /// A request to a server, and its reply.
    Call,
    /// A server makes a private room for each client, who then visits it.
    Session,
    /// A few permits for one room.
    Lock,
    /// A message decides where to go, and what to write down.
    Choice,
    /// Getting on and off rooms that move.
    Ride,
    /// Agents enter each other.
    Gather,
    /// Any agent reads any other's message.
    Trade,
    /// Each agent visits two neighbours in a ring of rooms.
    Patrol,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Naming {
    Named,
    /// One public name, and a child that tells them apart.
    Tagged,
    Identical,
    /// One private name, and tags.
    Keyed,
    /// A private name for each two, and tags.
    Paired,
    /// A private name each, and tags.
    Private,
    Anonymous,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Surrounding {
    Walled,
    /// In a room that moves for ever.
    Ship,
    /// In a room that calls at either of two docks of one name.
    Harbour,
    /// In four rooms of one name, each inside the last.
    Nested,
    /// Beside as many idle ambients with private names as anyone wants.
    Spares,
    /// In a room that may be made at any time, or never.
    Late,
    /// In a room that is opened at any time.
    Opened,
    /// Beside 300 idle ambients.
    Crowded,
    /// Beside an empty room of its own room's name.
    Decoy,
    /// Beside a smaller copy, in a room of the same name.
    Twins,
    /// In a private room, whose name is known outside.
    Vault,
    /// In a room that a message names.
    Received,
    /// Beside a part that cycles for ever.
    Clock,
}

pub struct Mixture {
    seed: u64,
    calculus: Calculus,
    protocols: Vec<Protocol>,
    naming: Naming,
    /// Whether the shared rooms have private names.
    is_hidden: bool,
    /// Whether agents start again, where their protocol can.
    is_endless: bool,
    /// From the inside out.
    surroundings: Vec<Surrounding>,
}

/// What a protocol adds to a model.
struct Script {
    definitions: String,
    /// What the agents share, and its names.
    fixtures: String,
    names: &'static [&'static str],
    /// With `ME`, `OWN`, `PEER`, `TAG`, `HERE` and `NEXT` for what differs between agents.
    agent: String,
}

const RING: [&str; 6] = ["p0", "p1", "p2", "p3", "p4", "p5"];

fn pick<T: Copy>(random: &mut Rng, all: &[T]) -> T {
    all[random.usize(..all.len())]
}

fn copies(process: &str, count: usize) -> String {
    vec![process; count].join(" | ")
}

impl Mixture {
    pub fn of_seed(seed: u64) -> Self {
        use {Calculus::*, Naming::*, Protocol::*, Surrounding::*};
        let random = &mut Rng::with_seed(seed);
        let calculus = pick(random, &[Mobile, Mobile, Safe, Robust, Boxed, Nba, Wagon]);
        let moves = calculus != Wagon;
        let opens = matches!(calculus, Mobile | Safe | Robust);
        let all = [Tour, Errand, Call, Call, Session, Lock, Choice, Trade, Ride, Gather, Patrol];
        let protocols = Vec::from_iter(all.into_iter().filter(|one| match one {
            Ride | Gather => moves,
            Session => opens,
            _ => true,
        }));
        let mut protocols =
            Vec::from_iter((0..pick(random, &[1, 1, 2])).map(|_| pick(random, &protocols)));
        protocols.dedup();
        let all = [
            Walled, Ship, Harbour, Nested, Spares, Late, Opened, Crowded, Decoy, Twins, Vault,
            Received, Clock,
        ];
        let surroundings = Vec::from_iter(all.into_iter().filter(|one| match one {
            Ship | Harbour | Received | Clock => moves,
            Opened => opens,
            _ => true,
        }));
        let surroundings = Vec::from_iter(
            (0..pick(random, &[0, 1, 1, 1, 2, 2, 3])).map(|_| pick(random, &surroundings)),
        );
        let naming = pick(random, &[Named, Tagged, Identical, Keyed, Paired, Private, Anonymous]);
        let (is_hidden, is_endless) = (random.u8(..3) == 0, moves && random.u8(..3) == 0);
        Self { seed, calculus, protocols, naming, is_hidden, is_endless, surroundings }
    }

    pub fn title(&self) -> String {
        let flags = [("hidden", self.is_hidden), ("endless", self.is_endless)];
        let words = [&self.calculus as &dyn Debug]
            .into_iter()
            .chain(self.protocols.iter().map(|one| one as _));
        let words =
            words.chain([&self.naming as _]).chain(self.surroundings.iter().map(|one| one as _));
        let words = words.map(|word| format!("{word:?}").to_lowercase());
        Vec::from_iter(words.chain(flags.iter().filter(|flag| flag.1).map(|flag| flag.0.into())))
            .join(" ")
    }

    pub fn text(&self, agents: usize) -> String {
        let random = &mut Rng::with_seed(!self.seed);
        let scripts =
            Vec::from_iter(self.protocols.iter().map(|&protocol| self.script(protocol, random)));
        let has_twins = self.surroundings.contains(&Surrounding::Twins);
        let smaller = if has_twins { agents / 3 } else { 0 };
        let mut system = self.system(&scripts, agents - smaller);
        let mut definitions =
            BTreeSet::from_iter(scripts.iter().map(|script| script.definitions.clone()));
        for &surrounding in &self.surroundings {
            system = self.surrounded(
                surrounding,
                &system,
                &self.system(&scripts, smaller),
                &mut definitions,
            );
        }
        let definitions = String::from_iter(definitions);
        let (calculus, doors) = (format!("{:?}", self.calculus).to_lowercase(), self.doors());
        format!(
            "# {}\ncalculus {calculus};\n{definitions}system {doors} | {system};\n",
            self.title()
        )
    }

    fn system(&self, scripts: &[Script], agents: usize) -> String {
        use Naming::*;
        let agent = |index: usize| {
            let is_alike = matches!(self.naming, Identical | Anonymous);
            let tag =
                if is_alike || self.naming == Named { "0".into() } else { format!("t{index}[]") };
            let (me, own, peer) = match self.naming {
                Named => {
                    (format!("a{index}"), format!("o{index}"), format!("a{}", (index + 1) % agents))
                }
                Identical | Private | Anonymous => ("a".into(), "own".into(), "a".into()),
                _ => ("a".into(), format!("o{index}"), "a".into()),
            };
            let text = scripts[index % scripts.len()].agent.replace("ME", &me).replace("OWN", &own);
            let text = text.replace("PEER", &peer).replace("TAG", &tag);
            let [here, next] = [0, 1].map(|step| RING[(index / scripts.len() + step) % RING.len()]);
            let text = text.replace("HERE", here).replace("NEXT", next);
            if matches!(self.naming, Private | Anonymous) {
                format!("(new a, own)({text})")
            } else {
                text
            }
        };
        let agents = Vec::from_iter((0..agents).map(agent));
        let scopes = agents.chunks(if self.naming == Paired { 2 } else { agents.len().max(1) });
        let key = if matches!(self.naming, Keyed | Paired) { "(new a)" } else { "" };
        let parts = scripts.iter().map(|script| script.fixtures.clone());
        let system =
            Vec::from_iter(parts.chain(scopes.map(|some| format!("{key}({})", some.join(" | ")))))
                .join(" | ");
        let names = Vec::from_iter(scripts.iter().flat_map(|script| script.names).copied());
        if self.is_hidden && !names.is_empty() {
            format!("(new {})({system})", names.join(", "))
        } else {
            system
        }
    }

    /// What lets anyone come and go.
    fn doors(&self) -> &'static str {
        match self.calculus {
            Calculus::Safe | Calculus::Robust => "!in_ | !out_",
            Calculus::Nba => "!in_(_, pw) | !out_(_, pw)",
            _ => "0",
        }
    }

    fn room(&self, name: &str, inside: &str) -> String {
        format!("{name}[{} | {inside}]", self.doors())
    }

    /// Such as `+r -r`, for going into `r` and out again.
    fn way(&self, hops: &str) -> String {
        let hop = |hop: &str| match (self.calculus, hop.split_at(1)) {
            (Calculus::Wagon, ("+", room)) => room.into(),
            (Calculus::Wagon, _) => "up".into(),
            (Calculus::Nba, (sign, room)) => {
                format!("{}({room}, pw)", if sign == "+" { "in" } else { "out" })
            }
            (_, (sign, room)) => format!("{} {room}", if sign == "+" { "in" } else { "out" }),
        };
        Vec::from_iter(hops.split(' ').map(hop)).join(".")
    }

    fn traveller(&self, way: &str) -> String {
        match self.calculus {
            Calculus::Wagon => format!("{way}<ME[TAG]>"),
            _ => format!("ME[{way} | TAG]"),
        }
    }

    /// A definition of `call` as `body`, in which `AGAIN` starts over or ends.
    fn looping(&self, call: &str, body: &str) -> String {
        format!(
            "def {call} = {};\n",
            body.replace("AGAIN", if self.is_endless { call } else { "0" })
        )
    }

    fn script(&self, protocol: Protocol, random: &mut Rng) -> Script {
        use Calculus::*;
        let rooms = |names: &[&str]| {
            Vec::from_iter(names.iter().map(|name| self.room(name, "0"))).join(" | ")
        };
        let (doors, opens) = (self.doors(), if self.calculus == Mobile { "" } else { "open_." });
        let script = |definitions: String, fixtures: String, names, agent: String| Script {
            definitions,
            fixtures,
            names,
            agent,
        };
        match (protocol, self.calculus) {
            (Protocol::Tour, _) => {
                let legs = ["+r0 -r0", "+r2 -r2", "+r0 +r1 -r1 -r0"];
                let way = self.way(&[pick(random, &legs), pick(random, &legs[..2])].join(" "));
                let fixtures = format!("{} | {}", self.room("r0", &rooms(&["r1"])), rooms(&["r2"]));
                let (definition, way) = match self.calculus {
                    Wagon => (String::new(), way),
                    _ => (
                        self.looping("Tour(r0, r1, r2)", &format!("{way}.AGAIN")),
                        "Tour(r0, r1, r2)".into(),
                    ),
                };
                script(definition, fixtures, &["r0", "r1", "r2"], self.traveller(&way))
            }
            (Protocol::Errand, _) => {
                let agent = format!(
                    "{} | {}",
                    self.traveller(&self.way("+shop -shop +OWN")),
                    rooms(&["OWN"])
                );
                script(String::new(), rooms(&["shop"]), &["shop"], agent)
            }
            (Protocol::Call, Mobile | Safe | Robust) => {
                let nonce = if random.bool() { "(new n)" } else { "" };
                let ask = format!("{nonce}(req[out me.in srv.{opens}<me, n>] | open n.AGAIN)");
                let server =
                    self.room("srv", &format!("!open req | !(c, n).n[out srv.in c.{opens}0]"));
                script(
                    self.looping("Ask(me, srv)", &ask),
                    server,
                    &["srv"],
                    self.room("ME", "Ask(ME, srv) | TAG"),
                )
            }
            (Protocol::Call, Boxed | Nba) => {
                let ask = format!("{}.<me>^.(y, z)^.{}.AGAIN", self.way("+srv"), self.way("-srv"));
                let serve = if self.calculus == Boxed {
                    "!(c).<c, ok>"
                } else {
                    "!in_(x, pw).(c)@x.<c, ok>@x"
                };
                script(
                    self.looping("Ask(me, srv)", &ask),
                    format!("srv[{serve}]"),
                    &["srv"],
                    "ME[Ask(ME, srv) | TAG]".into(),
                )
            }
            (Protocol::Call, Wagon) => script(
                String::new(),
                "srv[!put<ack[]>]".into(),
                &["srv"],
                "ME[up.srv.get.up.ME<> | TAG]".into(),
            ),
            (Protocol::Session, _) => {
                let serve = format!(
                    "!(c).(new s)({} | key[out desk.in c.{opens}<s>])",
                    self.room("s", "0")
                );
                let visit = self.way("+desk +s -s -desk");
                let ask = format!("hello[out ME.in desk.{opens}<ME>] | open key.(s).{visit} | TAG");
                script(
                    String::new(),
                    self.room("desk", &format!("!open hello | {serve}")),
                    &["desk"],
                    self.room("ME", &ask),
                )
            }
            (Protocol::Lock, _) => self.lock(random.usize(2..5)),
            (Protocol::Choice, Wagon) => {
                let agent = "ME[get.up.left<> | get.up.right<> | put<yes[TAG]> | put<no[TAG]>]";
                script(String::new(), rooms(&["left", "right"]), &["left", "right"], agent.into())
            }
            (Protocol::Choice, _) => {
                let rows =
                    Vec::from_iter((0..random.usize(1..8)).map(|row| format!("row{row}[x[]]")))
                        .join(" | ");
                let agent =
                    format!("ME[<left> | <right> | (x).{}.book[{rows}] | TAG]", self.way("+x -x"));
                script(String::new(), rooms(&["left", "right"]), &["left", "right"], agent)
            }
            (Protocol::Ride, _) => {
                let bus = |hops| self.room("bus", &self.way(hops));
                let buses = [bus("+north -north +south"), bus("+south -south")];
                let fixtures = format!(
                    "{} | {}",
                    buses[..random.usize(1..3)].join(" | "),
                    rooms(&["north", "south"])
                );
                script(
                    String::new(),
                    fixtures,
                    &["bus", "north", "south"],
                    self.traveller(&self.way("+bus -bus")),
                )
            }
            (Protocol::Gather, _) => {
                let agent = format!(
                    "ME[{doors} | {} | TAG]",
                    self.way(pick(random, &["+PEER", "+PEER -PEER", "+hall +PEER"]))
                );
                script(String::new(), rooms(&["hall"]), &["hall"], agent)
            }
            (Protocol::Patrol, Wagon) => {
                let agent = self.traveller(&self.way("+HERE -HERE +NEXT"));
                script(String::new(), rooms(&RING), &RING, agent)
            }
            (Protocol::Patrol, _) => {
                let round = format!("{}.AGAIN", self.way("+here -here +next -next"));
                let definition = self.looping("Patrol(here, next)", &round);
                script(definition, rooms(&RING), &RING, self.traveller("Patrol(HERE, NEXT)"))
            }
            (Protocol::Trade, Wagon) => script(
                String::new(),
                "0".into(),
                &[],
                "get<ME[TAG]> | put<OWN<parcel[]>> | OWN[]".into(),
            ),
            (Protocol::Trade, _) => {
                let agent = format!(
                    "(x, y, z).{} | <OWN, ok, ok> | {}",
                    self.traveller(&self.way("+x")),
                    rooms(&["OWN"])
                );
                script(String::new(), "0".into(), &[], agent)
            }
        }
    }

    fn lock(&self, permits: usize) -> Script {
        use Calculus::*;
        let (lab, visit) = (self.room("lab", "0"), self.way("+lab -lab"));
        let opens = if self.calculus == Mobile { "" } else { "open_." };
        let work = |body: String| self.looping("Work(me, lab)", &body);
        let worker = self.room("ME", "Work(ME, lab) | TAG");
        let (definitions, fixtures, agent) = match self.calculus {
            Mobile | Safe | Robust => {
                let key = format!("key[{opens}0]");
                let wait = self.looping(
                    "Wait(me)",
                    &format!("open key.(pass[in me.{opens}0] | open back.({key} | AGAIN))"),
                );
                let work = work(format!("open pass.{visit}.(back[out me.{opens}0] | AGAIN)"));
                (
                    wait + &work,
                    format!("{lab} | {}", copies(&key, permits)),
                    format!("{worker} | Wait(ME)"),
                )
            }
            Boxed => {
                let fixtures = format!("{lab} | {} | !(k, u, v, w).<k>", copies("<key>", permits));
                (work(format!("(k)^.{visit}.<k, k, k, k>^.AGAIN")), fixtures, worker)
            }
            Nba => {
                let work = work(format!("{}.<>^.{}.AGAIN", self.way("+lab"), self.way("-lab")));
                (
                    work + "def Door = in_(x, pw).()@x.Door;\n",
                    format!("lab[{}]", copies("Door", permits)),
                    worker,
                )
            }
            Wagon => (
                String::new(),
                format!("{lab} | {}", copies("put<>", permits)),
                format!("get.{visit}<put<> | ME[TAG]>"),
            ),
        };
        Script { definitions, fixtures, names: &["lab"], agent }
    }

    fn surrounded(
        &self,
        surrounding: Surrounding,
        system: &str,
        smaller: &str,
        definitions: &mut BTreeSet<String>,
    ) -> String {
        let is_wagon = self.calculus == Calculus::Wagon;
        match surrounding {
            Surrounding::Walled => {
                self.room("w1", &format!("{} | spare[]", self.room("w2", system)))
            }
            Surrounding::Ship => {
                definitions.insert(format!("def Shuttle = {}.Shuttle;\n", self.way("+dock -dock")));
                format!(
                    "{} | {}",
                    self.room("dock", "0"),
                    self.room("ship", &format!("Shuttle | {system}"))
                )
            }
            Surrounding::Harbour => {
                let boat = self.room("boat", &format!("{} | {system}", self.way("+pier -pier")));
                format!("{} | {boat}", copies(&self.room("pier", "0"), 2))
            }
            Surrounding::Nested => {
                (0..4).fold(system.into(), |inside, _| self.room("box", &inside))
            }
            Surrounding::Spares => format!("{system} | !(new z) z[]"),
            Surrounding::Late if is_wagon => {
                format!("gate[get.up<{}> | get<> | put<>]", self.room("zone", system))
            }
            Surrounding::Late => format!("<> | ().{} + ().0", self.room("zone", system)),
            Surrounding::Opened => {
                let consent = if self.calculus == Calculus::Mobile { "0" } else { "open_" };
                format!("open shell | {}", self.room("shell", &format!("{consent} | {system}")))
            }
            Surrounding::Crowded => format!("{system} | (for i in 1..300) idle$i[]"),
            Surrounding::Decoy => {
                format!("{} | {}", self.room("home", system), self.room("home", "0"))
            }
            Surrounding::Twins => {
                format!(
                    "{} | {}",
                    self.room("site", system),
                    self.room("site", &format!("east[] | {smaller}"))
                )
            }
            Surrounding::Vault if is_wagon => {
                format!("(new v)({} | guard[v<>])", self.room("v", system))
            }
            Surrounding::Vault => format!("(new v)({} | guard[<v>])", self.room("v", system)),
            Surrounding::Received => {
                format!("<east, ok> | <west, ok> | (w, u).{}", self.room("w", system))
            }
            Surrounding::Clock => {
                definitions.insert("def Tick = (t).(<tock> | (t).(<tick> | Tick));\n".into());
                format!("{system} | clock[<tick> | Tick]")
            }
        }
    }
}
