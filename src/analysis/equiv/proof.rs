//! Proves two processes equivalent in every context, by a labelled bisimulation or by simulations
//! both ways, up to the laws. Failing to find a proof says nothing.

use super::answer::Strength;
use super::laws::{Simplifier, awaits_context, open_binders};
use super::pair::{Pair, Process, UNKNOWNS};
use crate::base::budget::Tally;
use crate::base::deep::descend;
use crate::calculus::lts::{Deriver, Label, TransitionSystem};
use crate::calculus::term::{Kind, Part, Parts, Terms, build};
use crate::engine::Engine;
use crate::engine::closure::{Closures, State};
use crate::search::graph::Graph;
use ahash::AHashSet;

/// Bounds on the search: pairs tried, the length of a play, and the states that answer a weak step.
const PAIRS: u32 = 20_000;
const DEEPEST: usize = 400;
const ANSWERS: usize = 512;

/// The name of the method, if it finds a proof.
pub(super) fn prove(pair: &Pair, strength: Strength) -> Option<&'static str> {
    let system = pair.system()?;
    // Weak congruence implies that the same barbs are reachable, and NBA's labels are made for it.
    let strength = if system == TransitionSystem::Nba { Strength::Weak } else { strength };
    let (assumed, in_progress, failed) = Default::default();
    let laws = Simplifier::new(pair, system, strength);
    let mut prover =
        Prover { pair, system, strength, laws, assumed, in_progress, failed, pairs_left: PAIRS };
    let [first, second] = pair.states.map(|state| prover.simplified(&pair.process(state)));
    if first == second {
        return Some(match strength {
            Strength::Strong => "structural congruence, up to garbage collection",
            _ => "structural congruence, up to garbage collection, firewalls and isolated steps",
        });
    }
    let is_proved = prover.relate([first, second])
        && (strength != Strength::May || prover.relate([second, first]));
    is_proved.then_some(match strength {
        Strength::Strong => "strong labelled bisimulation, up to congruence and garbage collection",
        Strength::Weak => {
            "weak labelled bisimulation, up to congruence, garbage collection and isolated steps"
        }
        Strength::May => "labelled simulations both ways, by the context and activity lemmas",
    })
}

type Goal = [State; 2];
type Moves = Vec<(Label<u32>, State)>;

struct Prover<'a> {
    pair: &'a Pair,
    system: TransitionSystem,
    strength: Strength,
    laws: Simplifier<'a>,
    /// The relation so far. A play that returns to one of its pairs is won.
    assumed: Assumptions,
    in_progress: AHashSet<Goal>,
    failed: AHashSet<Goal>,
    pairs_left: u32,
}

#[derive(Default)]
struct Assumptions {
    members: AHashSet<Goal>,
    in_order: Vec<Goal>,
}

