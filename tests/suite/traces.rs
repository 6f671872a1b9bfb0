//! Every trace replays, is shortest, and is the same however it was found.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::{Checked, Options, Representation, Space};

fn traced(text: &str, formula: &str, change: impl FnOnce(&mut Options)) -> Checked {
    let mut options = options! { trace: true };
    change(&mut options);
    ambit::check(&model(text).with_formulas([formula]).unwrap(), &options).unwrap().checks.remove(0)
}

#[test]
fn traces_replay_and_are_shortest() {
    let mut steps = 0;
    for_all(300, |mut dice| {
        let power = if dice.one_in(3) { Power::Full } else { Power::Private };
        let mut maker = Maker::of_any_calculus(dice, power);
        let (text, goal) =
            (maker.model(), format!("stuck or (not barb {} and next stuck)", maker.name()));
        let formula = if maker.dice.one_in(4) {
            format!("everytime not ({goal})")
        } else {
            format!("sometime ({goal})")
        };
        let Some(graph) = explore_small(&text, set! {}) else { return };
        let found = traced(&text, &formula, set! {});
        assert_eq!(
            found,
            traced(
                &text,
                &formula,
                set! { representation: Representation::Naive, threads: Some(8) }
            ),
            "{text}"
        );
        if power != Power::Full && graph.states < 30 {
            assert_eq!(
                found,
                traced(&text, &formula, set! { space: Space::Bounded, batch: Some(3) }),
                "{text}"
            );
        }
        let Some(trace) = found.trace else { return };
        steps += trace.len() - 1;
        assert_eq!(found.steps.unwrap().len(), trace.len() - 1);
        assert!(
            holds(&text, &format!("{{{}}}", trace[0]))
                && holds(&maker.model_of(trace.last().unwrap()), &goal),
            "{text}"
        );
        for (distance, pair) in trace.windows(2).enumerate() {
            assert!(holds(&maker.model_of(&pair[0]), &format!("next {{{}}}", pair[1])), "{pair:?}");
            assert!(
                !holds(&text, &format!("{}({goal})", "next ".repeat(distance))),
                "{text} has a shorter trace"
            );
        }
    });
    assert!(steps > 150, "only {steps} steps were replayed");
}

#[test]
fn each_step_names_its_rule_and_place() {
    let found = traced(&read(example("packet.amb")), "sometime stuck", set! {});
    let steps = Vec::from_iter(found.steps.unwrap().iter().map(ToString::to_string));
    assert_eq!(steps, ["out at /a", "in at /", "open at /b", "comm at /b"]);
}
