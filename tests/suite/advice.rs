//! Warnings of checks that hold for the wrong reason, and help with other tools' spellings.

use crate::support::*;

#[test]
fn each_trap_draws_a_warning_that_a_flag_silences() {
    let rooms = "a[in b] | b[] | c[]";
    for (system, checks, said) in [
        (rooms, "everytime not b[a[]] | T", "reads as `(everytime …) | T`"),
        (rooms, "everytime not b[a[]]", "did you mean `(b[…] | T)`?"),
        (
            "a[in b] | b[] | !open z | z[]",
            "everytime (barb z => not b[T])",
            "did you mean `(b[…] | T)`?",
        ),
        ("(new s)(s[] | a[in s.bad[]])", "everytime not somewhere (bad[] | T)", "`anywhere` does"),
        (
            "(new s)(s[] | P(s, bad)); def P(x, y) = a[in x.y[]]",
            "everytime everywhere not barb bad",
            "`anywhere` does",
        ),
        (rooms, "everytime not (barb a || barb b)", "`||` is not `or`"),
        (
            "a[in room] | rooom[]",
            "T",
            "1:13: no ambient `room` can ever exist, so whatever waits for one is stuck; did you mean `rooom`?",
        ),
        ("Go(rom) | room[]; def Go(x) = a[in x]", "T", "1:11: no ambient `rom`"),
        ("<a, b> | (x).x[]", "T", "this output has 2 values and every input has 1"),
        ("(new k)(P | k[]); def P = n[in k]", "T", "the `k` in `def P` is the global one"),
        ("0", "safe: T; check safe: F", "two checks have the label `safe`"),
    ] {
        let text = format!("system {system}; check {checks};");
        let [loud, quiet] =
            ["check -", "check - --no-warnings"].map(|command| Desk::new().feed(command, &text));
        assert!(loud.err.contains(said), "{loud:?}");
        assert_eq!((quiet.exit, quiet.out, &*quiet.err), (loud.exit, loud.out, ""));
    }
}

#[test]
fn correct_models_draw_none() {
    let desk = Desk::new();
    let families = [
        "couriers",
        "private-couriers",
        "walkers",
        "sessions",
        "readers",
        "passengers",
        "nest",
        "doubling",
        "handshakes",
        "philosophers",
    ];
    let encodings = ["logic", "mobile", "io", "blocks"].map(|encoding| {
        desk.feed(&format!("qbf - --emit --encoding {encoding}"), desk.generate("parity 2")).out
    });
    let own = [
        "system a[in b] | b[]; check sometime b[a[]]; check (sometime a[T]) | T; check not 0 | T;",
        "system <r> | (x).x[] | a[in r] | <done>; check not a[T] || not a[T]; check barb a || F;",
        "system (new s)(s[] | a[in s.bad[]]) | c[d[]]; check sometime anywhere barb bad and somewhere d[];",
    ];
    let texts = examples("amb")
        .into_iter()
        .map(read)
        .chain(families.map(|family| desk.generate(&format!("{family} 3"))));
    for text in texts.chain(encodings).chain(own.map(String::from)) {
        let model = model(&text);
        assert_eq!([model.warnings(), &model.likely_mistakes()].concat(), [""; 0], "{text}");
    }
}

#[test]
fn a_spelling_that_can_mean_one_thing_is_accepted() {
    let text = "/* a\n walk */ (nu k)(new p q) a[in b.out b.k[p[q[]]]] | b[]";
    for (theirs, verdict) in [
        ("always barb b && AG true", true),
        ("[] barb a", false),
        ("EF !barb a /\\ AF stuck", true),
        ("false \\/ (barb a -> ~barb b)", false),
        ("barb a <-> EX barb a", false),
    ] {
        assert_eq!(holds(text, theirs), verdict, "{theirs}");
    }
    assert!(holds("prop true = F; prop always(x) = barb x; system a[];", "always(a) and not true"));
    assert!(holds("calculus safe; a[in b] | b[in_ b]", "next {b[a[]]}"));
    Desk::new().feed("explore -", b"\xc3\xa9[] # caf\xe9").exits(exit::YES);
}

#[test]
fn any_other_is_told_ours() {
    for (text, said) in [
        (
            "system 0; check eventually stuck;",
            "`sometime` for some run, or `inevitably` for every run",
        ),
        ("system 0; check <> stuck;", "`sometime` for some run"),
        ("system 0; check AX stuck;", "`not next not`"),
        ("new n. n[]", "write `(new n) P`"),
        ("a[in b; out b]", "write `.` for one action after another"),
        ("c<x>", "talk has no channels"),
        ("c(x).x[]", "talk has no channels"),
        ("a[] /* b[]", "add its `*/`"),
    ] {
        Desk::new().feed("check -", text).is_refused(said);
    }
}

#[test]
fn the_calculus_that_an_error_advises_makes_the_file_work() {
    for (text, calculus) in [
        ("a[in b] | b[in_ a]", "robust"),
        ("a[in b] | b[in_ b]", "safe"),
        ("a[<m>^] | (x).0", "boxed"),
        ("a[<m>^] | (x)@a.b[in(a, k)]", "nba"),
        ("a.put<b[]> | a[]", "wagon"),
    ] {
        let item = format!("calculus {calculus};");
        Desk::new().feed("explore -", text).is_refused(&format!("start the file with `{item}`"));
        Desk::new()
            .feed("explore -", format!("calculus mobile; {text}"))
            .is_refused(&format!("change the file to `{item}`"));
        assert_eq!(
            Desk::new().feed("explore - --json", format!("{item} {text}")).json()["states"],
            2
        );
    }
}
