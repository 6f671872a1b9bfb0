//! Each `equivalent` is attacked with random contexts, and each `different` is replayed.

use crate::equivalence::{fill, replay};
use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::{Answer, Relation, Runner, Verdict};
use serde_json::{Value, json};

/// Nothing if it takes more states than that.
fn compare(models: &[String; 2], relation: Relation, states: u64) -> Option<ambit::Comparison> {
    let runner = Runner::new(options! { max_states: Some(states) });
    runner.compare(&model(&models[0]), &model(&models[1]), relation).ok()
}

/// A context of each kind that the manual allows. Its hole is `hole`.
fn context(maker: &mut Maker, calculus: &str) -> String {
    let mut text = "hole".to_owned();
    for layer in 0..maker.dice.within(1..4) {
        if calculus == "wagon" {
            let beside = wagon_packets(&mut maker.dice, 4, 2);
            text = match maker.dice.below(4) {
                0 => format!(
                    "w{layer}[{text} | {beside}] | {}",
                    wagon_packets(&mut maker.dice, 2, 1)
                ),
                _ => format!("{text} | {beside} | e{layer}[]"),
            };
            continue;
        }
        let (name, beside) = (maker.name(), maker.system());
        let door = if ["safe", "robust"].contains(&calculus) { "in_.out_ | open_" } else { "0" };
        text = match maker.dice.below(12) {
            0..5 => format!("{name}[{text} | {} | {door}] | {beside}", maker.process(2)),
            5 => format!("<> | ().({text}) | {beside}"),
            6 => format!("<eps> | (y).y.({text}) | {beside}"),
            7 => format!("<eps> | <> | (y).(y.().({text}) + <{name}>) | {beside}"),
            8 => format!("(new {name})({text} | {beside}) | {}", maker.system()),
            _ => format!("{text} | {beside}"),
        };
    }
    // Few random processes show a barb in these calculi.
    text + match calculus {
        "nba" => " | (v).v[in_(door, a)] | out_(v, a).v[in_(door, a)]",
        "boxed" => " | (v).v[<>^] | (v)@a.b[<>^]",
        _ => "",
    }
}

/// Whether the context tells the two apart, if its graphs are small enough to say.
fn tells_apart(
    maker: &Maker,
    found: &Value,
    systems: &[String; 2],
    relation: Relation,
) -> Option<bool> {
    let filled = systems.each_ref().map(|system| maker.model_of(&fill(found, system)));
    let most = if filled[0].contains('!') { 150 } else { 1500 };
    let observed = match (maker.preamble().contains("mobile"), relation) {
        (true, Relation::Congruence) => Relation::Barbed,
        (false, _) => Relation::WeakBarbed,
        (true, _) => {
            let barbs = ["a", "b", "c"].map(|name| format!("sometime barb {name}"));
            let options = options! { max_states: Some(most) };
            let [first, second] = filled.map(|text| verdicts(&text, &barbs, &options));
            let known = first
                .into_iter()
                .zip(second)
                .filter(|both| ![both.0, both.1].contains(&Verdict::Unknown));
            return known.map(|(first, second)| first != second).max();
        }
    };
    compare(&filled, observed, most).map(|found| found.result == Answer::Different)
}

#[derive(Debug, Default)]
struct Tally {
    proofs: u32,
    attacks: u32,
    differences: u32,
}

fn answers_withstand_attack(
    calculus: &'static str,
    relation: Relation,
    cases: u32,
    pair: impl Fn(&mut Maker) -> [String; 2],
) -> Tally {
    let mut tally = Tally::default();
    for_all(cases, |dice| {
        let mut maker = Maker::new(dice, calculus, Power::Private);
        let systems = pair(&mut maker);
        let models = systems.each_ref().map(|system| maker.model_of(system));
        let Some(found) = compare(&models, relation, 2500) else { return };
        if found.result == Answer::Equivalent && !found.method.contains("normal forms") {
            tally.proofs += 1;
            for _ in 0..6 {
                let attack = json!({ "context": context(&mut maker, calculus), "hole": "hole" });
                let is_refuted = tells_apart(&maker, &attack, &systems, relation);
                assert_ne!(is_refuted, Some(true), "{attack} parts {systems:?}, despite {found:?}");
                tally.attacks += u32::from(is_refuted.is_some());
            }
        } else if found.result == Answer::Different {
            tally.differences += 1;
            let found = json!(found);
            if calculus == "mobile" && !models.concat().contains('!') {
                replay(&found, "", [&systems[0], &systems[1]]);
            } else if calculus != "mobile" {
                let is_shown = tells_apart(&maker, &found, &systems, relation);
                assert_ne!(is_shown, Some(false), "{found} for {systems:?}");
            }
        }
    });
    assert!(tally.proofs > 5 && tally.attacks > 2 * tally.proofs, "{tally:?}");
    tally
}

