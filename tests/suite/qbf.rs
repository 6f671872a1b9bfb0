//! The four encodings, against brute force.

use crate::support::*;
use itertools::Itertools;

fn is_true(prefix: &[bool], clauses: &[Vec<i32>], values: &mut Vec<bool>) -> bool {
    let Some(&is_universal) = prefix.get(values.len()) else {
        return clauses.iter().all(|clause| {
            clause
                .iter()
                .any(|&literal| values[literal.unsigned_abs() as usize - 1] == (literal > 0))
        });
    };
    let outcomes = [false, true].map(|value| {
        values.push(value);
        (is_true(prefix, clauses, values), values.pop()).0
    });
    if is_universal { outcomes[0] && outcomes[1] } else { outcomes[0] || outcomes[1] }
}

const ENCODINGS: [&str; 4] = ["logic", "mobile", "io", "blocks"];

#[test]
fn every_encoding_agrees_with_brute_force() {
    let (desk, mut true_ones, mut false_ones) = (Desk::new(), 0, 0);
    for_all(100, |mut dice| {
        let prefix = (0..dice.within(1..6)).map(|_| dice.one_in(3)).collect_vec();
        let variables = prefix.len() as i32;
        let clause = |dice: &mut Dice| {
            (0..dice.within(1..4))
                .map(|_| (1 + dice.below(prefix.len()) as i32) * dice.pick(&[1, -1]))
                .collect_vec()
        };
        let clauses = (0..dice.below(6)).map(|_| clause(&mut dice)).collect_vec();
        let blocks = prefix
            .iter()
            .zip(1..)
            .map(|(&all, variable)| format!("{} {variable} 0\n", if all { 'a' } else { 'e' }))
            .join("");
        let text = format!(
            "p cnf {variables} {}\n{blocks}{}",
            clauses.len(),
            clauses.iter().map(|clause| clause.iter().join(" ") + " 0\n").join("")
        );
        let expected = is_true(&prefix, &clauses, &mut Vec::new());
        *(if expected { &mut true_ones } else { &mut false_ones }) += 1;
        for encoding in ENCODINGS {
            let flags = dice.pick(&["--threads 8", "--repr naive", "--space bounded"]);
            let ran = desk.feed(&format!("qbf - --encoding {encoding} {flags}"), &text);
            assert_eq!(
                ran.exit,
                if expected { exit::TRUE } else { exit::FALSE },
                "{encoding} {flags} on {text}"
            );
            assert!(ran.out.ends_with(&format!(
                "s cnf {} {variables} {}\n",
                u8::from(expected),
                clauses.len()
            )));
        }
    });
    assert!(true_ones > 20 && false_ones > 20, "{true_ones} true and {false_ones} false");
}

#[test]
fn the_families_have_their_known_verdicts() {
    let desk = Desk::new();
    for (instance, status) in [
        ("equality 2", exit::FALSE),
        ("parity 3", exit::FALSE),
        ("parity-true 3", exit::TRUE),
        ("kbkf 2", exit::FALSE),
        ("completion 2", exit::FALSE),
    ] {
        for encoding in ENCODINGS {
            desk.feed(&format!("qbf - --encoding {encoding}"), desk.generate(instance))
                .exits(status);
        }
    }
}

#[test]
fn emitted_encodings_have_their_known_sizes() {
    let desk = Desk::new();
    for (instance, encoding, states) in
        [("random-qbf 9", "mobile", 3 * 2u64.pow(9 + 1) - 5), ("equality 5", "io", 1607)]
    {
        let emitted = desk
            .feed(&format!("qbf - --emit --encoding {encoding}"), desk.generate(instance))
            .exits(exit::YES)
            .out;
        assert_eq!(ambit::explore(&model(&emitted), &options! {}).unwrap().states, states);
    }
}

#[test]
fn a_random_formula_follows_its_seed() {
    let desk = Desk::new();
    let [first, again, other] = [7, 7, 8]
        .map(|seed| desk.generate(&format!("random-qbf 12 --clauses 30 --blocks 4 --seed {seed}")));
    assert!(first == again && first != other);
    assert!(first.starts_with("p cnf 12 30\n") && first.lines().count() == 1 + 4 + 30);
}
