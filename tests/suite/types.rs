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

#[test]
fn boxed_models_have_types_of_their_own() {
    let cases = [
        ("a[<v>^] | (x).0", true),
        ("a[<v>^] | (x, y).0", false),
        ("a[in b.<v>^] | b[(x).0]", true),
        ("a[in b.<v>^] | b[().0]", false),
        ("a[in b] | b[().0] | (x)@a.0", true),
        ("b[a[out b.<v>^]] | ().0", false),
        ("<v>@a | a[().0]", false),
        ("name a : amb[(), shh]; system a[<v>]", false),
        ("name a : amb[cap[shh], shh]; system a[<in a> | (c : cap[shh]).b[c]]", true),
        ("def Say = <v>; system a[Say] | b[Say | <w>]", true),
    ];
    for (text, is_well_typed) in cases {
        let ran = Desk::new().feed("typecheck - --calculus boxed", text);
        assert_eq!(ran.exit, if is_well_typed { exit::YES } else { exit::NO }, "{text}: {ran:?}");
    }
    Desk::new()
        .feed("translate - --to nba --calculus boxed", "name a : amb[(), shh]; system a[<v>]")
        .is_refused("this exchanges");
}

/// Subject reduction for Boxed Ambients, and Theorem 7.2 of the NBA paper.
#[test]
fn a_typed_boxed_model_stays_typed_and_has_a_typed_translation() {
    let (desk, mut reducts, mut with_taxis) = (Desk::new(), 0, 0);
    for_all(200, |dice| {
        let mut maker = Maker::new(dice, "boxed", Power::Private);
        let [p, q, r] = [(); 3].map(|()| maker.process(2));
        let skeleton = maker.dice.below(3);
        let text = maker.model_of(&match skeleton {
            0 => format!("n[in m.<v>^.{p}] | m[(x).{q}] | {r}"),
            1 => format!("m[n[out m.(x)^.{p}] | {q}] | <v>.{r}"),
            _ => format!("m[n[<in a>^.{p}] | (x).l[x | {q}]] | l[<v>^] | (x).{r}"),
        });
        let typed = desk.feed("typecheck -", &text);
        assert!(!typed.err.contains("--calculus"), "{typed:?}");
        let Some(declarations) = typed.out.strip_prefix("well-typed") else { return };
        // The paper has no choice, and a taxi cannot be a branch.
        if desk.feed("translate - --to nba", &text).err.contains("a taxi is not a guard") {
            return;
        }
        let declared = |system| format!("calculus boxed; {declarations} system {system}");
        let states = desk.graph(&text).into_iter().flat_map(|graph| graph.0);
        for state in states.take(4) {
            let translated =
                desk.feed("translate - --to nba", declared(state)).exits(exit::YES).out;
            let ran = desk.feed("typecheck -", &translated);
            assert_eq!(ran.exit, exit::YES, "{ran:?} in the translation of a state of {text}");
            reducts += 1;
            with_taxis += u32::from(translated.contains("out(") && translated.contains("name pw"));
        }
    });
    assert!(reducts > 100 && with_taxis > 50, "{reducts} states, {with_taxis} with taxis");
}
