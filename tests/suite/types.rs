//! NBA's type system.

use crate::support::random::{Maker, Power};
use crate::support::*;

#[test]
fn the_rules_accept_and_reject() {
    let cases = [
        ("system <a> | (x).x[]", ""),
        (
            "system <a> | (x, y).0",
            "1:14: this exchanges (_, _), but the local exchanges here are (N[_])",
        ),
        (
            "name n : N[N[shh]]; system n[<in(a, k)>^]",
            "exchanges (C[_]), but this ambient's exchanges with its parent are (N[shh])",
        ),
        ("name n : N[shh]; system (x)@n.0", "the exchanges with that child are shh"),
        ("system (x).(x[] | x.0)", "this has the type N[_], but C[_] is needed"),
        ("name k : N[shh]; name n : N[]; system n[in(m, k).<>^] | m[in_(x, k)]", ""),
        ("name k : N[shh]; system in_(x, k).x[]", "is needed because `x` is used"),
        (
            "name k : N[]; name n : N[N[]]; system n[in(m, k)]",
            "promises that the mover exchanges () with its parent, but it exchanges (N[])",
        ),
        ("system n[in(m, k).<a, b>^] | m[in_(x, k).(y)@x.0]", "promises that the mover exchanges"),
        ("system n[<n>^]", "a type cannot contain itself"),
        ("system (new n : C[shh]) 0", "this has the type C[shh], but N[_] is needed"),
        ("def Echo(n) = n[(x)^.0]; system Echo(a) | <v>@a | Echo(b) | <eps>@b", ""),
        ("def Loop(n) = <v>@n.Loop(n); system Loop(a) | a[(x, y)^.0]", "this exchanges (_, _)"),
    ];
    for (text, clash) in cases {
        let ran = Desk::new().feed("typecheck -", text).exits(if clash.is_empty() {
            exit::YES
        } else {
            exit::NO
        });
        assert!(ran.out.contains(clash), "{ran:?}");
    }
    Desk::new()
        .feed("typecheck -", "type Word = N[]; name a : Wrod; system 0")
        .is_refused("did you mean `Word`?");
    Desk::new()
        .feed("typecheck -", "calculus safe; system 0")
        .is_refused("this command is for `nba`");
    Desk::new().feed("typecheck -", read(example("p2p-server.amb"))).exits(exit::YES);
}

/// Every state of a well-typed model is well typed, under the same types for its public names.
#[test]
fn subject_reduction() {
    let (desk, mut reducts) = (Desk::new(), 0);
    for_all(300, |dice| {
        let mut maker = Maker::new(dice, "nba", Power::Private);
        let [p, q, r] = [(); 3].map(|()| maker.process(2));
        let skeleton = maker.dice.below(3);
        let text = maker.model_of(&match skeleton {
            0 => format!("n[in(m, k).{p} | <a>^] | m[in_(x, k).(b)@x.{q}] | {r}"),
            1 => format!("m[n[out(m, k).(a)^.{p}] | {q}] | out_(x, k).<b>@x.{r}"),
            _ => format!("n[<in(a, b)> | (c).(c | {p})] | a[in_(c, b).{q}] | {r}"),
        });
        let typed = desk.feed("typecheck -", &text);
        let Some(declarations) = typed.out.strip_prefix("well-typed") else { return };
        for state in desk.graph(&text).into_iter().flat_map(|graph| graph.0).skip(1) {
            let ran = desk.feed("typecheck -", format!("{declarations} system {state}"));
            assert_eq!(ran.exit, exit::YES, "{ran:?} is reached from {text}");
            reducts += 1;
        }
    });
    assert!(reducts > 150, "only {reducts} states");
}