/// Hiding names makes much of a process unobservable, so that many of these pairs are close.
fn with_and_without(maker: &mut Maker) -> [String; 2] {
    let hidden = maker.dice.pick(&["a", "a, b", "a, b, c"]);
    let shared = maker.process(2);
    let extra = if maker.dice.one_in(2) { maker.system() } else { maker.process(3) };
    [format!("(new {hidden})({shared} | {extra})"), format!("(new {hidden}){shared}")]
}

#[test]
fn answers_about_random_processes() {
    use Relation::{Congruence, Contextual};
    let kinds = [
        ("mobile", Contextual),
        ("mobile", Congruence),
        ("nba", Congruence),
        ("safe", Congruence),
        ("robust", Contextual),
        ("boxed", Congruence),
    ];
    for (calculus, relation) in kinds {
        let tally = answers_withstand_attack(calculus, relation, 60, with_and_without);
        assert!(tally.differences > 5, "{calculus}: {tally:?}");
    }
}

/// Instances of the laws, and near misses.
fn near_a_law(maker: &mut Maker) -> [String; 2] {
    let shapes = [
        ["(new n) !n[P]", "0"],
        ["(new a)(!a[P] | a[Q])", "0"],
        ["!M.M.P", "!M.P"],
        ["!M.M.M | Q", "!M | Q"],
        ["!M.(M | P)", "!M | !P"],
        ["(new n)(!open n | !n[P])", "!P"],
        ["(new n)(!open n.Q | !n[P])", "!P | !Q"],
        ["!a[] | (new k) k[in a] | P", "!a[] | (new m)(open m | m[]) | P"],
        ["!a[P] | (new k) k[in a.Q]", "!a[P] | (new m)(open m | m[])"],
        ["a[] | (new k) k[M.P]", "a[] | (new m)(open m | m[])"],
        ["M.(new n) n[P] + in b.Q", "M + in b.Q"],
        ["(x).(x.(P | (new n) open n) + in b)", "(x).(x.P + in b)"],
    ];
    let (shape, p, q) = (maker.dice.pick(&shapes), maker.process(1), maker.process(2));
    let capability = format!("{} {}", maker.dice.pick(&["in", "out", "open"]), maker.name());
    shape.map(|side| side.replace('M', &capability).replace('P', &p).replace('Q', &q))
}

#[test]
fn contextual_answers_about_replication_and_choice() {
    answers_withstand_attack("mobile", Relation::Contextual, 40, near_a_law);
}

#[test]
fn strong_answers_about_replication_and_choice() {
    answers_withstand_attack("mobile", Relation::Congruence, 60, near_a_law);
}

#[test]
fn answers_that_depend_on_the_parent() {
    let pair = |maker: &mut Maker| {
        let (n, m, p) = (maker.name(), maker.name(), maker.process(1));
        let (left, right) = (format!("l[out({n}, a).{p}]"), format!("r[out({m}, a)]"));
        let go = maker.dice.pick(&["in(b, a)", "()^", "()", "out_(x, a)", "in_(x, a)"]);
        let either = format!("{go}.{left} + {go}.{right}");
        match maker.dice.below(2) {
            0 => [format!("{either} + {go}.({left} | {right})"), either],
            _ => [format!("b[{left} | {go}.<>^]"), format!("b[{go}.<>^]")],
        }
    };
    answers_withstand_attack("nba", Relation::Congruence, 30, pair);
}

/// Packets that hold no location, so that siblings keep different names.
fn wagon_packets(dice: &mut Dice, most: usize, depth: u32) -> String {
    let packets = Vec::from_iter((0..dice.below(most + 1)).map(|_| {
        let hops = (0..dice.below(4)).map(|_| dice.pick(&["a.", "b.", "c.", "up.", "up.", "get."]));
        let header = String::from_iter(hops) + dice.pick(&["dis", "put", "get"]);
        format!(
            "{header}<{}>",
            if depth == 0 { "0".into() } else { wagon_packets(dice, 2, depth - 1) }
        )
    }));
    format!("(0{})", String::from_iter(packets.iter().map(|packet| format!(" | {packet}"))))
}

#[test]
fn answers_about_a_wagon_process_and_its_reduct() {
    let desk = Desk::new();
    let pair = |maker: &mut Maker| {
        let [top, a, b, c, more] = [(); 5].map(|()| wagon_packets(&mut maker.dice, 2, 1));
        let hidden = maker.dice.pick(&["z", "a", "b, c"]);
        let system = format!("(new {hidden})({top} | a[{a} | c[{c}]] | b[{b}])");
        let states = desk.graph(&maker.model_of(&system)).map_or(vec!["0".into()], |graph| graph.0);
        let reduct = maker.dice.pick(&states);
        [system, if maker.dice.one_in(3) { format!("{reduct} | {more}") } else { reduct }]
    };
    let tally = answers_withstand_attack("wagon", Relation::Contextual, 80, pair);
    assert!(tally.differences > 3, "{tally:?}");
}
