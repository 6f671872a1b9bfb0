//! The first few rounds of the strong bisimulation game. A loss is a difference even if the graphs
//! are infinite.

use super::barbs::Observations;
use super::difference::{Difference, Formula};
use super::pair::Pair;
use super::{Answer, Comparison, Side};
use crate::engine::closure::State;

const ROUNDS: u32 = 6;
const POSITIONS: u32 = 2000;

pub(super) fn short_loss(pair: &Pair, states: [State; 2]) -> Option<Comparison> {
    let mut game = Game {
        pair,
        sets: Observations::default(),
        difference: Difference::new(pair),
        positions_left: POSITIONS,
    };
    let (rounds, formula) =
        (0..=ROUNDS).find_map(|rounds| Some((rounds, game.attack(states, rounds)?)))?;
    let (formula, props) = game.difference.write(formula);
    let method = format!("the bisimulation game is lost by round {rounds}");
    Some(Comparison {
        formula: Some(formula),
        props,
        holds_for: Some(Side::First),
        ..Comparison::new(Answer::Different, method)
    })
}

struct Game<'a> {
    pair: &'a Pair,
    sets: Observations,
    difference: Difference<'a>,
    positions_left: u32,
}

impl Game<'_> {
    /// A formula true of the first state and false of the second.
    fn attack(&mut self, states @ [first, second]: [State; 2], rounds: u32) -> Option<Formula> {
        self.positions_left = self.positions_left.checked_sub(1)?;
        let barbs = states.map(|state| self.sets.of(&self.pair.engine, state));
        if barbs[0] != barbs[1] || rounds == 0 || first == second {
            return self.difference.by_barb(&self.sets, barbs, "");
        }
        let [left, right] = states.map(|state| self.pair.successors(state));
        self.unanswered(&left, &right, rounds).or_else(|| {
            let formula = self.unanswered(&right, &left, rounds)?;
            Some(self.difference.not(formula))
        })
    }

    fn unanswered(&mut self, steps: &[State], answers: &[State], rounds: u32) -> Option<Formula> {
        let refuted = steps.iter().find_map(|&step| {
            answers.iter().map(|&answer| self.attack([step, answer], rounds - 1)).collect()
        })?;
        Some(self.difference.after("next", refuted))
    }
}
