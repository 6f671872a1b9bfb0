//! Large models pass limits that small ones never reach, and have too many states to list. So these tests take
//! random walks, and compare the successors of each state with those that the rules give afresh.

use super::dice::for_all;
use super::mixture::Mixture;
use super::random::{CALCULI, Maker, Power};
use super::shifting::later;
use super::{ALL_NAMES, LAYOUTS, parse, seeds};
use crate::Representation;
use crate::engine::closure::forced::Forced;
use crate::engine::{Loaded, Purpose, Resources};
use ahash::AHashMap;
use fastrand::Rng;

/// Says how many successors it compared.
fn walk(text: &str, forced: Option<Forced>, steps: usize) -> usize {
    let (script, resources) = (parse(text).script, Resources::modest(&Default::default()));
    let loading = || Representation::Closure.load(&script, resources, Purpose::Search);
    let Loaded { engine, start, .. } = match forced {
        Some(forced) => forced.during(loading),
        None => loading(),
    };
    let (mut state, mut random, mut compared) = (start, Rng::with_seed(1), 0);
    let mut by_digest = AHashMap::from_iter([(engine.digest(start), start)]);
    for _ in 0..steps {
        let mut next = engine.successors_of(state);
        assert!(engine.steps_afresh_to(state, &next), "{forced:?} has other steps: {text}");
        for &one in &next {
            let first = *by_digest.entry(engine.digest(one)).or_insert(one);
            assert_eq!(first, one, "{forced:?} stores a state twice: {text}");
        }
        compared += next.len();
        next.sort_by_cached_key(|&one| engine.digest(one));
        state = random.choice(next).unwrap_or(start);
    }
    compared
}

#[test]
fn mixtures_with_many_agents_step_as_the_rules_say() {
    let mut compared = 0;
    for seed in seeds(36) {
        let text =
            Mixture::of_seed(seed).text([9, 18, 35][seed as usize % 3]).replace("1..300", "1..20");
        let forced = Forced { layout: LAYOUTS[seed as usize % 5], names: ALL_NAMES };
        compared += walk(&text, None, 12) + walk(&text, Some(forced), 4);
    }
    assert!(compared > 5000, "only {compared} successors were compared");
}

#[test]
fn many_random_systems_that_start_late_step_as_the_rules_say() {
    let mut compared = 0;
    for_all(60, |mut dice| {
        let power = dice.pick(&[Power::Private, Power::Private, Power::Full]);
        let calculus = dice.pick(&CALCULI);
        let mut maker = Maker::new(dice, calculus, power);
        let (own, shared, copies) =
            (maker.system(), maker.process(2), maker.dice.pick(&[2, 5, 12]));
        let hidden = ["", "(new a)", "(new b, c)"];
        let [outer, inner] = [(); 2].map(|()| maker.dice.pick(&hidden));
        let room = maker.dice.pick(&["r$i", "r", "a", "(new r) r"]);
        let all = format!("{outer}({shared} | (for i in 1..{copies}) {inner} {room}[{own}])");
        let text = maker.model_of(&later(calculus, &all));
        let forced = Forced { layout: maker.dice.pick(&LAYOUTS[..5]), names: ALL_NAMES };
        compared += walk(&text, None, 20) + walk(&text, Some(forced), 20);
    });
    assert!(compared > 5000, "only {compared} successors were compared");
}
