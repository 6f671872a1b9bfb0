//! Looks for a harness that tells two processes apart, the smallest first.
//!
//! A harness grows from the outside, by a probe for a label that either process can show inside it.

use super::answer::{Answer, Comparison, Side, Strength};
use super::barbs::{Observations, spell};
use super::difference::observation;
use super::pair::{Pair, Process, UNKNOWNS};
use super::probes::{Helpers, all_flags, probes};
use super::{barbed, game};
use crate::base::budget::Tally;
use crate::base::deep::descend;
use crate::base::source::Source;
use crate::calculus::lts::{Deriver, Label};
use crate::calculus::term::compile::Compiler;
use crate::calculus::term::{Kind, Name, Part, Parts, Program, Terms, build};
use crate::engine::Engine;
use crate::engine::closure::{Closures, State};
use crate::lang::syntax::parse_model;
use crate::search::graph::Graph;
use ahash::AHashSet;
use std::collections::BTreeSet;

const HARNESSES: usize = 3000;
/// The states explored on each side with no harness, inside one, and in all.
const STATES_ALONE: usize = 100_000;
const STATES_INSIDE: usize = 4000;
const STATES_IN_ALL: usize = 600_000;
/// The states of each side whose labels suggest probes.
const STATES_ASKED: usize = 48;
/// No model can spell this.
const HOLE: &str = "(hole)";

/// The fields are in the order of the search.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Harness {
    size: usize,
    /// The text before and after the hole.
    text: (String, String),
    depth: usize,
    /// The outermost probe, which is still to be put around `inner`.
    probe: String,
    inner: [State; 2],
}

/// As much of the two graphs as was explored.
type Reached = [Graph<State>; 2];

pub(super) fn distinguish(pair: &mut Pair, strength: Strength) -> Comparison {
    if let Some(found) =
        (strength == Strength::Strong).then(|| game::short_loss(pair, pair.states)).flatten()
    {
        return Comparison { context: Some("_".into()), ..found };
    }
    let model = pair.symbols.clone();
    let helpers = |depth: usize| {
        Helpers::new(|stem| model.unused_stem(&format!("{stem}{depth}")).to_string())
    };
    let empty = Harness {
        size: 0,
        text: Default::default(),
        depth: 0,
        probe: "_".into(),
        inner: pair.states,
    };
    let (mut pending, mut seen) = (BTreeSet::from([empty]), AHashSet::new());
    let (mut explored, mut deepest, mut unfinished) = (0, 0, 0);
    while let Some(Harness { size, text: (before, after), depth, probe, inner }) =
        pending.pop_first()
    {
        let Some(states) = plug(pair, &probe, inner).filter(|&states| seen.insert(states)) else {
            continue;
        };
        let reached = states
            .map(|state| reach(pair, state, if depth == 0 { STATES_ALONE } else { STATES_INSIDE }));
        if let Some(found) = tell_apart(pair, &reached, strength) {
            return Comparison { context: Some(format!("{before}_{after}")), ..found };
        }
        explored += reached[0].states.len() + reached[1].states.len();
        unfinished += usize::from(!(reached[0].is_whole() && reached[1].is_whole()));
        deepest = deepest.max(depth);
        if seen.len() >= HARNESSES || explored >= STATES_IN_ALL {
            break;
        }
        let used = Vec::from_iter(
            (1..=depth).map(|depth| helpers(depth).flag).filter(|flag| after.contains(flag)),
        );
        let flags = Vec::from_iter(used.iter().filter_map(|flag| pair.symbols.find(flag)));
        let newest = flags.last().copied().filter(|_| probe.contains(&helpers(depth).flag));
        let outer = helpers(depth + 1);
        let labels = labels(pair, &reached, newest, &flags);
        let for_labels = labels.iter().map(|label| probes(pair, label, &outer, model.names.len()));
        for variants in for_labels.chain([all_flags(pair, &used, &outer)]) {
            for (rank, probe) in variants.into_iter().enumerate() {
                let (opening, closing) = around_hole(&probe);
                let text = (format!("{opening}{before}"), format!("{after}{closing}"));
                // A label's main probe counts as one. Its variants, and a probe with no flag to narrow down
                // the next labels, count for more.
                let size = size
                    + 1
                    + usize::from(rank > 0)
                    + 2 * usize::from(!probe.contains(&outer.flag));
                pending.insert(Harness { size, text, depth: depth + 1, probe, inner: states });
            }
        }
    }
    let tried = format!(
        "no proof was found, and no difference in {} harnesses of up to {deepest} probes \
         ({explored} states; {unfinished} harnesses had too many to explore)",
        seen.len()
    );
    Comparison::new(Answer::Unknown, tried)
}

/// A probe's hole is at its start or right after a bracket.
fn around_hole(probe: &str) -> (&str, &str) {
    let at =
        if probe.starts_with('_') { 0 } else { probe.find("[_").map_or(0, |bracket| bracket + 1) };
    (&probe[..at], &probe[at + 1..])
}

