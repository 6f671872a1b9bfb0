//! Decides a formula for all states at once, as a claim about the markings of the model's net.

mod frames;
mod translate;

use super::checker::Checker;
use super::node::{Formula, Node};
use crate::diagram::Run;
use crate::engine::closure::Closures;
use crate::engine::closure::net::Pinning;
use crate::search::symbolic::{Needs, NetModel, Refusal};
use ahash::AHashSet;
use translate::Translator;

pub(crate) struct Decision {
    pub holds: bool,
    /// If it was asked for, the run that shows the verdict, or why there is none.
    pub run: Option<Result<Run, &'static str>>,
}

impl Checker<'_> {
    /// Private names can be pinned unless the formula could tell.
    pub fn needs_of(&self, formula: Formula, has_private_names: bool) -> Needs {
        use Node::*;
        let mut needs = Needs { counts: false, ..Needs::COUNTING };
        let (mut pending, mut seen) = (vec![(formula, [false; 2])], AHashSet::new());
        let (mut could_tell, mut opens) = (false, false);
        while let Some((formula, [is_opened, is_inside])) = pending.pop() {
            let node = &self.context.formulas.entry(formula).node;
            let is_spatial =
                matches!(node, Void | Is(_) | Ambient(..) | Has(..) | Split(..) | Somewhere(_));
            could_tell |= match node {
                Exists(..) => is_opened,
                At(..) | Hide(..) | Reveal(..) => true,
                _ => is_spatial && !is_opened,
            };
            opens |= matches!(node, Opened { .. });
            needs.sees_frames |= is_spatial;
            needs.steps_insides |=
                is_inside && matches!(node, Stuck | Next(_) | Sometime(_) | WeakUntil { .. });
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
        let run = wants_run.then(|| {
            let truth = if holds { formula } else { !formula };
            let shown =
                formulas.shown_by_a_run(truth, &mut |part| verdicts.holds(of_part(part)))?;
            Ok(verdicts.witness(of_part(shown)))
        });
        Ok(Decision { holds, run })
    }
}
