//! Each translation against its correspondence theorem: source and target can end in the same
//! ways. The sources have no replication, so both graphs are finite; a target with more than
//! `STATES` states is skipped.

use crate::pi::{PiMaker, SIGNALS, outcomes, text};
use crate::support::random::{Maker, Power};
use crate::support::*;
use std::collections::BTreeSet;

const STATES: u64 = 3000;

/// For each way in which the model can end, which of the two formulas then hold.
fn endings(text: &str, signs: &[String; 2]) -> Option<BTreeSet<[bool; 2]>> {
    explore_small(text, set! { max_states: Some(STATES), sublocations: false })?;
    let all = [[false, false], [false, true], [true, false], [true, true]];
    let sign = |index: usize, shown: bool| {
        format!("{}({})", if shown { "" } else { "not " }, signs[index])
    };
    let formulas = all.map(|[first, second]| {
        format!("sometime (stuck and {} and {})", sign(0, first), sign(1, second))
    });
    let found = all.into_iter().zip(verdicts(text, &formulas, &options! {}));
    Some(
        found
            .filter(|(_, verdict)| *verdict == ambit::Verdict::Holds)
            .map(|(ending, _)| ending)
            .collect(),
    )
}

fn pi_corresponds(target: &str, sign: fn(&str) -> String) {
    let (desk, mut racy) = (Desk::new(), 0);
    for_all(150, |dice| {
        let source = PiMaker::process(dice, target == "wagon");
        let translated = desk
            .feed(&format!("translate - --pi --to {target}"), text(&source))
            .exits(exit::YES)
            .out;
        let Some(found) = endings(&translated, &SIGNALS.map(sign)) else { return };
        assert_eq!(found, outcomes(&source), "{}", text(&source));
        racy += u32::from(found.len() > 1);
    });
    assert!(racy > 2, "only {racy} sources could end in two ways");
}

#[test]
fn pi_corresponds_to_nba() {
    pi_corresponds("nba", |signal| format!("barb {signal}"));
}

#[test]
fn asynchronous_pi_corresponds_to_wagon() {
    pi_corresponds("wagon", |signal| format!("{signal}[comm[not 0] | T] | T"));
}

/// The theorem is for single-threaded sources: each ambient has one chain of prefixes.
fn boxed_thread(dice: &mut Dice, length: usize) -> String {
    let prefixes = [
        "in a", "in b", "out a", "out b", "(x)", "(x)^", "(x)@a", "(x)@b", "<v>", "<v>^", "<v>@a",
        "<v>@b", "<v, v>", "()^", "(x)", "<v>",
    ];
    let chain: String =
        (0..dice.within(1..length + 1)).map(|_| format!("{}.", dice.pick(&prefixes))).collect();
    chain + dice.pick(&SIGNALS) + "[]"
}

#[test]
fn boxed_corresponds_to_nba() {
    let (desk, mut signalling) = (Desk::new(), 0);
    let signs = SIGNALS.map(|signal| format!("somewhere barb {signal}"));
    for_all(400, |mut dice| {
        let [top, a, b, c] = [1, 2, 2, 1].map(|length| boxed_thread(&mut dice, length));
        let source = format!("calculus boxed; def B = b[{b}]; system {top} | a[{a} | c[{c}]] | B");
        let expected = endings(&source, &signs).unwrap();
        // A stranded taxi's password hides the ambients around it from `somewhere`, until it is revealed.
        let revealed = signs.clone().map(|sign| format!("hidden p. hidden q. hidden r. {sign}"));
        assert_eq!(
            endings(&desk.feed("translate - --to nba", &source).exits(exit::YES).out, &revealed)
                .unwrap(),
            expected,
            "{source}"
        );
        signalling += u32::from(expected != [[false; 2]].into());
    });
    assert!(signalling > 50, "only {signalling}");
}

#[test]
fn wagon_corresponds_to_safe() {
    let (desk, mut compared) = (Desk::new(), 0);
    for_all(200, |dice| {
        let mut maker = Maker::new(dice, "wagon", Power::Finite);
        let (inside, outside) = (maker.process(2), maker.process(2));
        let source = maker
            .model_of(&format!("a[{inside}] | b[] | get.a<ok0[]> | b.up.put<ok1[]> | {outside}"));
        let signs = ["somewhere (a[barb ok0] | T)".into(), "somewhere barb ok1".into()];
        let Some(found) =
            endings(&desk.feed("translate - --to safe", &source).exits(exit::YES).out, &signs)
        else {
            return;
        };
        assert_eq!(Some(found), endings(&source, &signs), "{source}");
        compared += 1;
    });
    assert!(compared > 100, "only {compared} were small enough");
}

#[test]
fn helper_names_never_meet_the_sources() {
    let source = "calculus wagon; system pkt[] | lock.pkt<open[]> | lock[pkt[]]";
    let translated = Desk::new().feed("translate - --to safe", source).exits(exit::YES).out;
    assert!(
        holds(&translated, "everytime (stuck => (lock[pkt[barb open'1] | T] | pkt[T] | T))"),
        "{translated}"
    );
}

#[test]
fn what_has_no_translation_is_refused() {
    let desk = Desk::new();
    desk.feed("translate - --pi --to wagon", "a<b>.c<d>")
        .is_refused("1:1: the wagon encoding has no output with a continuation");
    desk.feed("translate - --to safe", "a[]").is_refused("no translation from `mobile` to `safe`");
    desk.feed("translate - --to maude", "(new n) n[]").is_refused("this uses restriction");
    desk.feed("translate - --to nba --calculus boxed", "(x).".repeat(40) + "0")
        .is_refused("triples what follows it");
}

/// `scripts/measure.py` runs such programs in Maude itself.
#[test]
fn the_maude_program_uses_indices_for_variables() {
    let program =
        Desk::new().feed("translate - --to maude", "(x, y).(z).é[in y.z]").exits(exit::YES).out;
    assert!(
        program.contains("get(2, get(1, box('_e9_, path(cin(var(2)), path(var(0), nil)))))"),
        "{program}"
    );
}
