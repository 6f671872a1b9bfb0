//! The papers' laws and counterexamples, with random processes for P and Q.

use crate::equivalence::{fill, replay};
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
            ["(new n) !n[P]", "0"],
            ["(new n)(!open n.P | !n[])", "!P"],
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
        ["(new n) <n>", "(new n) <in n>"],
        ["(new n) <n, n>", "(new n, m) <n, m>"],
        ["(new n)(<n> | n[a[]])", "(new n)(<n> | n[b[]])"],
        ["a[] | b[] | <a>", "a[] | b[] | <b>"],
        ["!in a.in b", "!in a"],
        ["in a | open b", "in a + open b"],
    ];
    for (pair, relation) in itertools::iproduct!(pairs, ["contextual", "congruence"]) {
        let found = Desk::new().equiv(pair, relation);
        assert_eq!(found["result"], "different", "{relation}: {pair:?}");
        replay(&found, "", pair);
    }
}

fn models(calculus: &str, systems: [&str; 2]) -> [String; 2] {
    systems.map(|system| format!("calculus {calculus}; system {system}"))
}

fn are_equivalent(calculus: &str, relation: &str, pairs: &[[&str; 2]]) {
    for &[left, right] in pairs {
        for [first, second] in [models(calculus, [left, right]), models(calculus, [right, left])] {
            let found = Desk::new().equiv([&first, &second], relation);
            assert_eq!(found["result"], "equivalent", "{found} for {first} and {second}");
        }
    }
}

/// Each comes with a context in which the two are not even barbed bisimilar.
fn are_different(calculus: &str, pairs: &[[&str; 2]]) {
    let desk = Desk::new();
    for (&pair, relation) in itertools::iproduct!(pairs, ["contextual", "congruence"]) {
        let [first, second] = models(calculus, pair);
        let found = desk.equiv([&first, &second], relation);
        assert_eq!(found["result"], "different", "{found} for {pair:?}");
        let [first, second] = models(calculus, [&fill(&found, pair[0]), &fill(&found, pair[1])]);
        assert_eq!(desk.equiv([&first, &second], "weak-barbed")["result"], "different", "{found}");
    }
}

#[test]
fn a_move_that_no_context_sees_is_answered_by_a_step() {
    are_equivalent(
        "mobile",
        "congruence",
        &[
            ["!n[] | (new k) k[in n]", "!n[] | (new m)(open m | m[])"],
            ["!n[] | (new k) k[in n] | <a>", "!n[] | (new m)(open m | m[]) | <a>"],
        ],
    );
}

#[test]
fn laws_hold_under_replication() {
    let absorbed = [
        ["!in a.in a", "!in a"],
        ["!open a.open a.open a", "!open a"],
        ["!out a.(out a | out a)", "!out a"],
    ];
    are_equivalent("mobile", "congruence", &absorbed);
    are_equivalent("mobile", "contextual", &absorbed);
    are_equivalent(
        "mobile",
        "contextual",
        &[
            ["(new n) !n[in a]", "0"],
            ["(new n)(!open n | !n[a[]])", "!a[]"],
            ["(new n)(!open n | !n[a[]] | !n[<v>])", "!a[] | !<v>"],
            ["!(in a.in b | in b)", "!in a.(in b | in b) | !in b"],
        ],
    );
    are_equivalent("nba", "congruence", &[["!in(a, k).in(a, k)", "!in(a, k)"]]);
}

/// A prefix fixes the parent, and only one of the two children can leave that.
#[test]
fn the_refined_transitions_prove_more() {
    let either = "()^.l[out(n, k)] + ()^.r[out(m, k)]";
    let both = format!("{either} + ()^.(l[out(n, k)] | r[out(m, k)])");
    are_equivalent("nba", "congruence", &[[either, &both]]);
    are_different("nba", &[[either, &both.replace("out(m", "out(n")]]);
}

