//! `param`, ranges and `-D`, against the same models written out.

use crate::support::*;

const GUESTS: &str = "param N = 2; param M = N + 1;
    system room[] | (for i in 1..N) guest$i[in room.out room];
    check away: sometime (all i in 1..N) not barb guest$i;";

#[test]
fn a_range_stands_for_its_body_written_out() {
    for (short, long) in [
        ("(for i in 1..N) a$i[] | b[]", "a1[] | a2[] | a3[] | b[]"),
        ("(for i in 1..N) (for j in i+1..=N) c$(i)_$j'[]", "c1_2'[] | c1_3'[] | c2_3'[]"),
        ("(for i in N..1) (for j in 1..1/0) P$(-i)(a) | b[]", "b[]"),
        (
            "a$(N-1)[] | b$(-7 / 2 + 9)[] | c$(-7 % N)[] | d$(7 % -N + 9)[] | e$(2+N*(N - 1))[]",
            "a2[] | b5[] | c2[] | d7[] | e8[]",
        ),
        ("(for i in 1..2) (x$i).(for i in i..2) in x$i", "(y).(in y | in x2) | (y).in y"),
        ("(for i in 1..2) (νk) a$i[k[]]", "(new k) a1[k[]] | (new k) a2[k[]]"),
        ("(νk$i for i in 1..2) k1[k2[k3[]]]", "(new x, y) x[y[k3[]]]"),
        (
            "(new a, k$i, m$i for i in 1..1, b) a[k1[m1[b[k2[]]]]]",
            "(new w, x, y, z) w[x[y[z[k2[]]]]]",
        ),
        ("(new c$(i)_$j for i in 1..2 for j in i..2) c1_2[c2_1[]]", "(new x) x[c2_1[]]"),
        ("(new k$i for i in 1..0) k1[]", "k1[]"),
        ("(for i in 1..2) Stage$i", "one[] | two[]"),
        (
            "for[in all] | (for).for[] | (any.all).param[]",
            "(any.all).param[] | (x).x[] | for[in all]",
        ),
    ] {
        let text = format!("def Stage1 = one[]; def Stage2 = two[]; system {short}; param N = 3;");
        assert!(holds(&text, &format!("{{{long}}}")), "{short}");
    }
}

#[test]
fn all_and_any_bind_like_not() {
    for (formula, verdict) in [
        ("(all i in 1..N) barb guest$i", true),
        ("(all i in 1..M) barb guest$i", false),
        ("(any i in N..M) barb guest$i", true),
        ("(all i in 1..0) F and (not (any i in 1..0) T)", true),
        ("(any i in 1..0) T or T", true),
    ] {
        assert_eq!(holds(GUESTS, formula), verdict, "{formula}");
    }
}

#[test]
fn every_command_that_reads_a_model_takes_values() {
    let desk = Desk::new();
    desk.write("m.amb", GUESTS).write("one.amb", "room[] | guest1[in room.out room]");
    assert_eq!(desk.run("explore m.amb -D N=4 --json").exits(exit::YES).json()["states"], 81);
    assert!(desk.run("check m.amb -DN=0").exits(exit::YES).err.contains("an empty range"));
    assert!(desk.run("show m.amb -D N=7").exits(exit::YES).out.contains("guest7"));
    assert!(desk.run("translate m.amb -D N=7 --to maude").exits(exit::YES).out.contains("guest7"));
    desk.run("equiv one.amb m.amb -D N=1 --relation barbed").exits(exit::YES);
    desk.run("equiv one.amb m.amb --relation barbed").exits(exit::NO);
    desk.run("equiv one.amb m.amb -D K=1 --relation barbed").is_refused("no parameter `K`");
    desk.run("explore m.amb -D K=1").is_refused("m.amb has no parameter `K`; it has N, M");
    desk.run("explore m.amb -D N=many").is_refused("as in N=8");
}

#[test]
fn an_error_points_at_the_text_and_gives_the_index() {
    for (text, said) in [
        ("(for i in 1..3) a$(6 / (2 - i))[]", "1:22: this divides by zero (with i = 2)"),
        ("(for i in 0..3) a$(i - 1)[]", "1:18: this is -1, and a name has no sign (with i = 0)"),
        ("(for i in 1..0) a$j[]", "1:19: `j` is not a parameter"),
        ("(for i in 1..2) a$i_b[]", "write `$(i)` before more letters"),
        ("(new k$(i % 2) for i in 1..3) 0", "`k1` is bound twice"),
        ("(for i in 1, 3) 0", "expected `..`"),
        ("a$[]", "after `$`"),
        ("a$(1 + [", "never closed"),
        ("a$(9223372036854775807 + 1)[]", "too large"),
        ("param N = M; param M = 1; system 0;", "`M` is not a parameter"),
        ("param N = 1; param N = 2; system 0;", "defined twice"),
        ("(for i in 1..5000) (for j in 1..5000) a$i[]", "1:6: the ranges expand"),
        ("(for i in 1..1000000000000) 0", "more than the limit"),
        ("(new k$i for i in -9223372036854775807..9223372036854775807) 0", "no sign"),
    ] {
        Desk::new().feed("explore -", text).is_refused(said);
    }
}

#[test]
fn a_family_in_the_language_is_the_family_written_out() {
    let desk = Desk::new();
    let families = "couriers walled-couriers deep-couriers private-couriers carriers crowd clients sessions readers passengers nest handshakes philosophers";
    for family in families.split(' ') {
        let source =
            ambit::Source::new(family, &desk.generate(&format!("{family} 2 --parametric")))
                .unwrap();
        let [short, long] = [
            ambit::Model::instantiate(source, None, &[("N", 3)]).unwrap(),
            model(&desk.generate(&format!("{family} 3"))),
        ];
        assert_eq!(short.initial_state().unwrap(), long.initial_state().unwrap());
    }
    desk.run("gen parity 2 --parametric").is_refused("QDIMACS has no parameters");
}
