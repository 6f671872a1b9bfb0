//! A check that could not have failed draws a warning, and a correct one draws none.

use crate::support::*;
use ambit::Space;

fn warnings(text: &str, space: Space) -> String {
    let checks =
        ambit::check(&model(text), &options! { space: space, warnings: true }).unwrap().checks;
    model(text)
        .likely_mistakes()
        .into_iter()
        .chain(checks.into_iter().flat_map(|check| check.warnings))
        .collect()
}

const KEYED: &str = "system room[] | (new k)(a[in room.<k>] | b[<k>]);";
const LOOP: &str = "def L = open t.(t[] | L); system t[] | L;";

#[test]
fn each_trap_is_named() {
    for (system, check, warning) in [
        (KEYED, "check everytime not (room[barb a] | T);", "ties parts together"),
        (KEYED, "check everytime (all i in 3..1) barb a;", "any model at all"),
        (KEYED, "check everytime (barb a or T);", "any model at all"),
        ("system x[c[]] | open c.d[];", "check everytime (barb d => F);", "`barb d` never holds"),
        (LOOP, "fair not barb t; check inevitably not barb t;", "no run at all"),
    ] {
        for space in [Space::Full, Space::Symbolic] {
            assert!(
                warnings(&format!("{system} {check}"), space).contains(warning),
                "{check} in {space:?}"
            );
        }
    }
}

#[test]
fn correct_checks_draw_none() {
    for (system, check) in [
        (KEYED, "check everytime not (room[barb b] | T);"),
        (KEYED, "check everytime not anywhere (room[barb b] | T);"),
        (
            "system a1[] | a2[];",
            "check everytime (all i in 1..2) (all j in i + 1..2) (a$i != a$j => barb a$j);",
        ),
        ("system a1[] | b[a2[]];", "check everytime (all i in 1..2) (barb a$i => barb b);"),
        (LOOP, "fair barb t; check inevitably barb t;"),
    ] {
        assert_eq!(warnings(&format!("{system} {check}"), Space::Full), "", "{check}");
    }
    for name in ["fair-mutex.amb", "firewall-attack.amb", "tape.amb", "any-number.amb"] {
        assert_eq!(warnings(&read(example(name)), Space::Full), "", "{name}");
    }
}