/// Nothing if the probe cannot be written, as when a name of the model is spelt like a keyword.
fn plug(pair: &mut Pair, probe: &str, inner: [State; 2]) -> Option<[State; 2]> {
    fn fill(terms: &Closures, harness: &Parts<Closures>, hole: u32, filling: &Process) -> Process {
        let filled = harness.iter().flat_map(|part| match terms.kind(&part.prime) {
            Kind::Ambient if *terms.head(&part.prime) == hole => filling.clone(),
            Kind::Ambient => {
                let inside = descend(|| fill(terms, terms.body(&part.prime), hole, filling));
                vec![Part {
                    count: part.count,
                    ..build::ambient(terms, *terms.head(&part.prime), inside)
                }]
            }
            _ => vec![*part],
        });
        build::compose(terms, filled.collect())
    }
    let ((before, after), stand_in) = (around_hole(probe), pair.symbols.unused("hole"));
    let source = Source::new("<probe>", &format!("{before}{stand_in}[]{after}")).ok()?;
    let script = parse_model(source, Some(pair.calculus()), &[]).ok()?;
    let hole = Name::Public(pair.symbols.intern(&HOLE.into()));
    let harness = Compiler::new(&pair.engine, &script, &mut pair.symbols, &mut Program::default())
        .compile(&script.system, &[(stand_in, hole)]);
    let terms = &pair.engine;
    Some(
        inner.map(|state| {
            terms.state(fill(terms, &harness, terms.name(hole), &pair.process(state)))
        }),
    )
}

fn reach(pair: &Pair, start: State, limit: usize) -> Graph<State> {
    // A state that keeps growing makes each step dearer, so the work is bounded as well.
    let (mut work, mut tally) = (0, Tally::new(pair.engine.budget()));
    Graph::nearest(start, |&state, found| {
        (found < limit && work < 64 * limit).then(|| {
            tally.add_states(1);
            work += pair.engine.parts(&state).len();
            pair.successors(state)
        })
    })
}

/// A barb that one side reaches counts against the other only if all of the other was explored.
fn tell_apart(pair: &Pair, reached: &Reached, strength: Strength) -> Option<Comparison> {
    let mut sets = Observations::default();
    let [first, second] = reached.each_ref().map(|side| {
        let each = Vec::from_iter(side.states.iter().map(|&state| sets.of(&pair.engine, state)));
        each.into_iter().reduce(|all, set| sets.union(all, set)).expect("the start is reached")
    });
    let sides =
        [(Side::First, first, second, &reached[1]), (Side::Second, second, first, &reached[0])];
    for (side, own, other, others) in sides {
        if let Some(barb) = sets.only_in(own, other).filter(|_| others.is_whole()) {
            return Some(Comparison {
                barb: Some(spell(barb, &pair.symbols, pair.calculus())),
                formula: Some(observation(pair, "sometime ", barb)),
                holds_for: Some(side),
                ..Comparison::new(
                    Answer::Different,
                    "a harness in which only one side reaches a barb",
                )
            });
        }
    }
    let starts = reached.each_ref().map(|side| side.states[0]);
    let found = match (strength, reached.iter().all(|side| side.is_whole())) {
        (Strength::May, _) | (Strength::Weak, false) => return None,
        (Strength::Strong, false) => game::short_loss(pair, starts)?,
        (_, true) => barbed::compare(pair, reached.clone(), strength),
    };
    let method = "a harness in which the two are not barbed bisimilar".into();
    (found.result == Answer::Different).then_some(Comparison { method, ..found })
}

/// The labels of the states in which the `newest` flag shows, but for those of the flags themselves.
fn labels(pair: &Pair, reached: &Reached, newest: Option<u32>, flags: &[u32]) -> Vec<Label<u32>> {
    let (terms, mut labels) = (&pair.engine, Vec::new());
    let Some(system) = pair.system() else { return labels };
    let is_flag = |name: &u32| flags.iter().any(|&flag| terms.name(Name::Public(flag)) == *name);
    let [first, second] = reached.each_ref().map(|side| {
        let fired = side
            .states
            .iter()
            .filter(|state| newest.is_none_or(|flag| terms.has_barb(state, flag)));
        BTreeSet::from_iter(fired.take(STATES_ASKED).flat_map(|&state| pair.process(state)))
    });
    // What both sides have is seldom what tells them apart.
    let mut telling = Vec::from_iter(first.symmetric_difference(&second));
    if telling.is_empty() && newest.is_none() {
        telling.extend(&first);
    }
    for part in telling {
        for transition in
            Deriver::new(terms, terms.program(), UNKNOWNS, 0).visible(system, &[*part])
        {
            let is_own = matches!(&transition.label, Label::Host(_, name) | Label::Admit(name, _) if is_flag(name));
            if !is_own && !labels.contains(&transition.label) {
                labels.push(transition.label);
            }
        }
    }
    labels
}
