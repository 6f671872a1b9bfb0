//! Makes a plan from a few short random runs, in which every private name is open.

mod ambients;
mod frames;
mod names;
mod runs;
mod twins;

pub(crate) use runs::Runs;
pub(crate) use twins::Twins;

use super::pins::Pins;
use super::{Description, Plan};
use crate::calculus::term::{Bag, Name, Terms, scope, subst};
use crate::engine::closure::{Closures, Id};
use itertools::Itertools;

/// Which private names to pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pinning {
    /// Each state then has just one marking.
    None,
    /// Those that tie many parts together.
    Shared,
    /// All that the initial state has.
    All,
}

impl Runs {
    pub fn plan(&self, terms: &Closures, pinning: Pinning, may_loosen: bool) -> Plan {
        let pinned = match pinning {
            Pinning::None => Vec::new(),
            Pinning::Shared => names::worth_pinning(terms, self),
            Pinning::All => (0..terms.bag_summary(&self.start).locals).collect(),
        };
        frames::with_frames(terms, self, &self.with_pins(terms, pinned), may_loosen)
    }

    /// The plan that pins the names of private rooms too, so that those can be frames. Nothing if `plan` has them all.
    pub fn plan_with_rooms(&self, terms: &Closures, plan: &Plan) -> Option<Plan> {
        let known = &plan.pins.names;
        let pinned = known.iter().copied().chain(names::rooms(terms, self)).unique().collect_vec();
        (pinned.len() > known.len()).then(|| self.plan_with(terms, pinned, &[]))
    }

    /// Fewer pins than `plan` has, and more. Each list is sorted.
    pub fn other_pins(&self, terms: &Closures, plan: &Plan) -> Vec<Vec<u32>> {
        let known = &plan.pins.names;
        let fewer =
            known.iter().copied().filter(|&pin| plan.pins.is_unlike_others(pin)).collect_vec();
        let more =
            known.iter().copied().chain(names::lasting(terms, self)).sorted().dedup().collect_vec();
        [fewer, more].into_iter().filter(|pins| pins.len() != known.len()).collect()
    }

    /// The twins that are no good frames of `plan`, busiest first. Its frames with the `upset` names are not good.
    pub fn twins(&self, terms: &Closures, plan: &Plan, upset: &[Id]) -> Vec<Twins> {
        twins::worth_trying(terms, self, plan, upset)
    }

    /// The plan with these pins, in which these twins are loose frames.
    pub fn plan_with(&self, terms: &Closures, pinned: Vec<u32>, twins: &[Twins]) -> Plan {
        frames::with_twins(terms, self, self.with_pins(terms, pinned), twins)
    }

    fn with_pins(&self, terms: &Closures, pinned: Vec<u32>) -> Plan {
        let mut plan = Plan::default();
        plan.pins = Pins::new(terms, pinned, self.states());
        plan
    }

    /// The plan in which every name that is public or pinned is that of a frame. Those that are wrong show
    /// when the net is learnt.
    pub fn plan_all_frames(&self, terms: &Closures, pinning: Pinning) -> Plan {
        let mut plan = self.plan(terms, pinning, false).kept(|_| false);
        let pinned =
            Vec::from_iter(plan.pins.names.iter().map(|&name| terms.name(Name::Local(name))));
        for &name in terms.public_names.iter().chain(&pinned) {
            plan.add(Description::named(name), &[]);
        }
        plan
    }

    /// The initial state, with the names that `plan` pins open.
    pub fn start(&self, terms: &Closures, plan: &Plan) -> Bag<Closures> {
        let (first_own, is_pinned) =
            (plan.first_own_name(), |name| plan.pins.names.binary_search(&name).is_ok());
        let names = 0..terms.bag_summary(&self.start).locals;
        let numbers =
            Vec::from_iter(names.map(|name| if is_pinned(name) { name } else { first_own + name }));
        scope::close(terms, subst::rename(terms, &self.start, &numbers), first_own)
    }
}
