//! The families of processes.

use super::Family;
use itertools::Itertools;

const RANGE: &str = "(for i in 1..N) ";
const COURIERS: &str = "(for i in 1..N) a$i[in r.out r.in s.out s] |\nr[] | s[]";

const CLIENTS: &str = "\
def Client(home, session) = home[
  request[out home.in server.<out server.in home.in session>] | session[open reply.done[]]
];
def Serve = open request.(back).reply[back];
system
(for i in 1..N) Client(c$i, s$i) |
server[
(for i in 1..N) Serve
];";

const PASSENGERS: &str = "\
(for i in 1..N) p$i[in bus.out bus] |
bus[in north.out north.in south.out south] | bus[in south.out south.in north.out north] |
north[] | south[]";

const HANDSHAKES: &str = "\
def Handshake(done) = (new server, hello, ack)(
  server[open hello.ack[out server]] | hello[in server] | open ack.done[]
);
system
(for i in 1..N) Handshake(done$i);";

const PHILOSOPHERS: &str = "\
def Philosopher(eats, left, right) =
  open left.open right.(eats[] | open eats.(left[] | right[] | Philosopher(eats, left, right)));
system
(for i in 1..N) (fork$i[] | Philosopher(eats$i, fork$i, fork$(i % N + 1)));
check deadlock: sometime stuck;";

const WALKERS: &str = "\
def Walker{i, x, y, z} =
  a$i[out r$x$y$z.out r$x$y.out r$x.in r$(1-x).in r$(1-x)$(1-y).in r$(1-x)$(1-y)$(1-z)];
def Room{x, y, z} = r$x$y$z[(for i in 1..N) (if i % 8 == 4*x + 2*y + z) Walker{i, x, y, z}];
system (for x in 0..1) r$x[(for y in 0..1) r$x$y[(for z in 0..1) Room{x, y, z}]];
";

const DOUBLING: &str = "\
def Double{k} = (n).(if k > 0) (<n.n> | Double{k - 1}) else (p[n] | q[]);
system <in q.out q> | Double{N};
";

const FORMS: &str = "\
def Clerk{k}(answers) =
  (if k > 0) (x).Clerk{k - 1}(answers.x)
  else form[(signature).(for j in 1..40) line$j[<answers> | signature[]]];
system (for i in 1..N) <m$i> | (x).Clerk{N - 1}(x);
";

/// The families that need templates, with `N` for the size.
pub(super) fn with_templates(family: Family) -> Option<String> {
    let texts = [(Family::Walkers, WALKERS), (Family::Doubling, DOUBLING), (Family::Forms, FORMS)];
    texts.into_iter().find(|text| text.0 == family).map(|text| text.1.into())
}

/// With `N` for the size, and each range on a line of its own.
pub(super) fn in_the_language(family: Family) -> Option<String> {
    use Family::*;
    let text = match family {
        Couriers => COURIERS.into(),
        WalledCouriers => format!("w[\n{COURIERS}\n]"),
        DeepCouriers => format!("w1[w2[w3[w4[w5[w6[\n{COURIERS}\n]]]]]]"),
        PrivateCouriers => format!("(new r, s)(\n{COURIERS}\n)"),
        Carriers => "(for i in 1..N) a[in r.out r.in s.out s | t$i[]] |\nr[] | s[]".into(),
        Crowd => COURIERS.replace("$i", ""),
        Clients => CLIENTS.into(),
        Sessions => CLIENTS.replace("Client(c$i", "(new s$i) Client(c$i"),
        Readers => "(for i in 1..N) ((x).a$i[in x] | <r$i> | r$i[])".into(),
        Passengers => PASSENGERS.into(),
        Nest => "(for i in 1..N) a[in a.in a | t$i[]]".into(),
        Handshakes => HANDSHAKES.into(),
        Philosophers => PHILOSOPHERS.into(),
        Walkers | Doubling | Forms | RandomQbf | Equality | Parity | ParityTrue | Kbkf
        | Completion => {
            return None;
        }
    };
    Some(text + "\n")
}

/// A line for each turn of each range. A sweep finds its records by the hash of this text, so it must
/// never change.
pub(super) fn written_out(text: &str, n: u32) -> String {
    let line = |line: &str| {
        let Some(rest) = line.strip_prefix(RANGE) else { return format!("{line}\n") };
        let (body, end) = rest.split_at(rest.trim_end_matches([' ', '|', ';']).len());
        let is_group = body.starts_with('(') && !body.starts_with("(new");
        let body = if is_group { &body[1..body.len() - 1] } else { body };
        let turn = |i: u32| {
            body.replace("$i", &i.to_string()).replace("$(i % N + 1)", &(i % n + 1).to_string())
        };
        format!("{}{end}\n", (1..=n).map(turn).join(" |\n"))
    };
    text.lines().map(line).collect()
}

pub(super) fn doubling(n: u32) -> String {
    let stages = (1..=n).rev().map(|k| format!("(n{k}).(<n{k}.n{k}> |\n")).join("");
    format!("<in q.out q> |\n{stages}(n0).(p[n0] | q[]){}\n", ")".repeat(n as usize))
}

/// The two branches of a binary tree of rooms below the one at `path`. Walker i starts in the
/// room that spells i modulo 8, and goes to the opposite one.
pub(super) fn network(walkers: u32, path: &str) -> String {
    const LEVELS: usize = 3;
    if path.len() < LEVELS {
        let room = |turn| format!("r{path}{turn}[{}]", network(walkers, &format!("{path}{turn}")));
        return format!("{} |\n{}", room('0'), room('1'));
    }
    let goal: String = path.chars().map(|turn| if turn == '0' { '1' } else { '0' }).collect();
    let up = (1..=LEVELS).rev().map(|level| format!("out r{}", &path[..level]));
    let way = Vec::from_iter(up.chain((1..=LEVELS).map(|level| format!("in r{}", &goal[..level]))))
        .join(".");
    let here = (1..=walkers).filter(|i| format!("{:03b}", i % 8) == path);
    Vec::from_iter(here.map(|i| format!("a{i}[{way}]"))).join(" | ")
}
