//! The wagon calculus's logic of shapes.

use crate::pi::{PiMaker, text};
use crate::support::*;

fn has_shape(process: &str, shape: &str) -> bool {
    let ran = Desk::new()
        .write("s.shape", format!("invariant {shape};"))
        .feed("shape - s.shape --initial", process);
    assert!([exit::YES, exit::NO].contains(&ran.exit), "{ran:?}");
    ran.exit == exit::YES
}

#[test]
fn each_construct_means_what_the_paper_says() {
    let cases = [
        ("get.up.a<>", "get.up.{a, b}<>", true),
        ("get.up.c<>", "get.up.{a, b}<>", false),
        ("!get<> | put<> | put<>", "!get<> | put<>*", true),
        ("!get<> | put<put<>>", "!get<> | put<>*", false),
        ("!get<>", "!get<> | get<>", true),
        ("get<>", "!get<>", false),
        ("0", "(fresh x)(each a in x. a[])", true),
        ("(new a, b)(a[] | b[] | get.a<>)", "(fresh x)(each a in x. a[] | get.x<>*)", true),
        ("(new a, b)(a[] | get.b<>)", "(fresh x)(each a in x. a[] | get.x<>*)", false),
        ("(new a, b)(a[] | get.b<>)", "(fresh x)(get.x<>* | each a in x. a[])", false),
        ("a[]", "(fresh x)(each a in x. a[])", false),
        ("(new n)(n[] | n<>)", "(new n) n[] | (new m) m<>", false),
        ("a[b[put<>] | up<>]", "a[] | b[] @ a | put<> @ b @ a | up<> @ locations", true),
        ("a[put<>]", "a[]", false),
        ("0", "{}.put<> | put<> @ {}", true),
        ("0", "a.put<>", false),
    ];
    for (process, shape, expected) in cases {
        assert_eq!(has_shape(process, shape), expected, "{process} against {shape}");
    }
}

#[test]
fn sibling_names_must_be_unique() {
    let cases = [
        ("a[] | b[a[]] | (new a) a[] | put<(new a) a[]>", exit::YES),
        ("b[a[] | a[put<>]]", exit::NO),
        ("put<a[]>", exit::NO),
        ("(new a)(a[] | a[])", exit::NO),
    ];
    for (process, status) in cases {
        Desk::new().feed("shape -", process).exits(status);
    }
}

#[test]
fn every_state_of_a_translated_process_keeps_the_invariant() {
    let (desk, mut states) = (Desk::new(), 0);
    desk.write("pi.shape", read(example("pi-encoding.shape")));
    let mut keeps_it = |source: String| {
        let translated = desk.feed("translate - --pi --to wagon", &source).exits(exit::YES).out;
        let found = desk.feed("shape - pi.shape --json --max-states 400", translated).json();
        assert!(
            found["result"] == "holds" || found["status"] == "state-limit",
            "{found} for {source}"
        );
        states += found["states"].as_u64().unwrap_or(0);
    };
    keeps_it(read(example("relay.pi")));
    for_all(12, |dice| {
        let source = text(&PiMaker::process(dice, true));
        // Matching can take time exponential in the number of private channels.
        if source.matches("new").count() <= 3 {
            keeps_it(source);
        }
    });
    assert!(states > 500, "only {states} states");
}

/// So the invariant is no truism, and each of its fourteen kinds of packet is needed.
#[test]
fn the_invariant_fails_without_any_one_of_its_cases() {
    let (desk, invariant) = (Desk::new(), read(example("pi-encoding.shape")));
    let translated =
        desk.feed("translate - --pi --to wagon", "a<b> | a(x).(x<x> | x(y))").exits(exit::YES).out;
    let (before, traffic) = invariant.split_once("def Traffic").unwrap();
    for case in (0..=8)
        .map(|index| format!("In{index}("))
        .chain((0..=4).map(|index| format!("Out{index}(")))
    {
        let start = traffic.find(&case).unwrap();
        let end = start + traffic[start..].find('*').unwrap();
        desk.write(
            "less.shape",
            format!("{before}def Traffic{}0{}", &traffic[..start], &traffic[end..]),
        );
        let found = desk.feed("shape - less.shape --json", &translated).exits(exit::NO).json();
        assert!(!strings(&found["trace"]).is_empty());
    }
}

#[test]
fn a_shape_that_cannot_end_is_refused() {
    let desk = Desk::new();
    desk.write("s.shape", "def A = put<> | A; invariant A")
        .feed("shape - s.shape", "0")
        .is_refused("calls itself outside every payload");
}
