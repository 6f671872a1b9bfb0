//! Bounded mode against full mode.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::Space;

#[test]
fn bounded_and_full_agree_for_every_batch() {
    let mut recursive = 0;
    for_all(120, |mut dice| {
        let power = dice.pick(&[Power::Finite, Power::Private, Power::Private]);
        let representation = dice.pick(&REPRESENTATIONS);
        let mut maker = Maker::of_any_calculus(dice, power);
        let (text, formulas) = (maker.model(), maker.formulas(3));
        let Some(full) =
            explore_small(&text, set! { terminals: true }).filter(|full| full.states < 30)
        else {
            return;
        };
        let expected = verdicts(&text, &formulas, &options! {});
        for batch in [Some(1), Some(2), Some(3), Some(7), None] {
            let bounded = set! {
                space: Space::Bounded,
                batch: batch,
                terminals: true,
                max_states: None,
                representation: representation,
            };
            let found = explore_small(&text, bounded).unwrap();
            assert_eq!(
                (counts(&found), &found.terminals),
                (counts(&full), &full.terminals),
                "batch {batch:?} on {text}"
            );
            assert_eq!(
                verdicts(&text, &formulas, &usual_options(bounded)),
                expected,
                "batch {batch:?} on {formulas:?} of {text}"
            );
            recursive += u32::from(found.bounded.unwrap().recursion_depth > 3);
        }
    });
    assert!(recursive > 20, "only {recursive} runs had to halve");
}

#[test]
fn a_state_at_two_depths_is_counted_once() {
    let text = "<eps> | <in a.out a> | (x).(y).b[x] | a[]";
    let full = counts(&explore_small(text, set! {}).unwrap());
    let bounded =
        counts(&explore_small(text, set! { space: Space::Bounded, batch: Some(64) }).unwrap());
    assert_eq!((full, bounded.states), (bounded, 6));
}

#[test]
fn a_batch_of_one_holds_a_logarithmic_number_of_states() {
    let text = Desk::new().generate("doubling 5") + "| b[in z.out z] | z[]";
    let report = ambit::check(
        &model(&text).with_formulas(["everytime barb z"]).unwrap(),
        &options! { space: Space::Bounded, batch: Some(1) },
    );
    // The path of 64 capabilities, the 6 exchanges that make it, and the 2 steps of b.
    let (report, depth) = (report.unwrap(), 64 + 6 + 2u64);
    let evidence = report.bounded.unwrap();
    assert_eq!(report.checks[0].result, ambit::Verdict::Holds);
    assert!(
        evidence.recursion_depth <= 3 * u64::from(depth.ilog2())
            && evidence.max_states_held <= 2 * evidence.recursion_depth,
        "{evidence:?}"
    );
    assert!(evidence.steps_recomputed > 0 && evidence.largest_state_bytes > 0);
}

/// `fitted` says whether the memory was enough for full mode. Resident sizes vary from run to run, so
/// each instance is far from the limit: full mode needs 40 MiB for the first, and 15 for the others.
#[test]
fn counts_survive_collections_and_threads() {
    let desk = Desk::new();
    for (instance, states, fits) in [
        ("doubling 20", 2_097_152 + 20 + 2, false),
        ("nest 5", 5156, true),
        ("couriers 6", 15_625, true),
    ] {
        let found = desk
            .feed(
                "explore - --space bounded --max-memory 24MiB --threads 4 --json",
                desk.generate(instance),
            )
            .exits(exit::YES)
            .json();
        assert_eq!((&found["states"], &found["bounded"]["fitted"]), (&states.into(), &fits.into()));
        assert!(found["bounded"]["steps"].as_u64() <= Some(2 * states), "{found}");
    }
}

