//! Bounded mode against full mode.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::Space;

#[test]
fn bounded_and_full_agree_for_every_batch() {
    let mut recursive = 0;
    for_all(250, |mut dice| {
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
    let [full, bounded] = [Space::Full, Space::Bounded]
        .map(|space| counts(&explore_small(text, set! { space: space }).unwrap()));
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

/// A budget this small makes the term store collect many times.
#[test]
fn counts_survive_collections_and_threads() {
    let desk = Desk::new();
    for (instance, states) in
        [("doubling 15", 65_536 + 15 + 2), ("nest 5", 5156), ("couriers 6", 15_625)]
    {
        let found = desk
            .feed(
                "explore - --space bounded --max-memory 32MiB --threads 4 --json",
                desk.generate(instance),
            )
            .exits(exit::YES)
            .json();
        assert_eq!(found["states"], states, "{found}");
    }
}

#[test]
fn a_model_that_may_not_end_is_refused() {
    Desk::new().feed("explore - --space bounded", "!open a").is_refused("replication");
    Desk::new()
        .feed("explore - --space bounded", "def P = open a.P; system P")
        .is_refused("recursion (`def P`)");
}
