//! Labelled transitions, and the theorem that their τ steps are the reductions.

use crate::support::random::{Maker, Power};
use crate::support::*;

fn transitions(desk: &Desk, text: &str, system: &str) -> Vec<(String, String)> {
    let listing =
        desk.feed(&format!("lts - --json --system {system}"), text).exits(exit::YES).json();
    let line = |line: &serde_json::Value| {
        (line["label"].as_str().unwrap().into(), line["target"].as_str().unwrap().into())
    };
    listing["transitions"].as_array().unwrap().iter().map(line).collect()
}

fn silent_steps_are_the_reductions(system: &str, calculus: &'static str) {
    let (desk, mut steps) = (Desk::new(), 0);
    for_all(if calculus == "nba" { 600 } else { 160 }, |dice| {
        let mut maker = Maker::new(dice, calculus, Power::Full);
        // Small systems leave a part alone in its half of the state, which is a case of its own.
        let start = if maker.dice.one_in(3) {
            format!("!{} | {}", maker.process(2), maker.process(2))
        } else {
            maker.system()
        };
        let mut text = maker.model_of(&start);
        // A few steps in, more of the rules apply.
        for _ in 0..3 {
            let targets = Vec::from_iter(
                transitions(&desk, &text, system)
                    .into_iter()
                    .filter(|line| line.0 == "tau")
                    .map(|line| line.1),
            );
            let each: String =
                targets.iter().map(|target| format!(" and next {{{target}}}")).collect();
            let any: String = targets.iter().map(|target| format!(" or {{{target}}}")).collect();
            assert!(
                holds(&text, &format!("not next not (F{any}){each}")),
                "{targets:?} from {text}"
            );
            steps += targets.len();
            if targets.is_empty() {
                break;
            }
            let next = maker.dice.pick(&targets);
            text = maker.model_of(&next);
        }
    });
    assert!(steps > 150, "only {steps} steps");
}

#[test]
fn hardening_derives_the_reductions() {
    silent_steps_are_the_reductions("hardening", "mobile");
}

#[test]
fn the_structural_system_derives_the_reductions() {
    silent_steps_are_the_reductions("structural", "mobile");
}

#[test]
fn nba_commitments_derive_the_reductions() {
    silent_steps_are_the_reductions("nba", "nba");
}

#[test]
fn labels_and_results_are_the_papers() {
    type Lines = &'static [(&'static str, &'static str)];
    let cases: [(&str, &str, Lines); 9] = [
        ("hardening", "(new n)(in a.n[] | out n)", &[("in a", "(new n1)(n1[] | out n1)")]),
        ("structural", "in n.p[]", &[("in n", "n[y1[p[] | X] | Y]")]),
        (
            "structural",
            "(new m) m[out n] | open q",
            &[("[out n]", "n[open q | Y] | (new n1) n1[]"), ("open q", "(new n1) n1[out n] | X")],
        ),
        ("structural", "n[]", &[("[in_ n]", "n[y1[X]]"), ("open_ n", "X")]),
        (
            "honda-tokoro",
            "(new m)(open m.in a | m[])",
            &[("[in y1]", "y1[Y] | in a"), ("[out y1]", "y1[in a | Y]"), ("tau", "in a")],
        ),
        ("nba-refined", "(x)^.<x>", &[("(y1)^ y2[X]", "y2[<y1> | X]")]),
        (
            "nba-refined",
            "in(n, k) + out_(x, k)",
            &[("in(n, k) y1[X]", "y1[X]"), ("out_(y1, k)", "0")],
        ),
        ("nba", "n[m[out(n, k)]]", &[("pop(k)", "n[] | m[] | Y(m)")]),
        ("nba", "(new s) m[<s>^ | in_(x, s)]", &[("m put <p1>", "m[in_(x1, p1)]")]),
    ];
    for (system, text, expected) in cases {
        let found = transitions(&Desk::new(), text, system);
        assert_eq!(
            Vec::from_iter(found.iter().map(|(label, target)| (&**label, &**target))),
            expected
        );
    }
}

#[test]
fn a_restriction_goes_to_the_prime_or_the_residue() {
    let listing = Desk::new().feed("lts - --json", "(new p, q)(n[p[]] | q[])").json();
    let expected = serde_json::json!([
        { "restricted": [], "prime": "n[(new n1) n1[]]", "residue": "(new n1) n1[]" },
        { "restricted": ["p1"], "prime": "p1[]", "residue": "n[(new n1) n1[]]" },
    ]);
    assert_eq!(listing["hardenings"], expected);
}

/// Each part is a thread that seeks a partner and has none, so there is nothing to print. A quadratic
/// derivation would copy two thousand million parts.
#[test]
fn parts_with_no_partner_cost_no_copy_of_the_rest() {
    let part = |index| format!("(new k) a{index}[in(b, k) | in_(x, k) | c[out(a{index}, k)]]");
    let text = Vec::from_iter((0..45_000).map(part)).join(" | ");
    assert_eq!(transitions(&Desk::new(), &text, "nba"), []);
}
