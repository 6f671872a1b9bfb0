//! The papers' laws and counterexamples, with random processes for P and Q.

use crate::equivalence::replay;
use crate::support::random::{Maker, Power};
use crate::support::*;

/// In a law, `P` and `Q` are any processes over the names a, b and c.
fn laws_are_proved(calculus: &'static str, relation: &str, laws: &[[&str; 2]]) {
    let desk = Desk::new();
    for_all(12, |mut dice| {
        let power = if dice.one_in(3) { Power::Full } else { Power::Private };
        let mut maker = Maker::new(dice, calculus, power);
        let (p, q) = (maker.process(3), maker.process(3));
        for law in laws {
            let models = law.map(|side| maker.model_of(&side.replace('P', &p).replace('Q', &q)));
            let found = desk.equiv([&models[0], &models[1]], relation);
            assert_eq!(found["result"], "equivalent", "{found} for {models:#?}");
        }
    });
}

#[test]
fn gordon_and_cardellis_equations_are_proved() {
    laws_are_proved(
        "mobile",
        "contextual",
        &[
            ["(new n)(n[] | open n.P)", "P"],
            ["(new n) n[P]", "0"],
            [
                "(new k, k', k'')(k'[open k.k''[Q]] | (new w) w[k[out w.in k'.in w] | open k'.open k''.P])",
                "(new w) w[Q | P]",
            ],
            ["(x).a[(new n)(n[] | open n.(x[] | P)) | Q]", "(x).a[x[] | P | Q]"],
        ],
    );
}

#[test]
fn the_firewall_is_crossed_when_its_resident_can_leave() {
    let crossing = "(new k, k', k'')(k'[open k.k''[q[] | in a]] | (new w) w[k[out w.in k'.in w] | open k'.open k''.p[out w]])";
    assert_eq!(
        Desk::new().equiv([crossing, "(new w) w[q[] | in a | p[out w]]"], "contextual")["result"],
        "equivalent"
    );
}

#[test]
fn the_laws_of_nba_are_proved() {
    laws_are_proved(
        "nba",
        "congruence",
        &[
            ["(new p)(m[in(n, p).P] | n[in_(x, p).(<x>^ | Q)])", "(new p) n[<m>^ | Q | m[P]]"],
            ["l[m[in(n, p).P] | n[in_(x, p).(<x>^ | Q)]]", "l[n[<m>^ | Q | m[P]]]"],
            ["(new p)(n[m[out(n, p).P]] | out_(x, p).(<x> | Q))", "m[P] | <m> | Q"],
            ["l[n[m[out(n, p).P]] | out_(x, p).(<x>^ | Q)]", "l[m[P] | <m>^ | Q]"],
            ["l[(x)@n.P | (y).Q | <a>@m.P]", "0"],
            ["l[(x)@n.P | <b>.Q | <a>@m.P]", "0"],
            ["l[<a>.P | <b>.Q]", "l[<a>.P] | l[<b>.Q]"],
            ["l[<a>^ | <b>^ | <a, c>^] | P", "l[<a>^] | l[<b>^] | l[<a, c>^] | P"],
            ["l[(x).(<x>^ | P) | <v>.Q]", "l[<v>^ | P | Q]"],
            ["(new l)((x)@l.(<x> | P) | l[<v>^.Q])", "(new l)(<v> | P | l[Q])"],
            ["(new l)(<v>@l.P | l[(x)^.(<x>^ | Q)])", "(new l)(P | l[<v>^ | Q])"],
            ["m[(x)@l.(<x>^ | P) | l[<v>^.Q]]", "m[<v>^ | P | l[Q]]"],
            ["m[n[P]]", "0"],
        ],
    );
}

#[test]
fn differences_in_the_mobile_calculus_are_found() {
    let pairs = [
        ["m[]", "n[]"],
        ["open m", "open n"],
        ["out p", "0"],
        ["in a.out b.open c.in d", "in a.out b.open c.in e"],
        ["a[b[]]", "a[c[]]"],
        ["a[in b.out b]", "a[]"],
        ["<in a>", "<in b>"],
        ["(x, y).x[]", "(x, y).y[]"],
        ["(new n)(<n> | open n.p[])", "(new n) <n>"],
        ["(new n) n[k[out n]]", "0"],
        ["!open a", "open a"],
    ];
    for (pair, relation) in itertools::iproduct!(pairs, ["contextual", "congruence"]) {
        let found = Desk::new().equiv(pair, relation);
        assert_eq!(found["result"], "different", "{relation}: {pair:?}");
        replay(&found, "", pair);
    }
}

#[test]
fn the_counterexamples_of_nba_are_found() {
    let pairs = [
        ["n[().in_(x, n) | <>]", "n[().in_(x, n)] | n[<>]"],
        ["(new n) n[out(m, m)]", "0"],
        ["(new n) n[in(m, k)]", "0"],
        ["m[n[out(m, k)]]", "0"],
        ["m[in(n, p)] | n[in_(x, p)]", "n[m[]]"],
        ["(x)@l.<x> | l[<v>^]", "<v>"],
        ["l[<a>^]", "l[<b>^]"],
        ["in(a, k).<v>^", "in(a, k)"],
        ["out_(x, k).<x>", "out_(x, k).<k>"],
    ];
    for pair in pairs {
        let models = pair.map(|system| format!("calculus nba; system {system}"));
        assert_eq!(
            Desk::new().equiv([&models[0], &models[1]], "congruence")["result"],
            "different",
            "{pair:?}"
        );
    }
}
