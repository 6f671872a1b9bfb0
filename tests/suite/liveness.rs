//! `inevitably`, `until` and `anywhere`.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::{Space, Verdict};

const SPIN: &str = "def Spin = open t.(t[] | Spin); system t[] | Spin | open t.done[];";

#[test]
fn each_means_what_the_manual_says() {
    let race = "t[] | open t.a[] | open t.b[]";
    for (text, formula, verdict) in [
        (race, "inevitably barb a", false),
        (race, "inevitably (barb a or barb b)", true),
        (race, "barb t until stuck", true),
        (race, "F until barb t", true),
        (race, "barb a until stuck", false),
        (race, "F and T until barb t", false),
        (race, "F until T until stuck", true),
        (SPIN, "inevitably barb done", false),
        (SPIN, "everytime sometime barb done", true),
        ("!a[in b] | b[]", "inevitably (b[a[] | a[] | T] | T)", true),
        ("(new s)(s[] | a[in s.bad[]])", "sometime somewhere (bad[] | T)", false),
        ("(new s)(s[] | a[in s.bad[]])", "sometime anywhere (bad[] | T)", true),
        ("(new s) s[bad[]] | (new s) s[]", "anywhere bad[] and not somewhere bad[]", true),
        ("(new s) s[] | (new s) s[]", "anywhere exists x. x[] | x[]", false),
        ("(new s)(s[] | s[])", "anywhere exists x. x[] | x[]", true),
        ("(new s)(s[] | open s.(new k) k[a[]])", "anywhere next anywhere a[]", true),
        ("(new s) s[]", "fresh y. anywhere barb y", false),
        ("!(new s) s[bad[]]", "anywhere bad[]", true),
        (
            "prop anywhere(x) = barb x; prop until = T; system a[];",
            "anywhere(a) and until until until",
            true,
        ),
    ] {
        assert_eq!(holds(text, formula), verdict, "{formula} of {text}");
    }
    assert_eq!(
        verdicts("!(new s) s[]", &["anywhere exists x. x[] | x[] | T"], &options! {}),
        [Verdict::Unknown]
    );
}

/// The expected verdict is the least fixed point, worked out on the exported graph.
#[test]
fn until_is_its_fixed_point_and_a_failure_has_a_run_that_shows_it() {
    let (desk, mut loops) = (Desk::new(), 0);
    for_all(80, |mut dice| {
        let power = dice.pick(&[Power::Private, Power::Full]);
        let mut maker = Maker::new(dice, "mobile", power);
        let looping = if power == Power::Full { " | a[] | c[Loop(a)]" } else { "" };
        let system = maker.system() + looping;
        let (text, [meanwhile, awaited]) =
            (maker.model_of(&system), [maker.formula(0), maker.formula(1)]);
        let Some((states, edges)) = desk.graph(&text) else { return };
        let at = |state: &String| {
            verdicts(&maker.model_of(state), &[&meanwhile, &awaited], &options! {})
        };
        let known = Vec::from_iter(states.iter().map(at));
        if known.iter().flatten().any(|&verdict| verdict == Verdict::Unknown) {
            return;
        }
        let [goes_on, is_met] = [0, 1]
            .map(|side| Vec::from_iter(known.iter().map(|both| both[side] == Verdict::Holds)));
        let onward =
            |state: usize| edges.iter().filter(move |edge| edge[0] == state).map(|edge| edge[1]);
        let mut holds = is_met.clone();
        for state in (0..states.len()).cycle().take(states.len().pow(2)) {
            holds[state] |= goes_on[state]
                && onward(state).count() > 0
                && onward(state).all(|next| holds[next]);
        }
        let patterns = Vec::from_iter(states.iter().map(|state| format!("{{{state}}}")));
        let position = |shown: &String| {
            verdicts(&maker.model_of(shown), &patterns, &options! {})
                .iter()
                .position(|&verdict| verdict == Verdict::Holds)
                .unwrap()
        };
        let until = format!("{meanwhile} until {awaited}");
        let model =
            model(&text).with_formulas([until.clone(), format!("everytime ({until})")]).unwrap();
        let mut settings =
            Vec::from(REPRESENTATIONS.map(|repr| options! { representation: repr, trace: true }));
        settings.extend(
            (power < Power::Full && states.len() < 20)
                .then(|| options! { space: Space::Bounded, batch: Some(2), trace: true }),
        );
        for options in settings {
            let checks = ambit::check(&model, &options).unwrap().checks;
            let found = [0, 1].map(|check| checks[check].result == Verdict::Holds);
            assert_eq!(found, [holds[0], !holds.contains(&false)], "{until} of {text}");
            assert_eq!(checks[0].trace.is_some(), !holds[0], "{until} of {text}");
            let Some(trace) = &checks[0].trace else { continue };
            let mut run = Vec::from_iter(trace.iter().map(&position));
            let last = *run.last().unwrap();
            run.extend(checks[0].loops_to.map(|position| run[position]));
            assert!(run[0] == 0 && run.iter().all(|&state| !is_met[state]), "{until} of {text}");
            assert!(
                run.windows(2).all(|pair| edges.contains(&[pair[0], pair[1]])),
                "{until} of {text}"
            );
            assert!(
                checks[0].loops_to.is_some() || !goes_on[last] || onward(last).count() == 0,
                "{until} of {text}"
            );
            loops += u32::from(checks[0].loops_to.is_some());
        }
    });
    assert!(loops > 10, "only {loops} runs ended in a loop");
}

#[test]
fn a_run_with_no_end_is_shown_as_a_loop() {
    let text = format!("{SPIN} check inevitably barb done;");
    let report = Desk::new().feed("check - --trace --json", &text).exits(exit::NO).json();
    assert_eq!(
        (strings(&report["checks"][0]["trace"]).len(), &report["checks"][0]["loop"]),
        (1, &0.into())
    );
    assert!(
        Desk::new().feed("check - --trace", &text).out.contains("↺ t is opened, and back to 0")
    );
}

#[test]
fn large_graphs_take_few_visits_on_any_number_of_threads() {
    let couriers = Desk::new().generate("couriers 6");
    for (spinner, verdict) in [("", true), ("| !open z", true), ("| t[] | !open t.t[]", false)] {
        for threads in [1, 3] {
            let formulas = ["inevitably stuck", "everytime (barb a1 => inevitably stuck)"];
            let options = options! { threads: Some(threads), max_states: Some(8 * 15_625) };
            let expected = if verdict { Verdict::Holds } else { Verdict::Fails };
            assert_eq!(
                verdicts(&format!("{couriers}{spinner}"), &formulas, &options),
                [expected; 2],
                "{spinner}"
            );
        }
    }
}

#[test]
fn a_connective_has_the_trace_of_the_part_that_decides_it() {
    for (formula, length) in [
        ("everytime barb b and everytime barb a", Some(2)),
        ("sometime stuck => everytime barb a", Some(2)),
        ("sometime barb c or sometime stuck", Some(3)),
        ("everytime barb b and barb a", None),
        ("barb c", None),
    ] {
        let model = model("a[in b.out b] | b[]").with_formulas([formula]).unwrap();
        let checked = ambit::check(&model, &options! { trace: true }).unwrap().checks.remove(0);
        assert_eq!(
            (checked.trace.map(|trace| trace.len()), checked.no_trace.is_none()),
            (length, length.is_some()),
            "{formula}"
        );
    }
}
