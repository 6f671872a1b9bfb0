//! `sometime A` on an infinite graph, for an A that is [monotone](super::monotone).
//!
//! Some state satisfies such an A exactly if one of the markings of a [`Covering`] does, with as many
//! parts on each endless place as A can count.

use super::Verdict;
use super::checker::Checker;
use super::monotone::Monotone;
use super::node::{Formula, Node};
use crate::calculus::term::compile::Symbols;
use crate::diagram::Marking;
use crate::engine::closure::Closures;
use crate::engine::{Codec, State};
use crate::search::symbolic::{Covering, Refusal};
use ahash::AHashSet;
use itertools::Itertools;

const NOT_MONOTONE: Refusal = "only `sometime A` and `everytime not A` are proved on such a graph, for an A that stays true as parts are added";
const TIED: Refusal =
    "private names tie parts together, so one more part can hide the pattern; say `anywhere`";

/// What the coverings of a model say of the searches in one check.
#[derive(Default)]
pub(crate) struct Findings {
    /// At the initial state.
    pub verdicts: Vec<(Formula, Verdict)>,
    /// How each that fails was proved, in words.
    pub proofs: Vec<String>,
    /// Why some other has no verdict.
    pub obstacle: Option<Refusal>,
}

impl Checker<'_> {
    /// The engine must be one that [`Closures::of`] takes.
    pub fn cover(&mut self, start: State, check: Formula, symbols: &Symbols) -> Findings {
        let formulas = self.context.formulas;
        let (mut pending, mut seen, mut goals, mut found) =
            (vec![check], AHashSet::new(), Vec::new(), Findings::default());
        while let Some(formula) = pending.pop() {
            match formulas.entry(formula).node {
                Node::Sometime(goal) if let Some(monotone) = formulas.monotone(goal) => {
                    goals.push((formula, goal, monotone))
                }
                ref node @ (Node::And(_) | Node::Iff(..)) => pending.extend(
                    node.operands().1.into_iter().filter(|inner| seen.insert(inner.index())),
                ),
                _ if formulas.has(formula, Node::is_search) => found.obstacle = Some(NOT_MONOTONE),
                _ => {}
            }
        }
        let terms = Closures::of(&*self.engine).expect("it was loaded for its terms").share();
        let by_names = goals
            .into_iter()
            .into_group_map_by(|goal| goal.2.whole.iter().copied().sorted().dedup().collect_vec());
        for (whole, goals) in by_names.into_iter().sorted_by(|a, b| a.0.cmp(&b.0)) {
            let covering = Covering::of(&terms, &terms.process(start), &whole, self.sampler);
            for (search, goal, monotone) in goals {
                match covering
                    .as_ref()
                    .map_err(|&reason| reason)
                    .and_then(|covering| self.prove(&terms, covering, goal, &monotone, symbols))
                {
                    Ok(proof) => {
                        found.verdicts.push((search, Verdict::of(proof.is_none())));
                        found.proofs.extend(proof.filter(|proof| !found.proofs.contains(proof)));
                    }
                    Err(reason) => found.obstacle = Some(reason),
                }
            }
        }
        found
    }

    /// That no state satisfies `goal`. Nothing if one does.
    fn prove(
        &mut self,
        terms: &Closures,
        covering: &Covering,
        goal: Formula,
        monotone: &Monotone,
        symbols: &Symbols,
    ) -> Result<Option<String>, Refusal> {
        // With ties the goal is not monotone after all, but it implies its opened form, which is.
        let must_open = monotone.sees_ties && covering.has_ties();
        if must_open && !monotone.survives_opening {
            return Err(TIED);
        }
        let copies = self.context.formulas.entry(goal).counts_to.max(2);
        let mut verdict = |marking: &Marking| {
            let state = terms.state(covering.process(marking, copies));
            if must_open {
                self.with_names_public(state, goal, true)
            } else {
                self.eval(state, goal)
            }
        };
        match covering.markings.iter().map(&mut verdict).max() {
            Some(Verdict::Holds) if must_open => return Err(TIED),
            Some(Verdict::Holds) => return Ok(None),
            Some(Verdict::Unknown) => return Err(NOT_MONOTONE),
            _ => {}
        }
        let (markings, kinds) = (covering.markings.len(), covering.kinds_of_part());
        let plural = if markings == 1 { "" } else { "s" };
        let mut proof = format!(
            "by coverability, for any number of agents: {markings} marking{plural} over {kinds} kinds of part cover{} every state",
            if markings == 1 { "s" } else { "" }
        );
        if let Some(invariant) = covering.invariant(|marking| verdict(marking) == Verdict::Fails) {
            proof += &format!(", and always {}", covering.describe(&invariant, symbols));
        }
        Ok(Some(proof))
    }
}
