//! Decides a formula for all states at once, as a claim about the markings of the model's net.

mod frames;
mod translate;

use super::checker::Checker;
use super::node::{Class, Formula, Node};
use super::temporal::{Explanation, Witness};
use crate::diagram::{Claim, Run, Verdicts};
use crate::engine::closure::Closures;
use crate::engine::closure::net::Pinning;
use crate::search::symbolic::{Needs, NetModel, Refusal};
use ahash::AHashSet;
use num_bigint::BigUint;
use translate::Translator;

pub(crate) struct Decision {
    pub holds: bool,
    /// If it was asked for.
    pub explanation: Option<Explanation<Run>>,
}

impl<'a> Checker<'a> {
    /// Private names can be pinned unless the formula could tell.
    pub fn needs_of(&self, formula: Formula, has_private_names: bool) -> Needs {
        use Node::*;
        let mut needs = Needs { counts: false, ..Needs::COUNTING };
        let roots =
            [formula].into_iter().chain(self.fairness_for(formula).iter().flatten().copied());
        let (mut pending, mut seen) =
            (Vec::from_iter(roots.map(|root| (root, [false; 2]))), AHashSet::new());
        let (mut could_tell, mut opens) = (false, false);
        while let Some((formula, [is_opened, is_inside])) = pending.pop() {
            let node = &self.context.formulas.entry(formula).node;
            let is_spatial = matches!(
                node,
                Void | Is(_) | Ambient(..) | Has(..) | Split(..) | AtLeast(..) | Somewhere(_)
            );
            could_tell |= match node {
                Exists(..) => is_opened,
                At(..) | Hide(..) | Reveal(..) => true,
                _ => is_spatial && !is_opened,
            };
            opens |= matches!(node, Opened { .. });
            needs.sees_frames |= is_spatial;
            needs.steps_insides |= is_inside && (*node == Stuck || node.class() == Class::Temporal);
            let way = [is_opened || matches!(node, Opened { .. }), is_inside || is_spatial];
            let inner = node.operands().1.into_iter().map(|inner| (inner, way));
            pending.extend(inner.filter(|&inner| seen.insert(inner)));
        }
        let pinning = match () {
            () if could_tell || !has_private_names => Pinning::None,
            () if opens => Pinning::All,
            () => Pinning::Shared,
        };
        Needs { pinning, ..needs }
    }

    pub fn decide_symbolically(
        &mut self,
        terms: &Closures,
        net_model: &NetModel,
        formula: Formula,
        wants_run: bool,
    ) -> Result<Decision, Refusal> {
        let (formulas, budget) = (self.context.formulas, self.context.budget);
        self.variables.clear();
        let (claims, of_part) =
            Translator::new(self, terms.share(), net_model).translate(formula)?;
        let mut verdicts =
            claims.verdicts(&net_model.net, of_part(formula), net_model.best_order, budget);
        let holds = verdicts.holds(of_part(formula));
        let explanation = wants_run.then(|| {
            let mut witness = Symbolic { verdicts, of_part };
            let Explanation { run, conjuncts } = formulas.explain(formula, holds, &mut witness);
            Explanation { run: run.map(|()| witness.verdicts.run), conjuncts }
        });
        Ok(Decision { holds, explanation })
    }

    /// How many markings satisfy `formula`.
    pub fn count_symbolically(
        &mut self,
        terms: &Closures,
        net_model: &NetModel,
        formula: Formula,
    ) -> Result<BigUint, Refusal> {
        let budget = self.context.budget;
        let (claims, of_part) =
            Translator::new(self, terms.share(), net_model).translate(formula)?;
        Ok(claims
            .verdicts(&net_model.net, of_part(formula), net_model.best_order, budget)
            .count(of_part(formula)))
    }

    /// The `fair` items, if they matter to `formula`.
    fn fairness_for(&self, formula: Formula) -> &'a [[Formula; 2]] {
        let formulas = self.context.formulas;
        let matters = !self.context.terminates
            && formulas.has(formula, |node| matches!(node, Node::WeakUntil { .. }));
        if matters { &formulas.fairness } else { &[] }
    }
}

struct Symbolic<'a, F> {
    verdicts: Verdicts<'a>,
    of_part: F,
}

impl<F: Fn(Formula) -> Claim> Witness for Symbolic<'_, F> {
    fn holds(&mut self, formula: Formula) -> bool {
        self.verdicts.holds((self.of_part)(formula))
    }

    fn extend(&mut self, search: Formula) -> Result<bool, &'static str> {
        self.verdicts.extend_run((self.of_part)(search));
        Ok(self.verdicts.run.loops_to.is_none())
    }
}
