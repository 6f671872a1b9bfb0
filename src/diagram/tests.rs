//! Random nets under random variable orders, against a plain search of their markings.

use super::forest::Forest;
use super::*;
use crate::base::budget::Budget;
use fastrand::Rng;
use itertools::Itertools;
use std::collections::BTreeSet;

const PLACES: u32 = 7;

/// The markings, each with the positions of its successors. Nothing if there are many.
fn graph(net: &Net) -> Option<(Numbered<Marking>, Vec<BTreeSet<usize>>)> {
    let (mut markings, mut successors) = (Numbered::from_iter([net.initial.clone()]), Vec::new());
    while let Some(from) = markings.get_index(successors.len()).cloned() {
        let next = net.transitions.iter().filter_map(|transition| transition.fire(&from));
        successors.push(next.map(|next| markings.insert_full(next).0).collect());
        (markings.len() < 400).then_some(())?;
    }
    Some((markings, successors))
}

/// Each transition takes from a marking that is reachable by then, and none makes the net large.
fn random_net(rng: &mut Rng) -> Net {
    let tokens = |rng: &mut Rng, most| {
        let held = |rng: &mut Rng| (rng.u32(..PLACES), if rng.u8(..16) == 0 { ENDLESS } else { 1 });
        marking((0..rng.usize(..=most)).map(|_| held(rng)).collect_vec())
    };
    let mut net = Net { places: PLACES as usize, initial: tokens(rng, 8), transitions: Vec::new() };
    for _ in 0..10 {
        let markings = graph(&net).unwrap().0;
        let mut present = markings[rng.usize(..markings.len())].clone();
        rng.shuffle(&mut present);
        let take =
            present.iter().take(rng.usize(1..3)).map(|held| (held.0, held.1.min(rng.u64(1..3))));
        net.transitions
            .push(Transition { take: marking(take.collect_vec()), give: tokens(rng, 2) });
        if graph(&net).is_none() {
            net.transitions.pop();
        }
    }
    net
}

#[test]
fn any_layout_gives_the_counts_and_meetings_of_a_plain_search() {
    let (budget, mut total) = (Budget::default(), 0);
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let net = random_net(rng);
        let (markings, successors) = graph(&net).unwrap();
        let steps = successors.iter().map(BTreeSet::len).sum::<usize>();
        let dead = markings.iter().zip(&successors).filter(|both| both.1.is_empty());
        let dead = dead.map(|both| both.0.clone()).sorted().collect_vec();
        let pairs = |marking: &Marking| {
            let both = marking.iter().cartesian_product(marking).filter(|(a, b)| a != b || a.1 > 1);
            both.map(|(a, b)| [a.0, b.0]).collect_vec()
        };
        let interests = (0..PLACES).cartesian_product(0..2).map(|(place, side)| Interest {
            channel: 0,
            side,
            place,
        });
        let variable_order = (0..PLACES).map(|_| rng.u32(1..6)).collect();
        let laid_at_random = Reachable::under(
            &net,
            net.events(),
            &[],
            variable_order,
            Forest::new(&budget, u64::MAX),
        )
        .0;
        for mut reachable in
            [laid_at_random, Reachable::of(&net, &mut BestOrder::default(), &budget)]
        {
            let counts = [reachable.markings(), reachable.steps(), reachable.dead_ends()];
            assert_eq!(counts, [markings.len(), steps, dead.len()].map(Into::into), "seed {seed}");
            assert_eq!(reachable.dead_markings().sorted().collect_vec(), dead, "seed {seed}");
            let mut met = BTreeSet::new();
            reachable.meetings(&interests.clone().collect_vec(), |_, pair| _ = met.insert(pair));
            assert_eq!(met, markings.iter().flat_map(pairs).collect(), "seed {seed}");
        }
        total += markings.len();
    }
    assert!(total > 10_000, "only {total} markings were compared");
}

/// The net with each transition as a sequence that takes a lock, then its tokens one at a time, and gives the
/// lock back at the end.
fn behind_a_lock(net: &Net) -> Net {
    let (lock, mut transitions, mut next) = (PLACES, Vec::new(), PLACES + 1);
    for Transition { take, give } in &net.transitions {
        transitions.push(Transition { take: vec![(lock, 1)], give: vec![(next, 1)] });
        for (index, &held) in take.iter().enumerate() {
            let is_last = index + 1 == take.len();
            let give = if is_last {
                marking(give.iter().copied().chain([(lock, 1)]))
            } else {
                vec![(next + 1, 1)]
            };
            transitions.push(Transition { take: vec![held, (next, 1)], give });
            next += 1;
        }
        next += 1;
    }
    Net {
        places: next as usize,
        initial: marking(net.initial.iter().copied().chain([(lock, 1)])),
        transitions,
    }
}

#[test]
fn sequences_change_no_count() {
    let (budget, mut with_sequences) = (Budget::default(), 0);
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let net = behind_a_lock(&random_net(rng));
        let Some((markings, _)) = graph(&net) else { continue };
        let sequences = super::sequences::sequences(&net, &net.events());
        with_sequences += usize::from(!sequences.is_empty());
        let variable_order = (0..net.places).map(|_| rng.u32(1..6)).collect();
        let forest = Forest::new(&budget, u64::MAX);
        let laid_at_random =
            Reachable::under(&net, net.events(), &sequences, variable_order, forest).0;
        for mut reachable in
            [laid_at_random, Reachable::of(&net, &mut BestOrder::default(), &budget)]
        {
            assert_eq!(reachable.markings(), markings.len().into(), "seed {seed}");
        }
    }
    assert!(with_sequences > 30, "only {with_sequences} nets had sequences");
}

#[test]
fn runs_are_those_of_the_fixpoints_on_the_plain_graph() {
    let (budget, mut outcomes) = (Budget::default(), BTreeSet::new());
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let (net, mut claims) = (random_net(rng), Claims::new());
        let (markings, successors) = graph(&net).unwrap();
        let ([fence, goal], may_be_endless) = ([(); 2].map(|()| rng.u32(..PLACES)), rng.bool());
        let has = |at: usize, place, least| net::tokens_on(&markings[at], place) >= least;
        let mut truth = vec![may_be_endless; markings.len()];
        for at in (0..markings.len()).cycle().take(markings.len().pow(2)) {
            truth[at] = has(at, goal, 2)
                || !has(at, fence, 1) && successors[at].iter().any(|&next| truth[next]);
        }
        let course =
            [!claims.covers(vec![vec![(fence, 1)]]), claims.holds(vec![goal], Vec::new(), 2)];
        let zone = claims.zone((0..net.transitions.len()).collect());
        let claim = claims.run(zone, course, may_be_endless);
        let mut verdicts = claims.verdicts(&net, claim, BestOrder::default(), &budget);
        assert_eq!(verdicts.holds(claim), truth[0], "seed {seed}");
        let run = truth[0].then(|| {
            verdicts.extend_run(claim);
            verdicts.run
        });
        outcomes.insert(run.as_ref().map(|run| run.loops_to.is_some()));
        let Some(Run { transitions, loops_to }) = run else { continue };
        let mut path = vec![0];
        for index in transitions {
            assert!(!has(path[path.len() - 1], fence, 1), "seed {seed}");
            let next = net.transitions[index].fire(&markings[path[path.len() - 1]]).unwrap();
            path.push(markings.get_index_of(&next).unwrap());
        }
        let last = path[path.len() - 1];
        assert!(
            loops_to.map_or(has(last, goal, 2), |position| path[position] == last),
            "seed {seed}"
        );
    }
    assert_eq!(outcomes.len(), 3);
}
