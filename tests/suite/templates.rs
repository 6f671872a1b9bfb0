//! Templates, `if`, `sum` and repeated items mean what their expansions by hand mean.

use crate::support::*;
use ambit::{Family, Model, Source};

fn error(text: &str) -> String {
    Model::parse(text).unwrap_err().to_string()
}

#[test]
fn each_form_is_its_expansion() {
    for (text, expansion) in [
        ("def Tape{n} = (if n > 0) cell[Tape{n-1}]; system Tape{2};", "cell[cell[]]"),
        ("def P{i, j}(x) = x[a$i[] | a$(j * 2)[]]; system P{1, 2 + 1}(r);", "r[a1[] | a6[]]"),
        ("def Tape{0} = end[]; def Tape{n} = cell[Tape{n-1}]; system Tape{1};", "cell[end[]]"),
        ("(if 1 < 2) (if 2 < 1) a[] else b[]", "b[]"),
        ("(if 2 < 1) (if 2 < 1) a[] else b[]", "0"),
        (
            "(if 1 > 2) a[] else (if (1 + 1) * 2 == 4 and not (1 != 1 or 3 <= 2)) b[] | c[]",
            "b[] | c[]",
        ),
        ("param N = 0; system (if N != 0 and 6 / N > 1) a$(6 / N)[] else in b;", "in b"),
        ("(sum i in 1..3) (if i != 2) in r$i", "in r1 + in r3"),
        ("in a + (sum i in 1..0) in r$i", "in a"),
        ("def B{i} = (if i > 1) in r$i; system (sum i in 0..2) B{i};", "in r2"),
        (
            "if[in sum] | (else).else[] | (if).if[] | <fair>",
            "if[in sum] | (x).x[] | (y).y[] | <fair>",
        ),
        ("calculus safe; system (if 1 == 0) in_ else out_;", "out_"),
    ] {
        assert!(holds(text, &format!("{{{expansion}}}")), "{text}");
    }
}

#[test]
fn an_instance_that_reaches_itself_is_recursive() {
    let text =
        "def Go{i} = in r$i.out r$i.Go{(i + 1) % 3}; system a[Go{0}] | (for i in 0..2) r$i[];";
    let found = ambit::explore(&model(text), &options! {}).unwrap();
    assert_eq!((found.states, found.transitions), (6, 6));
    assert!(holds(text, "next next ({a[Go{1}]} | T)"));
}

#[test]
fn a_formula_may_call_instances_that_the_file_does_not() {
    let text = "prop at{n} = (if n == 0) barb a else (c[at{n - 1}] | T); def C{n} = (if n > 0) c[C{n - 1}] else a[]; system C{2};";
    assert!(holds(text, "at{2} and not at{3} and {C{2}} and not {C{5}}"));
}

#[test]
fn a_range_repeats_an_item() {
    let text = "system a1[]; (for i in 1..2) check own$i: barb a$i; (for i in 1..2) (for j in 1..2) (if i < j) check barb a$j;";
    assert!(model(text).check_names().eq(["own1", "own2", "barb a$j (i = 1, j = 2)"]));
}

#[test]
fn errors_name_the_instance_and_the_line() {
    assert!(
        error("def P{n} =\n a$(6 / n)[P{n - 1}]; system P{1};")
            .contains(":2:7: this divides by zero (in `P{0}`")
    );
    assert!(error("def Q(x) = x[]; def P{n} = Q; system P{4};").contains("(in `P{4}`)"));
    assert!(error("def P{n} = a[P{n + 1}]; system P{0};").contains("`P` is still expanding"));
    assert!(error("def P{n} = a[]; system P;").contains("as in `P{n}`"));
    assert!(error("def P = a[]; system P{1};").contains("no `def P{1}`"));
    assert!(error("system 0; check (if 1 < 2) T;").contains("`else`"));
    assert!(error("(if 1) a[]").contains("expected `==`"));
}

#[test]
fn an_index_passed_as_a_name_draws_one_warning() {
    let warnings = |text| model(text).warnings().len();
    assert_eq!(warnings("def P(x) = x[]; system (for j in 1..3) P(j);"), 1);
    assert_eq!(warnings("def P(x) = x[]; system (for j in 1..3) (P(a$j) | (j).P(j));"), 0);
}

#[test]
fn a_default_that_is_overridden_is_not_evaluated() {
    let source = Source::new("m", "param N = 0; param M = 6 / N; system a$M[];").unwrap();
    assert!(
        Model::instantiate(source, None, &[("M", 2)])
            .unwrap()
            .parameters()
            .eq([("N", 0), ("M", 2)])
    );
}

#[test]
fn the_families_with_templates_are_those_that_are_written_out() {
    for (family, size) in [(Family::Walkers, 11), (Family::Doubling, 0), (Family::Doubling, 5)] {
        let written =
            Model::from_source(family.generate(size, Default::default()).unwrap(), None).unwrap();
        let parametric =
            Model::instantiate(family.parametric(1).unwrap(), None, &[("N", size.into())]).unwrap();
        let system = parametric.initial_state().unwrap().to_string();
        assert!(
            holds(&written.initial_state().unwrap().to_string(), &format!("{{{system}}}")),
            "{family:?}"
        );
    }
}

#[test]
fn a_translation_keeps_the_instances() {
    let desk = Desk::new();
    desk.write("m.amb", "calculus boxed; def Go{i} = in r$i.out r$i.Go{(i + 1) % 2}; system a[Go{0}] | r0[] | r1[];");
    assert!(holds(
        &desk.run("translate m.amb --to nba").exits(exit::YES).out,
        "sometime (r1[barb a | T] | T)"
    ));
}
