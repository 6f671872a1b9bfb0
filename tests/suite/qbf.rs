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
    let (desk, mut true_ones) = (Desk::new(), 0);
    for seed in seeds(100) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let prefix = (0..rng.usize(1..=5)).map(|_| rng.u8(..3) == 0).collect_vec();
        let variables = prefix.len() as i32;
        let clause = |rng: &mut fastrand::Rng| {
            (0..rng.u8(1..=3))
                .map(|_| rng.i32(1..=variables) * [1, -1][rng.usize(..2)])
                .collect_vec()
        };
        let clauses = (0..rng.u8(..6)).map(|_| clause(&mut rng)).collect_vec();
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
        true_ones += u32::from(expected);
        for encoding in ENCODINGS {
            let flags = ["--threads 8", "--repr naive", "--space bounded"][seed as usize % 3];
            let ran = desk.feed(&format!("qbf - --encoding {encoding} {flags}"), &text);
            assert_eq!(ran.exit, if expected { 10 } else { 20 }, "{encoding} {flags} on {text}");
            assert!(ran.out.ends_with(&format!(
                "s cnf {} {variables} {}\n",
                u8::from(expected),
                clauses.len()
            )));
        }
    }
    assert!((20..seeds(80).end as u32).contains(&true_ones));
}

#[test]
fn the_families_have_their_known_verdicts() {
    let desk = Desk::new();
    for (instance, exit) in [
        ("equality 2", 20),
        ("parity 3", 20),
        ("parity-true 3", 10),
        ("kbkf 2", 20),
        ("completion 2", 20),
    ] {
        for encoding in ENCODINGS {
            desk.feed(&format!("qbf - --encoding {encoding}"), desk.generate(instance)).exits(exit);
        }
    }
}

#[test]
fn emitted_encodings_have_their_known_sizes() {
    let desk = Desk::new();
    for (instance, encoding, states) in
        [("random-qbf 9", "mobile", 3 * 1024 - 5), ("equality 5", "io", 1607)]
    {
        let emitted = desk
            .feed(&format!("qbf - --emit --encoding {encoding}"), desk.generate(instance))
            .exits(0)
            .out;
        assert_eq!(ambit::explore(&model(&emitted), &options(|_| {})).unwrap().states, states);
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