impl Prover<'_> {
    fn simplified(&mut self, process: &Parts<Closures>) -> State {
        self.pair.engine.state(self.laws.simplify(process))
    }

    /// With [`Strength::May`], whether the second simulates the first. Otherwise both ways.
    fn relate(&mut self, goal: Goal) -> bool {
        self.pair.engine.budget().poll();
        if goal[0] == goal[1] || self.assumed.members.contains(&goal) {
            return true;
        }
        let is_spent = self.pairs_left == 0 || self.in_progress.len() > DEEPEST;
        if is_spent || self.failed.contains(&goal) || !self.in_progress.insert(goal) {
            return false;
        }
        self.pairs_left -= 1;
        let holds = descend(|| self.by_congruence(goal) || self.by_play(goal));
        self.in_progress.remove(&goal);
        if !holds {
            self.failed.insert(goal);
        }
        holds
    }

    /// Removes the context that the two share. What is left needs a proof of its own, since an
    /// assumption is sound only after a step.
    fn by_congruence(&mut self, goal: Goal) -> bool {
        let outer = std::mem::take(&mut self.assumed);
        let holds = self.subgoals(goal).is_some_and(|subgoals| {
            subgoals.into_iter().all(|sides| {
                let subgoal = sides.map(|side| self.simplified(&side));
                self.relate(subgoal)
            })
        });
        self.assumed = outer;
        holds
    }

    fn subgoals(&self, goal: Goal) -> Option<Vec<[Process; 2]>> {
        let terms = &self.pair.engine;
        let [left, right] = goal.map(|state| self.pair.process(state));
        let own = [difference(&left, &right), difference(&right, &left)];
        if own[0] != left {
            return Some(vec![own]);
        }
        if let (Some(&first), Some(&second)) = (build::lone_prime(&left), build::lone_prime(&right))
        {
            return self.below([first, second]).map(|bodies| vec![bodies]);
        }
        let [(open_left, left), (open_right, right)] = own.map(|side| {
            side.into_iter().partition::<Process, _>(|part| awaits_context(terms, &[*part]))
        });
        let splits = !open_left.is_empty() && (!left.is_empty() || !right.is_empty());
        splits.then(|| vec![[open_left, open_right], [left, right]])
    }

    /// The bodies of two primes that start alike.
    fn below(&self, primes: [u32; 2]) -> Option<[Process; 2]> {
        let terms = &self.pair.engine;
        let [first, second] = primes.map(|prime| match terms.kind(&prime) {
            Kind::New { names, .. } => (Kind::New { names, rigid: true }, *terms.head(&prime)),
            kind => (kind, *terms.head(&prime)),
        });
        let unused = UNKNOWNS.unused_in(terms, &primes.map(Part::one));
        match first.0 {
            _ if first != second => None,
            Kind::Call(_) | Kind::Choice => None,
            Kind::Action => Some(primes.map(|prime| terms.fire(&prime))),
            _ => Some(primes.map(|prime| open_binders(terms, prime, unused).1)),
        }
    }

    fn by_play(&mut self, goal @ [first, second]: Goal) -> bool {
        let terms = &self.pair.engine;
        let sides = goal.map(|state| self.pair.process(state));
        if sides.iter().any(|side| awaits_context(terms, side)) {
            return false;
        }
        let (unused, before) =
            (UNKNOWNS.unused_in(terms, &sides.concat()), self.assumed.in_order.len());
        self.assumed.members.insert(goal);
        self.assumed.in_order.push(goal);
        let holds = self.answers(first, second, unused, |own, answer| [own, answer])
            && (self.strength == Strength::May
                || self.answers(second, first, unused, |own, answer| [answer, own]));
        if !holds {
            self.assumed
                .in_order
                .drain(before..)
                .for_each(|goal| _ = self.assumed.members.remove(&goal));
        }
        holds
    }

    /// Whether `defender` can answer every move of `attacker`.
    fn answers(
        &mut self,
        attacker: State,
        defender: State,
        unused: u32,
        goal: fn(State, State) -> Goal,
    ) -> bool {
        let (before_label, for_step) = match self.strength {
            Strength::Strong => (vec![defender], self.steps(defender)),
            Strength::Weak => {
                let reached = self.reach(defender);
                (reached.clone(), reached)
            }
            // Staying put leaves the defender every option.
            Strength::May => (self.reach(defender), vec![defender]),
        };
        if self.strength == Strength::May && before_label.contains(&attacker) {
            return true;
        }
        let can_answer = |prover: &mut Self, own: State, answers: &[State]| {
            answers.contains(&own) || answers.iter().any(|&answer| prover.relate(goal(own, answer)))
        };
        let attacks = self.moves(attacker, unused);
        let defences: Moves = match attacks.is_empty() {
            true => Vec::new(),
            false => before_label.into_iter().flat_map(|state| self.moves(state, unused)).collect(),
        };
        attacks.iter().all(|(label, own)| {
            let answers =
                defences.iter().filter(|defence| defence.0 == *label).map(|defence| defence.1);
            can_answer(self, *own, &Vec::from_iter(answers))
        }) && self.steps(attacker).into_iter().all(|own| can_answer(self, own, &for_step))
    }

    /// A state that awaits its context may not have the moves that it seems to.
    fn is_settled(&self, state: State) -> bool {
        !awaits_context(&self.pair.engine, &self.pair.process(state))
    }

    fn moves(&mut self, state: State, unused: u32) -> Moves {
        let terms = &self.pair.engine;
        if !self.is_settled(state) {
            return Vec::new();
        }
        let visible = Deriver::new(terms, terms.program(), UNKNOWNS, unused)
            .visible(self.system, &self.pair.process(state));
        visible
            .into_iter()
            .map(|transition| (transition.label, self.simplified(&transition.result)))
            .collect()
    }

    fn steps(&mut self, state: State) -> Vec<State> {
        Tally::new(self.pair.engine.budget()).add_states(1);
        let successors =
            if self.is_settled(state) { self.pair.successors(state) } else { Vec::new() };
        successors.into_iter().map(|next| self.simplified(&self.pair.process(next))).collect()
    }

    /// The nearest states that `start` reaches, itself first.
    fn reach(&mut self, start: State) -> Vec<State> {
        Graph::nearest(start, |&state, found| (found < ANSWERS).then(|| self.steps(state))).states
    }
}

/// The parts of `parts` that `other` does not have.
fn difference(parts: &Parts<Closures>, other: &Parts<Closures>) -> Process {
    let shared = |prime| {
        other.binary_search_by_key(&prime, |part| part.prime).map_or(0, |index| other[index].count)
    };
    let left = parts
        .iter()
        .map(|&Part { prime, count }| Part { prime, count: count.saturating_sub(shared(prime)) });
    left.filter(|part| part.count > 0).collect()
}
