//! `unless`, and `inevitably` under fairness, against a search of all sets of states of small automata.

use crate::support::*;
use ambit::{Model, Space, Verdict};
use fastrand::Rng;

/// A set of states, with a bit for each.
type Set = u32;

struct Automaton {
    successors: Vec<Set>,
    fairness: Vec<[Set; 2]>,
}

fn members(set: Set) -> impl Iterator<Item = usize> {
    (0..32).filter(move |state| set >> state & 1 == 1)
}

fn formula(set: Set) -> String {
    members(set).fold("(F".to_owned(), |text, state| format!("{text} or barb s{state}")) + ")"
}

impl Automaton {
    fn text(&self) -> String {
        let mut text = "system S0;".to_owned();
        for (state, &next) in self.successors.iter().enumerate() {
            let branches =
                Vec::from_iter(members(next).map(|next| format!("open s{state}.S{next}")));
            text += &format!(
                "def S{state} = s{state}[] | {};",
                if next == 0 { "0".into() } else { branches.join(" + ") }
            );
        }
        self.fairness.iter().fold(text, |text, &[often, trigger]| {
            format!("{text} fair {} when {};", formula(often), formula(trigger))
        })
    }

    /// What one or more steps from `from` reach, within a set.
    fn reach(&self, from: Set, within: Set) -> Set {
        let step = |set| members(set).fold(0, |all, state| all | self.successors[state]) & within;
        self.successors.iter().fold(step(from), |set, _| set | step(set))
    }

    fn is_fair(&self, set: Set) -> bool {
        self.fairness.iter().all(|&[often, trigger]| set & often != 0 || set & trigger == 0)
    }

    /// The states that a run comes to before any state of `awaited`.
    fn before(&self, awaited: Set) -> Set {
        1 & !awaited | self.reach(1 & !awaited, !awaited)
    }

    fn inevitably(&self, awaited: Set) -> bool {
        let before = self.before(awaited);
        let is_cycle = |set| members(set).all(|state| self.reach(1 << state, set) == set);
        members(before).all(|state| self.successors[state] != 0)
            && !(1..=before).any(|set| set & !before == 0 && is_cycle(set) && self.is_fair(set))
    }
}

#[test]
fn verdicts_and_lassos_are_those_of_the_definitions() {
    let (mut saved_by_fairness, mut lassos) = (0, 0);
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let states = random.u32(3..=7);
        let mut set =
            |sparsity| (0..sparsity).fold((1 << states) - 1, |set, _| set & random.u32(..));
        let successors = Vec::from_iter((0..states).map(|state| {
            set(2) | set(0) & 1 << ((state + 1) % states) & (set(1) | set(1) | set(1))
        }));
        let automaton =
            Automaton { successors, fairness: (0..seed % 4).map(|_| [set(2), set(1)]).collect() };
        let (meanwhile, awaited) = (!set(3) & set(0), set(2) & !1);
        let (a, b) = (formula(meanwhile), formula(awaited));
        let model = model(&automaton.text())
            .with_formulas([
                format!("inevitably {b}"),
                format!("{a} unless {b}"),
                format!("{a} until {b}"),
            ])
            .unwrap();
        let (inevitably, unless) =
            (automaton.inevitably(awaited), automaton.before(awaited) & !meanwhile == 0);
        let unfair = Automaton { successors: automaton.successors.clone(), fairness: Vec::new() };
        saved_by_fairness += u32::from(inevitably && !unfair.inevitably(awaited));
        for space in [Space::Full, Space::Symbolic] {
            let checks =
                ambit::check(&model, &options! { space: space, trace: true }).unwrap().checks;
            let found = Vec::from_iter(checks.iter().map(|check| check.result));
            let expected = [inevitably, unless, inevitably && unless]
                .map(|holds| if holds { Verdict::Holds } else { Verdict::Fails });
            assert_eq!(found, expected, "seed {seed}, {space:?}");
            let Some((trace, back)) = checks[0].trace.as_ref().zip(checks[0].loops_to) else {
                continue;
            };
            let number = |text: &String| {
                (0..states as usize)
                    .find(|state| {
                        text.contains(&format!("s{state}[]"))
                            && holds_barb(&automaton, text, *state)
                    })
                    .unwrap()
            };
            let run = Vec::from_iter(trace.iter().chain([&trace[back]]).map(number));
            assert!(
                run.windows(2).all(|pair| automaton.successors[pair[0]] >> pair[1] & 1 == 1
                    && awaited >> pair[0] & 1 == 0),
                "seed {seed}"
            );
            assert!(
                automaton.is_fair(run[back..].iter().fold(0, |set, state| set | 1 << state)),
                "seed {seed}, {space:?}"
            );
            lassos += 1;
        }
    }
    assert!(saved_by_fairness > 5 && lassos > 20, "{saved_by_fairness} and {lassos}");
}

fn holds_barb(automaton: &Automaton, state: &str, number: usize) -> bool {
    let text = automaton.text().replace("system S0;", &format!("system {state};"));
    model(&text).initial_state().unwrap().has_barb(&format!("s{number}"))
}

#[test]
fn fairness_is_refused_below_a_spatial_operator() {
    let error = |items: &str| {
        Model::parse(&format!("system a[]; prop p = inevitably barb b; {items}"))
            .unwrap_err()
            .to_string()
    };
    assert!(error("fair barb a; check a[p];").contains("below a spatial operator"));
    assert!(error("fair p;").contains("cannot use `inevitably`"));
    model("system a[]; fair barb a; check a[T unless barb b] and exists x. inevitably barb x;");
}

#[test]
fn a_trace_goes_on_into_the_part_that_fails() {
    let text = "def L = open t.(t[] | L); system open go.req2[] | go[] | t[] | L;
        check everytime (all i in 1..3) (barb req$i => inevitably barb ack);";
    for space in [Space::Full, Space::Symbolic] {
        let checked = ambit::check(&model(text), &options! { space: space, trace: true })
            .unwrap()
            .checks
            .remove(0);
        assert_eq!((checked.trace.unwrap().len(), checked.loops_to), (2, Some(1)));
        assert_eq!(checked.failing, ["(barb req$i => inevitably barb ack), with i = 2"]);
    }
}