#[test]
fn terms_made_for_quantifiers_and_splits_are_collected() {
    let names = ["x0", "x1", "x2", "x3", "x4", "x5"];
    let binders = names.map(|name| format!("exists {name}. ")).concat();
    let tower = names.iter().rev().fold(String::new(), |inside, name| format!("{name}[{inside}]"));
    let parts = Vec::from_iter((0..17).map(|index| format!("n{index}[]"))).join(" | ");
    for text in [
        format!("system a[] | b[] | c[] | d[] | e[] | f[]; check {binders}{{{tower}}};"),
        format!("system {parts}; check (next T) | (next T);"),
    ] {
        for flags in ["--json", "--batch 1"] {
            let command = format!("check - --space bounded --max-memory 32MiB {flags}");
            Desk::new().feed(&command, &text).exits(exit::NO);
        }
    }
}

#[test]
fn a_nested_search_remembers_every_state_that_it_passes() {
    let (desk, states) = (Desk::new(), 262_144 + 17 + 2);
    let text = format!("system {}; check everytime sometime stuck;", desk.generate("doubling 17"));
    let report = desk
        .feed("check - --space bounded --max-memory 22MiB --json", text)
        .exits(exit::YES)
        .json();
    assert_eq!(report["bounded"]["fitted"], false);
    assert!(report["bounded"]["steps"].as_u64() < Some(12 * states), "{report}");
}

#[test]
fn repeated_steps_are_reported_as_recomputed() {
    let model =
        model(&Desk::new().generate("couriers 2")).with_formulas(["everytime sometime stuck"]);
    let report = ambit::check(&model.unwrap(), &options! { space: Space::Bounded, batch: Some(1) });
    let evidence = report.unwrap().bounded.unwrap();
    assert!(evidence.steps > 20 * 25, "{evidence:?}");
    assert!(evidence.steps - evidence.steps_recomputed <= 25, "{evidence:?}");
}

#[test]
fn a_batch_of_one_traces_a_run_in_nearly_linear_time() {
    let model =
        model(&Desk::new().generate("doubling 8")).with_formulas(["sometime stuck"]).unwrap();
    let report =
        ambit::check(&model, &options! { space: Space::Bounded, batch: Some(1), trace: true })
            .unwrap();
    let length: u64 = 512 + 8 + 2;
    assert_eq!(report.checks[0].trace.as_ref().unwrap().len() as u64, length);
    assert!(report.bounded.unwrap().steps < 2 * length * u64::from(length.ilog2()));
}

/// A path's fingerprint is a polynomial modulo this prime. So a word that is repeated one time fewer
/// has the fingerprint 0, whatever the word.
const MODULUS: u64 = u64::MAX - 1468;

#[test]
fn states_with_one_digest_are_ordered_by_structure() {
    let repeated = |name: &str| {
        let squares = (1..64).map(|bit| format!(", p{bit} = p{0}.p{0}", bit - 1));
        let bits = (0..64).filter(|bit| (MODULUS - 1) >> bit & 1 == 1).map(|bit| format!("p{bit}"));
        format!(
            "(let p0 = in {name}{}) <{}>",
            String::from_iter(squares),
            Vec::from_iter(bits).join(".")
        )
    };
    let choices =
        (0..6).map(|index| format!("c{index}[{} | {} | (x).0]", repeated("a"), repeated("b")));
    let text = Vec::from_iter(choices).join(" | ");
    let options = options! { space: Space::Bounded, batch: Some(8) };
    let found = ambit::explore(&model(&text), &options).unwrap();
    let evidence = found.bounded.unwrap();
    assert_eq!((found.states, found.terminal), (3u64.pow(6), 2u64.pow(6)));
    assert!(evidence.max_states_held <= 2 * 8 * evidence.recursion_depth, "{evidence:?}");
}

#[test]
fn a_model_that_may_not_end_is_refused() {
    Desk::new().feed("explore - --space bounded", "!open a").is_refused("replication");
    Desk::new()
        .feed("explore - --space bounded", "def P = open a.P; system P")
        .is_refused("recursion (`def P`)");
}