#[test]
fn the_counterexamples_of_nba_are_found() {
    are_different(
        "nba",
        &[
            ["n[().in_(x, n) | <>]", "n[().in_(x, n)] | n[<>]"],
            ["(new n) n[out(m, m)]", "0"],
            ["(new n) n[in(m, k)]", "0"],
            ["m[n[out(m, k)]]", "0"],
            ["m[in(n, p)] | n[in_(x, p)]", "n[m[]]"],
            ["(x)@l.<x> | l[<v>^]", "<v>"],
            ["l[<a>^]", "l[<b>^]"],
            ["in(a, k).<v>^", "in(a, k)"],
            ["out_(x, k).<x>", "out_(x, k).<k>"],
            ["(new a) a[out(b, k).in_(x, k)]", "(new a) a[out(b, k)]"],
            ["(new a) a[in(b, k).in_(x, k).<x>^]", "(new a) a[in(b, k).in_(x, k)]"],
            ["(new a)(<a> | a[()^.<v>^])", "(new a)(<a> | a[()^.<w>^])"],
            ["m[in_(x, k).<v>@x]", "m[in_(x, k)]"],
            ["m[in_(x, k).(y)@x.<y, v>@x]", "m[in_(x, k).(y)@x.<v, y>@x]"],
            ["in(a, k).<v>.out(b, k).<v>", "in(a, k).<v>.out(b, k).<w>"],
            ["<a> | in(n, k)", "<a> + in(n, k)"],
        ],
    );
}

#[test]
fn differences_in_consent_are_found() {
    let in_both = [
        ["in a.in a", "in a.in b"],
        ["a[in_ | open_]", "a[open_]"],
        ["a[in_.out_]", "a[in_]"],
        ["out_.open_", "out_"],
        ["(new n) n[in a]", "0"],
        ["(new n) n[out a.in b]", "(new n) n[out a]"],
        ["a[in_ | open b]", "a[in_]"],
        ["(new n)(<n> | n[open_])", "(new n) <n>"],
        ["in_ a", "in_ b"],
    ];
    are_different("safe", &in_both);
    are_different("safe", &[["a[in_ a | open_ a]", "a[open_ a]"], ["out", "out a"]]);
    are_different("robust", &in_both);
    are_different(
        "robust",
        &[
            ["a[in c]", "b[in c]"],
            ["a[out c]", "b[out c]"],
            ["a[in_ b | open_]", "a[in_ c | open_]"],
        ],
    );
}

#[test]
fn differences_in_boxed_ambients_are_found() {
    are_different(
        "boxed",
        &[
            ["l[]", "0"],
            ["l[<a> | <b>]", "l[<a>] | l[<b>]"],
            ["(new n) n[<a>^]", "0"],
            ["a[b[<v>]]", "a[b[<w>]]"],
            ["a[<v>@b]", "a[]"],
            ["m[in n]", "m[]"],
            ["m[out n]", "m[]"],
            ["in a.out a.in b", "in a.out a"],
            ["(x)^.<x>", "(x)^.0"],
            ["(new n)(<n> | n[])", "(new n) <n>"],
        ],
    );
}

#[test]
fn garbage_is_collected_in_every_calculus() {
    are_equivalent(
        "safe",
        "congruence",
        &[["a[b[in_]]", "0"], ["(new n)(open n.in a | n[open_ n])", "in a"]],
    );
    are_equivalent("robust", "contextual", &[["(new n) n[in_ a | open_]", "0"]]);
    are_equivalent("boxed", "congruence", &[["(new n)(n[<a>] | (x)@n.x[])", "a[]"]]);
}

#[test]
fn a_packet_equals_one_that_has_arrived() {
    are_equivalent(
        "wagon",
        "contextual",
        &[
            ["a[up.b<>] | b[]", "a[] | b<> | b[]"],
            ["a[up.get.c<put<>>]", "get.c<put<>> | a[]"],
            ["a.get<put<>> | a[]", "a[get<put<>>]"],
            ["a.b<c[]> | a[]", "a[b<c[]>]"],
            ["!a.put<> | a[]", "a[!put<>]"],
            ["a[(new b)(b[get<>] | up.put<a.b.put<>>)]", "(new b)(a[b[get<>]] | put<a.b.put<>>)"],
            ["(new q) q[get.up<get<>> | put<>]", "get<>"],
        ],
    );
    are_different(
        "wagon",
        &[
            ["a[]", "0"],
            ["get<> | put<a.get<>> | a[]", "a[get<>] | get<>"],
            ["a[put<get<>>]", "a[put<>]"],
            ["get.a<> | a[]", "get<> | a[]"],
            ["a.get<>", "b.get<>"],
            ["up.put<>", "0"],
            ["get<> | get<>", "get<>"],
            // Where the models have twins, entering is a choice.
            ["a[put<b[get<>]>] | a[] | a.get<>", "a[put<b[get<>]>] | a[get<>]"],
        ],
    );
}
